//! The one type of a column whose files each have their own.
//!
//! The likeliest type is tried on every value, and where one has no place in it, the next. So ids
//! of 64 bits beside floats become decimals, and nanoseconds beside the year 9999 microseconds.

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, TimeUnit};
use eitherway_solve::Control;

use super::adopt::adopted;
use super::{disagreements, keys};
use crate::error::{advice, shown};
use crate::member::{Member, MemberColumn, Values};
use crate::options::ColumnType;
use crate::reading::Reading;
use crate::typing::{always_fits, common_type, digits, each_chunk, exact_text, json_texts};
use crate::{Error, ReadOptions};

/// What a call that uses a column should be told, and what must stop it.
#[derive(Default)]
pub(crate) struct Notes {
    pub warnings: Vec<String>,
    pub fault: Option<String>,
}

/// One column in all members.
#[derive(Clone, Copy)]
pub(super) struct Shares<'a> {
    pub members: &'a [Member],
    pub column: usize,
    pub options: &'a ReadOptions,
    pub control: &'a Control,
}

/// A member's values in the table's type, unless they stay in its file.
pub(super) type Converted = Option<Vec<ArrayRef>>;

/// Finds a column's type, and brings the values in memory to it. With a fault, it is text.
pub(crate) fn unify(
    members: &mut [Member],
    column: usize,
    reading: Reading,
) -> Result<(DataType, Notes), Error> {
    let Reading {
        options, control, ..
    } = reading;
    if members
        .iter()
        .all(|member| member.columns[column].fault.is_none())
    {
        for (at, typed) in adopted(
            Shares {
                members,
                column,
                options,
                control,
            },
            reading,
        )? {
            members[at].columns[column] = typed;
        }
    }
    let mut notes = Notes::default();
    for member in members.iter_mut() {
        notes.warnings.append(&mut member.columns[column].warnings);
        notes.fault = notes.fault.or(member.columns[column].fault.take());
    }
    let shares = Shares {
        members,
        column,
        options,
        control,
    };
    let settled = match notes.fault.take() {
        Some(fault) => Err(Error::Invalid(fault)),
        None => shares.settle(&mut notes.warnings),
    };
    let (data_type, converted) = match settled {
        Ok(settled) => settled,
        Err(error) => {
            notes.fault = Some(error.into_fault()?);
            members
                .iter_mut()
                .for_each(|member| member.columns[column].fault = Some(String::new()));
            let shares = Shares {
                members,
                column,
                options,
                control,
            };
            (DataType::Utf8View, shares.convert(&DataType::Utf8View)?)
        }
    };
    for (member, converted) in members.iter_mut().zip(converted) {
        let own = &mut member.columns[column];
        own.spelled = None;
        let Some(mut arrays) = converted else {
            continue;
        };
        own.data_type = data_type.clone();
        own.values = match own.values {
            Values::Constant(_) => Values::Constant(arrays.swap_remove(0)),
            _ => Values::Held(arrays),
        };
    }
    Ok((data_type, notes))
}

impl<'a> Shares<'a> {
    pub fn name(self) -> &'a str {
        &self.members[0].columns[self.column].name
    }

    /// The members that have a value in the column.
    pub fn filled(self) -> impl Iterator<Item = (&'a Member, &'a MemberColumn)> + Clone {
        let all = self
            .members
            .iter()
            .map(move |member| (member, &member.columns[self.column]));
        all.filter(|(_, own)| !own.data_type.is_null())
    }

    pub fn as_text(self) -> String {
        advice(
            "to read it as text",
            &format!("types.{}", self.name()),
            "text",
        )
    }

    fn settle(self, warnings: &mut Vec<String>) -> Result<(DataType, Vec<Converted>), Error> {
        let common = self.common()?;
        let mut first_loss = None;
        for step in 0..3 {
            let Some(candidate) = self.candidate(&common, step)? else {
                continue;
            };
            match self.convert(&candidate) {
                Ok(converted) => {
                    warnings.extend(disagreements::in_type(self, &candidate)?);
                    warnings.extend(keys::check(self, &candidate, &converted)?);
                    return Ok((candidate, converted));
                }
                // That 32 bits were too few is no news.
                Err(error) => {
                    first_loss = first_loss.or(Some(error.into_fault()?).filter(|_| step > 0))
                }
            }
        }
        Err(Error::Invalid(format!(
            "{}{}",
            first_loss.unwrap_or_default(),
            self.as_text()
        )))
    }

    fn common(self) -> Result<DataType, Error> {
        let declared = self.options.declared_type(self.name());
        let mut common = match self.filled().next() {
            None => declared.map_or(DataType::Null, ColumnType::data_type),
            Some(_) => DataType::Null,
        };
        let may_be_text = self.filled().any(|(_, own)| own.spelled.is_some())
            || self.filled().all(|(_, own)| own.data_type.is_nested());
        for (member, own) in self.filled() {
            let found = common_type(&common, &own.data_type);
            common = found
                .or(may_be_text.then_some(DataType::Utf8View))
                .ok_or_else(|| {
                    let (name, own, hint) = (shown(self.name()), &own.data_type, self.as_text());
                    Error::at(
                        member.origin.place(0),
                        format!(
                            "column {name} is {own} here, but {common} in the files before{hint}"
                        ),
                    )
                })?;
        }
        Ok(common)
    }

    /// The types to try, in order.
    fn candidate(self, common: &DataType, step: usize) -> Result<Option<DataType>, Error> {
        use DataType::*;
        let is_wide = |data_type: &DataType| matches!(data_type, Decimal256(..));
        let mut types = self.filled().map(|(_, own)| &own.data_type);
        Ok(match (step, common) {
            // Doubles that were once 32-bit floats are equal to them, with all their false digits.
            (0, Float64) => {
                let are_stored = self.filled().all(|(_, own)| {
                    own.spelled.is_none() && digits(&own.data_type).is_none_or(|found| found.1 == 0)
                });
                (are_stored && types.any(|own| *own == Float32)).then_some(Float32)
            }
            // Arithmetic on 76 digits overflows at once, and few columns use them.
            (0, Decimal128(..) | Decimal256(..)) if types.any(is_wide) => {
                self.least_decimal()?.filter(|least| !is_wide(least))
            }
            (1, _) => Some(common.clone()),
            (2, Float64 | Decimal128(..)) => self.least_decimal()?,
            (2, Timestamp(TimeUnit::Nanosecond, zone)) => {
                Some(Timestamp(TimeUnit::Microsecond, zone.clone()))
            }
            (2, _) if common.is_nested() => Some(Utf8View),
            _ => None,
        })
    }

    /// The decimal type with no more digits after the point than some value has.
    fn least_decimal(self) -> Result<Option<DataType>, Error> {
        let measure = |array: &ArrayRef| {
            let texts = exact_text(array).unwrap_or_else(|| Vec::<&str>::new().into());
            let lengths = texts.iter().flatten().map(|text| {
                let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
                (whole.trim_start_matches(['-', '0']).len(), fraction.len())
            });
            Ok(lengths.fold((0, 0), longest))
        };
        let mut most = (0, 0);
        for (member, _) in self.filled() {
            let parts = Vec::from_iter(0..member.part_rows.len());
            let found = each_chunk(&parts, |&part| {
                member.look_at(self.column, part, self.control, measure)
            })?;
            most = found.into_iter().flatten().fold(most, longest);
        }
        Ok(match most.0 + most.1 {
            digits @ ..=38 => Some(DataType::Decimal128(digits.max(18) as u8, most.1 as i8)),
            ..=76 => Some(DataType::Decimal256(76, most.1 as i8)),
            _ => None,
        })
    }

    /// Converts the values in memory, and checks that those in files can be.
    fn convert(self, to: &DataType) -> Result<Vec<Converted>, Error> {
        let has_nested = self
            .filled()
            .any(|(_, own)| own.has_json || own.data_type.is_nested());
        let respells_json = has_nested && self.filled().any(|(_, own)| !own.has_json);
        each_chunk(self.members, |member| {
            let own = &member.columns[self.column];
            let convert = |array: &ArrayRef| {
                if array.data_type() != to || respells_json {
                    self.control.reserve(32 * array.len() as u64)?;
                }
                let converted = match &own.spelled {
                    Some(_) if *to == DataType::Utf8View => crate::typing::convert(array, to),
                    _ => own.convert(array, to),
                };
                let converted = converted.map_err(|cause| {
                    Error::Invalid(format!(
                        "{}: column {}: {cause}",
                        member.origin.label(),
                        shown(&own.name)
                    ))
                })?;
                Ok::<_, Error>(if respells_json {
                    json_texts(&converted)
                } else {
                    converted
                })
            };
            let arrays = match (&own.values, &own.spelled) {
                (_, Some(spelled)) if *to == DataType::Utf8View && own.data_type != *to => {
                    &spelled[..]
                }
                (Values::Held(arrays), _) => arrays,
                (Values::Constant(value), _) => std::slice::from_ref(value),
                (Values::Stored(index), _) => {
                    let stored = member
                        .parquet
                        .as_ref()
                        .map(|file| file.fields()[*index].data_type());
                    let is_text = respells_json && own.data_type == DataType::Utf8View;
                    let is_safe = always_fits(&own.data_type, to)
                        && stored.is_none_or(|stored| always_fits(stored, &own.data_type));
                    let parts = Vec::from_iter(0..member.part_rows.len());
                    if is_text && own.fault.is_none() {
                        return each_chunk(&parts, |&part| {
                            member.whole_part(self.column, part, self.control, convert)
                        })
                        .map(Some);
                    } else if !is_safe && own.fault.is_none() {
                        each_chunk(&parts, |&part| {
                            member.look_at(self.column, part, self.control, |array| {
                                convert(array).map(drop)
                            })
                        })?;
                    }
                    return Ok(None);
                }
            };
            match !respells_json && arrays.iter().all(|array| array.data_type() == to) {
                true => Ok(Some(arrays.to_vec())),
                false => each_chunk(arrays, convert).map(Some),
            }
        })
    }
}

fn longest(a: (usize, usize), b: (usize, usize)) -> (usize, usize) {
    (a.0.max(b.0), a.1.max(b.1))
}
