//! The numbers that can be summed, and ranges of them.

use std::cmp::Ordering;

use crate::SolveError;

/// The least and the greatest value of an aggregate over the repairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds<T> {
    /// No repair gives less.
    pub low: T,
    /// No repair gives more.
    pub high: T,
    /// Whether some repair gives `low` and some gives `high`.
    pub exact: bool,
}

/// A number that can be summed.
pub trait Amount: Copy + Send + Sync {
    /// The empty sum.
    const ZERO: Self;
    /// The sum, or [`SolveError::Overflow`].
    fn plus(self, other: Self) -> Result<Self, SolveError>;
    /// A total order.
    fn compare(self, other: Self) -> Ordering;
}

impl Amount for i128 {
    const ZERO: Self = 0;

    #[inline]
    fn plus(self, other: Self) -> Result<Self, SolveError> {
        self.checked_add(other).ok_or(SolveError::Overflow)
    }

    #[inline]
    fn compare(self, other: Self) -> Ordering {
        self.cmp(&other)
    }
}

impl Amount for f64 {
    const ZERO: Self = 0.0;

    #[inline]
    fn plus(self, other: Self) -> Result<Self, SolveError> {
        let sum = self + other;
        if sum.is_infinite() && self.is_finite() && other.is_finite() {
            return Err(SolveError::Overflow);
        }
        Ok(sum)
    }

    /// NaN is above every number, as in SQL.
    #[inline]
    fn compare(self, other: Self) -> Ordering {
        let by_nan = || self.is_nan().cmp(&other.is_nan());
        self.partial_cmp(&other).unwrap_or_else(by_nan)
    }
}

/// One end of a range.
#[derive(Clone, Copy)]
pub(super) enum Side {
    Low,
    High,
}

impl Side {
    /// Whether `a` lies further out on this side than `b`.
    #[inline]
    pub fn beats<T: Amount>(self, a: T, b: T) -> bool {
        match self {
            Self::Low => a.compare(b).is_lt(),
            Self::High => a.compare(b).is_gt(),
        }
    }

    #[inline]
    pub fn best<T: Amount>(self, a: T, b: T) -> T {
        if self.beats(b, a) { b } else { a }
    }
}

/// The least and the greatest value of part of a sum.
#[derive(Clone, Copy)]
pub(super) struct Span<T> {
    pub low: T,
    pub high: T,
}

impl<T: Amount> Span<T> {
    #[inline]
    pub fn point(value: T) -> Self {
        let (low, high) = (value, value);
        Self { low, high }
    }

    /// The span of two independent parts together.
    #[inline]
    pub fn plus(self, other: Self) -> Result<Self, SolveError> {
        let (low, high) = (self.low.plus(other.low)?, self.high.plus(other.high)?);
        Ok(Self { low, high })
    }

    /// The span of two alternatives.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self {
            low: Side::Low.best(self.low, other.low),
            high: Side::High.best(self.high, other.high),
        }
    }

    pub fn end(self, side: Side) -> T {
        match side {
            Side::Low => self.low,
            Side::High => self.high,
        }
    }
}
