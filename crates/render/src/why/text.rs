//! A reason in words.

use std::fmt::{Formatter, Result};

use eitherway_execute::findings::{Block, Keep, Reason, Row, Status, Tied};
use eitherway_sources::printable;

use crate::words::{counted, equation, grouped};

/// Text shows this many conflicts, witnesses, and rows of one conflict. JSON has them all.
const MOST: usize = 10;

/// Writes it.
pub fn text(f: &mut Formatter<'_>, why: &Reason) -> Result {
    let cells = why.answer.iter().map(|(name, value)| cell(name, value));
    let subject = match cells.collect::<Vec<_>>().join(", ") {
        nothing if nothing.is_empty() => "The answer".to_owned(),
        cells => cells,
    };
    write_verdict(f, why, &subject)?;
    for pair in why
        .ends
        .chunks(2)
        .filter(|pair| pair[0].value != pair[pair.len() - 1].value || pair[0].way.is_none())
    {
        for end in pair {
            let end_is = cell(&end.column, &end.value);
            match &end.way {
                None => writeln!(
                    f,
                    "\n{end_is} is a safe bound, and no run is known to reach it."
                )?,
                Some(way) if way.blocks.is_empty() && way.ties.is_empty() => {
                    writeln!(f, "\n{end_is} is reached in every run.")?
                }
                Some(way) => {
                    writeln!(f, "\n{end_is} is reached with these choices:")?;
                    write_choices(why, &way.blocks, &way.ties, f)?;
                }
            }
        }
    }
    Ok(())
}

fn write_verdict(f: &mut Formatter<'_>, why: &Reason, subject: &str) -> Result {
    match why.status {
        Status::NoAnswer => {
            writeln!(f, "{subject} is not possible: no choice of rows gives it.")
        }
        Status::Uncertain => {
            writeln!(f, "{subject} is possible, but not certain.")?;
            if let Some(way) = &why.holds {
                writeln!(f, "\nIt holds with these choices:")?;
                write_choices(why, &way.blocks, &way.ties, f)?;
            } else {
                writeln!(f, "\nIt holds if these rows are right:")?;
                write_witnesses(why, f)?;
            }
            writeln!(
                f,
                "\nIt is lost with these choices, whatever is kept elsewhere:"
            )?;
            write_choices(why, &why.blocks, &why.ties, f)
        }
        Status::Certain => {
            writeln!(f, "{subject} is certain.\n")?;
            if why.holds.is_some() {
                return writeln!(
                    f,
                    "Every run gives it, however conflicts and ties are settled."
                );
            }
            if why.witnesses.is_empty() {
                return writeln!(f, "Aggregates without GROUP BY give a row in every repair.");
            }
            if why.blocks.is_empty() {
                writeln!(
                    f,
                    "These rows give it, and no conflict changes what the query sees of them:"
                )?;
            } else {
                let conflicts = counted(why.blocks.len(), "conflict");
                writeln!(
                    f,
                    "It holds however the following {conflicts} may be settled:"
                )?;
                write_choices(why, &why.blocks, &why.ties, f)?;
                writeln!(
                    f,
                    "\nEvery choice there completes one of these sets of rows:"
                )?;
            }
            write_witnesses(why, f)
        }
    }
}

fn write_witnesses(why: &Reason, f: &mut Formatter<'_>) -> Result {
    for (index, witness) in why.witnesses.iter().take(MOST).enumerate() {
        if index > 0 {
            writeln!(f, "  or")?;
        }
        for row in witness {
            let table = printable(&why.tables[row.table].name);
            writeln!(f, "  {table}{}", describe(why, row, 0..row.cells.len()))?;
        }
    }
    write_rest(f, "  ", why.witnesses.len())
}

fn write_choices(why: &Reason, blocks: &[Block], ties: &[Tied], f: &mut Formatter<'_>) -> Result {
    for block in blocks.iter().take(MOST) {
        write_block(why, f, block)?;
    }
    write_rest(f, "  ", blocks.len())?;
    for tie in ties.iter().take(MOST) {
        let (rows, construct) = (counted(tie.count, "row"), printable(&tie.construct));
        writeln!(f, "  one of the orders of {rows} that tie in {construct}")?;
        tie.rows
            .iter()
            .try_for_each(|row| writeln!(f, "    {row}"))?;
    }
    write_rest(f, "  ", ties.len())
}

/// The key once, and of each row the columns in which the rows differ.
fn write_block(why: &Reason, f: &mut Formatter<'_>, block: &Block) -> Result {
    let first = &block.rows[0];
    let table = &why.tables[first.table];
    let key = cells(why, first, table.key.iter().copied());
    let none = if block.keep == Keep::Nothing {
        ": keep no row"
    } else {
        ""
    };
    let with = if key.is_empty() { "" } else { " with " };
    writeln!(f, "  {}{with}{key}{none}", printable(&table.name))?;

    let differs = |&c: &usize| block.rows.iter().any(|row| row.cells[c] != first.cells[c]);
    let columns = (0..first.cells.len()).filter(|c| block.rows.len() == 1 || differs(c));
    let columns: Vec<usize> = columns.collect();
    let mut order: Vec<usize> = (0..block.rows.len()).collect();
    order.sort_by_key(|&index| block.keep != Keep::Row(index));
    for &index in order.iter().take(MOST) {
        let verb = match block.keep {
            Keep::Any if index == 0 => "either",
            Keep::Any => "or    ",
            Keep::Row(kept) if kept == index => "keep",
            Keep::Row(_) | Keep::Nothing => "drop",
        };
        let row = describe(why, &block.rows[index], columns.iter().copied());
        writeln!(f, "    {verb}{row}")?;
    }
    write_rest(f, "    ", block.rows.len())
}

fn describe(why: &Reason, row: &Row, columns: impl Iterator<Item = usize>) -> String {
    let place = row.place.as_ref().map(|place| format!(" ({place})"));
    format!(
        "{}: {}",
        printable(&place.unwrap_or_default()),
        cells(why, row, columns)
    )
}

fn cells(why: &Reason, row: &Row, columns: impl Iterator<Item = usize>) -> String {
    let names = &why.tables[row.table].columns;
    let cells = columns.map(|column| cell(&names[column], &row.cells[column]));
    cells.collect::<Vec<_>>().join(", ")
}

fn cell(name: &str, value: &Option<String>) -> String {
    printable(&equation(name, value.as_deref())).into_owned()
}

fn write_rest(f: &mut Formatter<'_>, indent: &str, total: usize) -> Result {
    match total.saturating_sub(MOST) {
        0 => Ok(()),
        rest => writeln!(
            f,
            "{indent}… and {} more, which JSON output lists",
            grouped(rest as u64)
        ),
    }
}
