//! One call's transaction.
//!
//! A driver blocks for as long as its server or network likes. So it runs on a thread of its own,
//! while the caller watches the clock, the memory and Ctrl-C, and cancels the statement.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::DataType;
use arrow::error::ArrowError;
use eitherway_kernel::Column;
use eitherway_solve::Control;
use eitherway_sql::conform;

use crate::statements::Sql;
use crate::{Dialect, Engine, Error, Transaction};

const POLL: Duration = Duration::from_millis(20);
/// A request to cancel is lost if it overtakes its statement, so it is repeated this often.
const REPEAT: Duration = Duration::from_millis(250);
/// How long an engine gets to stop before the caller goes on without it.
const GRACE: Duration = Duration::from_secs(3);
/// How many batches the engine may be ahead.
const AHEAD: usize = 2;

/// The settings that the statements rely on, for this transaction only.
///
/// The planner cannot know how many rows a step of the fold keeps. Where it guesses one it picks a
/// nested loop, which is quadratic; and forbidding those inflates costs so that it would compile
/// even the smallest statement.
const POSTGRES_SETTINGS: &str = "SELECT set_config(name, value, true) FROM (VALUES \
    ('enable_nestloop', 'off'), ('jit', 'off'), ('cursor_tuple_fraction', '1'), \
    ('TimeZone', 'UTC'), ('DateStyle', 'ISO, YMD'), ('extra_float_digits', '3'), \
    ('bytea_output', 'hex')) AS settings (name, value)";

enum Reply {
    Rows(RecordBatch),
    End(Result<(), String>),
}

/// An open transaction.
pub struct Session {
    /// Its engine's SQL.
    pub dialect: Dialect,
    /// How many rows of data have come back.
    pub rows: u64,
    control: Control,
    transaction: Option<Arc<dyn Transaction>>,
    statements: Option<Sender<(String, SyncSender<Reply>)>>,
    /// Nothing is sent on this: it closes when the driver's thread ends.
    ended: Receiver<()>,
    /// Whether the engine may still be running a statement that nobody waits for.
    abandoned: bool,
}

impl Session {
    /// Begins one, which heeds these limits while it waits.
    pub fn open(engine: &dyn Engine, control: &Control) -> Result<Self, Error> {
        let transaction = engine.transaction(control);
        let (statements, queue) = mpsc::channel::<(String, SyncSender<Reply>)>();
        let (alive, ended) = mpsc::channel();
        let own = transaction.clone();
        let drive = move || {
            for (sql, replies) in queue {
                let end = own.run(&sql, &mut |rows| replies.send(Reply::Rows(rows)).is_ok());
                let _ = replies.send(Reply::End(end));
            }
            drop(own);
            drop(alive);
        };
        let started = thread::Builder::new().spawn(drive);
        started.map_err(|why| Error::Engine(format!("cannot start a thread: {why}")))?;
        let mut session = Self {
            dialect: engine.dialect(),
            rows: 0,
            control: control.clone(),
            transaction: Some(transaction),
            statements: Some(statements),
            ended,
            abandoned: false,
        };
        if session.dialect == Dialect::Postgres {
            session.lookup(POSTGRES_SETTINGS)?;
        }
        Ok(session)
    }

    /// PostgreSQL knows nothing of the values in a CTE, expects a join of two to be huge, and so
    /// sorts both. From now on it hashes.
    pub fn avoid_merge_joins(&mut self) -> Result<(), Error> {
        if self.dialect == Dialect::Postgres {
            self.lookup("SELECT set_config('enable_mergejoin', 'off', true)")?;
        }
        Ok(())
    }

    /// The rows of a statement, in one array for each column.
    pub fn arrays(&mut self, sql: &Sql) -> Result<Vec<ArrayRef>, Error> {
        self.fetch(sql)?.iter().map(|c| Ok(c.concat()?)).collect()
    }

    /// As `arrays`, but a column stays text if its type cannot hold one of its values, such as the
    /// date `infinity`. That must not stop anyone from seeing a row.
    pub fn whole_rows(&mut self, sql: &Sql) -> Result<Vec<ArrayRef>, Error> {
        let mut batches = Vec::new();
        self.stream(&sql.text, |batch| {
            batches.push(batch);
            Ok(())
        })?;
        self.rows += batches.iter().map(|b| b.num_rows() as u64).sum::<u64>();
        let column = |(index, data_type): (usize, &DataType)| {
            let all_as = |data_type: &DataType| {
                let chunks = batches.iter().map(|b| conform(b.column(index), data_type));
                Ok::<_, ArrowError>(Column::new(data_type, chunks.collect::<Result<_, _>>()?))
            };
            Ok(all_as(data_type)
                .or_else(|_| all_as(&DataType::Utf8View))?
                .concat()?)
        };
        sql.types.iter().enumerate().map(column).collect()
    }

    /// The rows of a statement about the catalog, as text in which NULL is empty.
    pub fn lookup(&mut self, sql: &str) -> Result<Vec<Vec<String>>, Error> {
        let mut rows = Vec::new();
        self.stream(sql, |batch| {
            let first = rows.len();
            rows.resize(first + batch.num_rows(), Vec::new());
            for array in batch.columns() {
                let text = conform(array, &DataType::Utf8View)?;
                for (row, value) in rows[first..].iter_mut().zip(text.as_string_view()) {
                    row.push(value.unwrap_or_default().to_owned());
                }
            }
            Ok(())
        })?;
        Ok(rows)
    }

    /// The rows of a statement, as columns of its types.
    pub fn fetch(&mut self, sql: &Sql) -> Result<Vec<Column>, Error> {
        let types = &sql.types;
        let (mut chunks, mut rows, dialect) = (vec![Vec::new(); types.len()], 0, self.dialect);
        self.stream(&sql.text, |batch| {
            rows += batch.num_rows() as u64;
            for ((chunks, array), data_type) in chunks.iter_mut().zip(batch.columns()).zip(types) {
                chunks.push(conform(array, data_type).map_err(|why| {
                    let message = format!(
                        "{dialect} returned a value that eitherway cannot hold: {why}\n  \
                         filter it out, or cast it to a wider type or to text in a view"
                    );
                    Error::Value(message)
                })?);
            }
            Ok(())
        })?;
        self.rows += rows;
        Ok(types
            .iter()
            .zip(chunks)
            .map(|(t, c)| Column::new(t, c))
            .collect())
    }

    fn stream(
        &mut self,
        sql: &str,
        mut each: impl FnMut(RecordBatch) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.control.check()?;
        let (sender, replies) = mpsc::sync_channel(AHEAD);
        if let Some(statements) = &self.statements {
            let _ = statements.send((sql.to_owned(), sender));
        }
        self.abandoned = true;
        let end = loop {
            match replies.recv_timeout(POLL) {
                Ok(Reply::Rows(batch)) => {
                    self.control.reserve(batch.get_array_memory_size() as u64)?;
                    each(batch)?;
                }
                Ok(Reply::End(end)) => break end,
                Err(RecvTimeoutError::Timeout) => self.control.check()?,
                Err(RecvTimeoutError::Disconnected) => break Err("the driver failed".to_owned()),
            }
        };
        self.abandoned = false;
        end.map_err(|why| Error::Engine(format!("{}: {why}", self.dialect)))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // The driver's thread is to hold the transaction last, since ending it may block too.
        let transaction = self.transaction.take().map(|t| Arc::downgrade(&t));
        self.statements = None;
        let deadline = Instant::now() + GRACE;
        while Instant::now() < deadline {
            let running = transaction.as_ref().filter(|_| self.abandoned);
            let cancelling = running
                .and_then(|t| t.upgrade())
                .map(|transaction| thread::Builder::new().spawn(move || transaction.cancel()));
            if self.ended.recv_timeout(REPEAT) == Err(RecvTimeoutError::Disconnected) {
                // A server may run on after its client has gone, so the request must get there.
                let busy = || matches!(&cancelling, Some(Ok(thread)) if !thread.is_finished());
                while busy() && Instant::now() < deadline {
                    thread::sleep(POLL);
                }
                break;
            }
        }
    }
}
