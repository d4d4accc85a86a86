//! What can go wrong in reading and writing files.

use std::borrow::Cow;
use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use eitherway_solve::Stopped;

use crate::Place;

/// A failure to read or write. Its text names the thing, the place and the way out.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file or folder could not be opened, read or created.
    #[error("cannot {action} {}: {cause}", printable(&path.to_string_lossy()))]
    File {
        /// What was tried, such as `read`.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A file's content, a setting or a name is wrong or ambiguous.
    #[error("{0}")]
    Invalid(String),
    /// The output took no more bytes.
    #[error("cannot write the result: {0}")]
    Output(#[from] io::Error),
    /// Arrow refused an operation on columns.
    #[error("{0}")]
    Arrow(#[from] arrow::error::ArrowError),
    /// The caller asked to stop, or a limit of time or memory was reached.
    #[error("{0}")]
    Stopped(#[from] Stopped),
}

impl Error {
    /// Whether the reader of the output has gone away, which is no fault.
    pub fn is_broken_pipe(&self) -> bool {
        matches!(self, Error::Output(cause) if cause.kind() == io::ErrorKind::BrokenPipe)
    }

    /// Puts the table's name into the advice, so that it can be typed as it stands.
    pub(crate) fn of_table(self, table: &str) -> Error {
        match self {
            Error::Invalid(message) => Error::Invalid(for_table(&message, table)),
            other => other,
        }
    }

    /// Adds the warnings that may explain a fault of the data.
    pub(crate) fn explained(self, warnings: &[String]) -> Error {
        match self {
            Error::Invalid(message) => {
                Error::Invalid(warnings.iter().fold(message, |text, warning| {
                    format!("{text}\nwarning: {warning}")
                }))
            }
            other => other,
        }
    }

    /// Its text, unless it is no fault of the data and so must end the work.
    pub(crate) fn into_fault(self) -> Result<String, Error> {
        match self {
            Error::Invalid(message) => Ok(message),
            other => Err(other),
        }
    }

    pub(crate) fn reading(path: &Path) -> impl Fn(io::Error) -> Error {
        move |cause| Error::File {
            action: "read",
            path: path.to_owned(),
            cause,
        }
    }

    pub(crate) fn at(place: Place, message: impl Display) -> Error {
        Error::Invalid(format!("{place}: {message}"))
    }

    pub(crate) fn in_file(path: &Path, message: impl Display) -> Error {
        Error::Invalid(format!("{}: {message}", file_label(path)))
    }
}

/// A path as messages spell it.
pub(crate) fn file_label(path: &Path) -> String {
    if path == Path::new("-") {
        return "standard input".into();
    }
    printable(&path.to_string_lossy()).into_owned()
}

/// `text` with its control and bidirectional characters escaped, so that a terminal shows them
/// and does not obey them.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_hidden = |c: char| {
        c.is_control()
            || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(is_hidden) {
        return Cow::Borrowed(text);
    }
    let mut visible = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_hidden(c) {
            visible.extend(c.escape_default());
        } else {
            visible.push(c);
        }
    }
    Cow::Owned(visible)
}

/// A user's text in backticks, cut short and safe for a terminal.
pub(crate) fn shown(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("`{}…`", printable(&text[..end])),
        None => format!("`{}`", printable(text)),
    }
}

/// The closing line of a message: the setting that settles the matter.
pub(crate) fn advice(purpose: &str, setting: &str, value: &str) -> String {
    let setting = printable(setting);
    format!(
        "\n  {purpose}, pass --read 'TABLE.{setting}={value}' or set `{setting}` in eitherway.toml"
    )
}

/// A message whose [`advice`] names this table.
pub(crate) fn for_table(message: &str, table: &str) -> String {
    message.replace("--read 'TABLE.", &format!("--read '{}.", printable(table)))
}

/// Suggests the name nearest to a wrong one, or else lists the choices.
pub(crate) fn suggestion(wrong: &str, names: &[impl AsRef<str>]) -> String {
    let wrong = wrong.to_lowercase();
    let nearest = names
        .iter()
        .map(|name| {
            (
                strsim::jaro_winkler(&wrong, &name.as_ref().to_lowercase()),
                name,
            )
        })
        .max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        Some((likeness, name)) if likeness > 0.85 => {
            format!("; did you mean {}?", shown(name.as_ref()))
        }
        Some(_) => {
            let listed: Vec<_> = names
                .iter()
                .take(20)
                .map(|name| shown(name.as_ref()))
                .collect();
            let more = if names.len() > listed.len() {
                ", …"
            } else {
                ""
            };
            format!("; the choices are {}{more}", listed.join(", "))
        }
        None => String::new(),
    }
}

/// `1 row`, `2 rows`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
