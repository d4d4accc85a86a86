//! The section of one table.

use std::fmt::{Formatter, Result};

use eitherway_execute::findings::{Example, Figures, Heading};

use super::charts::{self, Tone};
use super::html::{self, Text};
use super::rows::{self, Side};
use crate::check::Repairs;
use crate::check::phrases::{column_names, cosmetic_note, headlines, key_of, verdict};
use crate::words::{counted, grouped};

/// The most bars in the chart of columns.
const MOST_BARS: usize = 12;

pub fn write(f: &mut Formatter<'_>, index: usize, table: &Figures) -> Result {
    let heading = &table.heading;
    writeln!(
        f,
        "<section id=\"table-{index}\">\n<h2>Table <code>{}</code></h2>",
        html::name(&heading.name)
    )?;
    if table.is_trusted() {
        return writeln!(f, "<p class=\"lead\">{}.</p>\n</section>", verdict(table));
    }
    let key = Text(column_names(heading, &heading.key));
    writeln!(
        f,
        "<p class=\"lead\">By <code>{key}</code>: {}.</p>",
        verdict(table)
    )?;
    write_tiles(f, table)?;
    if table.conflicts() > 0 {
        write_charts(f, table)?;
        writeln!(f, "<h3>Largest conflicts</h3>")?;
        writeln!(
            f,
            "<p class=\"note\">Tinted cells differ from most of the rows beside them.</p>"
        )?;
        write_examples(f, heading, &table.largest, table.conflicts())?;
    }
    if let Some(note) = cosmetic_note(table) {
        writeln!(f, "<h3>{note}</h3>")?;
        write_examples(f, heading, &table.cosmetic_examples, table.cosmetic)?;
    }
    writeln!(f, "</section>")
}

fn write_tiles(f: &mut Formatter<'_>, table: &Figures) -> Result {
    let headlines = headlines(table).into_iter();
    let tiles = headlines.map(|figure| (figure.label, grouped(figure.value), figure.remark));
    let repairs = (
        "repairs",
        html::repairs(&Repairs::of([table])),
        "ways to keep one row per key".to_owned(),
    );
    writeln!(f, "<dl class=\"tiles\">")?;
    for (label, number, remark) in tiles.chain([repairs]) {
        let remark = Text(remark);
        writeln!(
            f,
            "<div><dt>{label}</dt><dd><b>{number}</b><small>{remark}</small></dd></div>"
        )?;
    }
    writeln!(f, "</dl>")
}

fn write_charts(f: &mut Formatter<'_>, table: &Figures) -> Result {
    writeln!(
        f,
        "<div class=\"charts\">\n<figure class=\"wide\"><figcaption>Rows</figcaption>"
    )?;
    let parts = [
        (Tone::Sure, table.keys - table.conflicts(), "undisputed"),
        (Tone::Doubt, table.rows_in_conflict(), "in conflict"),
        (Tone::Plain, table.duplicates, "exact duplicates"),
    ];
    charts::shares(f, &parts)?;
    writeln!(
        f,
        "</figure>\n<figure><figcaption>Conflicts by the column that disagrees</figcaption>"
    )?;
    let columns = table.ranked_columns();
    charts::bars(f, &columns[..columns.len().min(MOST_BARS)])?;
    let way = "; <code>check --format json</code> lists all";
    html::left_out(f, MOST_BARS, columns.len(), "column", way)?;
    writeln!(
        f,
        "</figure>\n<figure><figcaption>Conflicts by size</figcaption>"
    )?;
    charts::bars(f, &charts::size_bins(&table.sizes))?;
    writeln!(f, "</figure>\n</div>")
}

fn write_examples(
    f: &mut Formatter<'_>,
    table: &Heading,
    examples: &[Example],
    total: u64,
) -> Result {
    for (index, example) in examples.iter().enumerate() {
        writeln!(
            f,
            "<details class=\"card\"{}><summary><code>{}</code> <small>{} rows differ in {}</small></summary>",
            if index == 0 { " open" } else { "" },
            Text(key_of(table, &example.rows[0])),
            grouped(example.size),
            Text(column_names(table, &example.differing)),
        )?;
        let sides: Vec<_> = example
            .rows
            .iter()
            .map(|row| Side { row, keep: None })
            .collect();
        rows::compare(f, table, &sides, &example.differing)?;
        html::left_out(f, sides.len(), example.size as usize, "row", "")?;
        write_shared(f, table, example)?;
        writeln!(f, "</details>")?;
    }
    html::left_out(f, examples.len(), total as usize, "conflict", "")
}

/// The values on which all rows of a conflict agree, once.
fn write_shared(f: &mut Formatter<'_>, table: &Heading, example: &Example) -> Result {
    let mut shared = Vec::from_iter(0..table.columns.len());
    shared.retain(|c| example.differing.binary_search(c).is_err() && !table.key.contains(c));
    if shared.is_empty() {
        return Ok(());
    }
    let columns = counted(shared.len(), "other column");
    writeln!(
        f,
        "<details class=\"minor\"><summary>They agree in {columns}</summary>"
    )?;
    rows::list(f, table, &example.rows[0], &shared)?;
    writeln!(f, "</details>")
}
