//! The `eitherway` binary.

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// By default freed pages go back to the system so soon that the next step must fault them in
/// again. Keeping them ten times as long saves a tenth to a fifth of a large query's time.
#[expect(unsafe_code)]
fn keep_freed_pages() {
    /// `mi_option_purge_delay`, in milliseconds, which the bindings do not name.
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    // SAFETY: options are not thread-safe, and no other thread has been started.
    unsafe { libmimalloc_sys::mi_option_set_default(PURGE_DELAY, 100) }
}

fn main() -> ExitCode {
    keep_freed_pages();
    ExitCode::from(eitherway_cli::run(std::env::args_os()))
}
