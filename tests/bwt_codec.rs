//! The BWT file forms against naive models, round trips and damage.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use fastrand::Rng;
use fmstore::{ErrorKind, Result, bwt};
use xxhash_rust::xxh3::xxh3_64_with_seed;

const HEADER_BYTES: usize = 30;
const BLOCK_BYTES: usize = 8 << 20;

fn naive_bwt(text: &[u8]) -> Vec<u8> {
    let doubled = text.repeat(2);
    let mut rotations: Vec<_> = (0..text.len()).map(|at| &doubled[at..at + text.len()]).collect();
    rotations.sort();
    rotations.iter().map(|rotation| rotation[text.len() - 1]).collect()
}

/// The contents of the `.s` and `.b` files for `column`.
fn naive_pair(column: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let mut run_bytes = column.to_vec();
    run_bytes.dedup();
    let mut run_starts = vec![0xff; column.len().div_ceil(8)];
    for row in (1..column.len()).filter(|&row| column[row] == column[row - 1]) {
        run_starts[row / 8] ^= 0x80 >> (row % 8);
    }
    (run_bytes, run_starts)
}

/// Bytes from a small or full alphabet, often periodic.
fn random_bytes(rng: &mut Rng, max_len: usize) -> Vec<u8> {
    let largest = rng.choice([0, 1, 2, 20, 255]).unwrap();
    let repeats = rng.choice([1, 1, 2, 7]).unwrap();
    let period: Vec<u8> =
        (0..rng.usize(..=max_len / repeats)).map(|_| rng.u8(..=largest)).collect();
    period.repeat(repeats)
}

fn random_record_file(rng: &mut Rng, max_records: usize) -> Vec<u8> {
    let alphabet = rng.choice([&b"a"[..], b"ab", b"019", b"\0\n ae\\\xff"]).unwrap();
    let mut id = rng.u64(..120);
    let mut text = Vec::new();
    for _ in 0..rng.usize(1..=max_records) {
        write!(text, "[{id}]").unwrap();
        text.extend((0..rng.usize(..12)).map(|_| alphabet[rng.usize(..alphabet.len())]));
        id += rng.u64(1..40);
    }
    text
}

fn compressed(data: &[u8]) -> Vec<u8> {
    let mut output = Vec::new();
    bwt::compress(data, &mut output).unwrap();
    output
}

fn decoded_file(path: impl AsRef<Path>) -> Result<Vec<u8>> {
    let mut output = Vec::new();
    bwt::decode_file(path, &mut output).map(|()| output)
}

fn write_pair(stem: &Path, run_bytes: &[u8], run_starts: &[u8]) {
    fs::write(stem.with_added_extension("s"), run_bytes).unwrap();
    fs::write(stem.with_added_extension("b"), run_starts).unwrap();
}

#[track_caller]
fn assert_refused(result: Result<Vec<u8>>, words: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::BadInput, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn record_files_give_the_bare_last_column() {
    let mut rng = Rng::with_seed(1);
    for round in 0..1500 {
        let text = random_record_file(&mut rng, if round % 50 == 0 { 4000 } else { 8 });
        let column = bwt::encode(&text).unwrap();
        assert_eq!(column, naive_bwt(&text));
        assert_eq!(bwt::decode(&column).unwrap(), text);
    }
}

#[test]
fn ids_are_compared_as_numbers_of_any_length() {
    for text in ["[9]a[10]b", "[0]", "[007]a[08]b[9]", "[5]a[123456789012345678901234567890]b"] {
        let column = bwt::encode(text.as_bytes()).unwrap();
        assert_eq!(column, naive_bwt(text.as_bytes()));
        assert_eq!(bwt::decode(&column).unwrap(), text.as_bytes());
    }
}

#[test]
fn other_bytes_give_the_last_column_behind_a_header() {
    let near_misses =
        ["", "[", "[]", "[1", "x[1]", "[1]a]", "[1][", "[2][1]", "[1]a[1]a", "[1][01]", "[-1]"];
    let mut rng = Rng::with_seed(2);
    let random = (0..3000).map(|round| random_bytes(&mut rng, [8, 14, 40, 3000][round % 4]));
    for data in near_misses.into_iter().map(Vec::from).chain(random) {
        let framed = bwt::encode(&data).unwrap();
        assert_eq!(framed[HEADER_BYTES..], naive_bwt(&data));
        assert_eq!(bwt::decode(&framed).unwrap(), data);
    }
}

#[test]
fn compression_is_lossless_and_adds_at_most_a_header() {
    let mut rng = Rng::with_seed(3);
    for round in 0..600 {
        let data = random_bytes(&mut rng, if round % 10 == 0 { 60_000 } else { 500 });
        let packed = compressed(&data);
        assert!(packed.len() <= data.len() + HEADER_BYTES);
        assert_eq!(bwt::decode(&packed).unwrap(), data);
    }
}

#[test]
fn skewed_bytes_compress_although_their_codes_need_limiting() {
    let mut rng = Rng::with_seed(4);
    let data: Vec<u8> = (0..400_000).map(|_| rng.u32(..).leading_zeros() as u8).collect();
    let packed = compressed(&data);
    assert!(packed.len() < data.len() / 3);
    assert_eq!(bwt::decode(&packed).unwrap(), data);
}

#[test]
fn several_blocks_stream_and_none_may_go_missing() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("blocks.bwt");
    for len in [BLOCK_BYTES, 2 * BLOCK_BYTES + 5] {
        let data: Vec<u8> = b"abc".iter().copied().cycle().take(len).collect();
        let packed = compressed(&data);
        assert!(packed.len() < 1000);
        fs::write(&path, &packed).unwrap();
        assert!(decoded_file(&path).unwrap() == data);
        assert!(bwt::decode(&packed).unwrap() == data);

        let payload_len = u32::from_le_bytes(packed[18..22].try_into().unwrap());
        let (first, rest) = packed.split_at(HEADER_BYTES + payload_len as usize);
        assert_refused(bwt::decode(first), "cut off");
        assert_refused(bwt::decode(&[&first[..9], rest].concat()), "checksum");
    }
}

#[test]
fn any_damage_to_a_framed_file_is_refused() {
    let data = b"the cat sat on the mat; ".repeat(20);
    for framed in [bwt::encode(&data).unwrap(), compressed(&data), compressed(b"")] {
        for len in 0..framed.len() {
            assert_refused(bwt::decode(&framed[..len]), if len < 8 { "" } else { "cut off" });
        }
        for bit in 0..framed.len() * 8 {
            let mut damaged = framed.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_refused(bwt::decode(&damaged), "");
        }
        assert_refused(bwt::decode(&[&framed[..], b"\n"].concat()), "follow");
    }
}

#[test]
fn damage_behind_a_matching_block_checksum_never_gives_other_bytes() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..100 {
        let data = random_bytes(&mut rng, 2000);
        let packed = compressed(&data);
        for _ in 0..100 {
            let mut damaged = packed.clone();
            damaged[rng.usize(9..packed.len())] ^= 1 << rng.u8(..8);
            let covered = [&damaged[9..26], &damaged[HEADER_BYTES..]].concat();
            let checksum = xxh3_64_with_seed(&covered, 0) as u32;
            damaged[26..HEADER_BYTES].copy_from_slice(&checksum.to_le_bytes());
            match bwt::decode(&damaged) {
                Ok(text) => assert_eq!(text, data),
                Err(error) => assert_eq!(error.kind(), ErrorKind::BadInput),
            }
        }
    }
}

#[test]
fn invalid_bare_files_are_refused_with_their_cause() {
    assert_refused(bwt::decode(b""), "empty");
    assert_refused(bwt::decode(b"plain words"), "square brackets");
    assert_refused(bwt::decode(b"[1]ban[2]banana"), "is a record file");
    assert_refused(bwt::decode(&naive_bwt(b"[1]a[1]a")), "several cycles");
    assert_refused(bwt::decode(&naive_bwt(b"[1]a[3]b[2]c")), "do not increase");
    assert_refused(bwt::decode(&naive_bwt(b"[1]a[x]b")), "decimal id");
}

#[test]
fn a_damaged_bare_file_is_refused_unless_it_is_the_bwt_of_other_records() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..10_000 {
        let mut column = naive_bwt(&random_record_file(&mut rng, 4));
        let (here, there) = (rng.usize(..column.len()), rng.usize(..column.len()));
        match rng.u8(..3) {
            0 => column.swap(here, there),
            1 => column[here] = rng.u8(..),
            _ => column.truncate(here),
        }
        match bwt::decode(&column) {
            Ok(text) => assert_eq!(bwt::encode(&text).unwrap(), column),
            Err(error) => assert_eq!(error.kind(), ErrorKind::BadInput),
        }
    }
}

#[test]
fn a_pair_decodes_by_any_of_its_three_names() {
    let dir = tempfile::tempdir().unwrap();
    let [stem, s, b] = ["v1.2", "v1.2.s", "v1.2.b"].map(|name| dir.path().join(name));
    let mut rng = Rng::with_seed(7);
    for _ in 0..200 {
        let text = random_record_file(&mut rng, 5);
        let (run_bytes, run_starts) = naive_pair(&naive_bwt(&text));
        write_pair(&stem, &run_bytes, &run_starts);
        for name in [&stem, &s, &b] {
            assert_eq!(decoded_file(name).unwrap(), text);
            assert_eq!(bwt::source_files(name).unwrap(), [s.clone(), b.clone()]);
        }
    }
    fs::write(&stem, b"[a2nnb]aa").unwrap();
    assert_eq!(bwt::source_files(&stem).unwrap(), [stem]);
}

#[test]
fn broken_pairs_are_refused_by_name() {
    let dir = tempfile::tempdir().unwrap();
    let stem = dir.path().join("x");
    let cases: [(&[u8], &[u8], &str); 6] = [
        (b"[a2nb]a", b"", "empty"),
        (b"[a2nb]a", &[0x77, 0x7f], "start of a run"),
        (b"[a2nb]a", &[0xf7, 0x7e], "padded with ones"),
        (b"[a2nb]a", &[0xf7, 0x7f, 0xff], "does not match"),
        (b"[a2nb]a", &[0xf0], "does not match"),
        (b"", &[0xfe], "does not match"),
    ];
    for (run_bytes, run_starts, cause) in cases {
        write_pair(&stem, run_bytes, run_starts);
        assert_refused(decoded_file(&stem), cause);
        assert_refused(decoded_file(&stem), "x.s");
    }
    fs::remove_file(dir.path().join("x.b")).unwrap();
    assert_refused(decoded_file(&stem), "x.b is missing");
    assert_refused(decoded_file(dir.path().join("x.s")), "x.b is missing");

    fs::write(dir.path().join("x.s"), compressed(b"no pair")).unwrap();
    assert_eq!(decoded_file(dir.path().join("x.s")).unwrap(), b"no pair");
}

#[test]
fn io_errors_keep_their_kind() {
    let closed_pipe = || io::pipe().unwrap().1;
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("x.bwt");
    assert_eq!(decoded_file(&path).unwrap_err().io_kind(), Some(io::ErrorKind::NotFound));
    for data in [&b"[1]record"[..], b"other"] {
        fs::write(&path, bwt::encode(data).unwrap()).unwrap();
        for result in [bwt::decode_file(&path, closed_pipe()), bwt::compress(data, closed_pipe())] {
            assert_eq!(result.unwrap_err().io_kind(), Some(io::ErrorKind::BrokenPipe));
        }
    }
}

fn sample_files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let data = env::var_os("FMSTORE_TEST_DATA").expect("FMSTORE_TEST_DATA names the data folder");
    let entries = fs::read_dir(Path::new(&data).join("bwtsearch").join(folder)).unwrap();
    let paths: Vec<_> = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|found| found == extension))
        .collect();
    assert!(!paths.is_empty());
    paths
}

#[test]
#[ignore = "needs the sample files in FMSTORE_TEST_DATA"]
fn sample_texts_encode_to_their_bwt_and_back() {
    for path in sample_files("plain", "bwt") {
        let text = decoded_file(&path).unwrap();
        assert!(bwt::encode(&text).unwrap() == fs::read(&path).unwrap(), "{path:?}");
    }
    for path in sample_files("plain", "txt") {
        let text = decoded_file(path.with_extension("bwt")).unwrap();
        assert!(text == fs::read(&path).unwrap(), "{path:?}");
    }
}

#[test]
#[ignore = "needs the sample files in FMSTORE_TEST_DATA"]
fn sample_pairs_decode_to_their_texts() {
    for path in sample_files("rlfm-2019", "s") {
        let pair = naive_pair(&bwt::encode(&decoded_file(&path).unwrap()).unwrap());
        let files = (fs::read(&path).unwrap(), fs::read(path.with_extension("b")).unwrap());
        assert!(pair == files, "{path:?}");
    }
    for path in sample_files("rlfm-2019", "txt") {
        let text = decoded_file(path.with_extension("")).unwrap();
        assert!(text == fs::read(&path).unwrap(), "{path:?}");
    }
}
