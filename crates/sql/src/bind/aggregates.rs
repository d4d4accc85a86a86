//! Aggregate functions, in terms of the few reducers that a plan has.

use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;
use datafusion_expr::Operator;
use sqlparser::ast::{
    self, DuplicateTreatment, FunctionArg, FunctionArgExpr, FunctionArgumentClause,
    FunctionArguments, NullTreatment, Spanned,
};

use super::scope::Env;
use super::{Binder, construct, literal};
use crate::error::{Error, Result};
use crate::names::Name;
use crate::plan::{By, Call, Construct, Reducer};
use crate::scalar::{Expression, Op, functions, intervals, operators, types};

const KNOWN: &str = "any_value arbitrary arg_max arg_min argmax argmin avg bool_and bool_or count count_if \
    countif every first group_concat last listagg max max_by mean median min min_by percentile_cont \
    percentile_disc quantile_cont quantile_disc stddev stddev_pop stddev_samp string_agg sum total var_pop \
    var_samp variance";

const REFUSED: &str = "approx_count_distinct approx_distinct approx_median approx_quantile array_agg bit_and \
    bit_or bit_xor collect_list collect_set corr covar_pop covar_samp json_agg json_group_array jsonb_agg \
    list mode product";

fn name_of(call: &ast::Function) -> String {
    Name::dotted(&call.name).text.to_lowercase()
}

pub(super) fn is_aggregate(call: &ast::Function) -> bool {
    let name = name_of(call);
    // SQLite's `max(a, b)` is a plain function, and a column may be called `first` or `count`.
    matches!(&call.args, FunctionArguments::List(list) if list.args.len() < 2 || !["min", "max"].contains(&&*name))
        && KNOWN
            .split(' ')
            .chain(REFUSED.split(' '))
            .any(|known| known == name)
}

/// A call whose result has the type of its argument.
pub(super) fn call_of(reducer: Reducer, argument: Expression, construct: Construct) -> Call {
    let data_type = argument.data_type().clone();
    Call {
        reducer,
        argument,
        filter: None,
        distinct: false,
        order: Vec::new(),
        data_type,
        construct,
    }
}

/// All that stands in the parentheses of an aggregate or a window function, and its `FILTER`.
pub(super) struct Arguments {
    pub name: String,
    /// `*` is none.
    pub values: Vec<Expression>,
    pub ignore_nulls: bool,
    /// A call with its filter, `DISTINCT`, order and place.
    model: Call,
}

impl Arguments {
    pub fn call(&self, reducer: Reducer, argument: Expression) -> Call {
        let data_type = if reducer == Reducer::Count {
            DataType::Int64
        } else {
            argument.data_type().clone()
        };
        let distinct = self.model.distinct && !matches!(reducer, Reducer::Min | Reducer::Max);
        let order = if reducer.is_ordered() {
            self.model.order.clone()
        } else {
            Vec::new()
        };
        let call = Call {
            reducer,
            argument,
            data_type,
            distinct,
            order,
            ..self.model.clone()
        };
        if self.ignore_nulls {
            only_known(call.argument.clone(), call)
        } else {
            call
        }
    }

    pub fn count_rows(&self) -> Call {
        self.call(Reducer::Count, Expression::literal(true))
    }

    pub fn wrong(&self) -> Error {
        let name = self.name.to_uppercase();
        Error::new(match self.name.as_str() {
            "count" | "sum" | "min" | "max" | "avg" => format!("{name} takes one argument"),
            _ => format!("{name} cannot be called with these arguments"),
        })
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expression> + Clone {
        let order = self.model.order.iter().map(|by| &by.value);
        self.values.iter().chain(&self.model.filter).chain(order)
    }
}

/// The call over only those rows in which `value` is not NULL.
fn only_known(value: Expression, call: Call) -> Call {
    let filter = Expression::connect(
        Op::And,
        call.filter.into_iter().chain([value.is_null().not()]),
    );
    Call {
        filter: Some(filter),
        ..call
    }
}

/// A number in the type in which it is added up.
fn summand(value: &Expression, name: &str) -> Result<Expression> {
    let wide = match value.data_type() {
        DataType::Decimal32(p, s) | DataType::Decimal64(p, s) => DataType::Decimal128(*p, *s),
        DataType::UInt64 => DataType::Decimal128(20, 0),
        integer if integer.is_integer() => DataType::Int64,
        float if float.is_floating() => DataType::Float64,
        other if other.is_numeric() || other.is_null() => other.clone(),
        other => {
            let message = format!(
                "{} needs numbers, but this is {}",
                name.to_uppercase(),
                types::describe(other)
            );
            return Err(
                Error::new(message).with_hint("CAST it, or TRY_CAST to skip what is not a number")
            );
        }
    };
    Ok(value.coerce(&wide))
}

/// The value of an aggregate, given `column`, which makes a column of each call that it needs.
pub(super) fn aggregate(
    args: &Arguments,
    column: &mut dyn FnMut(Call) -> Expression,
) -> Result<Expression> {
    let name = args.name.as_str();
    let float =
        |value: &Expression| Ok::<_, Error>(summand(value, name)?.coerce(&DataType::Float64));
    let sum = |value: &Expression, wide: bool| {
        let call = args.call(Reducer::Sum, summand(value, name)?);
        let data_type = match &call.data_type {
            DataType::Int64 if wide => DataType::Decimal128(38, 0),
            DataType::Decimal128(_, scale) | DataType::Decimal256(_, scale) => {
                DataType::Decimal128(38, *scale)
            }
            other => other.clone(),
        };
        Ok::<_, Error>(Call { data_type, ..call })
    };
    let first_by = |value: &Expression, order: Vec<By>| Call {
        order,
        ..args.call(Reducer::Nth(1), value.clone())
    };
    Ok(match (name, &args.values[..]) {
        ("count", []) => column(args.count_rows()),
        ("count", [value])
            if value.as_literal().is_some_and(|v| !v.is_null()) && !args.model.distinct =>
        {
            column(args.count_rows())
        }
        ("count", [value]) => column(args.call(Reducer::Count, value.clone())),
        ("count_if" | "countif", [value]) => {
            let one = operators::case(
                vec![operators::boolean(value.clone())?],
                &[true.into(), ScalarValue::Null].map(Expression::literal),
            )?;
            column(args.call(Reducer::Count, one))
        }
        ("sum", [value]) => column(sum(value, false)?),
        ("total", [value]) => {
            let total = column(sum(value, true)?).coerce(&DataType::Float64);
            functions::call("coalesce", vec![total, Expression::literal(0.0)])?
        }
        ("avg" | "mean", [value]) => {
            let (total, count) = (
                column(sum(value, true)?),
                column(args.call(Reducer::Count, value.clone())),
            );
            operators::arithmetic(Operator::Divide, total.coerce(&DataType::Float64), count)?
        }
        ("min", [value]) => column(args.call(Reducer::Min, intervals::comparable(value)?)),
        ("max", [value]) => column(args.call(Reducer::Max, intervals::comparable(value)?)),
        ("bool_and" | "every", [value]) => {
            column(args.call(Reducer::Min, operators::boolean(value.clone())?))
        }
        ("bool_or", [value]) => column(args.call(Reducer::Max, operators::boolean(value.clone())?)),
        ("any_value", [value]) => column(only_known(
            value.clone(),
            first_by(value, args.model.order.clone()),
        )),
        ("first" | "arbitrary", [value]) => column(first_by(value, args.model.order.clone())),
        ("last", [value]) => column(args.call(Reducer::Last, value.clone())),
        ("arg_max" | "argmax" | "max_by" | "arg_min" | "argmin" | "min_by", [value, key]) => {
            let by = By {
                value: intervals::comparable(key)?,
                descending: name.contains("max"),
                nulls_first: false,
            };
            let call = only_known(key.clone(), first_by(value, vec![by]));
            column(if name.ends_with("by") {
                call
            } else {
                only_known(value.clone(), call)
            })
        }
        ("string_agg" | "group_concat" | "listagg", [value, rest @ ..]) if rest.len() < 2 => {
            let separator = rest.first().map_or(Some(","), Expression::as_text);
            let separator =
                separator.ok_or_else(|| Error::new("the separator must be a text in quotes"))?;
            let text = operators::cast(Op::Cast, value.clone(), types::TEXT)?;
            column(args.call(Reducer::Concat(separator.to_owned()), text))
        }
        ("median", [value]) => column(args.call(
            Reducer::Quantile {
                share: 0.5,
                continuous: true,
            },
            float(value)?,
        )),
        ("quantile_cont" | "quantile_disc", [value, share]) => {
            let continuous = name.ends_with("cont");
            let value = if continuous {
                float(value)?
            } else {
                intervals::comparable(value)?
            };
            column(args.call(
                Reducer::Quantile {
                    share: share_of(share)?,
                    continuous,
                },
                value,
            ))
        }
        ("percentile_cont" | "percentile_disc", [share]) if let [by] = &args.model.order[..] => {
            let (continuous, share) = (name.ends_with("cont"), share_of(share)?);
            if by.descending && !continuous {
                return Err(Error::new("PERCENTILE_DISC with DESC is not supported"));
            }
            let value = if continuous {
                float(&by.value)?
            } else {
                by.value.clone()
            };
            let share = if by.descending { 1.0 - share } else { share };
            column(args.call(Reducer::Quantile { share, continuous }, value))
        }
        (
            "stddev" | "stddev_samp" | "stddev_pop" | "variance" | "var_samp" | "var_pop",
            [value],
        ) => {
            let variance = column(args.call(
                Reducer::Variance {
                    sample: !name.ends_with("pop"),
                },
                float(value)?,
            ));
            if name.starts_with("var") {
                variance
            } else {
                functions::call("sqrt", vec![variance])?
            }
        }
        _ if REFUSED.split(' ').any(|refused| refused == name) => {
            return Err(Error::new(format!(
                "the aggregate {} is not supported",
                name.to_uppercase()
            )));
        }
        _ => return Err(args.wrong()),
    })
}

fn share_of(value: &Expression) -> Result<f64> {
    match value.coerce(&DataType::Float64).as_literal() {
        Some(&ScalarValue::Float64(Some(share))) if (0.0..=1.0).contains(&share) => Ok(share),
        _ => Err(Error::new("a quantile takes a number from 0 to 1")),
    }
}

impl Binder<'_> {
    /// An aggregate that is not over a window.
    pub fn aggregate(&mut self, call: &ast::Function, env: &Env) -> Result<Expression> {
        let outside = std::mem::take(&mut self.level.lookups);
        let args = self.arguments(call, env)?;
        let inside = std::mem::replace(&mut self.level.lookups, outside);
        self.level.inner_lookups.extend(inside);
        self.check_plain(args.expressions(), "another aggregate", call.name.span())?;
        aggregate(&args, &mut |call| {
            let known = self.level.calls.iter().find(|(_, other)| *other == call);
            let slot = known.map(|(slot, _)| *slot).unwrap_or_else(|| {
                let slot = self.draft.slot(self.call_name(&call), &call.data_type);
                self.measures.insert(slot, Vec::new());
                self.level.calls.push((slot, call));
                slot
            });
            self.level
                .totals
                .extend(["count", "sum"].contains(&&*args.name).then_some(slot));
            self.draft.value(slot)
        })
    }

    pub fn call_name(&self, call: &Call) -> String {
        let name = match call.reducer {
            Reducer::Count => "count",
            Reducer::Sum => "sum",
            _ => &call.construct.name.to_lowercase(),
        };
        let distinct = if call.distinct { "DISTINCT " } else { "" };
        match call.argument == Expression::literal(true) {
            true => format!("{name}(*)"),
            false => format!("{name}({distinct}{})", self.draft.text(&call.argument)),
        }
    }

    /// `GROUPING(a, b)`, which has a bit for each of its values that a row is not grouped by.
    pub fn grouping_bits(&mut self, call: &ast::Function, env: &Env) -> Result<Expression> {
        let args = self.arguments(call, env)?;
        if !(1..63).contains(&args.values.len()) {
            return Err(args.wrong());
        }
        let known = self
            .level
            .groupings
            .iter()
            .find(|(_, values)| *values == args.values);
        let slot = known.map(|(slot, _)| *slot).unwrap_or_else(|| {
            let slot = self.draft.slot("grouping", &DataType::Int64);
            self.level.groupings.push((slot, args.values));
            slot
        });
        Ok(self.draft.value(slot))
    }

    pub fn arguments(&mut self, call: &ast::Function, env: &Env) -> Result<Arguments> {
        let name = name_of(call);
        let place = construct(name.to_uppercase(), call.name.span());
        let mut model = call_of(Reducer::Count, Expression::literal(true), place);
        model.filter = call
            .filter
            .as_ref()
            .map(|filter| self.boolean(filter, env))
            .transpose()?;
        let (mut values, mut treatment, mut order) =
            (Vec::new(), call.null_treatment, &call.within_group);
        if let FunctionArguments::List(list) = &call.args {
            model.distinct = list.duplicate_treatment == Some(DuplicateTreatment::Distinct);
            for arg in &list.args {
                match arg {
                    FunctionArg::Unnamed(FunctionArgExpr::Expr(arg)) => {
                        values.push(self.value(arg, env)?)
                    }
                    FunctionArg::Unnamed(FunctionArgExpr::Wildcard)
                        if name == "count" && list.args.len() == 1 && !model.distinct => {}
                    _ => {
                        return Err(Arguments {
                            name,
                            values,
                            ignore_nulls: false,
                            model,
                        }
                        .wrong());
                    }
                }
            }
            for clause in &list.clauses {
                match clause {
                    FunctionArgumentClause::OrderBy(keys) => order = keys,
                    FunctionArgumentClause::IgnoreOrRespectNulls(own) => treatment = Some(*own),
                    FunctionArgumentClause::Separator(text) => {
                        values.push(literal::value(&text.value)?)
                    }
                    other => {
                        return Err(Error::new(format!(
                            "`{other}` in an aggregate is not supported"
                        )));
                    }
                }
            }
        }
        if let Some(first) = values.first_mut() {
            match &*name {
                "sum" | "avg" | "total" => *first = self.dialect().summand(first.clone()),
                "group_concat" | "string_agg" => *first = self.dialect().spelled(first.clone()),
                _ => {}
            }
        }
        model.order = self.sort_keys(order, env)?;
        Ok(Arguments {
            name,
            values,
            ignore_nulls: treatment == Some(NullTreatment::IgnoreNulls),
            model,
        })
    }
}
