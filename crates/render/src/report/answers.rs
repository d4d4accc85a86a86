//! The section that lists a query's answers.

use std::fmt::{Formatter, Result};

use arrow::array::{Array, AsArray, BooleanArray, RecordBatch};
use arrow::datatypes::Float64Type;
use eitherway_execute::Mode;
use eitherway_execute::findings::{Asked, Status};
use eitherway_sources::cell_text;

use super::charts::{self, Tone};
use super::html::{self, Text};
use super::ranges::Range;
use crate::words::clipped;

/// The most certain answers listed, and the most uncertain ones.
const MOST_OF_A_KIND: usize = 100;
/// The most of the query's own columns.
const MOST_COLUMNS: usize = 24;
/// The most characters of the query.
const LONGEST_QUERY: usize = 20_000;
/// The most digits of a count that is shown whole.
const LONGEST_COUNT: usize = 15;

/// A result in a mode that lists the possible answers. Its columns are the query's own, then
/// `certain`, then those that the mode adds.
pub struct Listing<'a> {
    batch: &'a RecordBatch,
    mode: Mode,
    /// The number of the query's own columns.
    own: usize,
}

impl<'a> Listing<'a> {
    pub fn new(asked: &'a Asked) -> Self {
        let batch = asked.answers.batch();
        let mut fields = batch.schema_ref().fields().iter();
        let own = fields.rposition(|field| field.name() == "certain");
        Self {
            batch,
            mode: asked.mode,
            own: own.expect("these modes add `certain`"),
        }
    }

    fn certain(&self) -> &BooleanArray {
        self.batch.column(self.own).as_boolean()
    }

    pub fn uncertain(&self) -> usize {
        self.certain().false_count()
    }

    fn rows_of_kind(&self, is_certain: bool) -> impl Iterator<Item = usize> {
        let certain = self.certain();
        (0..certain.len()).filter(move |&row| certain.value(row) == is_certain)
    }

    /// The leading rows of each kind, in the query's order, so that neither crowds out the other.
    fn shown(&self) -> Vec<usize> {
        let kind = |is_certain| self.rows_of_kind(is_certain).take(MOST_OF_A_KIND);
        let mut rows: Vec<_> = kind(true).chain(kind(false)).collect();
        rows.sort_unstable();
        rows
    }

    fn is_row(&self, row: usize, answer: &[(String, Option<String>)]) -> bool {
        answer.iter().all(|(name, value)| {
            let column = self.batch.column_by_name(name);
            column.is_some_and(|column| cell_text(column, row) == *value)
        })
    }

    /// The heading of the column that the mode adds, and its cell in a row.
    fn measure(&self, row: usize) -> Option<(&'static str, String)> {
        let added = |offset: usize| self.batch.column(self.own + offset);
        match self.mode {
            Mode::Probability => {
                let [chance, error] =
                    [1, 2].map(|c| added(c).as_primitive::<Float64Type>().value(row));
                let text = Text(probability(chance, error, self.certain().value(row)));
                let meter = format!(
                    "<span class=\"meter\"><span style=\"width:{:.1}%\"></span></span>",
                    100.0 * chance
                );
                Some(("probability", format!("{meter}{text}")))
            }
            Mode::Count => {
                let [repairs, total] =
                    [1, 2].map(|c| count(&cell_text(added(c), row).unwrap_or_default()));
                Some(("repairs", format!("{repairs} of {total}")))
            }
            _ => None,
        }
    }
}

pub fn write(f: &mut Formatter<'_>, asked: &Asked) -> Result {
    write!(f, "<section id=\"answers\">\n<h2>Answers</h2>\n<pre>")?;
    for line in clipped(asked.statement.text().trim(), LONGEST_QUERY).lines() {
        writeln!(f, "{}", Text(line.replace('\t', "    ")))?;
    }
    writeln!(
        f,
        "</pre>\n<p class=\"lead sentence\">{}.</p>",
        Text(asked.answers.summary())
    )?;
    let listing = Listing::new(asked);
    let (all, uncertain) = (listing.batch.num_rows() as u64, listing.uncertain() as u64);
    if all > 0 && !asked.bound.boolean {
        let parts = [
            (
                Tone::Sure,
                all - uncertain,
                "certain, whichever rows are right",
            ),
            (
                Tone::Doubt,
                uncertain,
                "possible, depending on a conflict or a tie",
            ),
        ];
        charts::shares(f, &parts)?;
    }
    if all > 0 {
        write_table(f, &listing, asked)?;
    }
    writeln!(f, "</section>")
}

fn write_table(f: &mut Formatter<'_>, listing: &Listing, asked: &Asked) -> Result {
    let own = &listing.batch.columns()[..listing.own.min(MOST_COLUMNS)];
    let shown = listing.shown();
    let ranges = Range::all(&asked.bound, listing.batch, &shown);
    let range_at = |column: usize| ranges.iter().find(|range| range.high == column);
    let class = |array: &dyn Array| {
        if array.data_type().is_numeric() {
            " class=\"number\""
        } else {
            ""
        }
    };
    write!(
        f,
        "<div class=\"scroll tall\" tabindex=\"0\"><table class=\"answers\">\n<thead><tr><td></td>"
    )?;
    for (column, array) in own.iter().enumerate() {
        let field = listing.batch.schema_ref().field(column);
        write!(
            f,
            "<th scope=\"col\"{}>{}</th>",
            class(array),
            html::name(field.name())
        )?;
        if let Some(range) = range_at(column) {
            write!(
                f,
                "<th scope=\"col\">range of {}</th>",
                html::name(&range.name)
            )?;
        }
    }
    if let Some((heading, _)) = listing.measure(0) {
        write!(f, "<th scope=\"col\">{heading}</th>")?;
    }
    writeln!(f, "</tr></thead>")?;
    for &row in &shown {
        let certain = listing.certain().value(row);
        let reason = asked
            .doubts
            .iter()
            .position(|why| !certain && listing.is_row(row, &why.answer));
        // A Boolean query has its row even if no repair makes it true.
        let is_possible = !asked.bound.boolean
            || reason.is_some_and(|at| asked.doubts[at].status != Status::NoAnswer);
        let (tone, verdict) = match (certain, is_possible) {
            (true, _) => ("sure", "certain"),
            (false, true) => ("doubt", "possible"),
            (false, false) => ("plain", "not possible"),
        };
        write!(f, "<tr><td><span class=\"tag {tone}\">{verdict}</span>")?;
        if let Some(reason) = reason.filter(|_| is_possible) {
            write!(f, " <a href=\"#reason-{reason}\">why?</a>")?;
        }
        write!(f, "</td>")?;
        for (column, array) in own.iter().enumerate() {
            write!(
                f,
                "<td{}>{}</td>",
                class(array),
                html::value(cell_text(array, row).as_deref())
            )?;
            if let Some(range) = range_at(column) {
                write!(f, "<td class=\"drawn\">{}</td>", range.bar(row))?;
            }
        }
        if let Some((_, cell)) = listing.measure(row) {
            write!(f, "<td class=\"measure\">{cell}</td>")?;
        }
        writeln!(f, "</tr>")?;
    }
    writeln!(f, "</table></div>")?;
    let way = "; <code>eitherway query --possible</code> lists all";
    html::left_out(f, shown.len(), listing.batch.num_rows(), "answer", way)?;
    html::left_out(f, own.len(), listing.own, "column", "")
}

/// An estimate shows as one, and an answer in doubt is never rounded up to 1.
fn probability(chance: f64, error: f64, certain: bool) -> String {
    let spell = |number: f64| match number {
        _ if number > 0.0 && number < 1e-4 => format!("{number:.1e}"),
        _ => format!("{number:.4}"),
    };
    match spell(chance) {
        text if error > 0.0 => format!("≈{text} ± {}", spell(error)),
        text if text.starts_with("1.000") && !certain => ">0.9999".to_owned(),
        text => text,
    }
}

/// A count from its decimal digits.
fn count(digits: &str) -> String {
    match (digits.get(..1), digits.get(1..4)) {
        (Some(first), Some(next)) if digits.len() > LONGEST_COUNT => {
            format!(
                "{}.{}… × 10<sup>{}</sup>",
                Text(first),
                Text(next),
                digits.len() - 1
            )
        }
        _ => Text(digits).to_string(),
    }
}
