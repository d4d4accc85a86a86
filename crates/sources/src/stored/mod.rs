//! The formats that store types of their own.

pub(crate) mod ipc;
mod pages;
mod parquet;
mod restore;
mod statistics;

pub(crate) use parquet::ParquetFile;
