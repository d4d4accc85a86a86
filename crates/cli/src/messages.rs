//! Standard error. Everything written there passes through [`Messages`], which hides passwords and
//! makes control characters visible.

use std::ffi::OsString;
use std::io::{IsTerminal, Write, stderr};

use clap::builder::styling::{AnsiColor, Style};
use eitherway_sources::printable;

/// Text of several lines, with nothing left in it that a terminal would obey.
pub fn visible(text: &str) -> String {
    let lines: Vec<_> = text.split('\n').map(printable).collect();
    lines.join("\n")
}

/// Whether a terminal may be sent colours.
pub fn colourful(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_some_and(|name| name != "dumb")
}

pub struct Messages {
    /// Each password among the arguments, with the text around it, and what to print instead.
    masks: Vec<(String, String)>,
}

impl Messages {
    /// Looks at every argument, since a mistyped call puts a URL where it does not belong.
    pub fn new(arguments: &[OsString]) -> Self {
        let texts = arguments.iter().map(|text| text.to_string_lossy());
        Self {
            masks: texts.flat_map(|text| masks(&text)).collect(),
        }
    }

    pub fn error(&self, text: &str) {
        self.labelled("error", AnsiColor::Red, text);
    }

    pub fn warnings(&self, warnings: &[String]) {
        for warning in warnings {
            self.labelled("warning", AnsiColor::Yellow, warning);
        }
    }

    pub fn plain(&self, text: &str) {
        let _ = writeln!(stderr(), "{}", self.safe(text));
    }

    /// Says what was done, to a person but not to a log.
    pub fn summary(&self, text: &str) {
        if stderr().is_terminal() {
            self.plain(text);
        }
    }

    fn labelled(&self, label: &str, colour: AnsiColor, text: &str) {
        let style = if colourful(&stderr()) {
            colour.on_default().bold()
        } else {
            Style::new()
        };
        let text = self.safe(text.trim_end());
        let _ = writeln!(stderr(), "{style}{label}:{style:#} {text}");
    }

    fn safe(&self, text: &str) -> String {
        let hide = |text: String, (secret, mask): &(String, String)| text.replace(secret, mask);
        visible(&self.masks.iter().fold(text.to_owned(), hide))
    }
}

/// The passwords in `scheme://user:password@host` and in `password=…`. The text around each stays
/// part of the pattern, so that the password `postgres` does not blot out that word everywhere.
fn masks(argument: &str) -> Vec<(String, String)> {
    let mut masks = Vec::new();
    // The last `@` ends it: people forget to escape the ones inside.
    if let Some((_, address)) = argument.split_once("://")
        && let Some((login, _)) = address.rsplit_once('@')
        && let Some((_, password)) = login.split_once(':')
    {
        masks.push((format!(":{password}@"), ":***@".to_owned()));
    }
    if let Some(start) = argument.to_ascii_lowercase().find("password") {
        let (name, rest) = argument[start..].split_at("password".len());
        if rest.trim_start().starts_with('=') {
            // Where the value ends depends on quoting that may be the very mistake, so all goes.
            let line = rest.lines().next().unwrap_or(rest);
            masks.push((format!("{name}{line}"), format!("{name}=***")));
        }
    }
    masks
}
