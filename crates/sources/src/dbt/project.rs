//! From the entries of a manifest to nodes in the order of building.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::manifest::{Constraint, Entry, Manifest};
use super::{Adapter, Key, Kind, Node, Project, Rows, profile};
use crate::Error;
use crate::options::ColumnType;

const NOT_COMPILED: &str = "it is not compiled; run `dbt compile`";

/// Reads the project in a folder, as dbt last compiled it.
pub fn read_project(folder: &Path) -> Result<Project, Error> {
    let path = profile::target_folder(folder).join("manifest.json");
    let manifest = Manifest::read(&path)?;
    let adapter = manifest.metadata.adapter_type.as_deref().unwrap_or("");
    let known = [Adapter::DuckDb, Adapter::Postgres];
    let Some(adapter) = known.into_iter().find(|known| known.name() == adapter) else {
        return Err(Error::Invalid(format!(
            "the project is compiled for `{adapter}`, whose SQL cannot be read\n  \
             the adapters are duckdb and postgres"
        )));
    };
    let mut built = manifest.nodes.values().filter(|e| kind_of(e).is_some());
    let at_home = built.find(|entry| entry.config["database"].is_null());
    let mut project = Project {
        name: manifest.metadata.project_name.clone().unwrap_or_default(),
        folder: folder.to_owned(),
        manifest: path,
        adapter,
        database: at_home.and_then(|entry| entry.database.clone()),
        nodes: Vec::new(),
    };
    let ordered = in_order(&manifest)?;
    let mut models = ordered.iter().filter(|(.., kind)| *kind == Kind::Model);
    if models.clone().count() > 0 && models.all(|(_, entry, _)| entry.compiled_code.is_none()) {
        return Err(Error::Invalid(format!(
            "`{}` has no compiled model\n  run `dbt compile`",
            project.manifest.display()
        )));
    }

    let (mut positions, mut entries) = (HashMap::<&str, usize>::new(), Vec::new());
    for (id, entry, kind) in ordered {
        let relation = relation_of(id, entry);
        // A source may be a second name for the table of a seed, or of another source.
        let is_same = |node: &Node| kind == Kind::Source && node.relation == relation;
        if let Some(same) = project.nodes.iter().position(is_same) {
            positions.insert(id, same);
            continue;
        }
        let read = entry
            .depends_on
            .nodes
            .iter()
            .filter(|_| kind == Kind::Model);
        let mut parents: Vec<_> = read
            .filter_map(|id| positions.get(&**id))
            .copied()
            .collect();
        parents.sort_unstable();
        parents.dedup();
        let rows = match kind {
            Kind::Seed => Ok(seed(&project, entry)),
            Kind::Source => source(&project, entry),
            Kind::Model => model(&manifest, entry),
        };
        positions.insert(id, entries.len());
        entries.push(entry);
        project.nodes.push(Node {
            name: String::new(),
            relation,
            kind,
            parents,
            keys: primary_key(entry).into_iter().collect(),
            rows,
        });
    }
    for (tested, key) in manifest.nodes.values().filter_map(tested_key) {
        let keys = positions.get(tested).map(|&at| &mut project.nodes[at].keys);
        if let Some(keys) = keys.filter(|keys| !keys.contains(&key)) {
            keys.push(key);
        }
    }
    for (node, name) in project.nodes.iter_mut().zip(names(&entries)) {
        node.name = name;
    }
    Ok(project)
}

fn kind_of(entry: &Entry) -> Option<Kind> {
    match &*entry.resource_type {
        "seed" => Some(Kind::Seed),
        "source" | "snapshot" => Some(Kind::Source),
        "model" => Some(Kind::Model),
        _ => None,
    }
}

/// Seeds, then sources, then each model after those that it reads.
fn in_order(manifest: &Manifest) -> Result<Vec<(&str, &Entry, Kind)>, Error> {
    let all = manifest.nodes.iter().chain(&manifest.sources);
    let all = all.filter_map(|(id, entry)| Some((&**id, entry, kind_of(entry)?)));
    let (mut waiting, mut ordered): (Vec<_>, Vec<_>) = all.partition(|(.., k)| *k == Kind::Model);
    ordered.sort_by_key(|(.., kind)| *kind != Kind::Seed);
    while let Some(&(first, ..)) = waiting.first() {
        // The ids are still in ascending order.
        let ids: Vec<&str> = waiting.iter().map(|(id, ..)| *id).collect();
        let is_done = |id: &String| ids.binary_search(&&**id).is_err();
        let before = ordered.len();
        ordered.extend(waiting.extract_if(.., |(_, e, _)| e.depends_on.nodes.iter().all(is_done)));
        if ordered.len() == before {
            let message = format!("`{first}` rests on models that read each other in a circle");
            return Err(Error::Invalid(message));
        }
    }
    Ok(ordered)
}

/// An ephemeral model has no relation, and gets its id for one.
fn relation_of(id: &str, entry: &Entry) -> String {
    let name = entry.relation_name.as_deref().unwrap_or(id);
    match name.strip_prefix('\'') {
        Some(path) => path.trim_end_matches('\'').to_owned(),
        None => name.replace('"', ""),
    }
}

/// Each node's own name. Where several have one, sources and models of packages say whose they are.
fn names(entries: &[&Entry]) -> Vec<String> {
    let own = entries.iter().map(|entry| match &entry.version {
        Value::Null => entry.name.clone(),
        Value::String(version) => format!("{}.v{version}", entry.name),
        version => format!("{}.v{version}", entry.name),
    });
    let mut names: Vec<String> = own.collect();
    let owners: [fn(&Entry) -> Option<&String>; 2] =
        [|e| e.source_name.as_ref(), |e| Some(&e.package_name)];
    for owner in owners {
        let mut uses = HashMap::<String, usize>::new();
        for name in &names {
            *uses.entry(name.to_lowercase()).or_default() += 1;
        }
        for (name, entry) in names.iter_mut().zip(entries) {
            if let Some(owner) = owner(entry).filter(|_| uses[&name.to_lowercase()] > 1) {
                *name = format!("{owner}.{name}");
            }
        }
    }
    names
}

fn seed(project: &Project, entry: &Entry) -> Rows {
    // `root_path` is where the project was compiled, from which it may have moved since.
    let packaged = project
        .folder
        .join("dbt_packages")
        .join(&entry.package_name);
    let root = match &entry.root_path {
        _ if entry.package_name == project.name => &project.folder,
        Some(root) if !packaged.exists() => root,
        _ => &packaged,
    };
    let null = match project.adapter {
        Adapter::DuckDb => r#"[""]"#,
        Adapter::Postgres => r#"["", "null", "Null", "NULL"]"#,
    };
    let settings = [
        ("format", "csv"),
        (
            "separator",
            entry.config["delimiter"].as_str().unwrap_or(","),
        ),
        ("header", "true"),
        ("skip", "0"),
        ("decimal", "."),
        ("null", null),
    ];
    let settings = settings.map(|(setting, value)| (setting.to_owned(), value.to_owned()));
    let types = entry.config["column_types"]
        .as_object()
        .into_iter()
        .flatten();
    let types = types.map(|(column, name)| {
        let word = name.as_str().and_then(|name| name.split(['(', ' ']).next());
        let known = word.and_then(crate::schema::types::named);
        let name = known.unwrap_or(ColumnType::Text).name();
        (format!("types.{column}"), name.to_owned())
    });
    let settings = settings.into_iter().chain(types).collect();
    Rows::File(root.join(&entry.original_file_path), settings)
}

fn source(project: &Project, entry: &Entry) -> Result<Rows, String> {
    let name = entry.relation_name.as_deref().unwrap_or_default();
    if name.starts_with('\'') && !name.contains("://") {
        let path = PathBuf::from(relation_of("", entry));
        return Ok(Rows::File(project.folder.join(path), Vec::new()));
    }
    if name.is_empty() || name.starts_with('\'') || name.ends_with(')') {
        return Err("its external location is no local path".to_owned());
    }
    // The database goes without saying, so that a copy under another name will do.
    let within = project.database.as_ref().and_then(|own| {
        let prefixes = [format!("\"{own}\"."), format!("{own}.")];
        prefixes.iter().find_map(|prefix| name.strip_prefix(prefix))
    });
    Ok(Rows::Stored(within.unwrap_or(name).to_owned()))
}

/// The copy of an ephemeral model within the code gives way to that model itself, which has keys.
fn model(manifest: &Manifest, entry: &Entry) -> Result<Rows, String> {
    if entry.language.as_deref().is_some_and(|own| own != "sql") {
        return Err("it is not written in SQL".to_owned());
    }
    let mut code = entry.compiled_code.clone().ok_or(NOT_COMPILED)?;
    let own = entry.relation_name.as_deref();
    if entry.config["materialized"] == "incremental" && own.is_some_and(|own| code.contains(own)) {
        return Err("it is incremental, and reads its own earlier rows; \
                    run `dbt compile --full-refresh`"
            .to_owned());
    }
    for injected in &entry.extra_ctes {
        let copy = injected.sql.as_deref().unwrap_or_default().trim();
        let found = copy.split_once('(').filter(|_| code.contains(copy));
        let Some(((head, _), other)) = found.zip(manifest.nodes.get(&injected.id)) else {
            return Err(format!("its copy of `{}` cannot be found", injected.id));
        };
        let relation = relation_of(&injected.id, other);
        let breaks = "\n".repeat(copy.matches('\n').count());
        code = code.replacen(
            copy,
            &format!("{head}(select * from \"{relation}\"{breaks})"),
            1,
        );
    }
    Ok(Rows::Query(code))
}

fn quoted(name: &str, is_quoted: bool) -> String {
    match is_quoted {
        true => format!("\"{}\"", name.replace('"', "\"\"")),
        false => name.to_owned(),
    }
}

fn primary_key(entry: &Entry) -> Option<Key> {
    let is_key = |constraint: &Constraint| constraint.r#type == "primary_key";
    let columns: Vec<String> = match entry.constraints.iter().find(|own| is_key(own)) {
        Some(constraint) => constraint.columns.clone(),
        None => (entry.columns.iter())
            .filter(|(_, column)| column.constraints.iter().any(is_key))
            .map(|(name, column)| quoted(name, column.quote == Some(true)))
            .collect(),
    };
    (!columns.is_empty()).then_some(Key {
        columns,
        ignores_null: false,
        only: None,
    })
}

/// If an entry is a test of uniqueness, the id of what it tests, and the key.
fn tested_key(test: &Entry) -> Option<(&str, Key)> {
    let arguments = &test.test_metadata["kwargs"];
    let (columns, ignores_null) = match test.test_metadata["name"].as_str()? {
        "unique" => (vec![arguments["column_name"].as_str()?.to_owned()], true),
        // It groups by its columns, so NULLs are equal there.
        "unique_combination_of_columns" => {
            let name =
                |name: &Value| Some(quoted(name.as_str()?, arguments["quote_columns"] == true));
            let names = arguments["combination_of_columns"].as_array()?;
            (names.iter().map(name).collect::<Option<_>>()?, false)
        }
        _ => return None,
    };
    let tested = (test.attached_node.as_ref()).or(test.depends_on.nodes.last())?;
    let only = test.config["where"].as_str().map(str::trim);
    let key = Key {
        columns,
        ignores_null,
        only: only.filter(|only| !only.is_empty()).map(str::to_owned),
    };
    Some((tested, key))
}
