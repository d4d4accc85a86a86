//! From a syntax tree to operators over named and typed columns.
//!
//! A `SELECT` is bound clause by clause (`select`): `from` gives a plan and the names in it, and each
//! expression becomes a typed tree (`value`). An aggregate, a window function or a subquery in one
//! becomes a new column, and what computes it waits in the [`Level`] until its turn comes. The select
//! list itself needs no operator: whoever uses the query takes its expressions.

mod aggregates;
mod field;
mod from;
mod grouping;
pub(crate) mod literal;
mod operators;
mod order;
mod outermost;
mod relation;
mod rule;
mod scope;
mod select;
mod series;
mod sets;
mod subquery;
mod value;
mod windows;

use std::collections::HashMap;

use sqlparser::ast::NamedWindowDefinition;
use sqlparser::tokenizer::Span;

pub(crate) use outermost::sql;
pub(crate) use rule::{implied_tables, rule};

use crate::dialect::{self, Dialect};
use crate::error::Result;
use crate::plan::draft::Draft;
use crate::plan::{By, Call, Construct, Lookup, Plan, Slot, Window, slots_of};
use crate::scalar::{Expression, types};
use crate::{Manner, TableInfo};
use scope::Column;

struct Binder<'a> {
    draft: Draft<'a>,
    manner: &'a Manner,
    level: Level,
    /// The columns that are measures, each with the groups that it belongs to.
    measures: HashMap<Slot, Vec<Expression>>,
    /// The CTEs that are computed once, by the place of their name.
    ctes: HashMap<Span, relation::Cte>,
    /// How many queries are being bound, each within the one before.
    depth: usize,
}

/// What the expressions of one `SELECT` have asked for, and is not yet in its plan.
#[derive(Default)]
struct Level {
    lookups: Vec<Attached>,
    /// The subqueries within the arguments of `calls`.
    inner_lookups: Vec<Attached>,
    calls: Vec<(Slot, Call)>,
    /// Those that were written as `COUNT` or `SUM`.
    totals: Vec<Slot>,
    /// The calls of `GROUPING`.
    groupings: Vec<(Slot, Vec<Expression>)>,
    windows: Vec<Window>,
    named_windows: Vec<NamedWindowDefinition>,
}

/// A subquery, as a lookup that still lacks its left side.
type Attached = (Lookup, Plan, Vec<Expression>);

fn attach(plan: Plan, lookups: impl IntoIterator<Item = Attached>) -> Plan {
    let lookups = lookups.into_iter();
    lookups.fold(plan, |left, (kind, right, conditions)| {
        left.lookup(kind, right, conditions)
    })
}

/// The rows of a query, and its columns in terms of them.
struct Relation {
    plan: Plan,
    columns: Vec<Column>,
    order: Vec<Sorted>,
    /// Whether equal rows are still to be merged.
    distinct: bool,
    /// Whether it has one row in every run.
    single: bool,
    /// The columns that are a `COUNT` or a `SUM` of its own `SELECT`.
    totals: Vec<Slot>,
}

impl Relation {
    fn new(plan: Plan, columns: Vec<Column>) -> Self {
        Self {
            plan,
            columns,
            order: Vec::new(),
            distinct: false,
            single: false,
            totals: Vec::new(),
        }
    }
}

/// An entry of `ORDER BY`.
struct Sorted {
    by: By,
    /// The name of a column that is added to the result, if that is meant and not `by.value`.
    added: Option<String>,
}

fn construct(name: impl Into<String>, span: Span) -> Construct {
    Construct {
        name: name.into(),
        position: (span.start.line, span.start.column),
    }
}

impl<'a> Binder<'a> {
    fn new(tables: &'a [TableInfo], manner: &'a Manner) -> Self {
        Self {
            draft: Draft::new(tables),
            manner,
            level: Level::default(),
            measures: HashMap::new(),
            ctes: HashMap::new(),
            depth: 0,
        }
    }

    fn dialect(&self) -> &'static dyn Dialect {
        dialect::of(self.manner.written_for)
    }

    /// A new use of a table, and its columns.
    fn reference(
        &mut self,
        table: usize,
        alias: &str,
        qualified: bool,
    ) -> Result<(Plan, Vec<Column>)> {
        let plan = self.draft.reference(table, alias, qualified)?;
        let own = self.draft.tables[table].own_columns().len();
        let columns = plan.outputs().into_iter().take(own).map(|slot| {
            let value = self.draft.value(slot);
            let is_text = types::is_text(value.data_type());
            Column::new(
                &self.draft.slots[slot].name,
                if is_text {
                    value.coerce(&types::TEXT)
                } else {
                    value
                },
            )
        });
        Ok((plan, columns.collect()))
    }

    /// If a value is a measure, the groups of the aggregates that it is computed from.
    fn groups_of<'v>(
        &self,
        values: impl IntoIterator<Item = &'v Expression>,
    ) -> Option<Vec<Expression>> {
        let slots = slots_of(values.into_iter().filter(|_| !self.measures.is_empty()));
        let mut found = slots
            .iter()
            .filter_map(|slot| self.measures.get(slot))
            .peekable();
        found.peek()?;
        let mut groups = Vec::new();
        for group in found.flatten() {
            if !groups.contains(group) {
                groups.push(group.clone());
            }
        }
        Some(groups)
    }

    fn is_measure(&self, value: &Expression) -> bool {
        self.groups_of([value]).is_some()
    }
}
