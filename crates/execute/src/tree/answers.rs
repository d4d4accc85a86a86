//! From the rows of the root to answers: which are certain, how likely, and the ranges of their measures.

use eitherway_kernel::{Column, Groups, gather, number_rows};
use eitherway_solve::{BlockId, Node, Verdict};
use eitherway_sql::plan::{Measure, slots_of};
use eitherway_sql::{BoundQuery, Selected};
use num_bigint::BigUint;

use super::cell::{Datum, Piece, Pieces};
use super::rows::{Rows, Values, any_by_id};
use super::value::Value;
use super::{Executor, Hints};
use crate::found::reserve_counts;
use crate::ranges::Ranges;
use crate::words::counted;
use crate::{Error, Found, Mode};

/// The answers that some run may give, before anything is decided.
pub(crate) struct Candidates {
    /// One for each of the query's columns.
    pub columns: Vec<Column>,
    /// For each answer, that a run gives it.
    pub nodes: Vec<Node>,
    /// The rows of the root that stand for each answer.
    pub groups: Groups,
    pub rows: Rows,
    /// Each measure, in those rows.
    pub measures: Vec<Values>,
}

impl Executor<'_> {
    /// Runs the tree. With `only_certain`, rows that plainly are not may be left out.
    pub(crate) fn candidates(&mut self, only_certain: bool) -> Result<Candidates, Error> {
        let tree = self.tree;
        let wanted = slots_of(
            tree.columns
                .iter()
                .chain(tree.measures.iter().map(|measure| &measure.value)),
        );
        self.call.progress("computing");
        let mut rows = self.run(&tree.root, &wanted, &Hints::new())?;
        if only_certain {
            rows = self.without_varying(rows)?;
        }
        let (rows, keys) = self.keys(rows, &tree.columns)?;
        let ids = number_rows(&keys, rows.len())?.gapless();
        let (models, measures) = (
            ids.rows_by_id(),
            tree.measures.iter().map(|m| self.evaluate(&m.value, &rows)),
        );
        Ok(Candidates {
            measures: measures.collect::<Result<_, _>>()?,
            columns: keys
                .iter()
                .map(|key| key.take(&models))
                .collect::<Result<_, _>>()?,
            nodes: any_by_id(&ids, &rows.conditions, &mut self.circuit),
            groups: Groups::by_id(&ids),
            rows,
        })
    }

    /// Drops each row that has a sum which varies, if no other row could stand in for it. Its values,
    /// which may be too many, then need no listing.
    fn without_varying(&mut self, rows: Rows) -> Result<Rows, Error> {
        let (open, plain): (Vec<_>, Vec<_>) = self
            .tree
            .columns
            .iter()
            .partition(|value| rows.is_open(&slots_of([*value])));
        if open.is_empty() {
            return Ok(rows);
        }
        let (rows, keys) = self.keys(rows, plain)?;
        let (ids, mut kept) = (
            number_rows(&keys, rows.len())?,
            vec![Node::ALWAYS; rows.len()],
        );
        let groups = Groups::by_id(&ids);
        for value in open {
            let values = self.evaluate(value, &rows)?;
            for row in values.open_rows().into_iter().map(|row| row as usize) {
                let cell = self.cell(values.cell(row));
                if groups.span(ids[row] as usize).len() == 1
                    && cell
                        .pieces
                        .iter()
                        .any(|(_, p)| !matches!(p, Piece::Value(_)))
                {
                    let mut pieces = Pieces::new();
                    self.pass(
                        &Datum::Open(cell),
                        rows.conditions[row],
                        |_| true,
                        &mut pieces,
                    );
                    if let (Some(low), Some(high)) =
                        (self.end(&pieces, false)?, self.end(&pieces, true)?)
                        && (low.exact && high.exact && low.value != high.value
                            || self.is_seen_to_vary(&pieces))
                    {
                        kept[row] = Node::NEVER;
                    }
                }
            }
        }
        rows.filter(kept, &mut self.circuit)
    }

    /// Whether two runs are found in which a sum differs.
    fn is_seen_to_vary(&mut self, pieces: &Pieces) -> bool {
        pieces.iter().any(|(given, piece)| {
            let (Piece::Formula(formula), Ok(Some(run))) =
                (piece, self.circuit.try_to_find(*given))
            else {
                return false;
            };
            let gap = formula
                .fraction
                .minus(&formula.fraction.at(&run, &mut self.circuit));
            gap.filter(|_| formula.then.is_none()).is_some_and(|gap| {
                let sides = gap
                    .signs(&mut self.circuit)
                    .map(|side| self.circuit.and(side, *given));
                self.circuit.possible(&sides).contains(&Some(true))
            })
        })
    }

    /// The values that one measure of one answer has, each with the runs that give it.
    pub(crate) fn pieces_of(
        &mut self,
        all: &Candidates,
        measure: usize,
        answers: &[u32],
    ) -> Result<Vec<Pieces>, Error> {
        let rows: Vec<u32> = answers
            .iter()
            .flat_map(|&answer| all.groups.get(answer as usize))
            .copied()
            .collect();
        let mut data = self
            .data(&all.measures[measure].take(&rows)?)?
            .into_iter()
            .zip(rows);
        let Measure { value, zero } = &self.tree.measures[measure];
        let pieces = |&answer: &u32| {
            let mut pieces = Pieces::new();
            for (datum, row) in data.by_ref().take(all.groups.span(answer as usize).len()) {
                self.pass(
                    &datum,
                    all.rows.conditions[row as usize],
                    |piece| !matches!(piece, Piece::Fails(_)),
                    &mut pieces,
                );
            }
            if *zero {
                pieces.push((!all.nodes[answer as usize], Piece::Value(Value::Null)));
                let nulls = pieces.iter_mut().filter(|(_, piece)| piece.is_null());
                nulls.for_each(|(_, piece)| *piece = Piece::Value(Value::zero(value.data_type())));
            }
            pieces.retain(|(node, _)| *node != Node::NEVER);
            pieces
        };
        Ok(answers.iter().map(pieces).collect())
    }

    /// Whether two runs that differ only in this block can differ in one of these nodes. `None` if
    /// that could not be decided.
    pub(crate) fn can_change(&mut self, nodes: &[Node], block: BlockId) -> Option<bool> {
        let facts = self.circuit.blocks().facts(block);
        let each: Vec<Vec<Node>> = facts
            .map(|fact| self.circuit.given(nodes, &[fact]))
            .collect();
        let pairs = each[1..].iter().flat_map(|other| each[0].iter().zip(other));
        let differences: Vec<Node> = pairs.map(|(&a, &b)| self.circuit.differ(a, b)).collect();
        let known = self.circuit.possible(&differences);
        if known.contains(&Some(true)) {
            Some(true)
        } else {
            (!known.contains(&None)).then_some(false)
        }
    }

    /// Computes what the call asks for. `total` is the number of repairs, if they are counted.
    pub(crate) fn found(
        &mut self,
        query: &BoundQuery,
        total: Option<BigUint>,
    ) -> Result<Found, Error> {
        let mode = self.call.options.mode;
        let mut all = self.candidates(mode == Mode::Certain && !query.is_cut())?;
        self.call.progress("deciding");
        let lost = self
            .circuit
            .possible(&Vec::from_iter(all.nodes.iter().map(|&node| !node)));
        let given = match mode {
            Mode::Certain if !query.is_cut() => vec![Some(true); lost.len()],
            _ => self.circuit.possible(&all.nodes),
        };
        let verdict = |(answer, known): (u32, _)| match known {
            (Some(false), _) => Some((answer, Verdict::Certain)),
            (_, Some(false)) => None,
            (Some(true), known) if known.is_some() || mode == Mode::Certain => {
                Some((answer, Verdict::NotCertain))
            }
            _ => Some((answer, Verdict::Undecided)),
        };
        let (answers, verdicts): (Vec<u32>, _) = (0..)
            .zip(lost.into_iter().zip(given))
            .filter_map(verdict)
            .unzip();
        let columns = all
            .columns
            .iter()
            .map(|column| column.take(&answers)?.concat());
        let mut found = Found {
            columns: columns.collect::<Result<_, _>>()?,
            verdicts,
            ..Found::default()
        };
        if !found.is_decided() {
            return Ok(found);
        }

        for (&answer, _) in answers
            .iter()
            .zip(&found.verdicts)
            .filter(|(_, v)| **v == Verdict::Certain)
        {
            all.nodes[answer as usize] = Node::ALWAYS;
        }
        let nodes = gather(&all.nodes, &answers);
        if let Some(total) = total {
            reserve_counts(&total, answers.len(), self.call)?;
            let nodes = self.without_ties(&all, &answers, nodes)?;
            found.counts = Some((self.circuit.counts(&nodes, &total)?, total));
        } else if mode == Mode::Probability {
            self.call.progress("weighing");
            found.estimates = Some(
                self.circuit
                    .probabilities(&nodes, self.call.sampling().as_ref())?,
            );
        }
        found.distinct = self.tree.distinct && !all.measures.is_empty();
        if !all.measures.is_empty() {
            self.call.progress("bounding");
            self.ranges(query, &all, &answers, &mut found)?;
        }
        Ok(found)
    }

    /// The nodes of these answers without the blocks of ties. It is an error if one of those matters.
    fn without_ties(
        &mut self,
        all: &Candidates,
        answers: &[u32],
        nodes: Vec<Node>,
    ) -> Result<Vec<Node>, Error> {
        let Some(first) = self.ties.first().map(|tie| tie.blocks.start) else {
            return Ok(nodes);
        };
        let mut watched = nodes.clone();
        for measure in 0..all.measures.len() {
            for pieces in self.pieces_of(all, measure, answers)? {
                let values = pieces.iter().filter_map(|(n, p)| {
                    if let Piece::Value(v) = p {
                        Some((*n, v.clone()))
                    } else {
                        None
                    }
                });
                watched.extend(
                    self.merged(values.collect())
                        .into_iter()
                        .map(|(node, _)| node),
                );
                let others = pieces
                    .iter()
                    .filter(|(_, piece)| !matches!(piece, Piece::Value(_)));
                watched.extend(
                    others.flat_map(|(node, piece)| [vec![*node], self.nodes_of(piece)].concat()),
                );
            }
        }
        let mut tied = Vec::new();
        for node in watched {
            for block in self
                .circuit
                .blocks_of(&[node])
                .into_iter()
                .filter(|block| block.0 as usize >= first)
            {
                if self.can_change(&[node], block) != Some(false) {
                    let tie = &self.ties[self.tie_of(block)];
                    return Err(Error::usage(format!(
                        "--count counts repairs, and this result also depends on a tie in {}\n  \
                         Use --probability, or add a key to its ORDER BY that tells the rows apart.",
                        tie.construct
                    )));
                }
                tied.extend(self.circuit.blocks().facts(block).next());
            }
        }
        Ok(self.circuit.given(&nodes, &tied))
    }

    fn ranges(
        &mut self,
        query: &BoundQuery,
        all: &Candidates,
        answers: &[u32],
        found: &mut Found,
    ) -> Result<(), Error> {
        let mut ranges = Ranges {
            bounds: Vec::new(),
            exact: vec![true; answers.len()],
        };
        let is_shown = |at: usize| {
            self.call.options.mode != Mode::Certain || found.verdicts[at] == Verdict::Certain
        };
        let is_shown: Vec<bool> = (0..answers.len()).map(is_shown).collect();
        let firsts: Vec<u32> = answers
            .iter()
            .map(|&answer| all.groups.get(answer as usize)[0])
            .collect();
        let (mut sometimes_null, mut merged) = (0, vec![false; answers.len()]);
        for (index, (measure, values)) in self.tree.measures.iter().zip(&all.measures).enumerate() {
            let selected = query
                .outputs
                .iter()
                .any(|output| output.value == Selected::Aggregate(index));
            let (plain, data_type) = (
                Values::from(values.plain.take(&firsts)?),
                measure.value.data_type(),
            );
            let known = plain.plain.valid();
            let varies = |&at: &u32| {
                let (at, answer) = (at as usize, answers[at as usize] as usize);
                let may_be_zero = measure.zero
                    && (all.nodes[answer] != Node::ALWAYS
                        || known.as_ref().is_some_and(|k| !k.contains(at)));
                (is_shown[at] || query.is_cut())
                    && (all.groups.span(answer).len() > 1
                        || values.cell(firsts[at] as usize) > 0
                        || may_be_zero)
            };
            let (open, mut ends): (Vec<u32>, [Vec<Value>; 2]) = (
                (0..answers.len() as u32).filter(varies).collect(),
                Default::default(),
            );
            for (&at, pieces) in
                open.iter()
                    .zip(self.pieces_of(all, index, &gather(answers, &open))?)
            {
                let at = at as usize;
                if !is_shown[at] {
                    let datum = self.datum(pieces, Node::ALWAYS);
                    let own = self.bounds(&datum)?.unwrap_or([Value::Null, Value::Null]);
                    found.sometimes_null |= datum.may_be_null() && !own[0].is_null();
                    ends.iter_mut()
                        .zip(own)
                        .for_each(|(ends, own)| ends.push(own));
                    continue;
                }
                for (high, ends) in [false, true].into_iter().zip(&mut ends) {
                    let end = self.end(&pieces, high)?;
                    ranges.exact[at] &= !selected || end.as_ref().is_none_or(|end| end.exact);
                    ends.push(end.map_or(Value::Null, |end| end.value));
                }
                let null = self.that_is(&pieces, &Value::Null);
                if ends[0].last().is_some_and(|low| !low.is_null())
                    && self.circuit.may_hold(null)? != Some(false)
                {
                    found.sometimes_null = true;
                    sometimes_null += usize::from(selected);
                }
                let sure = pieces
                    .iter()
                    .filter(|(node, piece)| *node == Node::ALWAYS && !piece.is_null())
                    .count();
                merged[at] |= selected && sure > 1 && ends[0].last() != ends[1].last();
            }
            let [low, high] = ends.map(|ends| {
                let ends = Column::from(Value::array(&ends, data_type)?);
                Ok::<_, Error>(plain.with(&open, ends.into())?.plain.concat()?)
            });
            ranges.bounds.push((low?, high?));
        }
        ranges.require_exact(self.call)?;
        if sometimes_null > 0 {
            let (cells, are) = (
                counted(sometimes_null, "cell"),
                if sometimes_null == 1 { "is" } else { "are" },
            );
            found.warnings.push(format!(
                "{cells} {are} NULL in some runs only; a range covers the runs that have a value"
            ));
        }
        if let merged @ 1.. = merged.iter().filter(|&&merged| merged).count() {
            found.warnings.push(format!(
                "in {}, the range covers several rows of the query that differ only in a measure; \
                 select a column that tells them apart, or use --no-ranges",
                counted(merged, "answer")
            ));
        }
        found.ranges = Some(ranges);
        Ok(())
    }
}
