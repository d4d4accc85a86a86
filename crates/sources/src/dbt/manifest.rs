//! The fields of `manifest.json` that are used, under dbt's names.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use crate::Error;

const VERSION: &str = "v12";

#[derive(Deserialize)]
pub(super) struct Manifest {
    pub metadata: Metadata,
    pub nodes: BTreeMap<String, Entry>,
    pub sources: BTreeMap<String, Entry>,
}

#[derive(Deserialize)]
pub(super) struct Metadata {
    dbt_schema_version: String,
    pub project_name: Option<String>,
    pub adapter_type: Option<String>,
}

/// A node of any kind, or a source. Its field `primary_key` is no use: it merges separate keys.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Entry {
    pub resource_type: String,
    pub name: String,
    pub package_name: String,
    pub source_name: Option<String>,
    pub version: Value,
    pub database: Option<String>,
    pub relation_name: Option<String>,
    pub original_file_path: PathBuf,
    pub root_path: Option<PathBuf>,
    pub language: Option<String>,
    pub compiled_code: Option<String>,
    pub extra_ctes: Vec<Injected>,
    pub depends_on: DependsOn,
    pub config: Value,
    pub columns: BTreeMap<String, Column>,
    pub constraints: Vec<Constraint>,
    pub test_metadata: Value,
    pub attached_node: Option<String>,
}

/// An ephemeral model, as the CTE that dbt has put into the code of another.
#[derive(Deserialize)]
pub(super) struct Injected {
    pub id: String,
    pub sql: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct DependsOn {
    pub nodes: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Column {
    pub quote: Option<bool>,
    pub constraints: Vec<Constraint>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Constraint {
    pub r#type: String,
    pub columns: Vec<String>,
}

impl Manifest {
    pub fn read(path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Head {
            metadata: Metadata,
        }
        let shown = path.display();
        if !path.exists() {
            return Err(Error::Invalid(format!(
                "there is no `{shown}`\n  run `dbt compile`, or name the project's folder with --project"
            )));
        }
        let bytes = std::fs::read(path).map_err(Error::reading(path))?;
        let wrong = |why| Error::Invalid(format!("`{shown}` is no manifest of dbt: {why}"));
        let Head { metadata } = serde_json::from_slice(&bytes).map_err(wrong)?;
        let file = metadata.dbt_schema_version.rsplit('/').next();
        let version = file.unwrap_or_default().trim_end_matches(".json");
        if version != VERSION {
            return Err(Error::Invalid(format!(
                "`{shown}` has the schema {version}, and only {VERSION} can be read\n  \
                 compile the project with dbt 1.8 or later"
            )));
        }
        serde_json::from_slice(&bytes).map_err(wrong)
    }
}
