//! From what the user typed to a list of files.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::Error;
use crate::error::{file_label, suggestion};
use crate::options::InputFormat;

/// The default name of the table at `path`: its stem, less `.gz` and any wildcard.
pub fn table_name(path: &Path) -> String {
    if path == Path::new("-") {
        return "stdin".into();
    }
    let name = without_gz(path);
    let stem = name.file_stem().unwrap_or_default().to_string_lossy();
    if path.exists() || !is_pattern(path) {
        return stem.into_owned();
    }
    // `sales_*.csv` is `sales`, and `sales/*.csv` too.
    let fixed = stem.split(WILDCARDS).next().unwrap_or_default();
    match (fixed.trim_end_matches(['_', '-', '.', ' ']), path.parent()) {
        ("", Some(folder)) if folder.file_name().is_some() => table_name(folder),
        ("", _) => "data".into(),
        (fixed, _) => fixed.into(),
    }
}

const WILDCARDS: [char; 3] = ['*', '?', '['];

fn is_pattern(path: &Path) -> bool {
    path.to_string_lossy().contains(WILDCARDS)
}

fn without_gz(path: &Path) -> PathBuf {
    match path.extension() {
        Some(last) if last.eq_ignore_ascii_case("gz") => path.with_extension(""),
        _ => path.to_owned(),
    }
}

/// The format that a file's name claims.
pub(crate) fn format_by_name(path: &Path) -> Option<InputFormat> {
    Some(
        match without_gz(path)
            .extension()?
            .to_str()?
            .to_lowercase()
            .as_str()
        {
            "csv" => InputFormat::Csv,
            "tsv" | "tab" => InputFormat::Tsv,
            "json" | "jsonl" | "ndjson" => InputFormat::Json,
            "xlsx" | "xlsm" => InputFormat::Xlsx,
            "parquet" | "pq" => InputFormat::Parquet,
            _ => return None,
        },
    )
}

/// The files at a path, a folder or a glob: none if it leads nowhere.
pub fn files_at(path: &Path) -> Vec<PathBuf> {
    expand(&[path.to_owned()], &mut Vec::new()).unwrap_or_default()
}

/// The files that `paths` name, each once: in the order given, and by name within a folder or glob.
pub(crate) fn expand(paths: &[PathBuf], warnings: &mut Vec<String>) -> Result<Vec<PathBuf>, Error> {
    let mut files = Vec::new();
    for path in paths {
        let found = match fs::metadata(path) {
            _ if path == Path::new("-") => vec![path.clone()],
            Ok(_) => vec![path.clone()],
            Err(_) if is_pattern(path) => matches(path)?,
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Err(missing(path)),
            Err(cause) => return Err(Error::reading(path)(cause)),
        };
        for path in found {
            if path != Path::new("-") && path.is_dir() {
                files.extend(folder(&path, warnings)?);
            } else {
                files.push(path);
            }
        }
    }
    if files.is_empty() {
        return Err(Error::Invalid(
            "the table has no file; give it a path".into(),
        ));
    }
    if files.len() > 1 {
        // A file read twice would double the rows of a table without a key.
        let mut seen = hashbrown::HashSet::new();
        files.retain(|file| seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())));
    }
    Ok(files)
}

/// Hidden files, Spark's `_SUCCESS` and Excel's lock files hold no rows.
fn is_bookkeeping(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with('.')
        || name.starts_with("~$")
        || (name.starts_with('_') && format_by_name(path).is_none())
}

fn matches(pattern: &Path) -> Result<Vec<PathBuf>, Error> {
    // A leading folder that exists is literal, even if it is called `data [old]`.
    let base = pattern
        .ancestors()
        .find(|folder| folder.is_dir())
        .unwrap_or(Path::new(""));
    let rest = pattern.strip_prefix(base).unwrap_or(pattern);
    let escaped = Path::new(&glob::Pattern::escape(&base.to_string_lossy())).join(rest);
    let found = glob::glob(&escaped.to_string_lossy()).map_err(|cause| {
        Error::in_file(
            pattern,
            format!("no such file, and no valid pattern: {}", cause.msg),
        )
    })?;
    let mut files: Vec<_> = found
        .collect::<Result<_, _>>()
        .map_err(|cause| Error::in_file(cause.path(), cause.error()))?;
    files.retain(|file| !is_bookkeeping(file));
    if files.is_empty() {
        return Err(Error::in_file(pattern, "no file matches"));
    }
    Ok(files)
}

fn folder(root: &Path, warnings: &mut Vec<String>) -> Result<Vec<PathBuf>, Error> {
    let (mut files, mut others, mut pending) = (Vec::new(), Vec::new(), vec![root.to_owned()]);
    while let Some(folder) = pending.pop() {
        for entry in fs::read_dir(&folder).map_err(Error::reading(&folder))? {
            let entry = entry.map_err(Error::reading(&folder))?;
            let path = entry.path();
            if is_bookkeeping(&path) {
                continue;
            }
            // Links to folders are not followed, since they can form a loop.
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                pending.push(path);
            } else if format_by_name(&path).is_some() {
                files.push(path);
            } else {
                others.push(path);
            }
        }
    }
    if files.is_empty() {
        let message = "the folder has no CSV, TSV, JSON, xlsx or Parquet file; name others with a pattern such as 'FOLDER/*.dat'";
        return Err(Error::in_file(root, message));
    }
    if let Some(first) = others.iter().min() {
        warnings.push(format!(
            "{}: left out {} of no known format, such as {}",
            file_label(root),
            crate::error::counted(others.len(), "file"),
            file_label(first)
        ));
    }
    files.sort();
    Ok(files)
}

fn missing(path: &Path) -> Error {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    let wanted = path.file_name().unwrap_or_default().to_string_lossy();
    let near: Vec<String> = fs::read_dir(folder.unwrap_or(Path::new(".")))
        .into_iter()
        .flatten()
        .flatten()
        .take(10_000)
        .map(|entry| entry.file_name().to_string_lossy().into_owned())
        .filter(|name| strsim::jaro_winkler(&name.to_lowercase(), &wanted.to_lowercase()) > 0.85)
        .collect();
    Error::in_file(path, format!("no such file{}", suggestion(&wanted, &near)))
}

/// The values that folders named `column=value` give to every row of a file below them.
pub(crate) fn partitions(file: &Path, given: &[PathBuf]) -> Vec<(String, Option<String>)> {
    // Only the folders that were searched count, not those on the way to them.
    let searched = given.iter().filter(|path| *path != file).find_map(|path| {
        let base = path
            .ancestors()
            .find(|folder| folder.is_dir())
            .unwrap_or(Path::new(""));
        file.parent()?.strip_prefix(base).ok()
    });
    let folders = searched
        .into_iter()
        .flatten()
        .filter_map(|name| name.to_str()?.split_once('='));
    folders
        .map(|(column, value)| {
            let is_null = value == "__HIVE_DEFAULT_PARTITION__";
            (unescape(column), (!is_null).then(|| unescape(value)))
        })
        .collect()
}

/// Undoes the `%2F` escapes of a partition folder's name.
fn unescape(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece
            .get(..2)
            .and_then(|hex| u8::from_str_radix(hex, 16).ok())
        {
            Some(byte) => bytes.extend([byte].iter().chain(&piece.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
