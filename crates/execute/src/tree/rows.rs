//! What operators take and give: Arrow columns, and a condition for each row.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::new_null_array;
use eitherway_kernel::{Bits, Column, Ids, gather};
use eitherway_solve::{Circuit, Node};
use eitherway_sql::plan::{Slot, Slots};

use crate::Error;

/// The values of one column.
#[derive(Clone)]
pub(crate) struct Values {
    /// NULL where the row has a cell.
    pub plain: Column,
    /// For each row, its cell or 0. `None` if no row has one.
    pub cells: Option<Arc<[u32]>>,
}

impl From<Column> for Values {
    fn from(plain: Column) -> Self {
        Self { plain, cells: None }
    }
}

impl Values {
    pub fn new(plain: Column, cells: Vec<u32>) -> Self {
        Self {
            plain,
            cells: cells.iter().any(|&cell| cell > 0).then(|| cells.into()),
        }
    }

    pub fn cell(&self, row: usize) -> u32 {
        self.cells.as_ref().map_or(0, |cells| cells[row])
    }

    pub fn take(&self, rows: &[u32]) -> Result<Self, Error> {
        let cells = self
            .cells
            .as_ref()
            .map_or(Vec::new(), |cells| gather(cells, rows));
        Ok(Self::new(self.plain.take(rows)?, cells))
    }

    pub fn concat(parts: &[Values]) -> Self {
        let chunks = parts.iter().flat_map(|part| part.plain.chunks()).cloned();
        let mut cells = Vec::new();
        if parts.iter().any(|part| part.cells.is_some()) {
            cells.extend(
                parts
                    .iter()
                    .flat_map(|part| (0..part.plain.rows()).map(|row| part.cell(row))),
            );
        }
        Self::new(
            Column::new(parts[0].plain.data_type(), chunks.collect()),
            cells,
        )
    }

    /// These values with `new` ones at some rows.
    pub fn with(&self, rows: &[u32], new: Values) -> Result<Self, Error> {
        if rows.is_empty() {
            return Ok(self.clone());
        }
        let len = self.plain.rows() as u32;
        let mut sources: Vec<u32> = (0..len).collect();
        rows.iter()
            .zip(len..)
            .for_each(|(&row, source)| sources[row as usize] = source);
        Self::concat(&[self.clone(), new]).take(&sources)
    }

    /// The rows that have a cell.
    pub fn open_rows(&self) -> Vec<u32> {
        let cells = self.cells.iter().flat_map(|cells| (0..).zip(cells.iter()));
        cells
            .filter(|(_, cell)| **cell > 0)
            .map(|(row, _)| row)
            .collect()
    }

    /// Columns in which two rows agree if they have the same value or the same cell.
    pub fn identity(&self) -> Vec<Column> {
        let cells = self
            .cells
            .iter()
            .map(|cells| Ids::new(cells.to_vec(), u32::MAX as usize).to_column());
        cells.chain([self.plain.clone()]).collect()
    }
}

/// A bag of rows, of which a run has those whose condition holds.
#[derive(Clone)]
pub(crate) struct Rows {
    pub conditions: Arc<Vec<Node>>,
    pub columns: BTreeMap<Slot, Values>,
}

impl Rows {
    pub fn new(conditions: Vec<Node>) -> Self {
        Self {
            conditions: conditions.into(),
            columns: BTreeMap::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.conditions.len()
    }

    pub fn only(mut self, wanted: &Slots) -> Self {
        self.columns.retain(|slot, _| wanted.contains(slot));
        self
    }

    pub fn has(&self, slots: &Slots) -> bool {
        slots.iter().all(|slot| self.columns.contains_key(slot))
    }

    /// Whether one of these columns has a cell.
    pub fn is_open(&self, slots: &Slots) -> bool {
        slots.iter().any(|slot| self.columns[slot].cells.is_some())
    }

    /// Each pair is a new column and the one that it copies.
    pub fn renamed(&self, columns: &[(Slot, Slot)]) -> Self {
        let columns = columns
            .iter()
            .map(|(here, there)| (*here, self.columns[there].clone()));
        Self {
            conditions: self.conditions.clone(),
            columns: columns.collect(),
        }
    }

    pub fn take(&self, rows: &[u32]) -> Result<Self, Error> {
        self.take_if(rows, gather(&self.conditions, rows))
    }

    /// These rows, under other conditions.
    pub fn take_if(&self, rows: &[u32], conditions: Vec<Node>) -> Result<Self, Error> {
        let all = rows.len() == self.len() && rows.is_sorted_by(|a, b| a < b);
        let take = |values: &Values| {
            if all {
                Ok(values.clone())
            } else {
                values.take(rows)
            }
        };
        let columns = self
            .columns
            .iter()
            .map(|(slot, values)| Ok((*slot, take(values)?)));
        Ok(Self {
            conditions: conditions.into(),
            columns: columns.collect::<Result<_, Error>>()?,
        })
    }

    /// The rows in the runs where each one's entry of `tests` holds too.
    pub fn filter(mut self, mut tests: Vec<Node>, circuit: &mut Circuit) -> Result<Self, Error> {
        tests
            .iter_mut()
            .zip(self.conditions.iter())
            .for_each(|(test, &own)| *test = circuit.and(*test, own));
        self.conditions = tests.into();
        self.without_impossible()
    }

    pub fn without_impossible(self) -> Result<Self, Error> {
        let conditions: &[Node] = &self.conditions;
        let kept = Bits::from_fn(conditions.len(), |row| conditions[row] != Node::NEVER);
        if kept.count() == self.len() {
            Ok(self)
        } else {
            self.take(&kept.members())
        }
    }

    /// Adds the columns of `other`, as NULL.
    pub fn padded(mut self, other: &Rows) -> Self {
        for (slot, values) in &other.columns {
            let nulls = Column::from(new_null_array(values.plain.data_type(), self.len()));
            self.columns.insert(*slot, nulls.into());
        }
        self
    }

    /// The rows of one or more parts with the same columns.
    pub fn concat(mut parts: Vec<Rows>) -> Self {
        let first = parts[0].clone();
        parts.retain(|part| part.len() > 0);
        if parts.len() < 2 {
            return parts.pop().unwrap_or(first);
        }
        let column = |slot: &Slot| {
            let own: Vec<_> = parts
                .iter()
                .map(|part| part.columns[slot].clone())
                .collect();
            (*slot, Values::concat(&own))
        };
        let conditions: Vec<&[Node]> = parts.iter().map(|part| &part.conditions[..]).collect();
        Self {
            conditions: conditions.concat().into(),
            columns: first.columns.keys().map(column).collect(),
        }
    }
}

/// For each id, that one of its rows is there.
pub(super) fn any_by_id(ids: &Ids, conditions: &[Node], circuit: &mut Circuit) -> Vec<Node> {
    let (mut all, mut doubtful) = (vec![Node::NEVER; ids.domain()], Vec::new());
    for (&id, &condition) in ids.iter().zip(conditions) {
        match condition {
            Node::ALWAYS => all[id as usize] = Node::ALWAYS,
            Node::NEVER => {}
            _ => doubtful.push((id, condition)),
        }
    }
    doubtful.retain(|&(id, _)| all[id as usize] != Node::ALWAYS);
    doubtful.sort_unstable();
    for same in doubtful.chunk_by(|a, b| a.0 == b.0) {
        all[same[0].0 as usize] = circuit.any(same.iter().map(|&(_, condition)| condition));
    }
    all
}
