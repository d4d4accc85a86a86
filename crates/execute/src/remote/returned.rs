//! From the rows of a lineage statement to evidence for the solvers.

use arrow::datatypes::Int8Type;
use eitherway_engines::statements::{Lineage, StoredTable};
use eitherway_kernel::{Bits, Column, Groups, Ids, lineages, number_rows};
use eitherway_logic::{Query, Var, VarSet};
use eitherway_solve::{Blocks, Control, Verdict, decide_weak_cycles};

use super::facts::{Facts, numbers};
use crate::{Error, Evidence};

/// The result of a lineage statement. Each of its rows is a witness of `evidence`.
pub(super) struct Returned {
    pub evidence: Evidence,
    /// The witnesses that every repair has.
    sure: Bits,
    /// The witnesses with a block that may have no row, which cannot make an answer certain.
    frail: Bits,
    values: Vec<(Var, Column)>,
}

impl Returned {
    pub fn new(
        layout: &Lineage,
        columns: Vec<Column>,
        tables: &[StoredTable],
        control: &Control,
    ) -> Result<Self, Error> {
        let rows = columns[layout.sure].rows();
        let sure = numbers::<Int8Type>(&columns[layout.sure])?;
        let atoms = layout
            .slots
            .iter()
            .flatten()
            .map(|slot| (slot, &columns[..]));
        let facts = Facts::number(&Vec::from_iter(atoms), tables, control)?;
        let mut frail = Bits::none(rows);
        facts
            .frail
            .iter()
            .for_each(|&witness| frail.insert(witness));
        let (mut ids, domain) = (facts.ids.into_iter(), facts.blocks.fact_count() + 1);
        let ids = layout.slots.iter().map(|slot| {
            let own = slot.as_ref().and_then(|_| ids.next());
            own.unwrap_or_else(|| Ids::new(vec![0; rows], domain))
        });

        let item = [&columns[..=layout.sure], &columns[layout.item.clone()]].concat();
        let part = Evidence {
            answers: columns[..layout.sure].to_vec(),
            blocks: Blocks::default(),
            answer: Ids::counting(rows),
            facts: ids.collect(),
            contributions: columns[layout.contributions.clone()].to_vec(),
            items: (!layout.item.is_empty())
                .then(|| number_rows(&item, rows))
                .transpose()?,
        };
        let value = |&(var, column): &(Var, usize)| (var, columns[column].clone());
        Ok(Self {
            evidence: Evidence::union(vec![part], facts.blocks)?,
            sure: Bits::from_fn(rows, |row| sure[row] == 1),
            frail,
            values: layout.values.iter().map(value).collect(),
        })
    }

    /// The verdicts, if the engine has settled all that is certain.
    pub fn settled(&self) -> Vec<Verdict> {
        self.with_settled(vec![Verdict::NotCertain; self.evidence.answer.domain()])
    }

    /// The verdicts for a query with no strong cycle, in polynomial time.
    pub fn by_weak_cycles(&self, query: &Query, control: &Control) -> Result<Vec<Verdict>, Error> {
        let Evidence {
            answer,
            blocks,
            facts,
            ..
        } = &self.evidence;
        let mut open = self.sure.complement();
        open.intersect(&self.frail.complement());
        let groups = Groups::by_id(&answer.filter(&open)).through(&open.members());
        let mut values = vec![Vec::new(); query.variable_count()];
        for (var, column) in &self.values {
            let ids = number_rows(std::slice::from_ref(column), answer.len())?;
            values[var.0] = ids.take(groups.rows()).gapless().to_vec();
        }
        // The variables that did not come back occur once and identify nothing: they attack nothing.
        let known: VarSet = self.values.iter().map(|(var, _)| *var).collect();
        let (known, mut query) = (&known | &query.head, query.clone());
        for atom in &mut query.atoms {
            (atom.key, atom.vars) = (&atom.key & &known, &atom.vars & &known);
        }
        let lineages = lineages(blocks, &groups, facts);
        Ok(self.with_settled(decide_weak_cycles(&query, &lineages, &values, control)))
    }

    fn with_settled(&self, mut verdicts: Vec<Verdict>) -> Vec<Verdict> {
        for &answer in self.evidence.answer.filter(&self.sure).iter() {
            verdicts[answer as usize] = Verdict::Certain;
        }
        verdicts
    }
}
