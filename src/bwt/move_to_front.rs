//! Move-to-front ranks with runs of zeros folded.
//!
//! Symbols 0 and 1 are the digits 1 and 2 of a run's length in bijective base two, least
//! significant first. Any other symbol is a rank plus one.

/// The number of symbols: two run digits, and the ranks from 1 to 255.
pub(super) const ALPHABET: usize = 257;

/// Bytes, the most recently seen first.
struct Recency([u8; 256]);

impl Recency {
    fn new() -> Self {
        Recency(std::array::from_fn(|byte| byte as u8))
    }

    fn front(&self) -> u8 {
        self.0[0]
    }

    #[inline]
    fn rank_of(&self, byte: u8) -> usize {
        memchr::memchr(byte, &self.0).expect("the list holds every byte")
    }

    #[inline]
    fn move_to_front(&mut self, rank: usize) {
        let byte = self.0[rank];
        self.0.copy_within(..rank, 1);
        self.0[0] = byte;
    }
}

/// The symbols for `column`; never more of them than it has bytes.
pub(super) fn encode(column: &[u8]) -> Vec<u16> {
    let mut symbols = Vec::with_capacity(column.len() / 2);
    let mut recency = Recency::new();
    for run in column.chunk_by(|a, b| a == b) {
        let mut zeros = run.len();
        if run[0] != recency.front() {
            let rank = recency.rank_of(run[0]);
            recency.move_to_front(rank);
            symbols.push(rank as u16 + 1);
            zeros -= 1;
        }
        while zeros > 0 {
            symbols.push(((zeros - 1) % 2) as u16);
            zeros = (zeros - 1) / 2;
        }
    }
    symbols
}

/// The column for `symbols`, or `None` unless it has exactly `len` bytes.
pub(super) fn decode(symbols: &[u16], len: usize) -> Option<Vec<u8>> {
    let mut column = Vec::with_capacity(len);
    let mut recency = Recency::new();
    let mut place_value = 1;
    for &symbol in symbols {
        let symbol = usize::from(symbol);
        if symbol < 2 {
            let grown = column.len() + (symbol + 1) * place_value;
            if grown > len {
                return None;
            }
            column.resize(grown, recency.front());
            place_value *= 2;
        } else {
            recency.move_to_front(symbol - 1);
            column.push(recency.front());
            place_value = 1;
        }
    }
    (column.len() == len).then_some(column)
}
