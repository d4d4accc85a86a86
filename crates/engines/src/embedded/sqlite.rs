//! A file of SQLite, opened read-only. A column may hold any type, so all values come as text.
#![allow(unsafe_code, reason = "a C interface has no safe form")]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};
use std::sync::{Arc, OnceLock};

use arrow::array::{ArrayRef, RecordBatch, StringViewBuilder};
use eitherway_solve::Control;

use super::library;
use crate::{Dialect, Engine, Transaction};

const BATCH_ROWS: usize = 16_384;
const OLDEST_VERSION: c_int = 3_037_000;
/// How long to wait for a writer's lock.
const BUSY_MILLISECONDS: c_int = 5_000;

const READ_ONLY: c_int = 0x1;
const SERIALIZED: c_int = 0x10000;
const ROW: c_int = 100;
const DONE: c_int = 101;
const FLOAT: c_int = 2;
const BLOB: c_int = 4;
const NULL: c_int = 5;

/// A connection or a statement.
type Handle = *mut c_void;

/// Declares the functions `sqlite3_NAME`, and how to find them.
macro_rules! functions {
    ($($name:ident($($argument:ty),*) -> $result:ty;)*) => {
        struct Functions {
            $($name: unsafe extern "C" fn($($argument),*) -> $result,)*
        }

        impl Functions {
            fn load() -> Result<Self, String> {
                let library = library::sqlite()?;
                Ok(Self {$(
                    // SAFETY: the signature is that of sqlite3.h, and the library stays loaded.
                    $name: *unsafe { library.get(concat!("sqlite3_", stringify!($name))) }
                        .map_err(|_| concat!("its library lacks sqlite3_", stringify!($name)))?,
                )*})
            }
        }
    };
}

functions! {
    libversion_number() -> c_int;
    open_v2(*const c_char, *mut Handle, c_int, *const c_char) -> c_int;
    busy_timeout(Handle, c_int) -> c_int;
    errmsg(Handle) -> *const c_char;
    interrupt(Handle) -> ();
    close_v2(Handle) -> c_int;
    prepare_v2(Handle, *const c_char, c_int, *mut Handle, *mut *const c_char) -> c_int;
    step(Handle) -> c_int;
    column_count(Handle) -> c_int;
    column_type(Handle, c_int) -> c_int;
    column_double(Handle, c_int) -> f64;
    column_text(Handle, c_int) -> *const u8;
    column_blob(Handle, c_int) -> *const u8;
    column_bytes(Handle, c_int) -> c_int;
    finalize(Handle) -> c_int;
}

pub(super) struct Sqlite {
    pub file: PathBuf,
}

struct Snapshot {
    file: PathBuf,
    opened: OnceLock<Result<Connection, String>>,
}

/// Closing it ends its transaction.
struct Connection {
    sqlite: Functions,
    handle: Handle,
}

// SAFETY: it is opened in SQLite's serialized mode, in which any thread may use it.
unsafe impl Send for Connection {}
// SAFETY: as for `Send`.
unsafe impl Sync for Connection {}

struct Statement<'a> {
    connection: &'a Connection,
    handle: Handle,
}

impl Engine for Sqlite {
    fn dialect(&self) -> Dialect {
        Dialect::Sqlite
    }

    fn transaction(&self, _: &Control) -> Arc<dyn Transaction> {
        let (file, opened) = (self.file.clone(), OnceLock::new());
        Arc::new(Snapshot { file, opened })
    }

    fn file(&self) -> Option<&Path> {
        Some(&self.file)
    }
}

impl Transaction for Snapshot {
    fn run(&self, sql: &str, each: &mut dyn FnMut(RecordBatch) -> bool) -> Result<(), String> {
        let connection = self.opened.get_or_init(|| Connection::open(&self.file));
        let statement = connection.as_ref()?.prepare(sql)?;
        loop {
            let (batch, more) = statement.batch()?;
            if batch.is_some_and(|batch| !each(batch)) {
                return Err("the rows are no longer wanted".to_owned());
            }
            if !more {
                return Ok(());
            }
        }
    }

    fn cancel(&self) {
        if let Some(Ok(connection)) = self.opened.get() {
            // SAFETY: the connection is open, and this is meant to be called from another thread.
            unsafe { (connection.sqlite.interrupt)(connection.handle) };
        }
    }
}

impl Connection {
    fn open(file: &Path) -> Result<Self, String> {
        let path = CString::new(file.as_os_str().as_encoded_bytes()).map_err(|e| e.to_string())?;
        let (sqlite, mut handle) = (Functions::load()?, null_mut());
        // SAFETY: the path is a C string. Even a handle that failed to open takes these calls.
        let (version, status) = unsafe {
            let status =
                (sqlite.open_v2)(path.as_ptr(), &mut handle, READ_ONLY | SERIALIZED, null());
            if status == 0 {
                (sqlite.busy_timeout)(handle, BUSY_MILLISECONDS);
            }
            ((sqlite.libversion_number)(), status)
        };
        let connection = Self { sqlite, handle };
        if status != 0 {
            return Err(format!("{}: {}", file.display(), connection.failure()));
        }
        if version < OLDEST_VERSION {
            return Err("its library is older than 3.37\n  \
                        set EITHERWAY_SQLITE to the path of a newer one"
                .to_owned());
        }
        connection.prepare("BEGIN")?.batch()?;
        Ok(connection)
    }

    fn failure(&self) -> String {
        // SAFETY: this is a C string for any handle, and lives until the next call on that.
        let message = unsafe { CStr::from_ptr((self.sqlite.errmsg)(self.handle)) };
        message.to_string_lossy().into_owned()
    }

    fn prepare(&self, sql: &str) -> Result<Statement<'_>, String> {
        let (sql, mut handle) = (CString::new(sql).map_err(|e| e.to_string())?, null_mut());
        // SAFETY: the connection is open, and the text is a C string.
        match unsafe {
            (self.sqlite.prepare_v2)(self.handle, sql.as_ptr(), -1, &mut handle, null_mut())
        } {
            0 => Ok(Statement {
                connection: self,
                handle,
            }),
            _ => Err(self.failure()),
        }
    }
}

impl Statement<'_> {
    /// The next rows, and whether more may follow.
    fn batch(&self) -> Result<(Option<RecordBatch>, bool), String> {
        let sqlite = &self.connection.sqlite;
        // SAFETY: the statement is prepared.
        let width = unsafe { (sqlite.column_count)(self.handle) };
        let mut columns: Vec<_> = (0..width).map(|_| StringViewBuilder::new()).collect();
        let mut rows = 0;
        while rows < BATCH_ROWS {
            // SAFETY: as above.
            match unsafe { (sqlite.step)(self.handle) } {
                ROW => rows += 1,
                DONE => break,
                _ => return Err(self.connection.failure()),
            }
            for (index, column) in (0..).zip(&mut columns) {
                self.append(index, column)?;
            }
        }
        let arrays = columns
            .iter_mut()
            .map(|c| ("", Arc::new(c.finish()) as ArrayRef));
        let batch = (rows > 0).then(|| RecordBatch::try_from_iter(arrays));
        Ok((
            batch.transpose().map_err(|e| e.to_string())?,
            rows == BATCH_ROWS,
        ))
    }

    fn append(&self, index: c_int, column: &mut StringViewBuilder) -> Result<(), String> {
        let (sqlite, handle) = (&self.connection.sqlite, self.handle);
        // SAFETY: the statement is at a row that has this column. The bytes of a value are valid
        // until the next call, and are copied before that.
        unsafe {
            let bytes = |start: *const u8| match start.is_null() {
                true => &[],
                false => {
                    std::slice::from_raw_parts(start, (sqlite.column_bytes)(handle, index) as usize)
                }
            };
            match (sqlite.column_type)(handle, index) {
                NULL => column.append_null(),
                // SQLite's own text has only 15 digits.
                FLOAT => column.append_value((sqlite.column_double)(handle, index).to_string()),
                BLOB => {
                    let digits = bytes((sqlite.column_blob)(handle, index)).iter();
                    let digits: String = digits.map(|byte| format!("{byte:02x}")).collect();
                    column.append_value(format!("\\x{digits}"));
                }
                _ => {
                    let text = str::from_utf8(bytes((sqlite.column_text)(handle, index)));
                    column.append_value(text.map_err(|_| "it returned text that is not UTF-8")?);
                }
            }
        }
        Ok(())
    }
}

impl Drop for Statement<'_> {
    fn drop(&mut self) {
        // SAFETY: the handle is not used again.
        unsafe { (self.connection.sqlite.finalize)(self.handle) };
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // SAFETY: its statements borrow it, so none is left.
        unsafe { (self.sqlite.close_v2)(self.handle) };
    }
}
