//! `UNION`, `EXCEPT`, `INTERSECT`, `VALUES` and `DISTINCT`.

use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;
use datafusion_expr::Operator;
use sqlparser::ast::{SetExpr, SetOperator, SetQuantifier, Spanned, Values};
use sqlparser::tokenizer::Span;

use super::scope::{Column, Env};
use super::{Binder, Relation, attach, construct};
use crate::error::{Error, Result};
use crate::plan::{Lookup, Plan, Slot, Window, Windowed};
use crate::scalar::{Expression, Op, operators};
use crate::syntax::refuse::select_keyword;

pub(super) fn check_widths(a: &[Column], b: &[Column], name: &str, place: Span) -> Result<()> {
    if a.len() == b.len() {
        return Ok(());
    }
    let (a, b) = (a.len(), b.len());
    let message =
        format!("the members of a {name} must have equally many columns, but have {a} and {b}");
    Err(Error::new(message).at(place))
}

/// Equality, in which NULL equals NULL, of two values of one type.
pub(super) fn same(a: &Expression, b: &Expression) -> Expression {
    Expression::new(
        Op::Binary(Operator::IsNotDistinctFrom),
        vec![a.clone(), b.clone()],
        DataType::Boolean,
    )
}

/// For each column, its values in all members, in one type.
fn unified(members: &[(Relation, Span)], name: &str) -> Result<Vec<Vec<Expression>>> {
    let first = &members[0].0.columns;
    members
        .iter()
        .try_for_each(|(member, place)| check_widths(first, &member.columns, name, *place))?;
    let column = |position: usize| {
        let values = members
            .iter()
            .map(|(member, _)| member.columns[position].value.clone());
        let verb = format!("make column {} of a {name} by mixing", position + 1);
        operators::unify(&Vec::from_iter(values), &verb)
            .map_err(|error| error.at(members[members.len() - 1].1))
    };
    (0..first.len()).map(column).collect()
}

impl Binder<'_> {
    pub fn set_operation(&mut self, body: &SetExpr, env: &Env) -> Result<Relation> {
        let SetExpr::SetOperation {
            left,
            op,
            set_quantifier,
            right,
        } = body
        else {
            return self.body(body, env);
        };
        let all = *set_quantifier == SetQuantifier::All;
        let mut members = Vec::new();
        if *op == SetOperator::Union {
            self.members(body, all, env, &mut members)?;
            let union = self.union(members, "UNION")?;
            return Ok(self.merged(Relation {
                distinct: !all,
                ..union
            }));
        }
        for side in [left, right] {
            members.push((self.body(side, env)?, select_keyword(side)));
        }
        let values = unified(&members, &op.to_string())?;
        let mut sides = members
            .into_iter()
            .enumerate()
            .map(|(side, (mut member, place))| {
                member
                    .columns
                    .iter_mut()
                    .zip(&values)
                    .for_each(|(c, both)| c.value = both[side].clone());
                match (all, side) {
                    (true, _) => self.numbered(member, place),
                    (false, 0) => self.merged(Relation {
                        distinct: true,
                        ..member
                    }),
                    (false, _) => member,
                }
            });
        let (Some(mut left), Some(right)) = (sides.next(), sides.next()) else {
            unreachable!("there are two sides");
        };
        let pairs = left.columns.iter().zip(&right.columns);
        let conditions = pairs.map(|(a, b)| same(&a.value, &b.value)).collect();
        let slot = self.draft.slot("in both", &DataType::Boolean);
        let (plan, found) = (left.plan, self.draft.value(slot));
        let plan = plan.lookup(
            Lookup::Mark {
                slot,
                required: false,
            },
            right.plan,
            conditions,
        );
        left.columns.truncate(values.len());
        let test = if *op == SetOperator::Intersect {
            found
        } else {
            found.not()
        };
        Ok(Relation::new(plan.filter(vec![test]), left.columns))
    }

    /// Adds a column that numbers equal rows: `EXCEPT ALL` and `INTERSECT ALL` pair them off.
    fn numbered(&mut self, mut relation: Relation, place: Span) -> Relation {
        let slot = self.draft.slot("copy", &DataType::Int64);
        let mut keys = Vec::new();
        for column in &mut relation.columns {
            let key = self.draft.slot_for(&column.value);
            keys.push((
                key,
                std::mem::replace(&mut column.value, self.draft.value(key)),
            ));
        }
        let window = Window {
            partition: relation
                .columns
                .iter()
                .map(|column| column.value.clone())
                .collect(),
            order: Vec::new(),
            functions: vec![(slot, Windowed::RowNumber)],
            cut: None,
            construct: construct("ALL", place),
        };
        relation
            .columns
            .push(Column::new("copy", self.draft.value(slot)));
        Relation::new(relation.plan.extend(keys).window(window), relation.columns)
    }

    /// The members of a chain of unions, each with its place. Under `UNION`, inner ones are part of it
    /// whether they say `ALL` or not.
    fn members(
        &mut self,
        body: &SetExpr,
        all: bool,
        env: &Env,
        members: &mut Vec<(Relation, Span)>,
    ) -> Result<()> {
        match body {
            SetExpr::SetOperation {
                left,
                op: SetOperator::Union,
                set_quantifier,
                right,
            } if !all || *set_quantifier == SetQuantifier::All => {
                self.members(left, all, env, members)?;
                self.members(right, all, env, members)
            }
            _ => self
                .body(body, env)
                .map(|member| members.push((member, select_keyword(body)))),
        }
    }

    pub fn rows_of_values(&mut self, values: &Values, env: &Env) -> Result<Relation> {
        let around = std::mem::take(&mut self.level);
        let rows = values.rows.iter().map(|row| {
            let (place, mut columns) = (row.opening_token.0.span, Vec::new());
            for expr in &row.content {
                let value = self.value(expr, env)?;
                self.check_plain([&value], "VALUES", expr.span())?;
                columns.push(Column::new(&format!("column{}", columns.len() + 1), value));
            }
            Ok((
                Relation::new(attach(Plan::unit(), self.level.lookups.drain(..)), columns),
                place,
            ))
        });
        let rows = rows.collect::<Result<_>>()?;
        self.level = around;
        self.union(rows, "VALUES")
    }

    pub fn union(&mut self, members: Vec<(Relation, Span)>, name: &str) -> Result<Relation> {
        let values = unified(&members, name)?;
        self.draft.spend(members.len() * values.len())?;
        let names = members[0].0.columns.iter().map(|column| &column.name);
        let slots = names
            .zip(&values)
            .map(|(name, values)| self.draft.slot(name, values[0].data_type()));
        let mut all: Vec<(Slot, Vec<Expression>)> =
            Vec::from_iter(slots).into_iter().zip(values).collect();
        let named = members[0].0.columns.iter().zip(&all);
        let columns = named
            .map(|(column, (slot, _))| Column::new(&column.name, self.draft.value(*slot)))
            .collect();
        self.carry_groups(&mut all)?;
        Ok(Relation::new(
            Plan::Union(
                members.into_iter().map(|(member, _)| member.plan).collect(),
                all,
            ),
            columns,
        ))
    }

    /// A column that is a measure in some member stays one. Further columns then say which member a
    /// row is from and what its groups are there; a plain value stands for itself.
    fn carry_groups(&mut self, columns: &mut Vec<(Slot, Vec<Expression>)>) -> Result<()> {
        let measured = columns
            .iter()
            .filter(|(_, values)| self.groups_of(values).is_some());
        let measured: Vec<_> = measured.cloned().collect();
        let Some(count) = measured.first().map(|(_, values)| values.len()) else {
            return Ok(());
        };
        let mut hidden = vec![
            (0..count as i64)
                .map(Expression::literal)
                .collect::<Vec<_>>(),
        ];
        for member in 0..count {
            let values = measured.iter().map(|(_, values)| &values[member]);
            let mut groups = self.groups_of(values.clone()).unwrap_or_default();
            groups.extend(
                values
                    .filter(|v| !self.is_measure(v) && v.as_literal().is_none())
                    .cloned(),
            );
            self.draft.spend(count * groups.len())?;
            hidden.extend(groups.into_iter().map(|group| {
                let mut values =
                    vec![Expression::literal(ScalarValue::Null).coerce(group.data_type()); count];
                values[member] = group;
                values
            }));
        }
        let mut groups = Vec::new();
        for values in hidden {
            let slot = self.draft.slot("group", values[0].data_type());
            groups.push(self.draft.value(slot));
            columns.push((slot, values));
        }
        self.measures
            .extend(measured.iter().map(|(slot, _)| (*slot, groups.clone())));
        Ok(())
    }
}
