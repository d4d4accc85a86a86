//! The values and aggregates that a query asks for, each once.

use arrow::datatypes::DataType;

use super::select::{Item, Value};
use crate::names::Names;
use crate::scalar::Expression;
use crate::{Aggregate, Function, Output, Selected};

/// What the query computes from each match, in terms of slots.
#[derive(Default)]
pub(super) struct Wanted {
    pub head: Vec<Expression>,
    pub aggregates: Vec<(Function, Option<Expression>)>,
    /// A rule's variables, which keep their names whether the query needs them or not.
    pub named: Vec<(String, Expression)>,
}

impl Wanted {
    /// Asks for the items' values, each distinct one once, and names them distinctly.
    pub fn select(&mut self, items: &[Item]) -> Vec<Output> {
        let mut names = Names::default();
        let outputs = items.iter().map(|item| {
            let value = self.find(&item.value).unwrap_or_else(|| match &item.value {
                Value::Plain(value) => {
                    self.head.push(value.clone());
                    Selected::Column(self.head.len() - 1)
                }
                Value::Aggregate(function, argument) => {
                    self.aggregates.push((*function, argument.clone()));
                    Selected::Aggregate(self.aggregates.len() - 1)
                }
            });
            Output {
                name: names.claim(&item.name),
                value,
            }
        });
        outputs.collect()
    }

    pub fn find(&self, value: &Value) -> Option<Selected> {
        match value {
            Value::Plain(value) => self
                .head
                .iter()
                .position(|column| column == value)
                .map(Selected::Column),
            Value::Aggregate(function, argument) => (self.aggregates.iter())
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
}
