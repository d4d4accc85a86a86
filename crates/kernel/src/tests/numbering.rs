//! Ids are equal exactly where values are, for every kind of column.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, Float64Array, Int64Array, StringViewArray, UInt32Array};
use arrow::compute::{cast, take};
use arrow::datatypes::{DataType, Field, TimeUnit};
use arrow::util::display::array_value_to_string;
use fastrand::Rng;

use crate::{Column, Groups, narrowed, number, number_rows};

/// Makes a column's values from small integers, keeping different ones different.
type Spelling = fn(&[Option<i64>]) -> ArrayRef;

fn integers(values: &[Option<i64>], f: impl Fn(i64) -> i64) -> ArrayRef {
    Arc::new(Int64Array::from_iter(values.iter().map(|v| v.map(&f))))
}

fn typed(values: &[Option<i64>], data_type: DataType) -> ArrayRef {
    cast(&integers(values, |v| v), &data_type).unwrap()
}

fn texts(values: &[Option<i64>], f: impl Fn(i64) -> String) -> ArrayRef {
    Arc::new(StringViewArray::from_iter(values.iter().map(|v| v.map(&f))))
}

const SPELLINGS: [Spelling; 17] = [
    |v| integers(v, |v| (v % 2 * 2 - 1) * ((1 << 31) - 20 + v / 2)),
    |v| integers(v, |v| v - 40),
    |v| integers(v, |v| v * 17),
    |v| integers(v, |v| v.wrapping_mul(0x7fff_1234_5678_9abd)),
    |v| integers(v, |v| [i64::MIN, i64::MAX, v][v.min(2) as usize]),
    |v| typed(v, DataType::UInt8),
    |v| typed(v, DataType::UInt32),
    |v| typed(v, DataType::Boolean),
    |v| typed(v, DataType::Float32),
    |v| typed(v, DataType::Decimal128(38, 30)),
    |v| typed(v, DataType::Decimal256(50, 2)),
    |v| typed(v, DataType::Timestamp(TimeUnit::Second, None)),
    |v| {
        typed(
            v,
            DataType::List(Arc::new(Field::new_list_field(DataType::Int64, true))),
        )
    },
    |v| {
        texts(v, |v| {
            "\0".repeat(v as usize % 4) + &"ab"[..v as usize / 4 % 3]
        })
    },
    |v| texts(v, |v| format!("key{v:07}")),
    |v| {
        texts(v, |v| {
            format!("{}{v}", "long prefix ".repeat(v as usize % 3))
        })
    },
    |v| arrow::array::new_null_array(&DataType::Null, v.len()),
];

/// Chunks of random lengths, half of them changed by `vary`.
fn chunked(rng: &mut Rng, array: &ArrayRef, vary: fn(ArrayRef) -> ArrayRef) -> Column {
    let (mut chunks, mut start) = (Vec::new(), 0);
    while start < array.len() {
        let length = rng.usize(..=100).min(array.len() - start);
        let chunk = array.slice(start, length);
        chunks.push(if rng.bool() { vary(chunk) } else { chunk });
        start += length;
    }
    Column::new(array.data_type(), chunks)
}

#[test]
fn ids_are_equal_exactly_where_rows_are() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let spellings: Vec<_> = (0..rng.usize(1..=3))
            .map(|_| SPELLINGS[rng.usize(..SPELLINGS.len())])
            .collect();
        let (range, nulls) = (rng.i64(1..200), rng.bool());
        let (mut sides, mut rows) = (Vec::new(), Vec::new());
        for _ in 0..rng.usize(1..=3) {
            let len = rng.usize(..200);
            let mut value = || (!nulls || rng.u8(..8) > 0).then(|| rng.i64(..).rem_euclid(range));
            let mut column =
                |spell: &Spelling| spell(&(0..len).map(|_| value()).collect::<Vec<_>>());
            let arrays: Vec<ArrayRef> = spellings.iter().map(&mut column).collect();
            let cell = |a: &ArrayRef, row| (a.is_null(row), array_value_to_string(a, row).unwrap());
            rows.extend(
                (0..len).map(|row| arrays.iter().map(|a| cell(a, row)).collect::<Vec<_>>()),
            );
            sides.push(
                arrays
                    .iter()
                    .map(|array| chunked(rng, array, narrowed))
                    .collect::<Vec<_>>(),
            );
        }
        let ids = number(&sides.iter().map(Vec::as_slice).collect::<Vec<_>>()).unwrap();
        assert!(ids[0].domain() <= 2 * rows.len(), "seed {seed}");
        let (mut id_of, mut row_of) = (HashMap::new(), HashMap::new());
        for (row, &id) in rows.iter().zip(ids.iter().flat_map(|ids| ids.iter())) {
            assert_eq!(*id_of.entry(row).or_insert(id), id, "seed {seed}");
            assert_eq!(*row_of.entry(id).or_insert(row), row, "seed {seed}");
        }
    }
}

#[test]
fn zeros_are_one_key_and_so_are_nans() {
    let floats: ArrayRef = Arc::new(Float64Array::from(vec![
        0.0,
        f64::NAN,
        1.0,
        -0.0,
        -f64::NAN,
    ]));
    let blocks = Groups::repeated(&number_rows(&[floats.into()], 5).unwrap());
    let mut blocks: Vec<_> = blocks.iter().collect();
    blocks.sort();
    assert_eq!(blocks, [[0, 3], [1, 4]]);
}

#[test]
fn columns_are_taken_and_joined_as_by_arrow() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (len, nulls) = (rng.usize(1..400), rng.u8(..4) == 0);
        let value = |_| (!nulls || rng.bool()).then(|| rng.i64(0..200));
        let array =
            SPELLINGS[seed as usize % SPELLINGS.len()](&Vec::from_iter((0..len).map(value)));
        let column = chunked(rng, &array, |chunk| chunk);
        assert_eq!(&column.concat().unwrap(), &array, "seed {seed}");

        let mut rows: Vec<u32> = (0..rng.usize(..len))
            .map(|_| rng.u32(..len as u32))
            .collect();
        if rng.bool() {
            rows.sort_unstable();
            rows.dedup();
        }
        let taken = column.take(&rows).unwrap().concat().unwrap();
        let expected = take(&array, &UInt32Array::from(rows), None).unwrap();
        assert_eq!(&taken, &expected, "seed {seed}");
    }
}
