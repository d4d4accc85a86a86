//! The range of a measure as a bar, on a scale that all rows of its column share.

use arrow::array::{Array, AsArray, Float64Array, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};
use eitherway_sql::{BoundQuery, Selected};

/// The two columns of one measure that is a number.
pub struct Range {
    pub name: String,
    /// The position of the second.
    pub high: usize,
    ends: [Float64Array; 2],
    /// What the edges of the track stand for. Zero lies within, so that lengths can be compared.
    scale: (f64, f64),
}

impl Range {
    /// The measures of a result, each scaled to the rows that are shown.
    pub fn all(query: &BoundQuery, batch: &RecordBatch, shown: &[usize]) -> Vec<Self> {
        let outputs = query.outputs.iter();
        let measures = outputs.filter(|output| matches!(output.value, Selected::Aggregate(_)));
        let range = |name: &String| {
            let high = batch.schema_ref().index_of(&format!("{name}_high")).ok()?;
            let end = |column: usize| {
                let array = Some(batch.column(column)).filter(|a| a.data_type().is_numeric())?;
                let floats = cast(array, &DataType::Float64).ok()?;
                Some(floats.as_primitive::<Float64Type>().clone())
            };
            let mut range = Self {
                name: name.clone(),
                high,
                ends: [end(high.checked_sub(1)?)?, end(high)?],
                scale: (0.0, 0.0),
            };
            let all = shown.iter().filter_map(|&row| range.at(row));
            range.scale = all.fold(range.scale, |(a, b), (low, high)| (a.min(low), b.max(high)));
            Some(range)
        };
        measures.filter_map(|output| range(&output.name)).collect()
    }

    fn at(&self, row: usize) -> Option<(f64, f64)> {
        let end = |end: &Float64Array| end.is_valid(row).then(|| end.value(row));
        let [low, high] = self.ends.each_ref().map(end);
        low.zip(high).filter(|(low, high)| (high - low).is_finite())
    }

    /// From zero, the part that every run reaches, and then the part that is in doubt.
    pub fn bar(&self, row: usize) -> String {
        let Some((low, high)) = self.at(row) else {
            return String::new();
        };
        let (least, span) = (
            self.scale.0,
            (self.scale.1 - self.scale.0).max(f64::MIN_POSITIVE),
        );
        let parts = [("sure", high.min(0.0), low.max(0.0)), ("doubt", low, high)];
        let parts = parts.iter().filter(|(_, from, to)| from < to);
        let parts = parts.map(|(tone, from, to)| {
            let (left, width) = (100.0 * (from - least) / span, 100.0 * (to - from) / span);
            format!("<span class=\"{tone}\" style=\"left:{left:.1}%;width:{width:.1}%\"></span>")
        });
        let parts: String = parts.collect();
        format!("<span class=\"range\" aria-hidden=\"true\">{parts}</span>")
    }
}
