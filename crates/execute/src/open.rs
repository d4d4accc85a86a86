//! Finds the store that has some tables. No other code asks where they are.

use eitherway_sql::{NameError, Statement, find_name};

use crate::files::Files;
pub(crate) use crate::files::Need;
use crate::remote::Remote;
use crate::settle::settle_all;
use crate::store::Store;
use crate::{Call, Declaration, Declarations, Error};

/// The store that has the tables of a statement, with them open in the order in which it names them.
/// If their rows are needed, preferences and decisions have been applied.
pub(crate) fn open<'a>(
    declared: &'a Declarations,
    statement: &Statement,
    need: Need,
    call: &Call,
) -> Result<Box<dyn Store + 'a>, Error> {
    let remote = connect(declared, statement.text(), call)?;
    let files = Files::new(declared, need, call).mentioned_by(statement);
    let mut names = remote.as_ref().map_or(Vec::new(), Store::names);
    let stored = names.len();
    let is_here = |table: &&Declaration| {
        remote
            .as_ref()
            .is_none_or(|remote| table.has_rows() && !remote.has(&table.name))
    };
    let all = files.names().into_iter().zip(&declared.tables);
    names.extend(all.filter(|(_, t)| is_here(t)).map(|(name, _)| name));
    let named = statement.tables(&names)?.into_iter();
    let named = named.map(|i| (i < stored, statement.spelling(names[i]).to_owned()));
    let (there, here): (Vec<_>, Vec<_>) = named.partition(|(there, _)| *there);
    let mut store: Box<dyn Store> = match (remote, there.first(), here.first()) {
        (Some(remote), Some((_, there)), Some((_, here))) => {
            let dialect = remote.dialect();
            return Err(Error::usage(format!(
                "the query joins `{there}`, which is in {dialect}, with `{here}`, which is not\n  \
                 one query runs in one place: load the one into {dialect}, or export the other"
            )));
        }
        (Some(remote), Some(_), None) => Box::new(remote),
        _ => Box::new(files),
    };
    for (_, name) in there.iter().chain(&here) {
        store.open(name, call)?;
    }
    if need != Need::Columns {
        settle_all(&mut *store, statement, declared, call)?;
    }
    Ok(store)
}

/// As [`open`], for the constructions of the theory, which work on files alone.
pub(crate) fn open_files<'a>(
    declared: &'a Declarations,
    statement: &Statement,
    call: &Call,
) -> Result<Files<'a>, Error> {
    connect(declared, "", call)?;
    let mut files = Files::new(declared, Need::WholeRows, call).mentioned_by(statement);
    for table in statement.tables(&files.names())? {
        files.open(&declared.tables[table].name, call)?;
    }
    settle_all(&mut files, statement, declared, call)?;
    Ok(files)
}

/// Whether a statement is a rule whose tables are nowhere, so that only it can say what they are.
pub(crate) fn stands_alone(declared: &Declarations, statement: &Statement, call: &Call) -> bool {
    let files = Files::new(declared, Need::Columns, call);
    statement.is_rule() && declared.engine.is_none() && statement.tables(&files.names()).is_err()
}

/// Opens each declared table in turn, and visits it in its store, where it is yet to be settled.
/// Returns the warnings.
pub(crate) fn each_table(
    declared: &Declarations,
    need: Need,
    call: &Call,
    mut visit: impl FnMut(&mut dyn Store, usize, &str) -> Result<(), Error>,
) -> Result<Vec<String>, Error> {
    let mut remote = connect(declared, "", call)?;
    let mut files = Files::new(declared, need, call);
    if declared.tables.is_empty() {
        return Err(Error::usage(match remote {
            Some(_) => "there is no table to check\n  name each one with -k TABLE=COLUMN",
            None => "there is no table to check\n  declare one with -t PATH",
        }));
    }
    // A schema file may declare more tables than the user has.
    let some_have_rows = declared.tables.iter().any(Declaration::has_rows);
    let mut warnings = declared.stray_decisions();
    for table in &declared.tables {
        let name = &table.name;
        let store: Result<&mut dyn Store, _> = match &mut remote {
            None if table.has_rows() => Ok(&mut files),
            Some(remote) => match remote.has(name) {
                true => Ok(remote),
                false if table.has_rows() => Ok(&mut files),
                false => Err(format!("{} has no such table", remote.dialect())),
            },
            None if some_have_rows => Err(format!("give its rows with -t {name}=PATH")),
            None => Ok(&mut files),
        };
        match store {
            Ok(store) => {
                store.open(name, call)?;
                let last = store.describe().len() - 1;
                visit(store, last, name)?;
                warnings.extend(store.warnings());
            }
            Err(why) => warnings.push(format!("`{name}` was not checked; {why}")),
        }
    }
    Ok(warnings)
}

/// Begins a transaction if there is an engine, and finds every declared table. A key given for a
/// misspelt table would leave the real one trusted, so that is an error even where no query names it.
fn connect<'a>(
    declared: &'a Declarations,
    text: &str,
    call: &Call,
) -> Result<Option<Remote<'a>>, Error> {
    if let Some(engine) = &declared.engine {
        return Remote::connect(declared, engine, text, call).map(Some);
    }
    let exists = |table: &&Declaration| table.has_rows() || table.in_schema.is_some();
    let (known, strays): (Vec<_>, Vec<_>) = declared.tables.iter().partition(exists);
    let Some(Declaration { name, .. }) = strays.first() else {
        return Ok(None);
    };
    let hint = match find_name(name, false, &Vec::from_iter(known.iter().map(|t| &t.name))) {
        Err(NameError::Missing {
            suggestion: Some(other),
        }) => format!("did you mean `{other}`?"),
        _ => format!("declare it with -t {name}=PATH"),
    };
    let message = format!("a key or a setting names the unknown table `{name}`\n  {hint}");
    Err(Error::usage(message))
}
