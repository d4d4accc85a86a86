//! The paper's queries and random ones, for the tests of this crate and of those above it.

use crate::{Atom, Query, Var, VarSet};

/// q₀, the query that Theorem 2 reduces from.
pub const Q0: &str = "R0(x | y) S0(y z | x)";
/// q₁ of Examples 2 to 4, with its atoms named as there.
pub const Q1: &str = "F(u | x) G(y | x z) H(x | y) I(x | z)";
/// The query of Example 5, whose three cycles are weak and terminal.
pub const THREE_PAIRS: &str =
    "R1(x a | b z) R2(x b | a z) R3(x y c | d) R4(x y d | c) R5(y e | f) R6(y f | e)";

/// The variables that these letters stand for: `a` is 0, `b` is 1, and so on.
pub fn vars(letters: &str) -> VarSet {
    let letters = letters.bytes().filter(u8::is_ascii_lowercase);
    letters
        .map(|letter| Var(usize::from(letter - b'a')))
        .collect()
}

/// The Boolean query with atoms such as `R(x y | z)`, whose variables are single letters.
pub fn query(text: &str) -> Query {
    let parts = text.split(')').filter_map(|atom| atom.split_once('('));
    let atoms = parts.map(|(name, terms)| Atom {
        name: name.trim().to_owned(),
        key: vars(terms.split('|').next().unwrap_or_default()),
        vars: vars(terms),
        consistent: false,
    });
    Query {
        atoms: atoms.collect(),
        head: VarSet::new(),
    }
}

/// The Boolean query with these atoms, each given as its key and its other variables.
pub fn numbered(atoms: impl IntoIterator<Item = (Vec<usize>, Vec<usize>)>) -> Query {
    let atoms = atoms
        .into_iter()
        .enumerate()
        .map(|(i, (key, others))| Atom {
            name: format!("R{}", i + 1),
            key: key.iter().copied().map(Var).collect(),
            vars: key.into_iter().chain(others).map(Var).collect(),
            consistent: false,
        });
    Query {
        atoms: atoms.collect(),
        head: VarSet::new(),
    }
}

/// C(k), a cycle of k atoms.
pub fn c(k: usize) -> Query {
    numbered(links(k))
}

/// AC(k), which is C(k) with an all-key atom over all its variables.
pub fn ac(k: usize) -> Query {
    numbered(links(k).chain([((0..k).collect(), Vec::new())]))
}

fn links(k: usize) -> impl Iterator<Item = (Vec<usize>, Vec<usize>)> {
    (0..k).map(move |i| (vec![i], vec![(i + 1) % k]))
}

/// A query of up to `most` atoms, some with a head and some with consistent atoms.
/// `below(n)` draws a number under n.
pub fn random(most: usize, mut below: impl FnMut(usize) -> usize) -> Query {
    let (size, pool) = (1 + below(most), 2 + below(5));
    // Chance alone seldom closes a long cycle, so one query in three is built around one.
    let ring = if below(3) == 0 {
        (2 + below(4)).min(size).min(pool)
    } else {
        0
    };
    let mut atoms: Vec<_> = links(ring).collect();
    atoms.resize(size, (Vec::new(), Vec::new()));
    for (i, (key, others)) in atoms.iter_mut().enumerate() {
        let (keys, rest) = if i < ring {
            (usize::from(below(8) == 0), usize::from(below(4) == 0))
        } else {
            (
                [0, 1, 1, 1, 1, 1, 1, 2, 2, 3][below(10)],
                [0, 1, 1, 1, 1, 2][below(6)],
            )
        };
        key.extend((0..keys).map(|_| below(pool)));
        others.extend((0..rest).map(|_| below(pool)));
    }
    // Two atoms with one dependency attack nothing through it, which is what calls for saturation.
    if size > ring.max(1) && below(3) == 0 {
        atoms[size - 1] = atoms[below(size - 1)].clone();
    }
    let mut query = numbered(atoms);
    if below(3) == 0 {
        query.head = query
            .variables()
            .into_iter()
            .filter(|_| below(4) == 0)
            .collect();
    }
    if below(3) == 0 {
        query
            .atoms
            .iter_mut()
            .for_each(|atom| atom.consistent = below(4) == 0);
    }
    query
}
