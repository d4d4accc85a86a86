//! Tests of binding, through the crate's interface. What queries answer is tested by the scripts
//! of the `eitherway` crate.

mod atoms;
mod fuzz;
mod limits;

use std::sync::Arc;

use arrow::array::{ArrayRef, StringViewArray, new_null_array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Schema};
use eitherway_sql::{BoundQuery, Error, Scalar, TableInfo, parse};

fn tables() -> Vec<TableInfo> {
    use DataType::*;
    let table = |name: &str, key, columns: &[(&str, DataType)]| {
        let fields = columns
            .iter()
            .map(|(name, data_type)| Field::new(*name, data_type.clone(), true));
        TableInfo {
            name: name.to_owned(),
            schema: Arc::new(Schema::new(fields.collect::<Vec<_>>())),
            key,
            caseless: false,
            nested_fields: 0,
        }
    };
    vec![
        table(
            "r",
            Some(vec![0]),
            &[("k", Int64), ("a", Int64), ("t", Utf8View)],
        ),
        table(
            "s",
            Some(vec![0]),
            &[
                ("k", Int32),
                ("f", Float64),
                ("d", Decimal128(15, 2)),
                ("day", Date32),
            ],
        ),
        table("e", None, &[("x", Null), ("y", Null)]),
    ]
}

fn bind(text: &str) -> Result<BoundQuery, Error> {
    parse(text)?.bind(&tables())
}

/// Evaluates every expression of a query on a few rows, and checks the type of each result.
fn evaluate_all(query: &BoundQuery) {
    let column = |data_type: &DataType| -> ArrayRef {
        let texts = [
            Some("0"),
            Some("-7"),
            Some("2024-02-29"),
            Some("9223372036854775807"),
            Some("é"),
            None,
        ];
        cast(&StringViewArray::from_iter(texts), data_type)
            .unwrap_or_else(|_| new_null_array(data_type, 6))
    };
    let evaluate = |scalar: &Scalar, type_of: &dyn Fn(usize) -> DataType| {
        let inputs: Vec<_> = scalar
            .inputs()
            .iter()
            .map(|&input| column(&type_of(input)))
            .collect();
        match scalar.evaluate(&inputs, 6) {
            Ok(values) => assert_eq!(
                (values.data_type(), values.len()),
                (scalar.data_type(), 6),
                "{scalar}"
            ),
            Err(error) => assert!(!error.message().contains("Internal"), "{error}"),
        }
    };
    for branch in &query.branches {
        for atom in &branch.atoms {
            let schema = &query.tables[atom.table].schema;
            for (var, term) in &atom.terms {
                assert_eq!(term.data_type(), &branch.variables[var.0].data_type);
            }
            for scalar in atom.terms.iter().map(|(_, term)| term).chain(&atom.filter) {
                evaluate(scalar, &|column| schema.field(column).data_type().clone());
            }
        }
        assert!(
            query.tree.is_some() || branch.head.iter().map(Scalar::data_type).eq(&query.columns)
        );
        for scalar in branch
            .head
            .iter()
            .chain(&branch.residual)
            .chain(branch.arguments.iter().flatten())
        {
            evaluate(scalar, &|var| branch.variables[var].data_type.clone());
        }
    }
}
