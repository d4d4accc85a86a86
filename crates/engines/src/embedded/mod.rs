//! DuckDB and SQLite in this process. Neither is compiled in: each is loaded when it is first used.

mod adbc;
mod duckdb;
mod library;
mod sqlite;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

pub use library::look_in_python;

use crate::Engine;

/// The engine of a database file, or DuckDB without a file for the word `duckdb`.
pub(crate) fn open(place: &str) -> Result<Arc<dyn Engine>, String> {
    if place == "duckdb" {
        return Ok(Arc::new(duckdb::DuckDb { file: None }));
    }
    // What is no file may be a mistyped URL with a password in it, so it is not shown.
    let file = Path::new(place).canonicalize().ok().filter(|f| f.is_file());
    let file = file.ok_or(
        "the database is neither a file nor a URL that starts with postgres://\n  \
         give a DuckDB or SQLite file, postgres://USER@HOST:5432/DATABASE, \
         or the word duckdb to run on tables that are files",
    )?;
    Ok(match is_sqlite(&file)? {
        true => Arc::new(sqlite::Sqlite { file }),
        false => Arc::new(duckdb::DuckDb { file: Some(file) }),
    })
}

/// Closing a file drops all locks that the process has on it, so its name is asked first.
fn is_sqlite(file: &Path) -> Result<bool, String> {
    let mut head = Vec::new();
    match file.extension().and_then(|extension| extension.to_str()) {
        Some("sqlite" | "sqlite3") => return Ok(true),
        Some("duckdb") => return Ok(false),
        _ => std::fs::File::open(file)
            .and_then(|file| file.take(16).read_to_end(&mut head))
            .map_err(|why| format!("cannot read {}: {why}", file.display()))?,
    };
    if head != b"SQLite format 3\0" && head.get(8..12) != Some(b"DUCK") {
        return Err(format!(
            "{} is no database of DuckDB or SQLite\n  a table in a file is given with -t",
            file.display()
        ));
    }
    Ok(head.starts_with(b"SQLite"))
}
