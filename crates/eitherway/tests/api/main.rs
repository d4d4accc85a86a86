//! Tests of the public API, in one binary because linking is slow.

mod check;
mod explain;
mod remote;
mod report;
mod rewrite;
mod scripts;
mod theory;
mod why;
