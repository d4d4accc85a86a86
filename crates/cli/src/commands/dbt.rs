//! `dbt`.

use super::Outcome;
use super::describe::by_extension;
use crate::arguments::{Dbt, PageFormat};
use crate::failure::Exit;
use crate::messages::Messages;
use crate::output::{self, Destination};
use crate::progress;

pub fn run(arguments: &Dbt, messages: &Messages) -> Outcome {
    let options = arguments.limits.apply()?;
    let database = arguments.data.open(false)?;
    let file = arguments.output.as_deref();
    let destination = Destination::new(database, file, None)?;
    let format = arguments.format.map_or_else(|| by_extension(file), Ok)?;
    let select = arguments
        .select
        .iter()
        .flat_map(|names| names.split_whitespace());
    let select: Vec<_> = select.collect();

    let stability = progress::watch(&options, |options| {
        database.dbt(&arguments.project, &select, options)
    })?;
    messages.warnings(stability.warnings());
    output::spare_inputs(file, stability.inputs())?;
    destination.text(&match format {
        PageFormat::Text => stability.to_string(),
        PageFormat::Json => stability.to_json(),
        PageFormat::Html => stability.to_html(),
    })?;
    if let Some(file) = destination.file() {
        messages.summary(&output::wrote(&[file.to_owned()]));
    }
    Ok(Exit::found(stability.found()))
}
