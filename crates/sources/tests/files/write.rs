//! Results, and the files that hold them.

use std::fs;
use std::io::{self, Write};
use std::sync::Arc;

use arrow::array::*;
use eitherway_sources::{Error, Format, printable, table_path, write, write_file};

use crate::support::*;

fn one_column(array: impl Array + 'static) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable([("v", Arc::new(array) as ArrayRef, true)]).unwrap()
}

fn text(batch: &RecordBatch, format: Format) -> String {
    String::from_utf8(encoded(batch, format)).unwrap()
}

#[test]
fn spellings() {
    let decimals = Decimal128Array::from(vec![-5, 10i128.pow(37)])
        .with_precision_and_scale(38, 2)
        .unwrap();
    let batch = RecordBatch::try_from_iter([
        (
            "n",
            Arc::new(Int64Array::from(vec![Some(i64::MIN), None])) as ArrayRef,
        ),
        ("d", Arc::new(decimals)),
        ("f", Arc::new(Float64Array::from(vec![0.1 + 0.2, f64::NAN]))),
        ("b", Arc::new(BooleanArray::from(vec![true, false]))),
        ("t,\"", Arc::new(StringArray::from(vec!["a\n\x01\\", ""]))),
        ("z", Arc::new(NullArray::new(2))),
    ])
    .unwrap();
    let big = format!("1{}.00", "0".repeat(35));
    assert_eq!(
        text(&batch, Format::Csv),
        format!(
            "n,d,f,b,\"t,\"\"\",z\n-9223372036854775808,-0.05,0.30000000000000004,true,\"a\n\x01\\\",\n,{big},NaN,false,\"\",\n"
        )
    );
    let first = r#"{"n":-9223372036854775808,"d":-0.05,"f":0.30000000000000004,"b":true,"t,\"":"a\n\u0001\\","z":null}"#;
    let second = format!(r#"{{"n":null,"d":{big},"f":"NaN","b":false,"t,\"":"","z":null}}"#);
    assert_eq!(text(&batch, Format::Jsonl), format!("{first}\n{second}\n"));
    assert_eq!(
        text(&batch, Format::Json),
        format!("[\n{first},\n{second}\n]\n")
    );
    assert_eq!(text(&batch.slice(0, 0), Format::Json), "[]\n");
}

#[test]
fn many_rows_come_back_in_order() {
    let formats = [
        ("t.csv", Format::Csv, 140_000),
        ("t.json", Format::Json, 17_000),
        ("t.parquet", Format::Parquet, 530_000),
    ];
    for (name, format, rows) in formats {
        let batch = one_column(Int64Array::from_iter(
            (0..rows).map(|n| (n % 1000 > 0).then_some(n)),
        ));
        let folder = Folder::new();
        folder.file(name, encoded(&batch, format));
        assert!(
            all_rows(&folder.open(&[name], &[]).unwrap()) == batch,
            "{name}"
        );
    }
}

#[test]
fn doubles_come_back_exactly() {
    let mut random = fastrand::Rng::with_seed(2);
    let values = (0..1000)
        .map(|_| f64::from_bits(random.u64(..)))
        .filter(|value| !value.is_nan());
    let batch = one_column(Float64Array::from_iter_values(values));
    assert!(all_rows(&csv(encoded(&batch, Format::Csv), &[])) == batch);
}

#[test]
fn a_lone_null_keeps_its_row() {
    assert_eq!(
        text(
            &one_column(Int64Array::from(vec![Some(1), None])),
            Format::Csv
        ),
        "v\n1\n\"\"\n"
    );
}

#[test]
fn formulas_are_defused_only_on_request() {
    let batch = RecordBatch::try_from_iter([
        (
            "@t",
            Arc::new(StringArray::from(vec!["=1+1", " -2", "a=b"])) as ArrayRef,
        ),
        ("n", Arc::new(Int64Array::from(vec![-1, 0, 1]))),
    ])
    .unwrap();
    assert_eq!(
        text(&batch, Format::Csv),
        "@t,n\n=1+1,-1\n\" -2\",0\na=b,1\n"
    );
    let mut defused = Vec::new();
    write(&batch, Format::Csv, true, &mut defused).unwrap();
    assert_eq!(defused, b"\"'@t\",n\n\"'=1+1\",-1\n\"' -2\",0\na=b,1\n");
}

#[test]
fn a_closed_pipe_is_recognised() {
    struct Closed;
    impl Write for Closed {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::ErrorKind::BrokenPipe.into())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    for format in [Format::Csv, Format::Json, Format::Jsonl, Format::Parquet] {
        let failure = write(
            &one_column(Int64Array::from(vec![1])),
            format,
            false,
            &mut Closed,
        )
        .unwrap_err();
        assert!(failure.is_broken_pipe(), "{format:?}: {failure}");
    }
}

#[test]
fn a_file_is_whole_or_untouched() {
    let folder = Folder::new();
    let path = folder.file("out.csv", "old");
    let failed = write_file(&path, &[], |out| {
        out.write_all(&[b'x'; 100_000])?;
        Err(eitherway_solve::Stopped::Cancelled.into())
    });
    assert!(matches!(failed, Err(Error::Stopped(_))));
    assert_eq!(fs::read(&path).unwrap(), b"old");
    write_file(&path, &[], |out| Ok(out.write_all(b"new")?)).unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"new");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    refused(
        write_file(&folder.path().join("no/out.csv"), &[], |_| Ok(())),
        &["cannot write", "out.csv"],
    );
}

#[cfg(unix)]
#[test]
fn an_input_is_never_replaced() {
    let folder = Folder::new();
    let inputs = [folder.file("in.csv", "kept")];
    let at = |name| folder.path().join(name);
    std::os::unix::fs::symlink(&inputs[0], at("soft.csv")).unwrap();
    std::os::unix::fs::symlink(folder.path(), at("again")).unwrap();
    fs::hard_link(&inputs[0], at("hard.csv")).unwrap();
    for name in ["in.csv", "./in.csv", "soft.csv", "hard.csv", "again/in.csv"] {
        refused(
            write_file(&at(name), &inputs, |_| Ok(())),
            &["would replace an input"],
        );
    }
    assert_eq!(fs::read(&inputs[0]).unwrap(), b"kept");
    refused(table_path(folder.path(), "soft", "csv"), &["link"]);
}

#[test]
fn a_table_name_stays_in_its_folder() {
    let folder = Folder::new();
    assert_eq!(
        table_path(folder.path(), "a.b ü", "csv").unwrap(),
        folder.path().join("a.b ü.csv")
    );
    for name in ["../x", "/x", "a/b", "a\\b", "C:x", "..", "", "a\0"] {
        refused(
            table_path(folder.path(), name, "csv"),
            &["cannot be the name of a file"],
        );
    }
}

#[test]
fn terminals_get_no_control_characters() {
    assert_eq!(
        printable("é\x1b[2J\n\u{202e}\u{9b}"),
        r"é\u{1b}[2J\n\u{202e}\u{9b}"
    );
}
