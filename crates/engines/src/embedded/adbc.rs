//! The few calls of ADBC 1.1, Arrow's C interface to databases, that running a statement takes.
#![allow(unsafe_code, reason = "a C interface has no safe form")]

use std::cell::UnsafeCell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::mem::zeroed;
use std::ptr::null_mut;

use arrow::array::RecordBatch;
use arrow::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use libloading::Library;

const VERSION: c_int = 1_001_000;
const FIRST_VERSION: c_int = 1_000_000;

/// A database, a connection or a statement. The driver keeps its address, so it lives in a box.
#[repr(C)]
#[derive(Default)]
struct Handle(UnsafeCell<[usize; 2]>);

#[repr(C)]
struct Failure {
    message: *const c_char,
    vendor_code: i32,
    state: [c_char; 5],
    release: Option<unsafe extern "C" fn(*mut Failure)>,
    private: [usize; 2],
}

type This = *const Handle;
type Text = *const c_char;
type Unary = Option<unsafe extern "C" fn(This, *mut Failure) -> u8>;
type Binary = Option<unsafe extern "C" fn(This, This, *mut Failure) -> u8>;
type Init = unsafe extern "C" fn(c_int, *mut c_void, *mut Failure) -> u8;

/// `AdbcDriver`, with padding for the entries that are not used.
#[repr(C)]
struct Driver {
    _own: [usize; 3],
    database_init: Unary,
    database_new: Unary,
    database_set_option: Option<unsafe extern "C" fn(This, Text, Text, *mut Failure) -> u8>,
    database_release: Unary,
    _commit_to_table_types: [usize; 5],
    connection_init: Binary,
    connection_new: Unary,
    _set_option_and_read_partition: [usize; 2],
    connection_release: Unary,
    _rollback_to_bind_stream: [usize; 3],
    statement_execute:
        Option<unsafe extern "C" fn(This, *mut FFI_ArrowArrayStream, *mut i64, *mut Failure) -> u8>,
    _partitions_and_parameters: [usize; 2],
    statement_new: Binary,
    _prepare: usize,
    statement_release: Unary,
    _set_option: usize,
    statement_set_sql: Option<unsafe extern "C" fn(This, Text, *mut Failure) -> u8>,
    _substrait_to_database_options: [usize; 11],
    connection_cancel: Unary,
    _rest: [usize; 18],
}

/// One connection, to a database of its own.
pub(super) struct Connection {
    driver: Driver,
    database: Box<Handle>,
    connection: Box<Handle>,
}

// SAFETY: ADBC lets any thread use a handle, one at a time, and cancel at any time. A session runs
// all its statements on one thread.
unsafe impl Sync for Connection {}

/// Calls an entry of the driver with these arguments and a place for an error.
macro_rules! call {
    ($entry:expr $(, $argument:expr)*) => {
        match $entry {
            None => Err("its ADBC driver is incomplete".to_owned()),
            Some(entry) => checked(|failure| {
                // SAFETY: the entry has the signature that ADBC gives it. Each argument is a live
                // handle of this driver, a C string or a place for a result, and outlives the call.
                unsafe { entry($($argument,)* failure) }
            }),
        }
    };
}

fn checked(call: impl FnOnce(*mut Failure) -> u8) -> Result<(), String> {
    // SAFETY: all zeros is the empty `AdbcError`.
    let mut failure: Failure = unsafe { zeroed() };
    let status = call(&raw mut failure);
    // SAFETY: a message is a C string, which lives until the error is released.
    let message = (!failure.message.is_null()).then(|| unsafe { CStr::from_ptr(failure.message) });
    let message = message.map_or("it failed".into(), |m| m.to_string_lossy().into_owned());
    if let Some(release) = failure.release {
        // SAFETY: the driver has set this for this error.
        unsafe { release(&raw mut failure) };
    }
    if status == 0 { Ok(()) } else { Err(message) }
}

fn c_string(text: &str) -> Result<CString, String> {
    CString::new(text).map_err(|_| "it takes no text with a NUL character".to_owned())
}

impl Connection {
    /// Opens a database with these options, through the driver that `entry` initialises.
    pub fn open(
        library: &'static Library,
        entry: &str,
        options: &[(&str, String)],
    ) -> Result<Self, String> {
        // SAFETY: a driver's entry point has this signature.
        let init = unsafe { library.get::<Init>(entry) };
        let init = Some(*init.map_err(|_| format!("its library lacks `{entry}`"))?);
        let mut this = Self {
            // SAFETY: all zeros is a table without entries.
            driver: unsafe { zeroed() },
            database: Box::default(),
            connection: Box::default(),
        };
        let table = (&raw mut this.driver).cast();
        call!(init, VERSION, table).or_else(|_| call!(init, FIRST_VERSION, table))?;
        let (driver, database, connection) = (&this.driver, &*this.database, &*this.connection);
        call!(driver.database_new, database)?;
        for (name, value) in options {
            let (name, value) = (c_string(name)?, c_string(value)?);
            call!(
                driver.database_set_option,
                database,
                name.as_ptr(),
                value.as_ptr()
            )?;
        }
        call!(driver.database_init, database)?;
        call!(driver.connection_new, connection)?;
        call!(driver.connection_init, connection, database)?;
        Ok(this)
    }

    /// As [`crate::Transaction::run`].
    pub fn run(&self, sql: &str, each: &mut dyn FnMut(RecordBatch) -> bool) -> Result<(), String> {
        let (driver, sql, statement) = (&self.driver, c_string(sql)?, &*Box::<Handle>::default());
        call!(driver.statement_new, &*self.connection, statement)?;
        let mut read = || {
            let mut stream = FFI_ArrowArrayStream::empty();
            call!(driver.statement_set_sql, statement, sql.as_ptr())?;
            call!(
                driver.statement_execute,
                statement,
                &raw mut stream,
                null_mut()
            )?;
            for batch in RecordBatchStreamReader::try_new(stream).map_err(|e| e.to_string())? {
                if !each(batch.map_err(|error| error.to_string())?) {
                    return Err("the rows are no longer wanted".to_owned());
                }
            }
            Ok(())
        };
        read().and(call!(driver.statement_release, statement))
    }

    pub fn cancel(&self) {
        let _ = call!(self.driver.connection_cancel, &*self.connection);
    }
}

impl Drop for Connection {
    /// Releasing a handle that was never made is an error, and no harm.
    fn drop(&mut self) {
        let _ = call!(self.driver.connection_release, &*self.connection);
        let _ = call!(self.driver.database_release, &*self.database);
    }
}
