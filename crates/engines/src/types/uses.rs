//! What a query does with the values of foreign columns.

use std::collections::{BTreeMap, BTreeSet};

use datafusion_common::ScalarValue;
use datafusion_expr::Operator;
use eitherway_sql::plan::{Call, Plan, Reducer, Tree, Windowed};
use eitherway_sql::types::is_text;
use eitherway_sql::{BoundQuery, Branch, Expression, Op, Selected, SortKey, TableInfo};

use super::reading::{FOREIGN, foreign_input};
use crate::Rank;

/// A table's position, and that of one of its columns.
pub(super) type Column = (usize, usize);

/// The foreign columns and the literals that a value may come from.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Origins {
    pub columns: BTreeSet<Column>,
    pub literals: BTreeSet<String>,
}

/// What values are needed for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    /// Equal ones are merged: they are a key, a group or an answer.
    Grouped,
    /// By `=` or its kin.
    Equated,
    /// By `<` or its kin, between the columns of one row and literals. The engine does that.
    Bounded,
    /// Any other use of their order.
    Ordered,
}

/// Each use, with all the values that meet in it.
#[derive(Default)]
pub(super) struct Uses {
    pub all: BTreeSet<(Use, Origins)>,
    /// The literals that meet no foreign value.
    pub plain_literals: BTreeSet<String>,
    /// Whether a literal of bytes has what an engine would take for an escape.
    pub has_escaped_bytes: bool,
}

impl FromIterator<Origins> for Origins {
    fn from_iter<I: IntoIterator<Item = Origins>>(parts: I) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.columns.extend(part.columns);
            all.literals.extend(part.literals);
        }
        all
    }
}

/// The origins of the inputs of some expressions.
type Inputs = BTreeMap<usize, Origins>;

fn foreign_columns(index: usize, table: &TableInfo) -> Inputs {
    let fields = table.schema.fields().iter().enumerate();
    let foreign = fields.filter(|(_, field)| *field.data_type() == FOREIGN);
    let origins = |column| Origins {
        columns: [(index, column)].into(),
        ..Origins::default()
    };
    foreign.map(|(at, _)| (at, origins(at))).collect()
}

impl Uses {
    pub fn of(query: &BoundQuery) -> Self {
        let mut slots = Inputs::new();
        loop {
            let (mut uses, known) = (Self::default(), slots.clone());
            let columns = match &query.tree {
                Some(tree) => uses.tree(query, tree, &mut slots),
                None => uses.union(query),
            };
            for order in &query.order_by {
                if let SortKey::Selected(Selected::Column(column)) = order.by {
                    uses.note(Use::Ordered, &columns[column]);
                }
            }
            columns.iter().for_each(|c| uses.note(Use::Grouped, c));
            // A recursion reads columns before they are defined.
            if slots == known {
                return uses;
            }
        }
    }

    /// Those of a preference over a table, which is taken to be the first.
    pub fn of_ranks(table: &TableInfo, ranks: &[Rank]) -> Self {
        let (mut uses, columns) = (Self::default(), foreign_columns(0, table));
        for rank in ranks {
            uses.apply(Use::Ordered, rank.value.expression(), &columns);
        }
        uses
    }

    /// Visits a query without a tree, and returns the origins of its columns.
    fn union(&mut self, query: &BoundQuery) -> Vec<Origins> {
        let branches = query.branches.iter().map(|b| self.branch(query, b));
        let branches: Vec<_> = branches.collect();
        let mut across = |value: &dyn Fn(&Branch) -> Option<&Expression>| -> Origins {
            let pairs = query.branches.iter().zip(&branches);
            let values = pairs.filter_map(|(branch, vars)| Some((value(branch)?, vars)));
            values
                .map(|(value, vars)| self.output(value, vars))
                .collect()
        };
        let columns = 0..query.columns.len();
        let columns: Vec<_> = columns
            .map(|c| across(&|b| Some(b.head[c].expression())))
            .collect();
        let mut extremes = Vec::new();
        for (index, aggregate) in query.aggregates.iter().enumerate() {
            let argument = across(&|b| Some(b.arguments[index].as_ref()?.expression()));
            extremes.extend((!aggregate.function.is_additive()).then_some(argument));
        }
        extremes.iter().for_each(|e| self.note(Use::Ordered, e));
        columns
    }

    /// As [`Self::union`], for a query with a tree.
    fn tree(&mut self, query: &BoundQuery, tree: &Tree, slots: &mut Inputs) -> Vec<Origins> {
        let plans = tree.shared.iter().map(|(plan, _)| plan).chain([&tree.root]);
        for plan in plans.flat_map(|plan| plan.operators().into_iter().rev()) {
            for (slot, origins) in self.operator(query, plan, slots) {
                let earlier = slots.remove(&slot).unwrap_or_default();
                slots.insert(slot, [earlier, origins].into_iter().collect());
            }
        }
        for measure in &tree.measures {
            self.apply(Use::Ordered, &measure.value, slots);
        }
        tree.columns.iter().map(|c| self.output(c, slots)).collect()
    }

    /// Visits one operator, and returns the origins of the columns that it adds.
    fn operator(
        &mut self,
        query: &BoundQuery,
        plan: &Plan,
        slots: &Inputs,
    ) -> Vec<(usize, Origins)> {
        let mut added = Vec::new();
        let copy = |&(slot, own): &(usize, usize)| Some((slot, slots.get(&own)?.clone()));
        match plan {
            Plan::Table(..) => {}
            Plan::Leaf { branch, columns } => {
                let branch = &query.branches[*branch];
                let variables = self.branch(query, branch);
                let head = branch
                    .head
                    .iter()
                    .map(|v| self.output(v.expression(), &variables));
                added.extend(columns.iter().copied().zip(head));
            }
            Plan::Join { conditions, .. } | Plan::Lookup { conditions, .. } => {
                conditions
                    .iter()
                    .for_each(|c| drop(self.visit(c, slots, Use::Ordered)));
            }
            Plan::Extend(_, values) => {
                added.extend(
                    values
                        .iter()
                        .map(|(slot, v)| (*slot, self.visit(v, slots, Use::Ordered))),
                );
            }
            Plan::Union(_, columns) | Plan::Recursive { columns, .. } => {
                for (slot, values) in columns {
                    let members = values.iter().map(|v| self.visit(v, slots, Use::Ordered));
                    let origins = members.collect();
                    self.note(Use::Grouped, &origins);
                    added.push((*slot, origins));
                }
            }
            Plan::Aggregate { groups, calls, .. } => {
                added.extend(
                    groups
                        .iter()
                        .map(|(slot, v)| (*slot, self.apply(Use::Grouped, v, slots))),
                );
                added.extend(
                    calls
                        .iter()
                        .map(|(slot, call)| (*slot, self.call(call, slots))),
                );
            }
            Plan::Window(_, window) => {
                window
                    .partition
                    .iter()
                    .for_each(|v| drop(self.apply(Use::Grouped, v, slots)));
                window
                    .order
                    .iter()
                    .for_each(|by| drop(self.apply(Use::Ordered, &by.value, slots)));
                for (slot, function) in &window.functions {
                    if let Windowed::Over(call, _) = function {
                        added.push((*slot, self.call(call, slots)));
                    }
                }
            }
            Plan::Shared(_, columns) | Plan::Previous(columns) => {
                added.extend(columns.iter().filter_map(copy))
            }
        }
        added
    }

    fn call(&mut self, call: &Call, slots: &Inputs) -> Origins {
        call.filter
            .iter()
            .for_each(|f| drop(self.visit(f, slots, Use::Ordered)));
        call.order
            .iter()
            .for_each(|by| drop(self.apply(Use::Ordered, &by.value, slots)));
        let kind = match call.reducer {
            Reducer::Min | Reducer::Max | Reducer::Quantile { .. } => Use::Ordered,
            _ => Use::Grouped,
        };
        let origins = self.apply(kind, &call.argument, slots);
        if is_text(&call.data_type) {
            origins
        } else {
            Origins::default()
        }
    }

    /// Visits a value, and notes this use of it.
    fn apply(&mut self, kind: Use, value: &Expression, inputs: &Inputs) -> Origins {
        let origins = self.visit(value, inputs, Use::Ordered);
        self.note(kind, &origins);
        origins
    }

    fn note(&mut self, kind: Use, origins: &Origins) {
        match origins.columns.is_empty() {
            true => self.plain_literals.extend(origins.literals.clone()),
            false => drop(self.all.insert((kind, origins.clone()))),
        }
    }

    /// Visits the conditions of a branch, and returns the origins of its variables.
    fn branch(&mut self, query: &BoundQuery, branch: &Branch) -> Inputs {
        let mut terms: BTreeMap<usize, Vec<Origins>> = BTreeMap::new();
        for atom in &branch.atoms {
            let columns = foreign_columns(atom.table, &query.tables[atom.table]);
            if let Some(filter) = &atom.filter {
                self.visit(filter.expression(), &columns, Use::Bounded);
            }
            for (var, term) in &atom.terms {
                let origins = self.visit(term.expression(), &columns, Use::Bounded);
                terms.entry(var.0).or_default().push(origins);
            }
        }
        let mut variables = Inputs::new();
        for (var, terms) in terms {
            let is_join = terms.len() > 1;
            let origins = terms.into_iter().collect();
            if is_join {
                self.note(Use::Equated, &origins);
            }
            variables.insert(var, origins);
        }
        if let Some(residual) = &branch.residual {
            self.visit(residual.expression(), &variables, Use::Ordered);
        }
        variables
    }

    /// The binder selects the literal in place of a column that equals it, which is no use of it.
    fn output(&mut self, value: &Expression, inputs: &Inputs) -> Origins {
        match value.as_literal() {
            Some(_) => Origins::default(),
            None => self.visit(value, inputs, Use::Ordered),
        }
    }

    /// Notes the uses within an expression, and returns the origins of its value. `comparison` is
    /// what `<` counts as between inputs and literals.
    fn visit(&mut self, value: &Expression, inputs: &Inputs, comparison: Use) -> Origins {
        use Operator::*;
        if let Some(input) = value.as_input() {
            return inputs.get(&input).cloned().unwrap_or_default();
        }
        if let Some(ScalarValue::BinaryView(Some(bytes))) = value.as_literal() {
            let is_escape = |pair: &[u8]| matches!(pair, [b'\\', b'x' | b'\\' | b'0'..=b'3']);
            self.has_escaped_bytes |= bytes.is_ascii() && bytes.windows(2).any(is_escape);
        }
        let args = value.args().iter();
        let mut origins: Origins = args
            .map(|arg| self.visit(arg, inputs, comparison))
            .collect();
        origins.literals.extend(value.as_text().map(str::to_owned));
        let is_bare = |arg: &Expression| arg.as_literal().is_some() || foreign_input(arg).is_some();
        let (kind, passes_on) = match value.op() {
            Op::Literal(_) | Op::Coerce | Op::Restore | Op::Case | Op::Coalesce | Op::Guarded => {
                (None, true)
            }
            Op::In | Op::Binary(Eq | NotEq | IsDistinctFrom | IsNotDistinctFrom) => {
                (Some(Use::Equated), false)
            }
            Op::Binary(Lt | LtEq | Gt | GtEq) => match value.args().iter().all(is_bare) {
                true => (Some(comparison), false),
                false => (Some(Use::Ordered), false),
            },
            Op::Function(f) if f.name() == "nullif" => (Some(Use::Equated), true),
            Op::Function(f) if ["greatest", "least"].contains(&f.name()) => {
                (Some(Use::Ordered), true)
            }
            _ => (None, false),
        };
        match kind {
            Some(kind) => self.note(kind, &origins),
            None if !passes_on => self.plain_literals.append(&mut origins.literals),
            None => {}
        }
        match passes_on && is_text(value.data_type()) {
            true => origins,
            false => Origins::default(),
        }
    }
}
