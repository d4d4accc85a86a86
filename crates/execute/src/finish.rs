//! From what was found to the rows that a user sees: named, filtered, ordered and cut.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanArray, Float64Array, RecordBatch, RecordBatchOptions, StringViewArray,
    StringViewBuilder, UInt32Array,
};
use arrow::compute::kernels::length::length;
use arrow::compute::{
    SortColumn, SortOptions, filter_record_batch, lexsort_to_indices, take_record_batch,
};
use arrow::datatypes::{DataType, Field, Schema};
use eitherway_kernel::{Column, number_rows};
use eitherway_solve::{Estimate, Stopped, Verdict};
use eitherway_sql::{BoundQuery, Selected, SortKey};
use num_bigint::BigUint;
use rayon::prelude::*;

use crate::top;
use crate::words::{counted, grouped};
use crate::{Answers, Call, Error, ErrorKind, Found, Mode};

/// Results up to this size are sorted even without `ORDER BY`, for people to read and compare.
const TIDY_ROWS: usize = 10_000;

/// The names of the columns that stand for the query's outputs, and of those added after them.
fn names(query: &BoundQuery, mode: Mode) -> (Vec<String>, Vec<&'static str>) {
    let own = query.outputs.iter().flat_map(|output| match output.value {
        Selected::Column(_) => vec![output.name.clone()],
        Selected::Aggregate(_) => ["low", "high"]
            .map(|s| format!("{}_{s}", output.name))
            .into(),
    });
    let added = [
        ("exact", query.has_measures()),
        ("certain", mode != Mode::Certain || query.boolean),
        ("probability", mode == Mode::Probability),
        ("error", mode == Mode::Probability),
        ("repairs", mode == Mode::Count),
        ("total", mode == Mode::Count),
    ];
    let added = added.into_iter().filter(|(_, used)| *used);
    (own.collect(), added.map(|(name, _)| name).collect())
}

/// Refuses an output that is named like an added column, and an order by one that is not added.
pub(crate) fn check_names(query: &BoundQuery, mode: Mode) -> Result<(), Error> {
    let (own, added) = names(query, mode);
    let all: Vec<&str> = own.iter().map(String::as_str).chain(added).collect();
    let count = |name: &str| all.iter().filter(|n| n.eq_ignore_ascii_case(name)).count();
    for output in &query.outputs {
        let name = &output.name;
        let twins = query.outputs.iter().filter(|o| {
            matches!(o.value, Selected::Column(_)) && o.name.eq_ignore_ascii_case(name)
        });
        if matches!(output.value, Selected::Column(_)) && count(name) > twins.count() {
            let message = format!(
                "the output `{name}` is named like a column that eitherway adds\n  \
                 give it an alias: {name} AS my_{name}"
            );
            return Err(Error::new(ErrorKind::Query, message));
        }
    }
    for order in &query.order_by {
        if let SortKey::Added(name) = &order.by
            && count(name) == 0
        {
            let message = format!(
                "ORDER BY names `{name}`, and the result has no such column\n  its columns are {}",
                all.join(", ")
            );
            return Err(Error::new(ErrorKind::Query, message));
        }
    }
    Ok(())
}

pub(crate) fn finish(
    query: &BoundQuery,
    mut found: Found,
    mut warnings: Vec<String>,
    call: &Call,
) -> Result<Answers, Error> {
    let mode = call.options.mode;
    if !found.is_decided() {
        return Err(unfinished(query, found, warnings, call)?);
    }
    warnings.append(&mut found.warnings);
    warnings.extend(top::warning(query, &found)?);
    let summary = summary(query, &found, mode);
    if query.boolean && found.verdicts.is_empty() {
        deny(&mut found);
    }
    let (own, added) = names(query, mode);
    let mut columns = outputs(query, &found);
    columns.extend(added.iter().map(|name| added_column(name, &found)));
    let names = own.iter().map(String::as_str).chain(added);
    let visible = batch(names.zip(columns), found.verdicts.len())?;

    let mut keys = sort_keys(query, &found, &visible)?;
    let mut batch = visible;
    let hides = mode == Mode::Certain && !query.boolean && found.count(Verdict::NotCertain) > 0;
    let mut shown = hides.then(|| having(&found, Verdict::Certain));
    if found.distinct {
        let mut columns: Vec<Column> = batch.columns().iter().cloned().map(Column::from).collect();
        columns.push(added_column("certain", &found).into());
        let first = BooleanArray::from(
            number_rows(&columns, batch.num_rows())?
                .repeats()
                .complement()
                .to_buffer(),
        );
        shown = Some(shown.map_or(Ok(first.clone()), |certain| {
            arrow::compute::and(&certain, &first)
        })?);
    }
    if let Some(shown) = shown {
        batch = filter_record_batch(&batch, &shown)?;
        for key in &mut keys {
            key.values = arrow::compute::filter(&key.values, &shown)?;
        }
    }
    Ok(Answers {
        batch: arrange(batch, keys, query.offset, query.limit)?,
        summary,
        warnings,
    })
}

/// The error for a run in which a solver was stopped, with what it had decided by then.
fn unfinished(
    query: &BoundQuery,
    found: Found,
    warnings: Vec<String>,
    call: &Call,
) -> Result<Error, Error> {
    if let Err(why @ (Stopped::Cancelled | Stopped::Memory { .. })) = call.control.check() {
        return Ok(why.into());
    }
    let plain = query
        .outputs
        .iter()
        .filter_map(|output| match output.value {
            Selected::Column(i) => Some((output.name.as_str(), found.columns[i].clone())),
            Selected::Aggregate(_) => None,
        });
    let plain: Vec<_> = plain.collect();
    let rows = found.verdicts.len();
    let open = having(&found, Verdict::Undecided);
    let undecided = filter_record_batch(&batch(plain.iter().cloned(), rows)?, &open)?;
    let decided = if call.options.mode == Mode::Certain && !query.boolean {
        filter_record_batch(&batch(plain, rows)?, &having(&found, Verdict::Certain))?
    } else {
        let flagged = plain
            .into_iter()
            .chain([("certain", added_column("certain", &found))]);
        filter_record_batch(&batch(flagged, rows)?, &arrow::compute::not(&open)?)?
    };
    let open = counted(undecided.num_rows(), "possible answer");
    let (kind, message) = match call.control.check() {
        Ok(()) => (
            ErrorKind::Budget,
            format!("the conflicts are too entangled to decide {open}"),
        ),
        Err(_) => (
            ErrorKind::Timeout,
            format!("the time limit was reached with {open} undecided; raise --timeout"),
        ),
    };
    let decided = Answers {
        summary: format!("{} decided", counted(decided.num_rows(), "answer")),
        batch: arrange(decided, Vec::new(), 0, None)?,
        warnings,
    };
    let undecided = arrange(undecided, Vec::new(), 0, None)?;
    Ok(Error::new(kind, message).with_partial(decided, undecided))
}

/// A Boolean query has its one row even when no repair makes it true.
fn deny(found: &mut Found) {
    found.verdicts.push(Verdict::NotCertain);
    if let Some(estimates) = &mut found.estimates {
        estimates.push(Estimate {
            probability: 0.0,
            error: 0.0,
        });
    }
    if let Some((counts, _)) = &mut found.counts {
        counts.push(BigUint::ZERO);
    }
}

fn having(found: &Found, verdict: Verdict) -> BooleanArray {
    let verdicts = &found.verdicts;
    let values =
        arrow::buffer::BooleanBuffer::collect_bool(verdicts.len(), |i| verdicts[i] == verdict);
    values.into()
}

fn selected(value: &Selected, found: &Found) -> Vec<ArrayRef> {
    match (value, &found.ranges) {
        (Selected::Column(i), _) => vec![found.columns[*i].clone()],
        (Selected::Aggregate(i), Some(ranges)) => <[_; 2]>::from(ranges.bounds[*i].clone()).into(),
        (Selected::Aggregate(_), None) => Vec::new(),
    }
}

fn outputs(query: &BoundQuery, found: &Found) -> Vec<ArrayRef> {
    let arrays = query.outputs.iter().map(|o| selected(&o.value, found));
    arrays.flatten().collect()
}

fn added_column(name: &str, found: &Found) -> ArrayRef {
    // Certainty is decided exactly, and overrides a probability that was rounded or estimated.
    let estimate = |if_certain: f64, part: fn(&Estimate) -> f64| -> ArrayRef {
        let pairs = found.estimates.iter().flatten().zip(&found.verdicts);
        let value = |(e, v): (_, &Verdict)| {
            if *v == Verdict::Certain {
                if_certain
            } else {
                part(e)
            }
        };
        Arc::new(Float64Array::from_iter_values(pairs.map(value)))
    };
    match (name, &found.ranges, &found.counts) {
        ("exact", Some(ranges), _) => Arc::new(BooleanArray::from(ranges.exact.clone())),
        ("probability", ..) => estimate(1.0, |e| e.probability),
        ("error", ..) => estimate(0.0, |e| e.error),
        ("repairs", _, Some((counts, total))) => digits(&counts.iter().collect::<Vec<_>>(), total),
        ("total", _, Some((counts, total))) => digits(&vec![total; counts.len()], total),
        _ => Arc::new(having(found, Verdict::Certain)),
    }
}

/// Counts as decimal text. Converting a huge number is slow, and many answers share a count.
fn digits(counts: &[&BigUint], total: &BigUint) -> ArrayRef {
    let mut distinct: Vec<&BigUint> = counts.iter().copied().filter(|&c| c != total).collect();
    distinct.push(total);
    distinct.sort_unstable();
    distinct.dedup();
    let texts: Vec<String> = distinct.par_iter().map(ToString::to_string).collect();
    let mut builder = StringViewBuilder::new().with_deduplicate_strings();
    for count in counts {
        builder.append_value(&texts[distinct.partition_point(|other| other < count)]);
    }
    let array: StringViewArray = builder.finish();
    Arc::new(array)
}

fn batch<'a>(
    columns: impl IntoIterator<Item = (&'a str, ArrayRef)>,
    rows: usize,
) -> Result<RecordBatch, Error> {
    let field = |(name, array): (&str, ArrayRef)| {
        (Field::new(name, array.data_type().clone(), true), array)
    };
    let (fields, arrays): (Vec<_>, Vec<_>) = columns.into_iter().map(field).unzip();
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    let schema = Arc::new(Schema::new(fields));
    Ok(RecordBatch::try_new_with_options(schema, arrays, &options)?)
}

fn sort_keys(
    query: &BoundQuery,
    found: &Found,
    visible: &RecordBatch,
) -> Result<Vec<SortColumn>, Error> {
    let mut keys = Vec::new();
    for order in &query.order_by {
        let arrays = match &order.by {
            SortKey::Selected(value) => selected(value, found),
            SortKey::Added(name) => {
                let mut named = visible.schema_ref().fields().iter().zip(visible.columns());
                match named.rfind(|(field, _)| field.name().eq_ignore_ascii_case(name)) {
                    // Counts are text, and the longer one is the greater.
                    Some((_, text))
                        if text.data_type() == &DataType::Utf8View && found.counts.is_some() =>
                    {
                        vec![length(text)?, text.clone()]
                    }
                    other => other.map(|(_, array)| array.clone()).into_iter().collect(),
                }
            }
        };
        let options = Some(SortOptions {
            descending: order.descending,
            nulls_first: order.nulls_first,
        });
        keys.extend(
            arrays
                .into_iter()
                .map(|values| SortColumn { values, options }),
        );
    }
    Ok(keys)
}

/// Applies `ORDER BY`, `OFFSET` and `LIMIT`.
fn arrange(
    mut batch: RecordBatch,
    mut keys: Vec<SortColumn>,
    offset: usize,
    limit: Option<usize>,
) -> Result<RecordBatch, Error> {
    let rows = batch.num_rows();
    if rows <= TIDY_ROWS {
        let flat = batch
            .columns()
            .iter()
            .filter(|c| !c.data_type().is_nested());
        let options = Some(SortOptions::default().with_nulls_first(false));
        keys.extend(flat.cloned().map(|values| SortColumn { values, options }));
    }
    keys.retain(|key| !key.values.data_type().is_null());
    let start = offset.min(rows);
    let end = limit.map_or(rows, |limit| rows.min(start.saturating_add(limit)));
    if !keys.is_empty() && end > 0 {
        let order: UInt32Array = lexsort_to_indices(&keys, Some(end))?;
        batch = take_record_batch(&batch, &order)?;
    }
    Ok(batch.slice(start, end - start))
}

fn summary(query: &BoundQuery, found: &Found, mode: Mode) -> String {
    let certain = found.count(Verdict::Certain);
    let possible = found.verdicts.len();
    let noun = if !query.has_measures() {
        "answer"
    } else {
        "group"
    };
    let mut line = match (query.boolean, mode) {
        (true, _) if certain == 1 => "the query is true in every repair".to_owned(),
        (true, _) => "the query is not true in every repair".to_owned(),
        _ if query.has_measures() && query.columns.is_empty() => {
            "the lowest and highest value over all repairs".to_owned()
        }
        (false, Mode::Certain) => format!(
            "{}; --possible also lists those that depend on a conflict",
            counted(certain, &format!("certain {noun}"))
        ),
        (false, _) => format!(
            "{}, {} of them certain",
            counted(possible, &format!("possible {noun}")),
            grouped(certain as u64)
        ),
    };
    let estimates = found.estimates.iter().flatten().zip(&found.verdicts);
    let estimated = estimates
        .filter(|(e, v)| e.error > 0.0 && **v != Verdict::Certain)
        .count();
    if estimated > 0 {
        line += &format!("; {} estimated", counted(estimated, "value"));
    }
    if found
        .ranges
        .as_ref()
        .is_some_and(|r| r.exact.contains(&false))
    {
        line += "; some ranges are safe but not tight";
    }
    line
}
