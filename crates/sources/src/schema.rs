//! Columns, types and keys from SQL: `CREATE TABLE`, and `ALTER TABLE … ADD PRIMARY KEY` as
//! database dumps write it. All other statements are passed over.

use std::path::Path;
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, Schema, SchemaRef, TimeUnit};
use sqlparser::ast::{
    self, AlterTableOperation, ColumnOption, CreateTable, Expr, ObjectName, Statement,
    TableConstraint,
};
use sqlparser::dialect::{
    Dialect, GenericDialect, MsSqlDialect, MySqlDialect, PostgreSqlDialect, SQLiteDialect,
};
use sqlparser::keywords::Keyword;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use crate::error::{shown, suggestion};
use crate::options::{ColumnType, find_name};
use crate::text::read_text;
use crate::{Error, printable};

/// The most tokens in one statement. The parser's trees are as deep as a chain of operators is
/// long, and are dropped by recursion.
const TOKEN_LIMIT: usize = 20_000;

/// What a schema says of one table.
#[derive(Clone, Debug)]
pub struct TableSchema {
    /// The table's name, without any schema or database before it.
    pub name: String,
    /// Its columns. A type that eitherway does not know is text.
    pub schema: SchemaRef,
    /// The columns of its primary key.
    pub key: Option<Vec<String>>,
}

/// Reads a file of SQL statements.
pub fn read_schema(path: &Path) -> Result<Vec<TableSchema>, Error> {
    parse_schema(&read_text(path)?).map_err(|cause| Error::in_file(path, cause))
}

/// Reads SQL statements in the spelling of PostgreSQL, MySQL, SQLite, SQL Server or the standard.
pub fn parse_schema(text: &str) -> Result<Vec<TableSchema>, Error> {
    let dialects: [&dyn Dialect; 4] = [
        &PostgreSqlDialect {},
        &MySqlDialect {},
        &SQLiteDialect {},
        &MsSqlDialect {},
    ];
    let text = without_client_commands(text);
    let statements = statements(&text, &GenericDialect {})
        .or_else(|first| {
            dialects
                .into_iter()
                .find_map(|dialect| statements(&text, dialect).ok())
                .ok_or(first)
        })
        .map_err(|cause| Error::Invalid(printable(&cause).into_owned()))?;
    let mut tables: Vec<TableSchema> = Vec::new();
    for (line, statement) in statements {
        let applied = match statement {
            Statement::CreateTable(create) => create_table(&create, &mut tables),
            Statement::AlterTable(alter) => {
                alter_table(&alter.name, &alter.operations, &mut tables)
            }
            _ => Ok(()),
        };
        applied.map_err(|message| Error::Invalid(format!("line {line}: {message}")))?;
    }
    if tables.is_empty() {
        return Err(Error::Invalid(
            "the schema has no CREATE TABLE statement".into(),
        ));
    }
    Ok(tables)
}

/// Blanks what a dump addresses to its client: psql's commands, the data of `COPY`, and `GO`.
fn without_client_commands(text: &str) -> String {
    let mut in_data = false;
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let lines = text.lines().map(|line| {
        let is_skipped = in_data || line.starts_with('\\');
        in_data = if in_data {
            line != "\\."
        } else {
            line.starts_with("COPY ") && line.ends_with("FROM stdin;")
        };
        match line.trim() {
            _ if is_skipped => "",
            "GO" | "go" => ";",
            _ => line,
        }
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// The statements that define tables and keys, each with its line. Others are not even parsed.
fn statements(text: &str, dialect: &dyn Dialect) -> Result<Vec<(u64, Statement)>, String> {
    let mut tokens = Tokenizer::new(dialect, text)
        .tokenize_with_location()
        .map_err(|cause| cause.to_string())?;
    tokens.retain(|token| !matches!(token.token, Token::Whitespace(_)));
    let mut statements = Vec::new();
    for tokens in tokens.split(|token| token.token == Token::SemiColon) {
        let has =
            |within: usize, keyword| tokens.iter().take(within).any(|token| is(token, keyword));
        let changes_table = [Keyword::PRIMARY, Keyword::RENAME, Keyword::DROP]
            .into_iter()
            .any(|word| has(usize::MAX, word))
            || (has(usize::MAX, Keyword::ADD)
                && has(usize::MAX, Keyword::COLUMN)
                && !has(usize::MAX, Keyword::GENERATED));
        if !(has(5, Keyword::TABLE)
            && (has(1, Keyword::CREATE) || (has(1, Keyword::ALTER) && changes_table)))
        {
            // Something stray before a table must not hide it, and with it a key.
            let hidden = tokens
                .windows(2)
                .find(|pair| is(&pair[0], Keyword::CREATE) && is(&pair[1], Keyword::TABLE));
            match hidden.filter(|_| !has(1, Keyword::GRANT) && !has(1, Keyword::REVOKE)) {
                Some(pair) => {
                    return Err(format!(
                        "line {}: a semicolon must end what stands before CREATE TABLE",
                        pair[0].span.start.line
                    ));
                }
                None => continue,
            }
        }
        let line = tokens[0].span.start.line;
        if tokens.len() > TOKEN_LIMIT {
            return Err(format!(
                "line {line}: the statement has more than the limit of {TOKEN_LIMIT} words and signs"
            ));
        }
        let mut parser = Parser::new(dialect).with_tokens_with_locations(tokens.to_vec());
        statements.push((
            line,
            parser
                .parse_statement()
                .map_err(|cause| format!("line {line}: {cause}"))?,
        ));
        // Storage options may follow, but another table must not be lost among them.
        if tokens[parser.index().min(tokens.len())..]
            .iter()
            .any(|token| is(token, Keyword::CREATE))
        {
            return Err(format!(
                "line {line}: the statement lacks its closing semicolon"
            ));
        }
    }
    Ok(statements)
}

fn is(token: &TokenWithSpan, keyword: Keyword) -> bool {
    matches!(&token.token, Token::Word(word) if word.keyword == keyword)
}

fn last_part(name: &ObjectName) -> String {
    name.0
        .last()
        .and_then(|part| part.as_ident())
        .map_or_else(|| name.to_string(), |ident| ident.value.clone())
}

fn create_table(create: &CreateTable, tables: &mut Vec<TableSchema>) -> Result<(), String> {
    let name = last_part(&create.name);
    if tables.iter().any(|table| table.name == name) {
        return Err(format!("table {} is created twice", shown(&name)));
    }
    if create.columns.is_empty() {
        return Ok(());
    }
    let mut table = TableSchema {
        name,
        schema: Arc::new(Schema::empty()),
        key: None,
    };
    add_columns(&mut table, &create.columns)?;
    create
        .constraints
        .iter()
        .try_for_each(|constraint| add_constraint(&mut table, constraint))?;
    tables.push(table);
    Ok(())
}

fn alter_table(
    name: &ObjectName,
    operations: &[AlterTableOperation],
    tables: &mut [TableSchema],
) -> Result<(), String> {
    let (name, names) = (
        last_part(name),
        tables
            .iter()
            .map(|table| table.name.clone())
            .collect::<Vec<_>>(),
    );
    // Dumps drop constraints before they create anything.
    let mut table = find_name(&name, &names).map(|at| &mut tables[at]);
    operations
        .iter()
        .try_for_each(|operation| match (operation, &mut table) {
            (AlterTableOperation::AddConstraint { constraint, .. }, Some(table)) => {
                add_constraint(table, constraint)
            }
            (AlterTableOperation::AddColumn { column_def, .. }, Some(table)) => {
                add_columns(table, std::slice::from_ref(column_def))
            }
            (
                AlterTableOperation::AddConstraint { .. } | AlterTableOperation::AddColumn { .. },
                None,
            ) => Err(format!(
                "table {} has not been created{}",
                shown(&name),
                suggestion(&name, &names)
            )),
            (_, None) | (AlterTableOperation::AlterColumn { .. }, _) => Ok(()),
            _ => Err(format!(
                "{} is not supported; write the table as it is now",
                shown(&operation.to_string())
            )),
        })
}

fn add_columns(table: &mut TableSchema, columns: &[ast::ColumnDef]) -> Result<(), String> {
    let mut fields = table.schema.fields().to_vec();
    for column in columns {
        if fields
            .iter()
            .any(|field| *field.name() == column.name.value)
        {
            return Err(format!(
                "table {} has two columns {}",
                shown(&table.name),
                shown(&column.name.value)
            ));
        }
        fields.push(Arc::new(Field::new(
            &column.name.value,
            arrow_type(&column.data_type),
            true,
        )));
    }
    table.schema = Arc::new(Schema::new(fields));
    let is_key = |column: &&ast::ColumnDef| {
        column
            .options
            .iter()
            .any(|def| matches!(def.option, ColumnOption::PrimaryKey(_)))
    };
    columns
        .iter()
        .filter(is_key)
        .try_for_each(|column| set_key(table, vec![column.name.value.clone()]))
}

fn add_constraint(table: &mut TableSchema, constraint: &TableConstraint) -> Result<(), String> {
    let TableConstraint::PrimaryKey(primary) = constraint else {
        return Ok(());
    };
    let names: Vec<_> = table
        .schema
        .fields()
        .iter()
        .map(|field| field.name())
        .collect();
    let key = primary.columns.iter().map(|part| {
        let wanted = match &part.column.expr {
            Expr::Identifier(name) => name.value.clone(),
            Expr::Value(value) => value
                .value
                .clone()
                .into_string()
                .unwrap_or_else(|| value.to_string()),
            other => other.to_string(),
        };
        find_name(&wanted, &names)
            .map(|at| names[at].clone())
            .ok_or_else(|| {
                format!(
                    "the key of {} names no column: {}{}",
                    shown(&table.name),
                    shown(&wanted),
                    suggestion(&wanted, &names)
                )
            })
    });
    let key = key.collect::<Result<_, _>>()?;
    set_key(table, key)
}

fn set_key(table: &mut TableSchema, key: Vec<String>) -> Result<(), String> {
    match table.key.replace(key) {
        Some(_) => Err(format!(
            "table {} has two primary keys; write PRIMARY KEY (a, b) for a key of two columns",
            shown(&table.name)
        )),
        None => Ok(()),
    }
}

/// Goes by the type's name, since the parser has a variant for each dialect's spelling.
fn arrow_type(sql_type: &ast::DataType) -> DataType {
    let spelled = sql_type.to_string().to_lowercase();
    let mut words = spelled
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let column_type = match words.next().unwrap_or_default() {
        _ if matches!(sql_type, ast::DataType::Array(_)) => ColumnType::Text,
        "int" | "integer" | "tinyint" | "smallint" | "mediumint" | "bigint" | "int2" | "int4"
        | "int8" | "int16" | "int32" | "int64" | "serial" | "smallserial" | "bigserial"
        | "long" => ColumnType::Integer,
        "decimal" | "numeric" | "dec" | "number" | "bignumeric" => {
            let mut numbers = words.filter_map(|word| word.parse::<u8>().ok());
            match (numbers.next(), numbers.next().unwrap_or(0)) {
                (Some(precision @ 1..=38), scale) if scale <= precision => {
                    return DataType::Decimal128(precision, scale as i8);
                }
                _ => ColumnType::Decimal,
            }
        }
        "real" | "float" | "float4" | "float8" | "float32" | "float64" | "double" => {
            ColumnType::Float
        }
        "bool" | "boolean" => ColumnType::Boolean,
        "date" => ColumnType::Date,
        "time" if !spelled.contains("with time zone") => ColumnType::Time,
        "timestamp" | "timestamptz"
            if spelled.contains("with time zone") || spelled.starts_with("timestamptz") =>
        {
            return DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()));
        }
        "timestamp" | "datetime" | "datetime2" => ColumnType::Timestamp,
        _ => ColumnType::Text,
    };
    column_type.data_type()
}
