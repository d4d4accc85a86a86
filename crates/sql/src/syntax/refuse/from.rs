//! The joins and the kinds of table that are refused.

use sqlparser::ast::{
    JoinOperator, Spanned, TableAlias, TableAliasColumnDef, TableFactor, TableWithJoins,
};
use sqlparser::tokenizer::Location;

use super::{Checker, select_keyword};
use crate::error::{Error, Result};
use crate::names::Name;

impl Checker<'_> {
    pub fn joins(&self, table: &TableWithJoins) -> Result<()> {
        use JoinOperator::*;
        for sqlparser::ast::Join {
            relation,
            global,
            join_operator,
        } in &table.joins
        {
            let (name, hint) = match join_operator {
                _ if *global => ("GLOBAL JOIN", "use JOIN"),
                Join(_) | Inner(_) | CrossJoin(_) | StraightJoin(_) => continue,
                Left(_) | LeftOuter(_) | Right(_) | RightOuter(_) | FullOuter(_) => continue,
                Semi(_) | LeftSemi(_) | RightSemi(_) => ("SEMI JOIN", "use EXISTS"),
                Anti(_) | LeftAnti(_) | RightAnti(_) => ("ANTI JOIN", "use NOT EXISTS"),
                CrossApply | OuterApply => ("APPLY", "use JOIN"),
                AsOf { .. } => (
                    "ASOF JOIN",
                    "use LEFT JOIN LATERAL with ORDER BY and LIMIT 1",
                ),
                ArrayJoin | LeftArrayJoin | InnerArrayJoin => ("ARRAY JOIN", "use JOIN"),
            };
            return Err(
                Error::unsupported(name, self.keyword_before(relation.span(), name))
                    .with_hint(hint),
            );
        }
        Ok(())
    }

    pub fn table(&self, factor: &TableFactor) -> Result<()> {
        let refuse = |name| self.none_of(&[(true, name)], Location::empty);
        match factor {
            TableFactor::Table {
                name,
                alias,
                args,
                with_hints,
                version,
                with_ordinality,
                partitions,
                json_path,
                sample,
                index_hints,
            } => {
                let series = ["generate_series", "range"]
                    .iter()
                    .any(|f| Name::dotted(name).is(f))
                    && args.as_ref().is_some_and(|args| args.settings.is_none());
                let constructs = [
                    (
                        args.is_some() && !series
                            || name.0.iter().any(|part| part.as_ident().is_none()),
                        "a table function",
                    ),
                    (
                        !with_hints.is_empty() || !index_hints.is_empty(),
                        "a table hint",
                    ),
                    (version.is_some(), "a table version"),
                    (*with_ordinality, "WITH ORDINALITY"),
                    (!partitions.is_empty(), "PARTITION"),
                    (json_path.is_some(), "a path into a table"),
                    (sample.is_some(), "TABLESAMPLE"),
                ];
                self.none_of(&constructs, || name.span().start)?;
                self.alias(alias.as_ref())
            }
            TableFactor::Derived {
                lateral: _,
                subquery,
                alias,
                sample,
            } => {
                self.none_of(&[(sample.is_some(), "TABLESAMPLE")], || {
                    select_keyword(&subquery.body).start
                })?;
                self.alias(alias.as_ref())
            }
            TableFactor::NestedJoin {
                table_with_joins,
                alias,
            } => {
                self.alias(alias.as_ref())?;
                self.joins(table_with_joins)
            }
            TableFactor::UNNEST { .. } => refuse("UNNEST"),
            TableFactor::Pivot { .. } => refuse("PIVOT"),
            TableFactor::Unpivot { .. } | TableFactor::UnpivotExpr { .. } => refuse("UNPIVOT"),
            TableFactor::MatchRecognize { .. } => refuse("MATCH_RECOGNIZE"),
            _ => Err(Error::unsupported("a table function", factor.span())),
        }
    }

    pub fn alias(&self, alias: Option<&TableAlias>) -> Result<()> {
        let Some(TableAlias {
            explicit: _,
            name,
            columns,
            at,
        }) = alias
        else {
            return Ok(());
        };
        let typed = columns
            .iter()
            .any(|TableAliasColumnDef { name: _, data_type }| data_type.is_some());
        self.none_of(
            &[(at.is_some(), "AT"), (typed, "a type in an alias")],
            || name.span.start,
        )
    }
}
