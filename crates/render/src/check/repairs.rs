//! The number of repairs, which can have millions of digits.

use std::fmt;

use eitherway_execute::findings::Figures;
use eitherway_execute::repairs;

use crate::words::grouped;

/// Longer numbers are known by their logarithm only: spelling one out would take longer than
/// the whole check.
const MOST_DIGITS: f64 = 1000.0;

/// People see numbers below this in full.
const READABLE: u64 = 1_000_000_000_000_000;

/// The product of the sizes of all conflicts.
pub(crate) struct Repairs {
    pub digits: Option<String>,
    pub log10: f64,
}

impl Repairs {
    pub fn of<'a>(tables: impl IntoIterator<Item = &'a Figures, IntoIter: Clone>) -> Self {
        let sizes = tables.into_iter().flat_map(|table| &table.sizes);
        let sizes = sizes.map(|(&size, &conflicts)| (size, conflicts));
        let log10 = sizes.clone().fold(0.0, |sum, (size, conflicts)| {
            sum + f64::from(conflicts) * f64::from(size).log10()
        });
        let digits = (log10 < MOST_DIGITS).then(|| repairs(sizes).to_string());
        Self { digits, log10 }
    }

    /// The number, if it is short enough to read.
    pub fn small(&self) -> Option<u64> {
        let number = self.digits.as_ref()?.parse().ok()?;
        (number < READABLE).then_some(number)
    }

    /// The first three digits, rounded, and the power of ten: `("1.27", 30)`.
    pub fn scientific(&self) -> (String, u64) {
        let exponent = self.log10 as u64;
        match format!("{:.2}", 10f64.powf(self.log10.fract())) {
            carried if carried.starts_with("10") => ("1.00".to_owned(), exponent + 1),
            mantissa => (mantissa, exponent),
        }
    }
}

impl fmt::Display for Repairs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mantissa, exponent) = self.scientific();
        match self.small() {
            Some(number) => f.write_str(&grouped(number)),
            None => write!(f, "≈{mantissa}e{exponent}"),
        }
    }
}
