//! No value changes as it is read, and files of different types are compared by value.

use std::sync::Arc;

use arrow::array::*;
use arrow::datatypes::{DataType, Field, Int32Type, Int64Type, i256};
use eitherway_sources::{Format, Source};
use parquet::data_type::{FixedLenByteArrayType, Int96, Int96Type};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::support::*;

const END: i64 = 253_402_214_400_000_000;

/// A file of one column that Arrow's writer cannot make.
pub fn raw_parquet<T: parquet::data_type::DataType>(column: &str, values: &[T::T]) -> Vec<u8> {
    let schema = parse_message_type(&format!("message t {{ required {column}; }}")).unwrap();
    let mut file =
        SerializedFileWriter::new(Vec::new(), schema.into(), Default::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut writer = group.next_column().unwrap().unwrap();
    writer.typed::<T>().write_batch(values, None, None).unwrap();
    writer.close().unwrap();
    group.close().unwrap();
    file.into_inner().unwrap()
}

/// The one column of Parquet files of these values, followed by a CSV file if there is text.
fn merged(
    stored: &[ArrayRef],
    text: &str,
) -> Result<(String, Vec<String>), eitherway_sources::Error> {
    let folder = Folder::new();
    for (at, values) in stored.iter().enumerate() {
        folder.parquet(&format!("{at}.parquet"), &[("v", values.clone())]);
    }
    if !text.is_empty() {
        folder.file("z.csv", format!("v\n{text}\n"));
    }
    let source = folder.keyed(&["*"], "v")?;
    Ok((show(&source).remove(0), source.warnings().into()))
}

#[track_caller]
fn gives(stored: &[ArrayRef], text: &str, expected: &str, warning: &str) {
    let (shown, warnings) = merged(stored, text).unwrap();
    assert_eq!(shown, format!("v {expected}"));
    assert!(
        warnings.concat().contains(warning) && warnings.is_empty() == warning.is_empty(),
        "{warnings:?}"
    );
}

#[test]
fn int96_timestamps_keep_their_year_and_their_nanoseconds() {
    let read = |values: &[(u32, u32)]| {
        let values: Vec<_> = values
            .iter()
            .map(|&(nanos, day)| Int96::from(vec![nanos, 0, day]))
            .collect();
        let folder = Folder::new();
        folder.file("t.parquet", raw_parquet::<Int96Type>("int96 v", &values));
        let source = folder.open(&["t.parquet"], &[])?;
        source.take(&[0], &[0]).map(|_| show(&source))
    };
    let (first, last, epoch) = (1_721_426, 5_373_484, 2_440_588);
    assert_eq!(
        read(&[(0, last), (1000, first)]).unwrap(),
        ["v Timestamp(µs): 9999-12-31T00:00:00|0001-01-01T00:00:00.000001"]
    );
    assert_eq!(
        read(&[(1, epoch)]).unwrap(),
        ["v Timestamp(ns): 1970-01-01T00:00:00.000000001"]
    );
    refused(read(&[(0, last), (1, epoch)]), &["9999-12-31"]);
}

#[test]
fn intervals_keep_their_months() {
    let interval = |parts: [u32; 3]| parts.map(u32::to_le_bytes).concat().into();
    let values = [interval([1, 0, 0]), interval([2, 3, 4000])];
    let folder = Folder::new();
    folder.file(
        "t.parquet",
        raw_parquet::<FixedLenByteArrayType>("fixed_len_byte_array(12) v (INTERVAL)", &values),
    );
    assert_eq!(
        show(&folder.open(&["t.parquet"], &[]).unwrap()),
        ["v Interval(MonthDayNano): 1 mons|2 mons 3 days 4.000000000 secs"]
    );
}

#[test]
fn end_dates_and_infinity() {
    let nanos = array(TimestampNanosecondArray::from(vec![1000]));
    let end = array(TimestampMicrosecondArray::from(vec![END]));
    let both = "Timestamp(µs): 1970-01-01T00:00:00.000001|9999-12-31T00:00:00";
    gives(&[nanos.clone(), end.clone()], "", both, "");
    gives(&[nanos], "9999-12-31", both, "");
    refused(
        merged(&[array(TimestampNanosecondArray::from(vec![1])), end], ""),
        &["9999-12-31", "types.v=text"],
    );

    let days = array(Date32Array::from(vec![i32::MAX, -i32::MAX]));
    gives(
        std::slice::from_ref(&days),
        "2024-01-31\ninfinity",
        "Date32: infinity|-infinity|2024-01-31|infinity",
        "",
    );
    gives(
        &[days],
        "2024-01-31 01:00",
        "Timestamp(µs): infinity|-infinity|2024-01-31T01:00:00",
        "",
    );
    gives(
        &[],
        "-infinity\n2024-01-31 01:00Z",
        "Timestamp(µs, \"UTC\"): -infinity|2024-01-31T01:00:00Z",
        "",
    );
    gives(&[], "infinity", "Utf8View: infinity", "");

    gives(
        &[],
        "9999-12-31 23:59:59.9999999",
        "Timestamp(µs): 9999-12-31T23:59:59.999999",
        "cut to whole microseconds",
    );
    refused(
        merged(
            &[],
            "9999-12-31 23:59:59.9999999\n9999-12-31 23:59:59.9999998",
        ),
        &["line 3", "would become equal"],
    );
}

#[test]
fn numbers_are_merged_by_value() {
    let ids = array(Int64Array::from(vec![(1 << 62) + 1, (1 << 62) + 2]));
    let doubles = |values: &[f64]| array(Float64Array::from(values.to_vec()));
    let exact = "Decimal128(20, 1): 4611686018427387905.0|4611686018427387906.0|0.5";
    gives(
        &[ids.clone(), doubles(&[0.5])],
        "",
        exact,
        "`0.5` in column `v` is a float",
    );
    gives(
        &[doubles(&[5.0])],
        "9007199254740993",
        "Decimal128(18, 0): 5|9007199254740993",
        "rounded",
    );
    refused(
        merged(&[ids, doubles(&[f64::NAN])], ""),
        &["`4611686018427387905`", "without loss"],
    );
    gives(
        &[doubles(&[0.1 + 0.2, 0.1])],
        "0.30000000000000004",
        "Float64: 0.30000000000000004|0.1|0.30000000000000004",
        "",
    );

    let narrow = array(Float32Array::from(vec![19.99]));
    gives(
        std::slice::from_ref(&narrow),
        "19.99",
        "Float64: 19.99|19.99",
        "`19.99` in column `v` is a 32-bit float",
    );
    gives(
        &[narrow.clone(), doubles(&[19.99])],
        "",
        "Float64: 19.99|19.99",
        "32-bit",
    );
    gives(
        &[narrow, doubles(&[f64::from(19.99f32)])],
        "",
        "Float32: 19.99|19.99",
        "32-bit",
    );

    let wide = |digits: &str| {
        let values = Decimal256Array::from(vec![i256::from_string(digits).unwrap()]);
        array(values.with_precision_and_scale(76, 38).unwrap())
    };
    gives(
        &[wide(&format!("15{}", "0".repeat(37)))],
        "",
        "Decimal128(18, 1): 1.5",
        "",
    );
    let all = format!("Decimal256(76, 38): 11.{}", "1".repeat(38));
    gives(&[wide(&"1".repeat(40))], "", &all, "");
    let scaled = |value, scale| {
        array(
            Decimal128Array::from(vec![value])
                .with_precision_and_scale(38, scale)
                .unwrap(),
        )
    };
    let both = format!("Decimal128(31, 0): 1{}|2", "0".repeat(30));
    gives(
        &[scaled(10i128.pow(30), 0), scaled(2 * 10i128.pow(18), 18)],
        "",
        &both,
        "",
    );
}

#[test]
fn files_that_disagree_are_pointed_out() {
    let zoned = array(TimestampMicrosecondArray::from(vec![0]).with_timezone("UTC"));
    let twice = "Timestamp(µs, \"UTC\"): 1970-01-01T00:00:00Z|1970-01-01T00:00:00Z";
    gives(
        &[zoned],
        "1970-01-01 00:00:00",
        twice,
        "`1970-01-01 00:00:00` in column `v` is a timestamp without a zone",
    );
    let day = array(Date32Array::from(vec![0]));
    gives(
        &[day],
        "1970-01-01\nunknown",
        "Utf8View: 1970-01-01|1970-01-01|unknown",
        "null=unknown",
    );
    gives(
        &[array(Int64Array::from(vec![7]))],
        "8\n007",
        "Utf8View: 7|8|007",
        "`007` in column `v` is text",
    );
    let codes = array(StringArray::from(vec!["x", "7", "ab"]));
    gives(
        std::slice::from_ref(&codes),
        "y\n007",
        "Utf8View: x|7|ab|y|007",
        "`007` in the key `v` is spelled `7`",
    );
    gives(&[codes], "AB", "Utf8View: x|7|ab|AB", "is spelled `ab`");
    gives(
        &[],
        "3.91E+16\nA1\nB2",
        "Utf8View: 3.91E+16|A1|B2",
        "line 2: `3.91E+16` in the key",
    );
}

#[test]
fn text_takes_the_type_of_other_files_if_all_of_it_can() {
    let (text, truth) = (
        |value| array(StringArray::from(vec![value])),
        array(BooleanArray::from(vec![true])),
    );
    let moments = "Timestamp(µs): 2024-01-31T10:00:00|2024-01-31T10:00:00";
    gives(
        &[text("2024-01-31T10:00:00")],
        "2024-01-31 10:00",
        moments,
        "read `2024-01-31T10:00:00` in column `v`",
    );
    gives(
        &[text("2.5")],
        "2.5",
        "Decimal128(18, 1): 2.5|2.5",
        "types.v=text",
    );
    gives(
        &[array(Time64MicrosecondArray::from(vec![60_000_000]))],
        "0:01",
        "Time64(µs): 00:01:00|00:01:00",
        "`0:01`",
    );
    gives(
        std::slice::from_ref(&truth),
        "t\nf",
        "Boolean: true|true|false",
        "`t`",
    );
    gives(
        std::slice::from_ref(&truth),
        "1\n0",
        "Boolean: true|true|false",
        "`1`",
    );
    gives(&[truth], "1\n2", "Utf8View: true|1|2", "text in all files");
    gives(&[text("007")], "7.5", "Utf8View: 007|7.5", "`007`");
}

#[test]
fn signs_make_numbers_unless_they_dial() {
    gives(&[], "+120.00\n-3.00", "Decimal128(18, 2): 120.00|-3.00", "");
    gives(&[], "+2\n-3", "Int64: 2|-3", "");
    gives(
        &[],
        "+4930123\n+15550123",
        "Utf8View: +4930123|+15550123",
        "",
    );
}

#[test]
fn bytes_can_be_read_as_text() {
    let folder = Folder::new();
    folder.parquet(
        "t.parquet",
        &[("v", array(BinaryArray::from_vec(vec![b"paid"])))],
    );
    warns(
        &folder.open(&["t.parquet"], &[]).unwrap(),
        &["`paid`", "types.v=text"],
    );
    assert_eq!(
        show(&folder.open(&["t.parquet"], &[("types.v", "text")]).unwrap()),
        ["v Utf8View: paid"]
    );
    folder.parquet(
        "t.parquet",
        &[("v", array(BinaryArray::from_vec(vec![b"\xff"])))],
    );
    refused(
        folder.open(&["t.parquet"], &[("types.v", "text")]),
        &["`ff`"],
    );
}

#[test]
fn the_index_of_a_data_frame_is_read_only_by_name() {
    let folder = Folder::new();
    let column = array(Int64Array::from(vec![1]));
    folder.parquet(
        "t.parquet",
        &[("id", column.clone()), ("__index_level_0__", column)],
    );
    let source = folder.open(&["t.parquet"], &[]).unwrap();
    assert_eq!(show(&source), ["id Int64: 1"]);
    warns(&source, &["left out `__index_level_0__`"]);
    assert_eq!(
        show(&folder.keyed(&["t.parquet"], "__index_level_0__").unwrap()).len(),
        2
    );
}

pub fn record(fields: &[(&str, ArrayRef)]) -> ArrayRef {
    let field = |(name, values): &(&str, ArrayRef)| {
        (
            Arc::new(Field::new(*name, values.data_type().clone(), true)),
            values.clone(),
        )
    };
    array(StructArray::from(
        fields.iter().map(field).collect::<Vec<_>>(),
    ))
}

#[test]
fn nested_values_are_compared_by_value() {
    let texts = |shown: Result<(String, _), _>| {
        shown
            .unwrap()
            .0
            .rsplit_once("): ")
            .map(|found| found.1.to_owned())
    };
    let short = array(ListArray::from_iter_primitive::<Int32Type, _, _>([Some([
        Some(1),
        None,
    ])]));
    let large = array(LargeListArray::from_iter_primitive::<Int64Type, _, _>([
        Some([Some(1), None]),
    ]));
    assert_eq!(
        texts(merged(&[short.clone(), large], "")).unwrap(),
        "[1,null]|[1,null]"
    );

    let (one, x) = (
        array(Int32Array::from(vec![1])),
        array(StringArray::from(vec!["x"])),
    );
    let ba = record(&[("b", x.clone()), ("a", one.clone())]);
    let abc = record(&[
        ("a", array(Float64Array::from(vec![1.0]))),
        ("b", x),
        ("c", new_null_array(&DataType::Int32, 1)),
    ]);
    assert_eq!(
        texts(merged(&[ba.clone(), abc.clone()], "")).unwrap(),
        [r#"{"b":"x","a":1.0,"c":null}"#; 2].join("|")
    );
    let same = format!("Utf8View: {}", [r#"{"a":1,"b":"x"}"#; 3].join("|"));
    gives(
        &[ba.clone(), abc],
        r#""{""b"": ""\u0078"", ""a"": 1.00}""#,
        &same,
        "",
    );
    assert_eq!(
        merged(&[ba, short], "").unwrap().0,
        r#"v Utf8View: {"a":1,"b":"x"}|[1,null]"#
    );

    let rows = "{\"v\": {\"b\": [1.50, -0.0, 12e2], \"a\": \"\\u00e9\"}}\n{\"v\": {\"a\":\"é\",\"b\":[15e-1,0,1200]}}";
    assert_eq!(
        show(&open("t.jsonl", rows, &[]).unwrap())[0],
        format!(
            "v Utf8View: {}",
            [r#"{"a":"é","b":[1.5,0,1200]}"#; 2].join("|")
        )
    );

    let mut maps = MapBuilder::new(None, StringBuilder::new(), Int32Builder::new());
    for keys in [["a", "b"], ["b", "a"]] {
        maps.keys().extend(keys.map(Some));
        maps.values()
            .extend(keys.map(|key| Some(i32::from(key == "b"))));
        maps.append(true).unwrap();
    }
    assert_eq!(
        texts(merged(&[array(maps.finish())], "")).unwrap(),
        [r#"{"a":0,"b":1}"#; 2].join("|")
    );
}

#[test]
fn nested_values_are_written_as_json() {
    let mut lists = ListBuilder::new(StringBuilder::new());
    lists.append_value([Some("a, b")]);
    lists.append_value([Some("a"), Some("b")]);
    lists.append_value([None, Some("null")]);
    let batch = RecordBatch::try_from_iter([("l", array(lists.finish()))]).unwrap();
    let lines = "{\"l\":[\"a, b\"]}\n{\"l\":[\"a\",\"b\"]}\n{\"l\":[null,\"null\"]}\n";
    assert_eq!(
        String::from_utf8(encoded(&batch, Format::Jsonl)).unwrap(),
        lines
    );
    let source = Source::from_batches(batch.schema(), vec![batch.clone()]).unwrap();
    let back = show(&csv(encoded(&batch, Format::Csv), &[])).remove(0);
    assert!(show(&source)[0].ends_with(back.strip_prefix("l Utf8View").unwrap()));
}
