//! Which columns and CTEs a name can mean at one place in a query.

use sqlparser::ast::{Cte, Ident, TableAlias, With};
use sqlparser::tokenizer::Span;

use crate::error::{Error, Result};
use crate::names::{Name, as_typed};
use crate::scalar::Expression;

#[derive(Clone)]
pub(super) struct Column {
    pub name: String,
    pub value: Expression,
    /// Where a select list has it.
    pub span: Span,
}

impl Column {
    pub fn new(name: &str, value: Expression) -> Self {
        Self {
            name: name.to_owned(),
            value,
            span: Span::empty(),
        }
    }
}

/// The columns under the names of `AS t (a, b)`.
pub(super) fn renamed(mut columns: Vec<Column>, alias: Option<&TableAlias>) -> Result<Vec<Column>> {
    let names = alias.map_or(&[][..], |alias| &alias.columns);
    if let Some(extra) = names.get(columns.len()) {
        let message = format!(
            "there are {} names for {} columns",
            names.len(),
            columns.len()
        );
        return Err(Error::new(message).at(extra.name.span));
    }
    for (column, name) in columns.iter_mut().zip(names) {
        column.name.clone_from(&name.name.value);
    }
    Ok(columns)
}

/// The columns of a `FROM` clause, or of a part of one.
#[derive(Clone, Default)]
pub(super) struct Scope {
    /// What `alias.name` can mean.
    pub sources: Vec<(String, Vec<Column>)>,
    /// What `*` lists and a bare name can mean: the columns of `USING` are here once.
    pub columns: Vec<Column>,
    /// How many tables it joins.
    pub tables: usize,
}

impl Scope {
    pub fn new(alias: Option<String>, columns: Vec<Column>) -> Self {
        Self {
            sources: alias
                .map(|alias| (alias, columns.clone()))
                .into_iter()
                .collect(),
            columns,
            tables: 1,
        }
    }

    pub fn extend(&mut self, other: Scope) {
        self.sources.extend(other.sources);
        self.columns.extend(other.columns);
        self.tables += other.tables;
    }

    /// The position in `columns` of the one with this name, if there is any.
    pub fn position(&self, name: &Name) -> Result<Option<usize>> {
        let matching = self
            .columns
            .iter()
            .filter(|column| name.is(&column.name))
            .count();
        let owners = self.sources.iter().filter_map(|(alias, columns)| {
            let column = columns.iter().find(|column| name.is(&column.name))?;
            Some(format!("{}.{}", as_typed(alias), as_typed(&column.name)))
        });
        // Between tables an exact spelling does not settle it: `id` beside `ID` is ambiguous.
        if matching > 1
            && let [first, second] = &owners.take(2).collect::<Vec<_>>()[..]
        {
            return Err(ambiguous(name).with_hint(format!("write {first} or {second}")));
        }
        only_match(&self.columns, name)
    }

    fn source(&self, name: &Name) -> Result<Option<&[Column]>> {
        match name.matches(self.sources.iter().map(|(alias, _)| alias.as_str()))[..] {
            [] => Ok(None),
            [only] => Ok(Some(&self.sources[only].1)),
            _ => Err(
                Error::new(format!("two tables are called `{}` here", name.text))
                    .at(name.span)
                    .with_hint("give each its own alias with AS"),
            ),
        }
    }
}

/// In one table an exact spelling wins, as it must for `name` beside `Name`.
fn only_match(columns: &[Column], name: &Name) -> Result<Option<usize>> {
    match name.matches(columns.iter().map(|column| column.name.as_str()))[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        _ => Err(ambiguous(name)),
    }
}

fn ambiguous(name: &Name) -> Error {
    Error::new(format!("column `{}` is ambiguous", name.text))
        .at(name.span)
        .with_hint("several columns have this name: give them aliases")
}

pub(super) fn no_column(name: &Name, message: String, columns: &[Column]) -> Error {
    let names: Vec<_> = columns.iter().map(|column| column.name.as_str()).collect();
    name.missing(message, "columns", &names)
}

/// The scopes and CTEs around a place in the query, each with what is around it in turn.
#[derive(Clone, Copy, Default)]
pub(super) struct Env<'a> {
    scope: Option<(&'a Scope, &'a Env<'a>)>,
    /// With them, whether they are those of a `WITH RECURSIVE`.
    ctes: Option<(&'a [Cte], bool, &'a Env<'a>)>,
    /// The select list, whose aliases stand for what no column does.
    aliases: Option<&'a Scope>,
}

impl<'a> Env<'a> {
    pub fn with_scope(&'a self, scope: &'a Scope) -> Self {
        Self {
            scope: Some((scope, self)),
            ..*self
        }
    }

    pub fn with_aliases(&self, items: &'a Scope) -> Self {
        Self {
            aliases: Some(items),
            ..*self
        }
    }

    pub fn with_ctes(&'a self, with: Option<&'a With>) -> Self {
        let ctes = with.map(|with| (&with.cte_tables[..], with.recursive, self));
        Self {
            ctes: ctes.or(self.ctes),
            ..*self
        }
    }

    /// Whether the innermost CTEs may name themselves.
    pub fn is_recursive(&self) -> bool {
        self.ctes.is_some_and(|(_, recursive, _)| recursive)
    }

    /// Without the last of the innermost CTEs.
    pub fn before_last(&self) -> Self {
        let ctes = self
            .ctes
            .map(|(ctes, recursive, outer)| (&ctes[..ctes.len() - 1], recursive, outer));
        Self { ctes, ..*self }
    }

    /// From the innermost outwards.
    fn scopes(&self) -> impl Iterator<Item = &'a Scope> {
        std::iter::successors(self.scope, |(_, outer)| outer.scope).map(|(scope, _)| scope)
    }

    /// The CTE with this name, and the place just after it.
    pub fn cte(&self, name: &Name) -> Option<(&'a Cte, Env<'a>)> {
        std::iter::successors(self.ctes, |(.., outer)| outer.ctes).find_map(
            |(ctes, recursive, outer)| {
                let position = name
                    .matches(ctes.iter().map(|cte| cte.alias.name.value.as_str()))
                    .pop()?;
                Some((
                    &ctes[position],
                    Env {
                        ctes: Some((&ctes[..=position], recursive, outer)),
                        ..*outer
                    },
                ))
            },
        )
    }

    /// The columns of the table with this alias.
    pub fn source(&self, name: &Name) -> Result<&'a [Column]> {
        self.scopes()
            .find_map(|scope| scope.source(name).transpose())
            .unwrap_or_else(|| {
                let sources = self.scopes().flat_map(|scope| &scope.sources);
                let aliases: Vec<_> = sources.map(|(alias, _)| alias.as_str()).collect();
                let message = format!(
                    "no table is called `{}` in this part of the query",
                    name.text
                );
                Err(name.missing(message, "tables here", &aliases))
            })
    }

    /// The column that a bare name means, if any.
    pub fn find(&self, name: &Name) -> Result<Option<&'a Column>> {
        for scope in self.scopes() {
            if let Some(position) = scope.position(name)? {
                return Ok(Some(&scope.columns[position]));
            }
        }
        Ok(None)
    }

    /// The column that `name`, `table.name` or `schema.table.name` means.
    pub fn column(&self, path: &[Ident]) -> Result<&'a Column> {
        let Some((name, qualifiers)) = path.split_last() else {
            return Err(Error::new("a column needs a name"));
        };
        let name = Name::from(name);
        if let Some(table) = qualifiers.last() {
            let columns = self.source(&table.into())?;
            return only_match(columns, &name)?
                .map(|position| &columns[position])
                .ok_or_else(|| {
                    no_column(
                        &name,
                        format!("table `{}` has no column `{}`", table.value, name.text),
                        columns,
                    )
                });
        }
        let aliased = || {
            let items = &self.aliases?.columns;
            Some(
                &items[*name
                    .matches(items.iter().map(|item| item.name.as_str()))
                    .first()?],
            )
        };
        self.find(&name)?.or_else(aliased).ok_or_else(|| {
            let message = match self.scopes().next().map(|scope| &scope.sources[..]) {
                Some([(table, _)]) => format!("table `{table}` has no column `{}`", name.text),
                _ => format!("there is no column `{}`", name.text),
            };
            let columns: Vec<_> = self
                .scopes()
                .flat_map(|scope| &scope.columns)
                .cloned()
                .collect();
            let error = no_column(&name, message, &columns);
            match error.hint() {
                Some(hint) if name.quoted && !hint.starts_with("did you mean") => {
                    let hint = format!("text takes single quotes; {hint}");
                    error.with_hint(hint)
                }
                _ => error,
            }
        })
    }
}
