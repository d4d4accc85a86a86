//! Ctrl-C.
//!
//! The first one asks the work to stop, so that it can cancel a statement on a server and remove a
//! half-written file. Some steps cannot hear that, a read from standard input above all, so after
//! a moment the process ends regardless. The second one ends it at once.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use crate::failure::Exit;

const LOCAL_GRACE: Duration = Duration::from_millis(300);
/// Cancelling a statement takes a new connection to the server.
const REMOTE_GRACE: Duration = Duration::from_secs(5);

static CANCEL: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// Held while a temporary file exists.
static WRITING: Mutex<()> = Mutex::new(());

/// Takes over Ctrl-C.
pub fn listen(remote: bool) {
    let grace = if remote { REMOTE_GRACE } else { LOCAL_GRACE };
    let end = || std::process::exit(Exit::Interrupted as i32);
    // If this fails, Ctrl-C keeps its default effect, which also ends the program.
    let _ = ctrlc::set_handler(move || {
        if CANCEL.swap(true, Ordering::Relaxed) {
            end();
        }
        std::thread::spawn(move || {
            std::thread::sleep(grace);
            let _no_temporary_file = WRITING.lock();
            end();
        });
    });
}

/// The flag that Ctrl-C sets.
pub fn flag() -> Arc<AtomicBool> {
    CANCEL.clone()
}

pub fn requested() -> bool {
    CANCEL.load(Ordering::Relaxed)
}

/// Runs a step that makes temporary files. A first Ctrl-C waits for it to clean up.
pub fn while_writing<T>(step: impl FnOnce() -> T) -> T {
    let _writing = WRITING.lock();
    step()
}

/// A writer that fails after Ctrl-C.
pub struct Interruptible<W>(pub W);

impl<W: Write> Write for Interruptible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if requested() {
            // Not `ErrorKind::Interrupted`, which callers answer by trying again.
            return Err(io::Error::other("interrupted"));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
