//! Fields of nested values. The table's reader has made a column of each that the query may mean.

use sqlparser::ast::Ident;

use super::Binder;
use super::scope::Env;
use crate::error::{Error, Result};
use crate::names::Name;
use crate::scalar::Expression;

impl Binder<'_> {
    /// The value of `table.column`, or else of `column.field` or `table.column.field`, to any depth.
    pub fn path(&self, path: &[Ident], env: &Env) -> Result<Expression> {
        let error = match env.column(path) {
            Ok(column) => return Ok(column.value.clone()),
            Err(error) => error,
        };
        let parent = |length: usize| Some((length, env.column(&path[..length]).ok()?));
        let Some((length, parent)) = (1..path.len()).rev().find_map(parent) else {
            return Err(error);
        };
        let steps: Vec<_> = path[length..].iter().map(|step| &*step.value).collect();
        let (steps, span) = (steps.join("."), path[length].span);
        let stored = parent.value.as_input().map(|slot| &self.draft.slots[slot]);
        let stored = stored.filter(|slot| slot.name.eq_ignore_ascii_case(&parent.name));
        let reference = stored
            .and_then(|slot| slot.reference)
            .map(|at| &self.draft.references[at]);
        let name = Name::new(&format!("{}.{steps}", parent.name), false, span);
        let field = reference.and_then(|reference| {
            let fields = self.draft.tables[reference.table].schema.fields();
            let found = name.matches(fields.iter().map(|field| field.name().as_str()));
            Some(reference.first_slot + found.first()?)
        });
        match (field, reference) {
            (Some(slot), _) => Ok(self.draft.value(slot)),
            // It is more likely a misspelt column of the table that has this name.
            _ if length == 1 && env.source(&(&path[0]).into()).is_ok() => Err(error),
            (_, Some(_)) => Err(Error::new(format!(
                "no value of column `{}` has a field `{steps}`",
                parent.name
            ))
            .at(span)),
            (_, None) => Err(Error::new(format!(
                "fields can be named only in a table's own columns, and `{}` is none here",
                parent.name
            ))
            .at(span)
            .with_hint("select the field in the query that reads the table")),
        }
    }
}
