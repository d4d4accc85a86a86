//! The models, for a terminal.

use std::fmt::{Formatter, Result};

use eitherway_execute::findings::{Judged, Surveyed, Verdict};
use eitherway_sources::printable;

use super::phrases::{blame, remark, status, verdict};
use crate::triage::phrases::{cause, changes};
use crate::words::grouped;

/// The most conflicts and ties that are shown for one model, and the most rows for one of those.
const MOST: usize = 3;

/// Writes a line for each selected model, and then what is to blame for each that is not stable.
pub fn text(f: &mut Formatter<'_>, surveyed: &Surveyed) -> Result {
    writeln!(f, "{}\n", verdict(surveyed))?;
    let models = surveyed.models();
    let models = models.filter(|model| !matches!(model.verdict, Verdict::Skipped));
    let lengths = models.clone().map(|model| model.name.chars().count());
    let width = lengths.max().unwrap_or(0);
    for model in models.clone() {
        let (status, name, blame) = (status(&model.verdict), &model.name, blame(model));
        let line = format!("{status:8}  {name:width$}  {blame}");
        writeln!(f, "{}", printable(line.trim_end()))?;
    }
    for model in models.filter(|model| !matches!(model.verdict, Verdict::Stable)) {
        writeln!(f, "\n{}", printable(&model.name))?;
        for line in details(model) {
            writeln!(f, "  {}", printable(&line))?;
        }
    }
    Ok(())
}

fn details(model: &Judged) -> Vec<String> {
    if let Verdict::Unknown(reason) = &model.verdict {
        return reason.lines().map(str::to_owned).collect();
    }
    let mut lines = Vec::from_iter(remark(&model.verdict).map(str::to_owned));
    for own in model.causes().iter().take(MOST) {
        let (place, rivals) = cause(own);
        lines.push(format!("{place}: {rivals}"));
        let changes = changes(&own.effect, MOST).into_iter();
        lines.extend(changes.map(|change| format!("  → {change}")));
    }
    if let rest @ 1.. = model.causes().len().saturating_sub(MOST) {
        let rest = grouped(rest as u64);
        lines.push(format!("… and {rest} more; --format json lists all"));
    }
    lines
}
