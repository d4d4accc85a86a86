//! The statistics of a Parquet footer that can be trusted.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int32Array, Int64Array, StringViewArray, make_array};
use arrow::datatypes::DataType;
use parquet::file::statistics::Statistics;

use super::ParquetFile;

impl ParquetFile {
    /// Those of a column that is not nested.
    fn statistics(&self, group: usize, column: usize) -> Option<&Statistics> {
        let (schema, footer) = (self.metadata.parquet_schema(), self.metadata.metadata());
        let mut leaves = 0..schema.num_columns();
        let leaf = leaves.find(|&leaf| schema.get_column_root_idx(leaf) == column)?;
        let chunk = footer.row_group(group).columns().get(leaf)?;
        let is_flat = !self.fields()[column].data_type().is_nested();
        chunk.statistics().filter(|_| is_flat)
    }

    /// Whether a column is known to have no NULL in a row group.
    pub fn is_complete(&self, group: usize, column: usize) -> bool {
        let statistics = self.statistics(group, column);
        statistics.and_then(Statistics::null_count_opt) == Some(0)
    }

    /// Bounds on a column's values in a row group. Writers have disagreed on how to order unsigned
    /// integers, floats, decimals and, in the footer's older fields, text. Those have none.
    pub fn ends(&self, group: usize, column: usize) -> Option<[ArrayRef; 2]> {
        let statistics = self.statistics(group, column)?;
        let data_type = self.fields()[column].data_type();
        let is_decoded_so = self.metadata.schema().field(column).data_type() == data_type;
        let ends: [ArrayRef; 2] = match (statistics, data_type) {
            _ if statistics.is_min_max_deprecated() || !is_decoded_so => return None,
            (Statistics::Int32(own), DataType::Int32 | DataType::Date32) => {
                [*own.min_opt()?, *own.max_opt()?].map(|n| Arc::new(Int32Array::from(vec![n])) as _)
            }
            (Statistics::Int64(own), DataType::Int64) => {
                [*own.min_opt()?, *own.max_opt()?].map(|n| Arc::new(Int64Array::from(vec![n])) as _)
            }
            (Statistics::ByteArray(own), DataType::Utf8View) => {
                let texts = [
                    own.min_opt()?.as_utf8().ok()?,
                    own.max_opt()?.as_utf8().ok()?,
                ];
                texts.map(|text| Arc::new(StringViewArray::from(vec![text])) as _)
            }
            _ => return None,
        };
        let [low, high] = ends.map(|end| {
            let data = end.to_data().into_builder().data_type(data_type.clone());
            data.build().ok().map(make_array)
        });
        Some([low?, high?])
    }
}
