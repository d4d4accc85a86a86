//! Numbering and cutting. A partition is settled if all its rows are sure and no tie matters.
//!
//! The sure rows of the others come back, less those that enough sure rows beat to keep them out.

use arrow::datatypes::DataType;
use eitherway_sql::Result;
use eitherway_sql::plan::{Plan, Slots, Window, Windowed};
use eitherway_sql::types::is_text;

use super::relation::{Relation, columns};
use super::{Halves, Rows, Splitter};
use crate::print::steps::partition;
use crate::statements::script::select;

/// The columns that each of the numbering functions fills.
fn number(function: &Windowed) -> Option<&'static str> {
    match function {
        Windowed::RowNumber => Some("row__number"),
        Windowed::Rank => Some("row__rank"),
        Windowed::DenseRank => Some("dense__rank"),
        Windowed::Over(..) => None,
    }
}

impl Splitter<'_> {
    pub(super) fn window(
        &mut self,
        input: &Halves,
        window: &Window,
        wanted: &Slots,
    ) -> Result<Option<Halves>> {
        let numbers = window
            .functions
            .iter()
            .map(|(slot, f)| Some((*slot, number(f)?)));
        let (Some(there), Some(numbers)) = (&input.there, numbers.collect::<Option<Vec<_>>>())
        else {
            return Ok(None);
        };
        if !window.partition.iter().all(|key| there.knows(key)) {
            return Ok(None);
        }
        let (keyed, within, order) = self.keyed(there, window)?;
        let over = |function: &str| format!("{function}() OVER ({within} ORDER BY {order})");
        let mut numbered = select(["t.*"], format!("{keyed} AS t"));
        numbered
            .columns
            .push(over("ROW_NUMBER") + " AS row__number");
        numbered.columns.push(over("RANK") + " AS row__rank");
        if numbers.iter().any(|(_, name)| *name == "dense__rank") {
            numbered
                .columns
                .push(over("DENSE_RANK") + " AS dense__rank");
        }
        let numbered = self.add("numbered", &[numbered]);

        let bounds = window
            .cut
            .map(|cut| [cut.skip, cut.end].map(|n| n.min(i64::MAX as usize)));
        let sure = match (window.places_rows(), bounds) {
            (false, _) => "is__sure".to_owned(),
            (true, None) => "CASE WHEN row__rank < row__number THEN 0 ELSE is__sure END".to_owned(),
            (true, Some([_, end])) => format!(
                "CASE WHEN row__rank < row__number AND row__rank <= {end} THEN 0 ELSE is__sure END"
            ),
        };
        let settled = format!("MIN({sure}) OVER ({within}) AS is__settled");
        let judged = self.add(
            "judged",
            &[select(["t.*", &settled], format!("{numbered} AS t"))],
        );

        let (mut contenders, mut test) = (judged.clone(), "is__sure > is__settled".to_owned());
        if let Some([_, end]) = bounds {
            let rank = over("RANK") + " AS sure__rank";
            let mut ranked = select(["t.*", &rank], format!("{judged} AS t"));
            ranked.conditions.push(test);
            (contenders, test) = (
                self.add("contenders", &[ranked]),
                format!("sure__rank <= {end}"),
            );
        }
        let all = self.with(&input.here, &there.columns, (&contenders, &test), Rows::Bag);

        let mut rows = select(columns(&(wanted & &there.columns)), judged);
        let mut unknown = there.unknown.clone();
        for (slot, name) in numbers {
            let value = format!("CAST({name} AS BIGINT)");
            rows.columns
                .push(self.define(slot, &value, &DataType::Int64));
            unknown.insert(slot);
        }
        rows.columns.push("is__settled AS is__sure".to_owned());
        if let (Some(cut), Some([skip, end])) = (window.cut, bounds) {
            let place = if cut.with_ties {
                "row__rank"
            } else {
                "row__number"
            };
            rows.conditions.push(format!(
                "(is__settled = 0 OR {place} > {skip} AND {place} <= {end})"
            ));
        }
        let here = Plan::Window(Box::new(all), window.clone());
        let halves = self.halves(here, &[rows], wanted, (unknown, there.size));
        Ok(Some(halves.unique_in(&there.unique)))
    }

    /// Adds a CTE with the window's keys as columns. Returns it, its partition and its order.
    fn keyed(&mut self, input: &Relation, window: &Window) -> Result<(String, String, String)> {
        let mut rows = select(columns(&input.columns), &input.name);
        rows.columns.push("is__sure".to_owned());
        let mut name = |value: String| {
            let name = format!("key__{}", rows.columns.len());
            rows.columns.push(format!("{value} AS {name}"));
            name
        };
        let keys = window
            .partition
            .iter()
            .filter(|key| key.as_literal().is_none());
        let keys = keys
            .map(|key| Ok(name(self.print(key)?)))
            .collect::<Result<Vec<_>>>()?;
        let mut order = Vec::new();
        for by in window
            .order
            .iter()
            .filter(|by| by.value.as_literal().is_none())
        {
            let mut key = name(self.guarded(&by.value, &input.unknown)?);
            if is_text(by.value.data_type()) {
                key = self.script.dialect.in_code_point_order(key);
            }
            let direction = if by.descending { "DESC" } else { "ASC" };
            let nulls = if by.nulls_first { "FIRST" } else { "LAST" };
            order.push(format!("{key} {direction} NULLS {nulls}"));
        }
        // Spark wants an order, and by this one all sure rows are peers.
        if order.is_empty() {
            order.push("is__sure".to_owned());
        }
        Ok((
            self.add("keyed", &[rows]),
            partition(&keys),
            order.join(", "),
        ))
    }
}
