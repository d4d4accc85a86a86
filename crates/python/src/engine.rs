//! A Python object as an engine. Its side of this is `eitherway._engines`.
//!
//! The library talks to an engine from a thread of its own. A `sqlite3` connection belongs to the
//! thread that made it, so its work goes back to the caller, who is waiting anyway, as errands.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use arrow::array::{ArrayRef, RecordBatch, StringViewBuilder};
use eitherway_engines::{Control, Dialect, Engine, Transaction};
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyTuple};

use crate::{errors, stream};

/// Work for the caller's thread. It fails only with what must end the call, such as Ctrl-C.
pub type Errand = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

thread_local! {
    /// In the threads of a call, the way to its caller. `None` says that the call is over.
    static CALLER: OnceCell<Sender<Option<Errand>>> = const { OnceCell::new() };
}

/// Lets the transactions that this thread opens send errands.
pub fn report_to(caller: Sender<Option<Errand>>) {
    CALLER.with(|cell| drop(cell.set(caller)));
}

/// Runs errands until the call is over or `time` has passed.
pub fn serve(
    py: Python<'_>,
    errands: &mut Receiver<Option<Errand>>,
    time: Duration,
) -> PyResult<()> {
    let deadline = Instant::now() + time;
    while let Some(left) = deadline.checked_duration_since(Instant::now()) {
        let errands = &mut *errands;
        match py.detach(move || errands.recv_timeout(left)) {
            Ok(Some(errand)) => errand(py)?,
            _ => break,
        }
    }
    Ok(())
}

/// An `eitherway._engines.Driver`.
pub struct Driver {
    object: Arc<Py<PyAny>>,
    dialect: Dialect,
    needs_caller: bool,
}

impl Driver {
    pub fn new(object: Bound<'_, PyAny>) -> PyResult<Self> {
        let dialect: String = object.getattr("dialect")?.extract()?;
        let unknown = |error: eitherway::Error| errors::usage(object.py(), &error.to_string());
        let dialect = eitherway::Dialect::engine(dialect.parse().map_err(unknown)?);
        Ok(Self {
            dialect: dialect
                .ok_or_else(|| errors::usage(object.py(), "an engine must speak SQL"))?,
            needs_caller: object.getattr("needs_caller")?.extract()?,
            object: Arc::new(object.unbind()),
        })
    }
}

impl Engine for Driver {
    fn dialect(&self) -> Dialect {
        self.dialect
    }

    fn transaction(&self, _: &Control) -> Arc<dyn Transaction> {
        let caller = CALLER.with(|cell| cell.get().cloned());
        Arc::new(Snapshot {
            object: self.object.clone(),
            caller: caller.filter(|_| self.needs_caller),
        })
    }
}

struct Snapshot {
    object: Arc<Py<PyAny>>,
    caller: Option<Sender<Option<Errand>>>,
}

impl Snapshot {
    /// Does something with the driver, on a thread where that is allowed.
    fn ask<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T> + Send + 'static,
    ) -> Result<T, String> {
        let (object, (sender, result)) = (self.object.clone(), mpsc::channel());
        let errand = move |py: Python<'_>| {
            let outcome = match work(object.bind(py)) {
                Err(signal) if !signal.is_instance_of::<PyException>(py) => return Err(signal),
                outcome => outcome.map_err(|error| error.value(py).to_string()),
            };
            let _ = sender.send(outcome);
            Ok(())
        };
        match &self.caller {
            Some(caller) => drop(caller.send(Some(Box::new(errand)))),
            None => drop(Python::try_attach(errand)),
        }
        result
            .recv()
            .unwrap_or_else(|_| Err("interrupted".to_owned()))
    }
}

impl Transaction for Snapshot {
    fn run(&self, sql: &str, each: &mut dyn FnMut(RecordBatch) -> bool) -> Result<(), String> {
        let sql = sql.to_owned();
        self.ask(move |driver| driver.call_method1("start", (sql,)).map(drop))?;
        while let Some(batches) = self.ask(|driver| batches(&driver.call_method0("fetch")?))? {
            if !batches.into_iter().all(&mut *each) {
                return Err("the rows are no longer wanted".to_owned());
            }
        }
        Ok(())
    }

    fn cancel(&self) {
        // If the engine cannot be reached, nothing more can be done about it.
        Python::try_attach(|py| drop(self.object.call_method0(py, "cancel")));
    }
}

impl Drop for Snapshot {
    fn drop(&mut self) {
        // This fails only on a broken connection, whose transaction is over already.
        let _ = self.ask(|driver| driver.call_method0("end").map(drop));
    }
}

/// Part of a result: an Arrow stream, a list of tuples, or `None` after the last part.
fn batches(part: &Bound<'_, PyAny>) -> PyResult<Option<Vec<RecordBatch>>> {
    if part.is_none() {
        return Ok(None);
    }
    let Ok(rows) = part.cast::<PyList>() else {
        return Ok(Some(stream::import("result", part)?.1));
    };
    let mut columns = Vec::new();
    for row in rows {
        let row = row.cast_into::<PyTuple>()?;
        columns.resize_with(row.len(), StringViewBuilder::new);
        for (column, value) in columns.iter_mut().zip(row) {
            if value.is_none() {
                column.append_null();
            } else if value.is_instance_of::<PyBytes>() {
                column.append_value(format!("\\x{}", value.call_method0("hex")?));
            } else {
                column.append_value(value.str()?.to_str()?);
            }
        }
    }
    let arrays = columns
        .iter_mut()
        .map(|c| ("", Arc::new(c.finish()) as ArrayRef));
    let batch = RecordBatch::try_from_iter(arrays);
    Ok(Some(vec![batch.map_err(|error| {
        PyValueError::new_err(error.to_string())
    })?]))
}
