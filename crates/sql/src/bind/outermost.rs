//! The outermost query: which outputs identify an answer, which get a range, and what its `ORDER BY`
//! and `LIMIT` apply to.

use sqlparser::ast::Query;

use super::scope::Env;
use super::{Binder, Relation, Sorted, order};
use crate::error::Result;
use crate::lower::{self, Asked, Wanted};
use crate::names::Names;
use crate::plan::{Grouping, Measure, Plan, Reducer, Slot, Tree, slots_of};
use crate::syntax::refuse::select_keyword;
use crate::{
    BoundQuery, Expression, Function, Manner, Order, Output, Selected, SortKey, TableInfo,
};

pub(crate) fn sql(query: &Query, tables: &[TableInfo], manner: &Manner) -> Result<BoundQuery> {
    let mut binder = Binder::new(tables, manner);
    let mut relation = binder.query(query, true, &Env::default())?;
    let mut cut = order::cut(query, manner)?;

    if let Some(own) = cut.take_if(|(cut, _)| binder.is_ranked(&relation, cut.with_ties)) {
        // Rows that differ in a measure alone are merged by its value, which makes it a key.
        let groups = binder.groups_of(relation.columns.iter().map(|column| &column.value));
        let selected =
            |group: &Expression| relation.columns.iter().any(|column| column.value == *group);
        relation.distinct &=
            !groups.is_some_and(|groups| !groups.is_empty() && groups.iter().all(selected));
        relation = order::pick(binder.merged(relation), own);
    }
    let bound = match binder.conjunctive(&relation).transpose() {
        Some(bound) => bound,
        None => binder.general(relation),
    };
    let (offset, end) = cut.map_or((0, usize::MAX), |(cut, _)| (cut.skip, cut.end));
    let limit = (end != usize::MAX).then(|| end - offset);
    Ok(BoundQuery {
        limit,
        offset,
        ..bound.map_err(|error| error.at(select_keyword(&query.body)))?
    })
}

fn sorted(
    order: &[Sorted],
    mut find: impl FnMut(&Expression) -> Option<Selected>,
) -> Option<Vec<Order>> {
    let keys = order.iter().map(|Sorted { by, added }| {
        let key = match added {
            Some(name) => SortKey::Added(name.clone()),
            None => SortKey::Selected(find(&by.value)?),
        };
        Some(Order {
            by: key,
            descending: by.descending,
            nulls_first: by.nulls_first,
        })
    });
    keys.collect()
}

fn position<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter()
        .position(|other| *other == item)
        .unwrap_or_else(|| {
            list.push(item);
            list.len() - 1
        })
}

impl Binder<'_> {
    /// Whether the cut is part of the query. It is if it can mean nothing else.
    fn is_ranked(&self, relation: &Relation, with_ties: bool) -> bool {
        let selected = relation.columns.iter().map(|column| column.value.clone());
        let mut known: Vec<_> = selected.collect();
        if !self.manner.no_ranges {
            known.extend(self.groups_of(&known).unwrap_or_default());
        }
        let hidden = relation
            .order
            .iter()
            .any(|key| !known.contains(&key.by.value));
        relation.order.iter().all(|key| key.added.is_none())
            && (self.manner.ranked || hidden || with_ties)
    }

    /// The query as a union of conjunctive queries that may end in plain aggregates, if it is one.
    fn conjunctive(&mut self, relation: &Relation) -> Result<Option<BoundQuery>> {
        if self.manner.as_tree {
            return Ok(None);
        }
        let (mut wanted, mut plan) = (Wanted::default(), &relation.plan);
        let (mut keys, mut aggregates) = (&[][..], &[][..]);
        if let Plan::Aggregate {
            input,
            grouping,
            groups,
            calls,
        } = plan
            && !calls.is_empty()
        {
            let is_plain = |column: &super::Column| !self.is_measure(&column.value);
            let selected = |(slot, _): &(Slot, Expression)| {
                relation
                    .columns
                    .iter()
                    .any(|c| c.value.as_input() == Some(*slot))
            };
            if self.manner.no_ranges
                || relation.columns.iter().all(is_plain)
                || *grouping == Grouping::Total && relation.columns.iter().any(is_plain)
                || relation.distinct && !groups.iter().all(selected)
            {
                return Ok(None);
            }
            (plan, keys, aggregates) = (input, groups, calls);
            wanted.head = groups.iter().map(|(_, value)| value.clone()).collect();
        }
        let asked = |value: &Expression| {
            let slots = slots_of([value]);
            let Some((slot, call)) = aggregates.iter().find(|(slot, _)| slots.contains(slot))
            else {
                return Some(Asked::Plain(lower::written_out(value, keys)));
            };
            let function = match (&call.reducer, relation.totals.contains(slot)) {
                _ if value.as_input() != Some(*slot) || call.distinct || call.filter.is_some() => {
                    return None;
                }
                (Reducer::Count, true) => Function::Count,
                (Reducer::Sum, true) => Function::Sum,
                (Reducer::Min, _) => Function::Min,
                (Reducer::Max, _) => Function::Max,
                _ => return None,
            };
            let counts_rows =
                function == Function::Count && call.argument == Expression::literal(true);
            Some(Asked::Aggregate(
                function,
                (!counts_rows).then(|| call.argument.clone()),
            ))
        };
        let items = relation
            .columns
            .iter()
            .map(|column| Some((&*column.name, asked(&column.value)?)));
        let Some(items) = items.collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let outputs = wanted.select(items);
        let Some(order_by) = sorted(&relation.order, |value| wanted.find(&asked(value)?)) else {
            return Ok(None);
        };
        let bound = lower::conjunctive(&mut self.draft, plan, &wanted, outputs)?;
        Ok(bound.map(|bound| BoundQuery { order_by, ..bound }))
    }

    pub(super) fn general(&mut self, relation: Relation) -> Result<BoundQuery> {
        let values = || relation.columns.iter().map(|column| &column.value);
        let has_range = |value: &Expression| !self.manner.no_ranges && self.is_measure(value);
        let (mut columns, mut measures, mut names) = (Vec::new(), Vec::new(), Names::default());
        let outputs = relation.columns.iter().map(|column| {
            let (value, zero) = (
                column.value.clone(),
                column
                    .value
                    .as_input()
                    .is_some_and(|slot| relation.totals.contains(&slot)),
            );
            let value = match has_range(&value) {
                true => Selected::Aggregate(position(&mut measures, Measure { value, zero })),
                false => Selected::Column(position(&mut columns, value)),
            };
            Output {
                name: names.claim(&column.name),
                value,
            }
        });
        let outputs = outputs.collect();
        for group in self
            .groups_of(values().filter(|value| has_range(value)))
            .unwrap_or_default()
        {
            position(&mut columns, group);
        }
        // What is not selected sorts an answer by its least value, which is the low end of a range.
        let order_by = sorted(&relation.order, |value| {
            let column = columns
                .iter()
                .position(|column| column == value)
                .map(Selected::Column);
            let measure = measures.iter().position(|measure| measure.value == *value);
            let mut hidden = || {
                position(
                    &mut measures,
                    Measure {
                        value: value.clone(),
                        zero: false,
                    },
                )
            };
            Some(column.unwrap_or_else(|| Selected::Aggregate(measure.unwrap_or_else(&mut hidden))))
        });
        let mut tree = Tree {
            root: relation.plan,
            shared: Vec::new(),
            names: Vec::new(),
            columns,
            measures,
            distinct: relation.distinct,
        };
        Ok(BoundQuery {
            tables: self.draft.tables.to_vec(),
            branches: lower::general(&mut self.draft, &mut tree)?,
            columns: tree
                .columns
                .iter()
                .map(|value| value.data_type().clone())
                .collect(),
            outputs,
            order_by: order_by.unwrap_or_default(),
            tree: Some(tree.into()),
            ..BoundQuery::default()
        })
    }
}
