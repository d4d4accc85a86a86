//! Reads users' files as Arrow tables, and writes results.
//!
//! A misread value is a wrong answer: read `007` as 7, and two keys become a conflict. So a file
//! gives the values that its author meant, or an error that names the setting that would settle it.
//!
//! [`Source::open`] goes through these steps:
//!
//! 1. `paths` expands folders and globs.
//! 2. `text` decodes each CSV, JSON or xlsx file and splits it into cells, on every core.
//!    `parquet_file` reads only a footer, and leaves the rest to [`Source::scan`].
//! 3. `typing` gives each column the type that all its values have.
//! 4. `open` matches the files' columns by name and widens their types.

mod config;
mod error;
mod member;
mod merge;
mod open;
mod options;
mod parquet_file;
mod paths;
mod place;
mod schema;
mod source;
mod text;
mod typing;
mod write;

pub use config::{Config, TableConfig, read_config};
pub use error::Error;
pub use options::{Interrupt, ReadOptions};
pub use paths::{files_at, table_name};
pub use place::{Place, Position};
pub use schema::{TableSchema, parse_schema, read_schema};
pub use source::Source;
pub use text::FIELD_LIMIT;
pub use write::{Format, cell_text, printable, table_path, write, write_file};
