//! Reads users' files as Arrow tables, and writes results.
