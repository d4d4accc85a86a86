//! Window functions, in terms of a row's number, its rank and aggregates over frames.

use arrow::datatypes::DataType;
use datafusion_expr::Operator::{self, Divide, Minus, Multiply, Plus};
use sqlparser::ast::{
    self, Ident, NamedWindowExpr, Spanned, WindowFrame, WindowFrameBound, WindowFrameUnits,
    WindowSpec, WindowType,
};

use super::aggregates::{Arguments, aggregate, is_aggregate};
use super::scope::Env;
use super::{Binder, construct};
use crate::error::{Error, Result};
use crate::names::Name;
use crate::plan::{By, Call, Edge, Frame, Reducer, Window, Windowed};
use crate::scalar::Expression;
use crate::scalar::operators::{arithmetic, case, compare, unify};

const WHOLE: Frame = [Edge::Open, Edge::Open];

fn whole_number(value: &Expression, what: &str, least: i64) -> Result<i64> {
    let number = value
        .as_integer()
        .filter(|number| (least..=u32::MAX.into()).contains(number));
    number.ok_or_else(|| {
        Error::new(format!(
            "{what} must be a whole number of {least} or more, written out"
        ))
    })
}

impl Binder<'_> {
    pub fn window_function(
        &mut self,
        call: &ast::Function,
        over: &WindowType,
        env: &Env,
    ) -> Result<Expression> {
        let spec = match over {
            WindowType::WindowSpec(spec) => self.completed(spec, 0)?,
            WindowType::NamedWindow(name) => self.named_window(name, 0)?,
        };
        let args = self.arguments(call, env)?;
        let partition = spec.partition_by.iter().map(|expr| self.value(expr, env));
        let partition: Vec<_> = partition.collect::<Result<_>>()?;
        let order = self.sort_keys(&spec.order_by, env)?;
        let frame = self.frame(spec.window_frame.as_ref(), &order, env)?;
        let read = args
            .expressions()
            .chain(&partition)
            .chain(order.iter().map(|by| &by.value));
        self.check_unwindowed(read.clone(), "another window function", call.name.span())?;
        let groups = self.groups_of(read).unwrap_or_default();
        let place = construct(args.name.to_uppercase(), call.name.span());
        let mut refusal = None;
        let mut column = |function: Windowed| {
            if matches!(&function, Windowed::Over(call, _) if call.distinct || !call.order.is_empty())
            {
                refusal = Some(Error::new(
                    "DISTINCT or ORDER BY inside a window function is not supported",
                ));
            }
            // What sees the whole partition in no order needs no sorting.
            let unordered = matches!(&function, Windowed::Over(call, frame) if *frame == WHOLE && !call.reducer.is_ordered());
            let order = if unordered { Vec::new() } else { order.clone() };
            let window = Window {
                partition: partition.clone(),
                order,
                functions: Vec::new(),
                cut: None,
                construct: place.clone(),
            };
            self.window_column(window, function, &groups)
        };
        let value = match is_aggregate(call) {
            true => aggregate(&args, &mut |call| {
                column(Windowed::Over(call.into(), frame.clone()))
            }),
            false => positional(&args, &frame, &mut column),
        };
        refusal.map_or(value, Err)
    }

    /// The column of a function. Those with the same window share one operator, and so one order.
    fn window_column(
        &mut self,
        window: Window,
        function: Windowed,
        groups: &[Expression],
    ) -> Expression {
        let (name, data_type) = match &function {
            Windowed::Over(call, _) => (self.call_name(call), call.data_type.clone()),
            Windowed::RowNumber => ("row_number".to_owned(), DataType::Int64),
            Windowed::Rank => ("rank".to_owned(), DataType::Int64),
            Windowed::DenseRank => ("dense_rank".to_owned(), DataType::Int64),
        };
        let windows = &mut self.level.windows;
        let same = windows
            .iter()
            .position(|other| other.partition == window.partition && other.order == window.order);
        let at = same.unwrap_or_else(|| {
            windows.push(window);
            windows.len() - 1
        });
        let known = windows[at]
            .functions
            .iter()
            .find(|(_, other)| *other == function);
        let slot = known.map(|(slot, _)| *slot).unwrap_or_else(|| {
            let slot = self.draft.slot(name, &data_type);
            self.measures.insert(slot, groups.to_vec());
            windows[at].functions.push((slot, function));
            slot
        });
        self.draft.value(slot)
    }

    fn named_window(&self, name: &Ident, depth: usize) -> Result<WindowSpec> {
        let windows = &self.level.named_windows;
        match windows
            .iter()
            .find(|window| Name::from(name).is(&window.0.value))
            .map(|window| &window.1)
        {
            Some(_) if depth > windows.len() => {
                Err(Error::new("this window is defined by itself").at(name.span))
            }
            Some(NamedWindowExpr::NamedWindow(other)) => self.named_window(other, depth + 1),
            Some(NamedWindowExpr::WindowSpec(spec)) => self.completed(spec, depth + 1),
            None => Err(Error::new(format!("there is no window `{}`", name.value)).at(name.span)),
        }
    }

    /// A window with all that it takes from a named one.
    fn completed(&self, spec: &WindowSpec, depth: usize) -> Result<WindowSpec> {
        let mut spec = spec.clone();
        if let Some(name) = spec.window_name.take() {
            let base = self.named_window(&name, depth)?;
            if !spec.partition_by.is_empty()
                || !spec.order_by.is_empty() && !base.order_by.is_empty()
            {
                return Err(
                    Error::new("a window cannot change the keys of the one it builds on")
                        .at(name.span),
                );
            }
            spec.partition_by = base.partition_by;
            spec.order_by.extend(base.order_by);
            spec.window_frame = spec.window_frame.or(base.window_frame);
        }
        Ok(spec)
    }

    fn frame(&mut self, frame: Option<&WindowFrame>, order: &[By], env: &Env) -> Result<Frame> {
        let peers = if order.is_empty() {
            Edge::Open
        } else {
            Edge::Peers
        };
        let Some(WindowFrame {
            units,
            start_bound,
            end_bound,
        }) = frame
        else {
            return Ok([Edge::Open, peers]);
        };
        let end_bound = end_bound.as_ref().unwrap_or(&WindowFrameBound::CurrentRow);
        if *start_bound == WindowFrameBound::Following(None)
            || *end_bound == WindowFrameBound::Preceding(None)
        {
            return Err(Error::new("this frame ends before it starts"));
        }
        let [start, end] = [start_bound, end_bound].map(|bound| {
            let (distance, before) = match bound {
                WindowFrameBound::CurrentRow if *units == WindowFrameUnits::Rows => return Ok(Edge::Rows(0)),
                WindowFrameBound::CurrentRow => return Ok(peers.clone()),
                WindowFrameBound::Preceding(None) | WindowFrameBound::Following(None) => return Ok(Edge::Open),
                WindowFrameBound::Preceding(Some(expr)) => (self.value(expr, env)?, true),
                WindowFrameBound::Following(Some(expr)) => (self.value(expr, env)?, false),
            };
            match (units, order) {
                (WindowFrameUnits::Rows, _) => {
                    let rows = whole_number(&distance, "the length of a frame", 0)?;
                    Ok(Edge::Rows(if before { -rows } else { rows }))
                }
                (WindowFrameUnits::Range, [by]) if distance.as_literal().is_some_and(|d| !d.is_null()) => {
                    let op = if before == by.descending { Plus } else { Minus };
                    let both = unify(&[by.value.clone(), arithmetic(op, by.value.clone(), distance)?], "compare")?;
                    Ok(Edge::Value([both[0].clone(), both[1].clone()]))
                }
                (WindowFrameUnits::Range, _) => {
                    Err(Error::new("a RANGE with a distance needs one key in ORDER BY, and the distance written out"))
                }
                (WindowFrameUnits::Groups, _) => Err(Error::new("a frame of GROUPS is not supported")),
            }
        });
        Ok([start?, end?])
    }
}

/// The functions that exist only over a window.
fn positional(
    args: &Arguments,
    frame: &Frame,
    column: &mut dyn FnMut(Windowed) -> Expression,
) -> Result<Expression> {
    let over = |call: Call, frame: &Frame| Windowed::Over(call.into(), frame.clone());
    let number = |n: i64| Expression::literal(n);
    let float = |value: Expression| value.coerce(&DataType::Float64);
    Ok(match (args.name.as_str(), &args.values[..]) {
        ("row_number", []) => column(Windowed::RowNumber),
        ("rank", []) => column(Windowed::Rank),
        ("dense_rank", []) => column(Windowed::DenseRank),
        ("percent_rank", []) => {
            let (rank, rows) = (
                column(Windowed::Rank),
                column(over(args.count_rows(), &WHOLE)),
            );
            let (before, others) = (
                arithmetic(Minus, rank, number(1))?,
                arithmetic(Minus, rows, number(1))?,
            );
            let share = arithmetic(Divide, float(before), others.clone())?;
            case(
                vec![compare(Operator::Gt, others, number(0))?],
                &[share, Expression::literal(0.0)],
            )?
        }
        ("cume_dist", []) => {
            let so_far = column(over(args.count_rows(), &[Edge::Open, Edge::Peers]));
            arithmetic(
                Divide,
                float(so_far),
                column(over(args.count_rows(), &WHOLE)),
            )?
        }
        ("ntile", [tiles]) => {
            // The first `rows % tiles` tiles have one row more than the others.
            let tiles = number(whole_number(tiles, "the number of tiles", 1)?);
            let before = arithmetic(Minus, column(Windowed::RowNumber), number(1))?;
            let rows = column(over(args.count_rows(), &WHOLE));
            let (small, large_ones) = (
                arithmetic(Divide, rows.clone(), tiles.clone())?,
                arithmetic(Operator::Modulo, rows, tiles)?,
            );
            let large = arithmetic(Plus, small.clone(), number(1))?;
            let in_large = compare(
                Operator::Lt,
                before.clone(),
                arithmetic(Multiply, large.clone(), large_ones.clone())?,
            )?;
            let later = arithmetic(
                Divide,
                arithmetic(Minus, before.clone(), large_ones)?,
                small,
            )?;
            arithmetic(
                Plus,
                case(vec![in_large], &[arithmetic(Divide, before, large)?, later])?,
                number(1),
            )?
        }
        ("first_value", [value]) => column(over(args.call(Reducer::Nth(1), value.clone()), frame)),
        ("last_value", [value]) => column(over(args.call(Reducer::Last, value.clone()), frame)),
        ("nth_value", [value, place]) => {
            let place = whole_number(place, "the place", 1)? as usize;
            column(over(args.call(Reducer::Nth(place), value.clone()), frame))
        }
        (name @ ("lag" | "lead"), [value, rest @ ..]) if rest.len() <= 2 => {
            let rows = rest
                .first()
                .map_or(Ok(1), |rows| whole_number(rows, "the offset", 0))?;
            let (reducer, frame) = match (name, args.ignore_nulls, rows) {
                ("lag", false, _) => (Reducer::Nth(1), [Edge::Rows(-rows), Edge::Rows(-rows)]),
                (_, false, _) => (Reducer::Nth(1), [Edge::Rows(rows), Edge::Rows(rows)]),
                ("lag", true, 1) if rest.len() < 2 => (Reducer::Last, [Edge::Open, Edge::Rows(-1)]),
                ("lead", true, 1) if rest.len() < 2 => {
                    (Reducer::Nth(1), [Edge::Rows(1), Edge::Open])
                }
                _ => {
                    return Err(Error::new(
                        "IGNORE NULLS with an offset or a default is not supported",
                    ));
                }
            };
            let found = column(over(args.call(reducer, value.clone()), &frame));
            match rest.get(1) {
                None => found,
                Some(default) => {
                    let exists = compare(
                        Operator::Gt,
                        column(over(args.count_rows(), &frame)),
                        number(0),
                    )?;
                    case(vec![exists], &[found, default.clone()])?
                }
            }
        }
        (
            "row_number" | "rank" | "dense_rank" | "percent_rank" | "cume_dist" | "ntile"
            | "first_value",
            _,
        )
        | ("last_value" | "nth_value" | "lag" | "lead", _) => return Err(args.wrong()),
        (name, _) => return Err(Error::new(format!("there is no window function `{name}`"))),
    })
}
