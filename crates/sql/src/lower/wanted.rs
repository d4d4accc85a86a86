//! The values and aggregates that a conjunctive query asks for, each once.

use arrow::datatypes::DataType;

use crate::names::Names;
use crate::scalar::Expression;
use crate::{Aggregate, Function, Output, Selected};

/// An entry of the select list.
#[derive(Clone, PartialEq)]
pub(crate) enum Asked {
    Plain(Expression),
    Aggregate(Function, Option<Expression>),
}

/// What the query computes from each match, in terms of slots.
#[derive(Default)]
pub(crate) struct Wanted {
    pub head: Vec<Expression>,
    pub aggregates: Vec<(Function, Option<Expression>)>,
    /// A rule's variables, which keep their names whether the query needs them or not.
    pub named: Vec<(String, Expression)>,
}

impl Wanted {
    /// Asks for the items' values, each distinct one once, and names them distinctly.
    pub fn select<'a>(&mut self, items: impl IntoIterator<Item = (&'a str, Asked)>) -> Vec<Output> {
        let mut names = Names::default();
        let outputs = items.into_iter().map(|(name, value)| {
            let value = self.find(&value).unwrap_or_else(|| match value {
                Asked::Plain(value) => {
                    self.head.push(value);
                    Selected::Column(self.head.len() - 1)
                }
                Asked::Aggregate(function, argument) => {
                    self.aggregates.push((function, argument));
                    Selected::Aggregate(self.aggregates.len() - 1)
                }
            });
            Output {
                name: names.claim(name),
                value,
            }
        });
        outputs.collect()
    }

    pub fn find(&self, value: &Asked) -> Option<Selected> {
        match value {
            Asked::Plain(value) => self
                .head
                .iter()
                .position(|column| column == value)
                .map(Selected::Column),
            Asked::Aggregate(function, argument) => (self.aggregates.iter())
                .position(|(f, a)| f == function && a == argument)
                .map(Selected::Aggregate),
        }
    }

    pub fn aggregate_types(&self) -> Vec<Aggregate> {
        let typed = self
            .aggregates
            .iter()
            .map(|(function, argument)| Aggregate {
                function: *function,
                data_type: argument
                    .as_ref()
                    .map_or(DataType::Null, |argument| argument.data_type().clone()),
            });
        typed.collect()
    }

    /// All that it computes.
    pub fn values(&self) -> impl Iterator<Item = &Expression> {
        self.head.iter().chain(
            self.aggregates
                .iter()
                .filter_map(|(_, argument)| argument.as_ref()),
        )
    }
}
