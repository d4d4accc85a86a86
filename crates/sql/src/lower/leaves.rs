//! Drops what nobody reads, and makes the largest conjunctive parts of a plan its leaves.

use super::conjuncts::sides;
use super::flatten::{Demand, flatten};
use super::simplify::simplify;
use super::{Wanted, branch};
use crate::error::Result;
use crate::plan::draft::Draft;
use crate::plan::{Lookup, Plan, Slots, Tree, slots_of};
use crate::{Branch, Expression, limits};

/// Finishes a tree of which only the root and what is asked of it are set, and returns its leaves.
pub(crate) fn general(draft: &mut Draft, tree: &mut Tree) -> Result<Vec<Branch>> {
    tree.root = simplify(draft, std::mem::replace(&mut tree.root, Plan::unit()))?;
    let mut shared = std::mem::take(&mut draft.shared);
    let mut order = Vec::new();
    used_first(&tree.root, &shared, &mut order);

    let asked = vec![None; shared.len()];
    let mut lowering = Lowering {
        draft,
        branches: Vec::new(),
        asked,
    };
    let values = tree
        .columns
        .iter()
        .chain(tree.measures.iter().map(|measure| &measure.value));
    lowering.lower(&mut tree.root, &slots_of(values), Demand::Set)?;
    tree.shared = vec![(Plan::unit(), Slots::new()); shared.len()];
    for id in order.into_iter().rev() {
        if let Some((wanted, demand)) = lowering.asked[id].take() {
            let mut plan = std::mem::replace(&mut shared[id], Plan::unit());
            lowering.lower(&mut plan, &wanted, demand)?;
            tree.shared[id] = (plan, wanted);
        }
    }
    tree.names = lowering
        .draft
        .slots
        .iter()
        .map(|slot| slot.name.clone())
        .collect();
    Ok(lowering.branches)
}

/// Lists the shared plans below one, each after those that it uses.
fn used_first(plan: &Plan, shared: &[Plan], order: &mut Vec<usize>) {
    for operator in plan.operators() {
        if let Plan::Shared(id, _) = *operator
            && !order.contains(&id)
        {
            used_first(&shared[id], shared, order);
            order.push(id);
        }
    }
}

struct Lowering<'a, 'b> {
    draft: &'a mut Draft<'b>,
    branches: Vec<Branch>,
    /// What its users so far want of each shared plan.
    asked: Vec<Option<(Slots, Demand)>>,
}

impl Lowering<'_, '_> {
    fn lower(&mut self, plan: &mut Plan, wanted: &Slots, demand: Demand) -> Result<()> {
        let wanted = &(wanted & &plan.outputs());
        while let Some(input) = prune(plan, wanted) {
            *plan = input;
        }
        if self.leaf(plan, wanted, demand)? {
            return Ok(());
        }
        let bag_if = |counts: bool| if counts { Demand::Bag } else { Demand::Set };
        let mut demands = [demand; 2];
        match plan {
            Plan::Join { inputs, conditions } => gather_tables(inputs, conditions)?,
            Plan::Lookup {
                kind: Lookup::Mark { .. },
                ..
            } => demands[1] = Demand::Set,
            Plan::Aggregate { calls, .. } => {
                demands[0] = bag_if(calls.iter().any(|c| c.1.counts_rows()))
            }
            Plan::Window(..) | Plan::Recursive { .. } => demands = [Demand::Bag; 2],
            Plan::Shared(id, columns) => {
                let (slots, all) = self.asked[*id].get_or_insert((Slots::new(), demand));
                slots.extend(columns.iter().map(|(_, there)| there));
                *all = bag_if([*all, demand].contains(&Demand::Bag));
            }
            _ => {}
        }
        let reads = plan.reads(wanted);
        for (index, input) in plan.inputs_mut().into_iter().enumerate() {
            self.lower(input, &reads, demands[index.min(1)])?;
        }
        Ok(())
    }

    /// Makes the plan a leaf, if it is one conjunctive query.
    fn leaf(&mut self, plan: &mut Plan, slots: &Slots, demand: Demand) -> Result<bool> {
        let head = slots.iter().map(|&slot| self.draft.value(slot)).collect();
        let wanted = Wanted {
            head,
            ..Wanted::default()
        };
        let Some([mut only]) =
            flatten(plan, &wanted, demand).and_then(|rows| <[_; 1]>::try_from(rows).ok())
        else {
            return Ok(false);
        };
        only.references
            .iter_mut()
            .for_each(|(_, counted)| *counted = demand == Demand::Bag);
        self.branches
            .push(branch::build(self.draft, &only, &wanted, true)?);
        *plan = Plan::Leaf {
            branch: self.branches.len() - 1,
            columns: slots.iter().copied().collect(),
        };
        Ok(true)
    }
}

/// Drops the columns of an operator that are not wanted. Returns its input if nothing else is left.
fn prune(plan: &mut Plan, wanted: &Slots) -> Option<Plan> {
    fn keep<T>(columns: &mut Vec<(usize, T)>, wanted: &Slots) {
        columns.retain(|(slot, _)| wanted.contains(slot));
    }
    match plan {
        Plan::Extend(_, values) => keep(values, wanted),
        Plan::Window(_, window) => keep(&mut window.functions, wanted),
        Plan::Union(_, columns) => keep(columns, wanted),
        Plan::Aggregate { calls, .. } => keep(calls, wanted),
        Plan::Shared(_, columns) => keep(columns, wanted),
        _ => {}
    }
    let idle = match plan {
        Plan::Extend(_, values) => values.is_empty(),
        Plan::Window(_, window) => window.functions.is_empty() && window.cut.is_none(),
        Plan::Lookup {
            kind: Lookup::Mark { slot, .. },
            ..
        } => !wanted.contains(slot),
        _ => false,
    };
    idle.then(|| std::mem::replace(plan.inputs_mut().remove(0), Plan::unit()))
}

/// Makes one input of the tables that equalities link, with the conditions on them alone.
fn gather_tables(inputs: &mut Vec<Plan>, conditions: &mut Vec<Expression>) -> Result<()> {
    let tables = inputs.extract_if(.., |input| matches!(input, Plan::Table(..)));
    let mut groups: Vec<(Slots, Vec<Plan>)> =
        tables.map(|table| (table.outputs(), vec![table])).collect();
    for pair in conditions.iter().filter_map(sides) {
        let owner = |side: &Expression| {
            let slots = slots_of([side]);
            groups
                .iter()
                .position(|(own, _)| !slots.is_empty() && slots.is_subset(own))
        };
        if let [Some(a), Some(b)] = pair.map(owner)
            && a != b
        {
            let (slots, tables) = groups.remove(a.max(b));
            groups[a.min(b)].0.extend(slots);
            groups[a.min(b)].1.extend(tables);
        }
    }
    for (slots, tables) in groups {
        if tables.len() > limits::ATOMS {
            return Err(limits::exceeded(limits::ATOMS, "tables in one join"));
        }
        let own = conditions.extract_if(.., |condition| slots_of([&*condition]).is_subset(&slots));
        inputs.push(Plan::join(tables, own.collect()));
    }
    Ok(())
}
