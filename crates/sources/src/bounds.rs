//! What is known of a part's values before they are read.

use arrow::array::{Array, ArrayRef};

use crate::member::{Member, MemberColumn, Values};
use crate::table::{Part, Table};

/// Consecutive rows of a table, as a Parquet footer or the path of a partition describes them.
pub struct Bounds<'a> {
    pub(crate) table: &'a Table,
    pub(crate) part: &'a Part,
}

impl Bounds<'_> {
    fn column(&self, column: usize) -> (&Member, &MemberColumn) {
        let member = &self.table.members[self.part.member].1;
        (member, &member.columns[column])
    }

    /// Whether the column is known to have no NULL here.
    pub fn is_complete(&self, column: usize) -> bool {
        let (member, own) = self.column(column);
        match (&own.values, &member.parquet) {
            (Values::Stored(at), Some(file)) => file.is_complete(self.part.index, *at),
            (Values::Constant(value), _) => value.logical_null_count() == 0,
            _ => false,
        }
    }

    /// Two arrays of one value, between which all of the column's values lie, NULL aside.
    pub fn ends(&self, column: usize) -> Option<[ArrayRef; 2]> {
        let (member, own) = self.column(column);
        let wanted = self.table.schema.field(column).data_type();
        let ends = match (&own.values, &member.parquet) {
            _ if own.fault.is_some() => return None,
            (Values::Constant(value), _) => {
                let value = own.convert(value, wanted).ok()?;
                [value.clone(), value]
            }
            // Another conversion might not keep the order.
            (Values::Stored(at), Some(file)) => {
                let ends = file.ends(self.part.index, *at)?;
                let types = [ends[0].data_type(), &own.data_type, wanted];
                if !types.iter().all(|t| t.is_integer()) && types.iter().any(|t| *t != wanted) {
                    return None;
                }
                let [low, high] = ends.map(|end| own.convert(&end, wanted).ok());
                [low?, high?]
            }
            _ => return None,
        };
        let is_known = |end: &ArrayRef| end.logical_null_count() == 0;
        ends.iter().all(is_known).then_some(ends)
    }
}
