//! A reason in words.

use std::fmt::{Display, Formatter, Result};

use eitherway_sources::printable;

use super::{Block, Keep, Row, Status, Why};
use crate::words::{counted, equation, grouped};

/// Text shows this many conflicts, witnesses, and rows of one conflict. JSON has them all.
const MOST: usize = 10;

impl Display for Why {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let cells = self.answer.iter().map(|(name, value)| cell(name, value));
        let subject = match cells.collect::<Vec<_>>().join(", ") {
            nothing if nothing.is_empty() => "The answer".to_owned(),
            cells => cells,
        };
        match self.status {
            Status::NoAnswer => {
                writeln!(f, "{subject} is not possible: no choice of rows gives it.")
            }
            Status::Uncertain => {
                writeln!(f, "{subject} is possible, but not certain.")?;
                writeln!(f, "\nIt holds if these rows are right:")?;
                self.write_witnesses(f)?;
                writeln!(
                    f,
                    "\nIt is lost with these choices, whatever is kept elsewhere:"
                )?;
                self.write_blocks(f)
            }
            Status::Certain => {
                writeln!(f, "{subject} is certain.\n")?;
                if self.witnesses.is_empty() {
                    return writeln!(f, "Aggregates without GROUP BY give a row in every repair.");
                }
                if self.blocks.is_empty() {
                    writeln!(
                        f,
                        "These rows give it, and no conflict changes what the query sees of them:"
                    )?;
                } else {
                    let conflicts = counted(self.blocks.len(), "conflict");
                    writeln!(
                        f,
                        "It holds however the following {conflicts} may be settled:"
                    )?;
                    self.write_blocks(f)?;
                    writeln!(
                        f,
                        "\nEvery choice there completes one of these sets of rows:"
                    )?;
                }
                self.write_witnesses(f)
            }
        }
    }
}

impl Why {
    fn write_witnesses(&self, f: &mut Formatter<'_>) -> Result {
        for (index, witness) in self.witnesses.iter().take(MOST).enumerate() {
            if index > 0 {
                writeln!(f, "  or")?;
            }
            for row in witness {
                let table = printable(&self.tables[row.table].name);
                writeln!(f, "  {table}{}", self.describe(row, 0..row.cells.len()))?;
            }
        }
        write_rest(f, "  ", self.witnesses.len())
    }

    fn write_blocks(&self, f: &mut Formatter<'_>) -> Result {
        for block in self.blocks.iter().take(MOST) {
            self.write_block(f, block)?;
        }
        write_rest(f, "  ", self.blocks.len())
    }

    /// The key once, and of each row the columns in which the rows differ.
    fn write_block(&self, f: &mut Formatter<'_>, block: &Block) -> Result {
        let first = &block.rows[0];
        let table = &self.tables[first.table];
        let key = self.cells(first, table.key.iter().copied());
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
            let row = self.describe(&block.rows[index], columns.iter().copied());
            writeln!(f, "    {verb}{row}")?;
        }
        write_rest(f, "    ", block.rows.len())
    }

    fn describe(&self, row: &Row, columns: impl Iterator<Item = usize>) -> String {
        let place = row.place.as_ref().map(|place| format!(" ({place})"));
        format!(
            "{}: {}",
            printable(&place.unwrap_or_default()),
            self.cells(row, columns)
        )
    }

    fn cells(&self, row: &Row, columns: impl Iterator<Item = usize>) -> String {
        let names = &self.tables[row.table].columns;
        let cells = columns.map(|column| cell(&names[column], &row.cells[column]));
        cells.collect::<Vec<_>>().join(", ")
    }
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
