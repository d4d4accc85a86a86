//! `report`: the conflicts and, given a query, its answers, what can change them, and some reasons.

use arrow::array::{AsArray, UInt64Array};
use arrow::compute::take_record_batch;
use eitherway_sql::{BoundQuery, parse_as};

use super::check::check_all;
use super::query::answer;
use super::triage::triage_within;
use super::why::reasons_for;
use crate::findings::{Asked, Checked, MOST_CAUSES};
use crate::open::{Need, open};
use crate::wanted::Wanted;
use crate::{Call, Declarations, Error, ErrorKind, Mode, Options};

/// The most uncertain answers that are explained.
const MOST_REASONS: usize = 12;

/// The most rows that are fetched from an engine unasked, to find what matters.
const MOST_FETCHED: u64 = 1_000_000;

/// Finds all that the page shows.
pub fn report(
    declared: &Declarations,
    text: Option<&str>,
    options: &Options,
) -> Result<(Checked, Option<Asked>), Error> {
    let options = &Options {
        top: Some(MOST_CAUSES),
        ..options.clone()
    };
    let call = Call::start(options)?;
    let mut asked = text.map(|text| ask(declared, text, &call)).transpose()?;
    let keyed = asked.as_ref().map(|asked| keyed_as(declared, &asked.bound));
    let checked = check_all(keyed.as_ref().unwrap_or(declared), Need::WholeRows, &call)?;
    let rows: u64 = checked.tables.iter().map(|table| table.rows).sum();
    if let Some(asked) = &mut asked
        && (declared.engine.is_none() || rows <= MOST_FETCHED)
    {
        asked.triaged =
            match triage_within(declared, &[("the query", asked.statement.text())], &call) {
                Err(error) if error.ends_the_call() => return Err(error),
                triaged => triaged.map_err(|error| error.to_string()),
            };
    }
    Ok((checked, asked))
}

/// The answers and their reasons come from one reading of the files, or one snapshot.
fn ask(declared: &Declarations, text: &str, call: &Call) -> Result<Asked, Error> {
    let statement = parse_as(text, declared.manner(call.options))?;
    let mut store = open(declared, &statement, Need::WholeRows, call)?;
    let bound = store.bind(&statement)?;
    let mut answer_in = |mode| {
        let options = &Options {
            mode,
            ..call.options.clone()
        };
        answer(&mut *store, &statement, &bound, &call.with(options)).map(|found| (mode, found))
    };
    // Probabilities come unasked, so the page does without them where they cannot be had.
    let is_refused = |error: &Error| {
        use ErrorKind::{Budget, Memory, Query, Usage};
        matches!(error.kind(), Budget | Memory | Query | Usage)
    };
    let (mode, answers) = match call.options.mode {
        Mode::Certain => match answer_in(Mode::Probability) {
            Err(error) if is_refused(&error) => answer_in(Mode::Possible),
            found => found,
        },
        mode => answer_in(mode),
    }?;
    let certain = answers.batch.column_by_name("certain");
    let certain = certain.expect("these modes add it").as_boolean().values();
    let uncertain = (0..).zip(certain).filter(|(_, certain)| !certain);
    let first = UInt64Array::from_iter_values(uncertain.map(|(row, _)| row).take(MOST_REASONS));
    let doubts = match Wanted::among(&bound, &take_record_batch(&answers.batch, &first)?) {
        Some(wanted) => reasons_for(&mut *store, &statement, &bound, &wanted, call)?,
        None => Vec::new(),
    };
    Ok(Asked {
        statement,
        bound,
        mode,
        answers,
        doubts,
        triaged: Err("`eitherway triage` finds it, but fetches the tables whole".to_owned()),
    })
}

/// The declarations with the keys that `query` used: a rule states its own. Open files are shared.
fn keyed_as(declared: &Declarations, query: &BoundQuery) -> Declarations {
    let mut declared = declared.clone();
    for table in &mut declared.tables {
        if let Some(used) = query.tables.iter().find(|used| used.name == table.name) {
            let name = |&column: &usize| used.schema.field(column).name().clone();
            table.key = used.key.as_ref().map(|key| key.iter().map(name).collect());
        }
    }
    declared
}
