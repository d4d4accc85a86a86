//! From a typed expression to DataFusion's vectorised operators.

use std::sync::{Arc, LazyLock};

use arrow::array::{ArrayRef, AsArray, RecordBatch, RecordBatchOptions};
use arrow::compute::CastOptions;
use arrow::datatypes::{DataType, Field, Float64Type, Schema, SchemaRef};
use arrow::util::display::FormatOptions;
use datafusion_common::config::ConfigOptions;
use datafusion_common::{DataFusionError, ScalarValue};
use datafusion_expr::{ColumnarValue, Operator, ScalarUDF, Volatility, create_udf};
use datafusion_physical_expr::expressions::{self as physical, BinaryExpr, Column, Literal};
use datafusion_physical_expr::{PhysicalExpr, ScalarFunctionExpr};

use super::types::{self, TEXT};
use super::{Expression, Op, Risk, decimals};
use crate::error::{Error, Result};

type Physical = Arc<dyn PhysicalExpr>;

/// DataFusion's default settings.
pub(crate) static SETTINGS: LazyLock<Arc<ConfigOptions>> = LazyLock::new(Arc::default);

/// SQL has a space between the date and the time, where Arrow has a `T`.
const AS_SQL_TEXT: CastOptions<'static> = CastOptions {
    safe: false,
    format_options: FormatOptions::new()
        .with_timestamp_format(Some("%Y-%m-%d %H:%M:%S%.f"))
        .with_timestamp_tz_format(Some("%Y-%m-%d %H:%M:%S%.f%:z")),
};

/// The `infinity` and `-infinity` of a type of dates or timestamps, which a cast would overflow.
fn infinities(data_type: &DataType) -> Option<[ScalarValue; 2]> {
    let ends = match data_type {
        DataType::Date32 => [i32::MAX, -i32::MAX].map(ScalarValue::from),
        DataType::Timestamp(..) => [i64::MAX, -i64::MAX].map(ScalarValue::from),
        _ => return None,
    };
    let [last, first] = ends.map(|end| end.cast_to(data_type).ok());
    Some([last?, first?])
}

/// Whether operands are kept from the rows that do not need them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// Whole columns at a time, so that `x <> 0 AND 1 / x > 2` may fail.
    Fast,
    /// An operand of `AND`, `OR` or a guard sees only the rows that the earlier ones left open.
    Careful,
}

/// An expression that is ready to run.
#[derive(Debug)]
pub(super) struct Program {
    schema: SchemaRef,
    root: Physical,
}

impl Program {
    pub fn new(expression: &Expression, mode: Mode) -> Result<Self> {
        let (inputs, fields): (Vec<_>, Vec<_>) = (expression.inputs().into_iter())
            .map(|(number, data_type)| {
                (
                    number,
                    Field::new(number.to_string(), data_type.clone(), true),
                )
            })
            .unzip();
        let compiler = Compiler {
            inputs,
            schema: Schema::new(fields),
            mode,
        };
        let root = compiler.compile(expression)?;
        Ok(Self {
            schema: Arc::new(compiler.schema),
            root,
        })
    }

    pub fn run(&self, inputs: &[ArrayRef], rows: usize) -> Result<ArrayRef> {
        let options = RecordBatchOptions::new().with_row_count(Some(rows));
        let batch =
            RecordBatch::try_new_with_options(Arc::clone(&self.schema), inputs.to_vec(), &options)?;
        Ok(self.root.evaluate(&batch)?.into_array(rows)?)
    }
}

/// The value of an expression without inputs.
pub(super) fn constant(expression: &Expression) -> Result<ScalarValue> {
    let value = Program::new(expression, Mode::Fast)?.run(&[], 1)?;
    Ok(ScalarValue::try_from_array(&value, 0)?)
}

struct Compiler {
    inputs: Vec<usize>,
    schema: Schema,
    mode: Mode,
}

impl Compiler {
    fn compile(&self, expression: &Expression) -> Result<Physical> {
        let values = self.with_any_nan(expression)?;
        match is_float_arithmetic(expression) {
            true => self.call(&ONE_NAN, vec![values], &DataType::Float64),
            false => Ok(values),
        }
    }

    fn with_any_nan(&self, expression: &Expression) -> Result<Physical> {
        // Here the data is at hand, and whatever has the type Null is NULL in it.
        if expression.data_type().is_null() {
            return Ok(literal(ScalarValue::Null));
        }
        let within = is_float_arithmetic(expression) && matches!(expression.op(), Op::Binary(_));
        let args = expression.args().iter().map(|arg| match within {
            true => self.with_any_nan(arg),
            false => self.compile(arg),
        });
        self.node(expression, args.collect::<Result<_>>()?)
    }

    fn node(&self, expression: &Expression, args: Vec<Physical>) -> Result<Physical> {
        let schema = &self.schema;
        let data_type = expression.data_type();
        let arg = |i: usize| Arc::clone(&args[i]);
        let operand_type = expression.args().first().map(Expression::data_type);
        let untyped = operand_type == Some(&DataType::Null);
        Ok(match expression.op() {
            Op::Input(number) => {
                let position = self.inputs.partition_point(|input| input < number);
                Arc::new(Column::new(schema.field(position).name(), position))
            }
            Op::Literal(value) => literal(value.clone()),
            Op::Binary(Operator::IsDistinctFrom) if untyped => literal(false.into()),
            Op::Binary(Operator::IsNotDistinctFrom) if untyped => literal(true.into()),
            Op::Coerce | Op::Cast | Op::TryCast | Op::Binary(_) | Op::In if untyped => {
                literal(ScalarValue::try_from(data_type)?)
            }
            Op::Coerce | Op::Cast | Op::TryCast
                if types::is_text(data_type)
                    && matches!(operand_type, Some(DataType::Timestamp(..))) =>
            {
                let options = Some(AS_SQL_TEXT);
                Arc::new(physical::CastExpr::new(arg(0), data_type.clone(), options))
            }
            Op::Coerce | Op::Cast
                if let Some(from) = operand_type.and_then(infinities)
                    && let Some(to) = infinities(data_type) =>
            {
                let arm = |(from, to)| (binary(arg(0), Operator::Eq, literal(from)), literal(to));
                let arms = from.into_iter().zip(to).map(arm).collect();
                physical::case(None, arms, Some(self.cast(arg(0), data_type)?))?
            }
            Op::Coerce | Op::Cast => self.cast(arg(0), data_type)?,
            Op::TryCast | Op::Restore => physical::try_cast(arg(0), schema, data_type.clone())?,
            Op::Spelled => self.call(&SPELLED, args, data_type)?,
            Op::Binary(op)
                if *data_type == DataType::Date32
                    && expression.args()[1].data_type().is_integer() =>
            {
                let days = binary(self.cast(arg(0), &DataType::Int64)?, *op, arg(1));
                self.cast(self.cast(days, &DataType::Int32)?, data_type)?
            }
            Op::Binary(_) if let Some(function) = decimals::arithmetic(expression) => {
                self.call(&function, args, data_type)?
            }
            Op::Binary(op) => binary(arg(0), *op, arg(1)),
            Op::And => self.connective(Operator::And, args, expression.risk())?,
            Op::Or => self.connective(Operator::Or, args, expression.risk())?,
            Op::Not => physical::not(arg(0))?,
            // DataFusion's own negation wraps around.
            Op::Negative if data_type.is_integer() => {
                binary(literal(0i64.into()), Operator::Minus, arg(0))
            }
            Op::Negative => physical::negative(arg(0), schema)?,
            Op::IsNull => physical::is_null(arg(0))?,
            Op::Like { any_case } => physical::like(false, *any_case, arg(0), arg(1), schema)?,
            Op::In => physical::in_list(arg(0), args[1..].to_vec(), &false, schema)?,
            Op::Case => {
                let arms = (0..args.len() / 2).map(|i| (arg(2 * i), arg(2 * i + 1)));
                physical::case(None, arms.collect(), args.last().cloned())?
            }
            Op::Coalesce => {
                let arms = (0..args.len()).map(|i| Ok((physical::is_not_null(arg(i))?, arg(i))));
                physical::case(None, arms.collect::<Result<_>>()?, None)?
            }
            Op::Guarded if self.mode == Mode::Fast => arg(1),
            Op::Guarded => physical::case(None, vec![(arg(0), arg(1))], None)?,
            Op::Function(function) => self.call(function, args, data_type)?,
        })
    }

    fn cast(&self, value: Physical, to: &DataType) -> Result<Physical> {
        Ok(physical::cast(value, &self.schema, to.clone())?)
    }

    fn call(
        &self,
        function: &Arc<ScalarUDF>,
        args: Vec<Physical>,
        result: &DataType,
    ) -> Result<Physical> {
        let call = ScalarFunctionExpr::try_new(
            Arc::clone(function),
            args,
            &self.schema,
            Arc::clone(&SETTINGS),
        )?;
        self.cast(Arc::new(call), result)
    }

    fn connective(&self, op: Operator, args: Vec<Physical>, risk: Risk) -> Result<Physical> {
        let whole = balanced(op, &args);
        if self.mode == Mode::Fast || risk == Risk::None {
            return Ok(whole);
        }
        let decisive = literal((op == Operator::Or).into());
        let arms = args.into_iter().map(|arg| {
            (
                binary(arg, Operator::IsNotDistinctFrom, Arc::clone(&decisive)),
                Arc::clone(&decisive),
            )
        });
        Ok(physical::case(None, arms.collect(), Some(whole))?)
    }
}

fn literal(value: ScalarValue) -> Physical {
    Arc::new(Literal::new(value))
}

fn binary(left: Physical, op: Operator, right: Physical) -> Physical {
    Arc::new(BinaryExpr::new(left, op, right).with_fail_on_overflow(true))
}

/// A tree of logarithmic depth, since evaluation recurses.
fn balanced(op: Operator, args: &[Physical]) -> Physical {
    if let [only] = args {
        return Arc::clone(only);
    }
    let (left, right) = args.split_at(args.len().div_ceil(2));
    binary(balanced(op, left), op, balanced(op, right))
}

fn is_float_arithmetic(expression: &Expression) -> bool {
    *expression.data_type() == DataType::Float64
        && matches!(
            expression.op(),
            Op::Binary(_) | Op::Negative | Op::Function(_)
        )
}

/// `0.0 / 0.0` has its sign bit set, and Arrow orders such a NaN below all numbers and not above.
static ONE_NAN: LazyLock<Arc<ScalarUDF>> = LazyLock::new(|| {
    let mend = |args: &[ColumnarValue]| {
        let values = args[0].to_array(1)?;
        let values = values.as_primitive::<Float64Type>();
        if !values
            .values()
            .iter()
            .fold(false, |any, x| any | x.is_nan())
        {
            return Ok(args[0].clone());
        }
        let mended = values.unary::<_, Float64Type>(|x| if x.is_nan() { f64::NAN } else { x });
        Ok(match &args[0] {
            ColumnarValue::Array(_) => ColumnarValue::Array(Arc::new(mended)),
            ColumnarValue::Scalar(_) => ScalarValue::try_from_array(&mended, 0)?.into(),
        })
    };
    let (real, mend) = (DataType::Float64, Arc::new(mend));
    Arc::new(create_udf(
        "one_nan",
        vec![real.clone()],
        real,
        Volatility::Immutable,
        mend,
    ))
});

/// [`Op::Spelled`]: whether `007` is 7 is for the user to say.
static SPELLED: LazyLock<Arc<ScalarUDF>> = LazyLock::new(|| {
    let check =
        |args: &[ColumnarValue]| {
            let values = args[0].to_array(1)?;
            match values.as_string_view().iter().flatten().find(|text| is_other_spelling(text)) {
            None => Ok(args[0].clone()),
            Some(text) => Err(DataFusionError::External(Box::new(
                Error::new(format!(
                    "text is compared with an integer, but '{}' is a number in another spelling",
                    text.escape_debug()
                ))
                .with_hint(
                    "say what you mean: TRY_CAST(text AS DECIMAL) compares as numbers, \
                     and CAST(number AS TEXT) as text",
                ),
            ))),
        }
        };
    Arc::new(create_udf(
        "spelled",
        vec![TEXT],
        TEXT,
        Volatility::Immutable,
        Arc::new(check),
    ))
});

/// Whether the text has the value of an integer, but is not how that integer is printed.
fn is_other_spelling(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    if text == "0" || !digits.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return false;
    }
    match types::number(text.trim()) {
        Some(ScalarValue::Decimal128(Some(units), _, scale)) => {
            units % 10i128.pow(scale as u32) == 0
        }
        Some(ScalarValue::Float64(Some(float))) => float.fract() == 0.0,
        other => other.is_some(),
    }
}
