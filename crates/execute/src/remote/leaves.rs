//! The leaves of a tree on an engine, which settles what it can of the operators above them too.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::UInt32Type;
use eitherway_engines::statements::{Side, Slot, disputed, split};
use eitherway_kernel::{Column, Groups, Ids, Origin};
use eitherway_solve::{Blocks, FactId};
use eitherway_sql::BoundQuery;
use eitherway_sql::plan::Tree;

use super::blocks::excerpt;
use super::facts::Facts;
use super::tables::Remote;
use crate::files::{Prepared, chosen};
use crate::findings::Block;
use crate::tree::{Leaves, Matches};
use crate::{Call, Error, Mode};

/// What has come back of a split tree.
pub(super) struct Parts<'r, 'a> {
    remote: &'r mut Remote<'a>,
    query: BoundQuery,
    /// Of each part: its number of rows, its values, and where its atoms are among those of `facts`.
    parts: Vec<(usize, Vec<Column>, std::ops::Range<usize>)>,
    facts: Facts,
    /// The rows of the conflicts, and those of each option, once someone has asked.
    traced: Option<(Prepared, Vec<Origin>)>,
}

impl<'a> Remote<'a> {
    pub(super) fn split<'r>(
        &'r mut self,
        query: &BoundQuery,
        tree: &Tree,
        call: &Call,
    ) -> Result<(Arc<Tree>, Parts<'r, 'a>), Error> {
        self.inspect(call)?;
        let weighed = matches!(call.options.mode, Mode::Probability | Mode::Count);
        let split = split(query, tree, &self.tables, weighed, self.dialect())?;
        let mut columns = Vec::new();
        // A query without tables has nothing to ask.
        if !split.parts.is_empty() {
            self.session.avoid_merge_joins()?;
            let all = self.session.fetch(&split.sql)?;
            let numbers = all[0]
                .concat()?
                .as_primitive::<UInt32Type>()
                .values()
                .to_vec();
            let groups = Groups::by_id(&Ids::new(numbers, split.parts.len()));
            for (number, part) in split.parts.iter().enumerate() {
                let rows = groups.get(number);
                call.control
                    .reserve((16 * rows.len() * part.columns.len()) as u64)?;
                let own = part.columns.iter().map(|&at| all[at].take(rows));
                columns.push((rows.len(), own.collect::<Result<Vec<_>, _>>()?));
            }
        }
        let (mut atoms, mut parts): (Vec<(&Slot, &[Column])>, _) = (Vec::new(), Vec::new());
        for (part, (rows, columns)) in split.parts.iter().zip(&columns) {
            let first = atoms.len();
            atoms.extend(part.atoms.iter().map(|atom| (atom, &columns[..])));
            parts.push((*rows, columns[..part.width].to_vec(), first..atoms.len()));
        }
        let parts = Parts {
            facts: Facts::number(&atoms, &self.tables, &call.control)?,
            remote: self,
            query: query.clone(),
            parts,
            traced: None,
        };
        Ok((Arc::new(split.tree), parts))
    }

    /// For each table, the result of [`disputed`].
    pub(super) fn disputed(
        &mut self,
        query: &BoundQuery,
        side: Side,
    ) -> Result<Vec<Vec<ArrayRef>>, Error> {
        let rows = |index| {
            let statement = disputed(query, &self.tables, (index, side), self.session.dialect)?;
            Ok(self.session.whole_rows(&statement)?)
        };
        (0..query.tables.len()).map(rows).collect()
    }
}

impl Parts<'_, '_> {
    fn trace(&mut self) -> Result<(Prepared, Vec<Origin>), Error> {
        let remote = &mut *self.remote;
        let mut all = remote.disputed(&self.query, Side::Touched)?;
        let pairs = all.iter_mut().zip(&remote.tables);
        let options: Vec<_> = pairs
            .map(|(rows, table)| rows.split_off(table.readings.len()))
            .collect();
        let tables = remote
            .tables
            .iter()
            .zip(&all)
            .map(|(table, rows)| excerpt(table, rows.clone()));
        let prepared = Prepared {
            query: self.query.clone(),
            tables: tables.collect::<Result<_, _>>()?,
            normalize: remote.normalize,
        };
        remote.traced = all;
        Ok((prepared, self.facts.origins(&options)?))
    }
}

impl Leaves for Parts<'_, '_> {
    fn blocks(&self) -> &Blocks {
        &self.facts.blocks
    }

    fn conflicts(&mut self, options: &[FactId], call: &Call) -> Result<Vec<Block>, Error> {
        if self.traced.is_none() && !options.is_empty() {
            self.traced = Some(self.trace()?);
        }
        let Some((prepared, origins)) = &self.traced else {
            return Ok(Vec::new());
        };
        chosen(
            prepared,
            options
                .iter()
                .map(|fact| origins[fact.0 as usize])
                .collect(),
            call,
        )
    }

    fn origins(&self) -> &[Origin] {
        self.traced.as_ref().map_or(&[], |(_, origins)| origins)
    }

    fn rows(&mut self, part: usize, _: &[(usize, &Column)], _: &Call) -> Result<Matches, Error> {
        let (rows, columns, atoms) = &self.parts[part];
        let mut facts = self.facts.ids[atoms.clone()].to_vec();
        facts.extend(atoms.is_empty().then(|| Ids::same(*rows)));
        Ok(Matches {
            columns: columns.clone(),
            facts,
        })
    }
}
