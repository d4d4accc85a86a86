//! What each operator reads and gives.

use super::{Call, Edge, Lookup, Plan, Slots, Windowed, slots_of};
use crate::Expression;

/// Defines the accessors once for shared references and once for exclusive ones.
macro_rules! accessors {
    ($inputs:ident, $expressions:ident, $iter:ident $(, $m:tt)?) => {
        impl Call {
            /// All that it computes from each row.
            pub fn $expressions(&$($m)? self) -> impl Iterator<Item = &$($m)? Expression> {
                let order = self.order.$iter().map(|by| &$($m)? by.value);
                [&$($m)? self.argument].into_iter().chain(&$($m)? self.filter).chain(order)
            }
        }

        impl Windowed {
            /// All that it computes from each row.
            pub fn $expressions(&$($m)? self) -> Vec<&$($m)? Expression> {
                let Windowed::Over(call, frame) = self else {
                    return Vec::new();
                };
                let edges = frame.$iter().flat_map(|edge| match edge {
                    Edge::Value(values) => values.$iter(),
                    _ => Default::default(),
                });
                call.$expressions().chain(edges).collect()
            }
        }

        impl Plan {
            /// The operators just below it.
            pub fn $inputs(&$($m)? self) -> Vec<&$($m)? Plan> {
                match self {
                    Self::Join { inputs, .. } | Self::Union(inputs, _) => inputs.$iter().collect(),
                    Self::Lookup { sides, .. } | Self::Recursive { sides, .. } => {
                        sides.$iter().collect()
                    }
                    Self::Extend(input, _) | Self::Aggregate { input, .. } | Self::Window(input, _) => {
                        vec![&$($m)? **input]
                    }
                    Self::Table(..) | Self::Leaf { .. } | Self::Shared(..) | Self::Previous(_) => {
                        Vec::new()
                    }
                }
            }

            /// All that it computes from the rows of its inputs.
            pub fn $expressions(&$($m)? self) -> Vec<&$($m)? Expression> {
                match self {
                    Self::Join { conditions, .. } | Self::Lookup { conditions, .. } => {
                        conditions.$iter().collect()
                    }
                    Self::Extend(_, values) => values.$iter().map(|(_, value)| value).collect(),
                    Self::Union(_, columns) | Self::Recursive { columns, .. } => {
                        columns.$iter().flat_map(|(_, values)| values).collect()
                    }
                    Self::Aggregate { groups, calls, .. } => {
                        let calls = calls.$iter().flat_map(|(_, call)| call.$expressions());
                        groups.$iter().map(|(_, value)| value).chain(calls).collect()
                    }
                    Self::Window(_, window) => {
                        let order = window.order.$iter().map(|by| &$($m)? by.value);
                        let functions = window.functions.$iter().flat_map(|(_, f)| f.$expressions());
                        window.partition.$iter().chain(order).chain(functions).collect()
                    }
                    Self::Table(..) | Self::Leaf { .. } | Self::Shared(..) | Self::Previous(_) => {
                        Vec::new()
                    }
                }
            }
        }
    };
}

accessors!(inputs, expressions, iter);
accessors!(inputs_mut, expressions_mut, iter_mut, mut);

fn firsts<T>(columns: &[(usize, T)]) -> impl Iterator<Item = usize> {
    columns.iter().map(|(slot, _)| *slot)
}

impl Plan {
    /// The columns that it can give.
    pub fn outputs(&self) -> Slots {
        let with = |input: &Plan, more: &mut dyn Iterator<Item = usize>| {
            let mut slots = input.outputs();
            slots.extend(more);
            slots
        };
        match self {
            Self::Table(_, slots) => slots.clone().collect(),
            Self::Leaf { columns, .. } => columns.iter().copied().collect(),
            Self::Lookup {
                kind: Lookup::Mark { slot, .. },
                sides,
                ..
            } => with(&sides[0], &mut [*slot].into_iter()),
            Self::Join { .. } | Self::Lookup { .. } => {
                self.inputs().into_iter().flat_map(Self::outputs).collect()
            }
            Self::Extend(input, values) => with(input, &mut firsts(values)),
            Self::Window(input, window) => with(input, &mut firsts(&window.functions)),
            Self::Union(_, columns) | Self::Recursive { columns, .. } => firsts(columns).collect(),
            Self::Aggregate { groups, calls, .. } => firsts(groups).chain(firsts(calls)).collect(),
            Self::Shared(_, columns) | Self::Previous(columns) => firsts(columns).collect(),
        }
    }

    /// The columns that its inputs must give, if `wanted` are wanted of it. An input gives those
    /// that it has.
    pub fn reads(&self, wanted: &Slots) -> Slots {
        let mut slots = slots_of(self.expressions());
        if !matches!(
            self,
            Self::Union(..) | Self::Recursive { .. } | Self::Aggregate { .. }
        ) {
            slots.extend(wanted);
        }
        slots
    }

    /// The columns of queries around it that it reads.
    pub(crate) fn free(&self) -> Slots {
        let mut slots = slots_of(self.expressions());
        slots.extend(self.inputs().into_iter().flat_map(Self::free));
        for input in self.inputs() {
            if !slots.is_empty() {
                slots = &slots - &input.outputs();
            }
        }
        slots
    }

    /// It and all operators below it.
    pub fn operators(&self) -> Vec<&Plan> {
        let mut all = vec![self];
        let mut next = 0;
        while let Some(plan) = all.get(next) {
            all.extend(plan.inputs());
            next += 1;
        }
        all
    }

    /// Whether the operator itself may leave a choice open.
    pub fn may_tie(&self) -> bool {
        let ordered = |function: &Windowed| matches!(function, Windowed::Over(call, _) if call.reducer.is_ordered());
        match self {
            Self::Aggregate { calls, .. } => {
                calls.iter().any(|(_, call)| call.reducer.is_ordered())
            }
            Self::Window(_, window) => {
                window.places_rows() || window.functions.iter().any(|(_, f)| ordered(f))
            }
            _ => false,
        }
    }

    /// Changes every expression in it and below it.
    pub(crate) fn rewrite(&mut self, change: &dyn Fn(&Expression) -> Expression) {
        self.expressions_mut()
            .into_iter()
            .for_each(|value| *value = change(value));
        self.inputs_mut()
            .into_iter()
            .for_each(|input| input.rewrite(change));
    }
}
