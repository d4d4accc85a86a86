//! `triage`: against brute force for `conflicts` and for `ties`, and what it makes of large inputs.

mod conflicts;
mod findings;
mod ties;

use eitherway::{Database, Options};
use serde_json::Value;

fn triaged(database: &Database, sql: &str, options: &Options) -> Value {
    let triage = database.triage(&[("q", sql)], options);
    let triage = triage.unwrap_or_else(|error| panic!("{sql}: {error}"));
    serde_json::from_str(&triage.to_json()).unwrap()
}

/// For odd seeds, options with which even small sums are formulas, and small conditions gates.
fn effort(seed: u64) -> Options {
    let mut options = Options::default();
    if seed % 2 == 1 {
        options.effort.cases = 2;
    }
    options
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// A value of a key or of a result row.
fn number(value: &Value) -> Option<i64> {
    value.as_str().map(|text| text.parse().unwrap())
}
