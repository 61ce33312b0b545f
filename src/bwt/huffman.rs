//! Canonical Huffman coding of move-to-front symbols.
//!
//! Neighbouring rows of a BWT share a context, and the statistics change from one context to the
//! next, so every group of symbols has a code of its own.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use super::bit_stream::{BitReader, BitWriter};
use super::move_to_front::ALPHABET;

const GROUP_SYMBOLS: usize = 8192;
/// The longest code. It is short enough that one small table decodes any symbol in one look-up.
const MAX_CODE_BITS: u32 = 12;

/// Each symbol's code length in bits; 0 for a symbol that does not occur.
type Lengths = [u8; ALPHABET];

pub(super) fn encode(symbols: &[u16]) -> Vec<u8> {
    let mut bits = BitWriter::default();
    bits.write(symbols.len() as u32, 32);
    let mut previous = [0; ALPHABET];
    for group in symbols.chunks(GROUP_SYMBOLS) {
        let lengths = code_lengths(group);
        write_lengths(&mut bits, &lengths, &previous);
        let codes = canonical_codes(&lengths).expect("a Huffman tree's lengths form a code");
        for &symbol in group {
            let symbol = usize::from(symbol);
            bits.write(codes[symbol], lengths[symbol].into());
        }
        previous = lengths;
    }
    bits.finish()
}

/// The symbols in `bytes`, or `None` if they are malformed or more than `max_symbols`.
pub(super) fn decode(bytes: &[u8], max_symbols: usize) -> Option<Vec<u16>> {
    let mut bits = BitReader::new(bytes);
    let count = bits.read(32) as usize;
    if count > max_symbols {
        return None;
    }
    let mut symbols = vec![0; count];
    let mut lengths = [0; ALPHABET];
    for group in symbols.chunks_mut(GROUP_SYMBOLS) {
        update_lengths(&mut bits, &mut lengths)?;
        let table = decoding_table(&lengths)?;
        for slot in group {
            let (symbol, length) = table[bits.peek(MAX_CODE_BITS) as usize];
            if length == 0 {
                return None;
            }
            bits.skip(length.into());
            *slot = symbol;
        }
        if bits.is_overrun() {
            return None;
        }
    }
    bits.is_finished().then_some(symbols)
}

fn code_lengths(group: &[u16]) -> Lengths {
    let mut weights = [0u32; ALPHABET];
    for &symbol in group {
        weights[usize::from(symbol)] += 1;
    }
    let mut least_weight = 1;
    loop {
        let lengths = leaf_depths(&weights);
        if lengths.iter().all(|&length| u32::from(length) <= MAX_CODE_BITS) {
            return lengths;
        }
        // Making the rarest symbols less rare flattens the tree where that costs least.
        least_weight *= 2;
        for weight in weights.iter_mut().filter(|weight| **weight > 0) {
            *weight = least_weight.max(*weight);
        }
    }
}

/// The depths in the Huffman tree for `weights`. A symbol on its own gets one bit.
fn leaf_depths(weights: &[u32; ALPHABET]) -> Lengths {
    let mut roots: BinaryHeap<_> = (0..ALPHABET)
        .filter(|&symbol| weights[symbol] > 0)
        .map(|symbol| Reverse((weights[symbol], symbol)))
        .collect();
    let mut parents = vec![None; ALPHABET];
    while let (Some(Reverse(left)), Some(Reverse(right))) = (roots.pop(), roots.pop()) {
        let parent = parents.len();
        parents.push(None);
        parents[left.1] = Some(parent);
        parents[right.1] = Some(parent);
        roots.push(Reverse((left.0 + right.0, parent)));
    }
    std::array::from_fn(|symbol| {
        let depth = std::iter::successors(parents[symbol], |&node| parents[node]).count();
        (depth as u8).max(u8::from(weights[symbol] > 0))
    })
}

/// Assigns codes in order of length, then symbol. `None` if there are too many short lengths to form a prefix code.
fn canonical_codes(lengths: &Lengths) -> Option<[u32; ALPHABET]> {
    let mut codes = [0; ALPHABET];
    let mut next_code = 0;
    for length in 1..=MAX_CODE_BITS as u8 {
        next_code *= 2;
        for symbol in (0..ALPHABET).filter(|&symbol| lengths[symbol] == length) {
            codes[symbol] = next_code;
            next_code += 1;
        }
    }
    (next_code <= 1 << MAX_CODE_BITS).then_some(codes)
}

/// For any `MAX_CODE_BITS` bits, the symbol they start with and its length, which is 0 for none.
fn decoding_table(lengths: &Lengths) -> Option<[(u16, u8); 1 << MAX_CODE_BITS]> {
    let codes = canonical_codes(lengths)?;
    let mut table = [(0, 0); 1 << MAX_CODE_BITS];
    for (symbol, &length) in lengths.iter().enumerate().filter(|&(_, &length)| length > 0) {
        let spare_bits = MAX_CODE_BITS - u32::from(length);
        let first = (codes[symbol] << spare_bits) as usize;
        table[first..first + (1 << spare_bits)].fill((symbol as u16, length));
    }
    Some(table)
}

/// Writes each code length relative to the previous group's, since they change little: `0` means the same, `100` one
/// more, `101` one less, and `11` is followed by the length in four bits.
fn write_lengths(bits: &mut BitWriter, lengths: &Lengths, previous: &Lengths) {
    for (&length, &before) in lengths.iter().zip(previous) {
        match (length.cmp(&before), length.abs_diff(before)) {
            (Ordering::Equal, _) => bits.write(0, 1),
            (Ordering::Greater, 1) => bits.write(0b100, 3),
            (Ordering::Less, 1) => bits.write(0b101, 3),
            _ => bits.write(0b11_0000 | u32::from(length), 6),
        }
    }
}

fn update_lengths(bits: &mut BitReader<'_>, lengths: &mut Lengths) -> Option<()> {
    for length in lengths {
        if bits.read(1) == 0 {
            continue;
        }
        *length = if bits.read(1) == 1 {
            bits.read(4) as u8
        } else if bits.read(1) == 0 {
            *length + 1
        } else {
            length.checked_sub(1)?
        };
        if u32::from(*length) > MAX_CODE_BITS {
            return None;
        }
    }
    Some(())
}
