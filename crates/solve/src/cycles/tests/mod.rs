mod database;
mod random;
mod reduction;
mod shapes;

use std::collections::HashSet;
use std::sync::Mutex;

use eitherway_logic::Query;

use super::{Event, decide};
use crate::{Control, Verdict};
use database::Input;

/// Runs the procedure, and adds what it meets to `events`.
fn watched(
    query: &Query,
    input: &Input,
    batch: usize,
    events: &mut HashSet<Event>,
) -> Vec<Verdict> {
    let events = Mutex::new(events);
    let watch = |event| _ = events.lock().unwrap().insert(event);
    decide(
        query,
        &input.lineages(),
        &input.values,
        &Control::default(),
        batch,
        &watch,
    )
}
