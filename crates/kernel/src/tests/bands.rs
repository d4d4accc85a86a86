//! Bands, alone and together, against testing every pair.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;
use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, Int64Array, StringViewArray};
use fastrand::Rng;

use crate::{Band, Bands};

type Values = Vec<Option<i64>>;

/// The values in one of three types, each in the order of the integers.
fn array(values: &Values, kind: u8, rng: &mut Rng) -> ArrayRef {
    let values = values.iter().copied();
    // Either sign leaves a zero a zero, and NaN the greatest value.
    let mut float = |value: i64| match value {
        0 => 0f64.copysign(rng.f64() - 0.5),
        9.. => f64::NAN.copysign(rng.f64() - 0.5),
        _ => value as f64,
    };
    match kind {
        0 => Arc::new(Int64Array::from_iter(values)),
        1 => Arc::new(Float64Array::from_iter(values.map(|v| v.map(&mut float)))),
        _ => Arc::new(StringViewArray::from_iter(
            values.map(|v| v.map(|v| (v + 20).to_string())),
        )),
    }
}

#[test]
fn bands_hold_the_pairs_that_pass_every_comparison() {
    let mut found = 0;
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let (rows, probes) = (rng.usize(..70), rng.usize(..12));
        let mut expected = vec![Vec::from_iter(0..rows as u32); probes];
        let mut bands = Vec::new();
        for _ in 0..rng.usize(..=4) {
            let (kind, nulls) = (rng.u8(..3), [0, 0, 1, 1, 1, 1, 1, 10][rng.usize(..8)]);
            let mut column = |rows| -> Values {
                (0..rows)
                    .map(|_| (rng.u8(..10) >= nulls).then(|| rng.i64(-9..=9)))
                    .collect()
            };
            let (values, lows, highs) = (column(rows), column(probes), column(probes));
            let shapes = [Included(()), Excluded(()), Unbounded];
            let mut ends = [shapes[rng.usize(..2)], shapes[rng.usize(..3)]];
            rng.shuffle(&mut ends);
            let arrays = [&values, &lows, &highs].map(|column| array(column, kind, rng));
            let [low, high] = [0, 1].map(|side| ends[side].map(|()| &arrays[side + 1]));
            let band = Band::between(&arrays[0], low, high).unwrap();
            for (probe, expected) in expected.iter_mut().enumerate() {
                let end = |shape: Bound<()>, bounds: &Values| match shape {
                    Unbounded => Some(Unbounded),
                    _ => bounds[probe].map(|bound| shape.map(|()| bound)),
                };
                let range = end(ends[0], &lows).zip(end(ends[1], &highs));
                let passes = |row: &u32| {
                    range
                        .zip(values[*row as usize])
                        .is_some_and(|(range, v)| range.contains(&v))
                };
                let mut partners = band.partners(probe).to_vec();
                partners.sort();
                assert!((0..rows as u32).filter(passes).eq(partners), "seed {seed}");
                expected.retain(passes);
            }
            bands.push(band);
        }
        let several = bands.len() > 1;
        let bands = Bands::new(bands, rows);
        for (probe, expected) in expected.iter().enumerate() {
            let mut partners: Vec<u32> = bands.partners(probe).flatten().copied().collect();
            partners.sort();
            assert_eq!(&partners, expected, "seed {seed}");
            found += usize::from(several && partners.len() > 2);
        }
    }
    assert!(found > 100, "{found}");
}
