//! The structure of workbooks. The Python tests read xls and ods files that other programs write.

use rust_xlsxwriter::{Format, Table, TableColumn, Workbook, Worksheet};

use crate::exports::zipped;
use crate::support::*;

pub fn book(
    fill: impl FnOnce(&mut Worksheet) -> Result<(), rust_xlsxwriter::XlsxError>,
) -> Vec<u8> {
    let mut workbook = Workbook::new();
    fill(workbook.add_worksheet()).unwrap();
    workbook.save_to_buffer().unwrap()
}

/// An ods file with these rows in its one sheet.
pub fn ods(rows: &str) -> Vec<u8> {
    let content = format!(
        "<office:document-content><table:table table:name=\"S\">{rows}</table:table></office:document-content>"
    );
    zipped(&[
        (
            "mimetype",
            b"application/vnd.oasis.opendocument.spreadsheet",
        ),
        ("META-INF/manifest.xml", b"<manifest:manifest/>"),
        ("content.xml", content.as_bytes()),
    ])
}

#[test]
fn merged_cells_give_their_value_to_each_row() {
    let xlsx = book(|sheet| {
        sheet.merge_range(0, 0, 0, 1, "Cities of the north", &Format::new())?;
        sheet
            .write_row(1, 0, ["id", "city"])?
            .merge_range(2, 0, 900, 0, "a", &Format::new())?;
        sheet.write_column(2, 1, ["Oslo", "Bergen"]).map(drop)
    });
    let cell = |text, more| {
        format!(
            "<table:table-cell office:value-type=\"string\" {more}><text:p>{text}</text:p></table:table-cell>"
        )
    };
    let rows = [
        cell("id", "") + &cell("city", ""),
        cell("a", "table:number-rows-spanned=\"2\"") + &cell("Oslo", ""),
        "<table:covered-table-cell/>".to_owned() + &cell("Bergen", ""),
    ];
    for bytes in [
        xlsx,
        ods(&rows
            .map(|row| format!("<table:table-row>{row}</table:table-row>"))
            .concat()),
    ] {
        let source = open("t", bytes, &[]).unwrap();
        assert_eq!(
            show(&source),
            ["id Utf8View: a|a", "city Utf8View: Oslo|Bergen"]
        );
        warns(&source, &["merged cell in column `id`"]);
    }
}

pub fn with_table(has_totals: bool) -> Vec<u8> {
    book(|sheet| {
        let columns = [
            TableColumn::new().set_header("id").set_total_label("All"),
            TableColumn::new().set_header("n"),
        ];
        let table = Table::new().set_columns(&columns).set_total_row(has_totals);
        sheet.add_table(2, 1, if has_totals { 5 } else { 3 }, 2, &table)?;
        sheet
            .write_row(0, 0, ["a", "b", "c", "d"])?
            .write_row_matrix(3, 1, [[1, 5], [2, 7]])?;
        sheet.write(3, 5, "aside")?.write(7, 1, 99).map(drop)
    })
}

#[test]
fn a_table_is_read_without_its_totals_and_with_the_rows_appended_to_it() {
    for has_totals in [true, false] {
        let source = open("t.xlsx", with_table(has_totals), &[]).unwrap();
        assert_eq!(show(&source), ["id Int64: 1|2", "n Int64: 5|7"]);
        warns(&source, &["left out 6 cells", "skip=2"]);
    }
}

#[test]
fn a_formula_without_a_value_is_no_null() {
    let rows = "<table:table-row><table:table-cell office:string-value=\"n\"/></table:table-row>\
        <table:table-row><table:table-cell table:formula=\"of:=1+1\"/></table:table-row>";
    refused(
        open("t.ods", ods(rows), &[]),
        &["row 2", "formula in column `n`"],
    );
    let placeholder = book(|sheet| {
        sheet
            .write(0, 0, "n")?
            .write_formula(1, 0, "=1+1")
            .map(drop)
    });
    warns(
        &open("t.xlsx", &placeholder, &[]).unwrap(),
        &["row 2", "may never have been calculated"],
    );

    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(placeholder)).unwrap();
    let parts = (0..archive.len()).map(|at| {
        let part = archive.by_index(at).unwrap();
        (
            part.name().unwrap().into_owned(),
            std::io::read_to_string(part)
                .unwrap()
                .replace("</f><v>0</v>", "</f><v/>"),
        )
    });
    let parts: Vec<_> = parts.collect();
    let parts: Vec<_> = parts
        .iter()
        .map(|(name, text)| (&**name, text.as_bytes()))
        .collect();
    refused(
        open("t.xlsx", zipped(&parts), &[]),
        &["row 2", "has no stored value"],
    );
}

#[test]
fn cells_keep_their_kind() {
    let bytes = book(|sheet| {
        sheet.write_row(0, 0, ["section", "count", "weight", "price", "mixed", "id"])?;
        sheet
            .write_column(1, 0, ["1.10", "1.2"])?
            .write_column(1, 1, ["7", "8"])?;
        sheet
            .write_column(1, 2, [1.234, 2.345])?
            .write_column(1, 3, ["2,5", "3,50"])?;
        sheet
            .write(1, 4, 2.5)?
            .write(2, 4, "4")?
            .write_column(1, 5, [1e16, 2.0])
            .map(drop)
    });
    let folder = Folder::new();
    folder.file("t.xlsx", bytes);
    let source = folder.keyed(&["t.xlsx"], "id").unwrap();
    let expected = [
        "section Utf8View: 1.10|1.2",
        "count Int64: 7|8",
        "weight Decimal128(18, 3): 1.234|2.345",
        "price Decimal128(18, 2): 2.50|3.50",
        "mixed Decimal128(18, 1): 2.5|4.0",
    ];
    assert_eq!(show(&source)[..5], expected);
    warns(&source, &["`1.10`", "types.section=decimal"]);
    warns(
        &source,
        &["`10000000000000000` in the key `id`", "15 digits"],
    );
}

#[test]
fn several_sheets_form_one_table() {
    let mut workbook = Workbook::new();
    for (name, id) in [("Jan", 1), ("Feb", 2), ("Jan,Feb", 3)] {
        let sheet = workbook.add_worksheet().set_name(name).unwrap();
        sheet.write(0, 0, "id").unwrap().write(1, 0, id).unwrap();
    }
    let bytes = workbook.save_to_buffer().unwrap();
    for (sheets, ids) in [
        ("Feb, 1", "2|1"),
        ("*", "1|2|3"),
        ("Jan,Feb", "3"),
        ("[\"Jan\", \"Feb\", \"jan\"]", "1|2"),
    ] {
        assert_eq!(
            show(&open("t.xlsx", &bytes, &[("sheet", sheets)]).unwrap()),
            [format!("id Int64: {ids}")]
        );
    }
    let place = open("t.xlsx", &bytes, &[("sheet", "*")]).unwrap().place(1);
    assert!(place.to_string().ends_with("t.xlsx, sheet `Feb`, row 2"));
}

#[test]
fn a_cell_that_is_repeated_beyond_all_memory_is_counted_first() {
    let rows = "<table:table-row table:number-rows-repeated=\"1000000000\">\
        <table:table-cell table:number-columns-repeated=\"1000000\" office:value=\"1\"/></table:table-row>";
    refused(open("t.ods", ods(rows), &[]), &["memory"]);
}
