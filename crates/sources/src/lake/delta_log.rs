//! Replays a Delta table's log: its latest whole checkpoint, and then each later commit.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use eitherway_solve::Control;
use hashbrown::HashMap;
use serde::Deserialize;

use crate::input::Input;
use crate::partitions::unescape;
use crate::reading::Reading;
use crate::stored::ParquetFile;
use crate::write::cell_text;
use crate::{Error, Place, ReadOptions, Usage};

/// The table as of its last commit.
#[derive(Default)]
pub(super) struct State {
    pub protocol: Option<Protocol>,
    pub metadata: Option<Metadata>,
    /// The live files, by their path without escapes.
    pub files: BTreeMap<String, File>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Protocol {
    pub min_reader_version: u32,
    pub reader_features: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Metadata {
    pub schema_string: String,
    pub partition_columns: Vec<String>,
    pub configuration: Option<Strings>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct File {
    path: String,
    pub partition_values: Option<Strings>,
    pub deletion_vector: Option<DeletionVector>,
}

#[derive(Deserialize)]
pub(super) struct DeletionVector {
    pub cardinality: u64,
}

pub(super) type Strings = BTreeMap<String, Option<String>>;

/// One line of a commit, or one row of a checkpoint. Other kinds of action change no row.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Action {
    protocol: Option<Protocol>,
    meta_data: Option<Metadata>,
    add: Option<File>,
    remove: Option<File>,
    sidecar: Option<File>,
}

pub(super) fn replay(log: &Path, control: &Control) -> Result<State, Error> {
    let Listing {
        commits,
        checkpoint,
    } = list(log)?;
    let mut state = State::default();
    let mut next = 0;
    if let Some((version, mut parts)) = checkpoint {
        let own = parts.len();
        let mut at = 0;
        while let Some(part) = parts.get(at) {
            for mut action in actions(part, control)? {
                let sidecar = action.sidecar.take().filter(|_| at < own);
                let name = sidecar
                    .map(|sidecar| unescape(sidecar.path.rsplit('/').next().unwrap_or_default()));
                parts.extend(name.map(|name| log.join("_sidecars").join(name)));
                state.apply(action);
            }
            at += 1;
        }
        next = version + 1;
    }
    for (&version, commit) in commits.range(next..) {
        if version != next {
            let message =
                format!("the Delta log lacks version {next}, and no checkpoint stands in for it");
            return Err(Error::in_file(log, message));
        }
        // A commit's actions have no order, and one may replace a file by itself.
        let actions = actions(commit, control)?;
        for removed in actions.iter().filter_map(|action| action.remove.as_ref()) {
            state.files.remove(&unescape(&removed.path));
        }
        actions.into_iter().for_each(|action| state.apply(action));
        next += 1;
    }
    Ok(state)
}

impl State {
    fn apply(&mut self, action: Action) {
        self.protocol = action.protocol.or(self.protocol.take());
        self.metadata = action.meta_data.or(self.metadata.take());
        self.files
            .extend(action.add.map(|file| (unescape(&file.path), file)));
    }
}

struct Listing {
    commits: BTreeMap<u64, PathBuf>,
    /// The latest version whose checkpoint has all its parts.
    checkpoint: Option<(u64, Vec<PathBuf>)>,
}

fn list(log: &Path) -> Result<Listing, Error> {
    let (mut commits, mut whole, mut parted) = (BTreeMap::new(), Vec::new(), HashMap::new());
    for entry in log.read_dir().map_err(Error::reading(log))? {
        let path = entry.map_err(Error::reading(log))?.path();
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let parts: Vec<_> = name.split('.').collect();
        let Ok(version) = parts[0]
            .parse::<u64>()
            .map(|version| version.min(u64::MAX - 1))
        else {
            continue;
        };
        match parts[1..] {
            ["json"] => drop(commits.insert(version, path)),
            ["checkpoint", "parquet"] | ["checkpoint", _, "json" | "parquet"] => {
                whole.push((version, vec![path]))
            }
            ["checkpoint", _, count, "parquet"] => parted
                .entry((version, count.parse().unwrap_or(0)))
                .or_insert_with(Vec::new)
                .push(path),
            _ => {}
        }
    }
    let complete = parted
        .into_iter()
        .filter(|((_, count), parts)| parts.len() == *count);
    let checkpoint = complete
        .map(|((version, _), parts)| (version, parts))
        .chain(whole)
        .max();
    Ok(Listing {
        commits,
        checkpoint,
    })
}

fn actions(path: &Path, control: &Control) -> Result<Vec<Action>, Error> {
    let damaged = |cause| {
        format!(
            "the Delta log is damaged: {}",
            crate::printable(&format!("{cause:.200}"))
        )
    };
    if path
        .extension()
        .is_some_and(|extension| extension == "json")
    {
        let bytes = Input::open(path, false, control)?.bytes(control)?;
        let mut actions = Vec::new();
        for action in serde_json::Deserializer::from_slice(&bytes).into_iter() {
            control.reserve(2 * size_of::<Action>() as u64)?;
            actions.push(action.map_err(|cause| {
                Error::at(
                    Place::line(path, cause.line() as u64),
                    damaged(cause.to_string()),
                )
            })?);
        }
        return Ok(actions);
    }
    // A checkpoint has a column for each kind of action, which is read through its JSON spelling.
    let (options, usage) = (&ReadOptions::default(), &Usage::default());
    let file = ParquetFile::open(
        None,
        Reading {
            path,
            options,
            usage,
            control,
            chunk_bytes: 0,
        },
    )?;
    let mut actions = Vec::new();
    for (column, field) in file.fields().iter().enumerate() {
        let kind = field.name();
        if !["protocol", "metaData", "add", "sidecar"].contains(&&**kind) {
            continue;
        }
        for group in 0..file.group_rows().count() {
            for arrays in file.read(group, &[column], None, control)? {
                let array = &arrays?[0];
                for text in (0..array.len()).filter_map(|row| cell_text(array, row)) {
                    control.reserve((text.len() + 2 * size_of::<Action>()) as u64)?;
                    let action = serde_json::from_str(&format!("{{\"{kind}\":{text}}}"));
                    actions.push(
                        action.map_err(|cause| Error::in_file(path, damaged(cause.to_string())))?,
                    );
                }
            }
        }
    }
    Ok(actions)
}
