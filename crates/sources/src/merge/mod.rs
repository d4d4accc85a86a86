//! The columns of a table that has several files: matched by name, with their types widened.

mod adopt;
mod disagreements;
mod keys;
mod unify;

use hashbrown::HashMap;

pub(crate) use unify::{Notes, unify};

use crate::error::{advice, counted, shown, suggestion};
use crate::member::{Member, MemberColumn};
use crate::options::find_name;
use crate::{Error, ReadOptions, Usage};

/// A column of the table, and its position in each file that has it.
struct Matched {
    name: String,
    positions: Vec<Option<usize>>,
}

/// Whether pandas has made this column of a data frame's unnamed index.
pub(crate) fn is_index(name: &str) -> bool {
    name.starts_with("__index_level_") && name.ends_with("__")
}

/// Gives every member the table's columns: the declared ones first, then the others in order of
/// appearance.
pub(crate) fn align(
    members: &mut [Member],
    options: &ReadOptions,
    usage: &Usage,
    warnings: &mut Vec<String>,
) -> Result<(), Error> {
    let mut columns = match_columns(members, options);
    let filled: Vec<_> = (0..members.len())
        .filter(|&at| members[at].part_rows.iter().any(|&rows| rows > 0))
        .collect();
    let first = members[filled.first().copied().unwrap_or(0)].origin.label();
    check_names(&columns, filled.is_empty(), options)
        .map_err(|problem| Error::Invalid(format!("{first}: {problem}")))?;
    columns.retain(|column| {
        let is_left_out = is_index(&column.name) && !usage.names(&column.name);
        if is_left_out && usage.has_all() {
            let name = shown(&column.name);
            warnings.push(format!("{first}: left out {name}, the index of a data frame; name it in the query or the key to read it"));
        }
        !is_left_out && !options.ignore.iter().any(|name| find_name(name, &[&column.name]).is_some())
    });
    if columns.is_empty() {
        let hint = advice("to read it as an empty table", "columns", "a,b");
        return Err(Error::Invalid(format!(
            "{first}: there is no header and no row{hint}"
        )));
    }
    for (file, member) in members.iter_mut().enumerate() {
        let mut own: Vec<_> = member.columns.drain(..).map(Some).collect();
        member.columns.extend(columns.iter().map(|column| {
            let found = column.positions[file].and_then(|at| own[at].take());
            MemberColumn {
                name: column.name.clone(),
                ..found.unwrap_or(MemberColumn::nulls(""))
            }
        }));
    }
    for (at, column) in columns.iter().enumerate() {
        let mut lacking = filled
            .iter()
            .filter(|&&file| column.positions[file].is_none());
        if let Some(&file) = lacking.next() {
            let others = match lacking.count() {
                0 => String::new(),
                count => format!(" and {}", counted(count, "other file")),
            };
            let (label, name) = (members[file].origin.label(), shown(&column.name));
            let warning = format!(
                "{label}{others}: there is no column {name}, so these rows have NULL in it"
            );
            members[file].columns[at].warnings.push(warning);
        }
    }
    Ok(())
}

fn match_columns(members: &[Member], options: &ReadOptions) -> Vec<Matched> {
    let new_column = |name: &str| Matched {
        name: name.into(),
        positions: vec![None; members.len()],
    };
    let mut columns: Vec<Matched> = options
        .declared
        .iter()
        .map(|(name, _)| new_column(name))
        .collect();
    for (file, member) in members.iter().enumerate() {
        let mut unmatched: Vec<_> = member.names().into_iter().enumerate().collect();
        for spell in [str::to_owned, str::to_lowercase] {
            let free = columns
                .iter()
                .enumerate()
                .filter(|(_, column)| column.positions[file].is_none());
            let mut free: HashMap<_, _> =
                free.map(|(at, column)| (spell(&column.name), at)).collect();
            unmatched.retain(|&(position, name)| {
                free.remove(&spell(name))
                    .map(|at| columns[at].positions[file] = Some(position))
                    .is_none()
            });
        }
        for (position, name) in unmatched {
            let mut column = new_column(name);
            column.positions[file] = Some(position);
            columns.push(column);
        }
    }
    columns
}

/// Every column that a setting or the schema names must be in some file.
fn check_names(columns: &[Matched], is_empty: bool, options: &ReadOptions) -> Result<(), String> {
    let is_found = |column: &&Matched| is_empty || column.positions.iter().any(Option::is_some);
    let names: Vec<_> = columns
        .iter()
        .filter(is_found)
        .map(|column| &column.name)
        .collect();
    // A type may be that of a field within a column.
    let is_field = |name: &str| {
        name.match_indices('.')
            .any(|(at, _)| find_name(&name[..at], &names).is_some())
    };
    let typed = options
        .types
        .iter()
        .filter(|(name, _)| !is_field(name))
        .map(|(name, _)| (name, "`types`"));
    let declared = options
        .declared
        .iter()
        .map(|(name, _)| (name, "the schema"));
    let ignored = options.ignore.iter().map(|name| (name, "`ignore`"));
    match typed
        .chain(declared)
        .chain(ignored)
        .find(|(name, _)| find_name(name, &names).is_none())
    {
        Some((name, source)) => Err(format!(
            "there is no column {}, which {source} names{}",
            shown(name),
            suggestion(name, &names)
        )),
        None => Ok(()),
    }
}
