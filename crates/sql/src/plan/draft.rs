//! What is known of a query while its plan is made.

use arrow::datatypes::DataType;

use super::{Plan, Slot};
use crate::display::display;
use crate::error::Result;
use crate::{Expression, TableInfo, limits};

pub(crate) struct Draft<'a> {
    pub tables: &'a [TableInfo],
    pub references: Vec<Reference>,
    pub slots: Vec<SlotInfo>,
    pub shared: Vec<Plan>,
    /// Simple CTEs are bound anew at each use, so a short text can stand for much work.
    work: usize,
}

/// One use of a table.
pub(crate) struct Reference {
    pub table: usize,
    pub alias: String,
    pub qualified: bool,
    /// The slot of its first column; the others follow.
    pub first_slot: Slot,
}

pub(crate) struct SlotInfo {
    pub name: String,
    pub data_type: DataType,
    /// The use of a table that it is a column of.
    pub reference: Option<usize>,
}

impl<'a> Draft<'a> {
    pub fn new(tables: &'a [TableInfo]) -> Self {
        Self {
            tables,
            references: Vec::new(),
            slots: Vec::new(),
            shared: Vec::new(),
            work: 0,
        }
    }

    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.work = self.work.saturating_add(work);
        if self.work > limits::SIZE {
            Err(limits::too_big())
        } else {
            Ok(())
        }
    }

    /// A new use of a table.
    pub fn reference(&mut self, table: usize, alias: &str, qualified: bool) -> Result<Plan> {
        let (reference, first_slot) = (self.references.len(), self.slots.len());
        self.references.push(Reference {
            table,
            alias: alias.to_owned(),
            qualified,
            first_slot,
        });
        let fields = self.tables[table].schema.fields();
        self.spend(fields.len())?;
        self.slots.extend(fields.iter().map(|field| SlotInfo {
            name: field.name().clone(),
            data_type: field.data_type().clone(),
            reference: Some(reference),
        }));
        Ok(Plan::Table(reference, first_slot..self.slots.len()))
    }

    /// A new column that is computed.
    pub fn slot(&mut self, name: impl Into<String>, data_type: &DataType) -> Slot {
        self.slots.push(SlotInfo {
            name: name.into(),
            data_type: data_type.clone(),
            reference: None,
        });
        self.slots.len() - 1
    }

    /// A new column for the values of an expression.
    pub fn slot_for(&mut self, value: &Expression) -> Slot {
        self.slot(self.text(value), value.data_type())
    }

    /// An expression in a few words.
    pub fn text(&self, value: &Expression) -> String {
        match value.size() {
            ..40 => display(value, &|slot| self.slots[slot].name.clone()),
            _ => "(…)".to_owned(),
        }
    }

    pub fn value(&self, slot: Slot) -> Expression {
        Expression::input(slot, self.slots[slot].data_type.clone())
    }

    /// Sets a plan that reads nothing around it aside, and returns a use of it that may be copied.
    pub fn share(&mut self, plan: Plan) -> Plan {
        let columns = plan
            .outputs()
            .into_iter()
            .map(|slot| (slot, slot))
            .collect();
        self.shared.push(plan);
        Plan::Shared(self.shared.len() - 1, columns)
    }
}
