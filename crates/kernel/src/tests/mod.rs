//! Seeded property tests. They are unit tests so that the lowered size thresholds apply: morsels
//! of 64 rows, partitions of 4, and a first hash function that collides.

mod answers;
mod bands;
mod case;
mod numbering;
