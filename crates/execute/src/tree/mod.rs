//! Runs a tree of operators over rows that each carry a condition.
//!
//! With `id` as the key of `o`:
//!
//! ```text
//! c         o                           c LEFT JOIN o     if         count(o.id) by c
//! Ada       7  Ada                      Ada  7            always     Ada  1 or 2
//! Bo        8  Ada  if a                Ada  8            a          Bo   0 or 1
//!           8  Bo   if a'               Bo   8            a'
//!                                       Bo   NULL         a
//! ```
//!
//! A condition is a node of one circuit, and a value that differs between runs is a `cell`. Most rows
//! have neither, and go through plain vectorised code; the cost of doubt follows the rows in doubt.
//! Each operator has a file. `answers` decides the conditions of the root, and `range` bounds its cells.

mod aggregate;
mod answers;
mod arithmetic;
mod cell;
mod choose;
mod evaluate;
mod fraction;
mod frames;
mod join;
mod order;
mod pairs;
mod pick;
mod range;
mod reasons;
mod recursion;
mod reduce;
mod rows;
mod sensitivity;
mod ties;
mod total;
mod value;
mod window;

use std::collections::HashMap;
use std::rc::Rc;

use eitherway_kernel::{Column, Ids, Origin};
use eitherway_solve::{Blocks, Circuit, FactId, Node};
use eitherway_sql::plan::{Plan, Slot, Slots, Tree};
use eitherway_sql::{Expression, Scalar};

use crate::findings::Block;
use crate::{Call, Error};
use cell::Cell;
pub(crate) use order::RowOrder;
use rows::{Rows, Values};
pub(crate) use sensitivity::Sensitivity;
use ties::Tie;

/// The conjunctive queries at the bottom of a tree, all of whose facts are of the same blocks.
pub(crate) trait Leaves: Send {
    /// The conflicts, as far as the leaves can tell their rows apart.
    fn blocks(&self) -> &Blocks;

    /// The rows of the block of each of these options, with one of its own to keep.
    fn conflicts(&mut self, options: &[FactId], call: &Call) -> Result<Vec<Block>, Error>;

    /// For each option, the rows that it stands for. An engine knows only after [`Self::conflicts`].
    fn origins(&self) -> &[Origin];

    /// The matches of one branch. Each hint is a position in its head and some values: a match that
    /// has another value there may be left out.
    fn rows(
        &mut self,
        branch: usize,
        hints: &[(usize, &Column)],
        call: &Call,
    ) -> Result<Matches, Error>;
}

/// The matches of a conjunctive query.
pub(crate) struct Matches {
    /// One for each entry of its head.
    pub columns: Vec<Column>,
    /// One column or more: 0 for a row free of conflicts, and else its fact plus 1.
    pub facts: Vec<Ids>,
}

/// Some columns, each with the values that a later join can use. Other rows may be left out.
type Hints = Vec<(Slot, Column)>;

/// The hints on columns that an operator passes on as they are, for those that they come from.
fn passed_down<'a>(hints: &Hints, columns: impl Iterator<Item = (Slot, &'a Expression)>) -> Hints {
    let plain = columns.filter_map(|(slot, value)| Some((slot, value.as_input()?)));
    let own = |(slot, source)| {
        hints
            .iter()
            .filter(move |hint| hint.0 == slot)
            .map(move |hint| (source, hint.1.clone()))
    };
    plain.flat_map(own).collect()
}

/// Runs `work` on a stack that holds the deepest tree and the deepest search.
pub(crate) fn on_deep_stack<T: Send>(
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    eitherway_sql::with_deep_stack(|| Ok(work()))?
}

/// One tree while it runs.
pub(crate) struct Executor<'a> {
    tree: &'a Tree,
    leaves: &'a mut dyn Leaves,
    call: &'a Call<'a>,
    pub circuit: Circuit,
    /// The choices that SQL has left open. Their blocks come after those of the conflicts.
    pub ties: Vec<Tie>,
    /// Cell `n` is at `n - 1`.
    cells: Vec<Rc<Cell>>,
    scalars: HashMap<Expression, Scalar>,
    shared: HashMap<usize, Rows>,
    recursion: recursion::State,
    refining: range::Refining,
}

impl<'a> Executor<'a> {
    pub fn new(tree: &'a Tree, leaves: &'a mut dyn Leaves, call: &'a Call<'a>) -> Self {
        Self {
            circuit: Circuit::new(leaves.blocks().clone(), call.options.effort, &call.control),
            tree,
            leaves,
            call,
            ties: Vec::new(),
            cells: Vec::new(),
            scalars: HashMap::new(),
            shared: HashMap::new(),
            recursion: Default::default(),
            refining: Default::default(),
        }
    }

    /// The rows of a plan, with those of the `wanted` columns that it has.
    fn run(&mut self, plan: &'a Plan, wanted: &Slots, hints: &Hints) -> Result<Rows, Error> {
        self.call.control.check()?;
        let wanted = &(wanted & &plan.outputs());
        let reads = &plan.reads(wanted);
        let rows = match plan {
            Plan::Table(..) => unreachable!("a finished tree has leaves in place of tables"),
            Plan::Leaf { branch, columns } => self.leaf(*branch, columns, hints)?,
            Plan::Join { inputs, conditions } => self.join(inputs, conditions, wanted, hints)?,
            Plan::Lookup {
                kind,
                sides,
                conditions,
            } => self.lookup(*kind, sides, conditions, wanted, hints)?,
            Plan::Extend(input, values) => {
                let mut rows = self.run(input, reads, hints)?;
                for (slot, value) in values {
                    let values = self.evaluate(value, &rows)?;
                    rows.columns.insert(*slot, values);
                }
                rows
            }
            Plan::Union(members, columns) => {
                let member = |(index, member)| self.member(member, (columns, index), hints);
                Rows::concat(
                    members
                        .iter()
                        .enumerate()
                        .map(member)
                        .collect::<Result<_, _>>()?,
                )
            }
            Plan::Aggregate {
                input,
                grouping,
                groups,
                calls,
            } => {
                let hints = passed_down(hints, groups.iter().map(|(slot, value)| (*slot, value)));
                let rows = self.run(input, reads, &hints)?;
                self.aggregate(rows, *grouping, groups, calls)?
            }
            Plan::Window(input, window) => {
                let rows = self.run(input, reads, &Hints::new())?;
                self.window(rows, window, wanted)?
            }
            Plan::Shared(id, columns) => self.shared(*id)?.renamed(columns),
            Plan::Recursive {
                sides,
                columns,
                distinct,
            } => self.recursive(sides, columns, *distinct)?,
            Plan::Previous(columns) => self.previous(columns),
        };
        Ok(rows.only(wanted))
    }

    fn leaf(&mut self, branch: usize, slots: &[Slot], hints: &Hints) -> Result<Rows, Error> {
        let own = hints
            .iter()
            .filter_map(|(slot, values)| Some((slots.iter().position(|s| s == slot)?, values)));
        let Matches { columns, facts } =
            self.leaves.rows(branch, &Vec::from_iter(own), self.call)?;
        let mut conditions = vec![Node::ALWAYS; facts[0].len()];
        for facts in &facts {
            for (condition, &fact) in conditions
                .iter_mut()
                .zip(facts.iter())
                .filter(|(_, fact)| **fact > 0)
            {
                let option = self.circuit.takes(FactId(fact - 1));
                *condition = self.circuit.and(*condition, option);
            }
        }
        let columns = slots
            .iter()
            .copied()
            .zip(columns.into_iter().map(Values::from));
        Rows {
            conditions: conditions.into(),
            columns: columns.collect(),
        }
        .without_impossible()
    }

    /// The rows of one member of a union, in the union's columns.
    fn member(
        &mut self,
        plan: &'a Plan,
        (columns, index): (&[(Slot, Vec<Expression>)], usize),
        hints: &Hints,
    ) -> Result<Rows, Error> {
        let own = || columns.iter().map(|(slot, values)| (*slot, &values[index]));
        let reads = eitherway_sql::plan::slots_of(own().map(|(_, value)| value));
        let rows = self.run(plan, &reads, &passed_down(hints, own()))?;
        let columns = own().map(|(slot, value)| Ok((slot, self.evaluate(value, &rows)?)));
        Ok(Rows {
            columns: columns.collect::<Result<_, Error>>()?,
            conditions: rows.conditions,
        })
    }
}
