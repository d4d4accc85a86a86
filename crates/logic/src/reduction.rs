//! The reduction from q₀ = `R₀(x | y), S₀(y, z | x)` to any query with a strong cycle (Theorem 2).
//!
//! Each witness (x, y, z) of a purified database for q₀ becomes one fact per atom, in which a
//! variable's value is made of the parts that its [`Region`] names. For `R(a | c), S(b | c)` the
//! facts are `R(x | ⟨x, y⟩)` and `S(⟨y, z⟩ | ⟨x, y⟩)`.
//!
//! The paper's proof walks a join tree from F to G. The chains that make the two attacks serve as
//! well, one to carry y and one to carry x, so the reduction also holds for cyclic queries. Head
//! variables take the fixed constant: the answer made of it is certain exactly if q₀ is.

use std::collections::BTreeMap;

use crate::{AtomId, Query, Var};

/// What a variable's value is made of: the six cases of the proof, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Region {
    /// In F⁺ and G⁺, or in the head: one fixed constant.
    Constant,
    /// In F⁺ but not G⁺: x.
    X,
    /// In G⁺ but not F⊞: the pair ⟨y, z⟩.
    YZ,
    /// In G⁺ and F⊞ but not F⁺: y.
    Y,
    /// In F⊞ but neither F⁺ nor G⁺: the pair ⟨x, y⟩.
    XY,
    /// In neither F⊞ nor G⁺: the triple ⟨x, y, z⟩.
    XYZ,
}

impl Region {
    /// The parts of the value, as positions in (x, y, z).
    pub fn parts(self) -> &'static [usize] {
        match self {
            Region::Constant => &[],
            Region::X => &[0],
            Region::YZ => &[1, 2],
            Region::Y => &[1],
            Region::XY => &[0, 1],
            Region::XYZ => &[0, 1, 2],
        }
    }
}

/// All that the construction needs to know of the query.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reduction {
    /// The atom F, which plays R₀. Its attack on G is strong.
    pub f: AtomId,
    /// The atom G, which plays S₀ and attacks F. No third atom gets a conflict.
    pub g: AtomId,
    /// The region of every variable that occurs in an atom.
    pub regions: BTreeMap<Var, Region>,
}

impl Query {
    /// The reduction from q₀ to this query, or `None` if it has no strong cycle.
    pub fn reduction(&self) -> Option<Reduction> {
        let [f, g] = self.attack_graph().strong_cycle()?.atoms;
        let closures = [self.plus(f), self.boxplus(f), self.plus(g)];
        let region = |var: Var| match closures
            .each_ref()
            .map(|set| set.contains(&var) || self.head.contains(&var))
        {
            [true, _, true] => Region::Constant,
            [true, _, false] => Region::X,
            [false, false, true] => Region::YZ,
            [false, true, true] => Region::Y,
            [false, true, false] => Region::XY,
            [false, false, false] => Region::XYZ,
        };
        let regions = self
            .variables()
            .into_iter()
            .map(|var| (var, region(var)))
            .collect();
        Some(Reduction { f, g, regions })
    }
}
