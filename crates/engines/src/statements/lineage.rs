//! The statement that returns each settled answer once, and the witnesses of the others.
//!
//! A row free of conflicts is all NULL in a witness. So grouping by every column merges the
//! witnesses that every repair has into one for each answer, and adds up what they contribute:
//!
//! ```text
//! answer  sure  customer  option  rows  of   total
//! Rome    1                                  9120     thousands of orders, none in doubt
//! Rome    0     17        2       1     2    40       customer 17 may live in Rome
//! Oslo    0     17        1       1     2    40
//! ```
//!
//! Without aggregates the second row stays behind too, since Rome is settled.

use std::ops::Range;

use arrow::datatypes::DataType;
use eitherway_logic::Var;
use eitherway_sql::types::{digits, is_text};
use eitherway_sql::{Aggregate, BoundQuery, Error, Function, Result, with_deep_stack};

use super::first_order::add_settled;
use super::options::{Options, Slot, has_items};
use super::script::{Script, Sql, StoredTable, double, flag, named, numbered, select};
use super::witnesses::{Witnesses, join};
use crate::Dialect;
use crate::print::steps::{Select, partition};

/// What the solvers will need.
#[derive(Clone, Copy, Debug)]
pub struct Needs {
    /// The rows of each option are to be counted exactly, with duplicates as one.
    pub weighed: bool,
    /// The query is first-order, and all its certain answers are to be settled by the fold.
    pub fold: bool,
    /// The values of the variables are to come back, for the algorithm for weak cycles.
    pub values: bool,
}

/// A statement, and the positions of its columns. Those of the answer come first.
#[derive(Clone, Debug)]
pub struct Lineage {
    /// The statement.
    pub sql: Sql,
    /// 1 in a row that stands for all repairs, and else 0.
    pub sure: usize,
    /// One for each atom of the first branch, then those that only later branches need.
    pub slots: Vec<Option<Slot>>,
    /// The variables that join or identify something and are not in the head.
    pub values: Vec<(Var, usize)>,
    /// Rows of an answer that agree here count once. Empty if each row counts.
    pub item: Range<usize>,
    /// One for each aggregate.
    pub contributions: Range<usize>,
}

/// The columns of the witnesses, each with its value in every branch.
struct Layout<'a> {
    dialect: Dialect,
    branches: &'a [Witnesses],
    types: Vec<DataType>,
    values: Vec<Vec<String>>,
}

/// Where the branches use one table for the first time, or the second, and so on.
struct Occurrence {
    table: usize,
    /// For each branch, the atom.
    atoms: Vec<Option<usize>>,
}

/// The lineage of what is in doubt.
pub fn lineage(
    query: &BoundQuery,
    tables: &[StoredTable],
    needs: Needs,
    dialect: Dialect,
) -> Result<Lineage, Error> {
    with_deep_stack(|| {
        let mut script = Script::new(tables, dialect)?;
        let query = &script.redirect(query);
        let (options, branches) = join(&mut script, query, needs.weighed)?;
        let mut layout = Layout {
            dialect,
            branches: &branches,
            types: Vec::new(),
            values: vec![Vec::new(); branches.len()],
        };
        for (column, data_type) in query.columns.iter().enumerate() {
            layout.push(data_type, |b, w| w.value(&query.branches[b].head[column]))?;
        }
        let sure = layout.push(&DataType::Int8, |_, w| Ok(flag(&w.sure)))?;
        let occurrences = occurrences(query);
        let slot = |at: &Occurrence| layout.slot(at, &options[at.table], &tables[at.table]);
        let slots = occurrences.iter().map(slot).collect::<Result<_>>()?;
        let values = match needs.values {
            true => layout.variables(query)?,
            false => Vec::new(),
        };
        let start = layout.types.len();
        if has_items(query) {
            layout.item(query, &occurrences, &options)?;
        }
        let item = start..layout.types.len();
        for (index, aggregate) in query.aggregates.iter().enumerate() {
            layout.push(&contribution_type(aggregate), |b, w| {
                let argument = query.branches[b].arguments[index].as_ref();
                let argument = argument.map(|scalar| w.value(scalar)).transpose()?;
                Ok(contribution(aggregate, argument, dialect))
            })?;
        }
        let contributions = item.end..layout.types.len();

        let mut names = numbered("answer", sure);
        names.push("is__sure".to_owned());
        names.extend(numbered("part", layout.types.len()).drain(sure + 1..));
        let selects = branches.iter().zip(&layout.values);
        let selects: Vec<_> = selects.map(|(w, v)| w.select(named(v, &names))).collect();
        script.add("all__witnesses", &selects);
        let result = if query.aggregates.is_empty() {
            unsettled(&mut script, query, &names, needs.fold)?
        } else {
            partial_aggregates(&mut script, query, &names, &item)
        };
        Ok(Lineage {
            sql: script.finish(&[result], "", layout.types),
            sure,
            slots,
            values,
            item,
            contributions,
        })
    })
}

fn occurrences(query: &BoundQuery) -> Vec<Occurrence> {
    let mut all: Vec<Occurrence> = Vec::new();
    for (b, branch) in query.branches.iter().enumerate() {
        for (a, atom) in branch.atoms.iter().enumerate() {
            let free = |at: &Occurrence| at.table == atom.table && at.atoms[b].is_none();
            let position = all.iter().position(free).unwrap_or(all.len());
            if position == all.len() {
                all.push(Occurrence {
                    table: atom.table,
                    atoms: vec![None; query.branches.len()],
                });
            }
            all[position].atoms[b] = Some(a);
        }
    }
    all
}

impl Layout<'_> {
    /// Adds a column, and returns its position.
    fn push(
        &mut self,
        data_type: &DataType,
        value: impl Fn(usize, &Witnesses) -> Result<String>,
    ) -> Result<usize> {
        for (index, branch) in self.branches.iter().enumerate() {
            self.values[index].push(value(index, branch)?);
        }
        self.types.push(data_type.clone());
        Ok(self.types.len() - 1)
    }

    /// Adds a column of a table's options. In the branches where `value` gives nothing it is NULL.
    fn push_of(
        &mut self,
        at: &Occurrence,
        (column, data_type): (&str, &DataType),
        value: impl Fn(usize, usize) -> Option<String>,
    ) -> Result<usize> {
        // PostgreSQL takes the union of two bare NULLs for text.
        let null = match self.dialect {
            Dialect::Postgres => format!("(SELECT {column} FROM options__{} LIMIT 0)", at.table),
            _ => "NULL".to_owned(),
        };
        self.push(data_type, |b, _| {
            let value = at.atoms[b].and_then(|a| value(b, a));
            Ok(value.unwrap_or_else(|| null.clone()))
        })
    }

    fn slot(
        &mut self,
        at: &Occurrence,
        options: &Options,
        table: &StoredTable,
    ) -> Result<Option<Slot>> {
        options.slot((at.table, table), |column, data_type| {
            self.push_of(at, (column, data_type), |_, a| {
                Some(format!(
                    "CASE WHEN a{a}.in__doubt = 1 THEN a{a}.{column} END"
                ))
            })
        })
    }

    fn variables(&mut self, query: &BoundQuery) -> Result<Vec<(Var, usize)>> {
        let (branch, witnesses) = (&query.branches[0], &self.branches[0]);
        let in_head = |var: &Var| branch.head.iter().any(|s| s.inputs().contains(&var.0));
        let mut columns = Vec::new();
        for (&var, value) in witnesses.values.iter().filter(|(var, _)| !in_head(var)) {
            let value = format!("CASE WHEN NOT ({}) THEN {value} END", witnesses.sure);
            let data_type = &branch.variables[var.0].data_type;
            columns.push((var, self.push(data_type, |_, _| Ok(value.clone()))?));
        }
        Ok(columns)
    }

    /// An item is a branch, and an option for each of its atoms that are counted.
    fn item(
        &mut self,
        query: &BoundQuery,
        occurrences: &[Occurrence],
        options: &[Options],
    ) -> Result<()> {
        self.push(&DataType::UInt32, |b, _| Ok(b.to_string()))?;
        for at in occurrences {
            let block = options[at.table].block.iter().map(|(c, t)| (c.as_str(), t));
            for column in block.chain([("option__id", &DataType::UInt32)]) {
                self.push_of(at, column, |b, a| {
                    let counted = query.branches[b].atoms[a].counted;
                    counted.then(|| format!("a{a}.{}", column.0))
                })?;
            }
        }
        Ok(())
    }
}

/// The witnesses of the answers that are not settled, and one row for each answer that is.
fn unsettled(
    script: &mut Script,
    query: &BoundQuery,
    names: &[String],
    fold: bool,
) -> Result<Select> {
    let answer = query.columns.len();
    let mut witnesses = vec![distinct_witnesses()];
    if fold {
        witnesses[0].conditions.push("is__sure = 0".to_owned());
        add_settled(script, query)?;
        let mut sure = select(&names[..=answer], "settled__answers");
        sure.columns.resize(names.len(), "NULL".to_owned());
        witnesses.push(sure);
    }
    Ok(surest(script, &witnesses, names, &names[..answer]))
}

fn distinct_witnesses() -> Select {
    Select {
        distinct: true,
        ..select(["*"], "all__witnesses")
    }
}

/// The witnesses, less those in doubt that agree on `group` with one that every repair has.
///
/// Unlike a join, a window needs its input once, and takes NULL for a value on every engine.
fn surest(script: &mut Script, witnesses: &[Select], names: &[String], group: &[String]) -> Select {
    script.add("distinct__witnesses", witnesses);
    let best = format!("MAX(is__sure) OVER ({}) AS group__sure", partition(group));
    let marked = select(["w.*", &best], "distinct__witnesses AS w");
    script.add("marked__witnesses", &[marked]);
    let mut needed = select(names, "marked__witnesses");
    needed.conditions.push("is__sure = group__sure".to_owned());
    needed
}

/// All witnesses, with those merged that hold in the same repairs.
fn partial_aggregates(
    script: &mut Script,
    query: &BoundQuery,
    names: &[String],
    item: &Range<usize>,
) -> Select {
    let mut from = "all__witnesses";
    if !item.is_empty() {
        // An item with a witness that every repair has needs no other, and no name.
        let same_item = [&names[..query.columns.len()], &names[item.clone()]].concat();
        let mut needed = surest(script, &[distinct_witnesses()], names, &same_item);
        for name in &mut needed.columns[item.clone()] {
            *name = format!("CASE WHEN is__sure = 0 THEN {name} END AS {name}");
        }
        script.add("needed__witnesses", &[needed]);
        from = "needed__witnesses";
    }
    let mut result = select(&names[..item.end], from);
    result.groups = result.columns.clone();
    for (aggregate, name) in query.aggregates.iter().zip(&names[item.end..]) {
        let function = match aggregate.function {
            Function::Count | Function::Sum => "SUM",
            Function::Min => "MIN",
            Function::Max => "MAX",
        };
        result.columns.push(match function {
            "SUM" => format!("SUM({name})"),
            _ => script.dialect.extreme(function, name, &aggregate.data_type),
        });
    }
    result
}

/// What one witness adds, in a type whose sums neither wrap around nor lose digits.
fn contribution(aggregate: &Aggregate, argument: Option<String>, dialect: Dialect) -> String {
    let (Some(value), data_type) = (argument, &aggregate.data_type) else {
        return "1".to_owned();
    };
    match aggregate.function {
        Function::Count => flag(&format!("{value} IS NOT NULL")),
        _ if data_type.is_null() => "CAST(NULL AS INTEGER)".to_owned(),
        Function::Sum if data_type.is_floating() => double(&value, dialect),
        Function::Sum if data_type.is_integer() && dialect == Dialect::Spark => {
            format!("CAST({value} AS DECIMAL(20, 0))")
        }
        Function::Min | Function::Max if is_text(data_type) => dialect.in_code_point_order(value),
        _ => value,
    }
}

fn contribution_type(aggregate: &Aggregate) -> DataType {
    match (aggregate.function, &aggregate.data_type) {
        (Function::Min | Function::Max, same) => same.clone(),
        (Function::Sum, float) if float.is_floating() => DataType::Float64,
        (Function::Sum, exact) if !exact.is_integer() => digits(exact)
            .map_or(DataType::Int64, |(_, scale)| {
                DataType::Decimal128(38, scale)
            }),
        _ => DataType::Int64,
    }
}
