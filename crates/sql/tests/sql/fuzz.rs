//! A seeded mutation fuzzer. Any text gives an error or a query that is well typed and prints.
//!
//! `EITHERWAY_FUZZ_CASES=1000000 cargo test -p eitherway-sql fuzz` runs it for longer.

use eitherway_engines::{Dialect, first_order_sentence, rewrite};
use eitherway_sql::{Manner, WrittenFor, parse_as};

use crate::{evaluate_all, tables};

const RULES: &[&str] = &[
    "q ( x ) :- r ( x | y , 'a' ) , s ( y | _ , -2.50 , z )",
    "q ( ) :- e ( x , y | ) , r ( 1 | x , y ) .",
    "q ( x , x , 3 ) :- \"r\" ( x , x , _ ) , e ( | x , 'it''s' )",
];

const SQL: &[&str] = &[
    "SELECT DISTINCT r.t , s.f * 2 AS v FROM r JOIN s ON r.a = s.k WHERE d BETWEEN 0.5 AND 9 ORDER BY v DESC LIMIT 3",
    "SELECT t , count ( * ) , sum ( a - 2 ) , min ( day ) FROM r , s WHERE r.k = s.k GROUP BY t",
    "WITH c AS ( SELECT * FROM r ) SELECT k FROM c WHERE a IN ( SELECT x FROM e ) OR EXISTS ( SELECT 1 FROM s WHERE f = a )",
    "SELECT CASE WHEN a <> 0 THEN 10 / a ELSE NULL END , coalesce ( t , 'x' ) FROM r UNION ALL SELECT x , y FROM e",
    "SELECT upper ( t ) || a , substr ( t , 1 , 2 ) , CAST ( a AS TEXT ) FROM r , e WHERE t LIKE 'a%' AND x = t AND y IS NULL",
    "SELECT day + INTERVAL '1 day' , EXTRACT ( year FROM day ) , round ( d , 1 ) , - f FROM s , e WHERE day < '2024-01-01' AND x = k",
    "SELECT t , d , x FROM r , s , e WHERE t = s.k AND a = d AND x = y AND a IN ( 1 , 2 ) AND nullif ( x , f ) > y",
];

const POSTGRES: &[&str] = &[
    "SELECT to_char ( day , 'FMDay YYYY' ) , to_char ( f , 'FM990D9' ) , round ( f :: numeric , k ) , f :: text , d / k FROM s",
    "SELECT age ( day , '2020-01-01' ) , day + k * INTERVAL '1 month' , EXTRACT ( isodow FROM day ) , f :: int , k ^ 2 FROM s",
    "SELECT substring ( t FROM '(a)b' ) , to_date ( t , 'YYYY' ) FROM r , generate_series ( 1 , 2 ) g WHERE t SIMILAR TO 'a%'",
];

const DUCKDB: &[&str] = &[
    "SELECT strftime ( day , '%-d' ) , date_diff ( 'week' , day , '2020-01-01' ) , last_day ( day ) , k / 2 , k // 2 FROM s",
    "SELECT substr ( t , a , k ) , if ( a , t , 'x' ) , try_strptime ( t , '%Y' ) , md5 ( t ) , t :: int FROM r WHERE t GLOB '[a-c]*'",
];

const SQLITE: &[&str] = &[
    "SELECT ( t + 1 ) / a , t || 1.5 , substr ( t , a , k ) , printf ( '%5.2f' , t ) , round ( t , a ) FROM r WHERE t > a AND t LIKE 'a%'",
    "SELECT date ( t , a || 'days' , t ) , strftime ( '%Y' , a ) - 1 , CAST ( t AS NUMERIC ) , max ( a , k ) FROM r , e WHERE x IS t",
    "SELECT iif ( f , day , 'x' ) , julianday ( f ) , d % k FROM s WHERE day IN ( '2024-01-01' , 'x' ) OR k = '7'",
];

const WORDS: &str = "( ) , | _ :- ' \" ` . ; -- /* * + - / % || = <> < <=> ~ & :: NULL TRUE 0 -1 0.0 1e999 \
    9223372036854775807 99999999999999999999999999999999999999 0.00000000000000000000000000000000000001 \
    '' '007' '\\' 'é' X'00' \0 \u{202e} 😀 a t f d day x y r.k s.k e.x AND OR NOT IS IN AS ON USING NATURAL LEFT \
    DATE TIMESTAMP TIMESTAMPTZ TIME DOUBLE DECIMAL INT BOOLEAN BYTEA TRY_CAST abs length greatest concat \
    date_trunc date_part floor power lpad replace to_date to_char split_part regexp_like left trim max";

/// Inputs that once broke something.
const FINDS: &[&str] = &[];

fn manner(written_for: Option<WrittenFor>) -> Manner {
    Manner {
        written_for,
        ..Manner::default()
    }
}

fn run(text: &str, written_for: Option<WrittenFor>) {
    let Ok(statement) = parse_as(text, manner(written_for)).map_err(|error| error.to_string())
    else {
        return;
    };
    for bound in [statement.bind(&tables()), statement.bind_without_data()] {
        let Ok(query) = bound.map_err(|error| error.to_string()) else {
            continue;
        };
        evaluate_all(&query);
        let sentence = first_order_sentence(&query);
        for dialect in [
            Dialect::Postgres,
            Dialect::DuckDb,
            Dialect::Sqlite,
            Dialect::Spark,
        ] {
            assert!(rewrite(&query, &[], dialect).is_err() || sentence.is_ok());
        }
    }
}

fn mutate(rng: &mut fastrand::Rng, seeds: &[&str]) -> String {
    let pick = |rng: &mut fastrand::Rng| {
        seeds[rng.usize(..seeds.len())]
            .split(' ')
            .collect::<Vec<_>>()
    };
    let known: Vec<_> = WORDS.split(' ').collect();
    let mut words = pick(rng);
    for _ in 0..rng.choice([1, 1, 1, 2, 3]).unwrap() {
        let (at, other) = (rng.usize(..words.len()), pick(rng));
        let from = rng.usize(..other.len());
        match rng.u8(..8) {
            0 => drop(words.remove(at)),
            1 => words.insert(at, known[rng.usize(..known.len())]),
            2 => drop(words.splice(at..at, other[from..].iter().take(rng.usize(1..6)).copied())),
            3 => words[at] = other[from],
            _ => words[at] = known[rng.usize(..known.len())],
        }
    }
    let text = words.join(if rng.u8(..20) == 0 { "" } else { " " });
    let length = if rng.u8(..20) == 0 {
        rng.usize(..=text.len())
    } else {
        text.len()
    };
    text.chars().take(length).collect()
}

fn fuzz(seeds: &[&str], written_for: Option<WrittenFor>) {
    for seed in seeds {
        parse_as(seed, manner(written_for))
            .and_then(|statement| statement.bind(&tables()))
            .unwrap();
    }
    let cases = std::env::var("EITHERWAY_FUZZ_CASES").map_or(1500, |cases| cases.parse().unwrap());
    let mut rng = fastrand::Rng::with_seed(1);
    let texts = (0..cases).map(|_| mutate(&mut rng, seeds));
    let broken: Vec<_> = texts
        .filter(|text| std::panic::catch_unwind(|| run(text, written_for)).is_err())
        .take(10)
        .collect();
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn rules() {
    fuzz(RULES, None);
}

#[test]
fn sql() {
    fuzz(SQL, None);
}

#[test]
fn dialects() {
    fuzz(POSTGRES, Some(WrittenFor::Postgres));
    fuzz(DUCKDB, Some(WrittenFor::DuckDb));
    fuzz(SQLITE, Some(WrittenFor::Sqlite));
}

#[test]
fn earlier_finds() {
    FINDS.iter().for_each(|text| run(text, None));
}
