//! Taking conditions apart at their `AND`s, and putting them together.

use std::collections::HashSet;

use datafusion_expr::Operator;

use crate::scalar::{Expression, Op, Risk};

/// The operands of an equality.
pub(crate) fn sides(condition: &Expression) -> Option<[&Expression; 2]> {
    match (condition.op(), condition.args()) {
        (Op::Binary(Operator::Eq), [left, right]) => Some([left, right]),
        _ => None,
    }
}

/// All the conditions, each once, with those that can fail last so that the others guard them.
pub(super) fn conjoin(conditions: &[Expression]) -> Option<Expression> {
    let mut seen = HashSet::new();
    let mut distinct: Vec<_> = conditions
        .iter()
        .filter(|&condition| seen.insert(condition))
        .cloned()
        .collect();
    distinct.sort_by_key(|condition| condition.risk() > Risk::None);
    (!distinct.is_empty()).then(|| Expression::connect(Op::And, distinct))
}

/// Takes out what all the operands of an `OR` ask, since a join may hide there:
/// `(a AND b) OR (a AND c)` gives `a` and `b OR c`.
pub(super) fn factor(condition: &Expression) -> Vec<Expression> {
    let cases: Vec<_> = condition
        .operands_of(&Op::Or)
        .iter()
        .map(|case| case.operands_of(&Op::And))
        .collect();
    let mut shared: HashSet<_> = cases[0].iter().collect();
    for case in &cases[1..] {
        shared = case.iter().filter(|part| shared.contains(part)).collect();
    }
    if cases.len() == 1 || shared.is_empty() {
        return vec![condition.clone()];
    }
    let rests = cases.iter().map(|case| {
        Expression::connect(
            Op::And,
            case.iter().filter(|part| !shared.contains(part)).cloned(),
        )
    });
    let rest = Expression::connect(Op::Or, rests);
    cases[0]
        .iter()
        .filter(|part| shared.contains(part))
        .cloned()
        .chain([rest])
        .collect()
}
