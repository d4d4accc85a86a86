//! Reads users' files as Arrow tables, and writes results.
//!
//! A misread value is a wrong answer: read `007` as 7, and two keys become a conflict. So a file
//! gives the values that its author meant, or an error that names the setting that would settle it.
//!
//! [`Dataset::open`] goes through these steps:
//!
//! 1. `paths` expands folders and globs, and `lake` keeps the live files of a Delta table.
//! 2. `input` unpacks each file, and `member` picks its reader. `text` streams CSV and JSON, and
//!    `workbook` reads sheets; both give cells. `stored` reads Arrow IPC, and of Parquet only a
//!    footer, which leaves the rest to [`Source::scan`].
//! 3. `typing` gives each column of cells the type that all its values have.
//! 4. `merge` matches the files' columns by name, and finds the type that holds all their values.
//!
//! Only the columns of a [`Usage`] are kept, and every reader counts memory before it takes it.

mod batch;
mod bounds;
mod config;
mod dataset;
pub mod dbt;
mod dropped;
mod error;
mod fields;
mod format;
mod input;
mod json;
mod lake;
mod member;
mod merge;
mod options;
mod part;
mod partitions;
mod paths;
mod place;
mod reading;
mod schema;
mod source;
mod stored;
mod table;
mod text;
mod typing;
mod usage;
mod workbook;
mod write;

pub use bounds::Bounds;
pub use config::{Config, TableConfig, read_config};
pub use dataset::Dataset;
pub use error::{Error, printable};
pub use options::ReadOptions;
pub use paths::{files_at, table_name};
pub use place::{Place, Position};
pub use schema::{Schemas, TableSchema};
pub use source::Source;
pub use text::FIELD_LIMIT;
pub use typing::without_infinity;
pub use usage::Usage;
pub use write::{Format, cell_text, table_path, write, write_file, write_xlsx};
