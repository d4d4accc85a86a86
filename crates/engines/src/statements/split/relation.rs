//! The half of an operator that the engine has.

use arrow::datatypes::DataType;
use eitherway_sql::plan::{Slot, Slots, slots_of};
use eitherway_sql::{Expression, Op, Result, Risk};

use super::{Halves, Splitter};
use crate::print::steps::Select;

/// A CTE with a [`column`] for each of some slots, and `is__sure`.
#[derive(Clone)]
pub(super) struct Relation {
    pub name: String,
    pub columns: Slots,
    /// The columns that mean nothing in a row that is not sure, such as a sum over rows in doubt.
    pub unknown: Slots,
    /// Columns in which no two sure rows agree, if some are known. This only spares a `DISTINCT`.
    pub unique: Option<Slots>,
    /// How many leaves it has for an engine that writes a CTE out at each use.
    pub size: usize,
}

pub(super) fn column(slot: Slot) -> String {
    format!("slot__{slot}")
}

pub(super) fn columns(slots: &Slots) -> Vec<String> {
    slots.iter().copied().map(column).collect()
}

impl Halves {
    pub fn unique_in(mut self, slots: &Option<Slots>) -> Self {
        if let Some(there) = &mut self.there {
            there.unique.clone_from(slots);
        }
        self
    }
}

impl Relation {
    pub fn is_unique_in(&self, slots: &Slots) -> bool {
        self.unique.as_ref().is_some_and(|own| own.is_subset(slots))
    }

    pub fn has(&self, value: &Expression) -> bool {
        slots_of([value]).is_subset(&self.columns)
    }

    /// Whether all its rows, sure or not, have this value right.
    pub fn knows(&self, value: &Expression) -> bool {
        self.has(value) && slots_of([value]).is_disjoint(&self.unknown)
    }
}

/// Whether a value may be computed in the rows that are not sure. No run need have such a row, so it
/// must not raise an error.
pub(super) fn is_harmless(value: &Expression, unknown: &Slots) -> bool {
    value.risk() < Risk::Partial && slots_of([value]).is_disjoint(unknown)
}

impl Splitter<'_> {
    /// Adds a CTE, and returns its name.
    pub(super) fn add(&mut self, stem: &str, selects: &[Select]) -> String {
        let name = self.script.fresh(stem);
        self.script.add(&name, selects);
        name
    }

    pub(super) fn print(&self, value: &Expression) -> Result<String> {
        let dialect = self.script.dialect;
        match value.as_literal() {
            Some(literal) if literal.is_null() => Ok(dialect.null(value.data_type())),
            _ => dialect.expression(value, &|slot| Ok(column(slot))),
        }
    }

    /// A value of the sure rows, and of the others too where that is harmless.
    pub(super) fn guarded(&self, value: &Expression, unknown: &Slots) -> Result<String> {
        let text = self.print(value)?;
        Ok(match is_harmless(value, unknown) {
            true => text,
            false => format!("CASE WHEN is__sure > 0 THEN {text} END"),
        })
    }

    /// Conditions, which a row of which `in_doubt` holds passes unless it plainly fails them.
    pub(super) fn tests(
        &self,
        conditions: &[&Expression],
        unknown: &Slots,
        in_doubt: &str,
    ) -> Result<Vec<String>> {
        let harmless = conditions.iter().filter(|test| is_harmless(test, unknown));
        let mut tests = harmless
            .map(|test| self.print(test))
            .collect::<Result<Vec<_>>>()?;
        if tests.len() < conditions.len() {
            // One may guard another against an error, so they stay together and in order.
            let all = Expression::connect(Op::And, conditions.iter().copied().cloned());
            let all = self.print(&all)?;
            tests.push(format!("CASE WHEN {in_doubt} THEN TRUE ELSE {all} END"));
        }
        Ok(tests)
    }

    /// `value` as the column of a new slot.
    pub(super) fn define(&mut self, slot: Slot, value: &str, data_type: &DataType) -> String {
        self.types.insert(slot, data_type.clone());
        format!("{value} AS {}", column(slot))
    }

    pub(super) fn input(&self, slot: Slot) -> Expression {
        Expression::input(slot, self.types[&slot].clone())
    }
}
