//! The whole rewriting: the fold's steps, then the query's own columns, order and limit.

use eitherway_logic::Var;
use eitherway_sql::types::is_text;
use eitherway_sql::{BoundQuery, Error, Result, Selected, SortKey, with_deep_stack};

use super::atom::AtomSql;
use super::steps::FoldSql;
use super::{Settling, first_order_plan, plain_name};
use crate::Dialect;

/// One statement that gives the query's certain answers on any data. `settlings` are for those
/// of its tables, by position, that have a preference or decisions.
///
/// Fails for a query that is not first-order, or that uses what the engine lacks or reads differently.
pub fn rewrite(
    query: &BoundQuery,
    settlings: &[(usize, Settling)],
    dialect: Dialect,
) -> Result<String, Error> {
    with_deep_stack(|| {
        let (_, plan) = first_order_plan(query)?;
        let (query, remaining) = &settled(query, settlings, dialect)?;
        let branch = &query.branches[0];
        let mut fold = FoldSql::new(query, branch, dialect)?;
        for (table, rows) in remaining {
            fold.define(&query.tables[*table].name, rows);
        }
        let (mut select, values) = fold.answers(&plan)?;
        if query.boolean {
            select.columns.push("1".to_owned());
            return Ok(format!(
                "{}SELECT EXISTS (\n{}\n) AS certain",
                fold.with_clause(),
                select.print("  ")
            ));
        }

        let head = branch
            .head
            .iter()
            .map(|value| dialect.value(value, &|var| Ok(values[&Var(var)].clone())));
        let head = head.collect::<Result<Vec<_>>>()?;
        for output in &query.outputs {
            if let Selected::Column(column) = output.value {
                select.columns.push(format!(
                    "{} AS {}",
                    head[column],
                    dialect.name(&output.name)?
                ));
            }
        }
        Ok(fold.with_clause() + &select.print("") + &order_and_limit(query, &head, dialect)?)
    })
}

/// `query` with other names for the tables that are settled, and what those names are to stand for.
fn settled(
    query: &BoundQuery,
    settlings: &[(usize, Settling)],
    dialect: Dialect,
) -> Result<(BoundQuery, Vec<(usize, String)>)> {
    let (mut renamed, mut remaining) = (query.clone(), Vec::new());
    for (index, settling) in settlings {
        let mut atoms = query.branches[0].atoms.iter();
        let Some(atom) = atoms.find(|atom| atom.table == *index) else {
            continue;
        };
        let atom = AtomSql::new(query, atom, dialect);
        remaining.push((
            *index,
            settling.remaining(atom.table, &atom.source()?, dialect)?,
        ));
        let name = plain_name(&atom.table.name).to_lowercase();
        renamed.tables[*index].name = format!("best_{name}__{index}");
    }
    Ok((renamed, remaining))
}

fn order_and_limit(query: &BoundQuery, head: &[String], dialect: Dialect) -> Result<String> {
    let mut keys = Vec::new();
    for order in &query.order_by {
        let SortKey::Selected(Selected::Column(column)) = order.by else {
            return Err(Error::new(
                "a rewriting can only be sorted by the query's own columns",
            ));
        };
        // A constant orders nothing, and a number would be taken for a position.
        if query.branches[0].head[column].inputs().is_empty() {
            continue;
        }
        let mut value = head[column].clone();
        if is_text(&query.columns[column]) {
            value = dialect.in_code_point_order(value);
        }
        // A setting of DuckDB's makes descending the default.
        let direction = if order.descending { "DESC" } else { "ASC" };
        keys.push(format!(
            "{value} {direction} NULLS {}",
            if order.nulls_first { "FIRST" } else { "LAST" }
        ));
    }
    let mut text = if keys.is_empty() {
        String::new()
    } else {
        format!("\nORDER BY {}", keys.join(", "))
    };
    match query.limit {
        Some(limit) => text += &format!("\nLIMIT {limit}"),
        None if query.offset > 0 && dialect == Dialect::Sqlite => text += "\nLIMIT -1",
        None => {}
    }
    if query.offset > 0 {
        text += &format!("\nOFFSET {}", query.offset);
    }
    Ok(text)
}
