//! DuckDB, with a file that it opens read-only or with none.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use arrow::array::RecordBatch;
use eitherway_solve::Control;
use tempfile::TempDir;

use super::adbc::Connection;
use super::library;
use crate::{Dialect, Engine, Transaction};

/// DuckDB's share of the memory limit. It uses more than it counts, and the solvers need the rest.
const MEMORY_PERCENT: u64 = 40;
/// With less memory for each of its threads, DuckDB fails where it would have spilled to disk.
const THREAD_BYTES: u64 = 192 << 20;

pub(super) struct DuckDb {
    pub file: Option<PathBuf>,
}

struct Snapshot {
    file: Option<PathBuf>,
    memory: u64,
    /// The connection, and the folder to which it spills.
    opened: OnceLock<Result<(Connection, TempDir), String>>,
}

impl Engine for DuckDb {
    fn dialect(&self) -> Dialect {
        Dialect::DuckDb
    }

    fn transaction(&self, control: &Control) -> Arc<dyn Transaction> {
        Arc::new(Snapshot {
            file: self.file.clone(),
            memory: control.memory_limit() / 100 * MEMORY_PERCENT,
            opened: OnceLock::new(),
        })
    }

    fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    fn reads_files(&self) -> bool {
        true
    }
}

impl Snapshot {
    fn open(&self) -> Result<(Connection, TempDir), String> {
        let spill = TempDir::with_prefix("eitherway-");
        let spill = spill.map_err(|why| format!("cannot make a temporary folder: {why}"))?;
        let cores = std::thread::available_parallelism().map_or(1, |n| n.get() as u64);
        let mut options = vec![
            ("memory_limit", format!("{}KiB", self.memory >> 10)),
            (
                "threads",
                (self.memory / THREAD_BYTES).clamp(1, cores).to_string(),
            ),
            ("temp_directory", spill.path().display().to_string()),
            ("preserve_insertion_order", "false".to_owned()),
            ("autoinstall_known_extensions", "false".to_owned()),
        ];
        if let Some(file) = &self.file {
            options.push(("path", file.display().to_string()));
            options.push(("access_mode", "READ_ONLY".to_owned()));
        }
        let connection = Connection::open(library::duckdb()?, "duckdb_adbc_init", &options)?;
        connection.run("BEGIN TRANSACTION READ ONLY", &mut |_| true)?;
        Ok((connection, spill))
    }
}

impl Transaction for Snapshot {
    fn run(&self, sql: &str, each: &mut dyn FnMut(RecordBatch) -> bool) -> Result<(), String> {
        let (connection, _) = self.opened.get_or_init(|| self.open()).as_ref()?;
        connection.run(sql, each)
    }

    fn cancel(&self) {
        if let Some(Ok((connection, _))) = self.opened.get() {
            connection.cancel();
        }
    }
}
