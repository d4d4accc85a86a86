//! Cancellation, the time limit and the memory limit.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// Reservations add up to this many bytes before the system is asked what is in use.
const MEASURING_STEP: u64 = 8 << 20;

/// About the address space that the program, its stacks and its allocators take before any data.
const MAPPED_AT_START: u64 = 400 << 20;

/// Why work ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stopped {
    /// The caller raised the cancel flag.
    #[error("cancelled")]
    Cancelled,
    /// The time limit passed.
    #[error("the time limit was reached")]
    Timeout,
    /// The next step would pass the memory limit.
    #[error("{needed} bytes of memory are needed, and the limit is {limit}")]
    Memory {
        /// The bytes in use plus those asked for.
        needed: u64,
        /// The limit, in bytes.
        limit: u64,
    },
}

/// The limits of one run. Clones share their state, and polling is cheap.
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<State>);

#[derive(Debug, Default)]
struct State {
    cancel: Arc<AtomicBool>,
    deadline: Option<Instant>,
    /// The default is looked up on first need, which small queries never reach.
    memory_limit: OnceLock<u64>,
    unmeasured: AtomicU64,
    refusal: OnceLock<Stopped>,
}

impl Control {
    /// Starts the clock. The default memory limit is 80% of the machine's or the cgroup's memory,
    /// or half of what `ulimit -v` leaves.
    pub fn new(
        cancel: Arc<AtomicBool>,
        timeout: Option<Duration>,
        memory_limit: Option<u64>,
    ) -> Self {
        Self(Arc::new(State {
            cancel,
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            memory_limit: memory_limit.map_or_else(OnceLock::new, OnceLock::from),
            ..State::default()
        }))
    }

    /// Fails once the run is cancelled or out of time, or a reservation has been refused.
    #[inline]
    pub fn check(&self) -> Result<(), Stopped> {
        if self.0.cancel.load(Relaxed) {
            Err(Stopped::Cancelled)
        } else if let Some(&refusal) = self.0.refusal.get() {
            Err(refusal)
        } else if self.remaining() == Some(Duration::ZERO) {
            Err(Stopped::Timeout)
        } else {
            Ok(())
        }
    }

    /// As [`check`](Self::check), and fails if resident memory plus `bytes` passes the limit.
    ///
    /// A refusal ends the whole run: every later check, on any thread, repeats it.
    pub fn reserve(&self, bytes: u64) -> Result<(), Stopped> {
        self.check()?;
        let state = &self.0;
        let known_limit = state.memory_limit.get();
        let step = known_limit.map_or(MEASURING_STEP, |limit| MEASURING_STEP.min(limit / 16));
        if bytes < step && state.unmeasured.fetch_add(bytes, Relaxed) + bytes < step {
            return Ok(());
        }
        state.unmeasured.store(0, Relaxed);
        let limit = self.memory_limit();
        let needed = resident_memory().unwrap_or(0).saturating_add(bytes);
        if needed <= limit {
            return Ok(());
        }
        let refusal = Stopped::Memory { needed, limit };
        Err(*state.refusal.get_or_init(|| refusal))
    }

    /// The most memory that the process may hold, in bytes.
    pub fn memory_limit(&self) -> u64 {
        let default_limit = || {
            // Allocators map much more than they touch, and a mapping that fails aborts.
            let limits = [
                total_memory().map(|bytes| bytes / 5 * 4),
                address_space().map(|bytes| bytes.saturating_sub(MAPPED_AT_START) / 2),
            ];
            limits.into_iter().flatten().min().unwrap_or(u64::MAX)
        };
        *self.0.memory_limit.get_or_init(default_limit)
    }

    /// The time left, if there is a time limit.
    #[inline]
    pub fn remaining(&self) -> Option<Duration> {
        let deadline = self.0.deadline?;
        Some(deadline.saturating_duration_since(Instant::now()))
    }
}

fn total_memory() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory();
    let cgroup = system.cgroup_limits().map(|limits| limits.total_memory);
    // A platform that does not tell reports 0.
    let known = cgroup.into_iter().chain([system.total_memory()]);
    known.filter(|&bytes| bytes > 0).min()
}

/// The limit on the process's address space, where the system has one and tells it.
fn address_space() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let (_, rest) = limits.split_once("Max address space")?;
    rest.split_whitespace().next()?.parse().ok()
}

fn resident_memory() -> Option<u64> {
    let pid = sysinfo::get_current_pid().ok()?;
    let mut system = System::new().ok()?;
    let memory_only = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory_only);
    Some(system.process(pid)?.memory())
}
