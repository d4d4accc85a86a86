//! `report`: the conflicts and, given a query, its answers and the reasons for some of them.

use arrow::array::{AsArray, UInt64Array};
use arrow::compute::take_record_batch;
use eitherway_sql::{BoundQuery, parse_as};

use super::check::check_all;
use super::query::answer;
use super::why::reasons_for;
use crate::findings::{Asked, Checked};
use crate::open::{Need, open};
use crate::wanted::Wanted;
use crate::{Call, Declarations, Error, Mode, Options};

/// The most uncertain answers that are explained.
const MOST_REASONS: usize = 12;

/// Finds all that the page shows.
pub fn report(
    declared: &Declarations,
    text: Option<&str>,
    options: &Options,
) -> Result<(Checked, Option<Asked>), Error> {
    let mut options = options.clone();
    if options.mode == Mode::Certain {
        options.mode = Mode::Possible;
    }
    let call = Call::start(&options)?;
    let asked = text.map(|text| ask(declared, text, &call)).transpose()?;
    let keyed = asked.as_ref().map(|asked| keyed_as(declared, &asked.bound));
    Ok((
        check_all(keyed.as_ref().unwrap_or(declared), Need::WholeRows, &call)?,
        asked,
    ))
}

/// The answers and their reasons come from one reading of the files, or one snapshot.
fn ask(declared: &Declarations, text: &str, call: &Call) -> Result<Asked, Error> {
    let statement = parse_as(text, declared.manner(call.options))?;
    let mut store = open(declared, &statement, Need::WholeRows, call)?;
    let bound = store.bind(&statement)?;
    let answers = answer(&mut *store, &statement, &bound, call)?;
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
        mode: call.options.mode,
        answers,
        doubts,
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
