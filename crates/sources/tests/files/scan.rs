//! `scan` and `take`, over Parquet and over batches.

use std::sync::Arc;

use arrow::array::*;
use arrow::compute::{concat_batches, take_record_batch};
use arrow::datatypes::{DataType, Int32Type, Int64Type};
use eitherway_sources::{Error, Format, Position, Source};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::file::properties::WriterProperties;
use parquet::schema::parser::parse_message_type;
use parquet::schema::types::SchemaDescriptor;

use crate::support::*;

fn parquet(batch: &RecordBatch, group_rows: usize) -> Vec<u8> {
    let properties = WriterProperties::builder()
        .set_max_row_group_row_count(Some(group_rows))
        .build();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn scan_and_take_agree_with_the_rows() {
    let mut random = fastrand::Rng::with_seed(1);
    for (rows, group_rows) in [(70_000, 69_000), (3000, 7)] {
        let batch = RecordBatch::try_from_iter_with_nullable([
            (
                "a",
                Arc::new(Int32Array::from_iter_values(0..rows)) as ArrayRef,
                true,
            ),
            (
                "b",
                Arc::new(StringViewArray::from_iter(
                    (0..rows).map(|n| (n % 3 > 0).then(|| n.to_string())),
                )),
                true,
            ),
        ])
        .unwrap();
        let folder = Folder::new();
        folder.file("t", parquet(&batch, group_rows));
        let sources = [
            folder.open(&["t"], &[]).unwrap(),
            Source::from_batches(batch.schema(), vec![batch.clone()]).unwrap(),
        ];
        for source in &sources {
            for columns in [&[][..], &[1], &[0, 1]] {
                let expected = batch.project(columns).unwrap();
                let batches = source.scan(columns, Ok::<_, Error>).unwrap();
                assert!(batches.iter().all(|batch| batch.num_rows() <= 65_536));
                assert_eq!(
                    concat_batches(&expected.schema(), &batches).unwrap(),
                    expected
                );
                for count in [0, 1, 200] {
                    let wanted: Vec<_> = (0..count).map(|_| random.u32(..rows as u32)).collect();
                    let picked =
                        take_record_batch(&batch, &UInt32Array::from(wanted.clone())).unwrap();
                    assert_eq!(
                        source.take(&wanted, columns).unwrap(),
                        picked.project(columns).unwrap()
                    );
                }
            }
            refused(source.take(&[rows as u32], &[0]), &["no row"]);
        }
    }
}

#[test]
fn layouts_become_plain_types() {
    let batch = RecordBatch::try_from_iter([
        (
            "large",
            Arc::new(LargeStringArray::from(vec!["x"])) as ArrayRef,
        ),
        (
            "coded",
            Arc::new(DictionaryArray::<Int32Type>::from_iter(["y"])),
        ),
        ("bytes", Arc::new(BinaryArray::from_vec(vec![b"\x01"]))),
        (
            "fixed",
            Arc::new(FixedSizeBinaryArray::try_from_iter([[1, 2]].into_iter()).unwrap()),
        ),
        ("narrow", Arc::new(Int16Array::from(vec![3]))),
        ("empty", Arc::new(Float64Array::from(vec![None]))),
    ])
    .unwrap();
    let expected = [
        "large Utf8View: x",
        "coded Utf8View: y",
        "bytes BinaryView: 01",
        "fixed BinaryView: 0102",
        "narrow Int16: 3",
        "empty Null: ∅",
    ];
    let folder = Folder::new();
    folder.file("t.parquet", parquet(&batch, 10));
    assert_eq!(show(&folder.open(&["t.parquet"], &[]).unwrap()), expected);
    assert_eq!(
        show(&Source::from_batches(batch.schema(), vec![batch]).unwrap()),
        expected
    );
}

#[test]
fn uuids_are_text() {
    let values = [Some(Vec::from_iter(0xa0..0xb0)), None].into_iter();
    let uuids = FixedSizeBinaryArray::try_from_sparse_iter_with_size(values, 16).unwrap();
    let batch = RecordBatch::try_from_iter([("u", Arc::new(uuids) as ArrayRef)]).unwrap();
    let schema =
        parse_message_type("message t { optional fixed_len_byte_array(16) u (UUID); }").unwrap();
    let options =
        ArrowWriterOptions::new().with_parquet_schema(SchemaDescriptor::new(Arc::new(schema)));
    let mut writer =
        ArrowWriter::try_new_with_options(Vec::new(), batch.schema(), options).unwrap();
    writer.write(&batch).unwrap();
    let folder = Folder::new();
    folder.file("t.parquet", writer.into_inner().unwrap());
    assert_eq!(
        show(&folder.open(&["t.parquet"], &[]).unwrap()),
        ["u Utf8View: a0a1a2a3-a4a5-a6a7-a8a9-aaabacadaeaf|∅"]
    );
}

#[test]
fn parquet_files_are_widened_or_refused() {
    let folder = Folder::new();
    let file = |name, array: ArrayRef| {
        folder.file(
            name,
            encoded(
                &RecordBatch::try_from_iter([("v", array)]).unwrap(),
                Format::Parquet,
            ),
        )
    };
    file("a", Arc::new(Int32Array::from(vec![-1])));
    file("b", Arc::new(UInt64Array::from(vec![u64::MAX])));
    file("c", Arc::new(Date32Array::from(vec![0])));
    assert_eq!(
        show(&folder.open(&["a", "b"], &[]).unwrap()),
        ["v Decimal128(20, 0): -1|18446744073709551615"]
    );
    refused(
        folder.open(&["a", "c"], &[]),
        &["Date32", "Int32", "types.v=text"],
    );
    assert_eq!(
        show(&folder.open(&["a", "c"], &[("types.v", "text")]).unwrap()),
        ["v Utf8View: -1|1970-01-01"]
    );
    refused(
        folder.open(&["a"], &[("types.v", "date")]),
        &["stored as integer"],
    );
}

#[test]
fn a_changed_or_damaged_parquet_file_is_an_error() {
    let folder = Folder::new();
    let bytes = encoded(&all_rows(&csv("a\n1\n", &[])), Format::Parquet);
    folder.file("t.parquet", &bytes);
    let source = folder.open(&["t.parquet"], &[]).unwrap();
    assert_eq!(source.schema().field(0).data_type(), &DataType::Int64);
    folder.file("t.parquet", &bytes[..20]);
    refused(source.take(&[0], &[0]), &["has changed"]);
    refused(
        folder.open(&["t.parquet"], &[]),
        &["t.parquet", "as Parquet"],
    );
}

#[test]
fn a_table_without_some_rows_numbers_the_rest_anew() {
    let folder = Folder::new();
    let numbers = |rows| [("n", array(Int64Array::from_iter_values(rows)))];
    folder.parquet("a.parquet", &numbers(0..40_000));
    folder.parquet("b.parquet", &numbers(40_000..40_010));
    let mut source = folder.open(&["a.parquet", "b.parquet"], &[]).unwrap();
    let (mut rng, mut left) = (fastrand::Rng::with_seed(1), Vec::from_iter(0..40_010_i64));
    for one_in in [5000, 2] {
        let gone = Vec::from_iter(
            (0..left.len() as u32)
                .rev()
                .filter(|&row| row == 0 || rng.u32(..one_in) == 0),
        );
        source = source.without(&gone);
        gone.iter().for_each(|&row| left[row as usize] = -1);
        left.retain(|&number| number >= 0);

        let values = |batch: RecordBatch| {
            batch
                .column(0)
                .as_primitive::<Int64Type>()
                .values()
                .to_vec()
        };
        assert_eq!(
            (source.rows(), values(all_rows(&source))),
            (left.len(), left.clone())
        );
        let some = [left.len() as u32 - 1, 0, 17_000, 0];
        assert_eq!(
            values(source.take(&some, &[0]).unwrap()),
            some.map(|row| left[row as usize])
        );
        assert_eq!(
            source.place(17_000).position,
            Position::Row(left[17_000] as u64 + 1)
        );
    }
}
