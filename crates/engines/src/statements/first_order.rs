//! The answers to a first-order query, which the engine finds all by itself.

use arrow::datatypes::DataType;
use eitherway_logic::Var;
use eitherway_sql::{BoundQuery, Branch, Error, Result, with_deep_stack};

use super::script::{Script, Sql, StoredTable, named, numbered, select};
use crate::Dialect;
use crate::print::atom::AtomSql;
use crate::print::steps::{FoldSql, Select, Values, equate};

/// The certain answers, and if asked the other possible ones. After the query's columns comes one
/// that is 1 for a certain answer and else 0.
pub fn first_order_answers(
    query: &BoundQuery,
    tables: &[StoredTable],
    possible: bool,
    dialect: Dialect,
) -> Result<Sql, Error> {
    with_deep_stack(|| {
        let mut script = Script::new(tables, dialect)?;
        let query = script.redirect(query);
        add_settled(&mut script, &query)?;
        let types = [&query.columns[..], &[DataType::Int8]].concat();
        let settled = select(["*"], "settled__answers");
        if !possible {
            return Ok(script.finish(&[settled], "", types));
        }
        let plain = plain(&mut script, &query)?;
        script.add("both__answers", &[settled, plain]);
        let answer = numbered("answer", query.columns.len());
        let mut result = select(&answer, "both__answers");
        result.columns.push("MAX(is__sure)".to_owned());
        result.having.push("COUNT(*) > 0".to_owned());
        result.groups = answer;
        Ok(script.finish(&[result], "", types))
    })
}

/// Adds `settled__answers`, by the fold: each certain answer once, and `is__sure`, which is 1.
pub(super) fn add_settled(script: &mut Script, query: &BoundQuery) -> Result<()> {
    let logic = query.logic().map_err(|why| Error::new(why.to_string()))?;
    let branch = &query.branches[0];
    let mut fold = FoldSql::new(query, branch, script.dialect)?;
    fold.converted = true;
    let (mut certain, values) = fold.answers(&logic.fold_plan())?;
    certain.columns = answer(branch, &values, 1, script.dialect)?;
    script.add_text(
        "settled__answers",
        &(fold.with_clause() + &certain.print("")),
    );
    Ok(())
}

/// The query as if there were no keys. Without self-joins, some repair has each of its witnesses.
fn plain(script: &mut Script, query: &BoundQuery) -> Result<Select> {
    let branch = &query.branches[0];
    let (mut from, mut conditions, mut values) = (Vec::new(), Vec::new(), Values::new());
    for (index, atom) in branch.atoms.iter().enumerate() {
        let (sql, name) = (
            AtomSql::new(query, atom, script.dialect),
            format!("atom__{index}"),
        );
        let mut rows = select(["1 AS row__found"], sql.source()?);
        let (of_blocks, of_rows) = sql.filters()?;
        rows.conditions = [of_blocks, of_rows].concat();
        for (var, term) in &atom.terms {
            rows.columns
                .push(format!("{} AS var__{}", sql.value(term)?, var.0));
            let column = format!("{name}.var__{}", var.0);
            conditions.extend(equate(&mut values, *var, column));
        }
        script.add(&name, &[rows]);
        from.push(name);
    }
    Ok(Select {
        conditions,
        ..select(answer(branch, &values, 0, script.dialect)?, from.join(", "))
    })
}

fn answer(branch: &Branch, values: &Values, sure: u8, dialect: Dialect) -> Result<Vec<String>> {
    let value = |scalar| dialect.value(scalar, &|var| Ok(values[&Var(var)].clone()));
    let head = branch.head.iter().map(value).collect::<Result<Vec<_>>>()?;
    let mut columns = named(&head, &numbered("answer", head.len()));
    columns.push(format!("{sure} AS is__sure"));
    Ok(columns)
}
