//! Leaves out the row groups and partitions that a filter on the key rules out.
//!
//! A row that fails a filter still belongs to its block. But `WHERE id = 7`, with `id` in the key,
//! fails for a whole block or for none of it, so a part whose `id`s lie between 10 and 20 need not be
//! read at all. In a table without a key, every row is a block, and any filter will do.

use std::cmp::Ordering;
use std::sync::Arc;

use arrow::array::make_comparator;
use arrow::compute::SortOptions;
use datafusion_expr::Operator;
use eitherway_sources::Bounds;
use eitherway_sql::{BoundAtom, Expression, Op, Risk};

use super::table::Prepared;

/// Afterwards the rows of a table may have other numbers.
pub(super) fn prune(prepared: &mut Prepared) {
    let atoms = || prepared.query.branches.iter().flat_map(|b| &b.atoms);
    let tables = prepared.tables.iter_mut().enumerate();
    // Weights are checked in every row.
    for (index, table) in tables.filter(|(_, table)| table.weight.is_none()) {
        let key = table.info.key.as_deref();
        let uses = atoms().filter(|atom| atom.table == index);
        let tests: Vec<_> = uses.map(|atom| on_whole_blocks(atom, key)).collect();
        if tests.iter().any(Vec::is_empty) {
            continue;
        }
        let is_needless = |part: &Bounds| {
            let fails = |tests: &Vec<Expression>| tests.iter().any(|test| never(test, part));
            // The warning about NULL in a key counts all such rows.
            tests.iter().all(fails) && key.into_iter().flatten().all(|&c| part.is_complete(c))
        };
        table.source = Arc::new(table.source.without_parts(is_needless));
    }
}

/// The conjuncts of an atom's filter that read only the key, up to the first that might fail.
fn on_whole_blocks(atom: &BoundAtom, key: Option<&[usize]>) -> Vec<Expression> {
    let conjuncts = atom.filter.iter();
    let conjuncts = conjuncts.flat_map(|filter| filter.expression().operands_of(&Op::And));
    let in_key = |column: usize| key.is_none_or(|key| key.contains(&column));
    conjuncts
        .take_while(|test| test.risk() == Risk::None)
        .filter(|test| test.inputs().iter().all(|input| in_key(input.0)))
        .collect()
}

/// Whether the bounds show that no row of a part passes.
fn never(test: &Expression, part: &Bounds) -> bool {
    match (test.op(), test.args()) {
        (Op::And, tests) => tests.iter().any(|test| never(test, part)),
        (Op::Or, tests) => tests.iter().all(|test| never(test, part)),
        (Op::In, [column, list @ ..]) => {
            let fails = |value| never_compares(column, Operator::Eq, value, part);
            list.iter().all(fails)
        }
        (Op::Binary(op), [left, right]) => {
            let mirrored = |op| never_compares(right, op, left, part);
            never_compares(left, *op, right, part) || op.swap().is_some_and(mirrored)
        }
        _ => false,
    }
}

fn never_compares(column: &Expression, op: Operator, value: &Expression, part: &Bounds) -> bool {
    let ends = || -> Option<[Ordering; 2]> {
        let value = value.as_literal().filter(|value| !value.is_null())?;
        let (ends, value) = (part.ends(column.as_input()?)?, value.to_array().ok()?);
        let [low, high] = ends.map(|end| {
            let is_alike = end.data_type() == value.data_type() && !end.data_type().is_floating();
            let compare = make_comparator(&end, &value, SortOptions::default()).ok();
            compare.filter(|_| is_alike).map(|compare| compare(0, 0))
        });
        Some([low?, high?])
    };
    ends().is_some_and(|[low, high]| match op {
        Operator::Eq => low.is_gt() || high.is_lt(),
        Operator::Lt => low.is_ge(),
        Operator::LtEq => low.is_gt(),
        Operator::Gt => high.is_le(),
        Operator::GtEq => high.is_lt(),
        _ => false,
    })
}
