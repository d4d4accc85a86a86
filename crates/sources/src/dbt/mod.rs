//! A compiled dbt project: its seeds, sources and models, with the keys that its tests declare.

mod manifest;
mod profile;
mod project;

use std::path::PathBuf;

pub use project::read_project;

/// What `target/manifest.json` says.
pub struct Project {
    /// As in `dbt_project.yml`.
    pub name: String,
    /// The folder that has that file.
    pub folder: PathBuf,
    /// The manifest's own path.
    pub manifest: PathBuf,
    /// Whose SQL the models are.
    pub adapter: Adapter,
    /// The database that it was compiled for.
    pub database: Option<String>,
    /// Each comes after those that it reads.
    pub nodes: Vec<Node>,
}

/// A dbt adapter that is supported.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Adapter {
    /// dbt-duckdb.
    DuckDb,
    /// dbt-postgres.
    Postgres,
}

/// A seed, a source or a model. A snapshot is a source.
pub struct Node {
    /// What people call it. No other node has this name, in any letter case.
    pub name: String,
    /// What compiled SQL calls it, without quotes: `shop.main.orders`.
    pub relation: String,
    /// What it is to dbt.
    pub kind: Kind,
    /// The positions of the nodes that it reads.
    pub parents: Vec<usize>,
    /// What should identify its rows.
    pub keys: Vec<Key>,
    /// Where its rows come from, or why that cannot be followed.
    pub rows: Result<Rows, String>,
}

/// What a node is to dbt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A CSV file of the project.
    Seed,
    /// A table that something else fills.
    Source,
    /// A query.
    Model,
}

/// Where the rows of a node come from.
pub enum Rows {
    /// A file, with the settings that read it as dbt does.
    File(PathBuf, Vec<(String, String)>),
    /// A table of the database, as SQL names it there.
    Stored(String),
    /// A query over the relations of the node's parents, with the lines of its compiled file.
    Query(String),
}

/// What a test or a constraint says should be unique.
#[derive(PartialEq, Eq)]
pub struct Key {
    /// In SQL: mostly names, but a test may give any expression.
    pub columns: Vec<String>,
    /// Whether it says nothing of rows that have NULL there.
    pub ignores_null: bool,
    /// A condition in SQL. It says nothing of the rows that do not meet it.
    pub only: Option<String>,
}

impl Adapter {
    fn name(self) -> &'static str {
        match self {
            Self::DuckDb => "duckdb",
            Self::Postgres => "postgres",
        }
    }
}

impl Project {
    /// The positions of a node and of all that it reads, at any depth, in ascending order.
    pub fn upstream(&self, node: usize) -> Vec<usize> {
        let mut is_read = vec![false; node + 1];
        is_read[node] = true;
        for at in (0..=node).rev() {
            if is_read[at] {
                for &parent in &self.nodes[at].parents {
                    is_read[parent] = true;
                }
            }
        }
        (0..=node).filter(|&at| is_read[at]).collect()
    }
}
