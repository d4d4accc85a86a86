//! Tests of the binary, run as a user runs it.

mod commands;
mod declaring;
mod example;
mod limits;
mod output;
mod settling;
mod shell;
#[cfg(target_os = "linux")]
mod terminal;
