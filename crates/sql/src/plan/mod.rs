//! General SQL as a tree of operators, whose leaves are conjunctive queries.
//!
//! ```text
//! SELECT c.city, count(o.id) FROM c LEFT JOIN o ON o.customer = c.id GROUP BY c.city
//!
//! Aggregate  groups: city   calls: count(o.id)
//! └ Lookup   Left, on o.customer = c.id
//!   ├ Leaf   c(id | city)
//!   └ Leaf   o(id | customer)
//! ```
//!
//! Each column has a [`Slot`], a number that means the same throughout the query, and those are the
//! inputs of expressions. So no operator renames or selects: it passes on what is wanted of it.

mod calls;
pub(crate) mod draft;
mod walk;

use std::collections::BTreeSet;
use std::ops::Range;

use crate::Expression;
pub use calls::{By, Call, Construct, Cut, Edge, Frame, Reducer, Window, Windowed};

/// The number of a column.
pub type Slot = usize;

/// Some columns.
pub type Slots = BTreeSet<Slot>;

/// The columns that some expressions read.
pub fn slots_of<'a>(values: impl IntoIterator<Item = &'a Expression>) -> Slots {
    let inputs = values.into_iter().flat_map(Expression::inputs);
    inputs.map(|(slot, _)| slot).collect()
}

/// An operator, with those below it.
#[derive(Clone, Debug)]
pub enum Plan {
    /// One use of a table, by its number, and its columns. A finished tree has none.
    Table(usize, Range<Slot>),
    /// A conjunctive query.
    Leaf {
        /// Its position among the query's branches.
        branch: usize,
        /// The column of each entry of its head.
        columns: Vec<Slot>,
    },
    /// The combinations of one row per input that pass all conditions. With one input that is a
    /// filter, and with none it is one row without columns.
    Join {
        /// In no particular order.
        inputs: Vec<Plan>,
        /// All must be true.
        conditions: Vec<Expression>,
    },
    /// Looks for partners of each row of the first side in the second. Until the tree is finished,
    /// the second may read the columns of the first.
    Lookup {
        /// What is made of them.
        kind: Lookup,
        /// Left and right.
        sides: Box<[Plan; 2]>,
        /// What makes two rows partners.
        conditions: Vec<Expression>,
    },
    /// Adds computed columns.
    Extend(Box<Plan>, Vec<(Slot, Expression)>),
    /// All rows of all members. Each column has a value for each member.
    Union(Vec<Plan>, Vec<(Slot, Vec<Expression>)>),
    /// One row for each group. Without calls it is `DISTINCT`.
    Aggregate {
        /// The rows to group.
        input: Box<Plan>,
        /// In which runs a group has its row.
        grouping: Grouping,
        /// The keys.
        groups: Vec<(Slot, Expression)>,
        /// The aggregates.
        calls: Vec<(Slot, Call)>,
    },
    /// Orders each partition, to number its rows, to look along them or to cut it.
    Window(Box<Plan>, Window),
    /// The rows of one of [`Tree::shared`], with each column here and there.
    Shared(usize, Vec<(Slot, Slot)>),
    /// The rows of the first side, then those that the second makes of the previous ones, and so on.
    Recursive {
        /// The start and the step.
        sides: Box<[Plan; 2]>,
        /// Each column's value on either side.
        columns: Vec<(Slot, Vec<Expression>)>,
        /// Whether a row that has been seen is dropped.
        distinct: bool,
    },
    /// The previous rows of a recursion, with each column here and there.
    Previous(Vec<(Slot, Slot)>),
}

/// What a [`Plan::Lookup`] gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup {
    /// The pairs. In a finished tree this has become a [`Plan::Join`].
    Inner,
    /// The pairs, and the left rows without a partner.
    Left,
    /// The pairs, and the rows of both sides without a partner.
    Full,
    /// The left rows, with a column that says whether each has a partner.
    Mark {
        /// That column.
        slot: Slot,
        /// Whether the rows without a partner are dropped later on.
        required: bool,
    },
}

/// When a group has its row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    /// In the runs that have one of its rows.
    Groups,
    /// Always: there are no keys, and just one group.
    Total,
    /// Always, if some run has one of its rows: these are the values that a subquery is asked about.
    Domain,
}

/// The plan of a query that is more than a union of conjunctive queries.
#[derive(Clone, Debug)]
pub struct Tree {
    /// The rows of the result.
    pub root: Plan,
    /// What is computed once and used in several places, so that all see the same choices; with the
    /// columns that are wanted of it.
    pub shared: Vec<(Plan, Slots)>,
    /// What to call each slot.
    pub names: Vec<String>,
    /// The values that identify an answer, one for each of [`crate::BoundQuery::columns`].
    pub columns: Vec<Expression>,
    /// The values that get a range.
    pub measures: Vec<Measure>,
    /// Whether equal rows of the result are printed once, though their groups differ.
    pub distinct: bool,
}

/// A value of which an answer has a range.
#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    /// Over the columns of the root.
    pub value: Expression,
    /// Whether it counts as 0 in a run that lacks the row, and where it is NULL.
    pub zero: bool,
}

impl Tree {
    /// What it has that a union of conjunctive queries lacks, in words.
    pub(crate) fn constructs(&self) -> String {
        let plans = self.shared.iter().map(|(plan, _)| plan).chain([&self.root]);
        let names = plans
            .flat_map(Plan::operators)
            .filter_map(|plan| match plan {
                Plan::Lookup {
                    kind: Lookup::Mark { .. },
                    ..
                } => Some("EXISTS, IN, EXCEPT or INTERSECT".to_owned()),
                Plan::Lookup { .. } => Some("an outer join".to_owned()),
                Plan::Aggregate { calls, .. } => {
                    calls.first().map(|(_, call)| call.construct.name.clone())
                }
                Plan::Window(_, window) => Some(window.construct.name.clone()),
                Plan::Recursive { .. } => Some("WITH RECURSIVE".to_owned()),
                Plan::Join { inputs, .. } if inputs.is_empty() => {
                    Some("VALUES or a SELECT without FROM".to_owned())
                }
                _ => None,
            });
        match Vec::from_iter(BTreeSet::from_iter(names)).join("; ") {
            none if none.is_empty() => {
                "an ORDER BY of what is not selected, or too many branches".to_owned()
            }
            names => names,
        }
    }
}

impl Plan {
    /// One row without columns.
    pub(crate) fn unit() -> Self {
        Self::join(Vec::new(), Vec::new())
    }

    pub(crate) fn join(mut inputs: Vec<Plan>, conditions: Vec<Expression>) -> Self {
        match (&inputs[..], &conditions[..]) {
            ([_], []) => inputs.remove(0),
            _ => Self::Join { inputs, conditions },
        }
    }

    pub(crate) fn filter(self, conditions: Vec<Expression>) -> Self {
        Self::join(vec![self], conditions)
    }

    pub(crate) fn lookup(self, kind: Lookup, right: Plan, conditions: Vec<Expression>) -> Self {
        Self::Lookup {
            kind,
            sides: Box::new([self, right]),
            conditions,
        }
    }

    pub(crate) fn extend(self, values: Vec<(Slot, Expression)>) -> Self {
        match values.is_empty() {
            true => self,
            false => Self::Extend(Box::new(self), values),
        }
    }

    pub(crate) fn aggregate(
        self,
        grouping: Grouping,
        groups: Vec<(Slot, Expression)>,
        calls: Vec<(Slot, Call)>,
    ) -> Self {
        Self::Aggregate {
            input: Box::new(self),
            grouping,
            groups,
            calls,
        }
    }

    pub(crate) fn window(self, window: Window) -> Self {
        Self::Window(Box::new(self), window)
    }
}
