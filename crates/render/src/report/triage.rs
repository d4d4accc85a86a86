//! The conflicts and the ties that can change a result.

use std::fmt::{Formatter, Result};

use eitherway_execute::findings::{Cause, MOST_CAUSES, MOST_MOVES, Triaged};

use super::charts::{self, Tone};
use super::html::{self, Text};
use super::rows::{self, Side};
use crate::triage::phrases::{cause, changes, verdict};
use crate::words::counted;

/// The section of one query.
pub fn write(f: &mut Formatter<'_>, triaged: &Triaged) -> Result {
    writeln!(
        f,
        "<section id=\"triage\">\n<h2>What matters</h2>\n<p class=\"lead\">{}.</p>",
        Text(verdict(triaged))
    )?;
    let (conflicts, ties) = (triaged.conflicts.len(), triaged.ties.len());
    if triaged.total > 0 {
        let parts = [
            (Tone::Doubt, conflicts as u64, "can change the result"),
            (Tone::Sure, triaged.harmless(), "harmless"),
        ];
        charts::shares(f, &parts)?;
    }
    // Conflicts come first, and must not crowd out the ties.
    let is_shown = |at: usize| at.checked_sub(conflicts).unwrap_or(at) < MOST_CAUSES;
    let shown = triaged.causes().enumerate().filter(|(at, _)| is_shown(*at));
    for (at, cause) in shown {
        card(f, &cause, at == 0 || at == conflicts)?;
    }
    let way = "; <code>eitherway triage --format json</code> lists all";
    html::left_out(f, MOST_CAUSES, conflicts, "conflict", way)?;
    html::left_out(f, MOST_CAUSES, ties, "tie", way)?;
    writeln!(f, "</section>")
}

/// The rival rows side by side, and what they move.
pub fn card(f: &mut Formatter<'_>, own: &Cause, is_open: bool) -> Result {
    let (place, rivals) = cause(own);
    let reach = match own.effect.answers {
        0 => "undecided".to_owned(),
        rows => format!("changes {}", counted(rows, "row")),
    };
    writeln!(
        f,
        "<details class=\"card\"{}><summary><code>{}</code> <small>{}</small> \
         <span class=\"tag doubt\">{reach}</span></summary>",
        if is_open { " open" } else { "" },
        Text(place),
        Text(rivals),
    )?;
    let columns = Vec::from_iter(0..own.heading.columns.len());
    if !columns.is_empty() {
        let sides = own.rows.iter().map(|row| Side { row, keep: None });
        rows::compare(f, &own.heading, &Vec::from_iter(sides), &columns)?;
        html::left_out(f, own.rows.len(), own.size, "row", "")?;
    }
    write!(f, "<ul class=\"moves\">")?;
    for change in changes(&own.effect, MOST_MOVES) {
        write!(f, "<li>{}</li>", Text(change))?;
    }
    writeln!(f, "</ul>\n</details>")
}
