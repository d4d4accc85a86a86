//! `dbt_project.yml` and `profiles.yml`: where the manifest is, and which database has the sources.
//!
//! Their values are templates. Only `env_var` is evaluated; anything else is an error.

use std::env;
use std::path::{Path, PathBuf};

use yaml_rust2::{Yaml, YamlLoader};

use super::{Adapter, Project};
use crate::Error;

/// The settings of a PostgreSQL profile, and what a URL calls each.
const POSTGRES: [(&str, &str); 12] = [
    ("host", "host"),
    ("port", "port"),
    ("user", "user"),
    ("password", "password"),
    ("pass", "password"),
    ("dbname", "dbname"),
    ("database", "dbname"),
    ("connect_timeout", "connect_timeout"),
    ("sslmode", "sslmode"),
    ("sslcert", "sslcert"),
    ("sslkey", "sslkey"),
    ("sslrootcert", "sslrootcert"),
];

type Outcome<T> = Result<T, String>;

/// The folder into which dbt writes.
pub(super) fn target_folder(folder: &Path) -> PathBuf {
    let stated = || text(&load(&folder.join("dbt_project.yml")).ok()?, "target-path").ok()?;
    let name = variable("DBT_TARGET_PATH").or_else(stated);
    folder.join(name.as_deref().unwrap_or("target"))
}

impl Project {
    /// The database of the project's profile: a PostgreSQL URL, or the path of a DuckDB file.
    pub fn address(&self) -> Result<String, Error> {
        self.find_address()
            .map_err(|why| Error::Invalid(format!("{why}\n  name the database with --db")))
    }

    fn find_address(&self) -> Outcome<String> {
        let (target, output) = self.output()?;
        let need = |setting| {
            text(&output, setting)?.ok_or(format!("the target `{target}` has no `{setting}`"))
        };
        let differs = |own: &str, compiled: &str| {
            format!(
                "the project is compiled for `{compiled}`, but the target `{target}` is `{own}`; \
                 DBT_TARGET chooses another"
            )
        };
        let adapter = need("type")?;
        if adapter != self.adapter.name() {
            return Err(differs(&adapter, self.adapter.name()));
        }
        let (address, database) = match self.adapter {
            Adapter::DuckDb => {
                let path = self.folder.join(need("path")?);
                if !path.is_file() {
                    return Err(format!(
                        "the target `{target}` names no DuckDB file that exists"
                    ));
                }
                let stem = path.file_stem().unwrap_or_default().to_string_lossy();
                (path.to_string_lossy().into_owned(), stem.into_owned())
            }
            Adapter::Postgres => {
                // Without these, the connection would go wherever the environment points.
                need("host").and(need("port"))?;
                let mut settings = Vec::new();
                for (setting, name) in POSTGRES {
                    let value = text(&output, setting)?;
                    settings.extend(value.map(|value| format!("{name}={}", escaped(&value))));
                }
                let database = need("database").or_else(|_| need("dbname"))?;
                (format!("postgres://?{}", settings.join("&")), database)
            }
        };
        match &self.database {
            Some(compiled) if !compiled.eq_ignore_ascii_case(&database) => {
                Err(differs(&database, compiled))
            }
            _ => Ok(address),
        }
    }

    /// The name and the settings of the target that dbt would take.
    fn output(&self) -> Outcome<(String, Yaml)> {
        let name = match variable("DBT_PROFILE") {
            Some(name) => name,
            None => text(&load(&self.folder.join("dbt_project.yml"))?, "profile")?
                .ok_or("dbt_project.yml names no profile")?,
        };
        let folder = match variable("DBT_PROFILES_DIR") {
            Some(folder) => folder.into(),
            None if self.folder.join("profiles.yml").exists() => self.folder.clone(),
            None => env::home_dir().unwrap_or_default().join(".dbt"),
        };
        let path = folder.join("profiles.yml");
        let (profiles, shown) = (load(&path)?, path.display());
        let profile = field(&profiles, &name).ok_or(format!("{shown} has no profile `{name}`"))?;
        let target = match variable("DBT_TARGET") {
            Some(target) => target,
            None => text(profile, "target")?.unwrap_or("default".to_owned()),
        };
        let output = field(profile, "outputs").and_then(|outputs| field(outputs, &target));
        let output = output.ok_or(format!("the profile `{name}` has no target `{target}`"))?;
        Ok((target, output.clone()))
    }
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

fn load(path: &Path) -> Outcome<Yaml> {
    let cannot = |why: String| format!("cannot read {}: {why}", path.display());
    let text = std::fs::read_to_string(path).map_err(|why| cannot(why.to_string()))?;
    let documents = YamlLoader::load_from_str(&text).map_err(|why| cannot(why.to_string()))?;
    Ok(documents.into_iter().next().unwrap_or(Yaml::Null))
}

/// A member of a mapping, or of those that `<<` merges into it.
fn field<'a>(mapping: &'a Yaml, name: &str) -> Option<&'a Yaml> {
    match (&mapping[name], &mapping["<<"]) {
        (Yaml::BadValue, Yaml::Array(merged)) => merged.iter().find_map(|own| field(own, name)),
        (Yaml::BadValue, merged @ Yaml::Hash(_)) => field(merged, name),
        (Yaml::BadValue | Yaml::Null, _) => None,
        (own, _) => Some(own),
    }
}

/// The value of a setting. An error never quotes it, since it may be a password.
fn text(mapping: &Yaml, name: &str) -> Outcome<Option<String>> {
    match field(mapping, name) {
        None => Ok(None),
        Some(Yaml::Integer(number)) => Ok(Some(number.to_string())),
        Some(Yaml::String(text) | Yaml::Real(text)) => rendered(text, &|name| env::var(name).ok())
            .map(Some)
            .map_err(|why| format!("the setting `{name}` {why}")),
        Some(_) => Err(format!("the setting `{name}` is neither text nor a number")),
    }
}

fn rendered(template: &str, variable: &dyn Fn(&str) -> Option<String>) -> Outcome<String> {
    const OTHER: &str = "has a template other than env_var";
    if template.contains("{%") {
        return Err(OTHER.to_owned());
    }
    let (mut text, mut rest) = (String::new(), template);
    while let Some((before, after)) = rest.split_once("{{") {
        let (call, after) = after.split_once("}}").ok_or(OTHER)?;
        let (name, default) = env_var(call).ok_or(OTHER)?;
        let value = variable(name).or(default.map(str::to_owned));
        text += before;
        text += &value.ok_or(format!("needs the environment variable {name}"))?;
        rest = after;
    }
    Ok(text + rest)
}

/// The name and the default in `env_var('NAME', 'default') | as_number`.
fn env_var(call: &str) -> Option<(&str, Option<&str>)> {
    fn literal(text: &str) -> Option<(&str, &str)> {
        let text = text.trim_start();
        let (value, rest) = match text.chars().next()? {
            quote @ ('\'' | '"') => text[1..].split_once(quote)?,
            '0'..='9' => text.split_at(text.find(|c: char| !c.is_ascii_digit())?),
            _ => return None,
        };
        Some((value, rest.trim_start()))
    }
    let arguments = call.trim().strip_prefix("env_var")?.trim_start();
    let (name, rest) = literal(arguments.strip_prefix('(')?)?;
    let (default, rest) = match rest.strip_prefix(',') {
        Some(rest) => literal(rest).map(|(default, rest)| (Some(default), rest))?,
        None => (None, rest),
    };
    let keeps_text = |filter: &str| ["", "as_number", "as_text", "int"].contains(&filter.trim());
    let mut filters = rest.strip_prefix(')')?.split('|');
    filters.all(keeps_text).then_some((name, default))
}

fn escaped(value: &str) -> String {
    let escape = |byte: u8| match byte.is_ascii_alphanumeric() {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    value.bytes().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn templates() {
        let render = |text| rendered(text, &|name| (name == "SET").then(|| "7".to_owned()));
        for (template, value) in [
            ("plain", "plain"),
            ("a{{env_var('SET')}}b{{ env_var(\"SET\", 'x') }}", "a7b7"),
            ("{{ env_var('UNSET', 'x, y)') }}", "x, y)"),
            ("{{ env_var('UNSET', 5432) | as_number }}", "5432"),
        ] {
            assert_eq!(render(template).as_deref(), Ok(value));
        }
        assert!(
            render("{{ env_var('UNSET') }}")
                .unwrap_err()
                .contains("UNSET")
        );
        for other in [
            "{{ var('SET') }}",
            "{{ env_var('SET') | upper }}",
            "{% if x %}",
            "{{ env_var(",
        ] {
            assert!(render(other).unwrap_err().contains("template"), "{other}");
        }
    }

    #[test]
    fn merged_mappings() {
        let text = "base: &base {host: a, port: 1}\nown: {<<: *base, port: 2}";
        let all = &YamlLoader::load_from_str(text).unwrap()[0];
        let get = |name| super::text(&all["own"], name).unwrap();
        let expected = [Some("a".to_owned()), Some("2".to_owned()), None];
        assert_eq!(["host", "port", "user"].map(get), expected);
    }
}
