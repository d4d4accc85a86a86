//! The partners of each row of one side among those of another.
//!
//! Equalities are matched by id. Without one, an inequality makes the partners a stretch of the sorted
//! rows. The other conditions are then tested on the pairs, a batch at a time.

use eitherway_kernel::{Band, Column, Groups, Ids, number};
use eitherway_solve::Node;
use eitherway_sql::plan::slots_of;
use eitherway_sql::{Expression, Op, Operator};

use super::Executor;
use super::evaluate::in_safe_order;
use super::rows::{Rows, any_by_id};
use crate::Error;

/// How many pairs are tested at once.
const BATCH: usize = 1 << 19;

/// Against this few rows, a cell is compared and not spread over its values.
const FEW_ROWS: usize = 16;

/// A comparison's operator and operands, with the one that `is_first` takes in front.
pub(super) fn oriented(
    condition: &Expression,
    is_first: impl Fn(&Expression) -> bool,
    is_second: impl Fn(&Expression) -> bool,
) -> Option<(Operator, [&Expression; 2])> {
    match (condition.op(), condition.args()) {
        (Op::Binary(op), [a, b]) if is_first(a) && is_second(b) => Some((*op, [a, b])),
        (Op::Binary(op), [a, b]) if is_first(b) && is_second(a) => Some((op.swap()?, [b, a])),
        _ => None,
    }
}

pub(super) fn is_equality(op: Operator) -> bool {
    matches!(op, Operator::Eq | Operator::IsNotDistinctFrom)
}

/// Whether a value reads some columns of these rows and no others.
pub(super) fn is_over(value: &Expression, rows: &Rows) -> bool {
    let slots = slots_of([value]);
    !slots.is_empty() && rows.has(&slots)
}

/// Two sides, ready to be paired. A row whose key has several values has become several.
pub(super) struct Pairing<'e> {
    pub sides: [Rows; 2],
    /// Equal for rows that agree on the equalities. A NULL that matches nothing has its side's own.
    ids: [Ids; 2],
    band: Option<Band>,
    rest: Vec<&'e Expression>,
}

/// Pairs of rows, ascending by the left, each with the condition that they are partners if both are there.
#[derive(Default)]
pub(super) struct Pairs {
    pub rows: [Vec<u32>; 2],
    pub nodes: Vec<Node>,
}

impl Executor<'_> {
    pub(super) fn pairing<'e>(
        &mut self,
        [left, right]: [Rows; 2],
        conditions: &[&'e Expression],
    ) -> Result<Pairing<'e>, Error> {
        let split = |c: &'e Expression| oriented(c, |a| is_over(a, &left), |b| is_over(b, &right));
        let is_plain = |[a, b]: [&Expression; 2]| {
            !left.is_open(&slots_of([a])) && !right.is_open(&slots_of([b]))
        };
        let equalities = conditions
            .iter()
            .filter_map(|c| split(c))
            .filter(|(op, _)| is_equality(*op));
        let spreads = left.len().min(right.len()) > FEW_ROWS
            && !equalities.clone().any(|(_, own)| is_plain(own));
        let (mut keys, mut rest) = (Vec::new(), Vec::new());
        for &condition in conditions {
            match split(condition) {
                Some((op, own)) if is_equality(op) && (spreads || is_plain(own)) => {
                    keys.push((op, own))
                }
                _ => rest.push(condition),
            }
        }
        let bounds = rest
            .iter()
            .filter_map(|c| split(c))
            .filter(|(_, own)| keys.is_empty() && is_plain(*own));
        let bounds: Vec<_> = bounds
            .filter(|(_, own)| own.iter().all(|v| v.risk() < eitherway_sql::Risk::Partial))
            .collect();
        let band = self.band([&left, &right], &bounds)?;

        self.call
            .control
            .reserve(24 * (left.len() + right.len()) as u64)?;
        let (left, a) = self.keys(left, keys.iter().map(|(_, own)| own[0]))?;
        let (right, b) = self.keys(right, keys.iter().map(|(_, own)| own[1]))?;
        if keys.is_empty() {
            return Ok(Pairing {
                ids: [Ids::same(left.len()), Ids::same(right.len())],
                sides: [left, right],
                band,
                rest,
            });
        }
        let numbered = number(&[&a, &b])?;
        let ids = [(0, &a), (1, &b)].map(|(side, columns)| {
            let (mut ids, domain) = (numbered[side].to_vec(), numbered[side].domain());
            let strict = columns
                .iter()
                .zip(&keys)
                .filter(|(_, (op, _))| *op == Operator::Eq);
            let nulls = strict
                .filter_map(|(column, _)| column.valid())
                .flat_map(|valid| valid.complement().members());
            nulls.for_each(|row| ids[row as usize] = (domain + side) as u32);
            Ids::new(ids, domain + 2)
        });
        Ok(Pairing {
            sides: [left, right],
            ids,
            band,
            rest,
        })
    }

    /// A band on a value of the right side, one with two bounds if there is any.
    fn band(
        &mut self,
        [left, right]: [&Rows; 2],
        bounds: &[(Operator, [&Expression; 2])],
    ) -> Result<Option<Band>, Error> {
        let ends = |value: &Expression| {
            [
                [Operator::Lt, Operator::LtEq],
                [Operator::Gt, Operator::GtEq],
            ]
            .map(|ops| {
                bounds
                    .iter()
                    .find(|(op, own)| ops.contains(op) && own[1] == value)
                    .map(|(_, own)| own[0])
            })
        };
        let count = |value: &&Expression| ends(value).iter().flatten().count();
        let Some(value) = bounds
            .iter()
            .map(|(_, own)| own[1])
            .filter(|value| count(value) > 0)
            .max_by_key(count)
        else {
            return Ok(None);
        };
        let mut array = |value: &Expression, rows: &Rows| {
            Ok::<_, Error>(Column::concat(&self.evaluate(value, rows)?.plain)?)
        };
        let [low, high] = ends(value).map(|end| end.map(|end| array(end, left)).transpose());
        Ok(Some(Band::new(
            &array(value, right)?,
            low?.as_ref(),
            high?.as_ref(),
        )?))
    }

    /// Hands all pairs to `each`, in batches. Those of one left row are in one batch.
    pub(super) fn pair(
        &mut self,
        pairing: &Pairing,
        mut each: impl FnMut(&mut Self, Pairs) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (index, mut pairs) = (Groups::by_id(&pairing.ids[1]), Pairs::default());
        let reads = slots_of(pairing.rest.iter().copied());
        let sides = pairing.sides.clone().map(|side| side.only(&reads));
        for (row, &id) in pairing.ids[0].iter().enumerate() {
            let partners = pairing
                .band
                .as_ref()
                .map_or_else(|| index.get(id as usize), |band| band.partners(row));
            pairs.rows[0].resize(pairs.rows[0].len() + partners.len(), row as u32);
            pairs.rows[1].extend_from_slice(partners);
            if pairs.rows[0].len() < BATCH && row + 1 < pairing.ids[0].len() {
                continue;
            }
            self.call.control.reserve(64 * pairs.rows[0].len() as u64)?;
            pairs.nodes = vec![Node::ALWAYS; pairs.rows[0].len()];
            for condition in in_safe_order(&pairing.rest) {
                let own = slots_of([condition]);
                let rows = self.paired(&sides.clone().map(|side| side.only(&own)), &pairs)?;
                let tests = self.truth(condition, &rows)?;
                let mut kept = Pairs::default();
                for (at, test) in tests
                    .into_iter()
                    .enumerate()
                    .filter(|&(at, test)| test != Node::NEVER && rows.conditions[at] != Node::NEVER)
                {
                    kept.rows
                        .iter_mut()
                        .zip(&pairs.rows)
                        .for_each(|(kept, rows)| kept.push(rows[at]));
                    kept.nodes.push(self.circuit.and(pairs.nodes[at], test));
                }
                pairs = kept;
            }
            each(self, std::mem::take(&mut pairs))?;
        }
        Ok(())
    }

    /// The pairs as rows, with the columns of both sides.
    pub(super) fn paired(
        &mut self,
        [left, right]: &[Rows; 2],
        pairs: &Pairs,
    ) -> Result<Rows, Error> {
        let width = left.columns.len() + right.columns.len();
        self.call
            .control
            .reserve(((16 * width + 4) * pairs.nodes.len()) as u64)?;
        let (a, b) = (&left.conditions[..], &right.conditions[..]);
        let conditions = pairs
            .nodes
            .iter()
            .zip(pairs.rows[0].iter().zip(&pairs.rows[1]))
            .map(|(&node, (&l, &r))| {
                let both = self.circuit.and(a[l as usize], b[r as usize]);
                self.circuit.and(both, node)
            });
        let mut rows = left.take_if(&pairs.rows[0], conditions.collect())?;
        rows.columns
            .extend(right.take_if(&pairs.rows[1], Vec::new())?.columns);
        Ok(rows)
    }

    /// For each row of one side, that it has a partner. `pairs` are all there are, if they are known.
    pub(super) fn matched(
        &mut self,
        pairing: &Pairing,
        side: usize,
        pairs: Option<&Pairs>,
    ) -> Result<Vec<Node>, Error> {
        let (own, other) = (&pairing.ids[side], &pairing.sides[1 - side].conditions);
        if pairing.rest.is_empty() {
            let by_id = any_by_id(&pairing.ids[1 - side], other, &mut self.circuit);
            return Ok(eitherway_kernel::gather(&by_id, own));
        }
        let mut matched = vec![Node::NEVER; own.len()];
        let mut note = |own: &mut Self, pairs: &Pairs| {
            let partners = pairs.nodes.iter().zip(&pairs.rows[1 - side]);
            let nodes: Vec<Node> = partners
                .map(|(&node, &row)| own.circuit.and(node, other[row as usize]))
                .collect();
            let ids = Ids::new(pairs.rows[side].clone(), matched.len());
            let found = any_by_id(&ids.gapless(), &nodes, &mut own.circuit);
            ids.present()
                .members()
                .into_iter()
                .zip(found)
                .for_each(|(row, node)| matched[row as usize] = node);
        };
        match pairs {
            Some(pairs) => note(self, pairs),
            None => self.pair(pairing, |own, pairs| {
                note(own, &pairs);
                Ok(())
            })?,
        }
        Ok(matched)
    }

    pub(super) fn all_pairs(&mut self, pairing: &Pairing) -> Result<Pairs, Error> {
        let mut all = Pairs::default();
        self.pair(pairing, |_, pairs| {
            all.rows
                .iter_mut()
                .zip(pairs.rows)
                .for_each(|(all, own)| all.extend(own));
            all.nodes.extend(pairs.nodes);
            Ok(eitherway_kernel::check_rows(all.nodes.len() as u64).map(drop)?)
        })?;
        Ok(all)
    }
}
