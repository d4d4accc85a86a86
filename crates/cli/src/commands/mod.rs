//! The commands. Each calls the library once and presents what it returns.

mod dbt;
mod describe;
mod query;
mod tables;
mod triage;

use clap::CommandFactory;
use eitherway::Database;

use crate::arguments::{Command, CommandLine, Data, QueryText, Theory};
use crate::failure::{Exit, Failure};
use crate::messages::Messages;
use crate::output;

type Outcome = Result<Exit, Failure>;

pub fn run(command: Command, messages: &Messages) -> Outcome {
    match command {
        Command::Query(arguments) => query::run(&arguments, messages),
        Command::Explain(arguments) => describe::explain(&arguments),
        Command::Why(arguments) => describe::why(&arguments, messages),
        Command::Check(arguments) => describe::check(&arguments, messages),
        Command::Triage(arguments) => triage::run(&arguments, messages),
        Command::Dbt(arguments) => dbt::run(&arguments, messages),
        Command::Resolve(arguments) => tables::resolve(&arguments, messages),
        Command::Report(arguments) => describe::report(&arguments, messages),
        Command::Rewrite(arguments) => describe::rewrite(&arguments),
        Command::Theory(Theory::Purify(arguments)) => {
            tables::construct(Database::purify, &arguments, messages)
        }
        Command::Theory(Theory::Reduce(arguments)) => {
            tables::construct(Database::reduce, &arguments, messages)
        }
        Command::Completions { shell } => {
            // The generator panics if a write fails, so it gets a buffer.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut CommandLine::command(), "eitherway", &mut script);
            output::to_stdout(|out| out.write_all(&script))?;
            Ok(Exit::Success)
        }
    }
}

/// The tables and the text of a command that needs a query.
fn open(data: &Data, query: &QueryText) -> Result<(&'static Database, String), Failure> {
    let database = data.open(query.uses_stdin())?;
    Ok((database, query.required()?))
}
