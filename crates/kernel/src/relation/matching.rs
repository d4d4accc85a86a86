//! Which rows of two relations agree on all the variables that they share.

use eitherway_logic::{Var, VarSet};

use super::Relation;
use crate::parallel::tabulate;
use crate::{Bits, Error, Ids, number};

impl Relation {
    /// The rows that agree with some row of `other`.
    pub fn matching(&self, other: &Self) -> Result<Bits, Error> {
        let (own, others) = self.keys(other)?;
        Ok(own.rows_in(&others.present()))
    }

    /// One id per row of each relation. A row and one of the other relation have the same id exactly
    /// if they agree.
    pub(super) fn keys(&self, other: &Self) -> Result<(Ids, Ids), Error> {
        let shared = &self.vars() & &other.vars();
        if shared.is_empty() {
            return Ok((Ids::same(self.len), Ids::same(other.len)));
        }
        // Arrays over the whole domain would dwarf relations that filters have made small.
        let is_dense = |var: &&Var| self.ids(**var).domain() <= 16 * (self.len + other.len);
        for &var in shared.iter().filter(is_dense) {
            if shared.len() == 1 {
                return Ok((self.ids(var).clone(), other.ids(var).clone()));
            } else if let Some(partners) = self.partners(other, var, &shared) {
                return Ok((partners, other.row_numbers()));
            } else if let Some(partners) = other.partners(self, var, &shared) {
                return Ok((self.row_numbers(), partners));
            }
        }
        let mut keys = number(&[&self.arrays(&shared), &other.arrays(&shared)])?;
        Ok((keys.remove(0), keys.remove(0)))
    }

    /// If `var` tells the rows of `other` apart, each row here has one to compare with, and nothing
    /// needs hashing. Gives the number of that row if they agree, and else `other.len`.
    fn partners(&self, other: &Self, var: Var, shared: &VarSet) -> Option<Ids> {
        if other.ids(var).present().count() < other.len {
            return None;
        }
        let (rows, own): (_, &[u32]) = (other.ids(var).rows_by_id(), self.ids(var));
        let rest = shared.iter().filter(|&&v| v != var);
        let rest: Vec<(&[u32], &[u32])> =
            rest.map(|&v| (&**self.ids(v), &**other.ids(v))).collect();
        let partner = |row: usize| {
            let found = rows[own[row] as usize];
            let agrees = |(a, b): &(&[u32], &[u32])| b.get(found as usize) == Some(&a[row]);
            match rest.iter().all(agrees) {
                true => found,
                false => other.len as u32,
            }
        };
        Some(Ids::new(tabulate(self.len, partner), other.len + 1))
    }

    /// In the domain that [`partners`](Self::partners) has.
    fn row_numbers(&self) -> Ids {
        Ids::new(tabulate(self.len, |row| row as u32), self.len + 1)
    }
}
