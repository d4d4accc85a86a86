//! `report`: conflicts, answers and reasons as one web page.
//!
//! The page has no script and loads nothing. Every list on it has a bound and says what it leaves
//! out, so its size does not follow that of the data. Users' text enters through `html` alone.

mod answers;
mod charts;
mod conflicts;
mod html;
mod page;
mod reasons;
mod rows;

use eitherway_frontend::BoundQuery;

use crate::options::Call;
use crate::why::Wanted;
use crate::{Answers, Database, Error, Explanation, Mode, Options, Why, run};
use answers::Listing;
use page::Page;

/// The most uncertain answers that are explained.
const MOST_REASONS: usize = 12;

/// All that the page says about a query.
struct Asked {
    query: String,
    bound: BoundQuery,
    mode: Mode,
    answers: Answers,
    doubts: Vec<Why>,
    explanation: Explanation,
}

impl Asked {
    fn listing(&self) -> Listing<'_> {
        Listing::new(&self.answers, self.mode)
    }

    /// A Boolean query that no repair makes true is not certain, yet has no rows to blame.
    fn has_reasons(&self) -> bool {
        self.doubts.iter().any(Why::is_possible)
    }
}

impl Database {
    /// One self-contained HTML page with the conflicts of every table and, given a query, its
    /// possible answers, the reasons why some are not certain, and its attack graph.
    /// [`Mode::Probability`] and [`Mode::Count`] add their figures to the answers.
    pub fn report(&self, query: Option<&str>, options: &Options) -> Result<String, Error> {
        let call = Call::start(options)?;
        let asked = query.map(|query| self.ask(query, &call)).transpose()?;
        let conflicts = match &asked {
            Some(asked) => self.keyed_as(&asked.bound).check(&rest_of(&call))?,
            None => self.check(options)?,
        };
        let mut warnings: Vec<_> = conflicts.warnings().iter().collect();
        let of_query = asked.iter().flat_map(|asked| asked.answers.warnings());
        warnings.extend(of_query.filter(|warning| !conflicts.warnings().contains(warning)));
        let page = Page {
            tables: &conflicts.tables,
            asked: asked.as_ref(),
            warnings: &warnings,
        };
        Ok(page.to_string())
    }

    /// The answers and their reasons come from one reading of the files, or one snapshot.
    fn ask(&self, query: &str, call: &Call) -> Result<Asked, Error> {
        let mode = match call.options.mode {
            Mode::Certain => Mode::Possible,
            listing => listing,
        };
        let options = Options {
            mode,
            ..call.options.clone()
        };
        let call = &Call {
            options: &options,
            control: call.control.clone(),
        };
        let doubtful = |bound: &BoundQuery, answers: &Answers| {
            let rows = Listing::new(answers, mode).first_uncertain(MOST_REASONS)?;
            Ok::<_, Error>(Wanted::among(bound, &rows))
        };
        let (doubts, answers, bound) = if let Some(mut remote) = self.remote(query, call)? {
            let answers = remote.answer(call)?;
            let wanted = doubtful(&remote.query, &answers)?;
            let doubts = wanted.map(|wanted| remote.explain(self, query, &wanted, call));
            (doubts, answers, remote.query)
        } else {
            let prepared = self.prepare(query, call)?;
            let answers = run::query(&prepared, call)?;
            let wanted = doubtful(&prepared.query, &answers)?;
            let doubts = wanted.map(|wanted| self.explain_all(&prepared, &wanted, call));
            (doubts, answers, prepared.query)
        };
        Ok(Asked {
            query: query.to_owned(),
            explanation: Explanation::of(query, &bound)?,
            bound,
            mode,
            answers,
            doubts: doubts.transpose()?.unwrap_or_default(),
        })
    }

    /// This database with the keys that `query` used: a rule states its own. Open files are shared.
    fn keyed_as(&self, query: &BoundQuery) -> Database {
        let mut database = self.clone();
        for table in &mut database.tables {
            if let Some(used) = query.tables.iter().find(|used| used.name == table.name) {
                let name = |&column: &usize| used.schema.field(column).name().clone();
                table.key = used.key.as_ref().map(|key| key.iter().map(name).collect());
            }
        }
        database
    }
}

/// The options for one more step of `call`, so that one time limit covers them all.
fn rest_of(call: &Call) -> Options {
    Options {
        timeout: call.control.remaining(),
        ..call.options.clone()
    }
}
