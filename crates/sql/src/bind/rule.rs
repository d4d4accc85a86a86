//! Binding rules: the terms of an atom are its table's columns, in order.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, Schema};
use datafusion_expr::Operator;

use super::scope::Column;
use super::{Binder, Relation};
use crate::error::{Error, Result};
use crate::lower::{self, Asked, Wanted};
use crate::plan::Plan;
use crate::scalar::{Expression, operators};
use crate::syntax::rule::{Rule, RuleAtom, Term};
use crate::{BoundQuery, Manner, TableInfo, limits};

/// Tables without values, of the widths that the rule's atoms have.
pub(crate) fn implied_tables(rule: &Rule) -> Vec<TableInfo> {
    let mut tables: Vec<TableInfo> = Vec::new();
    for atom in &rule.body {
        if tables.iter().all(|table| table.name != atom.table.text) {
            let fields =
                (1..=atom.terms.len()).map(|i| Field::new(format!("c{i}"), DataType::Null, true));
            let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
            tables.push(TableInfo {
                caseless: false,
                nested_fields: 0,
                name: atom.table.text.clone(),
                schema,
                key: None,
            });
        }
    }
    tables
}

pub(crate) fn rule(rule: &Rule, tables: &[TableInfo], manner: &Manner) -> Result<BoundQuery> {
    let mut tables = tables.to_vec();
    let mut positions = Vec::new();
    for atom in &rule.body {
        let position = atom
            .table
            .find_table(tables.iter().map(TableInfo::lookup))?;
        adopt_key(&mut tables[position], atom).map_err(|error| error.at(atom.span))?;
        positions.push(position);
    }

    let mut binder = Binder::new(&tables, manner);
    let mut wanted = Wanted::default();
    let mut variables: HashMap<&str, Expression> = HashMap::new();
    let (mut inputs, mut conditions) = (Vec::new(), Vec::new());
    for (atom, position) in rule.body.iter().zip(positions) {
        let (table, columns) = binder.reference(position, &tables[position].name, false)?;
        inputs.push(table);
        for (term, column) in atom.terms.iter().zip(columns) {
            let (left, right, span) = match term {
                Term::Fresh(_) => continue,
                Term::Constant(value, span) => {
                    (column.value, Expression::literal(value.clone()), *span)
                }
                Term::Variable(name) if let Some(first) = variables.get(&*name.text) => {
                    (first.clone(), column.value, name.span)
                }
                Term::Variable(name) => {
                    variables.insert(&name.text, column.value.clone());
                    wanted.named.push((name.text.clone(), column.value));
                    continue;
                }
            };
            let equal = operators::compare(Operator::Eq, left, right);
            conditions.push(equal.map_err(|error| error.at(span))?);
        }
    }

    let items = rule.head.iter().map(|term| match term {
        Term::Variable(name) => match variables.get(&*name.text) {
            Some(value) => Ok(Column::new(&name.text, value.clone())),
            None => {
                let known: Vec<_> = wanted.named.iter().map(|(name, _)| name.as_str()).collect();
                let message = format!(
                    "variable `{}` is in the head but not in the body",
                    name.text
                );
                Err(name.missing(message, "variables", &known))
            }
        },
        Term::Constant(value, _) => Ok(Column::new("constant", Expression::literal(value.clone()))),
        Term::Fresh(span) => Err(Error::new("`_` cannot be in the head")
            .at(*span)
            .with_hint("name the variable")),
    });
    let items = items.collect::<Result<Vec<_>>>()?;
    let (plan, boolean) = (Plan::join(inputs, conditions), items.is_empty());
    let bound = if manner.as_tree {
        binder.general(Relation::new(plan, items))?
    } else {
        let outputs = wanted.select(
            items
                .iter()
                .map(|item| (&*item.name, Asked::Plain(item.value.clone()))),
        );
        let bound = lower::conjunctive(&mut binder.draft, &plan, &wanted, outputs)?;
        bound.ok_or_else(|| limits::exceeded(limits::ATOMS, "tables in one join"))?
    };
    Ok(BoundQuery { boolean, ..bound })
}

/// Checks the atom against its table, and gives the table the key that the bar states.
fn adopt_key(table: &mut TableInfo, atom: &RuleAtom) -> Result<()> {
    let columns = table.own_columns().to_vec();
    let list = |positions: &[usize]| {
        positions
            .iter()
            .map(|&i| columns[i].name().as_str())
            .collect::<Vec<_>>()
            .join(", ")
    };
    if atom.terms.len() != columns.len() {
        let message = format!(
            "table `{}` has {} column(s), but this atom has {} term(s)",
            table.name,
            columns.len(),
            atom.terms.len()
        );
        let all = list(&Vec::from_iter(0..columns.len()));
        return Err(
            Error::new(message).with_hint(format!("write a term or `_` for each of: {all}"))
        );
    }
    let Some(length) = atom.key_length else {
        return Ok(());
    };
    let stated = Vec::from_iter(0..length);
    let key = table.key.get_or_insert_with(|| stated.clone());
    if key.len() != length || key.iter().any(|&column| column >= length) {
        let message = format!(
            "the key of table `{}` is ({}), but the bar makes it ({})",
            table.name,
            list(key),
            list(&stated)
        );
        return Err(
            Error::new(message).with_hint("move the bar, or leave it out to use the declared key")
        );
    }
    Ok(())
}
