//! Files in and out, through the crate's public interface.

mod config;
mod damage;
mod exports;
mod formats;
mod forms;
mod fuzz;
mod lakes;
mod scan;
mod schema;
mod support;
mod types;
mod usage;
mod values;
mod workbooks;
mod write;
