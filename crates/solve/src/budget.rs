//! Work budgets. They count steps and not time, so a result never depends on the machine.

use crate::{Control, Stopped};

/// Why a probability, count or range could not be given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SolveError {
    /// The run was stopped.
    #[error(transparent)]
    Stopped(#[from] Stopped),
    /// An exact result needs more work than the budget allows.
    #[error("an exact result needs more work than the budget allows")]
    Budget,
    /// A sum does not fit its type.
    #[error("a sum is too large for its type")]
    Overflow,
}

/// A number of steps that grows with the input, so that linear work is never cut short.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub fixed: u64,
    pub per_fact: u64,
}

impl Allowance {
    pub const fn new(fixed: u64, per_fact: u64) -> Self {
        Self { fixed, per_fact }
    }

    pub fn steps(self, facts: usize) -> u64 {
        self.fixed + self.per_fact * facts as u64
    }
}

/// What each method may spend on one component. Tests lower these to reach the fallbacks.
#[derive(Clone, Copy)]
pub(crate) struct Budgets {
    /// Backtracking, before CaDiCaL takes over.
    pub search: Allowance,
    /// Table cells for an elimination that is cheap enough to run without looking further.
    pub cheap_elimination: Allowance,
    /// Table cells for any elimination.
    pub elimination: Allowance,
    /// An exact probability, where sampling can take over.
    pub before_sampling: Allowance,
    /// An exact probability, where nothing can.
    pub without_sampling: Allowance,
    /// A count, whose steps on big integers are slower.
    pub count: Allowance,
    /// Each side of a sum's range.
    pub range: Allowance,
    /// The witnesses of a component from which a lone sum plans only for each of its ends.
    pub giant: usize,
    /// The witnesses that a range of `MAX` tries one by one before it asks CaDiCaL.
    pub candidates: usize,
    /// CaDiCaL's conflicts for each threshold of a range of `MAX`.
    pub conflicts: u64,
}

impl Budgets {
    pub const STANDARD: Self = Self {
        search: Allowance::new(4096, 16),
        cheap_elimination: Allowance::new(1024, 64),
        elimination: Allowance::new(1 << 24, 64),
        before_sampling: Allowance::new(1 << 24, 256),
        without_sampling: Allowance::new(1 << 29, 1024),
        count: Allowance::new(1 << 26, 1024),
        range: Allowance::new(1 << 24, 64),
        giant: 1 << 17,
        candidates: 16,
        conflicts: 100_000,
    };
}

/// The steps left of one budget. Spending them also polls the [`Control`].
pub(crate) struct Work<'a> {
    pub control: &'a Control,
    left: u64,
    largest_copy: u64,
    unpolled: u64,
}

impl<'a> Work<'a> {
    /// How deep expansions on blocks may nest, which bounds the stack whatever the data.
    pub const DEPTH: usize = 100;
    /// The steps charged for each fact of a formula that is indexed and split anew. A step is
    /// about the work of one table cell.
    const STEPS_PER_FACT: u64 = 8;

    /// The budget for a component of this many facts.
    pub fn new(control: &'a Control, allowance: Allowance, facts: usize) -> Self {
        Self {
            control,
            left: allowance.steps(facts),
            largest_copy: allowance.fixed / (8 * Self::STEPS_PER_FACT),
            unpolled: 0,
        }
    }

    /// For work that is linear by construction.
    pub fn unlimited(control: &'a Control) -> Self {
        Self::new(control, Allowance::new(u64::MAX, 0), 0)
    }

    /// Refuses to copy this many facts into every case of a block, if the budget would cover only a
    /// few such cases. Those seldom finish what elimination could not, and cost seconds.
    pub fn may_copy(&self, facts: usize) -> Result<(), SolveError> {
        let small = facts as u64 <= self.largest_copy;
        small.then_some(()).ok_or(SolveError::Budget)
    }

    pub fn left(&self) -> u64 {
        self.left
    }

    #[inline]
    pub fn spend(&mut self, steps: u64) -> Result<(), SolveError> {
        self.left = self.left.checked_sub(steps).ok_or(SolveError::Budget)?;
        Ok(self.poll(steps)?)
    }

    /// Notes steps that are paid for already.
    #[inline]
    pub fn poll(&mut self, steps: u64) -> Result<(), Stopped> {
        self.unpolled += steps;
        if self.unpolled < 1 << 12 {
            return Ok(());
        }
        // A step keeps a few bytes, in a memo or a table.
        self.control.reserve(4 * std::mem::take(&mut self.unpolled))
    }

    /// Pays for a subproblem of this many facts.
    pub fn spend_on(&mut self, facts: usize) -> Result<(), SolveError> {
        self.spend(Self::STEPS_PER_FACT * (facts as u64 + 4))
    }
}
