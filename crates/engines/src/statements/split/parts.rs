//! What comes back: the rows of all parts in one result, so that the engine computes each CTE once.
//!
//! Parts share the columns of each type, and a part has NULL in those that it does not need.

use arrow::datatypes::DataType;
use eitherway_sql::plan::{Plan, Slots};

use super::relation::columns;
use super::{Halves, Rows, Splitter};
use crate::print::steps::Select;
use crate::statements::Slot;
use crate::statements::script::{Sql, named, numbered, select};

/// A leaf of the tree that is left.
pub struct Part {
    /// The position in the result of each of its columns.
    pub columns: Vec<usize>,
    /// How many of them are values of its slots. The others are those of `atoms`.
    pub width: usize,
    /// The tables in which its rows may be in doubt, with positions among its own columns.
    pub atoms: Vec<Slot>,
}

/// A part's CTE, whose columns are `value__0` and so on.
pub(super) struct Sent {
    name: String,
    types: Vec<DataType>,
    width: usize,
    atoms: Vec<Slot>,
}

/// Intervals and the like have no one form in the engines.
pub(super) fn can_send(data_type: &DataType) -> bool {
    !data_type.is_nested() && !matches!(data_type, DataType::Interval(_) | DataType::Duration(_))
}

impl Splitter<'_> {
    /// A leaf with these slots of `rows`, which also select the columns `more` for its `atoms`.
    pub(super) fn send(
        &mut self,
        mut rows: Select,
        slots: &Slots,
        more: Vec<(String, DataType)>,
        atoms: Vec<Slot>,
    ) -> Plan {
        let own = slots.iter().map(|slot| self.types[slot].clone());
        let (values, types): (Vec<_>, Vec<_>) =
            columns(slots).into_iter().zip(own).chain(more).unzip();
        rows.columns = named(&values, &numbered("value", values.len()));
        rows.columns.push("1 AS row__found".to_owned());
        let name = self.add("part", &[rows]);
        self.sent.push(Sent {
            name,
            types,
            width: slots.len(),
            atoms,
        });
        Plan::Leaf {
            branch: self.sent.len() - 1,
            columns: slots.iter().copied().collect(),
        }
    }

    /// The rows of `here`, and those rows of `from` that pass a test.
    pub(super) fn with(
        &mut self,
        here: &Plan,
        slots: &Slots,
        (from, test): (&str, &str),
        rows: Rows,
    ) -> Plan {
        let chosen = Select {
            distinct: rows == Rows::Set,
            conditions: vec![test.to_owned()],
            ..select(["*"], from)
        };
        let leaf = self.send(chosen, slots, Vec::new(), Vec::new());
        let both = |&slot| (slot, vec![self.input(slot); 2]);
        Plan::Union(vec![here.clone(), leaf], slots.iter().map(both).collect())
    }

    /// All rows, here.
    pub(super) fn gather(&mut self, Halves { here, there }: Halves, rows: Rows) -> Plan {
        let is_set = there.as_ref().is_some_and(|t| t.is_unique_in(&t.columns));
        let rows = if is_set { Rows::Bag } else { rows };
        match there {
            Some(there) => self.with(&here, &there.columns, (&there.name, "is__sure > 0"), rows),
            None => here,
        }
    }

    pub(super) fn finish(self) -> (Sql, Vec<Part>) {
        let (mut types, mut parts) = (vec![DataType::UInt32], Vec::new());
        for sent in &self.sent {
            let mut columns = Vec::new();
            for data_type in &sent.types {
                let free =
                    (1..types.len()).find(|at| types[*at] == *data_type && !columns.contains(at));
                columns.push(free.unwrap_or(types.len()));
                types.extend(free.is_none().then(|| data_type.clone()));
            }
            parts.push(Part {
                columns,
                width: sent.width,
                atoms: sent.atoms.clone(),
            });
        }
        let (dialect, names) = (self.script.dialect, numbered("column", types.len()));
        let padded = |(number, (part, sent)): (usize, (&Part, &Sent))| {
            let mut values: Vec<_> = types.iter().map(|t| dialect.null(t)).collect();
            values[0] = number.to_string();
            for (own, &at) in part.columns.iter().enumerate() {
                if !types[at].is_null() {
                    values[at] = format!("value__{own}");
                }
            }
            select(named(&values, &names), &sent.name)
        };
        let selects: Vec<_> = parts
            .iter()
            .zip(&self.sent)
            .enumerate()
            .map(padded)
            .collect();
        (self.script.finish(&selects, "", types), parts)
    }
}
