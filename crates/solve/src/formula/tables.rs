//! Arrays indexed by typed ids. All of them keep their memory from one use to the next.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// A dense index.
pub(crate) trait Id: Copy {
    fn new(index: usize) -> Self;
    fn index(self) -> usize;
}

/// Declares a newtype that implements [`Id`].
macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(u32);

        impl $crate::formula::Id for $name {
            #[inline(always)]
            fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline(always)]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(crate) use id;

/// One value for each id.
pub(crate) struct Table<I, T>(Vec<T>, PhantomData<I>);

impl<I, T> Default for Table<I, T> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

impl<I: Id, T> Table<I, T> {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn push(&mut self, value: T) -> I {
        self.0.push(value);
        I::new(self.0.len() - 1)
    }

    /// Replaces the contents.
    pub fn refill(&mut self, values: impl IntoIterator<Item = T>) {
        self.0.clear();
        self.0.extend(values);
    }

    /// Makes room for `len` ids, leaving the values that are there.
    pub fn grow(&mut self, len: usize)
    where
        T: Default,
    {
        self.0.resize_with(len.max(self.0.len()), T::default);
    }

    /// Replaces the contents with `len` copies of `value`.
    pub fn reset(&mut self, len: usize, value: T)
    where
        T: Clone,
    {
        self.0.clear();
        self.0.resize(len, value);
    }
}

impl<I: Id, T> Index<I> for Table<I, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, id: I) -> &T {
        &self.0[id.index()]
    }
}

impl<I: Id, T> IndexMut<I> for Table<I, T> {
    #[inline(always)]
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.index()]
    }
}

/// One list for each id, stored end to end.
pub(crate) struct Lists<I, T> {
    starts: Vec<usize>,
    items: Vec<T>,
    id: PhantomData<I>,
}

impl<I, T> Default for Lists<I, T> {
    fn default() -> Self {
        Self {
            starts: vec![0],
            items: Vec::new(),
            id: PhantomData,
        }
    }
}

impl<I: Id, T: Copy + Default> Lists<I, T> {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn clear(&mut self) {
        self.starts.truncate(1);
        self.items.clear();
    }

    /// Adds an item to the list being built.
    #[inline]
    pub fn push(&mut self, item: T) {
        self.items.push(item);
    }

    /// Ends the list being built.
    #[inline]
    pub fn close(&mut self) -> I {
        self.starts.push(self.items.len());
        I::new(self.len() - 1)
    }

    /// Replaces the contents with `len` lists, by a stable counting sort of `pairs`.
    pub fn group(&mut self, len: usize, pairs: impl Iterator<Item = (I, T)> + Clone) {
        let Self { starts, items, .. } = self;
        // Counts sit two places up, so that filling the lists moves each start into its own place.
        starts.clear();
        starts.resize(len + 2, 0);
        let counted = pairs.clone();
        counted.for_each(|(id, _)| starts[id.index() + 2] += 1);
        for at in 2..len + 2 {
            starts[at] += starts[at - 1];
        }
        items.resize(starts[len + 1], T::default());
        pairs.for_each(|(id, item)| {
            let next = &mut starts[id.index() + 1];
            items[*next] = item;
            *next += 1;
        });
        starts.pop();
    }
}

impl<I: Id, T> Index<I> for Lists<I, T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, id: I) -> &[T] {
        &self.items[self.starts[id.index()]..self.starts[id.index() + 1]]
    }
}

/// The first `len` ids.
pub(crate) fn ids<I: Id>(len: usize) -> impl ExactSizeIterator<Item = I> + Clone {
    (0..len).map(I::new)
}

/// Gives dense ids to sparse keys, in order of first sight.
///
/// Unlike a standard hash map it is sized anew for each use, so a tiny answer does not pay to
/// clear the space that a huge one left behind.
#[derive(Default)]
pub(super) struct Numbering {
    slots: Vec<u32>,
    keys: Vec<u32>,
    hashed: bool,
}

impl Numbering {
    const FREE: u32 = u32::MAX;

    /// Prepares for at most `count` keys, all below `universe`.
    pub fn reset(&mut self, count: usize, universe: usize) {
        self.hashed = universe > 8 * count;
        let hashed_len = (2 * count).next_power_of_two();
        let len = if self.hashed { hashed_len } else { universe };
        self.slots.clear();
        self.slots.resize(len, Self::FREE);
        self.keys.clear();
    }

    /// The id of `key`, and whether it is new.
    #[inline]
    pub fn id<I: Id>(&mut self, key: u32) -> (I, bool) {
        let mut at = key as usize;
        if self.hashed {
            let mask = self.slots.len() - 1;
            let hash = u128::from(u64::from(key).wrapping_mul(0x9e37_79b9_7f4a_7c15));
            at = ((hash * self.slots.len() as u128) >> 64) as usize;
            while self.slots[at] != Self::FREE && self.keys[self.slots[at] as usize] != key {
                at = (at + 1) & mask;
            }
        }
        let new = self.slots[at] == Self::FREE;
        if new {
            self.slots[at] = self.keys.len() as u32;
            self.keys.push(key);
        }
        (I::new(self.slots[at] as usize), new)
    }
}
