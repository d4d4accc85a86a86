//! Columns that are one value for all rows of a file, as a folder named `year=2024` gives them.

use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array};

use crate::member::{Member, MemberColumn, Values};
use crate::options::find_name;
use crate::typing::ColumnBuilder;

/// A column's name, and its value unless that is NULL.
pub(crate) type Partition = (String, Option<String>);

/// Those of the folders from `base` down to `file`, and of the unbroken run of such folders that
/// ends in `base`. One further up, as in `/home/user=ann/project`, is no part of the table.
pub(crate) fn on_the_way(file: &Path, base: &Path) -> Vec<Partition> {
    let is_name = |name: &str| {
        !name.is_empty()
            && name
                .chars()
                .all(|c| c.is_alphanumeric() || "_-%".contains(c))
    };
    let given = base.iter().rev().map_while(|name| {
        name.to_str()?
            .split_once('=')
            .filter(|(name, _)| is_name(name))
    });
    let mut folders: Vec<_> = given.collect();
    folders.reverse();
    let searched = file
        .parent()
        .and_then(|folder| folder.strip_prefix(base).ok());
    folders.extend(
        searched
            .into_iter()
            .flatten()
            .filter_map(|name| name.to_str()?.split_once('=')),
    );
    let partition = |(column, value): (&str, &str)| {
        let is_null = value == "__HIVE_DEFAULT_PARTITION__";
        (unescape(column), (!is_null).then(|| unescape(value)))
    };
    folders.into_iter().map(partition).collect()
}

/// Adds the columns that the file does not have itself.
pub(crate) fn add_to(
    member: &mut Member,
    partitions: &[Partition],
    is_declared: impl Fn(&str) -> bool,
) {
    for (name, value) in partitions {
        if find_name(name, &member.names()).is_some() {
            continue;
        }
        let mut builder = ColumnBuilder::new(1);
        match value {
            Some(value) => builder.push(value),
            None => builder.push_null(),
        }
        let spelled = builder.finish();
        let number = value
            .as_deref()
            .and_then(|value| padded_number(name, value))
            .filter(|_| !is_declared(name));
        let typed = number.map_or(spelled.clone(), |number| {
            Arc::new(Int64Array::from(vec![number])) as ArrayRef
        });
        let mut column =
            MemberColumn::new(name, typed.data_type().clone(), Values::Constant(typed));
        column.spelled = (!is_declared(name)).then(|| vec![spelled]);
        member.columns.push(column);
    }
}

/// `month=01` is padded so that folders sort. `zip=01234` is a code, and stays text.
fn padded_number(name: &str, value: &str) -> Option<i64> {
    const COUNTS: [&str; 9] = [
        "year", "month", "week", "day", "doy", "hour", "part", "bucket", "shard",
    ];
    let is_count = value.len() <= 2
        || COUNTS
            .iter()
            .any(|count| name.to_lowercase().contains(count));
    (is_count && value.bytes().all(|byte| byte.is_ascii_digit())).then(|| value.parse().ok())?
}

/// Undoes the `%2F` escapes of a folder's name or a URL.
pub(crate) fn unescape(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece
            .get(..2)
            .and_then(|hex| u8::from_str_radix(hex, 16).ok())
        {
            Some(byte) => bytes.extend([byte].iter().chain(&piece.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
