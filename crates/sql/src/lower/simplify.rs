//! Moves each condition as far down as it may go, and merges joins.
//!
//! ```text
//! Join n = 1, day > '2024'           Window row_number, cut to 1 row
//! └ Window n = row_number            └ Join day > '2024'
//!   │      partition by day            └ orders
//!   └ orders
//! ```

use datafusion_expr::Operator;

use super::conjuncts::factor;
use super::correlate::decorrelate;
use super::written_out;
use crate::error::Result;
use crate::plan::draft::Draft;
use crate::plan::{Cut, Grouping, Lookup, Plan, Slots, Window, Windowed, slots_of};
use crate::{Expression, Op, Risk};

/// Simplifies a plan and all that it shares. What is shared with nobody is put in its place.
pub(super) fn simplify(draft: &mut Draft, root: Plan) -> Result<Plan> {
    let mut uses = vec![0; draft.shared.len()];
    let mut pending = vec![&root];
    while let Some(plan) = pending.pop() {
        for operator in plan.operators() {
            if let Plan::Shared(id, _) = *operator {
                uses[id] += 1;
                pending.extend((uses[id] == 1).then(|| &draft.shared[id]));
            }
        }
    }
    let mut simplifier = Simplifier { draft, uses };
    for id in 0..simplifier.uses.len() {
        if simplifier.uses[id] > 1 {
            let plan = simplifier.take(id);
            simplifier.draft.shared[id] = simplifier.push(plan, Vec::new())?;
        }
    }
    simplifier.push(root, Vec::new())
}

struct Simplifier<'a, 'b> {
    draft: &'a mut Draft<'b>,
    uses: Vec<usize>,
}

/// Takes out the conditions that read some of these columns and no other. One that can fail stays,
/// since it would meet rows further down that it was never asked about.
fn movable(conditions: &mut Vec<Expression>, columns: &Slots) -> Vec<Expression> {
    let moves = |condition: &mut Expression| {
        let slots = slots_of([&*condition]);
        condition.risk() < Risk::Partial && !slots.is_empty() && slots.is_subset(columns)
    };
    conditions.extract_if(.., moves).collect()
}

fn conjuncts(conditions: Vec<Expression>) -> Vec<Expression> {
    let all = conditions
        .iter()
        .flat_map(|condition| condition.operands_of(&Op::And));
    let all = all.flat_map(|condition| factor(&condition));
    all.filter(|condition| *condition != Expression::literal(true))
        .collect()
}

/// The inputs and conditions of a join, with those of the joins just below it.
pub(super) fn spliced(plan: Plan) -> (Vec<Plan>, Vec<Expression>) {
    let Plan::Join { inputs, conditions } = plan else {
        return (vec![plan], Vec::new());
    };
    let (inputs, below): (Vec<_>, Vec<_>) = inputs.into_iter().map(spliced).unzip();
    (
        inputs.into_iter().flatten().collect(),
        conjuncts([below.concat(), conditions].concat()),
    )
}

/// Whether a value is NULL wherever all these columns are.
fn is_strict(value: &Expression, columns: &Slots) -> bool {
    match value.op() {
        Op::Input(slot) => columns.contains(slot),
        Op::Binary(Operator::IsDistinctFrom | Operator::IsNotDistinctFrom) => false,
        Op::Binary(_) | Op::Coerce | Op::Cast | Op::Spelled | Op::Not | Op::Like { .. } => {
            value.args().iter().any(|arg| is_strict(arg, columns))
        }
        Op::In => is_strict(&value.args()[0], columns),
        _ => false,
    }
}

impl Simplifier<'_, '_> {
    fn take(&mut self, id: usize) -> Plan {
        std::mem::replace(&mut self.draft.shared[id], Plan::unit())
    }

    /// The rows of `plan` that pass the conditions from `above`.
    fn push(&mut self, plan: Plan, above: Vec<Expression>) -> Result<Plan> {
        let mut above = conjuncts(above);
        let through = |moved: Vec<Expression>, columns: &[(usize, Expression)]| {
            moved
                .iter()
                .map(|condition| written_out(condition, columns))
                .collect()
        };
        let plan = match plan {
            Plan::Join { .. } => {
                let (inputs, mut conditions) = spliced(plan.filter(std::mem::take(&mut above)));
                let inputs = inputs.into_iter().map(|input| {
                    let own = movable(&mut conditions, &input.outputs());
                    self.push(input, own)
                });
                Plan::join(inputs.collect::<Result<_>>()?, conditions)
            }
            Plan::Lookup {
                kind,
                sides,
                conditions,
            } => self.lookup(kind, *sides, conjuncts(conditions), &mut above)?,
            Plan::Shared(id, columns) if self.uses.get(id) == Some(&1) => {
                let renamed = columns.into_iter().filter(|(here, there)| here != there);
                let renamed = renamed
                    .map(|(here, there)| (here, self.draft.value(there)))
                    .collect();
                let plan = self.take(id).extend(renamed);
                return self.push(plan, above);
            }
            Plan::Extend(input, values) => {
                let mut columns = input.outputs();
                let safe = values
                    .iter()
                    .filter(|(_, value)| value.risk() < Risk::Partial);
                columns.extend(safe.map(|(slot, _)| *slot));
                let moved = through(movable(&mut above, &columns), &values);
                self.push(*input, moved)?.extend(values)
            }
            Plan::Union(members, columns) => {
                let moved = movable(&mut above, &columns.iter().map(|(slot, _)| *slot).collect());
                let members = members.into_iter().enumerate().map(|(index, member)| {
                    let own = columns
                        .iter()
                        .map(|(slot, values)| (*slot, values[index].clone()));
                    self.push(member, through(moved.clone(), &Vec::from_iter(own)))
                });
                Plan::Union(members.collect::<Result<_>>()?, columns)
            }
            Plan::Aggregate {
                input,
                grouping,
                groups,
                calls,
            } => {
                let keys = groups.iter().filter(|_| grouping == Grouping::Groups);
                let moved = movable(&mut above, &keys.map(|(slot, _)| *slot).collect());
                self.push(*input, through(moved, &groups))?
                    .aggregate(grouping, groups, calls)
            }
            Plan::Window(input, mut window) => {
                let keys = window.partition.iter().filter_map(Expression::as_input);
                let moved = movable(&mut above, &keys.collect());
                let constants = cut_by(&mut window, &mut above);
                self.push(*input, moved)?.window(window).extend(constants)
            }
            Plan::Recursive {
                sides,
                columns,
                distinct,
            } => {
                let [start, step] = sides.map(|side| self.push(side, Vec::new()));
                Plan::Recursive {
                    sides: Box::new([start?, step?]),
                    columns,
                    distinct,
                }
            }
            Plan::Table(..) | Plan::Leaf { .. } | Plan::Shared(..) | Plan::Previous(_) => plan,
        };
        let (inputs, conditions) = spliced(plan.filter(above));
        Ok(Plan::join(inputs, conditions))
    }

    fn lookup(
        &mut self,
        mut kind: Lookup,
        [left, right]: [Plan; 2],
        mut conditions: Vec<Expression>,
        above: &mut Vec<Expression>,
    ) -> Result<Plan> {
        match &mut kind {
            Lookup::Full if right.free().is_empty() => {
                let (left, right) = (self.push(left, Vec::new())?, self.push(right, Vec::new())?);
                return Ok(left.lookup(kind, right, conditions));
            }
            Lookup::Mark { slot, required } => {
                *required = above
                    .iter()
                    .any(|condition| condition.as_input() == Some(*slot));
            }
            // A row without a partner would not pass.
            Lookup::Left if above.iter().any(|c| is_strict(c, &right.outputs())) => {
                kind = Lookup::Inner
            }
            _ => {}
        }
        let own = movable(above, &left.outputs());
        let left = self.push(left, own)?;
        let (left, right) = decorrelate(self.draft, left, right, &mut conditions)?;
        if kind == Lookup::Inner {
            conditions.append(above);
        }
        let own = movable(&mut conditions, &right.outputs());
        let right = self.push(right, own)?;
        Ok(match kind {
            Lookup::Inner => Plan::join(vec![left, right], conditions),
            _ => left.lookup(kind, right, conditions),
        })
    }
}

/// Makes `n <= 3` over a window that only numbers its rows a cut of that window, which then need
/// not number the rest. Returns the columns that have become constant.
fn cut_by(window: &mut Window, above: &mut Vec<Expression>) -> Vec<(usize, Expression)> {
    let (slot, with_ties) = match window.functions[..] {
        [(slot, Windowed::RowNumber)] if window.cut.is_none() => (slot, false),
        [(slot, Windowed::Rank)] if window.cut.is_none() => (slot, true),
        _ => return Vec::new(),
    };
    // The last number that can pass a condition, and whether all before it do.
    let last = |condition: &Expression| {
        let (Op::Binary(op), [a, b]) = (condition.op(), condition.args()) else {
            return None;
        };
        let (op, number) = match (a.as_input(), b.as_input()) {
            (Some(own), None) if own == slot => (*op, b.as_integer()?),
            (None, Some(own)) if own == slot => (op.swap()?, a.as_integer()?),
            _ => return None,
        };
        let number = usize::try_from(number).ok()?;
        match op {
            Operator::LtEq => Some((number, true)),
            Operator::Lt => Some((number.saturating_sub(1), true)),
            Operator::Eq => Some((number, number == 1)),
            _ => None,
        }
    };
    let Some(end) = above.iter().filter_map(last).map(|(end, _)| end).min() else {
        return Vec::new();
    };
    above.retain(|condition| !last(condition).is_some_and(|(_, implied)| implied));
    window.cut = Some(Cut {
        skip: 0,
        end,
        with_ties,
    });
    if end > 1 {
        return Vec::new();
    }
    window.functions.clear();
    vec![(slot, Expression::literal(1i64))]
}
