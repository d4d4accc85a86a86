//! Statements about whole tables, whatever a query uses of them.

use std::slice::from_ref;

use arrow::datatypes::DataType::{Float64, UInt32, UInt64};
use eitherway_sql::{Error, Result};

use super::script::{Script, Sql, StoredTable, named, numbered, select};
use crate::{Dialect, Settling};

impl StoredTable {
    fn key(&self) -> &[usize] {
        self.info.key.as_deref().unwrap_or_default()
    }
}

/// The number of rows.
pub fn row_count(table: &StoredTable, dialect: Dialect) -> Result<Sql, Error> {
    let script = Script::new(from_ref(table), dialect)?;
    Ok(script.finish(&[select(["COUNT(*)"], "source__0")], "", vec![UInt64]))
}

/// All rows, with all columns.
pub fn all_rows(table: &StoredTable, dialect: Dialect) -> Result<Sql, Error> {
    let (script, all) = (Script::new(from_ref(table), dialect)?, table.all_columns());
    let rows = select(table.columns(&all, dialect)?, "source__0 AS t");
    Ok(script.finish(&[rows], "", table.types(&all)))
}

/// The numbers of the decisions that hold, if any could.
pub fn holding(
    table: &StoredTable,
    settling: &Settling,
    dialect: Dialect,
) -> Result<Option<Sql>, Error> {
    if settling.candidates.is_empty() {
        return Ok(None);
    }
    let text = settling.holding(&table.info, &table.unsettled(dialect)?, dialect)?;
    let (text, types) = (text.trim_start().to_owned(), vec![UInt64]);
    Ok(Some(Sql { text, types }))
}

/// For each table with a key, its position and its number of rows with NULL there.
pub fn null_keys(tables: &[StoredTable], dialect: Dialect) -> Result<Option<Sql>, Error> {
    let mut counts = Vec::new();
    for (index, table) in tables.iter().enumerate() {
        if !table.key().is_empty() {
            let columns = [index.to_string(), "COUNT(*)".to_owned()];
            let mut count = select(columns, format!("source__{index} AS t"));
            let key = table.columns(table.key(), dialect)?;
            count.conditions.push(key.join(" IS NULL OR ") + " IS NULL");
            counts.push(count);
        }
    }
    let script = Script::new(tables, dialect)?;
    Ok((!counts.is_empty()).then(|| script.finish(&counts, "", vec![UInt64; 2])))
}

/// Adds `distinct__rows`, with the table's columns and the names returned for its key. A table
/// without a key keeps its duplicates.
fn add_distinct(script: &mut Script) -> Result<Vec<String>> {
    let table = &script.tables[0];
    let key = table.columns(table.key(), script.dialect)?;
    let names = numbered("key", key.len());
    let mut rows = select(named(&key, &names), "source__0 AS t");
    rows.columns.push("t.*".to_owned());
    rows.distinct = table.info.key.is_some();
    script.add("distinct__rows", &[rows]);
    Ok(names)
}

/// Each number of distinct rows that a block has, and how many blocks have it.
pub fn block_sizes(table: &StoredTable, dialect: Dialect) -> Result<Sql, Error> {
    let mut script = Script::new(from_ref(table), dialect)?;
    let mut blocks = select(["COUNT(*) AS block__rows"], "distinct__rows");
    blocks.groups = add_distinct(&mut script)?;
    script.add("all__blocks", &[blocks]);
    let mut sizes = select(["block__rows", "COUNT(*)"], "all__blocks");
    sizes.groups.push("block__rows".to_owned());
    Ok(script.finish(&[sizes], "", vec![UInt32, UInt64]))
}

/// The distinct rows of the blocks that have several, with all columns.
pub fn conflicts(table: &StoredTable, dialect: Dialect) -> Result<Sql, Error> {
    let mut script = Script::new(from_ref(table), dialect)?;
    let key = add_distinct(&mut script)?.join(", ");
    let size = format!("COUNT(*) OVER (PARTITION BY {key}) AS block__rows");
    script.add(
        "sized__rows",
        &[select(["t.*", &size], "distinct__rows AS t")],
    );
    let all = table.all_columns();
    let mut rows = select(table.columns(&all, dialect)?, "sized__rows AS t");
    rows.conditions.push("t.block__rows > 1".to_owned());
    let order = format!("\nORDER BY {}", rows.columns.join(", "));
    Ok(script.finish(&[rows], &order, table.types(&all)))
}

/// At most one row whose weight is no probability: that weight, then the key.
pub fn bad_weight(table: &StoredTable, dialect: Dialect) -> Result<Sql, Error> {
    let script = Script::new(from_ref(table), dialect)?;
    let weight = table.weight(dialect)?.unwrap_or_else(|| "1".to_owned());
    let columns = [vec![weight.clone()], table.columns(table.key(), dialect)?];
    let mut rows = select(columns.concat(), "source__0 AS t");
    // NaN is greater than any number in the engines that have it.
    rows.conditions.push(format!(
        "{weight} IS NULL OR {weight} < 0 OR {weight} > 1.7e308"
    ));
    let types = [vec![Float64], table.types(table.key())];
    Ok(script.finish(&[rows], "\nLIMIT 1", types.concat()))
}

/// At most one block whose weights cannot be those of a block: their sum, then the key.
pub fn bad_sum(table: &StoredTable, dialect: Dialect) -> Result<Sql, Error> {
    let mut script = Script::new(from_ref(table), dialect)?;
    let key = add_distinct(&mut script)?;
    let weight = table.weight(dialect)?.unwrap_or_else(|| "1".to_owned());
    let (rounding, normalize) = table
        .weight
        .map_or((0.0, true), |w| (w.rounding, w.normalize));
    let mut blocks = select(&key, "distinct__rows AS t");
    if table.info.key.is_some() {
        let sum = format!("SUM({weight})");
        blocks.having.push(match normalize {
            true => format!("{sum} = 0 OR {sum} > 1.7e308"),
            false => format!("{sum} - 1 > COUNT(*) * {rounding:e}"),
        });
        blocks.groups = key;
        blocks.columns.insert(0, sum);
    } else {
        blocks
            .conditions
            .push(format!("{weight} - 1 > {rounding:e}"));
        blocks.columns.insert(0, weight);
    }
    let types = [vec![Float64], table.types(table.key())];
    Ok(script.finish(&[blocks], "\nLIMIT 1", types.concat()))
}
