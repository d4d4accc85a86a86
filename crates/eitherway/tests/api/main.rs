//! Tests of the public API, in one binary because linking is slow.

mod aggregates;
mod answers;
mod check;
mod dbt;
mod decisions;
mod explain;
mod files;
mod limits;
mod oracle;
mod prefer;
mod probability;
mod pruning;
mod report;
mod rewrite;
mod scripts;
mod theory;
mod triage;
mod unequal;
mod why;
