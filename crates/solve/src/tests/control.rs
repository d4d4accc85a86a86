use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::instance::figure_1;
use crate::*;

#[test]
fn a_raised_flag_stops_every_solver() {
    let cancel = Arc::new(AtomicBool::new(false));
    let control = Control::new(cancel.clone(), None, None);
    assert_eq!((control.check(), control.remaining()), (Ok(()), None));
    cancel.store(true, Ordering::Relaxed);

    let instance = figure_1();
    let (lineages, stop) = (instance.lineages(), SolveError::Stopped(Stopped::Cancelled));
    assert_eq!(
        decide_by_sat(&lineages, true, &control),
        [Verdict::Undecided]
    );
    assert_eq!(reason(&lineages, 0, &control), Err(Stopped::Cancelled));
    assert_eq!(probabilities(&lineages, None, &control), Err(stop));
    assert_eq!(counts(&lineages, &instance.total(), &control), Err(stop));
    assert_eq!(
        sum_ranges(&lineages, None, &[vec![1, 1]], &control),
        Err(stop)
    );
    assert_eq!(max_ranges(&lineages, &[None, None], &control), Err(stop));
}

#[test]
fn timeouts_of_any_length_work() {
    let with = |timeout| Control::new(Arc::default(), Some(timeout), None).check();
    assert_eq!(with(Duration::ZERO), Err(Stopped::Timeout));
    assert_eq!(with(Duration::MAX), Ok(()));
}

#[test]
fn a_refused_reservation_stops_the_run() {
    let control = Control::default();
    assert_eq!(control.reserve(16 << 20), Ok(()));
    let refusal = control.reserve(u64::MAX / 2);
    assert!(matches!(refusal, Err(Stopped::Memory { .. })));
    assert_eq!(control.clone().check(), refusal);
}

#[test]
fn small_reservations_add_up_to_a_measurement() {
    let control = Control::new(Arc::default(), None, Some(1 << 16));
    let refusal = (0..100).try_for_each(|_| control.reserve(100));
    assert!(matches!(refusal, Err(Stopped::Memory { limit: 65536, .. })));
}
