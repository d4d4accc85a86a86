//! Tells formats apart, by a file's name and by its first bytes.

use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InputFormat {
    Csv,
    Tsv,
    /// JSON and JSON Lines, which one reader tells apart.
    Json,
    /// xlsx, xls and ods, likewise.
    Workbook,
    Parquet,
    Arrow,
}

/// The values of the setting `format`.
pub(crate) const FORMATS: [(&str, InputFormat); 9] = [
    ("csv", InputFormat::Csv),
    ("tsv", InputFormat::Tsv),
    ("json", InputFormat::Json),
    ("jsonl", InputFormat::Json),
    ("xlsx", InputFormat::Workbook),
    ("xls", InputFormat::Workbook),
    ("ods", InputFormat::Workbook),
    ("parquet", InputFormat::Parquet),
    ("arrow", InputFormat::Arrow),
];

pub(crate) const ZIP: &[u8] = b"PK\x03\x04";
/// The container of xls files, and of locked xlsx files.
pub(crate) const COMPOUND: &[u8] = b"\xd0\xcf\x11\xe0";

/// The path less `.gz`, `.zst` or `.zip`.
pub(crate) fn unpacked_name(path: &Path) -> PathBuf {
    match extension(path).as_deref() {
        Some("gz" | "zst" | "zstd" | "zip") => path.with_extension(""),
        _ => path.to_owned(),
    }
}

pub(crate) fn extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_str()?.to_lowercase())
}

impl InputFormat {
    /// The format that a file's name claims.
    pub fn by_name(path: &Path) -> Option<InputFormat> {
        match &*extension(&unpacked_name(path))? {
            "tab" => Some(InputFormat::Tsv),
            "ndjson" => Some(InputFormat::Json),
            "xlsm" => Some(InputFormat::Workbook),
            "pq" => Some(InputFormat::Parquet),
            "feather" | "arrows" | "ipc" => Some(InputFormat::Arrow),
            other => FORMATS
                .iter()
                .find(|(name, _)| *name == other)
                .map(|found| found.1),
        }
    }

    /// The format that a file's first bytes prove. Text proves none.
    pub fn by_content(start: &[u8]) -> Option<InputFormat> {
        match start {
            [b'P', b'A', b'R', b'1', next, ..] if is_binary(*next) => Some(InputFormat::Parquet),
            _ if start.starts_with(ZIP) || start.starts_with(COMPOUND) => {
                Some(InputFormat::Workbook)
            }
            _ if start.starts_with(b"ARROW1\0\0") || start.starts_with(b"\xff\xff\xff\xff") => {
                Some(InputFormat::Arrow)
            }
            _ => None,
        }
    }
}

fn is_binary(byte: u8) -> bool {
    !byte.is_ascii_graphic() && !byte.is_ascii_whitespace()
}

/// What a file is and what to do with it, if it is of a kind that is known but not read.
pub(crate) fn foreign(start: &[u8]) -> Option<String> {
    let convert = |what| {
        format!("this is {what}, which eitherway does not read; convert it to Parquet or CSV")
    };
    let database = |what| {
        format!(
            "this is a {what} database, not a table's file; pass it with --db, or export the table as CSV"
        )
    };
    let packed = |what| {
        format!("the file is compressed with {what}; unpack it first, or use gzip, zstd or zip")
    };
    let has = |at: usize, magic: &[u8]| start.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let is_binary_at = |at: usize| start.iter().skip(at).take(8).any(|&byte| byte < 9);
    Some(match start {
        _ if has(0, b"Obj\x01") => convert("an Avro file"),
        _ if has(0, b"ORC") && start.iter().any(|&byte| byte < 9) => convert("an ORC file"),
        _ if has(0, b"FEA1") && is_binary_at(4) => convert("a Feather file of version 1"),
        _ if has(0, b"PARE") && start.iter().any(|&byte| byte < 9) => convert("encrypted Parquet"),
        _ if has(0, b"\x89HDF") => convert("an HDF5 file"),
        _ if has(0, b"%PDF-") => convert("a PDF document"),
        _ if has(0, b"SQLite format 3\0") => database("SQLite"),
        _ if has(8, b"DUCK") && is_binary_at(12) => database("DuckDB"),
        _ if has(0, b"\xfd7zXZ") => packed("xz"),
        _ if has(0, b"BZh") && has(4, b"1AY&SY") => packed("bzip2"),
        _ if has(0, b"\x04\x22\x4d\x18") => packed("LZ4"),
        _ if has(0, b"7z\xbc\xaf") => packed("7-Zip"),
        _ if has(0, b"\x1f\x8b") || has(0, b"\x28\xb5\x2f\xfd") => {
            "the file is compressed twice over; unpack it first".into()
        }
        _ if has(257, b"ustar") && start.contains(&0) => {
            "this is a tar archive; unpack it first".into()
        }
        _ if has(0, b"\xff\xfe\0\0") || has(0, b"\0\0\xfe\xff") => {
            "the file is in UTF-32; save it as UTF-8".into()
        }
        _ => return None,
    })
}
