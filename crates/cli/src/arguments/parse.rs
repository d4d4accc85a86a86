//! Reading the arguments, with what clap cannot know about queries.

use std::ffi::OsString;
use std::path::Path;

use clap::Parser;
use clap::error::{ContextKind, ContextValue, ErrorKind};

use super::CommandLine;

pub fn parse(mut arguments: Vec<OsString>) -> Result<CommandLine, clap::Error> {
    // A query that opens with a comment would be taken for a flag.
    for at in 1..arguments.len() {
        if arguments[at - 1] != "--answer"
            && let Some(query) = arguments[at]
                .to_str()
                .filter(|text| opens_with_comment(text))
        {
            arguments[at] = format!(" {query}").into();
        }
    }
    CommandLine::try_parse_from(arguments).map_err(with_tip)
}

fn opens_with_comment(text: &str) -> bool {
    let flag = text.split_once('=').map_or(text, |(flag, _)| flag);
    text.starts_with("--") && text.contains('\n') && flag.contains(char::is_whitespace)
}

/// A stray word is most often a table without its flag, or part of a query without its quotes.
fn with_tip(mut error: clap::Error) -> clap::Error {
    if error.kind() == ErrorKind::UnknownArgument
        && let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidArg)
        && !word.starts_with('-')
    {
        let tip = if Path::new(word).exists() {
            "a table needs -t before it, and a glob or a query needs quotes"
        } else {
            "a query, or a value with spaces, needs quotes"
        };
        error.insert(
            ContextKind::Suggested,
            ContextValue::StyledStrs(vec![tip.into()]),
        );
    }
    error
}
