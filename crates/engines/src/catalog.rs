//! The tables and views of an engine, by every name that a query can give them.

use crate::{Dialect, Error, Session};

// Each statement gives a table's database, its schema, its name, and 1 if the name alone finds it.
const POSTGRES: &str = "SELECT '', n.nspname, c.relname, CAST(pg_table_is_visible(c.oid) AS INTEGER) \
    FROM pg_catalog.pg_class AS c JOIN pg_catalog.pg_namespace AS n ON n.oid = c.relnamespace \
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') \
    AND n.nspname NOT IN ('pg_catalog', 'information_schema') ORDER BY 4 DESC, 2, 3";
const DUCKDB: &str = "SELECT table_catalog, table_schema, table_name, \
    CAST(table_catalog = 'temp' OR in_search_path(table_catalog, table_schema) AS INTEGER) \
    FROM information_schema.tables ORDER BY 4 DESC, table_catalog <> 'temp', \
    table_catalog <> current_database(), table_schema <> current_schema(), 1, 2, 3";
const SQLITE: &str = "SELECT '', schema, name, 1 FROM pragma_table_list \
    WHERE name NOT GLOB 'sqlite_*' ORDER BY schema <> 'temp', schema <> 'main', 2, 3";

/// Names, and the table that each stands for. Several may stand for one.
#[derive(Default)]
pub struct Catalog {
    /// In the order in which the engine searches.
    pub names: Vec<String>,
    /// For each name, the parts of its table's full name.
    pub paths: Vec<Vec<String>>,
}

impl Catalog {
    /// `mentions` is all the text in which tables may be named.
    pub fn read(session: &mut Session, mentions: &str) -> Result<Self, Error> {
        let rows = match session.dialect {
            Dialect::Postgres => session.lookup(POSTGRES)?,
            Dialect::DuckDb => session.lookup(DUCKDB)?,
            Dialect::Sqlite => session.lookup(SQLITE)?,
            Dialect::Spark => spark(session, mentions)?,
        };
        let tables = rows.iter().filter_map(|row| {
            let (bare, parts) = row.split_last()?;
            let path: Vec<_> = parts.iter().filter(|p| !p.is_empty()).cloned().collect();
            Some((path, bare == "1"))
        });
        let tables: Vec<_> = tables.collect();
        let bare = tables.iter().filter(|(_, bare)| *bare);
        let mut entries: Vec<_> = bare
            .filter_map(|(p, _)| Some((p.last()?.clone(), p)))
            .collect();
        for (path, _) in &tables {
            if let [database, schema, name] = &path[..] {
                entries.push((format!("{schema}.{name}"), path));
                if schema == "main" {
                    entries.push((format!("{database}.{name}"), path));
                }
            }
            entries.push((path.join("."), path));
        }
        // The rows come in the order in which the engine searches, so the first of a name wins.
        let mut seen = std::collections::HashSet::new();
        entries.retain(|(name, _)| seen.insert(name.clone()));
        let (names, paths) = entries.into_iter().map(|(n, p)| (n, p.clone())).unzip();
        Ok(Self { names, paths })
    }
}

/// Spark lists one namespace at a time, so only the current one and those mentioned are listed.
fn spark(session: &mut Session, mentions: &str) -> Result<Vec<Vec<String>>, Error> {
    let entry = |row: &Vec<String>, bare: &str| {
        let (namespace, name) = (row.first()?.clone(), row.get(1)?.clone());
        Some(vec![String::new(), namespace, name, bare.to_owned()])
    };
    let mut current = session.lookup("SHOW TABLES")?;
    // A temporary view has no namespace, and hides a table of its name.
    current.sort();
    let mut rows: Vec<_> = current.iter().filter_map(|row| entry(row, "1")).collect();
    let mentions = mentions.to_lowercase().replace(['"', '`'], "");
    for namespace in session.lookup("SHOW NAMESPACES")?.concat() {
        let namespace = namespace.trim_matches('`');
        if mentions.contains(&format!("{}.", namespace.to_lowercase())) {
            let name = Dialect::Spark.name(namespace)?;
            let listed = session.lookup(&format!("SHOW TABLES IN {name}"))?;
            rows.extend(listed.iter().filter_map(|row| entry(row, "0")));
        }
    }
    Ok(rows)
}
