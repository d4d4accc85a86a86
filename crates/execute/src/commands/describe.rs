//! `explain` and `rewrite`, which speak of all data: a schema is enough, and a rule needs nothing.

use eitherway_engines::{Dialect, Settling, first_order_sentence};
use eitherway_sql::{BoundQuery, Clock, Manner, Statement, parse_as};

use crate::open::{Need, open, stands_alone};
use crate::settle::Rules;
use crate::{Call, Declarations, Error, Options};

struct Bound {
    query: BoundQuery,
    /// The name of one of its tables that has weights.
    weighted: Option<String>,
    /// The name of one that is nowhere.
    unknown: Option<String>,
    /// The name of one that has a preference or decisions.
    settled: Option<String>,
    settlings: Vec<(usize, Settling)>,
}

fn bind(declared: &Declarations, statement: &Statement) -> Result<Bound, Error> {
    let options = Options::default();
    let call = Call::start(&options)?;
    if !stands_alone(declared, statement, &call) {
        let mut store = open(declared, statement, Need::Columns, &call)?;
        let query = store.bind(statement)?;
        let mut settlings = Vec::new();
        for table in 0..query.tables.len() {
            let rules = Rules::of(&*store, table, declared)?;
            settlings.extend(rules.map(|rules| (table, rules.settling())));
        }
        let settled = settlings
            .first()
            .map(|(table, _)| query.tables[*table].name.clone());
        return Ok(Bound {
            query,
            weighted: store.weighted(),
            unknown: None,
            settled,
            settlings,
        });
    }
    let query = statement.bind_without_data()?;
    let find = |name: &str| declared.tables.iter().find(|table| table.name == name);
    let names = || query.tables.iter().map(|table| table.name.clone());
    let weighted = names().find(|name| find(name).is_some_and(|t| t.weight.is_some()));
    let unknown = names().find(|name| find(name).is_none());
    let settled = names().find(|name| find(name).is_some_and(|t| declared.settles(t)));
    Ok(Bound {
        query,
        weighted,
        unknown,
        settled,
        settlings: Vec::new(),
    })
}

/// The query that is to be explained.
pub fn explain(
    declared: &Declarations,
    text: &str,
    options: &Options,
) -> Result<(Statement, BoundQuery), Error> {
    let statement = parse_as(text, declared.manner(options))?;
    let query = bind(declared, &statement)?.query;
    Ok((statement, query))
}

/// The certain answers as SQL, or without a dialect as a sentence of logic.
pub fn rewrite(
    declared: &Declarations,
    text: &str,
    dialect: Option<Dialect>,
) -> Result<String, Error> {
    // The statement is run later, so it has no present moment.
    let manner = Manner {
        clock: Clock::default(),
        ..declared.manner(&Options::default())
    };
    match (bind(declared, &parse_as(text, manner)?)?, dialect) {
        (
            Bound {
                weighted: Some(name),
                ..
            },
            _,
        ) => Err(Error::usage(format!(
            "table `{name}` has weights, which a rewriting cannot take into account\n  \
             leave the weight out, or run `eitherway query`"
        ))),
        (
            Bound {
                settled: Some(name),
                ..
            },
            None,
        ) => Err(Error::usage(format!(
            "table `{name}` has a preference or decisions, which the sentence would not show\n  \
             leave them out, or choose a dialect of SQL"
        ))),
        (bound, None) => Ok(first_order_sentence(&bound.query)?),
        (
            Bound {
                unknown: Some(name),
                ..
            },
            _,
        ) => Err(Error::usage(format!(
            "SQL needs the names of the columns of table `{name}`\n  \
             declare it with --schema FILE.sql or -t {name}=PATH, or use --dialect logic"
        ))),
        (
            Bound {
                query, settlings, ..
            },
            Some(dialect),
        ) => Ok(eitherway_engines::rewrite(&query, &settlings, dialect)?),
    }
}
