//! `triage`: the conflicts and the ties that can change the results of some queries.

use std::cmp::Ordering;
use std::collections::HashMap;

use eitherway_kernel::Origin;
use eitherway_sql::{Manner, parse_as};

use crate::files::{OpenTable, Prepared, Rivals, ScannedLeaves};
use crate::findings::{Conflict, Effect, Examined, Heading, Row, Triaged, Values};
use crate::open::{Need, open};
use crate::tree::{Executor, Sensitivity, on_deep_stack};
use crate::{Call, Declarations, Error, Mode, Options};

/// The findings so far.
#[derive(Default)]
struct Gathered {
    triaged: Triaged,
    /// The tables as each query had them.
    sources: Vec<OpenTable>,
    /// For each conflict, one of those and its distinct rows there.
    rows: Vec<(usize, Vec<u32>)>,
    /// The position of each conflict, by its table and its key. A row stands in for a missing key.
    positions: HashMap<(usize, Values, Option<u32>), usize>,
}

/// Finds what matters to these queries, each given by its name and its text.
pub fn triage(
    declared: &Declarations,
    queries: &[(&str, &str)],
    options: &Options,
) -> Result<Triaged, Error> {
    triage_within(declared, queries, &Call::start(options)?)
}

/// As [`triage`], within the limits of a call that has begun.
pub(super) fn triage_within(
    declared: &Declarations,
    queries: &[(&str, &str)],
    call: &Call,
) -> Result<Triaged, Error> {
    if queries.is_empty() {
        return Err(Error::usage("no query was given"));
    }
    let options = &Options {
        mode: Mode::Possible,
        ..call.options.clone()
    };
    let (call, mut all) = (call.with(options), Gathered::default());
    let manner = Manner {
        ranked: true,
        no_ranges: false,
        as_tree: true,
        ..declared.manner(options)
    };
    for (name, text) in queries {
        all.add(declared, name, text, &manner, &call)
            .map_err(|error| match queries.len() {
                1 => error,
                _ => Error::new(error.kind(), format!("{name}: {error}")),
            })?;
    }
    call.progress("describing");
    Ok(Triaged {
        top: options.top,
        inputs: declared.inputs(),
        ..all.finish(options.top.unwrap_or(usize::MAX))?
    })
}

impl Gathered {
    fn add(
        &mut self,
        declared: &Declarations,
        name: &str,
        text: &str,
        manner: &Manner,
        call: &Call,
    ) -> Result<(), Error> {
        let statement = parse_as(text, manner.clone())?;
        let mut store = open(declared, &statement, Need::WholeRows, call)?;
        let count = store.bind(&statement)?.tables.len();
        let tables = (0..count).map(|table| store.rows(table, call));
        let tables: Vec<OpenTable> = tables.collect::<Result<_, _>>()?;
        let query = store.bind_fetched(&statement, &tables)?;
        let prepared = Prepared {
            query: query.clone(),
            tables: tables.clone(),
            normalize: declared.normalize || call.options.normalize,
        };
        let (number, tree) = (
            self.triaged.queries.len(),
            query.tree.as_deref().expect("one was asked for"),
        );
        let mut warnings = store.warnings();
        let run = || {
            let mut leaves = ScannedLeaves::new(prepared, call)?;
            warnings.append(&mut leaves.scanned.warnings);
            on_deep_stack(|| Executor::new(tree, &mut leaves, call).sensitivity(&query, number))
        };
        let Sensitivity {
            mut conflicts,
            ties,
            incomplete,
        } = run().map_err(|error| store.explain_mistake(error))?;
        if incomplete {
            warnings.push(format!(
                "{name}: not everything could be decided within the budget; \
                 a conflict or a tie may change more rows than are counted for it"
            ));
        }
        warnings.retain(|warning| !self.triaged.warnings.contains(warning));
        self.triaged.warnings.extend(warnings);
        self.triaged.queries.push(Examined {
            name: name.to_owned(),
            conflicts: conflicts.len(),
            ties: ties.len(),
        });
        self.triaged.ties.extend(ties);
        for (index, table) in tables.into_iter().enumerate() {
            let name = store
                .declaration(index)
                .map_or(&table.info.name, |t| &t.name)
                .clone();
            let own = conflicts.extract_if(.., |(origin, _)| origin.table == index);
            self.add_conflicts(&name, table, own.collect(), call)?;
        }
        Ok(())
    }

    /// Counts the conflicts of a table unless an earlier query has, and adds those that matter.
    fn add_conflicts(
        &mut self,
        name: &str,
        table: OpenTable,
        found: Vec<(Origin, Effect)>,
        call: &Call,
    ) -> Result<(), Error> {
        let heading = Heading {
            name: name.to_owned(),
            ..Heading::of(&table.info)
        };
        let Triaged {
            tables,
            conflicts,
            total,
            ..
        } = &mut self.triaged;
        let known = tables
            .iter()
            .position(|other| other.name == name && other.key == heading.key);
        if found.is_empty() && (known.is_some() || table.info.key.is_none()) {
            return Ok(());
        }
        call.progress(&format!("counting the conflicts of {name}"));
        let rivals = Rivals::of(&table, &call.control)?;
        let number = known.unwrap_or_else(|| {
            *total += rivals.conflicts();
            tables.push(heading);
            tables.len() - 1
        });
        let firsts: Vec<u32> = found.iter().map(|(origin, _)| origin.block).collect();
        for ((origin, effect), (key, rows)) in found.into_iter().zip(rivals.of_rows(&firsts)?) {
            let identity = (number, key.clone(), key.is_empty().then_some(origin.block));
            let position = *self.positions.entry(identity).or_insert_with(|| {
                // A weight below 1 puts even a single row in doubt.
                *total += u64::from(rows.len() == 1);
                conflicts.push(Conflict {
                    table: number,
                    key,
                    rows: Vec::new(),
                    effects: Vec::new(),
                });
                self.rows.push((self.sources.len(), rows));
                conflicts.len() - 1
            });
            conflicts[position].effects.push(effect);
        }
        self.sources.push(table);
        Ok(())
    }

    /// Sorts, and fetches the rows of the first `top` conflicts in one go for each table.
    fn finish(mut self, top: usize) -> Result<Triaged, Error> {
        let mut all: Vec<_> = self.triaged.conflicts.drain(..).zip(self.rows).collect();
        all.sort_by(|a, b| by_reach(&a.0.effects, &b.0.effects).then_with(|| a.1.cmp(&b.1)));
        for (number, table) in self.sources.iter().enumerate() {
            let own: Vec<_> = all
                .iter_mut()
                .take(top)
                .filter(|(_, (source, _))| *source == number)
                .collect();
            let numbers: Vec<u32> = own
                .iter()
                .flat_map(|(_, (_, rows))| rows)
                .copied()
                .collect();
            let batch = table.source.take(&numbers, &table.all_columns())?;
            let mut places = 0..;
            for (conflict, (_, rows)) in own {
                let row = |(&row, at)| Row::of(conflict.table, &batch, at, table.place(row));
                conflict.rows = rows.iter().zip(&mut places).map(row).collect();
            }
        }
        self.triaged.conflicts = all.into_iter().map(|(conflict, _)| conflict).collect();
        let effect = std::slice::from_ref;
        self.triaged
            .ties
            .sort_by(|a, b| by_reach(effect(&a.effect), effect(&b.effect)));
        Ok(self.triaged)
    }
}

/// What changes more rows comes first, and then what moves them further.
fn by_reach(a: &[Effect], b: &[Effect]) -> Ordering {
    let rows = |effects: &[Effect]| effects.iter().map(|effect| effect.answers).sum::<usize>();
    let reach = |effects: &[Effect]| effects.iter().map(|effect| effect.reach).sum::<f64>();
    rows(b).cmp(&rows(a)).then(reach(b).total_cmp(&reach(a)))
}
