//! The rows behind the options of a tree's leaves, for explaining its answers.

use arrow::datatypes::DataType;
use eitherway_sql::{BoundQuery, Error, Result, with_deep_stack};

use super::blocks::Side;
use super::options::Options;
use super::script::{Script, Sql, StoredTable, all, named, numbered, select};
use crate::Dialect;

/// Some rows of table `index`, in an order that only the data decides: all their columns, then what
/// identifies their block, and last their option's number.
///
/// [`Side::Touched`] is the blocks that have several options, or all of a table with weights.
pub fn disputed(
    query: &BoundQuery,
    tables: &[StoredTable],
    (index, side): (usize, Side),
    dialect: Dialect,
) -> Result<Sql, Error> {
    with_deep_stack(|| {
        let mut script = Script::new(tables, dialect)?;
        let query = &script.redirect(query);
        let (table, options) = (
            &tables[index],
            Options::add(&mut script, query, index, false)?,
        );
        let (keyed, weight) = (table.info.key.is_some(), table.weight(dialect)?);
        let own = table.columns(&table.all_columns(), dialect)?;
        let (mut names, keys) = (
            numbered("column", own.len()),
            table.columns(&options.identity, dialect)?,
        );
        let mut rows = select(named(&own, &names), format!("source__{index} AS t"));
        let (by_row, key_names) = (names.join(", "), numbered("key", keys.len()));
        rows.columns.extend(named(&keys, &key_names));
        let guarded = |value| {
            format!(
                "CASE WHEN {} THEN {value} END",
                all(options.conditions.clone())
            )
        };
        let seen: Vec<_> = options.seen.iter().map(guarded).collect();
        let seen_names = numbered("seen", seen.len());
        rows.columns.extend(named(&seen, &seen_names));
        rows.conditions
            .extend(weight.iter().map(|weight| format!("{weight} > 0")));
        rows.distinct = keyed;
        script.add("seen__rows", &[rows]);

        let block = format!("PARTITION BY {}", key_names.join(", "));
        let option = match keyed && !seen.is_empty() {
            true => format!(
                "DENSE_RANK() OVER ({block} ORDER BY {})",
                seen_names.join(", ")
            ),
            false => "1".to_owned(),
        };
        let copy = format!("ROW_NUMBER() OVER ({block} ORDER BY {by_row}) AS key__copy");
        let numbers = ["t.*", &format!("{option} AS option__id"), &copy];
        script.add("numbered__rows", &[select(numbers, "seen__rows AS t")]);
        let most = format!("MAX(option__id) OVER ({block}) AS block__options");
        script.add(
            "sized__rows",
            &[select(["t.*", &most], "numbered__rows AS t")],
        );

        let test = match (side, weight.is_some(), keyed) {
            (Side::Touched, true, _) | (Side::Rest, false, false) => "1 = 1",
            (Side::Rest, true, _) | (Side::Touched, false, false) => "1 = 0",
            (Side::Touched, false, true) => "block__options > 1",
            (Side::Rest, false, true) => "block__options = 1 AND key__copy = 1",
        };
        let mut types = table.types(&table.all_columns());
        for (name, data_type) in options
            .block
            .into_iter()
            .chain([("option__id".to_owned(), DataType::UInt32)])
        {
            names.push(name);
            types.push(data_type);
        }
        let mut result = select(names, "sized__rows");
        result.conditions.push(test.to_owned());
        Ok(script.finish(&[result], &format!("\nORDER BY {by_row}, key__copy"), types))
    })
}
