//! Separators, quotes, escapes and bad rows in tables.

use super::saving::{LINE_ENDS, Pipe, check_records};
use super::*;

#[test]
fn the_extension_wins_where_it_fits_and_a_close_guess_is_told() {
    let agents = "1,Ann,Mozilla/5.0 (X11; Linux)\n";
    for (row, name, value) in [
        (agents, "ua.csv", "Ann"),
        (agents, "-", "Ann"),
        ("1,Ann,a;b\n", "a.csv", "Ann"),
        ("1,Ann,a|b|c|d\n", "a.csv", "Ann"),
        ("1|Ann|a,b,c,d\n", "a.psv", "Ann"),
        ("1\tAnn\ta;b;c;d\n", "a.tsv", "Ann"),
        ("1,5;2,5\n", "a.csv", "2,5"),
        ("1\tLee, Ann\n", "a.csv", "Lee, Ann"),
    ] {
        let outcome = read(row.repeat(2), name, &field("2"));
        assert_eq!(outcome.texts(), [value; 2], "{row}");
        outcome.remarks_on("::separator");
    }
    let settled = read(agents, "ua.csv", &field("2").separator(b';'));
    assert_eq!((settled.texts(), settled.remarks), (vec![" Linux)".into()], vec![]));
    let named = read(format!("id,name,agent\n{}", agents.repeat(30)), "ua.csv", &field("name"));
    assert_eq!((named.texts(), named.remarks), (vec!["Ann".into(); 30], vec![]));
}

#[test]
fn quotes_that_may_join_rows_are_told() {
    for (table, name) in [
        ("id\tn\n1\t\"a\n2\tb\n3\t36\"\n", "a.tsv"),
        ("id,n\n1,\"a\n2,b\n3,36\"\n", "a.csv"),
        ("n\n\"a\nb\n36\"\n", "a.tsv"),
    ] {
        read(table, name, &field("n")).remarks_on("lines 2-4 into one row; if those are rows");
        assert_eq!(read(table, name, &field("n").quote(None)).texts(), ["\"a", "b", "36\""]);
        assert_eq!(read(table, name, &field("n").quote(Some(b'"'))).remarks, [""; 0]);
    }
    for table in ["id,n\n1,\"Hello\nAnn, hi\"\n", "id\tn\n1\t\"a\nb\"\n"] {
        assert_eq!(read(table, "-", &field("n")).remarks, [""; 0]);
    }
}

#[test]
fn one_column_may_hold_the_separator() {
    let table = "name\nAa, B\nCc, D\nplain\n";
    let outcome = read(table, "a.csv", &field("name"));
    assert_eq!(outcome.texts(), ["Aa, B", "Cc, D", "plain"]);
    outcome.remarks_on("lines 2, 3");
    let error = refusal(table, "a.csv", &field("name").separator(b',')).to_string();
    assert!(error.contains("line 2: the row has 2 cells"), "{error}");
    let late = format!("name\n{}a,b;c|d\te\n", "x\n".repeat(100));
    assert_eq!(read(late, "a.csv", &field("name")).texts()[100], "a,b;c|d\te");
}

#[test]
fn any_dialect_gives_its_values() {
    const PIECES: [&str; 9] = ["word", "é", ",", ":", "\t", "\"", "'", "\n", "\\"];
    for_seeds(300, |rng| {
        let (separator, end) = (pick(rng, &[',', ':', '\t', ' ']), pick(rng, &LINE_ENDS));
        let quote = pick(rng, &[Some('"'), Some('\''), None]);
        let (mut text, mut expected) = (format!("note{separator}id{end}"), Records::new());
        for number in 0..record_count(rng) {
            let value = phrase(rng, &PIECES, 8);
            let enclosing = quote.filter(|_| rng.bool());
            text.extend(enclosing);
            for c in value.chars() {
                if c == '\\'
                    || Some(c) == quote
                    || (enclosing.is_none() && [separator, '\n'].contains(&c))
                {
                    text.push(if Some(c) == enclosing && rng.bool() { c } else { '\\' });
                }
                text.push(c);
            }
            text.extend(enclosing);
            text += &format!("{separator}k{number}{end}");
            expected.push((format!("k{number}"), value.into()));
        }
        let options = field("note").id_field("id").separator(separator as u8).escape(b'\\');
        check_records(rng, &text, "-", &options.quote(quote.map(|c| c as u8)), &expected);
    });
    let paths = read("k,a\n1,\"C:\\temp \\\"x\\\"\"\n", "a.csv", &field("a").escape(b'\\'));
    assert_eq!(paths.texts(), ["C:\\temp \"x\""]);
}

#[test]
fn bad_rows_are_skipped_and_the_others_kept() {
    for_seeds(200, |rng| {
        let end = pick(rng, &LINE_ENDS);
        let (mut text, mut good, mut bad) =
            (format!("k,a{end}0,first{end}"), vec!["2".to_owned()], 0);
        for line in 3..3 + record_count(rng) {
            if rng.u8(..4) == 0 {
                text += pick(rng, &["1,x,y", "1,\"open", "1,\"a \"b\" c\""]);
                bad += 1;
            } else {
                text += pick(rng, &["1,x", "1,\"x,y\""]);
                good.push(line.to_string());
            }
            text += end;
        }
        let options = field("a").skip_bad(true);
        let outcome = try_read(Pipe(text.as_bytes(), rng.fork()), "a.csv", &options).unwrap();
        assert_eq!(
            (outcome.ids(), outcome.skipped),
            (good.iter().map(|id| &id[..]).collect(), bad)
        );
    });
    let many =
        read(format!("k,a\n{}", "1,x\n1,x,y\n".repeat(7)), "a.csv", &field("a").skip_bad(true));
    assert_eq!(many.remarks, ["skipped 7 bad rows: lines 3, 5, 7, 9, 11, ..."]);
    let headless = read("1,\"a\"b\n2,c\n3,d\n", "a.csv", &field("2").skip_bad(true));
    assert_eq!(headless.remarks, ["skipped 1 bad row: line 1"]);
}

#[test]
fn an_open_quote_is_skipped_in_a_file_beyond_the_record_limit() {
    let table = format!("k,a\n1,\"open\n{}", "2,b\n".repeat(200_000));
    let outcome = read(table, "a.csv", &field("a").skip_bad(true).max_record_bytes(1000));
    assert_eq!((outcome.records.len(), outcome.skipped), (200_000, 1));
}

#[test]
fn markdown_fences_are_left_out_and_told() {
    for (table, name, line) in [
        ("```csv\nk,a\n1,x\n```\n", "a", "line 4"),
        ("k;a\r\n1;x\r\n```", "a", "line 3"),
        ("```\na\nx\n```\n", "a", "line 4"),
        ("```jsonl\n{\"a\":\"x\"}\n```", "a", "lines 1, 3"),
        ("```json\n[\n{\"a\":\"x\"}]\n```\n", "a", "lines 1, 4"),
        ("```csv\n1,x\n```\n", "2", "lines 1, 3"),
    ] {
        let outcome = read(table, "-", &field(name));
        assert_eq!(outcome.texts(), ["x"], "{table}");
        outcome.remarks_on(&format!("left out the Markdown fence on {line}"));
    }
    let column = read("a\nx\n```\n", "a.csv", &field("a"));
    assert_eq!(column.texts(), ["x", "```"]);
    column.remarks_on("fence is a row, on line 3");
    let quoted = read("k,a\n1,\"x\n```\ny\"\n2,```\n", "a.csv", &field("a"));
    assert_eq!((quoted.texts(), quoted.remarks), (vec!["x\n```\ny".into(), "```".into()], vec![]));
}
