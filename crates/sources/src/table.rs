//! The columns in use of all of a table's members, with one type each.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, Schema, SchemaRef};

use crate::fields::{extract, parent_of};
use crate::member::{Member, MemberColumn};
use crate::merge::{Notes, is_index, unify};
use crate::reading::Reading;
use crate::{Error, Usage};

pub(crate) struct Table {
    /// A column that is not in use has the type `Null`.
    pub schema: SchemaRef,
    /// So many are columns of its files. The rest are fields of those.
    pub own: usize,
    pub usage: Usage,
    /// Each has the table's columns, and starts at this row.
    pub members: Vec<(usize, Member)>,
    /// No part is empty.
    pub parts: Vec<Part>,
    pub rows: usize,
    pub warnings: Vec<String>,
    pub notes: Vec<Notes>,
}

/// Consecutive rows: the unit of parallel work.
pub(crate) struct Part {
    pub first: usize,
    pub rows: usize,
    pub member: usize,
    /// Which of the member's parts it is.
    pub index: usize,
}

impl Table {
    /// Joins members that have the same columns.
    pub fn new(
        mut members: Vec<Member>,
        warnings: Vec<String>,
        reading: Reading,
    ) -> Result<Table, Error> {
        let Reading { options, usage, .. } = reading;
        let (mut parts, mut firsts, mut rows) = (Vec::new(), Vec::new(), 0usize);
        for (at, member) in members.iter().enumerate() {
            firsts.push(rows);
            for (index, &count) in member
                .part_rows
                .iter()
                .enumerate()
                .filter(|(_, count)| **count > 0)
            {
                parts.push(Part {
                    first: rows,
                    rows: count,
                    member: at,
                    index,
                });
                rows = rows.saturating_add(count);
            }
        }
        if rows > MOST_ROWS {
            return Err(Error::Invalid(format!(
                "a table can have at most {MOST_ROWS} rows"
            )));
        }
        let own = members[0].columns.len();
        add_fields(&mut members, reading)?;
        members
            .iter_mut()
            .for_each(|member| member.state_types(options));
        let (mut fields, mut notes) = (Vec::new(), Vec::new());
        for column in 0..members[0].columns.len() {
            let name = members[0].columns[column].name.clone();
            let (data_type, found) = if usage.has(&name) {
                unify(&mut members, column, reading)?
            } else {
                members
                    .iter_mut()
                    .for_each(|member| member.columns[column] = MemberColumn::nulls(""));
                (DataType::Null, Notes::default())
            };
            fields.push(Field::new(name, data_type, true));
            notes.push(found);
        }
        Ok(Table {
            schema: Arc::new(Schema::new(fields)),
            own,
            usage: usage.clone(),
            members: firsts.into_iter().zip(members).collect(),
            parts,
            rows,
            warnings,
            notes,
        })
    }

    /// The columns of its files.
    fn own_names(&self) -> Vec<&String> {
        let own = self.schema.fields()[..self.own].iter();
        own.map(|field| field.name()).collect()
    }

    /// Whether reading the files for this usage would add nothing, and leave no column out.
    pub fn serves(&self, usage: &Usage) -> bool {
        let names = self.own_names();
        let is_extra = |name: &&str| is_index(name) || parent_of(name, &names).is_some();
        names
            .iter()
            .all(|name| self.usage.has(name) || !usage.has(name))
            && self
                .usage
                .listed()
                .filter(is_extra)
                .eq(usage.listed().filter(is_extra))
    }

    /// `usage`, and the columns that earlier calls have needed.
    pub fn widened(&self, usage: &Usage) -> Usage {
        let names = self.own_names().into_iter();
        usage
            .clone()
            .with(names.filter(|name| self.usage.has(name) && !is_index(name)))
    }
}

/// What the kernel can number.
const MOST_ROWS: usize = 2_000_000_000;

/// Appends the fields that the usage names and some member has.
fn add_fields(members: &mut [Member], reading: Reading) -> Result<(), Error> {
    let names: Vec<String> = members[0].names().into_iter().map(String::from).collect();
    for (column, path) in reading
        .usage
        .listed()
        .filter_map(|name| parent_of(name, &names))
    {
        let found = members
            .iter()
            .map(|member| extract(member, column, path, reading));
        let found: Vec<_> = found.collect::<Result<_, _>>()?;
        let Some(name) = found
            .iter()
            .flatten()
            .next()
            .map(|field| field.name.clone())
        else {
            continue;
        };
        for (member, field) in members.iter_mut().zip(found) {
            let field = field.unwrap_or(MemberColumn::nulls(""));
            member.columns.push(MemberColumn {
                name: name.clone(),
                ..field
            });
        }
    }
    Ok(())
}
