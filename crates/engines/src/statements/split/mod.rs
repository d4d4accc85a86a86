//! General SQL at the data: a tree is split into what the engine settles and what is in doubt.
//!
//! Each operator becomes a CTE there and a smaller plan here. In every run, its rows are those of the
//! CTE with `is__sure` 1, plus those of the plan. The CTE's other rows stand in for the plan's, so that
//! the next operator can tell which of its keys they may touch. For `c LEFT JOIN o`:
//!
//! ```text
//! c     o                      there           is__sure     here
//! Ada   7  Ada                 Ada  7          0            Ada, Bo  LEFT JOIN  7  Ada
//! Bo    8  Ada  if a           Ada  8          0                                8  Ada  if a
//! Cy    8  Bo   if a'          Bo   8          0                                8  Bo   if a'
//!       9  Cy                  Bo   NULL       0
//!                              Cy   9          1
//! ```
//!
//! So the rows in doubt come back, with the sure rows that meet them, and the settled rows of the root.
//! An operator that the engine cannot be given takes all rows of its inputs back, and so do those
//! above it. All that comes back is `parts` of one statement.

mod aggregate;
mod join;
mod parts;
mod relation;
mod rowwise;
mod window;

use std::collections::BTreeMap;

use arrow::datatypes::DataType;
use eitherway_sql::plan::{Lookup, Plan, Slot, Slots, Tree, slots_of};
use eitherway_sql::{BoundQuery, Error, Expression, Result, with_deep_stack};

use super::options::Options;
use super::script::{Script, Sql, StoredTable};
use super::witnesses::{self, Witnesses};
use crate::Dialect;
pub use parts::Part;
use parts::Sent;
use relation::Relation;

/// A statement, and the tree that finishes its work.
pub struct Split {
    /// Its first column is the number of a part.
    pub sql: Sql,
    /// The leaves of `tree`.
    pub parts: Vec<Part>,
    /// It has the same runs as the query's own tree.
    pub tree: Tree,
}

/// An operator's rows: those of a plan here, and the sure ones there if there are any.
#[derive(Clone)]
struct Halves {
    here: Plan,
    there: Option<Relation>,
}

/// Whether it matters how often a row occurs.
#[derive(Clone, Copy, PartialEq)]
enum Rows {
    Bag,
    Set,
}

struct Splitter<'a> {
    script: Script<'a>,
    query: &'a BoundQuery,
    tree: &'a Tree,
    options: Vec<Options>,
    witnesses: Vec<Witnesses>,
    /// Of the columns of all relations.
    types: BTreeMap<Slot, DataType>,
    shared: BTreeMap<usize, Halves>,
    sent: Vec<Sent>,
}

/// Splits a query's tree. The rows of each option are counted exactly if `weighed`.
pub fn split(
    query: &BoundQuery,
    tree: &Tree,
    tables: &[StoredTable],
    weighed: bool,
    dialect: Dialect,
) -> Result<Split, Error> {
    with_deep_stack(|| {
        let mut script = Script::new(tables, dialect)?;
        let query = &script.redirect(query);
        let (options, witnesses) = witnesses::join(&mut script, query, weighed)?;
        let mut splitter = Splitter {
            script,
            query,
            tree,
            options,
            witnesses,
            types: BTreeMap::new(),
            shared: BTreeMap::new(),
            sent: Vec::new(),
        };
        let mut rest = splitter.root()?;
        for (id, halves) in std::mem::take(&mut splitter.shared) {
            rest.shared[id].0 = halves.here;
        }
        let (sql, parts) = splitter.finish();
        Ok(Split {
            sql,
            parts,
            tree: rest,
        })
    })
}

impl Splitter<'_> {
    /// Answers are sets, so the engine computes their columns, and sends each answer once.
    fn root(&mut self) -> Result<Tree> {
        let wanted = |tree: &Tree| {
            let measures = tree.measures.iter().map(|measure| &measure.value);
            slots_of(tree.columns.iter().chain(measures))
        };
        let mut rest = self.tree.clone();
        let mut root = self.split(&self.tree.root, &wanted(&rest), Rows::Set)?;
        let mut computed = Vec::new();
        for column in &mut rest.columns {
            let is_known = |there: &Relation| there.knows(column) && self.can_print([&*column]);
            if !column.args().is_empty() && root.there.as_ref().is_some_and(is_known) {
                let slot = rest.names.len();
                let own = Expression::input(slot, column.data_type().clone());
                rest.names.push("an output".to_owned());
                computed.push((slot, std::mem::replace(column, own)));
            }
        }
        if !computed.is_empty() {
            root = self
                .extend(&root, &computed, &wanted(&rest))?
                .unwrap_or(root);
        }
        rest.root = self.gather(root, Rows::Set);
        Ok(rest)
    }

    fn split(&mut self, plan: &Plan, wanted: &Slots, rows: Rows) -> Result<Halves> {
        let wanted = &(wanted & &plan.outputs());
        let reads = plan.reads(wanted);
        let needs = |input: usize| match plan {
            Plan::Aggregate { calls, .. } if calls.iter().all(|(_, c)| !c.counts_rows()) => {
                Rows::Set
            }
            Plan::Aggregate { .. } | Plan::Window(..) | Plan::Recursive { .. } => Rows::Bag,
            Plan::Lookup {
                kind: Lookup::Mark { .. },
                ..
            } if input == 1 => Rows::Set,
            _ => rows,
        };
        let inputs = plan.inputs().into_iter().enumerate();
        let inputs = inputs.map(|(at, input)| self.split(input, &reads, needs(at)));
        let inputs = inputs.collect::<Result<Vec<_>>>()?;
        let sent = match plan {
            Plan::Leaf { branch, columns } => Some(self.leaf(*branch, columns, wanted, rows)?),
            Plan::Shared(id, columns) => self.shared(plan, *id, columns, wanted)?,
            _ if inputs.iter().any(|input| input.there.is_none()) => None,
            _ if !self.can_print(plan.expressions()) => None,
            Plan::Extend(_, values) => self.extend(&inputs[0], values, wanted)?,
            Plan::Union(_, columns) => self.union(&inputs, columns, wanted)?,
            Plan::Join { conditions, .. } => self.join_all(&inputs, conditions, wanted, rows)?,
            Plan::Lookup {
                kind, conditions, ..
            } => self.join(*kind, [&inputs[0], &inputs[1]], conditions, wanted, rows)?,
            Plan::Aggregate {
                grouping,
                groups,
                calls,
                ..
            } => self.aggregate(&inputs[0], (*grouping, groups, calls), wanted, needs(0))?,
            Plan::Window(_, window) => self.window(&inputs[0], window, wanted)?,
            Plan::Table(..) | Plan::Recursive { .. } | Plan::Previous(_) => None,
        };
        Ok(sent.unwrap_or_else(|| {
            let mut here = plan.clone();
            for (at, (place, input)) in here.inputs_mut().into_iter().zip(inputs).enumerate() {
                *place = self.gather(input, needs(at));
            }
            Halves { here, there: None }
        }))
    }

    fn can_print<'e>(&self, values: impl IntoIterator<Item = &'e Expression>) -> bool {
        let (dialect, input) = (self.script.dialect, |_| Ok("x".to_owned()));
        values.into_iter().all(|value| {
            parts::can_send(value.data_type()) && dialect.expression(value, &input).is_ok()
        })
    }
}
