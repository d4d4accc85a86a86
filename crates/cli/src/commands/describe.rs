//! The commands whose result is text: `explain`, `why`, `check`, `report` and `rewrite`.

use std::fmt::Display;
use std::path::Path;

use clap::ValueEnum;

use super::{Outcome, open};
use crate::arguments::{
    Check, Dialect, Explain, Findings, GraphFormat, Report, Rewrite, TextFormat, Why,
};
use crate::failure::{Exit, Failure};
use crate::messages::Messages;
use crate::output::{self, Destination};
use crate::{interrupt, progress};

pub fn explain(arguments: &Explain) -> Outcome {
    let (database, text) = open(&arguments.data, &arguments.query)?;
    let file = arguments.output.as_deref();
    let destination = Destination::new(database, file, arguments.query.file())?;
    let format = arguments.format.map_or_else(|| by_extension(file), Ok)?;
    let mut options = eitherway::Options::default();
    arguments.reading.apply(&mut options);
    let explanation = database.explain_with(&text, &options)?;
    destination.text(&match format {
        GraphFormat::Text => explanation.to_string(),
        GraphFormat::Json => explanation.to_json(),
        GraphFormat::Dot => explanation.to_dot(),
        GraphFormat::Svg => explanation.to_svg(),
    })?;
    Ok(Exit::Success)
}

pub fn why(arguments: &Why, messages: &Messages) -> Outcome {
    let mut options = arguments.limits.apply()?;
    options.normalize = arguments.normalize;
    arguments.reading.apply(&mut options);
    let (database, text) = open(&arguments.data, &arguments.query)?;
    let query_file = arguments.query.file();
    let file = arguments.findings.output.as_deref();
    let destination = Destination::new(database, file, query_file)?;
    let format = arguments.findings.format()?;
    if let Some(folder) = &arguments.write_repair {
        output::spare_query_file(query_file, folder, "csv")?;
    }
    let values = arguments.answer.iter().map(String::as_str);
    let answer: Vec<_> = values.map(|v| (!v.is_empty()).then_some(v)).collect();

    let why = progress::watch(&options, |options| database.why(&text, &answer, options))?;
    messages.warnings(why.warnings());
    destination.text(&format.choose(&why, || why.to_json()))?;
    if let Some(folder) = &arguments.write_repair {
        let files = interrupt::while_writing(|| why.write_repair(folder))?;
        messages.summary(&output::wrote(&files));
    }
    Ok(Exit::Success)
}

pub fn check(arguments: &Check, messages: &Messages) -> Outcome {
    let options = arguments.limits.apply()?;
    let database = arguments.data.open(false)?;
    let destination = Destination::new(database, arguments.findings.output.as_deref(), None)?;
    let format = arguments.findings.format()?;
    let conflicts = progress::watch(&options, |options| database.check(options))?;
    messages.warnings(conflicts.warnings());
    destination.text(&format.choose(&conflicts, || conflicts.to_json()))?;
    Ok(Exit::found(conflicts.found()))
}

pub fn report(arguments: &Report, messages: &Messages) -> Outcome {
    let mut options = arguments.limits.apply()?;
    options.normalize = arguments.normalize;
    arguments.reading.apply(&mut options);
    let database = arguments.data.open(arguments.query.uses_stdin())?;
    let text = arguments.query.optional()?;
    let destination = Destination::new(database, Some(&arguments.output), arguments.query.file())?;
    let report = |options: &_| database.report(text.as_deref(), options);
    destination.text(&progress::watch(&options, report)?)?;
    if let Some(file) = destination.file() {
        messages.summary(&output::wrote(&[file.to_owned()]));
    }
    Ok(Exit::Success)
}

pub fn rewrite(arguments: &Rewrite) -> Outcome {
    let (database, text) = open(&arguments.data, &arguments.query)?;
    let file = arguments.output.as_deref();
    let destination = Destination::new(database, file, arguments.query.file())?;
    let dialect = match arguments.dialect {
        Dialect::Postgres => eitherway::Dialect::Postgres,
        Dialect::Duckdb => eitherway::Dialect::DuckDb,
        Dialect::Sqlite => eitherway::Dialect::Sqlite,
        Dialect::Spark => eitherway::Dialect::Spark,
        Dialect::Logic => eitherway::Dialect::Logic,
    };
    destination.text(&database.rewrite(&text, dialect)?)?;
    Ok(Exit::Success)
}

impl Findings {
    pub(super) fn format(&self) -> Result<TextFormat, Failure> {
        let file = self.output.as_deref();
        self.format.map_or_else(|| by_extension(file), Ok)
    }
}

impl TextFormat {
    pub(super) fn choose(self, text: &impl Display, json: impl FnOnce() -> String) -> String {
        match self {
            Self::Text => text.to_string(),
            Self::Json => json(),
        }
    }
}

/// The format that a file's extension names, and text if there is no extension or no file.
pub(super) fn by_extension<F: ValueEnum>(file: Option<&Path>) -> Result<F, Failure> {
    let extension = file.and_then(Path::extension).unwrap_or("txt".as_ref());
    let extension = extension.to_string_lossy().to_lowercase();
    let name = match extension.as_str() {
        "txt" => "text",
        "gv" => "dot",
        other => other,
    };
    F::from_str(name, false).map_err(|_| {
        let formats = F::value_variants().iter().filter_map(F::to_possible_value);
        let names: Vec<_> = formats.map(|format| format.get_name().to_owned()).collect();
        Failure::wrong(format!(
            "the extension `.{extension}` names no format of this command\n  add --format {}",
            names.join("|")
        ))
    })
}
