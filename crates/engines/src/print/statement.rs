//! The whole rewriting: the fold's steps, then the query's own columns, order and limit.

use eitherway_logic::Var;
use eitherway_sql::types::is_text;
use eitherway_sql::{BoundQuery, Error, Result, Selected, SortKey, with_deep_stack};

use super::first_order_plan;
use super::steps::FoldSql;
use crate::Dialect;

/// One statement that gives the query's certain answers on any data.
///
/// Fails for a query that is not first-order, or that uses what the engine lacks or reads differently.
pub fn rewrite(query: &BoundQuery, dialect: Dialect) -> Result<String, Error> {
    with_deep_stack(|| {
        let (_, plan) = first_order_plan(query)?;
        let branch = &query.branches[0];
        let mut fold = FoldSql::new(query, branch, dialect)?;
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
