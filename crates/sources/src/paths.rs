//! From what the user typed to a list of files.

use std::fs;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use eitherway_solve::Control;

use crate::Error;
use crate::error::{file_label, suggestion};
use crate::format::{InputFormat, foreign, unpacked_name};
use crate::lake::{DeltaTable, Lakes};
use crate::partitions::{self, Partition};

/// The default name of the table at `path`: its stem, less `.gz` or the like and any wildcard.
pub fn table_name(path: &Path) -> String {
    if path == Path::new("-") {
        return "stdin".into();
    }
    let name = unpacked_name(path);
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

/// One of a table's files.
#[derive(Clone)]
pub(crate) struct Found {
    /// The folder, for a Delta table that has no file.
    pub path: PathBuf,
    pub partitions: Vec<Partition>,
    pub delta: Option<Arc<DeltaTable>>,
}

/// The files at a path, a folder or a glob, with the log of any Delta table: none if it leads nowhere.
pub fn files_at(path: &Path) -> Vec<PathBuf> {
    let found =
        expand(&[path.to_owned()], &Control::default(), &mut Vec::new()).unwrap_or_default();
    let mut logs: Vec<_> = found
        .iter()
        .filter_map(|file| Some(file.delta.as_ref()?.log()))
        .collect();
    logs.dedup();
    let entries = logs.iter().flat_map(fs::read_dir).flatten().flatten();
    entries
        .map(|entry| entry.path())
        .chain(found.into_iter().map(|file| file.path))
        .collect()
}

/// The files that `paths` name, each once: in the order given, and by name within a folder or glob.
pub(crate) fn expand(
    paths: &[PathBuf],
    control: &Control,
    warnings: &mut Vec<String>,
) -> Result<Vec<Found>, Error> {
    let mut search = Search {
        lakes: Lakes::new(control),
        base: Path::new(""),
        files: Vec::new(),
        warnings,
    };
    for path in paths {
        search.base = path
            .ancestors()
            .find(|folder| folder.is_dir())
            .unwrap_or(Path::new(""));
        match fs::metadata(path) {
            _ if path == Path::new("-") => search.file(path.clone()),
            Ok(found) if found.is_dir() => search.folder(path)?,
            Ok(_) => {
                search.warnings.extend(search.lakes.warning_for(path));
                search.file(path.clone());
            }
            Err(_) if is_pattern(path) => search.pattern(path)?,
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Err(missing(path)),
            Err(cause) => return Err(Error::reading(path)(cause)),
        }
    }
    let mut files = search.files;
    if files.is_empty() {
        return Err(Error::Invalid(
            "the table has no file; give it a path".into(),
        ));
    }
    if files.len() > 1 {
        // A file read twice would double the rows of a table without a key.
        let mut seen = hashbrown::HashSet::new();
        files.retain(|Found { path, .. }| {
            seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone()))
        });
    }
    Ok(files)
}

/// Hidden files, Spark's `_SUCCESS` and `_temporary`, and Excel's lock files hold no rows.
fn is_bookkeeping(name: &Path) -> bool {
    let text = name.to_string_lossy();
    text.starts_with('.')
        || text.starts_with("~$")
        || (text.starts_with('_') && !text.contains('=') && InputFormat::by_name(name).is_none())
}

struct Search<'a> {
    lakes: Lakes<'a>,
    /// The folder at which the search of the current path starts.
    base: &'a Path,
    files: Vec<Found>,
    warnings: &'a mut Vec<String>,
}

impl Search<'_> {
    fn file(&mut self, path: PathBuf) {
        let partitions = partitions::on_the_way(&path, self.base);
        self.files.push(Found {
            path,
            partitions,
            delta: None,
        });
    }

    /// Adds what a lake has at or below a path, unless the path is in none.
    fn lake(&mut self, path: &Path) -> Result<bool, Error> {
        let Some(files) = self.lakes.files_at(path)? else {
            return Ok(false);
        };
        for mut file in files {
            if file.path != path && file.path.is_dir() {
                let (folder, table) = (file_label(path), file_label(&file.path));
                self.warnings.push(format!(
                    "{folder}: the log of the Delta table {table} lists no live file here"
                ));
            }
            // The folders within a lake say nothing; its log does.
            let root = file
                .delta
                .as_ref()
                .and_then(|table| file.path.ancestors().find(|folder| table.is_at(folder)));
            file.partitions.extend(
                root.into_iter()
                    .flat_map(|root| partitions::on_the_way(&root.join("-"), self.base)),
            );
            self.files.push(file);
        }
        Ok(true)
    }

    fn pattern(&mut self, pattern: &Path) -> Result<(), Error> {
        // A leading folder that exists is literal, even if it is called `data [old]`.
        let rest = pattern.strip_prefix(self.base).unwrap_or(pattern);
        let escaped = Path::new(&glob::Pattern::escape(&self.base.to_string_lossy())).join(rest);
        let found = glob::glob(&escaped.to_string_lossy()).map_err(|cause| {
            Error::in_file(
                pattern,
                format!("no such file, and no valid pattern: {}", cause.msg),
            )
        })?;
        let before = self.files.len();
        for path in found {
            let path = path.map_err(|cause| Error::in_file(cause.path(), cause.error()))?;
            let is_unasked =
                |name| is_bookkeeping(Path::new(name)) && !pattern.iter().any(|part| part == name);
            if path.iter().any(is_unasked) {
                continue;
            } else if path.is_dir() {
                self.folder(&path)?;
            } else if !self.lake(&path)? {
                self.file(path);
            }
        }
        match self.files.len() > before {
            true => Ok(()),
            false => Err(Error::in_file(pattern, "no file matches")),
        }
    }

    fn folder(&mut self, root: &Path) -> Result<(), Error> {
        let (before, mut others, mut pending) =
            (self.files.len(), Vec::new(), vec![root.to_owned()]);
        let mut has_lake = false;
        while let Some(folder) = pending.pop() {
            if self.lake(&folder)? {
                has_lake = true;
                continue;
            }
            for entry in fs::read_dir(&folder).map_err(Error::reading(&folder))? {
                let entry = entry.map_err(Error::reading(&folder))?;
                let path = entry.path();
                if is_bookkeeping(Path::new(&entry.file_name())) {
                    continue;
                }
                // Links to folders are not followed, since they can form a loop.
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    pending.push(path);
                } else if InputFormat::by_name(&path).is_some() {
                    self.file(path);
                } else {
                    others.push(path);
                }
            }
        }
        let other = others.iter().min();
        if self.files.len() == before && !has_lake {
            let what = other.and_then(|other| Some((other, foreign(&start_of(other))?)));
            return Err(match what {
                Some((other, what)) => Error::in_file(other, what),
                None => Error::in_file(
                    root,
                    "the folder has no file of a known format; name others with a pattern such as 'FOLDER/*.dat'",
                ),
            });
        }
        if let Some(first) = other {
            self.warnings.push(format!(
                "{}: left out {} of no known format, such as {}",
                file_label(root),
                crate::error::counted(others.len(), "file"),
                file_label(first)
            ));
        }
        self.files[before..].sort_by(|a, b| a.path.cmp(&b.path));
        Ok(())
    }
}

fn start_of(path: &Path) -> Vec<u8> {
    let mut start = Vec::new();
    if path.is_file()
        && let Ok(file) = fs::File::open(path)
    {
        let _ = file.take(512).read_to_end(&mut start);
    }
    start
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
