//! Classes of values that a conjunction makes equal. Each class becomes a variable or a constant.
//!
//! `r.a = s.b AND s.b = t.c AND t.c = 5` is one class with three members, fixed to 5. Members may
//! differ in type, but only by conversions that keep different values different: otherwise a key
//! column's variable would not tell its blocks apart.

use std::collections::HashMap;

use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;
use datafusion_expr::Operator;

use crate::error::Result;
use crate::scalar::types::{self, Family, TEXT, family};
use crate::scalar::{Expression, Op, operators};

/// A column, or an expression over the columns of one atom.
#[derive(Clone)]
pub(super) struct Member {
    pub atom: usize,
    pub value: Expression,
    /// Text that the query equates with an integer.
    spelled: bool,
}

pub(super) struct Class {
    /// Empty once the class is merged into another.
    pub members: Vec<Member>,
    pub data_type: DataType,
    pub constant: Option<Expression>,
}

#[derive(Default)]
pub(super) struct Equalities {
    pub classes: Vec<Class>,
    class_of: HashMap<Expression, usize>,
}

impl Equalities {
    /// The position of a value's class, which is a new one if the value is in no equality.
    pub fn class(&mut self, atom: usize, value: &Expression) -> usize {
        *self.class_of.entry(value.clone()).or_insert_with(|| {
            self.classes.push(Class {
                members: vec![Member {
                    atom,
                    value: value.clone(),
                    spelled: false,
                }],
                data_type: value.data_type().clone(),
                constant: None,
            });
            self.classes.len() - 1
        })
    }

    /// Joins the classes of an equality's sides, if one type holds all their members.
    pub fn merge(&mut self, sides: [(usize, &Expression); 2]) -> bool {
        let mut classes = sides.map(|(atom, side)| self.class(atom, side.peel()));
        let [a, b] = classes.map(|class| &self.classes[class].data_type);
        let data_type = types::common(a, b).unwrap_or(TEXT);
        if !types::one_to_one(a, &data_type) || !types::one_to_one(b, &data_type) {
            return false;
        }
        for ((_, side), class) in sides.into_iter().zip(classes) {
            let mut members = self.classes[class].members.iter_mut();
            if *side.op() == Op::Spelled
                && let Some(member) = members.find(|member| member.value == *side.peel())
            {
                member.spelled = true;
            }
        }
        // The smaller class moves, and of two equal ones the later.
        classes.sort_by_key(|&class| (std::cmp::Reverse(self.classes[class].members.len()), class));
        let [kept, moved] = classes;
        if kept != moved {
            let members = std::mem::take(&mut self.classes[moved].members);
            self.class_of
                .extend(members.iter().map(|member| (member.value.clone(), kept)));
            self.classes[kept].members.extend(members);
            self.classes[kept].data_type = data_type;
        }
        true
    }

    /// Notes that a value equals a literal, if that leaves each member of its class one value.
    pub fn fix(&mut self, atom: usize, value: &Expression, constant: &Expression) {
        let Some(literal) = constant.as_literal().filter(|literal| !literal.is_null()) else {
            return;
        };
        let wanted = family(constant.data_type());
        // 0.0 and -0.0 are equal, but they are two values.
        let zero = wanted == Family::Float
            && matches!(
                literal.cast_to(&DataType::Float64),
                Ok(ScalarValue::Float64(Some(0.0)))
            );
        let class = self.class(atom, value.peel());
        let class = &mut self.classes[class];
        let alike =
            |member: &Member| [Family::Unknown, wanted].contains(&family(member.value.data_type()));
        if !zero && class.constant.is_none() && class.members.iter().all(alike) {
            class.constant = Some(constant.clone());
        }
    }
}

impl Class {
    /// A member's value in the type of the class.
    pub fn term(&self, member: &Member) -> Expression {
        let value = member.value.coerce(&self.data_type);
        if member.spelled {
            Expression::new(Op::Spelled, vec![value], TEXT)
        } else {
            value
        }
    }

    pub fn is_join(&self) -> bool {
        self.members
            .iter()
            .any(|member| member.atom != self.members[0].atom)
    }

    /// What the class asks of single atoms: that each member equals the constant, or else the
    /// atom's first member.
    pub fn filters(&self) -> Result<Vec<(usize, Expression)>> {
        let mut firsts: HashMap<usize, &Member> = HashMap::new();
        let mut filters = Vec::new();
        for member in &self.members {
            let first = *firsts.entry(member.atom).or_insert(member);
            let (left, right) = match &self.constant {
                Some(_) if self.members.len() == 1 => continue,
                Some(constant) => (member.value.clone(), constant.clone()),
                None if std::ptr::eq(first, member) => continue,
                None => (self.term(first), self.term(member)),
            };
            filters.push((member.atom, operators::compare(Operator::Eq, left, right)?));
        }
        Ok(filters)
    }
}
