//! The database of the proof of Theorem 2.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringViewArray};
use eitherway_kernel::{Column, number_rows};
use eitherway_logic::Region;
use eitherway_sources::cell_text;
use eitherway_sql::{RuleTerm, parse};

use super::purify::{prepare, purified};
use crate::{Call, Declarations, Error, ErrorKind, Options, Tables};

const Q0: &str = "q0(x, y, z) :- r0(x | y), s0(y, z | x)";

/// Reduces q₀, over the declared tables, to a rule with a strong cycle.
pub fn reduce(declared: &Declarations, query: &str, options: &Options) -> Result<Tables, Error> {
    let refuse = |reason: &dyn std::fmt::Display| {
        let message = format!("q0 cannot be reduced to this query: {reason}");
        Error::new(ErrorKind::Query, message)
    };
    let statement = parse(query)?;
    let terms = statement.rule_terms()?;
    let terms =
        terms.ok_or_else(|| refuse(&"it must be a rule, such as q() :- R(x | z), S(y | z)"))?;
    let target = statement.bind_without_data()?;
    let reduction = target.logic().map_err(|why| refuse(&why))?.reduction();
    let reduction = reduction.ok_or_else(|| refuse(&"its attack graph has no strong cycle"))?;

    let call = Call::start(options)?;
    let (evidence, _, survivors) = purified(&prepare(declared, Q0, &call)?, &call)?;
    let answers: Vec<u32> = survivors.iter().map(|&w| evidence.answer[w]).collect();
    let xyz = evidence
        .answers
        .iter()
        .map(|column| column.take(&answers)?.concat());
    let xyz: Vec<ArrayRef> = xyz.collect::<Result<_, _>>()?;

    let mut values = HashMap::new();
    let mut tables = Vec::new();
    for (atom, terms) in target.branches[0].atoms.iter().zip(&terms) {
        let mut columns: Vec<Column> = Vec::new();
        for term in terms {
            let column = match term {
                RuleTerm::Constant(value) => {
                    Column::from(value.clone()).take(&vec![0; answers.len()])?
                }
                RuleTerm::SameAs(column) => columns[*column].clone(),
                RuleTerm::Variable => {
                    let own = atom
                        .terms
                        .iter()
                        .find(|(_, term)| term.inputs() == [columns.len()]);
                    // A variable that the binder dropped is not in the key and joins nothing.
                    let region = own.map_or(Region::Constant, |(var, _)| reduction.regions[var]);
                    values
                        .entry(region)
                        .or_insert_with(|| tuples(region, &xyz))
                        .clone()
                        .into()
                }
            };
            columns.push(column);
        }
        let distinct = number_rows(&columns, answers.len())?.repeats().complement();
        let column = |(index, column): (usize, &Column)| {
            Ok((
                format!("c{}", index + 1),
                column.filter(&distinct)?.concat()?,
            ))
        };
        let columns = columns.iter().enumerate().map(column);
        let rows = RecordBatch::try_from_iter(columns.collect::<Result<Vec<_>, Error>>()?)?;
        tables.push((target.tables[atom.table].name.clone(), rows));
    }
    Ok(Tables {
        tables,
        inputs: declared.inputs(),
    })
}

/// A region's value in each witness, as text that no reader takes for a number: `<1|a>`.
fn tuples(region: Region, xyz: &[ArrayRef]) -> ArrayRef {
    let tuple = |row: usize| {
        let part = |&part: &usize| match cell_text(&xyz[part], row) {
            Some(text) => text.replace('\\', "\\\\").replace('|', "\\|"),
            None => "\\N".to_owned(),
        };
        match region.parts() {
            [] => "d".to_owned(),
            parts => format!("<{}>", parts.iter().map(part).collect::<Vec<_>>().join("|")),
        }
    };
    Arc::new(StringViewArray::from_iter_values(
        (0..xyz[0].len()).map(tuple),
    ))
}
