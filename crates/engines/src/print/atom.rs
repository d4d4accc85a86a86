//! One atom's table, columns, terms and filter, as pieces of SQL.

use eitherway_logic::Var;
use eitherway_sql::display::{Binding, Printer};
use eitherway_sql::{BoundAtom, BoundQuery, Expression, Op, Result, Risk, Scalar, TableInfo};

use super::expression::For;
use crate::Dialect;

/// An atom whose table has the alias `t`.
pub(crate) struct AtomSql<'a> {
    pub dialect: Dialect,
    pub atom: &'a BoundAtom,
    pub table: &'a TableInfo,
}

impl<'a> AtomSql<'a> {
    pub fn new(query: &'a BoundQuery, atom: &'a BoundAtom, dialect: Dialect) -> Self {
        Self {
            dialect,
            atom,
            table: &query.tables[atom.table],
        }
    }

    /// What follows `FROM`.
    pub fn source(&self) -> Result<String> {
        let parts = self.table.name.split(|c| c == '.' && self.atom.qualified);
        Ok(format!("{} AS t", self.dialect.path(parts)?))
    }

    pub fn column(&self, column: usize) -> Result<String> {
        Ok(format!(
            "t.{}",
            self.dialect.name(self.table.schema.field(column).name())?
        ))
    }

    /// The key columns; none if the table has no key.
    pub fn key(&self) -> Result<Vec<String>> {
        self.table
            .key
            .iter()
            .flatten()
            .map(|&column| self.column(column))
            .collect()
    }

    pub fn value(&self, term: &Scalar) -> Result<String> {
        self.print(term.expression(), Binding::Concatenation)
    }

    fn print(&self, expression: &Expression, least: Binding) -> Result<String> {
        let column = |column| self.column(column);
        For(self.dialect, &column, Some(&self.table.schema)).operand(expression, least)
    }

    pub fn term(&self, var: Var) -> Option<&'a Scalar> {
        self.atom
            .terms
            .iter()
            .find(|(own, _)| *own == var)
            .map(|(_, term)| term)
    }

    /// Whether these columns have one value in each block.
    pub fn is_per_block(&self, mut columns: impl Iterator<Item = usize>) -> bool {
        self.table
            .key
            .as_ref()
            .is_none_or(|key| columns.all(|column| key.contains(&column)))
    }

    /// Whether the atom has this variable, with one value in each block.
    pub fn is_var_per_block(&self, var: Var) -> bool {
        self.term(var)
            .is_some_and(|term| self.is_per_block(term.inputs().iter().copied()))
    }

    /// The filter's conjuncts that whole blocks pass or fail, which may go into the scan's `WHERE`,
    /// and then the others, whose failing rows must still be counted in their blocks.
    pub fn filters(&self) -> Result<(Vec<String>, Vec<String>)> {
        let conjuncts = self
            .atom
            .filter
            .iter()
            .flat_map(|filter| filter.expression().operands_of(&Op::And));
        let (of_blocks, of_rows) = conjuncts.partition(|conjunct| {
            let columns = conjunct.inputs().into_iter().map(|(column, _)| column);
            // What can fail must stay behind the conjuncts that may guard it.
            self.table.key.is_none()
                || conjunct.risk() < Risk::Partial && self.is_per_block(columns)
        });
        Ok((self.conditions(of_blocks)?, self.conditions(of_rows)?))
    }

    fn conditions(&self, mut conjuncts: Vec<Expression>) -> Result<Vec<String>> {
        if conjuncts
            .iter()
            .any(|conjunct| conjunct.risk() == Risk::Partial)
        {
            conjuncts = vec![Expression::connect(Op::And, conjuncts)];
        }
        let print = |conjunct| self.print(conjunct, Binding::And);
        conjuncts.iter().map(print).collect()
    }
}
