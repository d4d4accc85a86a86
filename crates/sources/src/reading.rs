//! What every reader is given, and the guard around decoders that trust their input.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use eitherway_solve::Control;

use crate::error::printable;
use crate::{Error, ReadOptions, Usage};

/// One file on its way in.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'a> {
    pub path: &'a Path,
    pub options: &'a ReadOptions,
    pub usage: &'a Usage,
    pub control: &'a Control,
    /// The work that one task takes on. Tests lower it to reach the seams between chunks.
    pub chunk_bytes: usize,
}

impl Reading<'_> {
    /// Counts memory that is about to be taken, and heeds the clock and the caller.
    pub fn reserve(self, bytes: usize) -> Result<(), Error> {
        Ok(self.control.reserve(bytes as u64)?)
    }
}

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

/// Runs a step of another crate's decoder, which asserts on some kinds of damage instead of
/// reporting them. Such a panic becomes an error, and prints nothing.
pub(crate) fn guarded<T, E: ToString>(
    path: &Path,
    format: &str,
    step: impl FnOnce() -> Result<T, E>,
) -> Result<T, Error> {
    static QUIET: Once = Once::new();
    QUIET.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                earlier(panic)
            }
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(step));
    IS_GUARDED.set(was_guarded);
    let cause = match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "the file is damaged".into(),
    };
    let cause: String = printable(&cause).chars().take(300).collect();
    Err(Error::in_file(
        path,
        format!("cannot read it as {format}: {cause}"),
    ))
}
