//! Joins and marks. A left row is settled if it is sure, and no right row in doubt has its key.
//!
//! The other left rows are joined here, with the right rows in doubt and the sure ones of their keys.

use arrow::datatypes::DataType;
use datafusion_expr::Operator::{Eq, IsNotDistinctFrom};
use eitherway_sql::plan::{Lookup, Plan, Slots, slots_of};
use eitherway_sql::{Expression, Op, Result};

use super::relation::{Relation, column, columns};
use super::{Halves, Rows, Splitter};
use crate::print::steps::Select;
use crate::statements::script::{all, named, numbered, select};

/// A join uses its inputs several times, so the text that some engines plan grows exponentially.
const LARGEST: usize = 64;

/// An equality that both sides can evaluate in all their rows.
pub(super) struct Key<'a> {
    pub sides: [&'a Expression; 2],
    /// Whether NULL equals NULL.
    pub null_safe: bool,
}

fn key<'a>(condition: &'a Expression, [left, right]: [&Relation; 2]) -> Option<Key<'a>> {
    let (Op::Binary(op @ (Eq | IsNotDistinctFrom)), [a, b]) = (condition.op(), condition.args())
    else {
        return None;
    };
    let fits = |[a, b]: &[&Expression; 2]| left.knows(a) && right.knows(b);
    let is_typed = |side: &&Expression| side.as_literal().is_none() && !side.data_type().is_null();
    let sides = [[a, b], [b, a]].into_iter().find(fits)?;
    sides.iter().all(is_typed).then_some(Key {
        sides,
        null_safe: *op != Eq,
    })
}

impl Splitter<'_> {
    /// Joins the inputs one by one, each time one that has an equality with those before it.
    pub(super) fn join_all(
        &mut self,
        inputs: &[Halves],
        conditions: &[Expression],
        wanted: &Slots,
        rows: Rows,
    ) -> Result<Option<Halves>> {
        let sizes = inputs
            .iter()
            .flat_map(|input| &input.there)
            .map(|there| there.size);
        let most = sizes
            .sum::<usize>()
            .saturating_mul(1 << inputs.len().min(16));
        if inputs.is_empty() || inputs.len() > 1 && most > 2 * LARGEST {
            return Ok(None);
        }
        let mut open = Vec::from_iter(conditions);
        let filtered = inputs
            .iter()
            .map(|input| self.filter(input, &mut open, wanted));
        let mut others = filtered.collect::<Result<Vec<_>>>()?;
        let mut joined = others.remove(0);
        while let (Some(left), false) = (&joined.there, others.is_empty()) {
            let is_linked = |right: &Relation| open.iter().any(|c| key(c, [left, right]).is_some());
            let linked = others
                .iter()
                .position(|other| other.there.as_ref().is_some_and(is_linked));
            let next = others.remove(linked.unwrap_or(0));
            let right = next.there.as_ref().expect("all inputs are there");
            let both = &left.columns | &right.columns;
            let own = open.extract_if(.., |test| slots_of([*test]).is_subset(&both));
            let own: Vec<_> = own.cloned().collect();
            let kept = &(wanted | &slots_of(open.iter().copied())) & &both;
            let sides = [(&joined.here, left), (&next.here, right)];
            joined = self.pair(Lookup::Inner, sides, &own, &kept, rows)?;
        }
        Ok(Some(joined))
    }

    pub(super) fn join(
        &mut self,
        kind: Lookup,
        sides: [&Halves; 2],
        conditions: &[Expression],
        wanted: &Slots,
        rows: Rows,
    ) -> Result<Option<Halves>> {
        let [Some(left), Some(right)] = sides.map(|side| side.there.as_ref()) else {
            return Ok(None);
        };
        let can_send = match kind {
            Lookup::Inner | Lookup::Left => true,
            // `EXISTS` with any other condition would be a nested loop.
            Lookup::Mark { .. } => conditions.iter().all(|c| key(c, [left, right]).is_some()),
            Lookup::Full => false,
        };
        let sides = [(&sides[0].here, left), (&sides[1].here, right)];
        let can_send = can_send && left.size + right.size <= LARGEST / 2;
        can_send
            .then(|| self.pair(kind, sides, conditions, wanted, rows))
            .transpose()
    }

    fn pair(
        &mut self,
        kind: Lookup,
        [(left_here, left), (right_here, right)]: [(&Plan, &Relation); 2],
        conditions: &[Expression],
        wanted: &Slots,
        rows: Rows,
    ) -> Result<Halves> {
        let keys: Vec<_> = conditions
            .iter()
            .filter_map(|c| key(c, [left, right]))
            .collect();
        let mark = match kind {
            Lookup::Mark { slot, .. } => Some(slot),
            _ => None,
        };
        let relevant = if mark.is_some() {
            "1 = 1"
        } else {
            "is__sure = 0"
        };
        let mut lefts = select(
            columns(&left.columns),
            self.beside(&left.name, (&right.name, relevant), &keys, 0)?,
        );
        lefts.columns.extend([
            "t.is__sure AS was__sure".to_owned(),
            "CASE WHEN k.all__sure = 0 THEN 0 ELSE t.is__sure END AS is__sure".to_owned(),
        ]);
        let found = "(k.all__sure IS NOT NULL)";
        lefts
            .columns
            .extend(mark.map(|slot| self.define(slot, found, &DataType::Boolean)));
        let lefts = self.add("lefts", &[lefts]);

        let unsettled = (lefts.as_str(), "was__sure > is__sure");
        let partners = self.beside(&right.name, (&lefts, "is__sure = 0"), &keys, 1)?;
        let partners = (partners.as_str(), "t.is__sure > k.all__sure");
        let sides = [
            self.with(left_here, &left.columns, unsettled, rows),
            self.with(
                right_here,
                &right.columns,
                partners,
                mark.map_or(rows, |_| Rows::Set),
            ),
        ];
        let here = match (kind, conditions.to_vec()) {
            (Lookup::Inner, conditions) => Plan::Join {
                inputs: sides.into(),
                conditions,
            },
            (kind, conditions) => Plan::Lookup {
                kind,
                sides: Box::new(sides),
                conditions,
            },
        };

        let (mut unknown, size) = (&left.unknown | &right.unknown, left.size + right.size);
        let shown = |sure: &str| {
            columns(wanted)
                .into_iter()
                .chain([format!("{sure} AS is__sure")])
        };
        if mark.is_some() {
            unknown.extend(mark);
            let halves = self.halves(
                here,
                &[select(shown("is__sure"), lefts)],
                wanted,
                (unknown, size),
            );
            return Ok(halves.unique_in(&left.unique));
        }
        let others = conditions
            .iter()
            .filter(|c| key(c, [left, right]).is_none());
        let mut tests = self.tests(
            &Vec::from_iter(others),
            &unknown,
            "l.is__sure = 0 OR r.is__sure = 0",
        )?;
        for key in &keys {
            tests.push(self.equal(key, [self.print(key.sides[0])?, self.print(key.sides[1])?]));
        }
        let outer = if kind == Lookup::Left { "LEFT " } else { "" };
        let from = format!(
            "{lefts} AS l {outer}JOIN {} AS r ON {}",
            right.name,
            all(tests)
        );
        let mut selects = vec![select(shown("l.is__sure"), from)];
        if kind == Lookup::Left {
            // A row that is not settled may lose all its partners.
            let padded = wanted.iter().map(|slot| match left.columns.contains(slot) {
                true => column(*slot),
                false => self.script.dialect.null(&self.types[slot]),
            });
            selects.push(Select {
                conditions: vec!["is__sure = 0".to_owned()],
                ..select(padded.chain(["0".to_owned()]), lefts)
            });
        }
        let size = selects.len() * size + right.size;
        let keyed = |side: usize| slots_of(keys.iter().map(|key| key.sides[side]));
        let unique = match kind {
            _ if right.is_unique_in(&keyed(1)) => &left.unique,
            Lookup::Inner if left.is_unique_in(&keyed(0)) => &right.unique,
            _ => &None,
        };
        Ok(self
            .halves(here, &selects, wanted, (unknown, size))
            .unique_in(unique))
    }

    /// A `FROM` clause with the rows `t` of a CTE, which has the given side of the keys. Beside each
    /// is `k.all__sure`: whether those rows of the other CTE that pass a test and have its key are
    /// all sure, or NULL if there are none.
    pub(super) fn beside(
        &mut self,
        own: &str,
        (other, test): (&str, &str),
        keys: &[Key],
        side: usize,
    ) -> Result<String> {
        let names = numbered("key", keys.len());
        let values = keys.iter().map(|key| self.print(key.sides[1 - side]));
        let mut keyed = select(named(&values.collect::<Result<Vec<_>>>()?, &names), other);
        keyed.columns.push("is__sure".to_owned());
        keyed.conditions.push(test.to_owned());
        let mut grouped = select(&names, self.add("keyed", &[keyed]));
        grouped
            .columns
            .push("MIN(is__sure) AS all__sure".to_owned());
        grouped.groups = names.clone();
        let grouped = self.add("keys", &[grouped]);
        let test = |(key, name): (&Key, &String)| {
            Ok(self.equal(key, [self.print(key.sides[side])?, format!("k.{name}")]))
        };
        let tests = keys
            .iter()
            .zip(&names)
            .map(test)
            .collect::<Result<Vec<_>>>()?;
        Ok(format!(
            "{own} AS t LEFT JOIN {grouped} AS k ON {}",
            all(tests)
        ))
    }

    fn equal(&self, key: &Key, values: [String; 2]) -> String {
        if !key.null_safe {
            return values.join(" = ");
        }
        let [a, b] = values.map(|value| {
            self.script
                .dialect
                .exactly(&value, key.sides[0].data_type())
        });
        self.script.same([(a, b)])
    }
}
