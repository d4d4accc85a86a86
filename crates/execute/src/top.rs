//! Whether a cut of the finished answers shows rows that are the top in every run.

use arrow::array::ArrayRef;
use arrow::compute::{SortColumn, SortOptions, lexsort_to_indices};
use eitherway_solve::Verdict;
use eitherway_sql::{BoundQuery, Selected, SortKey};

use crate::tree::RowOrder;
use crate::{Error, Found};

const WARNING: &str = "ORDER BY and LIMIT cut the finished answers, so a row shown may be among the top in \
    no repair; --ranked gives the rows that make the cut in every one";

/// What to say about the cut, if anything. `found` has all possible answers.
pub(crate) fn warning(query: &BoundQuery, found: &Found) -> Result<Option<String>, Error> {
    Ok((query.is_cut() && !is_certain(query, found)?).then(|| WARNING.to_owned()))
}

/// They are if all rows up to the cut are certain, and no row can cross it.
fn is_certain(query: &BoundQuery, found: &Found) -> Result<bool, Error> {
    let (mut ends, mut options): ([Vec<ArrayRef>; 2], Vec<_>) = Default::default();
    for order in &query.order_by {
        let mut own = match (&order.by, &found.ranges) {
            (SortKey::Selected(Selected::Column(at)), _) => {
                [0, 1].map(|_| found.columns[*at].clone())
            }
            (SortKey::Selected(Selected::Aggregate(at)), Some(ranges)) => {
                ranges.bounds[*at].clone().into()
            }
            _ => continue,
        };
        if order.descending {
            own.reverse();
        }
        if !own[0].data_type().is_null() {
            ends.iter_mut()
                .zip(own)
                .for_each(|(ends, own)| ends.push(own));
            options.push(SortOptions {
                descending: order.descending,
                nulls_first: order.nulls_first,
            });
        }
    }
    let ([best, worst], rows) = (&ends, found.verdicts.len());
    let end = query
        .limit
        .map_or(rows, |limit| rows.min(query.offset.saturating_add(limit)));
    if best.is_empty() || end == 0 {
        return Ok(rows == 0 || query.limit == Some(0));
    }
    let keys = best
        .iter()
        .zip(&options)
        .map(|(values, &options)| SortColumn {
            values: values.clone(),
            options: Some(options),
        });
    let order = lexsort_to_indices(&Vec::from_iter(keys), Some(rows.min(end + 1)))?;
    let (order, across) = (order.values(), RowOrder::new(worst, best, options)?);
    let parts = |cut: usize| {
        order.get(cut).is_none_or(|&next| {
            order[..cut]
                .iter()
                .all(|&row| across.compare(row, next).is_lt())
        })
    };
    // A measure that is NULL in some runs can be anywhere.
    Ok(order[..end]
        .iter()
        .all(|&row| found.verdicts[row as usize] == Verdict::Certain)
        && !found.sometimes_null
        && parts(query.offset)
        && parts(end))
}
