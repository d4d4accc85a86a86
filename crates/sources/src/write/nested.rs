//! Lists, structs and maps, spelled as JSON so that no two of them look alike.

use std::ops::Range;

use arrow::array::{Array, AsArray, OffsetSizeTrait};
use arrow::datatypes::DataType;
use arrow::error::ArrowError;

use super::column::Column;
use crate::json::push_string;

/// The positions of a row's items.
type Items<'a> = Box<dyn Fn(usize) -> Range<usize> + 'a>;

pub(super) struct Nested<'a>(Shape<'a>);

enum Shape<'a> {
    List(Items<'a>, Column<'a>),
    Struct(Vec<(&'a str, Column<'a>)>),
    Map(Items<'a>, Column<'a>, Column<'a>),
}

fn between<O: OffsetSizeTrait>(offsets: &[O]) -> Items<'_> {
    Box::new(|row| offsets[row].as_usize()..offsets[row + 1].as_usize())
}

fn sized<'a, O: OffsetSizeTrait>(offsets: &'a [O], sizes: &'a [O]) -> Items<'a> {
    Box::new(|row| offsets[row].as_usize()..(offsets[row] + sizes[row]).as_usize())
}

impl<'a> Nested<'a> {
    /// `None` for a column that is not nested.
    pub fn new(array: &'a dyn Array) -> Result<Option<Self>, ArrowError> {
        let (items, values) = match array.data_type() {
            DataType::List(_) => {
                let list = array.as_list::<i32>();
                (between(list.offsets()), list.values())
            }
            DataType::LargeList(_) => {
                let list = array.as_list::<i64>();
                (between(list.offsets()), list.values())
            }
            DataType::ListView(_) => {
                let list = array.as_list_view::<i32>();
                (sized(list.offsets(), list.sizes()), list.values())
            }
            DataType::LargeListView(_) => {
                let list = array.as_list_view::<i64>();
                (sized(list.offsets(), list.sizes()), list.values())
            }
            &DataType::FixedSizeList(_, size) => {
                let items = move |row: usize| row * size as usize..(row + 1) * size as usize;
                (
                    Box::new(items) as Items,
                    array.as_fixed_size_list().values(),
                )
            }
            DataType::Struct(fields) => {
                let columns = fields.iter().zip(array.as_struct().columns());
                let columns =
                    columns.map(|(field, values)| Ok((&**field.name(), Column::new(values)?)));
                return Ok(Some(Nested(Shape::Struct(
                    columns.collect::<Result<_, ArrowError>>()?,
                ))));
            }
            DataType::Map(..) => {
                let map = array.as_map();
                let (keys, values) = (Column::new(map.keys())?, Column::new(map.values())?);
                return Ok(Some(Nested(Shape::Map(
                    between(map.offsets()),
                    keys,
                    values,
                ))));
            }
            _ => return Ok(None),
        };
        Ok(Some(Nested(Shape::List(items, Column::new(values)?))))
    }

    pub fn spell(&self, row: usize, out: &mut Vec<u8>) -> Result<(), ArrowError> {
        let scratch = &mut Vec::new();
        let (open, close) = match self.0 {
            Shape::List(..) => (b'[', b']'),
            _ => (b'{', b'}'),
        };
        out.push(open);
        match &self.0 {
            Shape::List(items, values) => {
                for item in items(row) {
                    values.json(item, out, scratch)?;
                    out.push(b',');
                }
            }
            Shape::Struct(columns) => {
                for (name, values) in columns {
                    push_string(name.as_bytes(), out);
                    out.push(b':');
                    values.json(row, out, scratch)?;
                    out.push(b',');
                }
            }
            Shape::Map(items, keys, values) => {
                for item in items(row) {
                    push_string(keys.text(item, scratch)?, out);
                    out.push(b':');
                    values.json(item, out, scratch)?;
                    out.push(b',');
                }
            }
        }
        out.pop_if(|last| *last == b',');
        out.push(close);
        Ok(())
    }
}
