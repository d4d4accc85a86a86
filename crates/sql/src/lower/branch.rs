//! From a conjunction of tables and conditions to atoms over variables.

use std::collections::HashMap;

use eitherway_logic::{Var, VarSet};

use super::conjuncts::{conjoin, factor, sides};
use super::equalities::{Equalities, Member};
use super::{Conjunction, Wanted};
use crate::display::display;
use crate::error::Result;
use crate::names::{Names, as_typed};
use crate::plan::draft::{Draft, Reference};
use crate::scalar::{Expression, Op, Risk};
use crate::{BoundAtom, Branch, Scalar, TableInfo, Variable};

/// With `keep_types`, the head has the types that are wanted, and not just their values.
pub(super) fn build(
    draft: &mut Draft,
    conjunction: &Conjunction,
    wanted: &Wanted,
    keep_types: bool,
) -> Result<Branch> {
    let mut defined: HashMap<usize, Expression> = HashMap::new();
    // Everything is to be in terms of the tables' columns alone.
    let mut write_out = |value: &Expression, defined: &HashMap<usize, Expression>| {
        let value = value
            .substitute(&|slot| defined.get(&slot).cloned())
            .within_limits()?;
        draft.spend(value.size()).map(|()| value)
    };
    for (slot, value) in &conjunction.definitions {
        defined.insert(*slot, write_out(value, &defined)?);
    }
    let conditions = conjunction
        .conditions
        .iter()
        .map(|value| write_out(value, &defined));
    let conditions = conditions.collect::<Result<_>>()?;
    let values: Vec<_> = wanted
        .values()
        .map(|value| write_out(value, &defined))
        .collect::<Result<_>>()?;
    let (head, arguments) = values.split_at(wanted.head.len());
    let mut builder = Builder::new(draft, conjunction);
    builder.distribute(conditions)?;
    builder.build(wanted, head, arguments, keep_types)
}

/// The atoms that an expression reads.
#[derive(Clone, Copy, PartialEq)]
enum Reads {
    Nothing,
    One(usize),
    Several,
}

struct Builder<'a> {
    draft: &'a Draft<'a>,
    /// Each atom's position among the uses of tables, and whether its rows are counted.
    references: &'a [(usize, bool)],
    aliases: Vec<String>,
    filters: Vec<Vec<Expression>>,
    residual: Vec<Expression>,
    equalities: Equalities,
    variables: Vec<Variable>,
    variable_names: Names,
    /// The class of each variable, and the reverse.
    classes: Vec<usize>,
    vars: HashMap<usize, Var>,
}

impl<'a> Builder<'a> {
    fn new(draft: &'a Draft<'a>, conjunction: &'a Conjunction) -> Self {
        let references = &conjunction.references[..];
        let mut aliases = Names::default();
        Self {
            draft,
            references,
            aliases: references
                .iter()
                .map(|&(r, _)| aliases.claim(&draft.references[r].alias))
                .collect(),
            filters: vec![Vec::new(); references.len()],
            residual: Vec::new(),
            equalities: Equalities::default(),
            variables: Vec::new(),
            variable_names: Names::default(),
            classes: Vec::new(),
            vars: HashMap::new(),
        }
    }

    fn reference(&self, atom: usize) -> &'a Reference {
        &self.draft.references[self.references[atom].0]
    }

    fn table(&self, atom: usize) -> &'a TableInfo {
        &self.draft.tables[self.reference(atom).table]
    }

    /// The atom and the column of a slot.
    fn column(&self, slot: usize) -> Option<(usize, usize)> {
        let reference = self.draft.slots[slot].reference?;
        let atom = self.references.iter().position(|&(r, _)| r == reference)?;
        Some((atom, slot - self.reference(atom).first_slot))
    }

    fn reads(&self, value: &Expression) -> Reads {
        let own = value
            .as_input()
            .and_then(|slot| self.column(slot))
            .map(|(atom, _)| Reads::One(atom));
        value
            .args()
            .iter()
            .fold(own.unwrap_or(Reads::Nothing), |so_far, arg| {
                match (so_far, self.reads(arg)) {
                    (Reads::Nothing, one) | (one, Reads::Nothing) => one,
                    (a, b) if a == b => a,
                    _ => Reads::Several,
                }
            })
    }

    /// Makes each condition an equality between variables, a filter or a part of the residual.
    fn distribute(&mut self, conditions: Vec<Expression>) -> Result<()> {
        let conjuncts = Expression::connect(Op::And, conditions).operands_of(&Op::And);
        for condition in conjuncts.iter().flat_map(factor) {
            if let Some([left, right]) = sides(&condition)
                && let (Reads::One(a), Reads::One(b)) = (self.reads(left), self.reads(right))
                && (a != b
                    || matches!([left, right].map(|side| side.peel().as_input()), [Some(l), Some(r)] if l != r))
                && self.equalities.merge([(a, left), (b, right)])
            {
                continue;
            }
            match self.reads(&condition) {
                Reads::Nothing if condition == Expression::literal(true) => {}
                Reads::Nothing => self.filters[0].push(condition),
                Reads::One(atom) => self.filters[atom].push(condition),
                Reads::Several => self.residual.push(condition),
            }
        }
        for (atom, filters) in self.filters.iter().enumerate() {
            for [left, right] in filters.iter().filter_map(sides) {
                match (left.as_literal(), right.as_literal()) {
                    (None, Some(_)) => self.equalities.fix(atom, left, right),
                    (Some(_), None) => self.equalities.fix(atom, right, left),
                    _ => {}
                }
            }
        }
        for class in &self.equalities.classes {
            for (atom, filter) in class.filters()? {
                self.filters[atom].push(filter);
            }
        }
        Ok(())
    }

    fn build(
        mut self,
        wanted: &Wanted,
        head: &[Expression],
        arguments: &[Expression],
        keep_types: bool,
    ) -> Result<Branch> {
        for (name, value) in &wanted.named {
            if let Reads::One(atom) = self.reads(value) {
                let class = self.equalities.class(atom, value.peel());
                self.variable(class, Some(name));
            }
        }
        for atom in 0..self.references.len() {
            let (table, first_slot) = (self.table(atom), self.reference(atom).first_slot);
            for &column in table.key.iter().flatten() {
                let value = Expression::input(
                    first_slot + column,
                    table.schema.field(column).data_type().clone(),
                );
                let class = self.equalities.class(atom, &value);
                self.variable(class, None);
            }
        }
        for class in 0..self.equalities.classes.len() {
            if self.equalities.classes[class].is_join() {
                self.variable(class, None);
            }
        }

        let residual =
            conjoin(&self.residual).map(|residual| self.over_variables(&residual, false));
        let head: Vec<_> = head
            .iter()
            .map(|value| self.output(value, keep_types))
            .collect();
        let arguments: Vec<_> = arguments
            .iter()
            .map(|value| self.output(value, true))
            .collect();
        let scalar =
            |value: Expression| Scalar::new(value, &|var| self.variables[var].name.clone());
        let mut arguments = arguments.into_iter();
        let arguments = (wanted.aggregates.iter()).map(|(_, argument)| {
            argument
                .as_ref()
                .and_then(|_| arguments.next())
                .map(scalar)
                .transpose()
        });
        Ok(Branch {
            atoms: (0..self.references.len())
                .map(|atom| self.atom(atom))
                .collect::<Result<_>>()?,
            residual: residual.map(scalar).transpose()?,
            head: head.into_iter().map(scalar).collect::<Result<_>>()?,
            arguments: arguments.collect::<Result<_>>()?,
            variables: self.variables,
        })
    }

    /// The value of a class: its constant, or else its variable, which is made on first use.
    fn variable(&mut self, position: usize, name: Option<&str>) -> Expression {
        let class = &self.equalities.classes[position];
        if let Some(constant) = &class.constant {
            return constant.clone();
        }
        if !self.vars.contains_key(&position) {
            let name = match name {
                Some(name) => self.variable_names.insist(name),
                None => {
                    let Member { atom, value, .. } = &class.members[0];
                    let fields = self.table(*atom).schema.fields();
                    let column = |slot| {
                        self.column(slot)
                            .map(|(_, column)| fields[column].name().clone())
                    };
                    let short = display(value, &|slot| column(slot).unwrap_or_default());
                    let long = format!("{}.{short}", self.aliases[*atom]);
                    let name = if value.as_input().is_some() && self.variable_names.has(&short) {
                        long
                    } else {
                        short
                    };
                    self.variable_names.claim(&name)
                }
            };
            self.vars.insert(position, Var(self.variables.len()));
            self.variables.push(Variable {
                name,
                data_type: class.data_type.clone(),
            });
            self.classes.push(position);
        }
        Expression::input(self.vars[&position].0, class.data_type.clone())
    }

    /// An expression over one atom is one variable, so that rows agree if its values do.
    fn output(&mut self, value: &Expression, keep_type: bool) -> Expression {
        let Reads::One(atom) = self.reads(value) else {
            return self.over_variables(value, false);
        };
        let class = self.equalities.class(atom, value);
        let shared = self.variable(class, None);
        let (own, wide) = (value.data_type(), shared.data_type());
        let looks_the_same =
            own.is_null() || own.is_integer() && wide.is_integer() && shared.as_literal().is_none();
        if own == wide || looks_the_same && !keep_type {
            return shared;
        }
        Expression::new(Op::Restore, vec![shared], own.clone())
    }

    /// Replaces the largest parts that read one atom by variables. They are then evaluated for all
    /// of its rows, so a part stays in place if that could raise an error which SQL would not.
    fn over_variables(&mut self, value: &Expression, guarded: bool) -> Expression {
        let tolerated = if guarded { Risk::None } else { Risk::Overflow };
        if value.risk() <= tolerated && matches!(self.reads(value), Reads::One(_)) {
            return self.output(value, true);
        }
        let guards = matches!(value.op(), Op::Case | Op::Coalesce | Op::And | Op::Or);
        let args = value.args().iter().enumerate();
        value.with_args(
            args.map(|(i, arg)| self.over_variables(arg, guarded || guards && i > 0))
                .collect(),
        )
    }

    fn atom(&self, atom: usize) -> Result<BoundAtom> {
        let reference = self.reference(atom);
        let (table, alias) = (self.table(atom), &self.aliases[atom]);
        let scalar = |value: &Expression| {
            let column = |slot| {
                let column = slot - reference.first_slot;
                Some(Expression::input(
                    column,
                    table.schema.field(column).data_type().clone(),
                ))
            };
            let name = |column: usize| {
                format!(
                    "{}.{}",
                    as_typed(alias),
                    as_typed(table.schema.field(column).name())
                )
            };
            Scalar::new(value.substitute(&column), &name)
        };
        let is_key = |member: &Member| {
            let column = member
                .value
                .as_input()
                .map(|slot| slot - reference.first_slot);
            table
                .key
                .as_ref()
                .zip(column)
                .is_some_and(|(key, column)| key.contains(&column))
        };
        let filter = conjoin(&self.filters[atom]);
        let (mut terms, mut key) = (Vec::new(), VarSet::new());
        for (var, &class) in self.classes.iter().enumerate() {
            let class = &self.equalities.classes[class];
            let members = class.members.iter().filter(|member| member.atom == atom);
            let Some(member) = members.min_by_key(|member| (!is_key(member), member.value.size()))
            else {
                continue;
            };
            let mut term = class.term(member);
            if let Some(filter) = filter
                .as_ref()
                .filter(|_| term.risk() > Risk::None && !is_key(member))
            {
                term = Expression::new(
                    Op::Guarded,
                    vec![filter.clone(), term],
                    class.data_type.clone(),
                );
            }
            if table.key.is_none() || is_key(member) {
                key.insert(Var(var));
            }
            terms.push((member.value.as_input(), Var(var), scalar(&term)?));
        }
        // Columns in the table's order, as a rule has them, and then what is computed.
        terms.sort_by_key(|(slot, ..)| slot.unwrap_or(usize::MAX));
        Ok(BoundAtom {
            table: reference.table,
            alias: alias.clone(),
            terms: terms
                .into_iter()
                .map(|(_, var, term)| (var, term))
                .collect(),
            key,
            filter: filter.as_ref().map(scalar).transpose()?,
            counted: self.references[atom].1,
            qualified: reference.qualified,
        })
    }
}
