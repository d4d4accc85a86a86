//! The blocks that some answers depend on.
//!
//! A block that no witness of an answer touches cannot change whether a repair gives it. So the
//! touched blocks, whole, are a small database in which the answer has the same status and the same
//! reasons. If a witness is free of conflicts, its blocks alone are enough.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;
use datafusion_expr::Operator;
use eitherway_sql::{BoundQuery, Branch, Error, Expression, Op, Result, with_deep_stack};

use super::script::{Script, Sql, StoredTable, flag, named, numbered, select};
use super::witnesses::join;
use crate::Dialect;

/// Which rows of a table to return.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The distinct rows of the blocks that the answers depend on.
    Touched,
    /// A repair of all other blocks.
    Rest,
}

/// All columns of some rows of table `index`, in an order that only the data decides.
///
/// `wanted` has columns of the query, each with its value in every answer. Of several answers, none
/// may be certain.
pub fn blocks(
    query: &BoundQuery,
    tables: &[StoredTable],
    wanted: &[(usize, ArrayRef)],
    (index, side): (usize, Side),
    dialect: Dialect,
) -> Result<Sql, Error> {
    with_deep_stack(|| {
        let mut script = Script::new(tables, dialect)?;
        let query = &script.redirect(query);
        let (options, witnesses) = join(&mut script, query, false)?;
        let (table, identity) = (&tables[index], &options[index].identity);
        let own = table.columns(identity, dialect)?;
        let keys = numbered("key", own.len());

        let mut touched = Vec::new();
        for (b, (branch, witnesses)) in query.branches.iter().zip(&witnesses).enumerate() {
            let (mut values, mut uses) = (Vec::new(), Vec::new());
            for (a, atom) in branch.atoms.iter().enumerate() {
                if atom.table == index {
                    uses.push(values.len());
                }
                let block = options[atom.table].block.iter();
                values.extend(block.map(|(key, _)| format!("a{a}.{key}")));
            }
            let names = numbered("part", values.len());
            let mut giving = witnesses.select(named(&values, &names));
            giving
                .columns
                .push(format!("{} AS is__sure", flag(&witnesses.sure)));
            let test = gives(branch, wanted)?;
            giving
                .conditions
                .push(dialect.condition(&test, &|var| witnesses.variable(var))?);
            script.add(&format!("giving__{b}"), &[giving]);
            let first = format!(
                "  SELECT * FROM giving__{b} WHERE is__sure = 1 ORDER BY {} LIMIT 1",
                names.join(", ")
            );
            script.add_text(&format!("first__{b}"), &first);
            let mut doubtful = select(["*"], format!("giving__{b}"));
            doubtful
                .conditions
                .push(format!("(SELECT COUNT(*) FROM first__{b}) = 0"));
            script.add(
                &format!("needed__{b}"),
                &[select(["*"], format!("first__{b}")), doubtful],
            );
            let block =
                |start: usize| select(named(&names[start..], &keys), format!("needed__{b}"));
            touched.extend(uses.into_iter().map(block));
        }
        script.add("touched__keys", &touched);

        let all = table.all_columns();
        let (columns, names) = (table.columns(&all, dialect)?, numbered("column", all.len()));
        let same = script.same(
            own.iter()
                .cloned()
                .zip(keys.iter().map(|key| format!("k.{key}"))),
        );
        let from = format!(
            "source__{index} AS t\n  LEFT JOIN (SELECT DISTINCT b.*, 1 AS is__touched \
             FROM touched__keys AS b) AS k ON {same}"
        );
        let mut rows = select(named(&columns, &names), from);
        let (keyed, weight) = (table.info.key.is_some(), table.weight(dialect)?);
        let only_first = if side == Side::Touched {
            rows.conditions.push("k.is__touched = 1".to_owned());
            rows.distinct = keyed;
            !keyed && weight.is_none()
        } else {
            // A trusted table is its own repair, so it is taken from here alone.
            if keyed || weight.is_some() {
                rows.conditions.push("k.is__touched IS NULL".to_owned());
            }
            rows.conditions
                .extend(weight.map(|weight| format!("{weight} > 0")));
            keyed
        };
        let mut result = select(&names, "chosen__rows");
        if only_first {
            let partition = match identity.is_empty() {
                true => String::new(),
                false => format!("PARTITION BY {} ", own.join(", ")),
            };
            let order = columns.join(", ");
            rows.columns.push(format!(
                "ROW_NUMBER() OVER ({partition}ORDER BY {order}) AS row__rank"
            ));
            result.conditions.push("row__rank = 1".to_owned());
        }
        script.add("chosen__rows", &[rows]);
        let order = format!("\nORDER BY {}", names.join(", "));
        Ok(script.finish(&[result], &order, table.types(&all)))
    })
}

/// The test that a witness gives one of the wanted answers.
fn gives(branch: &Branch, wanted: &[(usize, ArrayRef)]) -> Result<Expression> {
    let count = wanted.first().map_or(1, |(_, values)| values.len());
    let test = |answer: usize, (column, values): &(usize, ArrayRef)| {
        let head = branch.head[*column].expression().clone();
        let value = ScalarValue::try_from_array(values, answer)?;
        let (op, args) = match value.is_null() {
            true => (Op::IsNull, vec![head]),
            false => (
                Op::Binary(Operator::Eq),
                vec![head, Expression::literal(value)],
            ),
        };
        Ok(Expression::new(op, args, DataType::Boolean))
    };
    let answer = |answer: usize| {
        let tests = wanted.iter().map(|column| test(answer, column));
        Ok(Expression::connect(
            Op::And,
            tests.collect::<Result<Vec<_>>>()?,
        ))
    };
    let answers = (0..count).map(answer).collect::<Result<Vec<_>>>()?;
    Ok(Expression::connect(Op::Or, answers))
}
