//! Files in and out, through the crate's public interface.

mod config;
mod formats;
mod forms;
mod fuzz;
mod scan;
mod schema;
mod support;
mod types;
mod write;
