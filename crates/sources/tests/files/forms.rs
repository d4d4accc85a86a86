//! Delimited text as people save it, each form against its clean twin.

use eitherway_sources::{FIELD_LIMIT, Position, Source};

use crate::support::*;

pub const CLEAN: &str =
    "id,city,price,day\n1,Zürich,2.50,2024-01-31\n2,,1200.00,2024-02-01\n3,NA,,\n";

#[track_caller]
fn twin(content: impl AsRef<[u8]>, settings: Settings) -> Source {
    let source = csv(content, settings);
    assert_eq!(show(&source), show(&csv(CLEAN, &[])));
    source
}

#[test]
fn the_clean_file() {
    let source = csv(CLEAN, &[]);
    let expected = [
        "id Int64: 1|2|3",
        "city Utf8View: Zürich|∅|NA",
        "price Decimal128(18, 2): 2.50|1200.00|∅",
        "day Date32: 2024-01-31|2024-02-01|∅",
    ];
    assert_eq!(show(&source), expected);
    assert!(source.warnings().is_empty());
}

#[test]
fn separators() {
    for separator in [";", "\t", "|", ", ", " | "] {
        twin(CLEAN.replace(',', separator), &[]);
    }
    twin(CLEAN.replace(',', "^"), &[("separator", "^")]);
    twin(format!("sep=^\r\n{}", CLEAN.replace(',', "^")), &[]);
    twin(CLEAN.replace('\n', ",\n"), &[]);
    twin(CLEAN.replacen('\n', ",\n", 1), &[]);
    twin(CLEAN.replace('\n', ",\n").replacen(",\n", "\n", 1), &[]);
    refused(open("t.csv", "a,b;c\n1,2;3\n", &[]), &["both", "separator"]);
    assert_eq!(
        show(&open("t.tsv", "a,b\tc\nx,y\t3\n", &[]).unwrap()),
        ["a,b Utf8View: x,y", "c Int64: 3"]
    );
}

#[test]
fn line_ends() {
    for end in ["\r\n", "\r", "\n\n", "\r\r\n"] {
        twin(CLEAN.replace('\n', end), &[]);
    }
    twin(CLEAN.trim_end(), &[]);
    twin(format!("\n  \n{CLEAN}\n\x1a"), &[]);
}

#[test]
fn encodings() {
    twin(format!("\u{feff}{CLEAN}"), &[]);
    for text in [CLEAN.into(), format!("\u{feff}{CLEAN}")] {
        twin(
            Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)),
            &[],
        );
        twin(
            Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes)),
            &[],
        );
    }
    let western = encoding_rs::WINDOWS_1252.encode(CLEAN).0;
    refused(
        open("t.csv", &western, &[]),
        &["line 2", "Z\u{fffd}rich", "encoding=windows-1252"],
    );
    for name in ["windows-1252", "cp1252", "latin-1"] {
        twin(&western, &[("encoding", name)]);
    }
    refused(
        open("t.csv", b"a\n\x81\n", &[("encoding", "shift_jis")]),
        &["line 2", "Shift_JIS"],
    );
    refused(
        open("t.csv", b"\x7fELF\x02\x01\0\0\0\0\0", &[]),
        &["zero byte"],
    );
}

#[test]
fn titles() {
    for title in [
        "Sales report\n",
        "Sales\n\n",
        "Who,,What,\n",
        "Sales,,,\n,,,\n",
        "# made by, and for, a, b, c\n",
        "Sales, March\nRun on:,2024-03-01\n\n",
    ] {
        let source = twin(format!("{title}{CLEAN}"), &[]);
        warns(&source, &["title row", "skip"]);
        assert_eq!(
            source.place(0).position,
            Position::Line(title.lines().count() as u64 + 2)
        );
    }
    twin(format!("Sales, March\n{}", CLEAN.replace(',', ";")), &[]);
    assert!(
        twin(format!("a,b,c,d\n{CLEAN}"), &[("skip", "1")])
            .warnings()
            .is_empty()
    );
}

#[test]
fn rows_that_are_no_data_get_a_warning() {
    warns(
        &csv(format!("{CLEAN}Total,,1202.50,\n"), &[]),
        &["line 5", "`Total`", "remove it"],
    );
    warns(
        &csv("a,b\nx,EUR\nx,1\nx,2\nx,3\n", &[]),
        &["line 2", "`EUR`", "unlike all other values"],
    );
    warns(
        &csv("a,b\nx,1\nx,#DIV/0!\n", &[]),
        &["line 3", "null=#DIV/0!"],
    );
}

#[test]
fn a_short_header_is_no_title() {
    refused(
        open("t.csv", "id,city\nx,y,z\nu,v,w\n", &[]),
        &["line 2", "3 fields", "2 columns"],
    );
    refused(
        open("t.csv", "price\n1,5\n2,5\n", &[]),
        &["line 2", "separator"],
    );
    assert_eq!(
        show(&csv("tags\na;b\nc;d\n", &[])),
        ["tags Utf8View: a;b|c;d"]
    );
}

#[test]
fn headers() {
    twin(CLEAN.replacen("id,city", " id\u{a0},\"city \"", 1), &[]);
    let body = CLEAN.split_once('\n').unwrap().1;
    let names = ("columns", "id,city,price,day");
    twin(body, &[names]);
    twin(CLEAN, &[names]);
    twin(format!("a,b,c,d\n{body}"), &[names, ("header", "true")]);
    warns(
        &twin(format!("{CLEAN}\u{feff}id,city,price,day\n"), &[]),
        &["line 5", "repeat"],
    );
    assert_eq!(csv("a,b\nc,d\na,b\n", &[]).rows(), 2);
    warns(
        &csv(format!("a,b,c,d\n{body}"), &[names]),
        &["line 1", "took this for a row", "header=true"],
    );
    warns(&csv(body, &[]), &["looks like data", "header=false"]);
    refused(
        open("t.csv", body, &[("columns", "a,b")]),
        &["line 1", "4 fields", "2 column names"],
    );
    assert_eq!(
        show(&csv("1,2\n", &[("header", "false")])),
        ["column1 Int64: 1", "column2 Int64: 2"]
    );
    assert_eq!(
        show(&csv(",a,a\n0,1,2\n", &[])),
        ["column1 Int64: 0", "a Int64: 1", "a_2 Int64: 2"]
    );
}

#[test]
fn empty_tables_and_columns() {
    assert_eq!(show(&csv("a,b\n", &[])), ["a Null: ", "b Null: "]);
    assert_eq!(
        show(&csv("a,b,c\n,1,\n,2,\n", &[])),
        ["a Null: ∅|∅", "b Int64: 1|2", "c Null: ∅|∅"]
    );
    assert_eq!(show(&csv("", &[("columns", "a")])), ["a Null: "]);
    refused(open("t.csv", "", &[]), &["no header", "columns"]);
}

#[test]
fn empty_rows_are_never_dropped_in_silence() {
    let padded = format!("{CLEAN},,,\n\"\",,,\n");
    warns(
        &twin(&padded, &[]),
        &["line 5", "skipped 2 empty rows", "empty_rows=keep"],
    );
    assert_eq!(csv(&padded, &[("empty_rows", "keep")]).rows(), 5);
    assert_eq!(
        show(&csv("a\n1\n\n\"\"\n2\n\n", &[])),
        ["a Int64: 1|∅|∅|2|∅"]
    );
    assert_eq!(
        show(&csv("a\n1\n\n\"\"\n", &[("empty_rows", "skip")])),
        ["a Int64: 1|∅"]
    );
}

#[test]
fn quotes() {
    let quoted = CLEAN
        .lines()
        .map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")));
    twin(quoted.collect::<String>(), &[]);
    let source = csv(
        "a,b\n\"x,\"\"y\"\"\r\nz\",\"\"\n5\" disk,\n\"\"\"\",b\n",
        &[],
    );
    assert_eq!(
        show(&source),
        ["a Utf8View: x,\"y\"\r\nz|5\" disk|\"", "b Utf8View: |∅|b"]
    );
    assert_eq!(source.place(1).position, Position::Line(4));
    assert_eq!(
        show(&csv("a,b\n\"x,1\n", &[("quote", "none")])),
        ["a Utf8View: \"x", "b Int64: 1"]
    );
}

#[test]
fn spaces_in_text_are_kept_unless_trimmed() {
    let padded = "a,b\nRome , 1\n Rome,2 \n";
    assert_eq!(
        show(&csv(padded, &[])),
        ["a Utf8View: Rome | Rome", "b Int64: 1|2"]
    );
    assert_eq!(
        show(&csv(padded, &[("trim", "true")]))[0],
        "a Utf8View: Rome|Rome"
    );
}

#[test]
fn null_markers() {
    let marked =
        "id,city,price,day\n1,Zürich,2.50,2024-01-31\n2,\"\",1200.00,2024-02-01\n3,NA,\\N,\\N\n";
    twin(marked, &[("null", "\\N,")]);
    warns(&csv(marked, &[]), &["line 4", "`price`", "null=\\N"]);
}

#[test]
fn broken_rows_name_their_line() {
    refused(
        open("t.csv", "a,b\n1,2\n\n3\n", &[]),
        &["t.csv, line 4", "1 field,", "2 columns"],
    );
    refused(
        open("t.csv", "a,b\n1,2\n3,4,\n", &[]),
        &["line 3", "3 fields"],
    );
    refused(
        open("t.csv", "a,b\n1,2\n3,\"x\n4,5\n", &[]),
        &["line 3", "never closes"],
    );
    refused(
        open("t.csv", "a,b\n1,\"x\"y\n", &[]),
        &["line 2", "closing quote"],
    );
}

#[test]
fn a_field_has_a_limit() {
    let long = "x".repeat(FIELD_LIMIT + 1);
    refused(
        open("t.csv", format!("a,b\n1,{long}\n"), &[]),
        &["line 2", "16 MiB"],
    );
}
