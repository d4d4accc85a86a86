//! The `eitherway` command line: arguments and presentation.
//!
//! [`run`] is the whole program. The Python package calls it too, and shares [`Grid`] and the
//! spellings of limits, so that both front doors read and look alike.

mod arguments;
mod commands;
mod failure;
mod grid;
mod interrupt;
mod messages;
mod output;
mod progress;

use std::ffi::OsString;

pub use arguments::{parse_duration, parse_size};
pub use grid::Grid;
pub use messages::visible;

use failure::Exit;
use messages::Messages;

/// Runs the command line, whose first argument is the program's name, and returns the exit code.
///
/// Call it once, just before the process ends: it takes over Ctrl-C, and leaves its tables and
/// results for the system to free.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let messages = Messages::new(&arguments);
    let exit = match arguments::parse(arguments) {
        Ok(line) => commands::run(line.command, &messages).unwrap_or_else(|failure| {
            // A cancelled step may surface as any error, such as a failed write.
            if interrupt::requested() {
                return Exit::Interrupted;
            }
            messages.error(&failure.message);
            failure.exit
        }),
        Err(error) if error.use_stderr() => {
            messages.plain(error.to_string().trim_end());
            Exit::Wrong
        }
        Err(help) => {
            // The only way to fail is a reader that has seen enough.
            let _ = help.print();
            Exit::Success
        }
    };
    if interrupt::requested() {
        return Exit::Interrupted as u8;
    }
    exit as u8
}
