//! Expressions over rows that may have cells.
//!
//! Rows without a cell among the inputs go through Arrow as they are. For the others each operator is
//! applied to every combination of its operands' pieces, again in one call of Arrow where those are
//! values. A failure is a piece too, so it is an error only if some run gets to it.

use std::ops::Range;

use arrow::array::{ArrayRef, new_null_array};
use arrow::datatypes::DataType;
use eitherway_kernel::{Bits, Column, number_rows};
use eitherway_solve::Node;
use eitherway_sources::{cell_text, printable};
use eitherway_sql::plan::slots_of;
use eitherway_sql::{Expression, Op, Operator, Scalar, display};

use super::Executor;
use super::cell::{Datum, MOST_VALUES, Piece, Pieces, column};
use super::rows::{Rows, Values};
use super::value::Value;
use crate::expression::{evaluate, true_rows};
use crate::words::{clipped, equation};
use crate::{Error, ErrorKind};

/// The most combinations of pieces for one row.
const MOST_COMBINATIONS: usize = 1 << 18;

/// The most values by which an error names a row.
const MOST_NAMED: usize = 6;

/// Lists of one entry for each operand, each with the runs that have them all.
type Combinations<T> = Vec<(Node, Vec<T>)>;

impl Executor<'_> {
    pub(super) fn text(&self, value: &Expression) -> String {
        display::display(value, &|slot| self.tree.names[slot].clone())
    }

    /// The values of a row that are the same in every run, for people.
    pub(super) fn describe(&self, rows: &Rows, row: usize) -> String {
        let known = rows
            .columns
            .iter()
            .filter(|(_, values)| values.cell(row) == 0);
        let cells = known.take(MOST_NAMED).filter_map(|(&slot, values)| {
            let text = cell_text(&values.plain.take(&[row as u32]).ok()?.concat().ok()?, 0);
            Some(equation(
                self.tree.names.get(slot)?,
                text.as_deref().map(|text| clipped(text, 60)).as_deref(),
            ))
        });
        printable(&Vec::from_iter(cells).join(", ")).into_owned()
    }

    /// An error whose first line names the row.
    pub(super) fn in_row(&self, kind: ErrorKind, message: &str, rows: &Rows, row: usize) -> Error {
        let (first, rest) = message.split_at(message.find('\n').unwrap_or(message.len()));
        match self.describe(rows, row) {
            nothing if nothing.is_empty() => Error::new(kind, message),
            values => Error::new(kind, format!("{first}, in the row with {values}{rest}")),
        }
    }

    /// The value of an expression in each row. It is an error if that fails in some run.
    pub(super) fn evaluate(&mut self, value: &Expression, rows: &Rows) -> Result<Values, Error> {
        let values = self.lenient(value, rows, Some(rows))?;
        for row in values.open_rows().into_iter().map(|row| row as usize) {
            for (node, piece) in &self.cell(values.cell(row)).pieces {
                if let Piece::Fails(failure) = piece {
                    let reached = self.circuit.and(*node, rows.conditions[row]);
                    if self.circuit.is_possible(reached)? {
                        return Err(self.in_row(failure.0, &failure.1, rows, row));
                    }
                }
            }
        }
        Ok(values)
    }

    /// For each row, that a condition is true, and not false or NULL.
    pub(super) fn truth(
        &mut self,
        condition: &Expression,
        rows: &Rows,
    ) -> Result<Vec<Node>, Error> {
        let values = self.evaluate(condition, rows)?;
        let (mut nodes, truths) = (vec![Node::NEVER; rows.len()], true_rows(&values.plain));
        truths
            .members()
            .into_iter()
            .for_each(|row| nodes[row as usize] = Node::ALWAYS);
        for row in values.open_rows().into_iter().map(|row| row as usize) {
            nodes[row] = self.that_is(&self.cell(values.cell(row)).pieces, &Value::truth(true));
        }
        Ok(nodes)
    }

    /// The rows that pass all conditions. Those that can fail come last, so that the others guard them.
    pub(super) fn filter(
        &mut self,
        mut rows: Rows,
        conditions: &[&Expression],
    ) -> Result<Rows, Error> {
        for condition in in_safe_order(conditions) {
            let tests = self.truth(condition, &rows)?;
            rows = rows.filter(tests, &mut self.circuit)?;
        }
        Ok(rows)
    }

    /// That one of these pieces has this value. No formula can have it.
    pub(super) fn that_is(&mut self, pieces: &[(Node, Piece)], value: &Value) -> Node {
        let equal = pieces
            .iter()
            .filter(|(_, piece)| matches!(piece, Piece::Value(own) if own == value));
        self.circuit.any(equal.map(|(node, _)| *node))
    }

    pub(super) fn scalar(
        &mut self,
        value: &Expression,
        name: &dyn Fn(usize) -> String,
    ) -> Result<Scalar, Error> {
        if !self.scalars.contains_key(value) {
            self.scalars
                .insert(value.clone(), Scalar::new(value.clone(), name)?);
        }
        Ok(self.scalars[value].clone())
    }

    /// As [`Self::evaluate`], with failures as pieces. `whole` is set if nothing can guard them.
    fn lenient(
        &mut self,
        value: &Expression,
        rows: &Rows,
        whole: Option<&Rows>,
    ) -> Result<Values, Error> {
        if let Some(slot) = value.as_input() {
            return Ok(rows.columns[&slot].clone());
        }
        let slots = slots_of([value]);
        if !rows.is_open(&slots) {
            let (names, inputs) = (
                &self.tree.names,
                slots.iter().map(|slot| rows.columns[slot].plain.clone()),
            );
            let scalar = self.scalar(value, &|slot| names[slot].clone())?;
            return self.compute(&scalar, inputs.collect(), rows.len(), whole);
        }
        let (rows, mut open) = (rows.clone().only(&slots), Bits::none(rows.len()));
        rows.columns
            .values()
            .flat_map(Values::open_rows)
            .for_each(|row| open.insert(row as usize));
        let (closed, open) = (open.complement().members(), open.members());
        let opened = self.over_cells(value, &rows.take(&open)?)?;
        if closed.is_empty() {
            return Ok(opened);
        }
        let mut sources = vec![0; rows.len()];
        closed
            .iter()
            .chain(&open)
            .zip(0..)
            .for_each(|(&row, source)| sources[row as usize] = source);
        Values::concat(&[self.lenient(value, &rows.take(&closed)?, None)?, opened]).take(&sources)
    }

    /// A scalar over plain columns. The rows in which it fails are found by halving.
    fn compute(
        &mut self,
        scalar: &Scalar,
        inputs: Vec<Column>,
        len: usize,
        whole: Option<&Rows>,
    ) -> Result<Values, Error> {
        self.call.control.reserve(16 * len as u64)?;
        let input =
            |slot| Ok(inputs[scalar.inputs().partition_point(|&other| other < slot)].clone());
        if let Ok(values) = evaluate(scalar, len, input) {
            return Ok(values.into());
        }
        let arrays: Vec<ArrayRef> = inputs
            .iter()
            .map(Column::concat)
            .collect::<Result<_, _>>()?;
        let (mut chunks, mut cells) = (Vec::new(), vec![0; len]);
        let mut pending = Vec::from_iter((len > 0).then_some(0..len));
        while let Some(Range { start, end }) = pending.pop() {
            self.call.control.check()?;
            let slices: Vec<_> = arrays
                .iter()
                .map(|array| array.slice(start, end - start))
                .collect();
            match (scalar.evaluate(&slices, end - start), whole) {
                (Ok(values), _) => chunks.push(values),
                (Err(_), _) if end - start > 1 => {
                    pending.extend([start.midpoint(end)..end, start..start.midpoint(end)])
                }
                (Err(error), Some(rows)) if rows.conditions[start] == Node::ALWAYS => {
                    return Err(self.in_row(ErrorKind::Query, &error.to_string(), rows, start));
                }
                (Err(error), _) => {
                    let failure = vec![(Node::ALWAYS, Piece::fails(ErrorKind::Query, error))];
                    if let Datum::Open(cell) = self.datum(failure, Node::ALWAYS) {
                        cells[start] = cell.id;
                    }
                    chunks.push(new_null_array(scalar.data_type(), 1));
                }
            }
        }
        Ok(Values::new(Column::new(scalar.data_type(), chunks), cells))
    }

    /// One operator, over rows that all have a cell among its inputs. Equal rows are done once.
    fn over_cells(&mut self, value: &Expression, rows: &Rows) -> Result<Values, Error> {
        if let (Op::Function(function), [own, other]) = (value.op(), value.args())
            && function.name() == "nullif"
        {
            let equal = Expression::new(
                Op::Binary(Operator::Eq),
                vec![own.clone(), other.clone()],
                DataType::Boolean,
            );
            let null =
                Expression::literal(eitherway_sql::ScalarValue::Null).coerce(own.data_type());
            return self.over_cells(
                &Expression::new(
                    Op::Case,
                    vec![equal, null, own.clone()],
                    own.data_type().clone(),
                ),
                rows,
            );
        }
        let identity: Vec<Column> = rows.columns.values().flat_map(Values::identity).collect();
        let ids = number_rows(&identity, rows.len())?.gapless();
        let rows = rows.take(&ids.rows_by_id())?;
        let mut operands = Vec::new();
        for arg in value.args() {
            operands.push(match arg.as_literal() {
                Some(literal) => vec![Datum::Plain(Value::of(literal)?)],
                None => {
                    let values = self.lenient(arg, &rows, None)?;
                    self.data(&values)?
                }
            });
        }
        let of_row = |row: usize| {
            operands
                .iter()
                .map(move |data: &Vec<Datum>| &data[row.min(data.len() - 1)])
        };
        let (mut results, mut batch) = (Vec::new(), Batch::default());
        for row in 0..rows.len() {
            self.call.control.reserve(256)?;
            let data: Vec<&Datum> = of_row(row).collect();
            results.push(match self.chosen(value.op(), &data) {
                Some(pieces) => pieces,
                None => self.applied(value, &data, (row, &mut batch))?,
            });
        }
        let values = self.on_values(value, &batch.operands)?;
        for ((row, guard), datum) in batch.places.into_iter().zip(self.data(&values)?) {
            results[row].extend(
                datum
                    .pieces()
                    .iter()
                    .map(|(_, piece)| (guard, piece.clone())),
            );
        }
        let data: Vec<Datum> = results
            .into_iter()
            .map(|pieces| self.datum(pieces, Node::ALWAYS))
            .collect();
        column(&data, value.data_type())?.take(&ids)
    }

    /// An expression's own operator, applied to each list of operands.
    pub(super) fn on_values(
        &mut self,
        value: &Expression,
        operands: &[Vec<Value>],
    ) -> Result<Values, Error> {
        if operands.is_empty() {
            return Ok(Column::new(value.data_type(), Vec::new()).into());
        }
        let (mut args, mut inputs) = (value.args().to_vec(), Vec::new());
        for (position, arg) in args
            .iter_mut()
            .enumerate()
            .filter(|(_, arg)| arg.as_literal().is_none())
        {
            inputs.push(
                Value::array(
                    operands.iter().map(|values| &values[position]),
                    arg.data_type(),
                )?
                .into(),
            );
            *arg = Expression::input(position, arg.data_type().clone());
        }
        let names: Vec<String> = value.args().iter().map(|arg| self.text(arg)).collect();
        let scalar = Scalar::new(value.with_args(args), &|position| names[position].clone())?;
        self.compute(&scalar, inputs, operands.len(), None)
    }

    /// The pieces of a result, but for those that are left to `batch`.
    fn applied(
        &mut self,
        value: &Expression,
        data: &[&Datum],
        (row, batch): (usize, &mut Batch),
    ) -> Result<Pieces, Error> {
        if let Some(truth) = self.settled_by_bounds(value.op(), data)? {
            return Ok(vec![(Node::ALWAYS, Piece::Value(Value::truth(truth)))]);
        }
        let too_hard = |own: &Self| {
            let message = format!(
                "the conflicts are too entangled to compute `{}`",
                own.text(value)
            );
            Piece::fails(ErrorKind::Budget, message)
        };
        let pieces: Vec<_> = data.iter().map(|datum| datum.pieces()).collect();
        let Some(combinations) = self.combinations(&pieces, MOST_COMBINATIONS) else {
            return Ok(vec![(Node::ALWAYS, too_hard(self))]);
        };
        let mut results = Pieces::new();
        for (guard, pieces) in combinations {
            if let Some(failure) = pieces.iter().find(|piece| matches!(piece, Piece::Fails(_))) {
                results.push((guard, failure.clone()));
                continue;
            }
            let plain = pieces.iter().map(|piece| {
                if let Piece::Value(v) = piece {
                    Some(v.clone())
                } else {
                    None
                }
            });
            if let Some(values) = plain.collect() {
                batch.push(row, guard, values);
            } else if let Some(own) = self.on_formulas(value, &pieces)? {
                results.extend(
                    own.into_iter()
                        .map(|(node, piece)| (self.circuit.and(guard, node), piece)),
                );
            } else if let Some(listed) = self.all_values(&pieces)? {
                listed.into_iter().for_each(|(node, values)| {
                    batch.push(row, self.circuit.and(guard, node), values)
                });
            } else {
                let piece = self.on_bounds(value, &pieces)?;
                results.push((guard, piece.unwrap_or_else(|| too_hard(self))));
            }
        }
        Ok(results)
    }

    /// Each way in which these pieces can have values, unless there are too many.
    pub(super) fn all_values(
        &mut self,
        pieces: &[Piece],
    ) -> Result<Option<Combinations<Value>>, Error> {
        let mut each = Vec::new();
        for piece in pieces {
            let Some(values) = self.piece_values(piece, MOST_VALUES)? else {
                return Ok(None);
            };
            each.push(values);
        }
        Ok(self.combinations(&each, 16 * MOST_VALUES))
    }

    /// One entry of each list, in all ways that may hold together, unless there are more than `most`.
    pub(super) fn combinations<T: Clone>(
        &mut self,
        lists: &[impl AsRef<[(Node, T)]>],
        most: usize,
    ) -> Option<Combinations<T>> {
        let mut all = vec![(Node::ALWAYS, Vec::with_capacity(lists.len()))];
        for list in lists.iter().map(AsRef::as_ref) {
            (all.len() * list.len() <= most).then_some(())?;
            for (guard, earlier) in std::mem::take(&mut all) {
                for ((node, entry), mut entries) in
                    list.iter().zip(std::iter::repeat_n(earlier, list.len()))
                {
                    let both = self.circuit.and(guard, *node);
                    if both != Node::NEVER {
                        entries.push(entry.clone());
                        all.push((both, entries));
                    }
                }
            }
        }
        Some(all)
    }
}

pub(super) fn in_safe_order<'e>(conditions: &[&'e Expression]) -> Vec<&'e Expression> {
    let mut conditions = conditions.to_vec();
    conditions.sort_by_key(|condition| condition.risk() == eitherway_sql::Risk::Partial);
    conditions
}

/// Combinations of plain values, each with its row and its condition.
#[derive(Default)]
struct Batch {
    places: Vec<(usize, Node)>,
    operands: Vec<Vec<Value>>,
}

impl Batch {
    fn push(&mut self, row: usize, guard: Node, operands: Vec<Value>) {
        self.places.push((row, guard));
        self.operands.push(operands);
    }
}
