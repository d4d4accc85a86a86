//! Dense ids for 64-bit codes, by radix-partitioned hashing.
//!
//! One hash table of millions of codes would miss the cache on every row. So each morsel first
//! sorts its codes by a few bits of their hash; each of those partitions is then numbered in a
//! table that fits the cache; and each morsel collects its ids again. All three steps read and
//! write memory in runs, and need no locks.

use hashbrown::HashTable;
use rayon::prelude::*;

use crate::parallel::{MORSEL, blanks, pieces};

/// The rows that a partition should hold.
const PARTITION_ROWS: usize = if cfg!(test) { 4 } else { 1 << 15 };
const MOST_PARTITIONS: usize = 1 << 10;

const _: () = assert!(MORSEL <= 1 << 16, "places within a morsel are 16 bits wide");

/// A morsel's hashes, sorted by partition.
struct Sorted {
    hashes: Vec<u64>,
    starts: Vec<u32>,
    /// Where each row's hash went.
    places: Vec<u16>,
}

/// The ids of one partition, from 0, in the order of the morsels.
struct Numbered {
    ids: Vec<u32>,
    starts: Vec<u32>,
    distinct: u32,
}

/// Numbers the codes that `fill(morsel, zeroes)` writes, for morsels of these lengths. Returns
/// the ids of all rows, and how many differ.
pub fn intern(lengths: &[usize], fill: impl Fn(usize, &mut [u64]) + Sync) -> (Vec<u32>, usize) {
    let rows: usize = lengths.iter().sum();
    let partitions = (rows / PARTITION_ROWS).next_power_of_two();
    let partitions = partitions.min(MOST_PARTITIONS);

    let morsels = lengths.par_iter().enumerate();
    let mut sorted: Vec<Sorted> = morsels
        .map_init(Vec::new, |codes, (morsel, &length)| {
            codes.clear();
            codes.resize(length, 0);
            fill(morsel, codes);
            sort(codes, partitions)
        })
        .collect();

    let numbered: Vec<Numbered> = (0..partitions)
        .into_par_iter()
        .map_init(HashTable::new, |table, p| number(&sorted, p, table))
        .collect();
    sorted.iter_mut().for_each(|s| s.hashes = Vec::new());

    let mut bases = vec![0];
    for partition in &numbered {
        bases.push(bases[bases.len() - 1] + partition.distinct);
    }
    let mut ids = blanks(rows);
    let morsels = pieces(&mut ids, lengths.iter().copied()).into_par_iter();
    morsels
        .enumerate()
        .for_each_init(Vec::new, |by_place, (morsel, ids)| {
            by_place.clear();
            for (partition, base) in numbered.iter().zip(&bases) {
                let run = partition.starts[morsel] as usize..partition.starts[morsel + 1] as usize;
                by_place.extend(partition.ids[run].iter().map(|id| base + id));
            }
            for (id, &place) in ids.iter_mut().zip(&sorted[morsel].places) {
                *id = by_place[usize::from(place)];
            }
        });
    (ids, bases[partitions] as usize)
}

/// A bijection, so equal hashes mean equal codes.
#[inline]
fn mix(code: u64) -> u64 {
    let x = (code ^ code >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let x = (x ^ x >> 29).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    x ^ x >> 32
}

fn sort(codes: &mut [u64], partitions: usize) -> Sorted {
    // The hash table uses the lowest and the highest bits, which leaves the middle ones.
    let partition = |hash: u64| (hash >> 40) as usize & (partitions - 1);
    let mut starts = vec![0u32; partitions + 2];
    for code in codes.iter_mut() {
        *code = mix(*code);
        starts[partition(*code) + 2] += 1;
    }
    (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
    let mut hashes = vec![0; codes.len()];
    let place = |&hash: &u64| {
        let next = &mut starts[partition(hash) + 1];
        hashes[*next as usize] = hash;
        *next += 1;
        (*next - 1) as u16
    };
    let places = codes.iter().map(place).collect();
    Sorted {
        hashes,
        starts,
        places,
    }
}

fn number(sorted: &[Sorted], partition: usize, table: &mut HashTable<(u64, u32)>) -> Numbered {
    let runs = sorted.iter().map(|morsel| {
        &morsel.hashes[morsel.starts[partition] as usize..morsel.starts[partition + 1] as usize]
    });
    let rows: usize = runs.clone().map(<[u64]>::len).sum();
    table.clear();
    table.reserve(rows.min(2 * PARTITION_ROWS), |entry| entry.0);
    let mut ids = Vec::with_capacity(rows);
    let mut starts = Vec::with_capacity(sorted.len() + 1);
    starts.push(0);
    for run in runs {
        ids.extend(run.iter().map(|&hash| {
            let next = table.len() as u32;
            let entry = table.entry(hash, |entry| entry.0 == hash, |entry| entry.0);
            entry.or_insert((hash, next)).get().1
        }));
        starts.push(ids.len() as u32);
    }
    Numbered {
        ids,
        starts,
        distinct: table.len() as u32,
    }
}
