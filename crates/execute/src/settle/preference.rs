//! A preference: an `ORDER BY` list over one table.

use eitherway_engines::Rank;
use eitherway_sql::{Mentions, Scalar, TableInfo, parse};

use crate::Error;

/// One entry of the list.
#[derive(Debug, PartialEq)]
struct Entry<'a> {
    value: &'a str,
    descending: bool,
    nulls_first: bool,
}

/// The list, over the columns of `table`.
pub(super) fn bind(list: &str, table: &TableInfo) -> Result<Vec<Rank>, Error> {
    let rank = |entry: Entry| {
        let value = value(entry.value, table).map_err(|error| {
            let (name, message) = (&table.name, error.message());
            let hint = error.hint().map(|hint| format!("\n  {hint}"));
            Error::usage(format!(
                "the preference of table `{name}`: {message}\n  --prefer \"{name}={list}\"{}",
                hint.unwrap_or_default()
            ))
        });
        Ok(Rank {
            value: value?,
            descending: entry.descending,
            nulls_first: entry.nulls_first,
        })
    };
    entries(list).map(rank).collect()
}

/// What the list says of columns. An entry that does not parse is left for [`bind`] to refuse.
pub(crate) fn mentions(list: &str) -> Mentions {
    let mut mentions = Mentions::default();
    for entry in entries(list) {
        mentions
            .ordered
            .push(entry.value.trim_matches('"').to_owned());
        if let Ok(statement) = parse(&select(entry.value)) {
            mentions
                .names
                .extend_from_slice(&statement.mentions().names);
        }
    }
    mentions
}

/// On lines of its own, so that a comment in it ends with it.
fn select(value: &str) -> String {
    format!("SELECT (\n{value}\n) FROM preferred__rows")
}

fn value(text: &str, table: &TableInfo) -> Result<Scalar, eitherway_sql::Error> {
    let refuse = |problem: &str| {
        let hint = "list expressions over the columns of one row, as in `updated_at DESC, id`";
        eitherway_sql::Error::new(problem).with_hint(hint)
    };
    if text.is_empty() {
        return Err(refuse("an entry is empty"));
    }
    // Under its own name, so that `orders.updated_at` means what it says.
    let own = table.name.rsplit('.').next().unwrap_or_default();
    let alias = format!(" AS \"{}\"", own.replace('"', "\"\""));
    let mut renamed = table.clone();
    "preferred__rows".clone_into(&mut renamed.name);
    let query = parse(&(select(text) + &alias))?.bind(&[renamed])?;
    let beyond = || refuse(&format!("`{text}` is not a value of one row"));
    let ([branch], true) = (&query.branches[..], query.aggregates.is_empty()) else {
        return Err(beyond());
    };
    let (Ok(_), [atom], [head]) = (query.logic(), &branch.atoms[..], &branch.head[..]) else {
        return Err(beyond());
    };
    let mut terms = atom.terms.iter();
    match terms.find(|(var, _)| head.inputs() == [var.0]) {
        Some(_) if atom.filter.is_some() => Err(beyond()),
        Some((_, term)) => Ok(term.clone()),
        None => Err(refuse(&format!("`{text}` is the same for every row"))),
    }
}

fn entries(list: &str) -> impl Iterator<Item = Entry<'_>> {
    let (mut depth, mut quote) = (0, None);
    let parts = list.split(move |c: char| {
        match (quote, c) {
            (Some(open), _) => quote = (c != open).then_some(open),
            (None, '\'' | '"' | '`') => quote = Some(c),
            (None, '(' | '[') => depth += 1,
            (None, ')' | ']') => depth -= 1,
            (None, _) => return c == ',' && depth == 0,
        }
        false
    });
    parts.map(|part| {
        let nulls = |place| without(without(part, place)?, "NULLS");
        let ordered = nulls("FIRST").or(nulls("LAST")).unwrap_or(part);
        let descending = without(ordered, "DESC");
        let value = descending.or(without(ordered, "ASC")).unwrap_or(ordered);
        Entry {
            value: value.trim(),
            descending: descending.is_some(),
            nulls_first: nulls("FIRST").is_some(),
        }
    })
}

/// `text` less its last word, if that is `word` and follows something.
fn without<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let text = text.trim();
    let (rest, last) = text.split_at_checked(text.len().checked_sub(word.len())?)?;
    let is_apart = rest.ends_with(|c: char| c.is_whitespace() || ")]'\"`".contains(c));
    (is_apart && last.eq_ignore_ascii_case(word)).then_some(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_cut_at_its_own_commas_only() {
        let list = "a desc, coalesce(b, 'x,''y')DESC NULLS  first,\"c, desc\", short_desc nulls last, desc";
        let found = entries(list).map(|e| (e.value, e.descending, e.nulls_first));
        let expected = [
            ("a", true, false),
            ("coalesce(b, 'x,''y')", true, true),
            ("\"c, desc\"", false, false),
            ("short_desc", false, false),
            ("desc", false, false),
        ];
        assert_eq!(Vec::from_iter(found), expected);
    }
}
