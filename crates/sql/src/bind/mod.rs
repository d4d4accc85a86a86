//! From a syntax tree to a union of conjunctive queries.
//!
//! ```text
//! SELECT c.city FROM (SELECT * FROM customers WHERE active) c
//! WHERE c.id IN (SELECT customer FROM orders WHERE total > 100)
//! ```
//!
//! First all nesting goes (`relation`, `from`, `condition`): what is left is a [`Conjunction`] of
//! the two tables and the conditions `active`, `total > 100` and `c.id = customer`. Then
//! equalities between columns become variables and the other conditions become filters
//! (`equalities`, `branch`): `q(city) :- customers(id | city), orders(order | id)`.

mod aggregates;
mod branch;
mod condition;
mod conjuncts;
mod equalities;
mod from;
mod literal;
mod order;
mod relation;
mod rule;
mod scope;
mod select;
mod value;
mod wanted;

use sqlparser::tokenizer::Span;

pub(crate) use rule::{implied_tables, rule};
pub(crate) use select::sql;

use crate::error::Result;
use crate::scalar::{Expression, types};
use crate::{TableInfo, limits};
use scope::Column;

/// What is known of a query while it is bound. The inputs of its expressions are its slots.
struct Binder<'a> {
    tables: &'a [TableInfo],
    references: Vec<Reference>,
    slots: Vec<Slot>,
    /// Whether the tables being bound are outside all `EXISTS` and `IN` subqueries.
    counted: bool,
    /// A construct that makes the number of matches differ from the number of SQL's rows.
    changes_counts: Option<(&'static str, Span)>,
    /// How many queries are being bound, each within the one before.
    depth: usize,
    /// CTEs are bound anew at each use, so a short text can stand for much work.
    work: usize,
}

/// One use of a table.
struct Reference {
    table: usize,
    alias: String,
    qualified: bool,
    counted: bool,
    /// The slot of its first column; the others follow.
    first_slot: usize,
}

#[derive(Clone, Copy)]
enum Slot {
    Column {
        reference: usize,
        column: usize,
    },
    /// A column of a union, which each conjunction defines in its own way.
    Union,
}

/// A product of tables and the conditions on it. A list of them is their union.
#[derive(Clone, Default)]
struct Conjunction {
    references: Vec<usize>,
    conditions: Vec<Expression>,
    /// The values of the [`Slot::Union`]s, in terms of earlier slots.
    definitions: Vec<(usize, Expression)>,
}

impl Conjunction {
    fn of(conditions: Vec<Expression>) -> Vec<Self> {
        vec![Self {
            conditions,
            ..Self::default()
        }]
    }
}

impl<'a> Binder<'a> {
    fn new(tables: &'a [TableInfo]) -> Self {
        Self {
            tables,
            references: Vec::new(),
            slots: Vec::new(),
            counted: true,
            changes_counts: None,
            depth: 0,
            work: 0,
        }
    }

    fn spend(&mut self, work: usize) -> Result<()> {
        self.work = self.work.saturating_add(work);
        if self.work > limits::SIZE {
            Err(limits::too_big())
        } else {
            Ok(())
        }
    }

    /// A new use of a table, and its columns.
    fn reference(
        &mut self,
        table: usize,
        alias: &str,
        qualified: bool,
    ) -> Result<(Vec<Conjunction>, Vec<Column>)> {
        let reference = self.references.len();
        self.references.push(Reference {
            table,
            alias: alias.to_owned(),
            qualified,
            counted: self.counted,
            first_slot: self.slots.len(),
        });
        let fields = self.tables[table].schema.fields();
        self.spend(fields.len())?;
        let columns = fields.iter().enumerate().map(|(column, field)| {
            self.slots.push(Slot::Column { reference, column });
            let value = Expression::input(self.slots.len() - 1, field.data_type().clone());
            let value = if types::is_text(field.data_type()) {
                value.coerce(&types::TEXT)
            } else {
                value
            };
            Column {
                name: field.name().clone(),
                value,
            }
        });
        let columns = columns.collect();
        Ok((
            vec![Conjunction {
                references: vec![reference],
                ..Conjunction::default()
            }],
            columns,
        ))
    }

    /// The join of two unions, multiplied out.
    fn product(
        &mut self,
        left: Vec<Conjunction>,
        right: &[Conjunction],
    ) -> Result<Vec<Conjunction>> {
        check_branches(left.len() * right.len())?;
        let mut product = Vec::new();
        for left in left {
            for (mut both, right) in std::iter::repeat_n(left, right.len()).zip(right) {
                both.references.extend(&right.references);
                both.conditions.extend_from_slice(&right.conditions);
                both.definitions.extend_from_slice(&right.definitions);
                if both.references.len() > limits::ATOMS {
                    return Err(limits::exceeded(limits::ATOMS, "tables in one join"));
                }
                self.spend(right.conditions.len() + right.definitions.len())?;
                product.push(both);
            }
        }
        Ok(product)
    }

    /// Notes a construct that merges or repeats rows, unless it is where rows are not counted.
    fn note_changed_counts(&mut self, construct: &'static str, span: Span) {
        if self.counted {
            self.changes_counts.get_or_insert((construct, span));
        }
    }
}

fn check_branches(count: usize) -> Result<()> {
    if count > limits::BRANCHES {
        return Err(limits::exceeded(
            limits::BRANCHES,
            "branches once its unions and its ORs of subqueries are multiplied out",
        ));
    }
    Ok(())
}
