//! `explain` and `rewrite`, which speak of all data: a schema is enough, and a rule needs nothing.

use eitherway_engines::{Dialect, first_order_sentence};
use eitherway_sql::{BoundQuery, Statement, parse};

use crate::open::{Need, open, stands_alone};
use crate::{Call, Declarations, Error, Options};

/// A query, and the names of a table of it that has weights and of one that is nowhere.
type Bound = (BoundQuery, Option<String>, Option<String>);

fn bind(declared: &Declarations, statement: &Statement) -> Result<Bound, Error> {
    let options = Options::default();
    let call = Call::start(&options)?;
    if !stands_alone(declared, statement, &call) {
        let mut store = open(declared, statement, Need::Columns, &call)?;
        return Ok((store.bind(statement)?, store.weighted(), None));
    }
    let query = statement.bind_without_data()?;
    let find = |name: &str| declared.tables.iter().find(|table| table.name == name);
    let names = || query.tables.iter().map(|table| table.name.clone());
    let weighted = names().find(|name| find(name).is_some_and(|t| t.weight.is_some()));
    let unknown = names().find(|name| find(name).is_none());
    Ok((query, weighted, unknown))
}

/// The query that is to be explained.
pub fn explain(declared: &Declarations, text: &str) -> Result<(Statement, BoundQuery), Error> {
    let statement = parse(text)?;
    let (query, ..) = bind(declared, &statement)?;
    Ok((statement, query))
}

/// The certain answers as SQL, or without a dialect as a sentence of logic.
pub fn rewrite(
    declared: &Declarations,
    text: &str,
    dialect: Option<Dialect>,
) -> Result<String, Error> {
    match (bind(declared, &parse(text)?)?, dialect) {
        ((_, Some(name), _), _) => Err(Error::usage(format!(
            "table `{name}` has weights, which a rewriting cannot take into account\n  \
             leave the weight out, or run `eitherway query`"
        ))),
        ((query, ..), None) => Ok(first_order_sentence(&query)?),
        ((query, _, None), Some(dialect)) => Ok(eitherway_engines::rewrite(&query, dialect)?),
        ((_, _, Some(name)), _) => Err(Error::usage(format!(
            "SQL needs the names of the columns of table `{name}`\n  \
             declare it with --schema FILE.sql or -t {name}=PATH, or use --dialect logic"
        ))),
    }
}
