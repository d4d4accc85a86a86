//! Folders whose files are not all part of their table. After an update, a lake keeps the old
//! files beside the new, and only its log tells them apart.

mod delta;
mod delta_log;
mod delta_schema;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use eitherway_solve::Control;
use hashbrown::HashMap;

pub(crate) use delta::DeltaTable;
use delta::Snapshot;

use crate::Error;
use crate::error::file_label;
use crate::format::{InputFormat, extension};
use crate::paths::Found;

#[derive(Clone, Copy)]
enum Kind {
    Delta,
    Iceberg,
    Hudi,
}

impl Kind {
    fn of(folder: &Path) -> Option<Kind> {
        let is_iceberg = || {
            let mut entries = folder
                .join("metadata")
                .read_dir()
                .into_iter()
                .flatten()
                .flatten();
            entries.any(|entry| {
                // They are `v1.metadata.json` or `00001-….metadata.json`.
                let name = entry.file_name().to_string_lossy().into_owned();
                name.contains(".metadata.json")
                    && name
                        .trim_start_matches('v')
                        .starts_with(|c: char| c.is_ascii_digit())
            })
        };
        match () {
            () if folder.join("_delta_log").is_dir() => Some(Kind::Delta),
            () if folder.join(".hoodie").is_dir() => Some(Kind::Hudi),
            () => is_iceberg().then_some(Kind::Iceberg),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Kind::Delta => "a Delta",
            Kind::Iceberg => "an Iceberg",
            Kind::Hudi => "a Hudi",
        }
    }
}

/// The lakes that one search has met.
pub(crate) struct Lakes<'a> {
    control: &'a Control,
    /// For each folder, the nearest lake at or above it.
    around: HashMap<PathBuf, Option<(PathBuf, Kind)>>,
    snapshots: HashMap<PathBuf, Rc<Snapshot>>,
}

impl<'a> Lakes<'a> {
    pub fn new(control: &'a Control) -> Self {
        Lakes {
            control,
            around: HashMap::new(),
            snapshots: HashMap::new(),
        }
    }

    /// The live files at or below a path, or `None` if it is in no lake.
    pub fn files_at(&mut self, path: &Path) -> Result<Option<Vec<Found>>, Error> {
        let Some((real, root, kind)) = self.locate(path) else {
            return Ok(None);
        };
        let within = real.strip_prefix(&root).unwrap_or(Path::new(""));
        // Messages spell the lake as the user did, if the path passes through it.
        let given = path
            .ancestors()
            .nth(within.iter().count())
            .filter(|_| path.ends_with(within));
        let given = given
            .filter(|given| *given != Path::new(""))
            .unwrap_or(&root);
        if !matches!(kind, Kind::Delta) {
            return Err(Error::in_file(
                given,
                format!(
                    "this is {} table, whose folder also holds deleted rows, and eitherway does not read its metadata{WAY_OUT}",
                    kind.name()
                ),
            ));
        }
        if !self.snapshots.contains_key(&root) {
            self.snapshots.insert(
                root.clone(),
                Snapshot::read(given, &root, self.control)?.into(),
            );
        }
        self.snapshots[&root].files_at(path, within).map(Some)
    }

    /// A file that is named on its own is read as it is, but it may be dead.
    pub fn warning_for(&mut self, file: &Path) -> Option<String> {
        let (_, root, kind) = self.locate(file)?;
        Some(format!(
            "{}: this is one file of {} table, and may hold deleted rows; the table is {}",
            file_label(file),
            kind.name(),
            file_label(&root)
        ))
    }

    /// A path without links in its folders, and the root of the lake in which it lies.
    fn locate(&mut self, path: &Path) -> Option<(PathBuf, PathBuf, Kind)> {
        let is_folder = path.is_dir();
        let folder = if is_folder {
            Some(path)
        } else {
            path.parent().filter(|_| is_data(path))
        };
        let folder = Path::new(".").join(folder?).canonicalize().ok()?;
        let (root, kind) = self.lake_around(&folder)?;
        let has_data = || {
            path.read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .any(|entry| is_data(&entry.path()))
        };
        let is_partition = folder
            .file_name()
            .is_some_and(|name| name.to_string_lossy().contains('='));
        if is_folder && folder != root && !is_partition && !has_data() {
            return None;
        }
        Some((
            if is_folder {
                folder
            } else {
                folder.join(path.file_name()?)
            },
            root,
            kind,
        ))
    }

    fn lake_around(&mut self, folder: &Path) -> Option<(PathBuf, Kind)> {
        if !self.around.contains_key(folder) {
            let own = Kind::of(folder).map(|kind| (folder.to_owned(), kind));
            let found = own.or_else(|| self.lake_around(folder.parent()?));
            self.around.insert(folder.to_owned(), found);
        }
        self.around[folder].clone()
    }
}

/// Someone's own CSV file in a lake's folder is none of the lake's, and nor is a folder of such.
fn is_data(file: &Path) -> bool {
    InputFormat::by_name(file) == Some(InputFormat::Parquet)
        || matches!(extension(file).as_deref(), Some("orc" | "avro" | "bin"))
        || file.to_string_lossy().contains(".metadata.json")
}

const WAY_OUT: &str = "\n  export its current rows to Parquet with Spark or DuckDB, or query it through one of them from Python";
