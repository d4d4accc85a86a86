//! `query`.

use std::io::{IsTerminal, stderr, stdout};
use std::mem::ManuallyDrop;
use std::path::Path;

use arrow::array::RecordBatch;
use eitherway::{Answers, Format, Mode, Options};

use super::{Outcome, open};
use crate::arguments::{Method, Query, RowFormat};
use crate::failure::{Exit, Failure};
use crate::grid::Grid;
use crate::messages::{Messages, colourful};
use crate::output::{self, Destination};
use crate::progress;

/// The most rows that a terminal gets unasked.
const PREVIEW: usize = 100;

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Table { preview: Option<usize> },
    Data(Format),
}

pub fn run(arguments: &Query, messages: &Messages) -> Outcome {
    let options = options(arguments)?;
    let (database, text) = open(&arguments.data, &arguments.query)?;
    let file = arguments.output.as_deref();
    let destination = Destination::new(database, file, arguments.query.file())?;
    let show = |answers: &Answers, destination: &Destination, layout: Layout| {
        messages.warnings(answers.warnings());
        let layout = match layout {
            Layout::Data(Format::Csv) if arguments.defuse_formulas => {
                Layout::Data(Format::SpreadsheetCsv)
            }
            other => other,
        };
        write(answers, options.mode, layout, destination, messages)
    };
    let chosen = layout(arguments.format, &destination)?;

    let error = match progress::watch(&options, |options| database.query(&text, options)) {
        Ok(answers) => {
            let answers = ManuallyDrop::new(answers);
            show(&answers, &destination, chosen)?;
            // In a pipe, the rows are all that the user asked for.
            if destination.is_terminal() || destination.file().is_some() {
                messages.summary(answers.summary());
            }
            return Ok(Exit::Success);
        }
        Err(error) => error,
    };
    let (Some(decided), Some(undecided)) = (error.decided(), error.undecided()) else {
        return Err(error.into());
    };
    let mut message = format!("{error}\n{}", list_undecided(undecided));
    match destination.file() {
        None => show(decided, &destination, chosen)?,
        // A file would pass for the whole result long after this message is gone.
        Some(file) => {
            let screen = Destination::new(database, None, None)?;
            show(decided, &screen, layout(None, &screen)?)?;
            let file = file.display();
            message += &format!("\n`{file}` was not written; the rest is on standard output");
        }
    }
    Err(Failure {
        exit: Exit::Limit,
        message,
    })
}

fn options(arguments: &Query) -> Result<Options, Failure> {
    let mut options = arguments.limits.apply()?;
    options.mode = match arguments {
        Query { count: true, .. } => Mode::Count,
        Query {
            probability: true, ..
        } => Mode::Probability,
        Query { possible: true, .. } => Mode::Possible,
        _ => Mode::Certain,
    };
    options.method = match arguments.method {
        Method::Auto => eitherway::Method::Auto,
        Method::Polynomial => eitherway::Method::Polynomial,
        Method::Sat => eitherway::Method::Sat,
    };
    arguments.reading.apply(&mut options);
    let estimates = &arguments.estimates;
    options.normalize = estimates.normalize;
    options.exact = estimates.exact;
    options.epsilon = estimates.epsilon;
    options.delta = estimates.delta;
    options.seed = estimates.seed;
    Ok(options)
}

fn layout(format: Option<RowFormat>, destination: &Destination) -> Result<Layout, Failure> {
    Ok(match (format, destination.file()) {
        (Some(RowFormat::Parquet), _) if destination.is_terminal() => {
            return Err(Failure::wrong(
                "Parquet is binary, and standard output is a terminal\n  \
                 write it to a file with -o FILE.parquet",
            ));
        }
        (Some(RowFormat::Table), _) => Layout::Table { preview: None },
        (Some(RowFormat::Csv), _) => Layout::Data(Format::Csv),
        (Some(RowFormat::Json), _) => Layout::Data(Format::Json),
        (Some(RowFormat::Jsonl), _) => Layout::Data(Format::Jsonl),
        (Some(RowFormat::Parquet), _) => Layout::Data(Format::Parquet),
        (None, Some(file)) if file.extension().is_some() => Layout::Data(by_extension(file)?),
        (None, _) if destination.is_terminal() => Layout::Table {
            preview: Some(PREVIEW),
        },
        (None, _) => Layout::Data(Format::Csv),
    })
}

fn by_extension(file: &Path) -> Result<Format, Failure> {
    Format::from_path(file).ok_or_else(|| {
        Failure::wrong(format!(
            "the extension of `{}` names no format that answers are written in\n  \
             use .csv, .json, .jsonl or .parquet, or add --format",
            file.display()
        ))
    })
}

fn write(
    answers: &Answers,
    mode: Mode,
    layout: Layout,
    destination: &Destination,
    messages: &Messages,
) -> Result<(), Failure> {
    let preview = match layout {
        Layout::Table { preview } => preview,
        Layout::Data(format) => {
            return destination.bytes(|out| answers.write(format, out).map_err(output::io_error));
        }
    };
    let grid = Grid::new(answers.batch(), mode, preview);
    if !destination.is_terminal() {
        return destination.text(&grid.draw());
    }
    // The cells are harmless already, and the table's own colours must get through.
    output::to_stdout(|out| writeln!(out, "{}", grid.fit(colourful(&stdout()))))?;
    if grid.hidden > 0 {
        messages.plain(&format!(
            "… and {} more; get every row with -o FILE, a pipe or --format table",
            grid.hidden
        ));
    }
    Ok(())
}

/// The undecided answers: all of them in a log, and the first ones on a terminal.
fn list_undecided(undecided: &RecordBatch) -> String {
    // A Boolean query has one answer, with no values to show.
    if undecided.num_columns() == 0 {
        return "Whether the query is certain is undecided.".to_owned();
    }
    let preview = stderr().is_terminal().then_some(PREVIEW);
    let grid = Grid::new(undecided, Mode::Certain, preview);
    let mut list = format!("Undecided:\n{}", grid.draw());
    if grid.hidden > 0 {
        list += &format!("\n… and {} more; get them all with 2> FILE", grid.hidden);
    }
    list
}
