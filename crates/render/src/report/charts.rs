//! Charts. They are boxes and not drawings, so that their labels keep their size on any screen.

use std::collections::BTreeMap;
use std::fmt::{Formatter, Result};

use super::html;
use crate::check::phrases::percent;
use crate::words::grouped;

/// What a part of a chart stands for, which gives it its colour.
#[derive(Clone, Copy)]
pub enum Tone {
    Sure,
    Doubt,
    Plain,
}

impl Tone {
    fn class(self) -> &'static str {
        match self {
            Self::Sure => "sure",
            Self::Doubt => "doubt",
            Self::Plain => "plain",
        }
    }
}

/// One bar cut into parts, with its legend.
pub fn shares(f: &mut Formatter<'_>, parts: &[(Tone, u64, &str)]) -> Result {
    let whole: u64 = parts.iter().map(|&(_, part, _)| part).sum();
    let parts = parts.iter().filter(|&&(_, part, _)| part > 0);
    write!(f, "<div class=\"shares\" aria-hidden=\"true\">")?;
    for (tone, part, _) in parts.clone() {
        write!(
            f,
            "<span class=\"{}\" style=\"flex-grow:{part}\"></span>",
            tone.class()
        )?;
    }
    write!(f, "</div>\n<ul class=\"legend\">")?;
    for &(tone, part, label) in parts {
        let (class, count, share) = (tone.class(), grouped(part), percent(part, whole));
        write!(
            f,
            "<li class=\"{class}\"><b>{count}</b> {label} <small>{share}</small></li>"
        )?;
    }
    writeln!(f, "</ul>")
}

/// A bar for each label, as a share of the longest.
pub fn bars(f: &mut Formatter<'_>, bars: &[(impl AsRef<str>, u64)]) -> Result {
    let longest = bars.iter().map(|&(_, count)| count).max().unwrap_or(1);
    writeln!(f, "<table class=\"bars\">")?;
    for (label, count) in bars {
        writeln!(
            f,
            "<tr><th scope=\"row\">{}</th><td><span style=\"width:max({}px,{:.1}%)\"></span></td><td>{}</td></tr>",
            html::name(label.as_ref()),
            // However small a count is, it must not look like none.
            if *count > 0 { 2 } else { 0 },
            100.0 * *count as f64 / longest as f64,
            grouped(*count)
        )?;
    }
    writeln!(f, "</table>")
}

/// Conflicts by their number of rows, in bins that widen so that any table needs few.
pub fn size_bins(sizes: &BTreeMap<u32, u32>) -> Vec<(String, u64)> {
    const STARTS: [u32; 11] = [2, 3, 4, 5, 6, 11, 21, 51, 101, 1_001, 10_001];
    let bin = |(index, &low): (usize, &u32)| {
        let high = STARTS.get(index + 1).map_or(u32::MAX, |next| next - 1);
        let label = match high {
            u32::MAX => format!("over {} rows", grouped(u64::from(low) - 1)),
            _ if high == low => format!("{low} rows"),
            _ => format!("{}–{} rows", grouped(low.into()), grouped(high.into())),
        };
        (
            label,
            sizes.range(low..=high).map(|(_, &n)| u64::from(n)).sum(),
        )
    };
    let mut bins: Vec<(String, u64)> = STARTS.iter().enumerate().map(bin).collect();
    let end = bins.iter().rposition(|&(_, conflicts)| conflicts > 0);
    bins.truncate(end.map_or(0, |last| last + 1));
    bins
}
