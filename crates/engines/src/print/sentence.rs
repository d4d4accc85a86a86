//! The first-order sentence of Theorem 1. For `q() :- R(x | y), S(y | 'a')` it is
//!
//! ```text
//! certain() ≡
//!   ∃x (R(x | _) ∧ ∀y (R(x | y) →
//!     S(y | _) ∧ ∀c2 (S(y | c2) → c2 = 'a')))
//! ```
//!
//! Each atom asks for a block, and that every row of the block leaves the rest true.

use std::collections::BTreeMap;

use datafusion_expr::Operator;
use eitherway_logic::{Fold, Var};
use eitherway_sql::display::display;
use eitherway_sql::{
    BoundAtom, BoundQuery, Error, Expression, Names, Op, TableInfo, as_typed, with_deep_stack,
};

use super::{first_order_plan, plain_name};

/// The formula that holds, on the tables as they are, of exactly the certain answers.
///
/// Fails for a query that is not first-order.
pub fn first_order_sentence(query: &BoundQuery) -> Result<String, Error> {
    with_deep_stack(|| {
        let (logic, plan) = first_order_plan(query)?;
        let branch = &query.branches[0];
        let mut names = Names::default();
        let variables: Vec<_> = branch
            .variables
            .iter()
            .map(|v| names.claim(&plain_name(&v.name)))
            .collect();
        let head = branch
            .head
            .iter()
            .map(|value| display(value.expression(), &|var| variables[var].clone()));
        let head = head.collect::<Vec<_>>().join(", ");
        let bound = logic
            .head
            .iter()
            .map(|&var| (var, variables[var.0].clone()))
            .collect();
        let mut sentence = Sentence {
            query,
            names,
            variables,
            bound,
        };
        Ok(format!(
            "certain({head}) ≡{}",
            sentence.all(&plan, 1).join(" ∧")
        ))
    })
}

struct Sentence<'a> {
    query: &'a BoundQuery,
    names: Names,
    variables: Vec<String>,
    /// The text of each variable that has a value by now.
    bound: BTreeMap<Var, String>,
}

/// What stands for each column of an atom, and what its rows must satisfy.
struct Pattern {
    symbols: Vec<String>,
    /// The columns whose symbols are variables that this atom quantifies.
    quantified: Vec<usize>,
    tests: Vec<String>,
}

impl Sentence<'_> {
    /// One formula for each fold, each on a new line.
    fn all(&mut self, folds: &[Fold], depth: usize) -> Vec<String> {
        let formulas = folds.iter().filter_map(|fold| match fold {
            Fold::Atom { atom, rest, .. } => {
                Some(self.atom(&self.query.branches[0].atoms[atom.0], rest, depth))
            }
            Fold::Core { .. } => None,
        });
        formulas
            .map(|formula| format!("\n{}{formula}", "  ".repeat(depth)))
            .collect()
    }

    fn atom(&mut self, atom: &BoundAtom, rest: &[Fold], depth: usize) -> String {
        let table = &self.query.tables[atom.table];
        let columns = 0..table.schema.fields().len();
        let key = table
            .key
            .clone()
            .unwrap_or_else(|| columns.clone().collect());
        let others: Vec<_> = columns.filter(|column| !key.contains(column)).collect();
        let Pattern {
            symbols,
            quantified,
            mut tests,
        } = self.pattern(atom, table, &key);
        tests.extend(self.all(rest, depth + 1));

        let list = |columns: &[usize]| {
            columns
                .iter()
                .map(|&c| symbols[c].as_str())
                .collect::<Vec<_>>()
                .join(", ")
        };
        let fact = |others: &str| format!("{}({} | {others})", as_typed(&table.name), list(&key));
        let (some, every): (Vec<_>, Vec<_>) =
            quantified.iter().partition(|column| key.contains(column));
        let mut formula = fact(&vec!["_"; others.len()].join(", "));
        if every.is_empty() || tests.is_empty() {
            formula = tests
                .iter()
                .fold(formula, |formula, test| format!("{formula} ∧ {test}"));
        } else {
            formula += &format!(
                " ∧ ∀{} ({} → {})",
                list(&every),
                fact(&list(&others)),
                tests.join(" ∧ ")
            );
        }
        let formula = if some.is_empty() {
            formula
        } else {
            format!("∃{} ({formula})", list(&some))
        };
        formula.replace("∧ \n", "∧\n").replace("→ \n", "→\n")
    }

    fn pattern(&mut self, atom: &BoundAtom, table: &TableInfo, key: &[usize]) -> Pattern {
        let mut symbols: Vec<Option<String>> = vec![None; table.schema.fields().len()];
        let mut quantified = Vec::new();
        let mut conditions: Vec<_> = atom
            .filter
            .iter()
            .flat_map(|filter| filter.expression().operands_of(&Op::And))
            .collect();
        // A constant or a variable goes right into the atom where it can.
        conditions.retain(|condition| match constant(condition) {
            Some((column, value)) if key.contains(&column) && symbols[column].is_none() => {
                symbols[column] = Some(value);
                false
            }
            _ => true,
        });
        let mut equations = Vec::new();
        for (var, term) in &atom.terms {
            match term.as_input().filter(|&column| symbols[column].is_none()) {
                Some(column) if !self.bound.contains_key(var) => {
                    self.bound.insert(*var, self.variables[var.0].clone());
                    symbols[column] = Some(self.variables[var.0].clone());
                    quantified.push(column);
                }
                Some(column) if key.contains(&column) => {
                    symbols[column] = Some(self.bound[var].clone())
                }
                _ => equations.push((*var, term.expression())),
            }
        }
        let read = conditions
            .iter()
            .chain(equations.iter().map(|(_, term)| *term))
            .flat_map(Expression::inputs);
        for (column, _) in read {
            symbols[column].get_or_insert_with(|| {
                quantified.push(column);
                self.names
                    .claim(&plain_name(table.schema.field(column).name()))
            });
        }
        quantified.sort_unstable();

        let symbols: Vec<_> = symbols
            .into_iter()
            .map(|symbol| symbol.unwrap_or("_".to_owned()))
            .collect();
        let show = |value: &Expression| {
            let text = display(value, &|column| symbols[column].clone());
            if matches!(value.op(), Op::Or) {
                format!("({text})")
            } else {
                text
            }
        };
        let mut tests: Vec<_> = conditions.iter().map(show).collect();
        for (var, term) in equations {
            let is_test = term.data_type() == &arrow::datatypes::DataType::Boolean
                && term.as_input().is_none();
            let term = if is_test {
                format!("({})", show(term))
            } else {
                show(term)
            };
            match self.bound.get(&var) {
                Some(value) => tests.push(format!("{term} = {value}")),
                None => drop(self.bound.insert(var, term)),
            }
        }
        Pattern {
            symbols,
            quantified,
            tests,
        }
    }
}

/// The column and the text of the value, if the condition is `column = value`.
fn constant(condition: &Expression) -> Option<(usize, String)> {
    match (condition.op(), condition.args()) {
        (Op::Binary(Operator::Eq), [column, value]) if value.as_literal().is_some() => {
            let column = if *column.op() == Op::Coerce {
                &column.args()[0]
            } else {
                column
            };
            Some((column.as_input()?, display(value, &|_| String::new())))
        }
        _ => None,
    }
}
