//! Loops over rows that use every core, and cost nothing extra on small inputs.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

/// The rows that one task takes: few enough to stay in cache, and a whole number of bitmap words.
/// Tests lower this and the other size thresholds, so that small inputs take every path.
pub const MORSEL: usize = if cfg!(test) { 64 } else { 1 << 15 };

/// Stands for "no row" in a column of row numbers.
pub const NO_ROW: u32 = u32::MAX;

/// `[f(0), f(1), …]`.
pub fn tabulate<T: Send>(len: usize, f: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    let rows = (0..len).into_par_iter();
    rows.with_min_len(MORSEL).map(f).collect()
}

/// Blanks for tasks to overwrite. `vec!` would have one core touch all the fresh pages.
pub fn blanks<T: Default + Send>(len: usize) -> Vec<T> {
    tabulate(len, |_| T::default())
}

/// `f` of each item.
pub fn map<T: Copy + Sync, U: Send>(items: &[T], f: impl Fn(T) -> U + Sync + Send) -> Vec<U> {
    let items = items.par_iter().with_min_len(MORSEL);
    items.map(|&item| f(item)).collect()
}

/// The values at these rows.
pub fn gather<T: Copy + Send + Sync>(values: &[T], rows: &[u32]) -> Vec<T> {
    map(rows, |row| values[row as usize])
}

/// `len` slots that hold `blank`, except where `entry(i)` for some `i < entries` gives a slot and a
/// value. If several give one slot, any of them wins.
pub fn scatter(
    len: usize,
    blank: u32,
    entries: usize,
    entry: impl Fn(usize) -> Option<(u32, u32)> + Sync,
) -> Vec<u32> {
    let slots = tabulate(len, |_| AtomicU32::new(blank));
    // Cores that keep writing the same few slots would pass their cache lines back and forth.
    let crowded = entries > 4 * len;
    let entries = (0..entries).into_par_iter().with_min_len(MORSEL);
    entries.for_each(|i| {
        if let Some((slot, value)) = entry(i)
            && !(crowded && slots[slot as usize].load(Relaxed) != blank)
        {
            slots[slot as usize].store(value, Relaxed);
        }
    });
    slots.into_iter().map(AtomicU32::into_inner).collect()
}

/// Cuts `slice` into consecutive pieces of these lengths, one for each task.
pub fn pieces<T>(mut slice: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<&mut [T]> {
    let cut = |length| {
        let (piece, rest) = std::mem::take(&mut slice).split_at_mut(length);
        slice = rest;
        piece
    };
    lengths.map(cut).collect()
}

/// Cuts `0..len` into one range per thread, for tasks that each need a large state of their own.
pub fn shares(len: usize) -> Vec<Range<usize>> {
    const MOST: usize = 16;
    let threads = rayon::current_num_threads().min(MOST);
    let share = len.div_ceil(threads).next_multiple_of(MORSEL).max(MORSEL);
    let starts = (0..len.max(1)).step_by(share);
    starts.map(|start| start..len.min(start + share)).collect()
}
