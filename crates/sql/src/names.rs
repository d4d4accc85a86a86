//! Finding a table or a column by the name that the user wrote.

use std::collections::HashMap;

use sqlparser::ast::{Ident, ObjectName};
use sqlparser::tokenizer::Span;

use crate::error::{Error, Result};

/// Why a name does not pick out exactly one thing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NameError {
    /// Nothing has this name.
    #[error("no such name")]
    Missing {
        /// The nearest name, if one is near.
        suggestion: Option<String>,
    },
    /// Several things have this name.
    #[error("the name matches {}", candidates.join(" and "))]
    Ambiguous {
        /// Their names.
        candidates: Vec<String>,
    },
}

/// The name of a table that a query may use.
#[derive(Clone, Copy, Debug)]
pub struct TableName<'a> {
    /// As it is stored.
    pub name: &'a str,
    /// Whether it is right in any letter case even in quotes, as in Spark, which forgets case.
    pub caseless: bool,
}

/// The position of `wanted` in `names`: an exact match or else, unless it was quoted, a match in
/// any letter case.
pub fn find_name(
    wanted: &str,
    quoted: bool,
    names: &[impl AsRef<str>],
) -> Result<usize, NameError> {
    let names = || names.iter().map(AsRef::as_ref);
    match matches(wanted, quoted, names())[..] {
        [only] => Ok(only),
        [] => Err(NameError::Missing {
            suggestion: nearest(wanted, names()).map(str::to_owned),
        }),
        ref several => Err(NameError::Ambiguous {
            candidates: several
                .iter()
                .filter_map(|&i| names().nth(i))
                .map(str::to_owned)
                .collect(),
        }),
    }
}

fn matches<'a>(
    wanted: &str,
    quoted: bool,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Vec<usize> {
    let positions = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        names
            .clone()
            .enumerate()
            .filter(|(_, name)| test(name))
            .map(|(i, _)| i)
            .collect()
    };
    let exact = positions(&|name| name == wanted);
    if quoted || !exact.is_empty() {
        return exact;
    }
    positions(&|name| same_in_any_case(name, wanted))
}

pub(crate) fn same_in_any_case(a: &str, b: &str) -> bool {
    a.chars()
        .flat_map(char::to_lowercase)
        .eq(b.chars().flat_map(char::to_lowercase))
}

/// The name that a slip of the hand would turn into `wanted`.
pub(crate) fn nearest<'a>(wanted: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |name: &str| -> String {
        name.chars()
            .filter(|c| c.is_alphanumeric())
            .take(100)
            .flat_map(char::to_lowercase)
            .collect()
    };
    let wanted = letters(wanted);
    let length = wanted.chars().count();
    names
        .map(|name| (strsim::osa_distance(&wanted, &letters(name)), name))
        .filter(|&(distance, _)| distance < length && distance <= (length + 1) / 3)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, name)| name)
}

/// Hands out names that differ in any letter case.
#[derive(Default)]
pub struct Names {
    /// Each name that is taken, in lower case, and the last number that was tried after it.
    taken: HashMap<String, usize>,
}

impl Names {
    pub(crate) fn has(&self, name: &str) -> bool {
        self.taken.contains_key(&name.to_lowercase())
    }

    /// `wanted`, or the first of `wanted_2`, `wanted_3`, … that is free.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.has(&name) {
            let number = self.taken.entry(wanted.to_lowercase()).or_insert(1);
            *number += 1;
            name = format!("{wanted}_{number}");
        }
        self.insist(&name)
    }

    /// Takes a name, free or not.
    pub fn insist(&mut self, name: &str) -> String {
        self.taken.entry(name.to_lowercase()).or_insert(1);
        name.to_owned()
    }
}

/// The quote that stands for SQLite's `"`: a name in any letter case, or text if no column has it.
pub(crate) const NAME_OR_TEXT: char = '[';

fn keeps_case(ident: &Ident) -> bool {
    ident.quote_style.is_some_and(|quote| quote != NAME_OR_TEXT)
}

/// The positions of the tables that have these names, each once.
pub(crate) fn find_tables(names: &[Name], declared: &[TableName]) -> Result<Vec<usize>> {
    let (mut positions, mut longest) = (Vec::new(), HashMap::new());
    for name in names {
        let position = name.find_table(declared.iter().copied())?;
        let text = format!(".{}", name.text.to_lowercase());
        let (known, first) = longest.entry(position).or_insert_with(|| {
            positions.push(position);
            (text.clone(), name)
        });
        // `old.orders` and `new.orders` are two tables, whatever is declared.
        if text.ends_with(&*known) {
            (*known, *first) = (text, name);
        } else if !known.ends_with(&text) {
            let (first, second, table) = (&first.text, &name.text, declared[position].name);
            let message = format!("`{first}` and `{second}` would both be the table `{table}`");
            return Err(Error::new(message)
                .at(name.span)
                .with_hint("declare each under its whole name"));
        }
    }
    Ok(positions)
}

/// A name as the query spells it.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub quoted: bool,
    /// Whether it has several parts, as `sales.orders` has and `"sales.orders"` has not.
    pub qualified: bool,
    pub span: Span,
}

impl From<&Ident> for Name {
    fn from(ident: &Ident) -> Self {
        Self::new(&ident.value, keeps_case(ident), ident.span)
    }
}

impl Name {
    pub fn new(text: &str, quoted: bool, span: Span) -> Self {
        Self {
            text: text.to_owned(),
            quoted,
            qualified: false,
            span,
        }
    }

    /// A name of several parts, such as `sales.orders`, is one name with dots in it.
    pub fn dotted(name: &ObjectName) -> Self {
        let parts = || name.0.iter().filter_map(|part| part.as_ident());
        Self {
            text: parts()
                .map(|part| part.value.as_str())
                .collect::<Vec<_>>()
                .join("."),
            quoted: parts().any(keeps_case),
            qualified: name.0.len() > 1,
            span: Span::union_iter(parts().map(|part| part.span)),
        }
    }

    /// The positions of all the names that this one matches equally well.
    pub fn matches<'a>(&self, names: impl Iterator<Item = &'a str> + Clone) -> Vec<usize> {
        matches(&self.text, self.quoted, names)
    }

    pub fn is(&self, name: &str) -> bool {
        self.text == name || !self.quoted && same_in_any_case(&self.text, name)
    }

    /// The position of the table that has this name, or else this name without its schema.
    pub fn find_table<'a>(&self, tables: impl IntoIterator<Item = TableName<'a>>) -> Result<usize> {
        let mut quoted = self.quoted;
        let name = |TableName { name, caseless }| {
            quoted &= !(caseless && same_in_any_case(name, &self.text));
            name
        };
        let tables: Vec<&str> = tables.into_iter().map(name).collect();
        let dots = self.text.match_indices('.').filter(|_| self.qualified);
        let mut shorter = dots.map(|(dot, _)| find_name(&self.text[dot + 1..], quoted, &tables));
        let found = find_name(&self.text, quoted, &tables).or_else(|error| match error {
            NameError::Missing { .. } => shorter.find(Result::is_ok).unwrap_or(Err(error)),
            ambiguous => Err(ambiguous),
        });
        found.map_err(|error| match error {
            NameError::Missing { .. } if tables.is_empty() => {
                Error::new(format!("there is no table `{}`", self.text))
                    .at(self.span)
                    .with_hint(format!("declare it with -t {}=PATH", self.text))
            }
            NameError::Missing { .. } => self.missing(
                format!("there is no table `{}`", self.text),
                "tables",
                &tables,
            ),
            NameError::Ambiguous { candidates } => Error::new(format!(
                "`{}` could be table `{}`",
                self.text,
                candidates.join("` or `")
            ))
            .at(self.span)
            .with_hint("write the name in its exact letter case"),
        })
    }

    /// The error for a name that is none of `known`, with the nearest of them or else a list.
    pub fn missing(&self, message: String, plural: &str, known: &[&str]) -> Error {
        const LISTED: usize = 12;
        // `sales.orders` and `orders.csv` may both stand for `orders`.
        let mut spellings = [&*self.text].into_iter().chain(self.text.rsplit('.'));
        let near = spellings.find_map(|spelling| nearest(spelling, known.iter().copied()));
        let hint = match near {
            Some(near) => format!("did you mean `{}`?", as_typed(near)),
            None if known.is_empty() => format!("there are no {plural}"),
            None => {
                let list: Vec<_> = known
                    .iter()
                    .take(LISTED)
                    .map(|name| as_typed(name))
                    .collect();
                let more = if known.len() > LISTED { ", …" } else { "" };
                format!("the {plural} are {}{more}", list.join(", "))
            }
        };
        Error::new(message).at(self.span).with_hint(hint)
    }
}

/// A name with the quotes that a query needs around it, if any.
pub fn as_typed(name: &str) -> String {
    let plain = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if plain {
        name.to_owned()
    } else {
        format!("\"{}\"", name.replace('"', "\"\""))
    }
}
