//! The columns of a table that has several files: matched by name, with their types widened.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use hashbrown::HashMap;

use crate::error::{advice, counted, file_label, shown, suggestion};
use crate::member::{Member, MemberColumn, Values, declared_type};
use crate::options::{ColumnType, find_name};
use crate::place::Origin;
use crate::typing::{Spelled, common_type, convert, each_chunk, merged_spellings};
use crate::{Error, ReadOptions};

/// A column of the table, and its position in each file that has it.
pub(crate) struct Matched {
    pub name: String,
    pub positions: Vec<Option<usize>>,
}

/// The table's columns: the declared ones first, then the others in order of appearance.
pub(crate) fn match_columns(
    members: &[Member],
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<Vec<Matched>, Error> {
    let new_column = |name: &str| Matched {
        name: name.into(),
        positions: vec![None; members.len()],
    };
    let mut columns: Vec<Matched> = options
        .declared
        .iter()
        .map(|(name, _)| new_column(name))
        .collect();
    for (file, member) in members.iter().enumerate() {
        let mut unmatched: Vec<_> = member.names().into_iter().enumerate().collect();
        for spell in [str::to_owned, str::to_lowercase] {
            let free = columns
                .iter()
                .enumerate()
                .filter(|(_, column)| column.positions[file].is_none());
            let mut free: HashMap<_, _> =
                free.map(|(at, column)| (spell(&column.name), at)).collect();
            unmatched.retain(|&(position, name)| {
                free.remove(&spell(name))
                    .map(|at| columns[at].positions[file] = Some(position))
                    .is_none()
            });
        }
        for (position, name) in unmatched {
            let mut column = new_column(name);
            column.positions[file] = Some(position);
            columns.push(column);
        }
    }
    let filled: Vec<_> = (0..members.len())
        .filter(|&at| members[at].part_rows.iter().any(|&rows| rows > 0))
        .collect();
    let first = members[filled.first().copied().unwrap_or(0)].path();
    let is_found =
        |column: &&Matched| filled.is_empty() || column.positions.iter().any(Option::is_some);
    let names: Vec<_> = columns
        .iter()
        .filter(is_found)
        .map(|column| &column.name)
        .collect();
    let stated = options.types.iter().map(|(name, _)| (name, "`types`"));
    for (name, source) in stated.chain(
        options
            .declared
            .iter()
            .map(|(name, _)| (name, "the schema")),
    ) {
        if find_name(name, &names).is_none() {
            let hint = suggestion(name, &names);
            return Err(Error::in_file(
                first,
                format!(
                    "there is no column {}, which {source} names{hint}",
                    shown(name)
                ),
            ));
        }
    }
    if columns.is_empty() {
        return Err(Error::in_file(
            first,
            format!(
                "there is no header and no row{}",
                advice("to read it as an empty table", "columns", "a,b")
            ),
        ));
    }
    for column in &columns {
        let lacking: Vec<_> = filled
            .iter()
            .filter(|&&file| column.positions[file].is_none())
            .collect();
        if let Some(&&file) = lacking.first() {
            let others = if lacking.len() > 1 {
                format!(" and {}", counted(lacking.len() - 1, "other file"))
            } else {
                String::new()
            };
            let file = file_label(members[file].path());
            warnings.push(format!(
                "{file}{others}: there is no column {}, so these rows have NULL in it",
                shown(&column.name)
            ));
        }
    }
    Ok(columns)
}

/// Finds the type that holds a column's values from all files, and brings those in memory to it.
pub(crate) fn unify(
    column: &Matched,
    members: &mut [Member],
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<DataType, Error> {
    let setting = format!("types.{}", column.name);
    let declared = declared_type(&column.name, options);
    let mut shares: Vec<(&Origin, &mut MemberColumn)> = (members.iter_mut().zip(&column.positions))
        .filter_map(|(member, at)| Some((&member.origin, &mut member.columns[(*at)?])))
        .collect();
    let mut data_type = DataType::Null;
    for (origin, share) in &shares {
        let is_held = matches!(share.values, Values::Held { .. });
        let as_text = || {
            (is_held && !data_type.is_nested() && data_type != DataType::BinaryView)
                .then_some(DataType::Utf8View)
        };
        data_type = common_type(&data_type, &share.data_type)
            .or_else(as_text)
            .ok_or_else(|| {
                let (name, hint) = (
                    shown(&column.name),
                    advice("to read it as text", &setting, "text"),
                );
                Error::at(
                    origin.place(0),
                    format!(
                        "column {name} is {} here, but {data_type} in the files before{hint}",
                        share.data_type
                    ),
                )
            })?;
    }
    if shares.is_empty() {
        return Ok(declared.map_or(DataType::Null, ColumnType::data_type));
    }
    // Files that differ in scale, as `1.1` and `1.10` do, merge spellings just as one file can.
    let differ = shares
        .iter()
        .any(|(_, share)| !share.data_type.is_null() && share.data_type != data_type);
    let mut may_merge = differ;
    for (origin, share) in &mut shares {
        if let Values::Held { raw, typed } = &mut share.values {
            let is_respelled = data_type == DataType::Utf8View && typed.data_type != data_type;
            let chunks: &[ArrayRef] = if is_respelled { raw } else { &typed.chunks };
            if is_respelled || chunks.iter().any(|chunk| *chunk.data_type() != data_type) {
                typed.chunks =
                    each_chunk(chunks, |chunk| convert(chunk, &data_type)).map_err(|cause| {
                        Error::at(
                            origin.place(0),
                            format!("column {}: {cause}", shown(&column.name)),
                        )
                    })?;
            }
            may_merge |= typed.may_merge;
        }
    }
    let is_key = find_name(&column.name, &options.key).is_some();
    let is_fraction = matches!(data_type, DataType::Decimal128(..) | DataType::Float64);
    if declared.is_none()
        && is_fraction
        && (may_merge || (is_key && data_type == DataType::Float64))
    {
        let spelled = shares
            .iter()
            .filter_map(|(origin, share)| match &share.values {
                Values::Held { raw, typed } => Some(Spelled {
                    origin,
                    raw,
                    typed: &typed.chunks,
                }),
                _ => None,
            });
        if let Some(found) = merged_spellings(&column.name, &spelled.collect::<Vec<_>>())? {
            let numbers = if data_type == DataType::Float64 {
                "float"
            } else {
                "decimal"
            };
            let (apart, same) = (
                advice("if they differ, as versions do", &setting, "text"),
                advice("if they are the same", &setting, numbers),
            );
            if is_key {
                return Err(Error::Invalid(format!(
                    "{found}, which would merge two keys{apart}{same}"
                )));
            }
            warnings.push(format!("{found}{apart}"));
        }
    }
    Ok(data_type)
}
