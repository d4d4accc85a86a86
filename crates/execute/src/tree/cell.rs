//! A value that differs between runs: pieces that exclude each other, each with its condition.
//!
//! `sum(total)` over 10, and 5 if `a`, is the pieces `a: 15` and `¬a: 10`. Over thousands of doubts it
//! is one piece, a formula. Pieces cover the runs that have the cell's row, and need not cover more.

use std::cell::OnceCell;
use std::rc::Rc;

use arrow::datatypes::DataType;
use eitherway_kernel::Column;
use eitherway_solve::Node;
use eitherway_sql::Expression;

use super::Executor;
use super::fraction::Fraction;
use super::rows::{Rows, Values};
use super::value::Value;
use crate::{Error, ErrorKind};

/// The most values of one cell that are listed.
pub(super) const MOST_VALUES: usize = 4096;

/// What one row has in one column.
#[derive(Clone)]
pub(crate) enum Datum {
    Plain(Value),
    Open(Rc<Cell>),
}

pub(crate) type Pieces = Vec<(Node, Piece)>;

/// Values, ascending, each with the runs that have it.
pub(crate) type Listed = Rc<[(Node, Value)]>;

pub(crate) struct Cell {
    pub id: u32,
    pub pieces: Pieces,
    /// Safe bounds on its values other than NULL, if it has any.
    bounds: OnceCell<Option<[Value; 2]>>,
    listed: OnceCell<Listed>,
}

#[derive(Clone)]
pub(crate) enum Piece {
    Value(Value),
    Formula(Rc<Formula>),
    Between(Rc<Between>),
    /// Computing it is an error, if some run gets that far.
    Fails(Rc<(ErrorKind, String)>),
}

pub(crate) struct Formula {
    pub fraction: Fraction,
    /// The type in which the fraction is a value.
    pub data_type: DataType,
    /// A monotone function of that value, such as `round`, whose only input is 0.
    pub then: Option<Expression>,
    /// Safe bounds, and whether `then` falls between them.
    pub bounds: OnceCell<([Value; 2], bool)>,
}

/// A value of which only bounds are known. It is not NULL.
pub(crate) struct Between {
    pub ends: [Value; 2],
    /// Whether both are reached.
    pub tight: bool,
    /// All that it depends on.
    pub nodes: Vec<Node>,
}

impl Piece {
    pub fn formula(fraction: Fraction, data_type: &DataType, then: Option<Expression>) -> Self {
        match then {
            None if fraction.is_constant() => Self::Value(fraction.value(data_type)),
            _ => Self::Formula(Rc::new(Formula {
                fraction,
                data_type: data_type.clone(),
                then,
                bounds: OnceCell::new(),
            })),
        }
    }

    pub fn between(ends: [Value; 2], nodes: Vec<Node>) -> Self {
        match ends[0] == ends[1] {
            true => Self::Value(ends[0].clone()),
            false => Self::Between(Rc::new(Between {
                ends,
                tight: false,
                nodes,
            })),
        }
    }

    pub fn fails(kind: ErrorKind, message: impl ToString) -> Self {
        Self::Fails(Rc::new((kind, message.to_string())))
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Value(Value::Null))
    }
}

impl Datum {
    pub fn pieces(&self) -> std::borrow::Cow<'_, [(Node, Piece)]> {
        match self {
            Self::Plain(value) => vec![(Node::ALWAYS, Piece::Value(value.clone()))].into(),
            Self::Open(cell) => cell.pieces[..].into(),
        }
    }

    pub fn may_be_null(&self) -> bool {
        match self {
            Self::Plain(value) => value.is_null(),
            Self::Open(cell) => cell.pieces.iter().any(|(_, piece)| piece.is_null()),
        }
    }

    pub fn may_fail(&self) -> bool {
        matches!(self, Self::Open(cell) if cell.pieces.iter().any(|(_, piece)| matches!(piece, Piece::Fails(_))))
    }
}

impl Executor<'_> {
    /// What these pieces amount to in a row that is there if `within` holds.
    pub(super) fn datum(&mut self, mut pieces: Pieces, within: Node) -> Datum {
        pieces.retain(|(node, _)| self.circuit.and(*node, within) != Node::NEVER);
        let values = pieces.extract_if(.., |(_, piece)| matches!(piece, Piece::Value(_)));
        let values = values.filter_map(|(node, piece)| {
            if let Piece::Value(v) = piece {
                Some((node, v))
            } else {
                None
            }
        });
        let values = Vec::from_iter(values);
        let mut values = self.merged(values);
        if pieces.is_empty() && values.len() < 2 {
            return Datum::Plain(values.pop().map_or(Value::Null, |(_, value)| value));
        }
        pieces.splice(
            ..0,
            values
                .into_iter()
                .map(|(node, value)| (node, Piece::Value(value))),
        );
        let id = self.cells.len() as u32 + 1;
        self.cells.push(Rc::new(Cell {
            id,
            pieces,
            bounds: OnceCell::new(),
            listed: OnceCell::new(),
        }));
        Datum::Open(self.cells[id as usize - 1].clone())
    }

    /// Each value once, ascending.
    pub(super) fn merged(&mut self, mut values: Vec<(Node, Value)>) -> Vec<(Node, Value)> {
        values.sort_by(|a, b| a.1.cmp(&b.1));
        let same = values.chunk_by(|a, b| a.1 == b.1);
        same.map(|same| {
            (
                self.circuit.any(same.iter().map(|(node, _)| *node)),
                same[0].1.clone(),
            )
        })
        .collect()
    }

    pub(super) fn cell(&self, id: u32) -> Rc<Cell> {
        self.cells[id as usize - 1].clone()
    }

    /// What each row of a column has.
    pub(crate) fn data(&self, values: &Values) -> Result<Vec<Datum>, Error> {
        self.call.control.reserve(48 * values.plain.rows() as u64)?;
        let plain = Value::all(&values.plain.concat()?)?.into_iter().enumerate();
        let datum = |(row, value)| match values.cell(row) {
            0 => Datum::Plain(value),
            id => Datum::Open(self.cell(id)),
        };
        Ok(plain.map(datum).collect())
    }

    /// Safe bounds on the values of a piece, unless it has none but NULL.
    pub(super) fn piece_bounds(&mut self, piece: &Piece) -> Result<Option<[Value; 2]>, Error> {
        Ok(match piece {
            Piece::Value(Value::Null) | Piece::Fails(_) => None,
            Piece::Value(value) => Some([value.clone(), value.clone()]),
            Piece::Between(between) => Some(between.ends.clone()),
            Piece::Formula(formula) => Some(self.formula_bounds(formula)?),
        })
    }

    pub(super) fn bounds(&mut self, datum: &Datum) -> Result<Option<[Value; 2]>, Error> {
        let cell = match datum {
            Datum::Plain(value) => {
                return Ok((!value.is_null()).then(|| [value.clone(), value.clone()]));
            }
            Datum::Open(cell) if let Some(known) = cell.bounds.get() => return Ok(known.clone()),
            Datum::Open(cell) => cell,
        };
        let mut ends = Vec::new();
        for (_, piece) in &cell.pieces {
            ends.extend(self.piece_bounds(piece)?.into_iter().flatten());
        }
        Ok(cell.bounds.get_or_init(|| hull(&ends)).clone())
    }

    /// All that a piece depends on, beside its own condition.
    pub(crate) fn nodes_of(&self, piece: &Piece) -> Vec<Node> {
        match piece {
            Piece::Formula(formula) => formula.fraction.nodes(&self.circuit),
            Piece::Between(between) => between.nodes.clone(),
            Piece::Value(_) | Piece::Fails(_) => Vec::new(),
        }
    }

    /// Each value of a piece with its condition, unless there are more than `most`.
    pub(super) fn piece_values(
        &mut self,
        piece: &Piece,
        most: usize,
    ) -> Result<Option<Vec<(Node, Value)>>, Error> {
        let formula = match piece {
            Piece::Value(value) => return Ok(Some(vec![(Node::ALWAYS, value.clone())])),
            Piece::Fails(_) => return Ok(Some(Vec::new())),
            Piece::Between(_) => return Ok(None),
            Piece::Formula(formula) => formula,
        };
        self.call.control.reserve(1024)?;
        let (fraction, circuit) = (&formula.fraction, &mut self.circuit);
        let one_sum =
            if let ([(sum, factor)], true) = (&fraction.top.parts[..], fraction.is_linear()) {
                circuit
                    .values(*sum, most)
                    .map(|values| (*sum, factor, values))
            } else {
                None
            };
        let listed: Vec<(Node, Fraction)> = if let Some((sum, factor, values)) = one_sum {
            let value = |(at, &total): (usize, &i128)| {
                let mut reaches = |total: i128| circuit.at_least(&[(sum, 1.into())], &total.into());
                let (own, next) = (
                    reaches(total),
                    values
                        .get(at + 1)
                        .map_or(Node::NEVER, |&next| reaches(next)),
                );
                let node = circuit.and(own, !next);
                circuit.note_possible(node);
                (
                    node,
                    Fraction::ratio(
                        factor * total + &fraction.top.constant,
                        fraction.bottom.constant.clone(),
                    ),
                )
            };
            values.iter().enumerate().map(value).collect()
        } else {
            let Some(outcomes) = circuit.outcomes(&fraction.nodes(circuit), most) else {
                return Ok(None);
            };
            outcomes
                .iter()
                .filter_map(|(node, holding)| Some((*node, fraction.given(holding, circuit)?)))
                .collect()
        };
        let values = self.finished(formula, listed.iter().map(|(_, value)| value))?;
        Ok(Some(self.merged(
            listed.iter().map(|(node, _)| *node).zip(values).collect(),
        )))
    }

    /// Each value of a cell with its condition, unless there are more than `most`.
    pub(crate) fn listed(&mut self, cell: &Cell, most: usize) -> Result<Option<Listed>, Error> {
        if let Some(known) = cell.listed.get() {
            return Ok(Some(known.clone()));
        }
        let mut all = Vec::new();
        for (guard, piece) in &cell.pieces {
            let Some(values) = self.piece_values(piece, most)? else {
                return Ok(None);
            };
            all.extend(
                values
                    .into_iter()
                    .map(|(node, value)| (self.circuit.and(*guard, node), value)),
            );
        }
        let all = self.merged(all);
        Ok(Some(cell.listed.get_or_init(|| all.into()).clone()))
    }

    /// Makes one row for each value that a row can have in `values`. Returns the row that each
    /// comes from, the new rows, and their values.
    pub(super) fn spread(
        &mut self,
        rows: &Rows,
        values: &Values,
        what: &Expression,
    ) -> Result<(Vec<u32>, Rows, Column), Error> {
        let (mut sources, mut conditions, mut places, mut new) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (row, &condition) in (0..).zip(rows.conditions.iter()) {
            let id = values.cell(row as usize);
            if id == 0 {
                sources.push(row);
                conditions.push(condition);
                continue;
            }
            let Some(listed) = self.listed(&self.cell(id), MOST_VALUES)? else {
                if !self.circuit.is_possible(condition)? {
                    continue;
                }
                let message = format!(
                    "`{}` has too many possible values to list\n  A measure gets a range, unless it is a \
                     key of a join or a group, or --no-ranges is given. Text that is joined needs an ORDER BY.",
                    self.text(what)
                );
                return Err(self.in_row(ErrorKind::Budget, &message, rows, row as usize));
            };
            self.call.control.reserve(64 * listed.len() as u64)?;
            for (node, value) in listed.iter() {
                let both = self.circuit.and(condition, *node);
                if both != Node::NEVER {
                    places.push(sources.len() as u32);
                    new.push(value.clone());
                    sources.push(row);
                    conditions.push(both);
                }
            }
        }
        let new = Column::from(Value::array(&new, values.plain.data_type())?);
        let plain = Values::from(values.plain.take(&sources)?)
            .with(&places, new.into())?
            .plain;
        let rows = rows.take_if(&sources, conditions)?;
        Ok((sources, rows, plain))
    }

    /// The values of some expressions as plain columns, for which a row may become several.
    pub(super) fn keys<'e>(
        &mut self,
        mut rows: Rows,
        values: impl IntoIterator<Item = &'e Expression>,
    ) -> Result<(Rows, Vec<Column>), Error> {
        let mut keys: Vec<Column> = Vec::new();
        for value in values {
            let values = self.evaluate(value, &rows)?;
            if values.cells.is_none() {
                keys.push(values.plain);
                continue;
            }
            let (sources, key);
            (sources, rows, key) = self.spread(&rows, &values, value)?;
            keys = keys
                .iter()
                .map(|key| key.take(&sources))
                .collect::<Result<_, _>>()?;
            // Where the key is a column, that is now known too.
            rows.columns
                .extend(value.as_input().map(|slot| (slot, key.clone().into())));
            keys.push(key);
        }
        Ok((rows, keys))
    }
}

/// The least and the greatest of some values.
pub(super) fn hull<'a>(values: impl IntoIterator<Item = &'a Value> + Clone) -> Option<[Value; 2]> {
    Some([
        values.clone().into_iter().min()?.clone(),
        values.into_iter().max()?.clone(),
    ])
}

/// A column of this type.
pub(super) fn column(data: &[Datum], data_type: &DataType) -> Result<Values, Error> {
    let plain = data.iter().map(|datum| {
        if let Datum::Plain(value) = datum {
            value
        } else {
            &Value::Null
        }
    });
    let cells = data.iter().map(|datum| {
        if let Datum::Open(cell) = datum {
            cell.id
        } else {
            0
        }
    });
    Ok(Values::new(
        Value::array(plain, data_type)?.into(),
        cells.collect(),
    ))
}
