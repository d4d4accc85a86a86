//! One table's options: its rows, with those merged that the query cannot tell apart.
//!
//! For a query that sees only `city`:
//!
//! ```text
//! id  city  source          key  seen  option  rows  size  doubt
//! 1   Rome  typed           1    Oslo  1       1     3     1
//! 1   Rome  scanned    ─►   1    Rome  2       2     3     1
//! 1   Oslo  typed           2    Kiel  1       1     1     0
//! 2   Kiel  typed
//! ```
//!
//! The options of a block differ in what is seen, so numbering them in that order gives the same
//! numbers however often an engine computes them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use arrow::datatypes::DataType;
use eitherway_logic::{Var, VarSet};
use eitherway_sql::{BoundQuery, Branch, Result};

use super::script::{Script, StoredTable, all, flag, named, numbered, select};
use crate::Dialect;
use crate::print::atom::AtomSql;
use crate::print::steps::Select;

/// The CTE `options__N` of table N. Beside the columns named here it has `option__id`, `option__rows`,
/// `block__rows` and `in__doubt`, and with weights `option__weight` and `block__weight`.
pub(super) struct Options {
    /// The table's columns that identify a block. Without a key, all that the query reads.
    pub identity: Vec<usize>,
    /// The columns for `identity`, then one that tells equal rows apart where that matters.
    pub block: Vec<(String, DataType)>,
    /// What each atom sees, by its branch and its position there.
    pub views: BTreeMap<(usize, usize), View>,
    /// The values that tell the options of a block apart, in the blocks that pass `conditions`.
    pub seen: Vec<String>,
    pub conditions: Vec<String>,
    /// False for a trusted table.
    pub can_be_in_doubt: bool,
}

/// The columns for a witness's row in one table that is not trusted.
#[derive(Clone, Debug)]
pub struct Slot {
    /// The position in the query's tables.
    pub table: usize,
    /// What identifies the block.
    pub block: Range<usize>,
    /// The option's number in the block, or NULL for a row free of conflicts.
    pub option: usize,
    /// How many rows the option has, and how many its block.
    pub rows: [usize; 2],
    /// The weight of the option, and that of its block.
    pub weights: Option<[usize; 2]>,
}

/// The columns that one atom reads.
pub(super) struct View {
    /// 1 if the row passes the atom's filter; `None` if all do.
    pub passes: Option<String>,
    pub terms: Vec<(Var, String)>,
}

/// Whether witnesses that differ only inside an `EXISTS` must be counted once.
pub(super) fn has_items(query: &BoundQuery) -> bool {
    let mut atoms = query.branches.iter().flat_map(|branch| &branch.atoms);
    query.counts_witnesses() && atoms.any(|atom| !atom.counted)
}

/// The variables that join, show or identify something. The others would only split options.
fn telling(query: &BoundQuery, branch: &Branch) -> VarSet {
    let scalars = branch.head.iter().chain(&branch.residual);
    let scalars = scalars.chain(branch.arguments.iter().flatten());
    let mut telling: VarSet = scalars.flat_map(|s| s.inputs()).map(|&v| Var(v)).collect();
    let mut seen = VarSet::new();
    for atom in &branch.atoms {
        telling.extend(atom.vars().into_iter().filter(|&var| !seen.insert(var)));
        if query.tables[atom.table].key.is_some() {
            telling.extend(&atom.key);
        }
    }
    telling
}

impl Options {
    /// Adds the CTEs of one table. Exact duplicates are merged only if `weighed`, since they change
    /// nothing but probabilities and counts.
    pub fn add(
        script: &mut Script,
        query: &BoundQuery,
        index: usize,
        weighed: bool,
    ) -> Result<Self> {
        let (table, dialect) = (&script.tables[index], script.dialect);
        let mut uses = Vec::new();
        for (b, branch) in query.branches.iter().enumerate() {
            let own = branch
                .atoms
                .iter()
                .enumerate()
                .filter(|(_, atom)| atom.table == index);
            uses.extend(own.map(|(a, atom)| ((b, a), atom)));
        }
        let identity = table.info.key.clone().unwrap_or_else(|| {
            let scalars = uses
                .iter()
                .flat_map(|(_, atom)| atom.terms.iter().map(|(_, term)| term).chain(&atom.filter));
            let read = scalars.flat_map(|scalar| scalar.inputs()).copied();
            let read: BTreeSet<_> = read.chain(table.weight.map(|w| w.column)).collect();
            read.into_iter().collect()
        });
        let mut values = table.columns(&identity, dialect)?;
        let mut names = numbered("key", values.len());
        let keys = names.clone();
        let mut column = |value: String| match values.iter().position(|other| *other == value) {
            Some(known) => names[known].clone(),
            None => {
                values.push(value);
                names.push(format!("seen__{}", names.len()));
                names[names.len() - 1].clone()
            }
        };

        let (mut conditions, mut views) = (Vec::new(), BTreeMap::new());
        for &(place, atom) in &uses {
            let sql = AtomSql::new(query, atom, dialect);
            let (mut of_blocks, of_rows) = sql.filters()?;
            if uses.len() == 1 {
                conditions.append(&mut of_blocks);
            }
            let guard = |value: String| {
                let stages = [&of_rows, &of_blocks].into_iter().filter(|s| !s.is_empty());
                stages.fold(value, |value, stage| {
                    format!("CASE WHEN {} THEN {value} END", all(stage.clone()))
                })
            };
            let filtered = !of_blocks.is_empty() || !of_rows.is_empty();
            let passes = filtered.then(|| column(guard("1".to_owned())));
            let (telling, mut terms) = (telling(query, &query.branches[place.0]), Vec::new());
            for (var, term) in atom.terms.iter().filter(|(var, _)| telling.contains(var)) {
                let (value, input) = (sql.value(term)?, term.as_input());
                let of_block = input.is_some_and(|input| identity.contains(&input));
                terms.push((*var, column(if of_block { value } else { guard(value) })));
            }
            views.insert(place, View { passes, terms });
        }

        let (keyed, weight) = (table.info.key.is_some(), table.weight(dialect)?);
        let from = match keyed && (weighed || weight.is_some()) {
            true => format!("(SELECT DISTINCT * FROM source__{index}) AS t"),
            false => format!("source__{index} AS t"),
        };
        let mut rows = select(named(&values, &names), from);
        rows.conditions = conditions.clone();
        if let Some(weight) = &weight {
            rows.columns.push(format!("{weight} AS row__weight"));
            rows.conditions.push(format!("{weight} > 0"));
        }
        let in_bag = |((b, _), _): &((usize, usize), _)| query.branches[*b].is_bag();
        let is_counted =
            query.counts_witnesses() || query.tree.is_some() && uses.iter().any(in_bag);
        rows.distinct = !keyed && weight.is_none() && !is_counted;
        script.add(&format!("rows__{index}"), &[rows]);

        let mut block: Vec<_> = keys.iter().cloned().zip(table.types(&identity)).collect();
        let sized = if keyed {
            merged(script, index, &keys, &names, weight.is_some())
        } else {
            let mut sized = unmerged(index, weight.is_some());
            if weight.is_some() || has_items(query) {
                let keys = keys.join(", ");
                let copy =
                    format!("ROW_NUMBER() OVER (PARTITION BY {keys} ORDER BY key__0) AS key__copy");
                sized.columns.push(copy);
                block.push(("key__copy".to_owned(), DataType::Int64));
            }
            sized
        };
        script.add(&format!("sized__{index}"), &[sized]);

        let mut doubt = "option__rows < block__rows".to_owned();
        if let Some(weight) = table.weight.filter(|weight| !weight.normalize) {
            doubt += &format!(
                " OR 1 - block__weight > block__rows * {:e}",
                weight.rounding
            );
        }
        let columns = ["t.*".to_owned(), format!("{} AS in__doubt", flag(&doubt))];
        let options = select(columns, format!("sized__{index} AS t"));
        script.add(&format!("options__{index}"), &[options]);
        Ok(Self {
            identity,
            block,
            views,
            seen: values.split_off(keys.len()),
            conditions,
            can_be_in_doubt: keyed || weight.is_some(),
        })
    }

    /// Selects the columns for one atom's options with `push`, which returns each one's position.
    pub fn slot(
        &self,
        (index, table): (usize, &StoredTable),
        mut push: impl FnMut(&str, &DataType) -> Result<usize>,
    ) -> Result<Option<Slot>> {
        if !self.can_be_in_doubt {
            return Ok(None);
        }
        for (column, data_type) in &self.block {
            push(column, data_type)?;
        }
        let (count, weight) = (&DataType::UInt32, &DataType::Float64);
        let option = push("option__id", count)?;
        Ok(Some(Slot {
            table: index,
            block: option - self.block.len()..option,
            option,
            rows: [push("option__rows", count)?, push("block__rows", count)?],
            weights: match table.weight {
                Some(_) => Some([
                    push("option__weight", weight)?,
                    push("block__weight", weight)?,
                ]),
                None => None,
            },
        }))
    }
}

/// A keyed table's rows, grouped by all of `columns`, with what their blocks add up to.
fn merged(
    script: &mut Script,
    index: usize,
    keys: &[String],
    columns: &[String],
    weighted: bool,
) -> Select {
    let mut merged = select(columns, format!("rows__{index}"));
    merged.groups = columns.to_vec();
    merged
        .columns
        .push("CAST(COUNT(*) AS INTEGER) AS option__rows".to_owned());
    let mut block = format!("PARTITION BY {}", keys.join(", "));
    let order = if columns.len() > keys.len() {
        &columns[keys.len()..]
    } else {
        keys
    };
    let mut numbering = format!("{block} ORDER BY {}", order.join(", "));
    // PostgreSQL makes a pass over the rows for each window, so there all functions share one.
    if script.dialect == Dialect::Postgres {
        numbering += " ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING";
        block.clone_from(&numbering);
    }
    let windows = [
        "t.*".to_owned(),
        format!("ROW_NUMBER() OVER ({numbering}) AS option__id"),
        format!("SUM(option__rows) OVER ({block}) AS block__rows"),
    ];
    let mut sized = select(windows, format!("merged__{index} AS t"));
    if weighted {
        merged
            .columns
            .push("SUM(row__weight) AS option__weight".to_owned());
        sized.columns.push(format!(
            "SUM(option__weight) OVER ({block}) AS block__weight"
        ));
    }
    script.add(&format!("merged__{index}"), &[merged]);
    sized
}

/// Without a key, each row is a block of its own.
fn unmerged(index: usize, weighted: bool) -> Select {
    let mut columns = vec![
        "t.*",
        "1 AS option__id",
        "1 AS option__rows",
        "1 AS block__rows",
    ];
    if weighted {
        columns.extend([
            "row__weight AS option__weight",
            "row__weight AS block__weight",
        ]);
    }
    select(columns, format!("rows__{index} AS t"))
}
