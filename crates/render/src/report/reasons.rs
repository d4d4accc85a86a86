//! The section that says why answers are not certain.

use std::collections::{BTreeSet, HashSet};
use std::fmt::{Formatter, Result};

use eitherway_execute::findings::{Asked, Block, Keep, MOST_ROWS, Reason, Row, Status, Tied};
use eitherway_sql::BoundQuery;

use super::answers::Listing;
use super::html::{self, LONGEST_VALUE, Text};
use super::rows::{self, Side};
use crate::check::phrases::{equation, key_of};
use crate::words::{clipped, counted};

/// The most conflicts shown for one answer.
const MOST_CONFLICTS: usize = 3;
/// The most values that name an answer, and the most rows shown that give it.
const MOST_PARTS: usize = 8;

const WAY: &str = "; <code>eitherway why</code> has the rest";

/// A Boolean query that no repair makes true is not certain, yet has no rows to blame.
pub fn any(asked: &Asked) -> bool {
    (asked.doubts.iter()).any(|why| why.status != Status::NoAnswer)
}

pub fn write(f: &mut Formatter<'_>, asked: &Asked) -> Result {
    writeln!(
        f,
        "<section id=\"reasons\">\n<h2>Why some are not certain</h2>"
    )?;
    writeln!(
        f,
        "<p class=\"note\">Rows are shown with the columns that the query reads.</p>"
    )?;
    let doubts = &asked.doubts;
    let used = columns_used(&asked.bound);
    for (index, why) in doubts.iter().enumerate() {
        let open = if index == 0 { " open" } else { "" };
        let causes = [(why.blocks.len(), "conflict"), (why.ties.len(), "tie")];
        let causes = causes
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|&(count, noun)| counted(count, noun));
        let conflicts = Vec::from_iter(causes).join(" and ");
        writeln!(
            f,
            "<details class=\"card\"{open}><summary><code>{}</code> <small>can be lost through {conflicts}</small></summary>",
            Text(subject(why)),
        )?;
        // A browser opens the card when a link leads inside it.
        writeln!(
            f,
            "<h4 id=\"reason-{index}\">It holds if these rows are right</h4>"
        )?;
        if let Some(way) = &why.holds {
            write_choices(f, why, (&way.blocks, &way.ties), &[], &used)?;
        }
        let witness = why.witnesses.first().map_or(&[][..], Vec::as_slice);
        for row in witness.iter().take(MOST_PARTS) {
            let table = &why.tables[row.table];
            let place = row.place.as_ref().map(rows::place).unwrap_or_default();
            writeln!(
                f,
                "<p class=\"origin\"><b>{}</b> {place}</p>",
                html::name(&table.name)
            )?;
            rows::list(f, table, row, &used[row.table])?;
        }
        html::left_out(f, MOST_PARTS, witness.len(), "row", WAY)?;
        writeln!(
            f,
            "<h4>It is lost with these choices, whatever is kept elsewhere</h4>"
        )?;
        write_choices(f, why, (&why.blocks, &why.ties), witness, &used)?;
        writeln!(f, "</details>")?;
    }
    let uncertain = Listing::new(asked).uncertain();
    html::left_out(f, doubts.len(), uncertain, "uncertain answer", WAY)?;
    writeln!(f, "</section>")
}

fn write_choices(
    f: &mut Formatter<'_>,
    why: &Reason,
    (blocks, ties): (&[Block], &[Tied]),
    witness: &[Row],
    used: &[Vec<usize>],
) -> Result {
    for block in blocks.iter().take(MOST_CONFLICTS) {
        write_choice(f, why, block, witness, &used[block.rows[0].table])?;
    }
    html::left_out(f, MOST_CONFLICTS, blocks.len(), "conflict", WAY)?;
    for tie in ties.iter().take(MOST_CONFLICTS) {
        let (rows, construct) = (counted(tie.count, "row"), Text(&tie.construct));
        writeln!(
            f,
            "<p class=\"origin\">One of the orders of {rows} that tie in <b>{construct}</b></p>"
        )?;
        tie.rows
            .iter()
            .try_for_each(|row| writeln!(f, "<p><code>{}</code></p>", Text(row)))?;
    }
    html::left_out(f, MOST_CONFLICTS, ties.len(), "tie", WAY)
}

/// For each table of the query, its key and the columns that the query reads, ascending.
fn columns_used(query: &BoundQuery) -> Vec<Vec<usize>> {
    let keys = query
        .tables
        .iter()
        .map(|table| table.key.iter().flatten().copied());
    let mut used: Vec<BTreeSet<usize>> = keys.map(Iterator::collect).collect();
    for atom in query.branches.iter().flat_map(|branch| &branch.atoms) {
        let scalars = atom.terms.iter().map(|(_, term)| term).chain(&atom.filter);
        used[atom.table].extend(scalars.flat_map(|scalar| scalar.inputs()));
    }
    used.into_iter().map(Vec::from_iter).collect()
}

fn subject(why: &Reason) -> String {
    let part = |(name, value): &(String, Option<String>)| {
        equation(
            name,
            value
                .as_deref()
                .map(|text| clipped(text, LONGEST_VALUE))
                .as_deref(),
        )
    };
    let mut parts: Vec<_> = why.answer.iter().take(MOST_PARTS).map(part).collect();
    match why.answer.len() {
        0 => parts.push("true".to_owned()),
        1..=MOST_PARTS => {}
        _ => parts.push("…".to_owned()),
    }
    parts.join(", ")
}

/// The row to keep goes first, and beside it the one that would have given the answer. Rows that
/// look the same to the query are shown once.
fn write_choice(
    f: &mut Formatter<'_>,
    why: &Reason,
    block: &Block,
    witness: &[Row],
    used: &[usize],
) -> Result {
    let first = &block.rows[0];
    let table = &why.tables[first.table];
    let none = if block.keep == Keep::Nothing {
        ": keep no row"
    } else {
        ""
    };
    let (name, key) = (html::name(&table.name), Text(key_of(table, first)));
    writeln!(
        f,
        "<p class=\"origin\"><b>{name}</b> <code>{key}</code>{none}</p>"
    )?;

    let side = |(index, row)| Side {
        row,
        keep: Some(block.keep == Keep::Row(index)),
    };
    let gives = |row: &Row| {
        witness
            .iter()
            .any(|w| w.table == row.table && w.cells == row.cells)
    };
    let mut sides: Vec<_> = block.rows.iter().enumerate().map(side).collect();
    sides.sort_by_key(|side| (side.keep != Some(true), !gives(side.row)));
    let mut seen = HashSet::new();
    sides.retain(|side| seen.insert(Vec::from_iter(used.iter().map(|&c| &side.row.cells[c]))));
    sides.truncate(MOST_ROWS);
    let differs = |column: usize| {
        sides
            .iter()
            .any(|side| side.row.cells[column] != sides[0].row.cells[column])
    };
    let mut columns = used.to_vec();
    columns.retain(|&column| sides.len() == 1 || differs(column));
    rows::compare(f, table, &sides, &columns)?;
    html::left_out(f, sides.len(), block.rows.len(), "row", "")
}
