//! What a store or a solver found out about the answers.

use arrow::array::ArrayRef;
use eitherway_solve::{Estimate, Verdict};
use num_bigint::BigUint;

use crate::{Call, Error, ranges};

/// Answers with all that was asked about them, before they are ordered and named.
#[derive(Default)]
pub(crate) struct Found {
    /// One array per column of the bound query.
    pub columns: Vec<ArrayRef>,
    pub verdicts: Vec<Verdict>,
    pub estimates: Option<Vec<Estimate>>,
    /// The repairs that give each answer, and all repairs.
    pub counts: Option<(Vec<BigUint>, BigUint)>,
    pub ranges: Option<ranges::Ranges>,
    /// Whether some measure has a range, and is NULL in other runs.
    pub sometimes_null: bool,
    /// Whether answers that look the same are printed once.
    pub distinct: bool,
    pub warnings: Vec<String>,
}

impl Found {
    pub fn is_decided(&self) -> bool {
        self.count(Verdict::Undecided) == 0
    }

    /// Without an early exit this vectorises, which matters for millions of answers.
    pub fn count(&self, verdict: Verdict) -> usize {
        let count = |some: &[Verdict]| some.iter().fold(0u8, |n, &v| n + u8::from(v == verdict));
        self.verdicts.chunks(128).map(count).map(usize::from).sum()
    }
}

/// The number of repairs, given how many blocks there are of each size.
pub fn repairs(sizes: impl IntoIterator<Item = (u32, u32)>) -> BigUint {
    let power = |(size, blocks)| BigUint::from(size).pow(blocks);
    sizes.into_iter().map(power).product()
}

/// A count can have a million digits, and every answer has two, as numbers and then as text.
pub fn reserve_counts(total: &BigUint, answers: usize, call: &Call) -> Result<(), Error> {
    let bytes = total.bits().saturating_mul(answers as u64);
    Ok(call.control.reserve(bytes)?)
}
