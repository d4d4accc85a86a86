//! The distinct rows of a relation.
//!
//! With 10 possible ids in one column and 100 in another, the row `(3, 42)` has the code 342. While
//! there are not many more codes than rows, a bitmap of them finds the distinct rows, and division
//! spells those out again. Other rows are hashed.

use eitherway_logic::VarSet;

use super::Relation;
use crate::ids::codes;
use crate::parallel::map;
use crate::{Bits, Error, Ids, number_rows};

impl Relation {
    /// Drops the other columns, and then duplicate rows.
    pub(crate) fn project(&self, vars: &VarSet) -> Result<Self, Error> {
        let narrow = self.select(vars);
        let vars = narrow.vars();
        if narrow.is_unique_on(&vars) {
            return Ok(narrow);
        }
        if vars.is_empty() {
            return Ok(Self::of_len(self.len.min(1)));
        }
        if let Some(codes) = narrow.codes()? {
            return Ok(narrow.spell(&codes.present()));
        }
        let repeats = number_rows(&narrow.arrays(&vars), self.len)?.repeats();
        Ok(narrow.filter(&repeats.complement()).unique_on(vars))
    }

    /// The distinct values of `vars`, and for each row the position of its own among them.
    pub(crate) fn group(&self, vars: &VarSet) -> Result<(Self, Ids), Error> {
        let narrow = self.select(vars);
        if narrow.is_unique_on(vars) {
            return Ok((narrow, Ids::counting(self.len)));
        }
        if let Some(codes) = narrow.codes()? {
            let present = codes.present();
            return Ok((narrow.spell(&present), codes.ranked(&present)));
        }
        let groups = number_rows(&narrow.arrays(&narrow.vars()), self.len)?.gapless();
        let distinct = narrow.take(&groups.rows_by_id());
        Ok((distinct.unique_on(narrow.vars()), groups))
    }

    /// Each row's code, unless a bitmap of all codes would be too large.
    fn codes(&self) -> Result<Option<Ids>, Error> {
        match &self.columns[..] {
            [] => Ok(Some(Ids::same(self.len))),
            [(_, only)] => Ok(Some(only.clone())),
            all => codes(&Vec::from_iter(all.iter().map(|(_, ids)| ids))),
        }
    }

    /// The rows that have these codes.
    fn spell(&self, codes: &Bits) -> Self {
        let mut rest = codes.members();
        let mut rows = Self::of_len(rest.len());
        for (index, (var, ids)) in self.columns.iter().enumerate().rev() {
            let base = ids.domain() as u32;
            let digits = if index == 0 {
                std::mem::take(&mut rest)
            } else {
                let digits = map(&rest, |code| code % base);
                rest = map(&rest, |code| code / base);
                digits
            };
            rows = rows.with(*var, Ids::new(digits, ids.domain()));
        }
        rows.unique_on(self.vars())
    }
}
