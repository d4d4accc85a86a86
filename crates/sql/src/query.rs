//! A bound query: conjunctive queries, with what is done to their answers.

use std::sync::Arc;

use arrow::datatypes::{DataType, SchemaRef};
use eitherway_logic::{Atom, Query, Var, VarSet};

use crate::plan::Tree;
use crate::{Scalar, TableName};

/// What binding needs to know of a table.
#[derive(Clone, Debug)]
pub struct TableInfo {
    /// The name that queries use.
    pub name: String,
    /// Its columns. A column of type `Null` has no value, and so goes with any type.
    pub schema: SchemaRef,
    /// The positions of its key columns; `None` for a table that is trusted as it is.
    pub key: Option<Vec<usize>>,
    /// See [`TableName::caseless`].
    pub caseless: bool,
    /// How many of the last columns are fields of others, such as `address.city`.
    pub nested_fields: usize,
}

impl TableInfo {
    /// The columns that `*` and a rule's atom stand for.
    pub fn own_columns(&self) -> &[arrow::datatypes::FieldRef] {
        &self.schema.fields()[..self.schema.fields().len() - self.nested_fields]
    }

    pub(crate) fn lookup(&self) -> TableName<'_> {
        let (name, caseless) = (&self.name, self.caseless);
        TableName { name, caseless }
    }
}

/// A query whose names and types are resolved.
#[derive(Clone, Debug, Default)]
pub struct BoundQuery {
    /// The tables as given, with the keys that a rule states.
    pub tables: Vec<TableInfo>,
    /// The members of the union, of which most queries have one; or the leaves of `tree`.
    pub branches: Vec<Branch>,
    /// The operators above the branches, unless the query is just their union. With a tree, each
    /// branch has a head of its own, and `aggregates` is empty.
    pub tree: Option<Arc<Tree>>,
    /// The types of an answer's columns. With aggregates these are the groups, selected or not.
    pub columns: Vec<DataType>,
    /// The aggregates, each computed per answer.
    pub aggregates: Vec<Aggregate>,
    /// The columns that the user sees. Their names differ, in any letter case.
    pub outputs: Vec<Output>,
    /// The order of the finished answers.
    pub order_by: Vec<Order>,
    /// How many of the finished answers to keep.
    pub limit: Option<usize>,
    /// How many of the finished answers to skip.
    pub offset: usize,
    /// Whether this is a rule with an empty head.
    pub boolean: bool,
}

/// One conjunctive query.
#[derive(Clone, Debug)]
pub struct Branch {
    /// One atom for each reference to a table; never empty.
    pub atoms: Vec<BoundAtom>,
    /// Indexed by [`Var`]. A variable in two or more atoms is a join, and NULL there fails.
    pub variables: Vec<Variable>,
    /// A predicate over the variables of several atoms.
    pub residual: Option<Scalar>,
    /// Over variables: one for each of [`BoundQuery::columns`], of that type.
    pub head: Vec<Scalar>,
    /// Over variables: one for each aggregate, `None` for `COUNT(*)`.
    pub arguments: Vec<Option<Scalar>>,
}

/// A value that a branch needs from its tables.
#[derive(Clone, Debug)]
pub struct Variable {
    /// A name to show, distinct within the branch.
    pub name: String,
    /// The type of all its terms.
    pub data_type: DataType,
}

/// One reference to a table.
#[derive(Clone, Debug)]
pub struct BoundAtom {
    /// The position in [`BoundQuery::tables`].
    pub table: usize,
    /// The alias or else the table's name, distinct within the branch.
    pub alias: String,
    /// Each of the atom's variables once, with its value in terms of the table's columns.
    pub terms: Vec<(Var, Scalar)>,
    /// The variables that are a key column, as it is or by a one-to-one cast. Every other key
    /// column is fixed to one value by `filter`. All variables if the table has no key.
    pub key: VarSet,
    /// Over the table's columns. A row for which it is false or NULL matches nothing, but still
    /// belongs to its block.
    pub filter: Option<Scalar>,
    /// False for the tables of an `EXISTS` or `IN` subquery, whose rows do not multiply a count.
    pub counted: bool,
    /// Whether the dots in the table's name part a schema from a table, as the query wrote it.
    pub qualified: bool,
}

/// An aggregate in the select list.
#[derive(Clone, Debug)]
pub struct Aggregate {
    /// Which one.
    pub function: Function,
    /// The type of its argument; `Null` for `COUNT(*)`.
    pub data_type: DataType,
}

/// The aggregate functions that have ranges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// `COUNT(*)` and `COUNT(x)`.
    Count,
    /// `SUM(x)`.
    Sum,
    /// `MIN(x)`.
    Min,
    /// `MAX(x)`.
    Max,
}

impl Function {
    /// Whether it adds up over rows, so that it matters how often each occurs.
    pub fn is_additive(self) -> bool {
        matches!(self, Self::Count | Self::Sum)
    }
}

/// An entry of the select list.
#[derive(Clone, Debug)]
pub struct Output {
    /// The name of the result's column.
    pub name: String,
    /// What it holds.
    pub value: Selected,
}

/// Something that is known of each answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selected {
    /// A position in [`BoundQuery::columns`].
    Column(usize),
    /// A position in [`BoundQuery::aggregates`], or in [`Tree::measures`].
    Aggregate(usize),
}

/// An entry of `ORDER BY`.
#[derive(Clone, Debug)]
pub struct Order {
    /// What to sort by.
    pub by: SortKey,
    /// `DESC`.
    pub descending: bool,
    /// Whether NULL comes first; by default it sorts as the largest value.
    pub nulls_first: bool,
}

/// What answers can be sorted by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SortKey {
    /// Something that the query computes.
    Selected(Selected),
    /// A column that is added to the result, by its exact name: `certain`, `v_low` and the like.
    Added(String),
}

/// Why the theory of self-join-free conjunctive queries does not reach a query.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unclassified {
    /// It has a [`Tree`], for the sake of these constructs.
    #[error("it has {0}")]
    General(String),
    /// It has several branches.
    #[error("it is a union of several queries")]
    Union,
    /// The named table has a key and occurs twice.
    #[error("it uses table `{0}` more than once")]
    SelfJoin(String),
    /// It has a residual predicate.
    #[error("it has a condition across tables that is not an equality")]
    Comparison,
    /// An output needs the rows of several atoms.
    #[error("an output is computed from several tables")]
    ComputedOutput,
}

impl Branch {
    /// For a leaf of a tree: whether each match is a row of its own. If not, equal rows may be one.
    pub fn is_bag(&self) -> bool {
        self.atoms[0].counted
    }
}

impl BoundAtom {
    /// The variables that have a term here.
    pub fn vars(&self) -> VarSet {
        self.terms.iter().map(|(var, _)| *var).collect()
    }
}

impl BoundQuery {
    /// Whether the number of witnesses matters, and not only their values.
    pub fn counts_witnesses(&self) -> bool {
        self.aggregates.iter().any(|a| a.function.is_additive())
    }

    /// Whether some output has a range.
    pub fn has_measures(&self) -> bool {
        self.outputs
            .iter()
            .any(|output| matches!(output.value, Selected::Aggregate(_)))
    }

    /// Whether the finished answers are cut by an order that the query itself computes.
    pub fn is_cut(&self) -> bool {
        let own = self
            .order_by
            .iter()
            .all(|order| matches!(order.by, SortKey::Selected(_)));
        own && !self.order_by.is_empty() && (self.limit.is_some() || self.offset > 0)
    }

    /// One leaf of the tree as a query of its own, without outputs.
    pub fn leaf(&self, branch: usize) -> Self {
        let branch = self.branches[branch].clone();
        Self {
            tables: self.tables.clone(),
            columns: branch
                .head
                .iter()
                .map(|value| value.data_type().clone())
                .collect(),
            branches: vec![branch],
            ..Self::default()
        }
    }

    /// The query as the theory sees it, with the atoms in the branch's order.
    ///
    /// Where this succeeds, each head entry is a constant or a one-to-one function of one
    /// variable: the variable itself, or that variable cast back to the type of the selected column.
    pub fn logic(&self) -> Result<Query, Unclassified> {
        if let Some(tree) = &self.tree {
            return Err(Unclassified::General(tree.constructs()));
        }
        let [branch] = &self.branches[..] else {
            return Err(Unclassified::Union);
        };
        for (i, atom) in branch.atoms.iter().enumerate() {
            let table = &self.tables[atom.table];
            if table.key.is_some() && branch.atoms[..i].iter().any(|a| a.table == atom.table) {
                return Err(Unclassified::SelfJoin(table.name.clone()));
            }
        }
        if branch.residual.is_some() {
            return Err(Unclassified::Comparison);
        }
        if !branch.head.iter().all(Scalar::is_one_to_one) {
            return Err(Unclassified::ComputedOutput);
        }
        let atoms = branch.atoms.iter().map(|atom| Atom {
            name: atom.alias.clone(),
            key: atom.key.clone(),
            vars: atom.vars(),
            consistent: false,
        });
        let head = branch
            .head
            .iter()
            .flat_map(Scalar::inputs)
            .map(|&var| Var(var));
        Ok(Query {
            atoms: atoms.collect(),
            head: head.collect(),
        })
    }
}
