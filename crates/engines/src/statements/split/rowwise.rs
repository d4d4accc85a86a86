//! The operators that take each row by itself, so that a sure row stays sure.

use eitherway_logic::Var;
use eitherway_sql::plan::{Plan, Slot, Slots, slots_of};
use eitherway_sql::{BoundAtom, Branch, Expression, Result};

use super::relation::{Relation, column, columns, is_harmless};
use super::{Halves, Rows, Splitter};
use crate::print::steps::Select;
use crate::statements::script::{flag, select};

impl Splitter<'_> {
    /// The matches with a row in conflict come back, each with its options.
    pub(super) fn leaf(
        &mut self,
        index: usize,
        slots: &[Slot],
        wanted: &Slots,
        rows: Rows,
    ) -> Result<Halves> {
        let branch = &self.query.branches[index];
        let mut values = Vec::new();
        for &slot in wanted {
            let at = slots.iter().position(|own| *own == slot);
            let value = &branch.head[at.expect("it is an output")];
            let text = match value.expression().as_literal() {
                Some(_) => self.print(value.expression())?,
                None => self.witnesses[index].value(value)?,
            };
            values.push(self.define(slot, &text, value.data_type()));
        }
        let (mut more, mut atoms) = (Vec::new(), Vec::new());
        for (a, atom) in branch.atoms.iter().enumerate() {
            let (options, table) = (&self.options[atom.table], &self.script.tables[atom.table]);
            atoms.extend(options.slot((atom.table, table), |own, data_type| {
                let name = format!("part__{}", more.len());
                values.push(format!(
                    "CASE WHEN a{a}.in__doubt = 1 THEN a{a}.{own} END AS {name}"
                ));
                more.push((name, data_type.clone()));
                Ok(wanted.len() + more.len() - 1)
            })?);
        }
        let witnesses = &self.witnesses[index];
        values.push(format!("{} AS is__sure", flag(&witnesses.sure)));
        let name = self.add("leaf", &[witnesses.select(values)]);
        let in_doubt = Select {
            distinct: rows == Rows::Set || !branch.is_bag(),
            conditions: vec!["is__sure = 0".to_owned()],
            ..select(["*"], &name)
        };
        Ok(Halves {
            here: self.send(in_doubt, wanted, more, atoms),
            there: Some(Relation {
                name,
                columns: wanted.clone(),
                unknown: Slots::new(),
                unique: self.root_key(branch, slots),
                size: 1,
            }),
        })
    }

    /// The slots of an atom's key, if that leads to the keys of all other atoms.
    fn root_key(&self, branch: &Branch, slots: &[Slot]) -> Option<Slots> {
        let is_keyed = |atom: &&BoundAtom| self.query.tables[atom.table].key.is_some();
        let keyed = || branch.atoms.iter().filter(is_keyed);
        let is_root = |root: &&BoundAtom| {
            let (mut known, mut reached) = (root.key.clone(), 0);
            for _ in &branch.atoms {
                let atoms: Vec<_> = keyed().filter(|a| a.key.is_subset(&known)).collect();
                known.extend(atoms.iter().flat_map(|atom| atom.vars()));
                reached = atoms.len();
            }
            reached == branch.atoms.len()
        };
        let slot = |var: &Var| {
            let mut head = branch.head.iter();
            Some(slots[head.position(|value| value.as_input() == Some(var.0))?])
        };
        keyed()
            .filter(is_root)
            .find_map(|root| root.key.iter().map(slot).collect())
    }

    /// One use of a plan that is split once. Its sure rows involve no choice, so all uses agree.
    pub(super) fn shared(
        &mut self,
        plan: &Plan,
        id: usize,
        renamed: &[(Slot, Slot)],
        wanted: &Slots,
    ) -> Result<Option<Halves>> {
        if !self.shared.contains_key(&id) {
            let (own, slots) = &self.tree.shared[id];
            let halves = self.split(own, slots, Rows::Bag)?;
            self.shared.insert(id, halves);
        }
        let Some(input) = self.shared[&id].there.clone() else {
            return Ok(None);
        };
        let values = renamed.iter().filter(|(slot, _)| wanted.contains(slot));
        let values: Vec<_> = values.map(|&(slot, own)| (slot, self.input(own))).collect();
        let mut unknown = Slots::new();
        let rows = self.project(&input, &Slots::new(), &values, &mut unknown)?;
        Ok(Some(self.halves(
            plan.clone(),
            &[rows],
            wanted,
            (unknown, input.size),
        )))
    }

    pub(super) fn extend(
        &mut self,
        input: &Halves,
        values: &[(Slot, Expression)],
        wanted: &Slots,
    ) -> Result<Option<Halves>> {
        let Some(there) = &input.there else {
            return Ok(None);
        };
        // A value may read the ones before it.
        let mut own: Vec<(Slot, Expression)> = Vec::new();
        for (slot, value) in values {
            let earlier = |slot| Some(own.iter().find(|(s, _)| *s == slot)?.1.clone());
            own.push((*slot, value.substitute(&earlier).within_limits()?));
        }
        own.retain(|(slot, _)| wanted.contains(slot));
        let mut unknown = there.unknown.clone();
        let rows = self.project(there, &(wanted & &there.columns), &own, &mut unknown)?;
        let here = Plan::Extend(Box::new(input.here.clone()), values.to_vec());
        let halves = self.halves(here, &[rows], wanted, (unknown, there.size));
        Ok(Some(halves.unique_in(&there.unique)))
    }

    pub(super) fn union(
        &mut self,
        members: &[Halves],
        values: &[(Slot, Vec<Expression>)],
        wanted: &Slots,
    ) -> Result<Option<Halves>> {
        let (mut selects, mut unknown, mut size) = (Vec::new(), Slots::new(), 0);
        for (index, there) in members.iter().filter_map(|m| m.there.as_ref()).enumerate() {
            let own = values.iter().filter(|(slot, _)| wanted.contains(slot));
            let own: Vec<_> = own.map(|(slot, all)| (*slot, all[index].clone())).collect();
            selects.push(self.project(there, &Slots::new(), &own, &mut unknown)?);
            size += there.size;
        }
        let here = Plan::Union(
            members.iter().map(|m| m.here.clone()).collect(),
            values.to_vec(),
        );
        Ok(Some(self.halves(here, &selects, wanted, (unknown, size))))
    }

    /// The rows that pass the conditions that are over their columns, which leave `open`.
    pub(super) fn filter(
        &mut self,
        input: &Halves,
        open: &mut Vec<&Expression>,
        wanted: &Slots,
    ) -> Result<Halves> {
        let Some(there) = &input.there else {
            return Ok(input.clone());
        };
        let own: Vec<_> = open.extract_if(.., |test| there.has(test)).collect();
        if own.is_empty() {
            return Ok(input.clone());
        }
        let kept = &(wanted | &slots_of(open.iter().copied())) & &there.columns;
        let mut rows = self.project(there, &kept, &[], &mut Slots::new())?;
        rows.conditions = self.tests(&own, &there.unknown, "is__sure = 0")?;
        let here = Plan::Join {
            inputs: vec![input.here.clone()],
            conditions: own.into_iter().cloned().collect(),
        };
        let halves = self.halves(here, &[rows], &kept, (there.unknown.clone(), there.size));
        Ok(halves.unique_in(&there.unique))
    }

    /// Some columns as they are, and new ones, of which those that need a guard become `unknown`.
    fn project(
        &mut self,
        input: &Relation,
        kept: &Slots,
        values: &[(Slot, Expression)],
        unknown: &mut Slots,
    ) -> Result<Select> {
        let mut rows = select(columns(kept), &input.name);
        for (slot, value) in values {
            let text = match value.as_input() {
                Some(own) => column(own),
                None => self.guarded(value, &input.unknown)?,
            };
            unknown.extend((!is_harmless(value, &input.unknown)).then_some(*slot));
            rows.columns
                .push(self.define(*slot, &text, value.data_type()));
        }
        rows.columns.push("is__sure".to_owned());
        Ok(rows)
    }

    /// An operator whose half there is the union of `selects`.
    pub(super) fn halves(
        &mut self,
        here: Plan,
        selects: &[Select],
        columns: &Slots,
        (unknown, size): (Slots, usize),
    ) -> Halves {
        let there = Relation {
            name: self.add("step", selects),
            unknown: &unknown & columns,
            columns: columns.clone(),
            unique: None,
            size,
        };
        Halves {
            here,
            there: Some(there),
        }
    }
}
