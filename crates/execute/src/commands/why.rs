//! `why`: the rows behind the verdict on one answer.

use eitherway_sql::parse;

use crate::files::reasons;
use crate::findings::Reason;
use crate::open::{Need, open};
use crate::wanted::Wanted;
use crate::{Call, Declarations, Error, Options, Repair};

/// Explains one answer, given as text. The repair lacks it, unless it is certain.
pub fn why(
    declared: &Declarations,
    text: &str,
    answer: &[Option<&str>],
    options: &Options,
) -> Result<(Reason, Repair), Error> {
    let (call, statement) = (Call::start(options)?, parse(text)?);
    let mut store = open(declared, &statement, Need::WholeRows, &call)?;
    let query = store.bind(&statement)?;
    let wanted = Wanted::parse(&query, answer)?;
    let blocks = store.blocks(&statement, &query, &wanted, &call)?;
    let mut reason = reasons(&blocks, &wanted, &call)?.remove(0);
    reason.warnings.splice(..0, store.warnings_for(&statement));
    let repair = store.repair(&statement, &reason, &call);
    Ok((reason, repair))
}
