//! Tests of the public API, in one binary because linking is slow.

mod aggregates;
mod answers;
mod check;
mod explain;
mod limits;
mod oracle;
mod probability;
mod report;
mod rewrite;
mod scripts;
mod theory;
mod unequal;
mod why;
