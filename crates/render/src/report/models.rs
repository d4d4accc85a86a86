//! The page of a dbt project: the graph of its models, and what is to blame for each.

use std::fmt::{Display, Formatter, Result};

use eitherway_execute::findings::{Judged, MOST_CAUSES, Surveyed, Verdict};

use super::charts::{self, Tone};
use super::html::{self, Text};
use super::{lineage, page, triage};
use crate::dbt::phrases::{blame, count, remark, verdict};

pub struct Page<'a>(pub &'a Surveyed);

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let surveyed = self.0;
        page::open(
            f,
            format_args!("The models of {}", html::name(&surveyed.project)),
        )?;
        writeln!(f, "<p class=\"lead\">{}.</p>", Text(verdict(surveyed)))?;
        let parts = [
            (Tone::Sure, count(surveyed, "stable"), "stable"),
            (Tone::Doubt, count(surveyed, "unstable"), "unstable"),
            (Tone::Plain, count(surveyed, "unknown"), "not analysed"),
        ];
        charts::shares(f, &parts)?;
        page::warnings(f, &surveyed.warnings)?;
        writeln!(
            f,
            "</header>\n<main>\n<section id=\"models\">\n<h2>Models</h2>"
        )?;
        lineage::write(f, &surveyed.nodes)?;
        writeln!(f, "</section>")?;
        for (index, model) in surveyed.nodes.iter().enumerate() {
            if lineage::has_section(model) {
                write_model(f, index, model)?;
            }
        }
        page::close(
            f,
            "A <b>conflict</b> is a key whose rows differ. A <b>tie</b> is a choice among rows that \
             SQL leaves open. A model is <b>stable</b> if it has the same rows however those go.",
        )
    }
}

fn write_model(f: &mut Formatter<'_>, index: usize, model: &Judged) -> Result {
    let name = html::name(&model.name);
    writeln!(
        f,
        "<section id=\"model-{index}\">\n<h2><code>{name}</code></h2>"
    )?;
    if let Verdict::Unknown(reason) = &model.verdict {
        write!(f, "<p class=\"lead\">It could not be analysed.</p>\n<pre>")?;
        for line in reason.lines() {
            writeln!(f, "{}", Text(line))?;
        }
        return writeln!(f, "</pre>\n</section>");
    }
    let remark = remark(&model.verdict).unwrap_or_default();
    writeln!(
        f,
        "<p class=\"lead\">{} can change it. {remark}</p>",
        Text(blame(model))
    )?;
    for (at, cause) in model.causes().iter().take(MOST_CAUSES).enumerate() {
        triage::card(f, cause, at == 0)?;
    }
    let way = "; <code>eitherway dbt --format json</code> lists all";
    html::left_out(f, MOST_CAUSES, model.causes().len(), "cause", way)?;
    writeln!(f, "</section>")
}
