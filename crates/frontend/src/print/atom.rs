//! One atom's table, columns, terms and filter, as pieces of SQL.

use eitherway_logic::Var;

use super::Dialect;
use crate::error::Result;
use crate::scalar::{Expression, Op};
use crate::{BoundAtom, BoundQuery, Scalar, TableInfo};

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
        let parts = parts
            .map(|part| self.dialect.name(part))
            .collect::<Result<Vec<_>>>()?;
        Ok(format!("{} AS t", parts.join(".")))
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
        self.dialect.value(term, &|column| self.column(column))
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

    /// The filter's conjuncts that whole blocks pass or fail, which may go into the scan's `WHERE`,
    /// and then the others, whose failing rows must still be counted in their blocks.
    pub fn filters(&self) -> Result<(Vec<String>, Vec<String>)> {
        let conjuncts = self
            .atom
            .filter
            .iter()
            .flat_map(|filter| filter.expression().operands_of(&Op::And));
        let (of_blocks, of_rows): (Vec<_>, Vec<_>) = conjuncts.partition(|conjunct| {
            self.is_per_block(conjunct.inputs().into_iter().map(|(column, _)| column))
        });
        Ok((self.conditions(&of_blocks)?, self.conditions(&of_rows)?))
    }

    fn conditions(&self, conjuncts: &[Expression]) -> Result<Vec<String>> {
        let print = |conjunct| {
            self.dialect
                .condition(conjunct, &|column| self.column(column))
        };
        let mut printed = Vec::new();
        for conjunct in conjuncts {
            let condition = print(conjunct)?;
            // Engines reorder `AND`, so only `CASE` keeps `x <> 0` ahead of `1 / x > 2`.
            if conjunct.risk() == crate::scalar::Risk::Partial && !printed.is_empty() {
                printed = vec![format!(
                    "CASE WHEN {} THEN {condition} END",
                    printed.join(" AND ")
                )];
            } else {
                printed.push(condition);
            }
        }
        Ok(printed)
    }
}
