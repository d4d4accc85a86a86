//! Running library work without the GIL, and stopping it on Ctrl-C.
//!
//! Python hears signals only on its main thread, and only when asked. So the work goes to another
//! thread, and the caller's thread waits for it and keeps asking.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, TryRecvError};
use std::time::Duration;

use pyo3::prelude::*;

use crate::options::Options;
use crate::{engine, errors};

const POLL: Duration = Duration::from_millis(50);
/// How long cancelled work gets to end before the caller goes on without it.
const GRACE: Duration = Duration::from_secs(2);
/// What the main thread of a process has, so that a query as deep as the command line takes fits.
const STACK: usize = 8 << 20;

/// Runs `work` to its end, or until a signal handler raises an exception.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    options: &Options,
    work: impl FnOnce(&eitherway::Options) -> Result<T, eitherway::Error> + Send + 'static,
) -> PyResult<T> {
    let mut library = options.library.clone();
    library.cancel = Arc::default();
    let cancel = library.cancel.clone();

    let (caller, mut errands) = mpsc::channel();
    let over = caller.clone();

    // A pool for each call, since the global one has no threads in the child of a `fork`.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(options.threads.unwrap_or(0))
        .stack_size(STACK)
        .start_handler(move |_| engine::report_to(caller.clone()))
        .build()
        .map_err(|error| errors::usage(py, &format!("cannot start threads: {error}")))?;
    let (sender, receiver) = mpsc::channel();
    let worker = std::thread::Builder::new().spawn(move || {
        let _ = sender.send(pool.install(|| work(&library)));
        let _ = over.send(None);
    })?;

    let mut wait = |time| engine::serve(py, &mut errands, time);
    loop {
        if let Err(signal) = wait(POLL).and_then(|()| py.check_signals()) {
            cancel.store(true, Ordering::Relaxed);
            let _ = wait(GRACE);
            return Err(signal);
        }
        match receiver.try_recv() {
            Ok(result) => {
                return result.map_err(|error| errors::exception(py, &error, options.library.mode));
            }
            Err(TryRecvError::Empty) => {}
            Err(TryRecvError::Disconnected) => match py.detach(|| worker.join()) {
                Err(panic) => std::panic::resume_unwind(panic),
                Ok(()) => unreachable!("a worker that ends has sent its result"),
            },
        }
    }
}
