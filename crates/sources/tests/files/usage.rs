//! Only the columns in use are read, and no other can stop a call.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arrow::array::{Date32Array, Int32Array, StringArray};
use eitherway_solve::{Control, Stopped};
use eitherway_sources::{Error, Source, Usage, cell_text};

use crate::support::*;
use crate::values::record;

fn column(source: &Source, name: &str) -> Result<String, Error> {
    let at = source.schema().index_of(name).unwrap();
    let cells = source.scan(&[at], |batch| {
        let cells =
            (0..batch.num_rows()).map(|row| cell_text(batch.column(0), row).unwrap_or("∅".into()));
        Ok::<_, Error>(cells.collect::<Vec<_>>())
    })?;
    Ok(format!(
        "{}: {}",
        source.schema().field(at).data_type(),
        cells.concat().join("|")
    ))
}

#[test]
fn a_column_without_a_type_stops_only_calls_that_compute_with_it() {
    let folder = Folder::new();
    folder.file("a.csv", "id,day,n,code\n1,01/02/2024,\"1,234\",x\n");
    let id = array(Int32Array::from(vec![2]));
    folder.parquet(
        "b.parquet",
        &[
            ("id", id.clone()),
            ("odd", array(Date32Array::from(vec![0]))),
        ],
    );
    folder.parquet(
        "c.parquet",
        &[("id", id.clone()), ("odd", record(&[("a", id)]))],
    );
    let dataset = folder.dataset(&["*"], options(&[("types.code", "integer")]));
    let source = using(&dataset, &["ID", "unrelated"]).unwrap();
    assert_eq!(column(&source, "id").unwrap(), "Int64: 1|2|2");
    assert!(source.warnings().is_empty());
    refused(column(&source, "day"), &["not opened"]);

    let rows = source.take(&[0, 1, 2], &[1, 2, 3, 4]).unwrap();
    let cells = [(0, 0), (1, 0), (2, 0), (3, 1), (3, 2)]
        .map(|(column, row)| cell_text(rows.column(column), row).unwrap());
    assert_eq!(
        cells,
        ["01/02/2024", "1,234", "x", "1970-01-01", "{\"a\":2}"]
    );
    for (name, setting) in [
        ("day", "date_order"),
        ("n", "decimal"),
        ("code", "declared type"),
        ("odd", "types.odd=text"),
    ] {
        let source = using(&dataset, &[name]).unwrap();
        refused(column(&source, name), &[setting]);
        warns(&source, &[setting]);
    }
}

#[test]
fn columns_that_are_not_in_use_still_show_the_decimal_mark() {
    for (other, expected) in [
        ("2,5", "Int64: 1234|1234"),
        ("2.5", "Decimal128(18, 3): 1.234|1.234"),
    ] {
        let folder = Folder::new();
        folder.file("t.csv", format!("a;b;c\n1.234;7;1,5\n1.234;{other};x\n"));
        let source = using(
            &folder.dataset(&["t.csv"], options(&[])).in_chunks(4),
            &["a"],
        )
        .unwrap();
        assert_eq!(column(&source, "a").unwrap(), expected);
    }
}

#[test]
fn a_small_file_is_read_once() {
    let folder = Folder::new();
    let path = folder.file("t.csv", "a,b\n1,2\n");
    let dataset = folder.dataset(&["t.csv"], options(&[]));
    using(&dataset, &["a"]).unwrap();
    std::fs::remove_file(path).unwrap();
    assert_eq!(
        column(&using(&dataset, &["b"]).unwrap(), "b").unwrap(),
        "Int64: 2"
    );
}

#[test]
fn fields_of_nested_values_are_columns() {
    let folder = Folder::new();
    folder.file(
        "a.jsonl",
        "{\"d\": {\"Id\": 1, \"at\": {\"day\": \"2024-01-31\"}}}\n{\"d\": null}\n{\"d\": [1]}",
    );
    folder.file("b.csv", "d,x\n\"{\"\"id\"\": 2}\",1\nplain,1\n");
    let at = record(&[("day", array(StringArray::from(vec!["2024-02-01"])))]);
    folder.parquet(
        "c.parquet",
        &[(
            "d",
            record(&[("id", array(Int32Array::from(vec![3]))), ("at", at)]),
        )],
    );
    let dataset = folder.dataset(&["*"], options(&[("types.d.at.day", "date")]));
    let source = using(&dataset, &["d.id", "d.at.day", "d.none", "x.y"]).unwrap();
    assert_eq!(source.nested_fields(), 3);
    assert_eq!(column(&source, "d.Id").unwrap(), "Int64: 1|∅|∅|2|∅|3");
    assert_eq!(
        column(&source, "d.at.day").unwrap(),
        "Date32: 2024-01-31|∅|∅|∅|∅|2024-02-01"
    );
    assert_eq!(using(&dataset, &["d"]).unwrap().nested_fields(), 0);
}

#[test]
fn ordering_text_that_holds_numbers_gets_a_warning() {
    let text = "big,amount,word,n\n18446744073709551615,$5,a,1\n9,$10,1x,2\n";
    let source = csv(text, &[]);
    let warned = [0, 1, 2, 3].map(|column| {
        source
            .order_warning(column)
            .unwrap()
            .is_some_and(|w| w.contains("ordered as text"))
    });
    assert_eq!(warned, [true, true, false, false]);
    assert_eq!(
        csv(text, &[("types.big", "text")])
            .order_warning(0)
            .unwrap(),
        None
    );
}

#[test]
fn every_reader_heeds_the_limits() {
    let folder = Folder::new();
    let rows = all_rows(&csv("a\n1\n", &[]));
    folder.file("t.csv", "a\n1\n");
    folder.file("t.json", "{\"a\": 1}");
    folder.file("t.xlsx", crate::formats::workbook());
    folder.file(
        "t.parquet",
        encoded(&rows, eitherway_sources::Format::Parquet),
    );
    for name in ["t.csv", "t.json", "t.xlsx", "t.parquet"] {
        let open = |control| {
            folder
                .dataset(&[name], options(&[]))
                .open(&Usage::all(), &control)
        };
        let cancelled = open(Control::new(Arc::new(AtomicBool::new(true)), None, None));
        assert!(
            matches!(cancelled, Err(Error::Stopped(Stopped::Cancelled))),
            "{name}"
        );
        let starved = open(Control::new(Arc::default(), None, Some(16)));
        assert!(
            matches!(starved, Err(Error::Stopped(Stopped::Memory { .. }))),
            "{name}"
        );
    }
}
