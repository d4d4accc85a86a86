//! The type that a column gets.

use eitherway_sources::{Error, ReadOptions, Source};

use crate::support::*;

fn column(values: &[&str], separator: char, settings: Settings) -> Result<Source, Error> {
    let rows: String = values
        .iter()
        .map(|value| format!("\"{value}\"{separator}x\n"))
        .collect();
    open("t.csv", format!("v{separator}w\n{rows}"), settings)
}

#[track_caller]
fn reads(values: &[&str], settings: Settings, expected: &str) {
    assert_eq!(
        show(&column(values, ',', settings).unwrap())[0],
        format!("v {expected}")
    );
}

#[test]
fn what_a_number_would_change_stays_text() {
    let long = "1".repeat(39) + ".5";
    for odd in [
        "007",
        "+1",
        "9223372036854775808",
        "1.",
        "12e34",
        "1e999",
        "1e-999",
        "0x1F",
        "1_000",
        "555 123 456",
        "-",
        &long,
    ] {
        reads(&["7", odd], &[], &format!("Utf8View: 7|{odd}"));
    }
    reads(&["yes", "no"], &[], "Utf8View: yes|no");
    reads(&["NaN", "nan"], &[], "Utf8View: NaN|nan");
    reads(
        &["1.50", "2024-01-31", "7:10"],
        &[],
        "Utf8View: 1.50|2024-01-31|7:10",
    );
    reads(&["192.168.100.200"], &[], "Utf8View: 192.168.100.200");
    reads(
        &["1e3", "12345678901234567891"],
        &[],
        "Utf8View: 1e3|12345678901234567891",
    );
}

#[test]
fn displayed_amounts_stay_text_with_a_warning() {
    for amounts in [
        ["$5", "$6"],
        ["5", "(6.00)"],
        ["5.00-", "6"],
        ["５", "６．５"],
    ] {
        let source = column(&amounts, ',', &[]).unwrap();
        assert_eq!(
            show(&source)[0],
            format!("v Utf8View: {}", amounts.join("|"))
        );
        warns(&source, &["no plain number"]);
    }
}

#[test]
fn numbers() {
    reads(
        &["-9223372036854775808", "0", ""],
        &[],
        "Int64: -9223372036854775808|0|∅",
    );
    reads(
        &["1", "-0.25", ".5"],
        &[],
        "Decimal128(18, 2): 1.00|-0.25|0.50",
    );
    reads(
        &["12345678901234567890.1"],
        &[],
        "Decimal128(21, 1): 12345678901234567890.1",
    );
    reads(
        &["1.5", "2e-3", "-inf", "NaN"],
        &[],
        "Float64: 1.5|0.002|-inf|NaN",
    );
    let tiny = format!("0.{}12345678901234566", "0".repeat(20));
    reads(
        &["123.5", &tiny],
        &[],
        "Float64: 123.5|1.2345678901234566e-21",
    );
    reads(&["TRUE", "false"], &[], "Boolean: true|false");
}

#[test]
fn the_last_row_counts_as_much_as_the_first() {
    let folder = Folder::new();
    let rows: String = (0..500).map(|n| format!("{n},{n}.10,{n}\n")).collect();
    let path = folder.file("t.csv", format!("a,b,c\n{rows}007,x,0.5\n"));
    let shown = show(&open_in_chunks(&[path], &ReadOptions::default(), 64).unwrap());
    assert!(shown[0].starts_with("a Utf8View: 0|1|") && shown[0].ends_with("|499|007"));
    assert!(shown[1].starts_with("b Utf8View: 0.10|1.10|"));
    assert!(shown[2].starts_with("c Decimal128(18, 1): 0.0|1.0|"));
}

#[test]
fn decimal_commas_and_thousands() {
    for spelled in [
        ["2,5", "1234,5"],
        ["2,5", "1.234,5"],
        ["2.5", "1,234.5"],
        ["2,5", "1 234,5"],
        ["2.5", "1'234.5"],
    ] {
        reads(&spelled, &[], "Decimal128(18, 1): 2.5|1234.5");
    }
    reads(&["1,234,567", "1,234"], &[], "Int64: 1234567|1234");
    reads(&["1.234"], &[], "Decimal128(18, 3): 1.234");
    reads(&["1,234"], &[("decimal", ".")], "Int64: 1234");
    reads(&["1,234"], &[("decimal", ",")], "Decimal128(18, 3): 1.234");
    reads(&["1.234"], &[("decimal", ",")], "Int64: 1234");
    refused(
        column(&["5", "1,234"], ',', &[]),
        &["line 3", "`1,234`", "decimal"],
    );
    refused(
        column(&["1.234"], ';', &[]),
        &["line 2", "`1.234`", "decimal"],
    );
    warns(
        &column(&["2,5", "3.5"], ';', &[]).unwrap(),
        &["line 3", "`3.5`", "text"],
    );
}

#[test]
fn other_columns_settle_the_decimal_mark() {
    assert_eq!(show(&csv("a;b\n1.234;2,5\n", &[]))[0], "a Int64: 1234");
    assert_eq!(
        show(&csv("a;b\n1.234;2.5\n", &[]))[0],
        "a Decimal128(18, 3): 1.234"
    );
    assert_eq!(
        show(&csv("a\tb\n1,234\t2,5\n", &[]))[0],
        "a Decimal128(18, 3): 1.234"
    );
    refused(open("t.csv", "a\tb\n1.234\t2,5\n", &[]), &["ambiguous"]);
}

#[test]
fn two_spellings_never_merge_in_silence() {
    warns(
        &column(&["1.1", "1.2", "1.10"], ',', &[]).unwrap(),
        &["line 4", "`1.10`", "`1.1`", "types.v=text"],
    );
    assert!(
        column(&["1.1", "1.20", "1.3"], ',', &[])
            .unwrap()
            .warnings()
            .is_empty()
    );
    reads(
        &["1.1", "1.10"],
        &[("types.v", "text")],
        "Utf8View: 1.1|1.10",
    );

    let folder = Folder::new();
    let files = [
        folder.file("a.csv", "v\n1.1\n"),
        folder.file("b.csv", "v\n1.10\n"),
    ];
    let mut keyed = ReadOptions::default();
    keyed.key = vec!["V".into()];
    refused(
        open_paths(&files, &keyed),
        &["b.csv, line 2", "a.csv, line 2", "merge two keys"],
    );
    keyed.set("types", "v=decimal").unwrap();
    assert_eq!(
        show(&open_paths(&files, &keyed).unwrap()),
        ["v Decimal128(19, 2): 1.10|1.10"]
    );
}

#[test]
fn dates() {
    let spellings = [
        ["2024/1/31", "2024/02/01"],
        ["31/01/2024", "1/2/2024"],
        ["1/31/2024", "02/01/2024"],
        ["31.01.2024", "01.02.2024"],
        ["31-Jan-2024", "1 February 2024"],
        ["Jan 31, 2024", "Feb. 1 2024"],
    ];
    for spelled in spellings {
        reads(&spelled, &[], "Date32: 2024-01-31|2024-02-01");
    }
    reads(&["2024-02-30"], &[], "Utf8View: 2024-02-30");
    reads(&["2024.1.2"], &[], "Utf8View: 2024.1.2");
}

#[test]
fn day_and_month_are_never_guessed() {
    refused(
        column(&["01/01/2024", "01/02/2024"], ',', &[]),
        &["line 3", "`01/02/2024`", "date_order"],
    );
    reads(
        &["01/02/2024"],
        &[("date_order", "dmy")],
        "Date32: 2024-02-01",
    );
    reads(
        &["01/02/24", "1/2/99"],
        &[("date_order", "mdy")],
        "Date32: 2024-01-02|1999-01-02",
    );
    warns(
        &column(&["31/01/24"], ',', &[]).unwrap(),
        &["short year", "date_order"],
    );
    warns(
        &column(&["31/01/2024", "01/31/2024"], ',', &[]).unwrap(),
        &["text"],
    );

    let folder = Folder::new();
    folder.file("a.csv", "v\n31/01/2024\n");
    folder.file("b.csv", "v\n01/02/2024\n");
    refused(
        folder.open(&["*.csv"], &[]),
        &["b.csv, line 2", "date_order"],
    );
}

#[test]
fn timestamps() {
    let local = [
        "2024-01-31 13:05",
        "2024-01-31T00:00:01.25",
        "1/31/2024 12:05:00 AM",
        "2024-01-31",
    ];
    let expected =
        "2024-01-31T13:05:00|2024-01-31T00:00:01.250|2024-01-31T00:05:00|2024-01-31T00:00:00";
    reads(&local, &[], &format!("Timestamp(µs): {expected}"));
    let zoned = [
        "2024-01-31T12:00:00Z",
        "2024-01-31 13:30:00+01:30",
        "2024-01-31 07:00:00 -0500",
    ];
    reads(
        &zoned,
        &[],
        &format!(
            "Timestamp(µs, \"UTC\"): {}",
            ["2024-01-31T12:00:00Z"; 3].join("|")
        ),
    );
    reads(
        &["2024-01-31 00:00:00.000000001"],
        &[],
        "Timestamp(ns): 2024-01-31T00:00:00.000000001",
    );
    warns(&column(&[local[0], zoned[0]], ',', &[]).unwrap(), &["text"]);
}

#[test]
fn declared_types() {
    reads(
        &["007", "+1", "2.0"],
        &[("types", "V=integer")],
        "Int64: 7|1|2",
    );
    reads(
        &["yes", "N"],
        &[("types", "{\"v\": \"boolean\"}")],
        "Boolean: true|false",
    );
    reads(&["20240131"], &[("types.v", "date")], "Date32: 2024-01-31");
    reads(
        &["7:10 p.m."],
        &[("types.v", "time")],
        "Time64(µs): 19:10:00",
    );
    reads(&["1"], &[("types.v", "float")], "Float64: 1.0");
    refused(
        column(&["1", "2.5"], ',', &[("types.v", "integer")]),
        &["line 3", "`2.5`", "integer"],
    );
    refused(
        column(&["1", "NULL"], ',', &[("types.v", "decimal")]),
        &["line 3", "null=NULL"],
    );
    refused(
        column(&["1"], ',', &[("types.u", "text")]),
        &["no column `u`"],
    );
    refused(
        ReadOptions::default().set("types.v", "integr"),
        &["did you mean `integer`"],
    );
}
