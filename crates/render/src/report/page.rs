//! The frame of the page, and the order of its sections.

use std::fmt::{Display, Formatter, Result};

use eitherway_execute::findings::{Asked, Figures};

use super::html::{self, Text};
use super::{answers, conflicts, reasons, triage};
use crate::check::Repairs;
use crate::explain;
use crate::words::counted;

/// The policy is a second line of defence: were text ever to become markup, it could neither run
/// nor load anything.
const HEAD: &str = concat!(
    "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; ",
    "style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<style>\n",
    include_str!("page.css"),
    "</style>"
);

pub struct Page<'a> {
    pub tables: &'a [Figures],
    pub asked: Option<&'a Asked>,
    pub warnings: &'a [&'a String],
}

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let title = match self.asked {
            Some(_) => "Answers and key conflicts",
            None => "Key conflicts",
        };
        open(f, title)?;
        self.write_finding(f)?;
        self.write_contents(f)?;
        warnings(f, self.warnings)?;
        writeln!(f, "</header>\n<main>")?;
        if let Some(asked) = self.asked {
            answers::write(f, asked)?;
            match &asked.triaged {
                Ok(triaged) => triage::write(f, triaged)?,
                Err(why) => {
                    let why = one_line(why);
                    writeln!(
                        f,
                        "<p class=\"note\">What can change the result is left out: {why}</p>"
                    )?;
                }
            }
            if reasons::any(asked) {
                reasons::write(f, asked)?;
            }
            if has_graph(asked) {
                write_graph(f, asked)?;
            }
        }
        for (index, table) in self.tables.iter().enumerate() {
            conflicts::write(f, index, table)?;
        }
        close(
            f,
            "A <b>conflict</b> is a key whose rows differ. A <b>repair</b> keeps one row for each \
             key. An answer is <b>certain</b> if every repair gives it, and <b>possible</b> if some \
             repair does.",
        )
    }
}

/// Begins a page and its header. `title` is markup.
pub fn open(f: &mut Formatter<'_>, title: impl Display) -> Result {
    writeln!(
        f,
        "{HEAD}\n<title>{title} · eitherway</title>\n</head>\n<body>"
    )?;
    writeln!(
        f,
        "<header>\n<p class=\"brand\">eitherway</p>\n<h1>{title}</h1>"
    )
}

pub fn warnings(f: &mut Formatter<'_>, warnings: &[impl AsRef<str>]) -> Result {
    for warning in warnings {
        let warning = one_line(warning.as_ref());
        writeln!(f, "<p class=\"warning\"><b>Warning:</b> {warning}</p>")?;
    }
    Ok(())
}

/// Ends a page. `legend` is markup that explains its words.
pub fn close(f: &mut Formatter<'_>, legend: &str) -> Result {
    let version = env!("CARGO_PKG_VERSION");
    writeln!(
        f,
        "</main>\n<footer>{legend} Made by eitherway {version}.</footer>\n</body>\n</html>"
    )
}

fn one_line(message: &str) -> impl Display {
    Text(message.lines().map(str::trim).collect::<Vec<_>>().join(" "))
}

impl Page<'_> {
    fn write_finding(&self, f: &mut Formatter<'_>) -> Result {
        let conflicts: u64 = self.tables.iter().map(Figures::conflicts).sum();
        let tables = counted(self.tables.len(), "table");
        if conflicts == 0 {
            return writeln!(f, "<p class=\"lead\">No conflicts in {tables}.</p>");
        }
        let keys = counted(conflicts as usize, "key");
        let repairs = html::repairs(&Repairs::of(self.tables));
        writeln!(
            f,
            "<p class=\"lead\">{tables}, <b>{keys} in conflict</b>, \
             and {repairs} ways to keep one row per key.</p>"
        )
    }

    fn write_contents(&self, f: &mut Formatter<'_>) -> Result {
        if self.asked.is_none() && self.tables.len() < 2 {
            return Ok(());
        }
        write!(f, "<nav>")?;
        if let Some(asked) = self.asked {
            write!(f, "<a href=\"#answers\">Answers</a>")?;
            if asked.triaged.is_ok() {
                write!(f, "<a href=\"#triage\">What matters</a>")?;
            }
            if reasons::any(asked) {
                write!(f, "<a href=\"#reasons\">Reasons</a>")?;
            }
            if has_graph(asked) {
                write!(f, "<a href=\"#graph\">Attack graph</a>")?;
            }
        }
        for (index, table) in self.tables.iter().enumerate() {
            let name = html::name(&table.heading.name);
            write!(f, "<a href=\"#table-{index}\"><code>{name}</code></a>")?;
        }
        writeln!(f, "</nav>")
    }
}

/// One atom attacks nothing.
fn has_graph(asked: &Asked) -> bool {
    let mut branches = asked.bound.branches.iter();
    branches.any(|branch| branch.atoms.len() > 1)
}

fn write_graph(f: &mut Formatter<'_>, asked: &Asked) -> Result {
    let explanation = explain(&asked.statement, &asked.bound);
    let text = explanation.to_string();
    let class = Text(text.lines().next().unwrap_or_default());
    writeln!(
        f,
        "<section id=\"graph\">\n<h2>Attack graph</h2>\n<p class=\"lead\">{class}</p>"
    )?;
    writeln!(
        f,
        "<div class=\"scroll picture\" tabindex=\"0\">{}</div>",
        explanation.to_svg()
    )?;
    write!(
        f,
        "<details class=\"minor\"><summary>What this means, and the plan</summary><pre>"
    )?;
    for line in text.lines() {
        writeln!(f, "{}", Text(line))?;
    }
    writeln!(f, "</pre></details>\n</section>")
}
