//! What a query says of columns, as far as that shows without its tables. A table's reader needs
//! this first, since it keeps only the columns in use.

use std::ops::ControlFlow;

use sqlparser::ast::{
    BinaryOperator, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, OrderByKind, Query,
    SelectItem, SetExpr, TableFactor, Visit, Visitor, WindowType,
};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Token, TokenWithSpan};

/// The most steps from a column to one of its fields.
const MOST_STEPS: usize = 12;

/// The names that may be those of columns. Many will not be.
#[derive(Clone, Debug, Default)]
pub struct Mentions {
    /// Every word, and every run of words with dots between them.
    pub names: Vec<String>,
    /// Whether it reaches columns that it does not name, as `*` and rules do.
    pub all: bool,
    /// Those that it sorts by, compares by size, or takes an extreme of.
    pub ordered: Vec<String>,
}

impl Mentions {
    pub(crate) fn of_rule() -> Self {
        Self {
            all: true,
            ..Self::default()
        }
    }

    pub(crate) fn of_sql(query: &Query, tokens: &[TokenWithSpan]) -> Self {
        let tokens: Vec<_> = tokens.iter().map(|token| &token.token).collect();
        let mut mentions = Self::default();
        for (at, token) in tokens.iter().enumerate() {
            let (before, rest) = (&tokens[..at], &tokens[at + 1..]);
            mentions.all |= is(token, &[Keyword::NATURAL, Keyword::COLUMNS])
                || (**token == Token::Mul && is_wildcard(before, rest));
            let Token::Word(word) = token else { continue };
            let mut path = word.value.clone();
            mentions.names.push(path.clone());
            for step in rest.chunks(2).take(MOST_STEPS) {
                let [Token::Period, Token::Word(next)] = step else {
                    break;
                };
                path = format!("{path}.{}", next.value);
                mentions.names.push(path.clone());
            }
        }
        let _ = query.visit(&mut mentions);
        mentions
    }

    fn order(&mut self, expr: &Expr) {
        match expr {
            Expr::Nested(inner) => self.order(inner),
            Expr::Identifier(name) => self.ordered.push(name.value.clone()),
            Expr::CompoundIdentifier(path) => {
                let path: Vec<_> = path.iter().map(|name| &*name.value).collect();
                self.ordered
                    .extend((0..path.len()).map(|start| path[start..].join(".")));
            }
            _ => {}
        }
    }
}

fn is(token: &Token, keywords: &[Keyword]) -> bool {
    matches!(token, Token::Word(word) if keywords.contains(&word.keyword))
}

/// Whether a `*` stands for columns. That of a product has a factor after it, and those of
/// `COUNT(*)` and `EXISTS (SELECT * …)` use none.
fn is_wildcard(before: &[&Token], rest: &[&Token]) -> bool {
    match (before, rest) {
        ([.., function, Token::LParen], _) if is(function, &[Keyword::COUNT]) => false,
        ([.., exists, Token::LParen, _], [from, ..])
            if is(exists, &[Keyword::EXISTS]) && is(from, &[Keyword::FROM]) =>
        {
            false
        }
        ([.., Token::Period | Token::Comma], _) | (_, [] | [Token::Comma | Token::RParen, ..]) => {
            true
        }
        ([.., last], _) if is(last, &[Keyword::SELECT, Keyword::DISTINCT, Keyword::ALL]) => true,
        (_, [next, ..]) => is(
            next,
            &[
                Keyword::FROM,
                Keyword::EXCEPT,
                Keyword::EXCLUDE,
                Keyword::RENAME,
                Keyword::REPLACE,
            ],
        ),
    }
}

impl Visitor for Mentions {
    type Break = ();

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<()> {
        // `t AS x (a, b)` names columns by their position.
        self.all |= matches!(factor, TableFactor::Table { alias: Some(alias), .. } if !alias.columns.is_empty());
        ControlFlow::Continue(())
    }

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<()> {
        let Some(OrderByKind::Expressions(keys)) = query.order_by.as_ref().map(|order| &order.kind)
        else {
            return ControlFlow::Continue(());
        };
        let items = match &*query.body {
            SetExpr::Select(select) => &select.projection[..],
            _ => &[],
        };
        for key in keys {
            // A key may be the name or the number of a selected value.
            let selected =
                (1usize..)
                    .zip(items)
                    .find_map(|(number, item)| match (item, &key.expr) {
                        (SelectItem::ExprWithAlias { expr, alias }, Expr::Identifier(name))
                            if alias.value.eq_ignore_ascii_case(&name.value) =>
                        {
                            Some(expr)
                        }
                        (
                            SelectItem::ExprWithAlias { expr, .. } | SelectItem::UnnamedExpr(expr),
                            Expr::Value(value),
                        ) if value.to_string().parse() == Ok(number) => Some(expr),
                        _ => None,
                    });
            self.order(selected.unwrap_or(&key.expr));
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> ControlFlow<()> {
        use BinaryOperator::{Gt, GtEq, Lt, LtEq};
        match expr {
            Expr::BinaryOp {
                left,
                op: Gt | GtEq | Lt | LtEq,
                right,
            } => [left, right].into_iter().for_each(|side| self.order(side)),
            Expr::Between {
                expr, low, high, ..
            } => [expr, low, high]
                .into_iter()
                .for_each(|side| self.order(side)),
            Expr::Function(call) => {
                if let Some(WindowType::WindowSpec(window)) = &call.over {
                    window.order_by.iter().for_each(|key| self.order(&key.expr));
                }
                let name = call.name.to_string().to_lowercase();
                if let (FunctionArguments::List(list), "min" | "max" | "least" | "greatest") =
                    (&call.args, &*name)
                {
                    for argument in &list.args {
                        if let FunctionArg::Unnamed(FunctionArgExpr::Expr(argument)) = argument {
                            self.order(argument);
                        }
                    }
                }
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }
}
