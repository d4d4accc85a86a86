//! Aggregates. A group is settled if all its rows are sure.
//!
//! The sure rows of any other group come back as one subtotal, which is added to its rows in doubt
//! here. For `DISTINCT` aggregates that cannot be done, so those rows themselves come back.

use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;
use eitherway_sql::plan::{Call, Grouping, Plan, Reducer, Slot, Slots};
use eitherway_sql::types::is_text;
use eitherway_sql::{Expression, Op, Result};

use super::join::Key;
use super::relation::{Relation, columns};
use super::{Halves, Rows, Splitter};
use crate::Dialect;
use crate::statements::script::select;

type Aggregate<'a> = (Grouping, &'a [(Slot, Expression)], &'a [(Slot, Call)]);

/// What a row adds to an aggregate, in the type of its result.
fn contribution(call: &Call) -> Result<Expression> {
    let choose = |test, then: Expression, otherwise| {
        let data_type = then.data_type().clone();
        Expression::new(Op::Case, vec![test, then, otherwise], data_type)
    };
    let value = match &call.filter {
        Some(filter) => {
            let null = ScalarValue::try_from(call.argument.data_type())?;
            choose(
                filter.clone(),
                call.argument.clone(),
                Expression::literal(null),
            )
        }
        None => call.argument.clone(),
    };
    Ok(match call.reducer {
        Reducer::Count if call.distinct => value,
        Reducer::Count => choose(
            value.is_null(),
            Expression::literal(0i64),
            Expression::literal(1i64),
        ),
        _ => value.coerce(&call.data_type),
    })
}

impl Splitter<'_> {
    pub(super) fn aggregate(
        &mut self,
        input: &Halves,
        aggregate @ (grouping, groups, calls): Aggregate,
        wanted: &Slots,
        rows: Rows,
    ) -> Result<Option<Halves>> {
        use Reducer::*;
        let Some(there) = &input.there else {
            return Ok(None);
        };
        let amounts = calls.iter().map(|(_, call)| contribution(call));
        let amounts = amounts.collect::<Result<Vec<_>>>()?;
        let folds = |(_, call): &(Slot, Call)| {
            matches!(call.reducer, Count | Sum | Min | Max) && !call.data_type.is_null()
        };
        // A sum of sums stays one only as long as nothing converts it.
        let adds_up = calls.iter().zip(&amounts).all(|((_, call), amount)| {
            !call.distinct
                && (there.knows(amount) || call.reducer != Sum || *amount == call.argument)
        });
        let is_total = grouping == Grouping::Total;
        if !calls.iter().all(folds)
            || !self.can_print(&amounts)
            || !groups.iter().all(|(_, key)| there.knows(key))
            || is_total && (!adds_up || calls.is_empty())
            || grouping == Grouping::Domain && !calls.is_empty()
        {
            return Ok(None);
        }
        let totals = self.totals(there, aggregate, &amounts)?;
        let here = match adds_up {
            true => self.with_subtotals(&input.here, &totals, aggregate, amounts),
            false => {
                let own: Vec<_> = groups.iter().map(|(slot, _)| self.input(*slot)).collect();
                let pairs = groups
                    .iter()
                    .zip(&own)
                    .filter(|((_, key), _)| key.as_literal().is_none());
                let keys = pairs.map(|((_, key), own)| Key {
                    sides: [key, own],
                    null_safe: true,
                });
                let from = self.beside(
                    &there.name,
                    (&totals, "is__sure = 0"),
                    &Vec::from_iter(keys),
                    0,
                )?;
                let unsettled = (from.as_str(), "t.is__sure > k.all__sure");
                Plan::Aggregate {
                    input: Box::new(self.with(&input.here, &there.columns, unsettled, rows)),
                    grouping,
                    groups: groups.to_vec(),
                    calls: calls.to_vec(),
                }
            }
        };
        // The one row of a total is always made here.
        let there = (!is_total).then(|| Relation {
            name: totals,
            columns: wanted.clone(),
            unknown: calls.iter().map(|(slot, _)| *slot).collect(),
            unique: Some(groups.iter().map(|(slot, _)| *slot).collect()),
            size: there.size,
        });
        Ok(Some(Halves { here, there }))
    }

    /// Adds a CTE with each group's aggregates over its sure rows, and `any__sure`.
    fn totals(
        &mut self,
        input: &Relation,
        (grouping, groups, calls): Aggregate,
        amounts: &[Expression],
    ) -> Result<String> {
        let mut rows = select(["is__sure"], &input.name);
        for (slot, key) in groups {
            let value = self.print(key)?;
            rows.columns
                .push(self.define(*slot, &value, key.data_type()));
        }
        let keys = columns(&groups.iter().map(|(slot, _)| *slot).collect());
        let mut values = keys.clone();
        for ((slot, call), amount) in calls.iter().zip(amounts) {
            let (amount, name) = (self.print(amount)?, format!("amount__{slot}"));
            rows.columns.push(format!(
                "CASE WHEN is__sure > 0 THEN {amount} END AS {name}"
            ));
            let value = reduced(call, name, self.script.dialect);
            values.push(self.define(*slot, &value, &call.data_type));
        }
        values
            .extend(["MIN(is__sure) AS is__sure", "MAX(is__sure) AS any__sure"].map(String::from));
        let mut totals = select(values, self.add("amounts", &[rows]));
        if keys.is_empty() && grouping != Grouping::Total {
            totals.having.push("COUNT(*) > 0".to_owned());
        }
        totals.groups = keys;
        Ok(self.add("totals", &[totals]))
    }

    /// The aggregate of the rows here and of the subtotals, in which a count is a sum.
    fn with_subtotals(
        &mut self,
        here: &Plan,
        totals: &str,
        (grouping, groups, calls): Aggregate,
        amounts: Vec<Expression>,
    ) -> Plan {
        let amounts = calls.iter().map(|(slot, _)| *slot).zip(amounts);
        let values: Vec<_> = groups.iter().cloned().chain(amounts).collect();
        let mut subtotals = select(["*"], totals);
        if grouping != Grouping::Total {
            subtotals.conditions.push("any__sure > is__sure".to_owned());
        }
        let slots = values.iter().map(|(slot, _)| *slot).collect();
        let subtotals = self.send(subtotals, &slots, Vec::new(), Vec::new());
        let both = |(slot, value)| (slot, vec![value, self.input(slot)]);
        let all = Plan::Union(
            vec![here.clone(), subtotals],
            values.into_iter().map(both).collect(),
        );
        let merging = |(slot, call): &(Slot, Call)| {
            let reducer = match &call.reducer {
                Reducer::Count => Reducer::Sum,
                other => other.clone(),
            };
            let (argument, filter) = (self.input(*slot), None);
            (
                *slot,
                Call {
                    reducer,
                    argument,
                    filter,
                    ..call.clone()
                },
            )
        };
        Plan::Aggregate {
            input: Box::new(all),
            grouping,
            groups: groups
                .iter()
                .map(|(slot, _)| (*slot, self.input(*slot)))
                .collect(),
            calls: calls.iter().map(merging).collect(),
        }
    }
}

/// An aggregate of the amounts in a column, in a type that computes as the call's does.
fn reduced(call: &Call, mut amounts: String, dialect: Dialect) -> String {
    let (data_type, distinct) = (
        &call.data_type,
        if call.distinct { "DISTINCT " } else { "" },
    );
    match call.reducer {
        Reducer::Count if call.distinct => format!("COUNT(DISTINCT {amounts})"),
        Reducer::Count => format!("CAST(COALESCE(SUM({amounts}), 0) AS BIGINT)"),
        Reducer::Sum => {
            // Its sums of integers may wrap around.
            if dialect == Dialect::Spark && matches!(call.argument.data_type(), DataType::Int64) {
                amounts = format!("CAST({amounts} AS DECIMAL(20, 0))");
            }
            match data_type {
                DataType::Int64 => format!("CAST(SUM({distinct}{amounts}) AS BIGINT)"),
                _ => format!("SUM({distinct}{amounts})"),
            }
        }
        _ => {
            if is_text(data_type) {
                amounts = dialect.in_code_point_order(amounts);
            }
            let function = if call.reducer == Reducer::Min {
                "MIN"
            } else {
                "MAX"
            };
            dialect.extreme(function, &amounts, data_type)
        }
    }
}
