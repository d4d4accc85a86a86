//! `triage`.

use super::Outcome;
use crate::arguments::{TextFormat, Triage};
use crate::failure::{Exit, Failure};
use crate::messages::Messages;
use crate::output::{self, Destination};
use crate::{interrupt, progress};

/// How many conflicts the text shows unasked.
const TOP: usize = 10;

pub fn run(arguments: &Triage, messages: &Messages) -> Outcome {
    let mut options = arguments.limits.apply()?;
    options.normalize = arguments.normalize;
    let database = arguments.data.open(arguments.queries.uses_stdin())?;
    let queries = arguments.queries.read()?;
    let (file, worksheet) = (
        arguments.findings.output.as_deref(),
        arguments.worksheet.as_deref(),
    );
    if file.is_some() && file == worksheet {
        return Err(Failure::wrong(
            "-o and --worksheet name the same file\n  give each its own",
        ));
    }
    let destination = Destination::new(database, file, arguments.queries.files())?;
    Destination::new(database, worksheet, arguments.queries.files())?;
    let format = arguments.findings.format()?;
    // Whole rows are slow to fetch, so those that nobody will see are not.
    let is_brief = matches!(format, TextFormat::Text) && worksheet.is_none();
    options.top = arguments.top.or(is_brief.then_some(TOP));

    let queries: Vec<_> = queries
        .iter()
        .map(|(name, text)| (&**name, &**text))
        .collect();
    let triage = progress::watch(&options, |options| database.triage(&queries, options))?;
    messages.warnings(triage.warnings());
    if let Some(worksheet) = worksheet {
        interrupt::while_writing(|| triage.write_worksheet(worksheet))?;
    }
    destination.text(&format.choose(&triage, || triage.to_json()))?;
    if let Some(worksheet) = worksheet {
        messages.summary(&output::wrote(&[worksheet.to_owned()]));
    }
    Ok(Exit::found(triage.found()))
}
