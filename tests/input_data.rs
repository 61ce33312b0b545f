//! The readers against public test files, which are not part of the repository.
//!
//! `FMSTORE_TEST_DATA` names a folder that holds `biofmt` (BioJulia/BioFmtSpecimens), `needletail`
//! (its `tests/data`), `csv-spectrum` and `logs` (samples of Loghub). Run with
//! `cargo test --test input_data -- --ignored`.

use std::path::{Path, PathBuf};
use std::{env, fs};

use fmstore::input::{Format, ReadOptions, Reader};
use fmstore::{AddOptions, ErrorKind, Result, Store};

fn files_in(folder: &str) -> Vec<PathBuf> {
    let root = env::var_os("FMSTORE_TEST_DATA").expect("FMSTORE_TEST_DATA is not set");
    let entries = fs::read_dir(Path::new(&root).join(folder)).unwrap();
    entries.map(|entry| entry.unwrap().path()).collect()
}

fn texts(path: &Path, options: &ReadOptions) -> Result<Vec<String>> {
    let (mut reader, mut texts) = (Reader::open(path, options)?, Vec::new());
    while let Some(record) = reader.next_record()? {
        texts.push(String::from_utf8_lossy(record.text).into_owned());
    }
    Ok(texts)
}

#[test]
#[ignore = "needs FMSTORE_TEST_DATA"]
fn valid_sequence_files_are_read_and_broken_ones_refused() {
    let (mut read, mut refused) = (0, 0);
    for path in ["biofmt/FASTA", "biofmt/FASTQ", "needletail"].into_iter().flat_map(files_in) {
        let name = path.file_name().unwrap().to_str().unwrap();
        if !Format::from_path(&path).is_sequence() && !name.ends_with(".txt") {
            continue;
        }
        let outcome = texts(&path, &ReadOptions::default().format(Format::Fasta));
        if ["error_", "bad_", "random_"].iter().any(|start| name.starts_with(start)) {
            let error = outcome.expect_err(name);
            assert_eq!(error.kind(), ErrorKind::BadInput);
            assert!(error.to_string().contains(&format!("{name}: line ")), "{error}");
            refused += 1;
            continue;
        }
        let sequences = outcome.unwrap();
        assert!(!sequences.is_empty(), "{name}");
        let file = fs::read(&path).unwrap();
        if file.starts_with(b">") {
            let headers = file.split(|&byte| byte == b'\n').filter(|line| line.starts_with(b">"));
            assert_eq!(sequences.len(), headers.count(), "{name}");
        }
        read += 1;
    }
    assert!(read >= 80 && refused >= 25, "{read} read, {refused} refused");
}

#[test]
#[ignore = "needs FMSTORE_TEST_DATA"]
fn csv_spectrum_gives_its_values() {
    let tables = files_in("csv-spectrum/csvs");
    assert!(!tables.is_empty());
    for path in tables {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let column = |name: &str| texts(&path, &ReadOptions::default().field(name)).unwrap();
        // This table's published answer does not belong to it.
        if name == "location_coordinates" {
            assert_eq!(column("Cities"), ["Modesto"]);
            continue;
        }
        let answer = fs::read(path.with_file_name(format!("../json/{name}.json"))).unwrap();
        let rows: Vec<serde_json::Map<_, _>> = serde_json::from_slice(&answer).unwrap();
        for key in rows[0].keys() {
            let values: Vec<_> = rows.iter().map(|row| row[key].as_str().unwrap()).collect();
            assert_eq!(column(key), values, "{name}: {key}");
        }
    }
}

#[test]
#[ignore = "needs FMSTORE_TEST_DATA"]
fn logs_give_their_lines_and_come_back_byte_for_byte() {
    let mut logs = files_in("logs");
    logs.retain(|path| path.extension().is_some_and(|extension| extension == "log"));
    assert!(logs.len() >= 10);
    let store = Store::in_memory().unwrap();
    let mut transaction = store.transaction().unwrap();
    assert_eq!(transaction.add_files(&logs, &AddOptions::default()).unwrap().diagnostics, []);
    transaction.commit().unwrap();
    for path in logs {
        let (file, mut exported) = (fs::read_to_string(&path).unwrap(), Vec::new());
        assert_eq!(texts(&path, &ReadOptions::default()).unwrap(), Vec::from_iter(file.lines()));
        let name = path.file_name().unwrap().as_encoded_bytes();
        store.snapshot().unwrap().export(name, &mut exported).unwrap();
        assert!(exported == file.as_bytes(), "{}", path.display());
    }
}
