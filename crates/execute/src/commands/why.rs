//! `why`: the rows behind the verdict on one answer.

use eitherway_sql::{BoundQuery, Manner, Statement, parse_as};

use crate::files::reasons;
use crate::findings::{Reason, Status};
use crate::open::{Need, open};
use crate::store::Store;
use crate::tree::{Executor, on_deep_stack};
use crate::wanted::Wanted;
use crate::{Call, Declarations, Error, ErrorKind, Options, Repair};

/// Explains one answer, given as text. The repair lacks it, unless it is certain.
pub fn why(
    declared: &Declarations,
    text: &str,
    answer: &[Option<&str>],
    options: &Options,
) -> Result<(Reason, Repair), Error> {
    let (call, statement) = (
        Call::start(options)?,
        parse_as(text, declared.manner(options))?,
    );
    let mut store = open(declared, &statement, Need::WholeRows, &call)?;
    let query = store.bind(&statement)?;
    let wanted = Wanted::parse(&query, answer)?;
    let mut reason = reasons_for(&mut *store, &statement, &query, &wanted, &call)?.remove(0);
    if query.tree.is_none() && query.has_measures() && reason.status != Status::NoAnswer {
        // The ends of a range are traced in a tree, which such a query otherwise does without.
        let statement = parse_as(
            text,
            Manner {
                as_tree: true,
                ..statement.manner().clone()
            },
        )?;
        let query = store.bind(&statement)?;
        match reasons_for(
            &mut *store,
            &statement,
            &query,
            &Wanted::parse(&query, answer)?,
            &call,
        ) {
            Ok(mut traced) => reason.ends = traced.remove(0).ends,
            Err(error) if matches!(error.kind(), ErrorKind::Budget | ErrorKind::Usage) => {}
            Err(error) => return Err(error),
        }
    }
    reason.warnings.splice(..0, store.warnings_for(&statement));
    let repair = store.repair(&statement, &reason, &call);
    Ok((reason, repair))
}

/// The reason for each of the wanted answers. Of several, none may be certain.
pub(super) fn reasons_for(
    store: &mut dyn Store,
    statement: &Statement,
    query: &BoundQuery,
    wanted: &Wanted,
    call: &Call,
) -> Result<Vec<Reason>, Error> {
    let Some(tree) = &query.tree else {
        return reasons(&store.blocks(statement, query, wanted, call)?, wanted, call);
    };
    let (tree, mut leaves) = store.leaves(query, tree, call)?;
    on_deep_stack(|| Executor::new(&tree, &mut *leaves, call).reasons(query, wanted))
}
