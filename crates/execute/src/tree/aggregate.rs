//! `GROUP BY`. The sure rows of each group are folded in one plain pass, and only the groups that also
//! have rows in doubt get a cell.

use std::rc::Rc;

use arrow::array::new_null_array;
use eitherway_kernel::{Column, Groups, Ids, number_rows};
use eitherway_solve::Node;
use eitherway_sql::plan::{By, Call, Grouping, Reducer, Slot, slots_of};
use eitherway_sql::{Expression, Function};

use super::Executor;
use super::cell::{Between, Datum, MOST_VALUES, Piece, column};
use super::order::Entry;
use super::reduce::{Tally, computed};
use super::rows::{Rows, Values, any_by_id};
use super::ties::Peers;
use super::value::Value;
use crate::Error;
use crate::totals::totals;

/// The column in which rows carry their group.
const GROUP: Slot = usize::MAX;

fn ids_of(rows: &Rows, groups: usize) -> Result<Ids, Error> {
    Ok(Ids::of_column(
        &rows.columns[&GROUP].plain.concat()?,
        groups,
    ))
}

impl Executor<'_> {
    pub(super) fn aggregate(
        &mut self,
        rows: Rows,
        grouping: Grouping,
        groups: &[(Slot, Expression)],
        calls: &[(Slot, Call)],
    ) -> Result<Rows, Error> {
        let (mut rows, keys) = self.keys(rows, groups.iter().map(|(_, value)| value))?;
        self.call.control.reserve(24 * rows.len() as u64)?;
        let ids = match grouping {
            Grouping::Total => Ids::same(rows.len()),
            _ => number_rows(&keys, rows.len())?.gapless(),
        };
        let mut result = Rows::new(match grouping {
            Grouping::Groups => any_by_id(&ids, &rows.conditions, &mut self.circuit),
            Grouping::Total | Grouping::Domain => vec![Node::ALWAYS; ids.domain()],
        });
        let models = if keys.is_empty() {
            Vec::new()
        } else {
            ids.rows_by_id()
        };
        for ((slot, _), key) in groups.iter().zip(keys) {
            result.columns.insert(*slot, key.take(&models)?.into());
        }
        rows.columns.insert(GROUP, ids.to_column().into());
        for (slot, call) in calls {
            let values = self.call_per_group(&rows, call, &result.conditions)?;
            result.columns.insert(*slot, values);
        }
        Ok(result)
    }

    /// One aggregate for each group, given the condition of each.
    fn call_per_group(
        &mut self,
        all: &Rows,
        call: &Call,
        groups: &[Node],
    ) -> Result<Values, Error> {
        let mut reads = slots_of(call.expressions());
        reads.insert(GROUP);
        let mut rows = if call.reducer.is_ordered() {
            all.clone()
        } else {
            all.clone().only(&reads)
        };
        rows = self.filter(rows, &Vec::from_iter(&call.filter))?;
        let (mut rows, mut values) = if call.distinct {
            let (rows, mut values) = self.keys(rows, [&call.argument])?;
            let pairs = number_rows(
                &[rows.columns[&GROUP].plain.clone(), values[0].clone()],
                rows.len(),
            )?
            .gapless();
            let (conditions, models) = (
                any_by_id(&pairs, &rows.conditions, &mut self.circuit),
                pairs.rows_by_id(),
            );
            (
                rows.take_if(&models, conditions)?,
                values.remove(0).take(&models)?.into(),
            )
        } else {
            let values = self.evaluate(&call.argument, &rows)?;
            (rows, values)
        };
        if call.reducer.is_ordered() {
            if let Some(mut known) = values.plain.valid().filter(|_| !call.reducer.keeps_nulls()) {
                values
                    .open_rows()
                    .into_iter()
                    .for_each(|row| known.insert(row as usize));
                (rows, values) = (rows.take(&known.members())?, values.take(&known.members())?);
            }
            return self.in_order(&rows, &values, call, groups);
        }
        let ids = ids_of(&rows, groups.len())?;
        let function = match call.reducer {
            Reducer::Count => Some(Function::Count),
            Reducer::Sum => Some(Function::Sum),
            Reducer::Min => Some(Function::Min),
            Reducer::Max => Some(Function::Max),
            _ => None,
        };
        let folds = function.is_some();
        let conditions: &[Node] = &rows.conditions;
        let cells = values.cells.as_deref();
        let is_sure = |row: usize| {
            folds && conditions[row] == Node::ALWAYS && cells.is_none_or(|cells| cells[row] == 0)
        };
        let folded = match function {
            Some(function) => totals((function, &call.data_type), &values.plain, &ids, is_sure)?,
            None => new_null_array(&call.data_type, groups.len()),
        };
        let folded = Values::from(Column::from(folded));

        let others = eitherway_kernel::Bits::from_fn(rows.len(), |row| !is_sure(row)).members();
        let data = self.data(&values.take(&others)?)?;
        let by_group = Groups::by_id(&ids.take(&others));
        let touched: Vec<u32> = (0..)
            .zip(by_group.spans())
            .filter(|(_, span)| !span.is_empty())
            .map(|(g, _)| g)
            .collect();
        let mut results = Vec::new();
        for (&group, sure) in touched
            .iter()
            .zip(Value::all(&folded.plain.take(&touched)?.concat()?)?)
        {
            let mut tally = Tally::new(call, sure);
            for &at in by_group.get(group as usize) {
                self.feed(
                    &mut tally,
                    conditions[others[at as usize] as usize],
                    &data[at as usize],
                )?;
            }
            results.push(self.result(&mut tally, groups[group as usize])?);
        }
        folded.with(&touched, column(&results, &call.data_type)?)
    }

    /// An aggregate that minds the order of its rows, among which ties are choices.
    fn in_order(
        &mut self,
        rows: &Rows,
        values: &Values,
        call: &Call,
        groups: &[Node],
    ) -> Result<Values, Error> {
        let mut call = call.clone();
        if call.reducer == Reducer::Last {
            call.reducer = Reducer::Nth(1);
            for By {
                descending,
                nulls_first,
                ..
            } in &mut call.order
            {
                (*descending, *nulls_first) = (!*descending, !*nulls_first);
            }
        }
        let end = if let Reducer::Nth(place) = call.reducer {
            Some(place)
        } else {
            None
        };
        let lineup = self.line_up(rows, &ids_of(rows, groups.len())?, &call.order, end, false)?;
        let (data, mut results) = (self.data(values)?, Vec::new());
        let peers = Peers::new(rows, vec![values.clone()], &call.construct);
        for (partition, &within) in groups.iter().enumerate() {
            let classes = lineup.classes(partition);
            if let Some(piece) = self.joined_in_any_order(&call.reducer, &classes, &data, &peers)? {
                results.push(self.datum(vec![(Node::ALWAYS, piece)], within));
                continue;
            }
            let mut tally = Tally::new(&call, Value::Null);
            for Entry { row, node } in self.line(&classes, Some(&peers), end)?.entries {
                self.feed(&mut tally, node, &data[row as usize])?;
            }
            results.push(self.result(&mut tally, within)?);
        }
        column(&results, &call.data_type)
    }

    /// Sure texts that have too many orders to list still have a least and a greatest one.
    fn joined_in_any_order(
        &mut self,
        reducer: &Reducer,
        classes: &[&[Entry]],
        data: &[Datum],
        peers: &Peers,
    ) -> Result<Option<Piece>, Error> {
        let orders = classes
            .iter()
            .flat_map(|class| 1..=class.len())
            .fold(1, usize::saturating_mul);
        let text = |entry: &Entry| match &data[entry.row as usize] {
            Datum::Plain(value @ Value::Text(_)) if entry.node == Node::ALWAYS => Some(value),
            _ => None,
        };
        let texts = || {
            classes
                .iter()
                .map(|class| class.iter().map(text).collect())
                .collect::<Option<Vec<Vec<_>>>>()
        };
        let Some(mut texts) = (matches!(reducer, Reducer::Concat(_)) && orders > MOST_VALUES)
            .then(texts)
            .flatten()
        else {
            return Ok(None);
        };
        let pair = |a: &Value, b: &Value| computed(reducer, vec![a, b, &Value::Text("".into())]);
        texts
            .iter_mut()
            .for_each(|class| class.sort_by(|a, b| pair(a, b).cmp(&pair(b, a))));
        let low = computed(reducer, texts.concat());
        texts.iter_mut().for_each(|class| class.reverse());
        let (high, mut nodes) = (computed(reducer, texts.concat()), Vec::new());
        if low == high {
            return Ok(Some(Piece::Value(low)));
        }
        for (class, _) in classes
            .iter()
            .zip(&texts)
            .filter(|(_, texts)| texts.first() != texts.last())
        {
            nodes.extend(self.tie(class, peers, |circuit| circuit.sample(class.len(), 1))?);
        }
        Ok(Some(Piece::Between(Rc::new(Between {
            ends: [low, high],
            tight: true,
            nodes,
        }))))
    }
}
