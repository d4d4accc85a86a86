//! Sums, differences and products of decimals.
//!
//! Arrow checks each 128-bit step for overflow. Nearly all decimals fit 64 bits, and then no step can
//! overflow, so the operands are all that needs a check.
//!
//! The loops use no iterator: this crate is optimised for size, and would call unoptimised copies.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Datum, Decimal128Array, Scalar};
use arrow::buffer::NullBuffer;
use arrow::compute::kernels::numeric;
use arrow::datatypes::{DataType, Decimal128Type};
use arrow::error::ArrowError;
use datafusion_common::ScalarValue;
use datafusion_expr::{ColumnarValue, Operator, ScalarUDF, Volatility, create_udf};

use super::{Expression, Op};

/// The function that computes `expression` from its operands, if it is such arithmetic.
pub(super) fn arithmetic(expression: &Expression) -> Option<Arc<ScalarUDF>> {
    let (&Op::Binary(op), [left, right]) = (expression.op(), expression.args()) else {
        return None;
    };
    let scale = |value: &Expression| match value.data_type() {
        DataType::Decimal128(_, scale) => Some(*scale),
        _ => None,
    };
    let (result, scales) = (scale(expression)?, [scale(left)?, scale(right)?]);
    let factor = |scale: i8| 10i64.checked_pow(u32::try_from(result.checked_sub(scale)?).ok()?);
    let step = match op {
        Operator::Plus => Step::Sum(factor(scales[0])?, factor(scales[1])?),
        Operator::Minus => Step::Sum(factor(scales[0])?, -factor(scales[1])?),
        Operator::Multiply if scales[0].checked_add(scales[1]) == Some(result) => Step::Product,
        _ => return None,
    };
    let result = expression.data_type().clone();
    let types = vec![left.data_type().clone(), right.data_type().clone()];
    let run = move |args: &[ColumnarValue]| {
        let operands = [Operand::of(&args[0])?, Operand::of(&args[1])?];
        let values = match step.run(&operands) {
            Some(values) => Arc::new(values.with_data_type(result.clone())),
            None => checked(op, &operands)?,
        };
        Ok(match operands.iter().all(|operand| operand.is_constant) {
            true => ScalarValue::try_from_array(&values, 0)?.into(),
            false => ColumnarValue::Array(values),
        })
    };
    let (result, run) = (expression.data_type().clone(), Arc::new(run));
    let function = create_udf("decimals", types, result, Volatility::Immutable, run);
    Some(Arc::new(function))
}

struct Operand {
    /// One value if it is constant.
    values: Decimal128Array,
    is_constant: bool,
}

impl Operand {
    fn of(value: &ColumnarValue) -> datafusion_common::Result<Self> {
        Ok(Self {
            values: value.to_array(1)?.as_primitive::<Decimal128Type>().clone(),
            is_constant: matches!(value, ColumnarValue::Scalar(_)),
        })
    }
}

#[derive(Clone, Copy)]
enum Step {
    /// With the factor that brings each operand to the scale of the result.
    Sum(i64, i64),
    Product,
}

impl Step {
    /// `None` unless all values fit 64 bits.
    fn run(self, [left, right]: &[Operand; 2]) -> Option<Decimal128Array> {
        let rows = if left.is_constant { right } else { left }.values.len();
        let nulls = |of: &Operand| match of.is_constant {
            true => of.values.is_null(0).then(|| NullBuffer::new_null(rows)),
            false => of.values.nulls().cloned(),
        };
        let (a, b): (&[i128], &[i128]) = (left.values.values(), right.values.values());
        let strides = [left, right].map(|operand| usize::from(!operand.is_constant));
        let mut values = vec![0; rows];
        let (results, mut row) = (&mut values[..], 0);
        while row < rows {
            let wide = (a[row * strides[0]], b[row * strides[1]]);
            let (a, b) = (wide.0 as i64 as i128, wide.1 as i64 as i128);
            if a != wide.0 || b != wide.1 {
                return None;
            }
            results[row] = match self {
                Self::Sum(left, right) => a * left as i128 + b * right as i128,
                Self::Product => a * b,
            };
            row += 1;
        }
        let nulls = NullBuffer::union(nulls(left).as_ref(), nulls(right).as_ref());
        Some(Decimal128Array::new(values.into(), nulls))
    }
}

fn checked(op: Operator, operands: &[Operand; 2]) -> Result<ArrayRef, ArrowError> {
    let [left, right] = operands.each_ref().map(|operand| -> Box<dyn Datum> {
        match operand.is_constant {
            true => Box::new(Scalar::new(operand.values.clone())),
            false => Box::new(operand.values.clone()),
        }
    });
    match op {
        Operator::Plus => numeric::add(&*left, &*right),
        Operator::Minus => numeric::sub(&*left, &*right),
        _ => numeric::mul(&*left, &*right),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scalar::operators;

    #[test]
    fn narrow_and_wide_values_give_what_arrow_gives() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (low, high) = (i128::from(i64::MIN), i128::from(i64::MAX));
        let values = [
            0,
            1,
            -7,
            12_345,
            low,
            high,
            high + 1,
            low - 1,
            10i128.pow(37),
        ];
        for _ in 0..2000 {
            let op = [Operator::Plus, Operator::Minus, Operator::Multiply][rng.usize(..3)];
            let operands = [(); 2].map(|()| {
                let (is_constant, reach) = (rng.u8(..3) == 0, rng.usize(6..=values.len()));
                let value = |_| (rng.u8(..5) > 0).then(|| values[rng.usize(..reach)]);
                let values: Decimal128Array =
                    (0..if is_constant { 1 } else { 3 }).map(value).collect();
                Operand {
                    values: values.with_data_type(DataType::Decimal128(38, rng.i8(0..=18))),
                    is_constant,
                }
            });
            let [left, right] = [0, 1].map(|input| {
                let data_type = operands[input].values.data_type().clone();
                Expression::new(Op::Input(input), Vec::new(), data_type)
            });
            let expression = operators::arithmetic(op, left, right).unwrap();
            let Some(function) = arithmetic(&expression) else {
                panic!("{expression:?} takes the slow way");
            };
            let args = operands
                .each_ref()
                .map(|operand| match operand.is_constant {
                    true => ScalarValue::try_from_array(&operand.values, 0)
                        .unwrap()
                        .into(),
                    false => ColumnarValue::Array(Arc::new(operand.values.clone())),
                });
            let result = arrow::datatypes::Field::new("", expression.data_type().clone(), true);
            let found = function.invoke_with_args(datafusion_expr::ScalarFunctionArgs {
                args: args.to_vec(),
                arg_fields: Vec::new(),
                number_rows: 3,
                return_field: Arc::new(result),
                config_options: Arc::default(),
            });
            let found = found.and_then(|found| found.to_array(1));
            assert_eq!(found.ok(), checked(op, &operands).ok());
        }
    }
}
