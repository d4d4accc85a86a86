//! JSON, xlsx, gzip, and tables of several files.

use std::path::Path;

use eitherway_sources::{Format, Position, table_name};
use rust_xlsxwriter::{ExcelDateTime, Workbook};

use crate::forms::CLEAN;
use crate::support::*;

const OBJECTS: [&str; 3] = [
    r#"{"id": 1, "city": "Z\u00fcrich", "price": 2.50, "day": "2024-01-31"}"#,
    r#"{"day": "2024-02-01", "id": 2, "price": 1200.00, "city": null}"#,
    r#"{"id": 3, "city": "NA"}"#,
];

fn clean() -> Vec<String> {
    show(&csv(CLEAN, &[]))
}

#[test]
fn json_in_each_layout() {
    let array = format!("[{}]", OBJECTS.join(",\r\n"));
    let layouts = [
        OBJECTS.join("\n"),
        format!("\u{feff}{{\"rows\": {array}}}"),
        array,
    ];
    for (layout, name) in layouts.iter().zip(["t.jsonl", "t.json", "unnamed"]) {
        let source = open(name, layout, &[]).unwrap();
        assert_eq!(show(&source), clean());
        assert_eq!(source.place(2).position, Position::Line(3));
    }
}

#[test]
fn json_keeps_its_strings_and_digits() {
    let rows = r#"{"a": "1.10", "b": 12345678901234567890123, "c": {"x": [1, "a \" b"]}, "d": true, "e": ""}"#;
    let expected = [
        "a Utf8View: 1.10",
        "b Utf8View: 12345678901234567890123",
        r#"c Utf8View: {"x":[1,"a \" b"]}"#,
        "d Boolean: true",
        "e Utf8View: ",
    ];
    assert_eq!(show(&open("t.jsonl", rows, &[]).unwrap()), expected);
}

#[test]
fn broken_json_names_its_line() {
    refused(
        open("t.jsonl", "{\"a\": 1}\n{\"a\": }\n", &[]),
        &["line 2", "not valid JSON"],
    );
    refused(
        open("t.json", "[{\"a\": None}]", &[]),
        &["line 1", "`None}]`"],
    );
    refused(
        open("t.json", "[{\"a\": 1},\n 2]", &[]),
        &["line 2", "must be an object"],
    );
    refused(
        open("t.json", "[{\"a\": 1, \"a\": 2}]", &[]),
        &["two members named `a`"],
    );
    refused(
        open("t.json", "[".repeat(100_000), &[]),
        &["not valid JSON"],
    );
}

pub fn workbook() -> Vec<u8> {
    let mut workbook = Workbook::new();
    workbook
        .add_worksheet()
        .set_name("Cover")
        .unwrap()
        .write(0, 0, "Read me")
        .unwrap();
    let sheet = workbook.add_worksheet().set_name("Sales").unwrap();
    let date = rust_xlsxwriter::Format::new().set_num_format("dd/mm/yyyy");
    sheet.write(0, 1, "Sales,\nby city").unwrap();
    sheet
        .write_row(2, 1, ["id", "city", "price", "day"])
        .unwrap();
    sheet
        .write_column(3, 1, [1, 2])
        .unwrap()
        .write(6, 1, 3)
        .unwrap();
    sheet
        .write(3, 2, "Zürich")
        .unwrap()
        .write(6, 2, "NA")
        .unwrap();
    sheet.write_column(3, 3, [0.1 + 0.2, 1200.25]).unwrap();
    for (row, day) in [(3, "2024-01-31"), (4, "2024-02-01")] {
        sheet
            .write_with_format(row, 4, ExcelDateTime::parse_from_str(day).unwrap(), &date)
            .unwrap();
    }
    workbook
        .add_worksheet()
        .set_name("Codes")
        .unwrap()
        .write_column(0, 0, ["code", "007"])
        .unwrap();
    workbook.save_to_buffer().unwrap()
}

#[test]
fn xlsx() {
    let source = open("t.xlsx", workbook(), &[]).unwrap();
    assert_eq!(
        show(&source),
        show(&csv(
            CLEAN.replace("2.50", "0.30").replace("1200.00", "1200.25"),
            &[]
        ))
    );
    assert_eq!(source.place(2).position, Position::Row(7));
    warns(&source, &["`Sales`", "not `Cover`, `Codes`", "sheet="]);
    assert_eq!(
        show(&open("t.xlsx", workbook(), &[("skip", "1")]).unwrap()),
        show(&source)
    );
    for sheet in ["codes", "3"] {
        assert_eq!(
            show(&open("t.xlsx", workbook(), &[("sheet", sheet)]).unwrap()),
            ["code Utf8View: 007"]
        );
    }
    refused(
        open("t.xlsx", workbook(), &[("sheet", "Sale")]),
        &["did you mean `Sales`"],
    );
    refused(open("t.xlsx", &workbook()[..500], &[]), &["xlsx workbook"]);
}

#[test]
fn gzip_of_any_format() {
    let parquet = encoded(&all_rows(&csv(CLEAN, &[])), Format::Parquet);
    let (head, tail) = CLEAN.as_bytes().split_at(20);
    let files = [
        ("t.csv.gz", [gzip(head), gzip(tail)].concat()),
        ("t.jsonl.gz", gzip(OBJECTS.join("\n").as_bytes())),
        ("t.parquet.gz", gzip(&parquet)),
    ];
    for (name, bytes) in files {
        assert_eq!(show(&open(name, &bytes, &[]).unwrap()), clean());
        refused(
            open(name, &bytes[..bytes.len() - 9], &[]),
            &["cannot read", name],
        );
    }
}

#[test]
fn files_are_matched_by_column_name() {
    let folder = Folder::new();
    folder.file("all/a.csv", "id,city,price,day\n1,Zürich,2.50,31.01.2024\n");
    folder.file(
        "all/b.parquet",
        encoded(
            &all_rows(&csv("DAY,Price,id\n2024-02-01,1200.00,2\n", &[])),
            Format::Parquet,
        ),
    );
    folder.file("all/more/c.jsonl", OBJECTS[2]);
    folder.file("all/_SUCCESS", "");
    folder.file("all/more/empty.csv", "");
    folder.file("all/notes.md", "");
    for paths in [&["all"][..], &["all/[ab].*", "all/more", "all/a.csv"]] {
        let source = folder.open(paths, &[]).unwrap();
        assert_eq!(show(&source), clean());
        assert!(source.place(1).to_string().ends_with("b.parquet, row 1"));
        assert!(source.place(2).to_string().ends_with("c.jsonl, line 1"));
        warns(&source, &["b.parquet", "no column `city`"]);
    }
    warns(
        &folder.open(&["all"], &[]).unwrap(),
        &["left out 1 file", "notes.md"],
    );
}

#[test]
fn text_in_one_file_keeps_the_spellings_of_all() {
    let folder = Folder::new();
    folder.file("a.csv", "v,w\n1.5,TRUE\n1.25,false\n");
    folder.file("b.csv", "v,w\n007,2\n");
    assert_eq!(
        show(&folder.open(&["*.csv"], &[]).unwrap()),
        ["v Utf8View: 1.5|1.25|007", "w Utf8View: TRUE|false|2"]
    );
}

#[test]
fn partition_folders_are_columns() {
    let folder = Folder::new();
    let parquet = encoded(&all_rows(&csv("id\n1\n", &[])), Format::Parquet);
    folder.file("run=7/year=2023/city=a%2Fb/part.parquet", &parquet);
    folder.file(
        "run=7/year=2024/city=__HIVE_DEFAULT_PARTITION__/part.csv",
        "id\n2\n",
    );
    let expected = [
        "id Int64: 1|2",
        "run Int64: 7|7",
        "year Int64: 2023|2024",
        "city Utf8View: a/b|∅",
    ];
    assert_eq!(show(&folder.open(&["run=7"], &[]).unwrap()), expected);
}

#[test]
fn missing_files() {
    let folder = Folder::new();
    folder.file("orders.csv", CLEAN);
    refused(
        folder.open(&["order.csv"], &[]),
        &["no such file", "did you mean `orders.csv`"],
    );
    refused(folder.open(&["*.json"], &[]), &["no file matches"]);
}

#[test]
fn default_names() {
    let cases = [
        ("a/orders.csv.gz", "orders"),
        ("orders/", "orders"),
        ("orders/*.csv", "orders"),
        ("orders_*.csv", "orders"),
        ("-", "stdin"),
    ];
    for (path, name) in cases {
        assert_eq!(table_name(Path::new(path)), name);
    }
}
