//! `GROUP BY`, grouping sets and `DISTINCT`: puts the aggregate into the plan, and makes the
//! expressions after it read its columns.

use std::collections::HashMap;

use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;
use sqlparser::ast::{Expr, GroupByExpr, GroupByWithModifier, Select, Spanned};
use sqlparser::tokenizer::Span;

use super::aggregates::call_of;
use super::scope::{Column, Env};
use super::sets::same;
use super::{Binder, Relation, attach, construct, order};
use crate::error::{Error, Result};
use crate::plan::{By, Call, Cut, Grouping, Lookup, Plan, Reducer, Slot, Slots, Window, slots_of};
use crate::{Expression, WrittenFor, limits};

/// Grouping sets. A plain `GROUP BY` has one.
type Sets = Vec<Vec<Expression>>;

/// The columns that hold the values of groups.
#[derive(Default)]
struct Keys {
    groups: Vec<(Slot, Expression)>,
    columns: HashMap<Expression, Expression>,
}

impl Keys {
    /// The value in terms of the groups, as far as it can be.
    fn over(&self, value: &Expression) -> Expression {
        let parts = || value.with_args(value.args().iter().map(|arg| self.over(arg)).collect());
        self.columns.get(value).cloned().unwrap_or_else(parts)
    }
}

fn rollup(parts: &[Vec<Expression>]) -> Sets {
    (0..=parts.len())
        .rev()
        .map(|length| parts[..length].concat())
        .collect()
}

fn cube(parts: &[Vec<Expression>]) -> Result<Sets> {
    parts.iter().try_fold(vec![Vec::new()], |sets, part| {
        product(&sets, &[part.clone(), Vec::new()])
    })
}

fn product(a: &[Vec<Expression>], b: &[Vec<Expression>]) -> Result<Sets> {
    if a.len() * b.len() > limits::BRANCHES {
        return Err(limits::exceeded(limits::BRANCHES, "grouping sets"));
    }
    Ok(a.iter()
        .flat_map(|a| b.iter().map(move |b| [&a[..], b].concat()))
        .collect())
}

impl Binder<'_> {
    /// The grouping sets, if there is a `GROUP BY`.
    pub fn group_by(
        &mut self,
        select: &Select,
        items: &[Column],
        env: &Env,
    ) -> Result<Option<Sets>> {
        let (GroupByExpr::All(modifiers) | GroupByExpr::Expressions(_, modifiers)) =
            &select.group_by;
        let mut sets = vec![Vec::new()];
        match &select.group_by {
            GroupByExpr::All(_) => {
                let values = items.iter().map(|item| &item.value);
                sets[0].extend(
                    values
                        .filter(|&v| self.check_plain([v], "", Span::empty()).is_ok())
                        .cloned(),
                );
            }
            GroupByExpr::Expressions(exprs, _) => {
                for expr in exprs {
                    let mut each = |parts: &[Vec<Expr>]| -> Result<Sets> {
                        let part = |part: &Vec<Expr>| {
                            part.iter().map(|e| self.key(e, items, env)).collect()
                        };
                        parts.iter().map(part).collect()
                    };
                    let own = match expr {
                        Expr::Rollup(parts) => rollup(&each(parts)?),
                        Expr::Cube(parts) => cube(&each(parts)?)?,
                        Expr::GroupingSets(parts) => each(parts)?,
                        Expr::Tuple(parts) => each(std::slice::from_ref(parts))?,
                        single => each(&[vec![single.clone()]])?,
                    };
                    sets = product(&sets, &own).map_err(|error| error.at(expr.span()))?;
                }
            }
        }
        for modifier in modifiers {
            let parts: Sets = sets.concat().into_iter().map(|value| vec![value]).collect();
            sets = if *modifier == GroupByWithModifier::Cube {
                cube(&parts)?
            } else {
                rollup(&parts)
            };
        }
        let absent =
            matches!(&select.group_by, GroupByExpr::Expressions(exprs, _) if exprs.is_empty());
        let all_aggregated =
            matches!(select.group_by, GroupByExpr::All(_)) && sets.concat().is_empty();
        Ok((!absent && !all_aggregated).then_some(sets))
    }

    fn key(&mut self, expr: &Expr, items: &[Column], env: &Env) -> Result<Expression> {
        // A column of the tables wins over an alias, as in standard SQL.
        let is_column =
            matches!(expr, Expr::Identifier(name) if matches!(env.find(&name.into()), Ok(Some(_))));
        let meant = if is_column {
            None
        } else {
            order::item_meant(expr, items)?
        };
        let (value, span) = match meant {
            Some(position) => (items[position].value.clone(), items[position].span),
            None => (self.value(expr, env)?, expr.span()),
        };
        match self.check_plain([&value], "GROUP BY", span) {
            Err(_) if meant.is_some() => Err(Error::new("cannot group by an aggregate").at(span)),
            other => other.map(|()| value),
        }
    }

    /// Gives each distinct value a column. One of `own` that is no measure stays what it is.
    fn keys<'v>(&mut self, values: impl IntoIterator<Item = &'v Expression>, own: &Slots) -> Keys {
        let mut keys = Keys::default();
        for value in values {
            if !keys.columns.contains_key(value) {
                let kept = value
                    .as_input()
                    .filter(|slot| own.contains(slot) && !self.is_measure(value));
                let slot = kept.unwrap_or_else(|| self.draft.slot_for(value));
                keys.groups.push((slot, value.clone()));
                let column = if value.as_literal().is_some() {
                    value.clone()
                } else {
                    self.draft.value(slot)
                };
                keys.columns.insert(value.clone(), column);
            }
        }
        keys
    }

    /// Merges equal rows, if the relation asks for that. A row that is sorted by something else
    /// takes that value from any of the rows that it stands for.
    pub fn merged(&mut self, mut relation: Relation) -> Relation {
        if !std::mem::take(&mut relation.distinct) {
            return relation;
        }
        let outputs = relation.plan.outputs();
        let keys = self.keys(
            relation.columns.iter().map(|column| &column.value),
            &outputs,
        );
        relation
            .columns
            .iter_mut()
            .for_each(|column| column.value = keys.over(&column.value));
        let (kept, mut calls): (Slots, _) = (
            keys.groups.iter().map(|group| group.0).collect(),
            Vec::new(),
        );
        for By { value, .. } in relation.order.iter_mut().map(|key| &mut key.by) {
            let grouped = keys.over(value);
            *value = match (&slots_of([&grouped]) - &kept).is_disjoint(&outputs) {
                true => grouped,
                false => {
                    let slot = self.draft.slot_for(value);
                    calls.push((
                        slot,
                        call_of(
                            Reducer::Nth(1),
                            value.clone(),
                            construct("DISTINCT", Span::empty()),
                        ),
                    ));
                    self.draft.value(slot)
                }
            };
        }
        Relation {
            plan: relation
                .plan
                .aggregate(Grouping::Groups, keys.groups, calls),
            ..relation
        }
    }

    /// Groups the rows of `plan`. `after` is all that is computed from the groups, with its place.
    pub fn group(
        &mut self,
        plan: Plan,
        sets: Option<Sets>,
        mut after: Vec<(&mut Expression, Span)>,
    ) -> Result<Plan> {
        let plan = attach(plan, self.level.inner_lookups.drain(..));
        let (outputs, mut sets) = (plan.outputs(), sets.unwrap_or(vec![Vec::new()]));
        let calls = std::mem::take(&mut self.level.calls);
        let reads_only_outside = |call: &Call| {
            let slots = slots_of([&call.argument]);
            !slots.is_empty() && slots.is_disjoint(&outputs)
        };
        if let Some((_, call)) = calls.iter().find(|(_, call)| reads_only_outside(call)) {
            let construct = format!(
                "{}, over columns of the query around it alone,",
                call.construct
            );
            return Err(
                Error::unsupported(construct, after[0].1).with_hint("move it to that query")
            );
        }
        // With several sets a key may be NULL where its column is not, so it needs one of its own.
        let own = if sets.len() == 1 {
            outputs.clone()
        } else {
            Slots::new()
        };
        let mut keys = self.keys(sets.iter().flatten(), &own);
        let mut loose = self.regrouped(&keys, &outputs, &mut after);
        if let [only] = &mut sets[..] {
            let determined: Vec<_> = loose
                .extract_if(.., |(slot, _)| self.is_determined(*slot, only))
                .collect();
            only.extend(determined.iter().map(|(slot, _)| self.draft.value(*slot)));
            keys.groups.extend(
                determined
                    .iter()
                    .map(|(slot, _)| (*slot, self.draft.value(*slot))),
            );
        }
        let mut groups: Vec<_> = keys
            .groups
            .iter()
            .map(|(slot, _)| self.draft.value(*slot))
            .collect();
        let slots: Vec<Slot> = calls.iter().map(|(slot, _)| *slot).collect();
        let plan = match (&sets[..], loose.first()) {
            ([only], None) if self.level.groupings.is_empty() => {
                plan.aggregate(grouping(only), keys.groups, calls)
            }
            ([_], Some(_)) if self.manner.written_for == Some(WrittenFor::Sqlite) => {
                self.with_any_row(plan, keys, calls, &loose)?
            }
            (_, Some(&(slot, span))) => {
                let message = format!(
                    "`{}` is neither grouped nor aggregated",
                    self.draft.slots[slot].name
                );
                let hint = "add it to GROUP BY; with --written-for sqlite it comes from any row of the group";
                return Err(Error::new(message).at(span).with_hint(hint));
            }
            (_, None) => {
                let which = self.draft.slot("grouping set", &DataType::Int64);
                groups.push(self.draft.value(which));
                self.grouping_sets(plan, &sets, (&keys, which), &calls)?
            }
        };
        let windows = self
            .level
            .windows
            .iter()
            .flat_map(|window| &window.functions);
        let slots = slots.into_iter().chain(windows.map(|(slot, _)| *slot));
        self.measures
            .extend(slots.map(|slot| (slot, groups.clone())));
        Ok(plan)
    }

    /// Makes all that comes after the aggregate read its keys. Returns the columns that are read
    /// there and are no keys.
    fn regrouped(
        &mut self,
        keys: &Keys,
        outputs: &Slots,
        after: &mut [(&mut Expression, Span)],
    ) -> Vec<(Slot, Span)> {
        let mut later = attach(Plan::unit(), self.level.lookups.drain(..));
        later = self.level.windows.drain(..).fold(later, Plan::window);
        later.rewrite(&|value| keys.over(value));
        after
            .iter_mut()
            .for_each(|(value, _)| **value = keys.over(value));
        let read = after
            .iter()
            .flat_map(|(value, span)| slots_of([&**value]).into_iter().map(|slot| (slot, *span)));
        let mut loose: Vec<_> = read
            .chain(later.free().into_iter().map(|slot| (slot, after[0].1)))
            .collect();
        let mut seen: Slots = keys.groups.iter().map(|(slot, _)| *slot).collect();
        loose.retain(|(slot, _)| outputs.contains(slot) && seen.insert(*slot));
        loop {
            later = match later {
                Plan::Window(input, window) => {
                    self.level.windows.insert(0, window);
                    *input
                }
                Plan::Lookup {
                    kind,
                    sides,
                    conditions,
                } => {
                    let [left, right] = *sides;
                    self.level.lookups.insert(0, (kind, right, conditions));
                    left
                }
                _ => return loose,
            };
        }
    }

    /// Whether the groups hold the whole key of a column's table. A repair then has one value of it
    /// for each group.
    fn is_determined(&self, slot: Slot, groups: &[Expression]) -> bool {
        let reference = self.draft.slots[slot]
            .reference
            .map(|at| &self.draft.references[at]);
        reference
            .filter(|_| self.manner.written_for != Some(WrittenFor::DuckDb))
            .is_some_and(|reference| {
                let grouped = |column: &usize| {
                    groups.contains(&self.draft.value(reference.first_slot + column))
                };
                self.draft.tables[reference.table]
                    .key
                    .as_ref()
                    .is_some_and(|key| !key.is_empty() && key.iter().all(grouped))
            })
    }

    /// SQLite takes all ungrouped columns from one row of the group: one that has the only `MIN` or
    /// `MAX`, and else any.
    fn with_any_row(
        &mut self,
        plan: Plan,
        keys: Keys,
        calls: Vec<(Slot, Call)>,
        loose: &[(Slot, Span)],
    ) -> Result<Plan> {
        let values: Vec<_> = keys.groups.iter().map(|(_, value)| value.clone()).collect();
        let extremes = calls
            .iter()
            .filter(|(_, call)| matches!(call.reducer, Reducer::Min | Reducer::Max));
        let by = |(_, call): &(Slot, Call)| By {
            value: call.argument.clone(),
            descending: call.reducer == Reducer::Max,
            nulls_first: false,
        };
        let order = Some(extremes.map(by).collect::<Vec<_>>()).filter(|order| order.len() == 1);
        let plan = self.reusable(plan)?;
        let picked = plan.clone().window(Window {
            partition: values.clone(),
            order: order.unwrap_or_default(),
            functions: Vec::new(),
            cut: Some(Cut {
                skip: 0,
                end: 1,
                with_ties: false,
            }),
            construct: construct(
                format!("the ungrouped column {}", self.draft.slots[loose[0].0].name),
                loose[0].1,
            ),
        });
        let mut columns: Vec<_> = values
            .iter()
            .map(|value| (self.draft.slot_for(value), vec![value.clone()]))
            .collect();
        let pairs = keys.groups.iter().zip(&columns);
        let on = pairs
            .map(|((key, _), (own, _))| same(&self.draft.value(*key), &self.draft.value(*own)))
            .collect();
        columns.extend(
            loose
                .iter()
                .map(|&(slot, _)| (slot, vec![self.draft.value(slot)])),
        );
        let kind = if values.is_empty() {
            Lookup::Left
        } else {
            Lookup::Inner
        };
        let groups = plan.aggregate(grouping(&values), keys.groups, calls);
        Ok(groups.lookup(kind, Plan::Union(vec![picked], columns), on))
    }

    /// The union of one aggregate for each set. The column `which` numbers the sets.
    fn grouping_sets(
        &mut self,
        plan: Plan,
        sets: &Sets,
        (keys, which): (&Keys, Slot),
        calls: &[(Slot, Call)],
    ) -> Result<Plan> {
        let plan = self.reusable(plan)?;
        let each = |value: &dyn Fn(&Vec<Expression>) -> Expression| {
            sets.iter().map(value).collect::<Vec<_>>()
        };
        let mut columns = vec![(
            which,
            (0..sets.len() as i64).map(Expression::literal).collect(),
        )];
        for (slot, key) in &keys.groups {
            let null = Expression::literal(ScalarValue::Null).coerce(key.data_type());
            columns.push((
                *slot,
                each(&|set| {
                    if set.contains(key) {
                        self.draft.value(*slot)
                    } else {
                        null.clone()
                    }
                }),
            ));
        }
        columns.extend(
            calls
                .iter()
                .map(|(slot, _)| (*slot, each(&|_| self.draft.value(*slot)))),
        );
        for (slot, args) in std::mem::take(&mut self.level.groupings) {
            if let Some(stray) = args.iter().find(|arg| !keys.columns.contains_key(arg)) {
                return Err(Error::new(format!(
                    "GROUPING needs `{}` in GROUP BY",
                    self.draft.text(stray)
                )));
            }
            let bits = |set: &Vec<_>| {
                args.iter()
                    .fold(0, |bits, arg| bits << 1 | i64::from(!set.contains(arg)))
            };
            columns.push((slot, each(&|set| Expression::literal(bits(set)))));
        }
        let member = |set: &Vec<Expression>| {
            let groups = keys.groups.iter().filter(|(_, key)| set.contains(key));
            plan.clone()
                .aggregate(grouping(set), groups.cloned().collect(), calls.to_vec())
        };
        Ok(Plan::Union(sets.iter().map(member).collect(), columns))
    }
}

fn grouping(keys: &[Expression]) -> Grouping {
    if keys.is_empty() {
        Grouping::Total
    } else {
        Grouping::Groups
    }
}
