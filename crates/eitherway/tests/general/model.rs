//! Random SQL together with what it means: the operators once more, on plain lists, for one repair.
//!
//! Every query has the columns `x` and `y`. It gives each bag of rows with a chance, since ties are
//! broken in every way.

use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;

pub type Value = Option<i64>;
pub type Row = [Value; 2];
pub type Bag = Vec<Row>;
pub type Bags = BTreeMap<Bag, f64>;
/// The rows `(k, a, b)` of the tables `r`, `s` and `t`.
pub type Repair = [Vec<[Value; 3]>; 3];
/// `None` where there are too many ways to break the ties.
type Meaning = Rc<dyn Fn(&Repair) -> Option<Bags>>;

#[derive(Clone)]
pub struct Query {
    pub sql: String,
    pub meaning: Meaning,
}

const MOST_ORDERS: usize = 720;

fn gathered(bags: impl IntoIterator<Item = (Bag, f64)>) -> Bags {
    let mut all = Bags::new();
    for (mut bag, chance) in bags {
        bag.sort_unstable();
        *all.entry(bag).or_default() += chance;
    }
    all
}

impl Query {
    /// `ways` gives the equally likely results for one bag.
    fn then(&self, sql: &str, ways: impl Fn(&Bag) -> Option<Vec<Bag>> + 'static) -> Self {
        let input = self.meaning.clone();
        let meaning = move |repair: &Repair| {
            let mut all = Vec::new();
            for (bag, chance) in input(repair)? {
                let ways = ways(&bag)?;
                all.extend(
                    ways.iter()
                        .map(|way| (way.clone(), chance / ways.len() as f64)),
                );
            }
            Some(gathered(all))
        };
        Self {
            sql: sql.replace("$u", &format!("({}) AS u", self.sql)),
            meaning: Rc::new(meaning),
        }
    }

    fn with(&self, other: &Self, sql: &str, result: impl Fn(&Bag, &Bag) -> Bag + 'static) -> Self {
        let (left, right) = (self.meaning.clone(), other.meaning.clone());
        let meaning = move |repair: &Repair| {
            let (left, right) = (left(repair)?, right(repair)?);
            let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
            Some(gathered(
                pairs.map(|((a, p), (b, q))| (result(a, b), p * q)),
            ))
        };
        let sql = sql.replace("$u", &format!("({}) AS u", self.sql));
        Self {
            sql: sql.replace("$v", &format!("({}) AS v", other.sql)),
            meaning: Rc::new(meaning),
        }
    }
}

fn equal(a: Value, b: Value) -> bool {
    a.is_some() && a == b
}

fn less(a: Value, b: Value) -> bool {
    a.is_some() && a < b
}

fn distinct(mut bag: Bag) -> Bag {
    bag.sort_unstable();
    bag.dedup();
    bag
}

/// The rows by their `x`, or all together.
fn partitions(bag: &Bag, by_x: bool) -> Vec<&[Row]> {
    bag.chunk_by(|a, b| !by_x || a[0] == b[0]).collect()
}

/// All orders of each partition in which `key` ascends.
fn orders(bag: &Bag, by_x: bool, key: impl Fn(&Row) -> i64) -> Option<Vec<Vec<Bag>>> {
    let mut all: Vec<Vec<Bag>> = vec![Vec::new()];
    for partition in partitions(bag, by_x) {
        all.iter_mut().for_each(|order| order.push(Bag::new()));
        for row in partition {
            let inserted = all.iter().flat_map(|order| {
                let last = &order[order.len() - 1];
                let peers = last.partition_point(|r| key(r) < key(row))
                    ..=last.partition_point(|r| key(r) <= key(row));
                peers.map(move |place| {
                    let mut order = order.clone();
                    order.last_mut().unwrap().insert(place, *row);
                    order
                })
            });
            all = inserted.collect();
            (all.len() <= MOST_ORDERS).then_some(())?;
        }
    }
    Some(all)
}

type Aggregate = fn(&[i64]) -> Value;

/// Each takes the values of `y` that are not NULL, ascending.
const AGGREGATES: [(&str, Aggregate); 9] = [
    ("count(u.y)", |y| Some(y.len() as i64)),
    ("count(DISTINCT u.y)", |y| {
        Some(y.chunk_by(i64::eq).count() as i64)
    }),
    ("sum(u.y)", |y| y.iter().copied().reduce(|a, b| a + b)),
    ("sum(u.y - 2)", |y| {
        y.iter().map(|y| y - 2).reduce(|a, b| a + b)
    }),
    ("max(u.y) - min(u.y)", |y| Some(y.last()? - y.first()?)),
    ("count(*) FILTER (WHERE u.y > 1)", |y| {
        Some(y.iter().filter(|&&y| y > 1).count() as i64)
    }),
    ("3 * sum(u.y) / nullif(count(u.y), 0)", |y| {
        (3 * y.iter().sum::<i64>()).checked_div(y.len() as i64)
    }),
    ("CAST(floor(4 * avg(u.y)) AS BIGINT)", |y| {
        (!y.is_empty()).then(|| (4 * y.iter().sum::<i64>()).div_euclid(y.len() as i64))
    }),
    ("quantile_disc(u.y, 0.5)", |y| {
        y.get(y.len().checked_sub(1)? / 2).copied()
    }),
];

fn aggregate<'a>(function: Aggregate, rows: impl IntoIterator<Item = &'a Row>) -> Value {
    let mut values: Vec<i64> = rows.into_iter().filter_map(|row| row[1]).collect();
    values.sort_unstable();
    function(&values)
}

pub fn query(rng: &mut Rng, depth: u32) -> Query {
    if depth == 0 {
        return scan(rng);
    }
    let [u, v] = [depth - 1, rng.u32(..depth)].map(|depth| query(rng, depth));
    match rng.u8(..10) {
        0 | 1 => join(rng, &u, &v),
        2 => test(rng, &u, &v),
        3 => combine(rng, &u, &v),
        4 | 5 => group(rng, &u),
        6 => subquery(rng, &u, &v),
        7 => window(rng, &u),
        8 => pick(rng, &u),
        _ => reuse(rng, &u),
    }
}

fn scan(rng: &mut Rng) -> Query {
    let (table, [x, y], filtered) = (
        rng.usize(..3),
        [[0, 1], [0, 2], [1, 2], [1, 0]][rng.usize(..4)],
        rng.u8(..4) == 0,
    );
    let (names, filter) = (["k", "a", "b"], if filtered { " WHERE b > 1" } else { "" });
    let meaning = move |repair: &Repair| {
        let rows = repair[table]
            .iter()
            .filter(|row| !filtered || row[2] > Some(1));
        Some(gathered([(
            rows.map(|row| [row[x], row[y]]).collect(),
            1.0,
        )]))
    };
    let sql = format!(
        "SELECT {} AS x, {} AS y FROM {}{filter}",
        names[x],
        names[y],
        ["r", "s", "t"][table]
    );
    Query {
        sql,
        meaning: Rc::new(meaning),
    }
}

type Test = fn(&Row, &Row) -> bool;

const LINKS: [(&str, Test); 5] = [
    ("v.x = u.x", |u, v| equal(u[0], v[0])),
    ("v.x = u.y", |u, v| equal(u[1], v[0])),
    ("v.y = u.y", |u, v| equal(u[1], v[1])),
    ("v.x = u.x AND u.y < v.y", |u, v| {
        equal(u[0], v[0]) && less(u[1], v[1])
    }),
    ("u.y < v.x", |u, v| less(u[1], v[0])),
];

fn joined(left: &Bag, right: &Bag, link: Test, kept: [bool; 2]) -> Bag {
    let pairs = left.iter().flat_map(|u| {
        right
            .iter()
            .filter(move |v| link(u, v))
            .map(move |v| [u[0], v[1]])
    });
    let lone_left = left
        .iter()
        .filter(|u| kept[0] && !right.iter().any(|v| link(u, v)));
    let lone_right = right
        .iter()
        .filter(|v| kept[1] && !left.iter().any(|u| link(u, v)));
    pairs
        .chain(lone_left.map(|u| [u[0], None]))
        .chain(lone_right.map(|v| [None, v[1]]))
        .collect()
}

fn join(rng: &mut Rng, u: &Query, v: &Query) -> Query {
    let ((on, link), kind) = (LINKS[rng.usize(..5)], rng.usize(..4));
    let sql = format!(
        "SELECT u.x, v.y FROM $u {} JOIN $v ON {on}",
        ["INNER", "LEFT", "RIGHT", "FULL"][kind]
    );
    u.with(v, &sql, move |u, v| {
        joined(u, v, link, [kind % 2 == 1, kind > 1])
    })
}

fn test(rng: &mut Rng, u: &Query, v: &Query) -> Query {
    let ((on, link), kind) = (LINKS[rng.usize(..5)], rng.usize(..5));
    let conditions = [
        format!("NOT EXISTS (SELECT 1 FROM $v WHERE {on})"),
        format!("u.y = 3 OR EXISTS (SELECT 1 FROM $v WHERE {on})"),
        "u.y NOT IN (SELECT v.y FROM $v)".to_owned(),
        "u.y > ALL (SELECT v.y FROM $v)".to_owned(),
        "u.y IN (SELECT v.y FROM $v)".to_owned(),
    ];
    u.with(
        v,
        &format!("SELECT u.x, u.y FROM $u WHERE {}", conditions[kind]),
        move |left, right| {
            let passes = |u: &&Row| match kind {
                0 => !right.iter().any(|v| link(u, v)),
                1 => u[1] == Some(3) || right.iter().any(|v| link(u, v)),
                2 => right.iter().all(|v| less(u[1], v[1]) || less(v[1], u[1])),
                3 => right.iter().all(|v| less(v[1], u[1])),
                _ => right.iter().any(|v| equal(u[1], v[1])),
            };
            left.iter().filter(passes).copied().collect()
        },
    )
}

fn combine(rng: &mut Rng, u: &Query, v: &Query) -> Query {
    let (kind, all) = (rng.usize(..3), rng.bool());
    let operator = format!(
        "{}{}",
        ["UNION", "EXCEPT", "INTERSECT"][kind],
        if all { " ALL" } else { "" }
    );
    u.with(
        v,
        &format!("SELECT * FROM $u {operator} SELECT * FROM $v"),
        move |left, right| {
            let copies = |row: Row| {
                let [a, b] =
                    [left, right].map(|bag| bag.iter().filter(|other| **other == row).count());
                let most = if all { usize::MAX } else { 1 };
                std::iter::repeat_n(
                    row,
                    [a + b, a.min(most).saturating_sub(b), a.min(b)][kind].min(most),
                )
            };
            distinct([&left[..], right].concat())
                .into_iter()
                .flat_map(copies)
                .collect()
        },
    )
}

pub fn group(rng: &mut Rng, u: &Query) -> Query {
    let ((text, function), (tested, test)) =
        (AGGREGATES[rng.usize(..9)], AGGREGATES[rng.usize(..9)]);
    let (least, rollup) = (rng.bool().then(|| rng.i64(1..4)), rng.u8(..6) == 0);
    let having = least.map_or(String::new(), |least| {
        format!(" HAVING {tested} >= {least}")
    });
    let keys = if rollup { "ROLLUP (u.x)" } else { "u.x" };
    u.then(
        &format!("SELECT u.x, {text} AS y FROM $u GROUP BY {keys}{having}"),
        move |bag| {
            let groups = partitions(bag, true)
                .into_iter()
                .map(|rows| (rows[0][0], rows));
            let groups = groups.chain(rollup.then_some((None, &bag[..])));
            let passing =
                groups.filter(|(_, rows)| least.is_none() || aggregate(test, *rows) >= least);
            Some(vec![
                passing
                    .map(|(x, rows)| [x, aggregate(function, rows)])
                    .collect(),
            ])
        },
    )
}

fn subquery(rng: &mut Rng, u: &Query, v: &Query) -> Query {
    let (on, link): (_, Test) = if rng.bool() {
        LINKS[rng.usize(..5)]
    } else {
        ("true", |_, _| true)
    };
    let ((text, function), filters) = (AGGREGATES[rng.usize(..9)], rng.bool());
    let value = format!("(SELECT {} FROM $v WHERE {on})", text.replace("u.", "v."));
    let sql = match filters {
        true => format!("SELECT u.x, u.y FROM $u WHERE u.y < {value}"),
        false => format!("SELECT u.x, {value} AS y FROM $u"),
    };
    u.with(v, &sql, move |left, right| {
        let row = |u: &Row| match aggregate(function, right.iter().filter(|v| link(u, v))) {
            value if filters => less(u[1], value).then_some(*u),
            value => Some([u[0], value]),
        };
        left.iter().filter_map(row).collect()
    })
}

/// Greatest first, and NULL last.
fn by_y(row: &Row) -> i64 {
    row[1].map_or(i64::MAX, |y| -y)
}

fn window(rng: &mut Rng, u: &Query) -> Query {
    type Function = fn(&[Row], usize) -> Value;
    fn sum<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Value {
        rows.into_iter()
            .filter_map(|row| row[0])
            .reduce(|a, b| a + b)
    }
    fn before(rows: &[Row], at: usize) -> &[Row] {
        &rows[..rows.partition_point(|row| by_y(row) < by_y(&rows[at]))]
    }
    const FUNCTIONS: [(&str, &str, Function); 12] = [
        ("row_number()", "", |_, at| Some(at as i64 + 1)),
        ("rank()", "", |rows, at| {
            Some(before(rows, at).len() as i64 + 1)
        }),
        ("dense_rank()", "", |rows, at| {
            Some(before(rows, at).chunk_by(|a, b| a[1] == b[1]).count() as i64 + 1)
        }),
        ("ntile(2)", "", |rows, at| {
            Some(1 + i64::from(at >= rows.len().div_ceil(2)))
        }),
        ("sum(u.x)", "", |rows, at| {
            sum(rows.iter().filter(|row| by_y(row) <= by_y(&rows[at])))
        }),
        (
            "sum(u.x)",
            "ROWS BETWEEN 1 PRECEDING AND 2 FOLLOWING",
            |rows, at| sum(rows.iter().take(at + 3).skip(at.saturating_sub(1))),
        ),
        (
            "max(u.x)",
            "ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING",
            |rows, at| rows[..at].iter().filter_map(|row| row[0]).max(),
        ),
        ("sum(u.x)", "RANGE 1 PRECEDING", |rows, at| {
            sum(rows
                .iter()
                .filter(|row| (0..=1).contains(&by_y(&rows[at]).saturating_sub(by_y(row)))))
        }),
        ("lag(u.x)", "", |rows, at| rows[at.checked_sub(1)?][0]),
        ("lead(u.y, 2, 7)", "", |rows, at| {
            rows.get(at + 2).map_or(Some(7), |row| row[1])
        }),
        ("first_value(u.x)", "", |rows, _| rows[0][0]),
        ("last_value(u.x)", "", |rows, at| {
            rows.iter().rfind(|row| row[1] == rows[at][1])?[0]
        }),
    ];
    let ((text, frame, function), by_x) = (FUNCTIONS[rng.usize(..12)], rng.u8(..3) == 0);
    let partition = if by_x { "PARTITION BY u.x " } else { "" };
    let sql = format!(
        "SELECT u.x, {text} OVER ({partition}ORDER BY u.y DESC NULLS LAST {frame}) AS y FROM $u"
    );
    u.then(&sql, move |bag| {
        let each = |rows: &Bag| {
            Vec::from_iter((0..rows.len()).map(|at| [rows[at][0], function(rows, at)]))
        };
        Some(
            orders(bag, by_x, by_y)?
                .iter()
                .map(|order| order.iter().flat_map(each).collect())
                .collect(),
        )
    })
}

fn pick(rng: &mut Rng, u: &Query) -> Query {
    const ORDER: &str = "ORDER BY u.y DESC NULLS LAST";
    let (count, kind, skip) = (rng.usize(1..4), rng.usize(..4), rng.usize(..2));
    let (sql, by_x, places) = match kind {
        0 => (
            format!("SELECT * FROM (SELECT * FROM $u {ORDER} LIMIT {count} OFFSET {skip}) AS w"),
            false,
            skip..skip + count,
        ),
        1 => (
            format!(
                "SELECT * FROM $u QUALIFY row_number() OVER (PARTITION BY u.x {ORDER}) <= {count}"
            ),
            true,
            0..count,
        ),
        2 => (
            format!("SELECT * FROM (SELECT DISTINCT ON (u.x) * FROM $u {ORDER}) AS w"),
            true,
            0..1,
        ),
        _ => (
            "SELECT u.x, first(u.y) AS y FROM $u GROUP BY u.x".to_owned(),
            true,
            0..1,
        ),
    };
    u.then(&sql, move |bag| {
        let kept =
            |rows: &Bag| Vec::from_iter(rows.iter().copied().take(places.end).skip(places.start));
        let orders = orders(bag, by_x, |row| if kind == 3 { 0 } else { by_y(row) })?;
        Some(
            orders
                .iter()
                .map(|order| order.iter().flat_map(kept).collect())
                .collect(),
        )
    })
}

/// Both uses of a CTE see the same choices.
fn reuse(rng: &mut Rng, u: &Query) -> Query {
    if rng.bool() {
        let sql = "WITH c AS (SELECT * FROM $u) SELECT u.x, v.y FROM c AS u LEFT JOIN c AS v ON v.x = u.y";
        return u.then(sql, |bag| {
            Some(vec![joined(bag, bag, LINKS[1].1, [true, false])])
        });
    }
    let sql = "WITH RECURSIVE c AS (SELECT * FROM $u), paths AS (SELECT * FROM c UNION \
        SELECT p.x, c.y FROM paths AS p JOIN c ON c.x = p.y) SELECT * FROM paths";
    u.then(sql, |bag| {
        let longer = |paths: &Bag| {
            distinct([paths.clone(), joined(paths, bag, LINKS[1].1, [false; 2])].concat())
        };
        let all = std::iter::successors(Some(distinct(bag.clone())), |paths| {
            Some(longer(paths)).filter(|next| next != paths)
        });
        Some(Vec::from_iter(all.last()))
    })
}

/// The groups that have the greatest aggregate.
pub fn top(rng: &mut Rng, u: &Query) -> Query {
    let (groups, count) = (group(rng, u), rng.usize(1..3));
    groups.then(
        &format!("SELECT u.x, 0 AS y FROM $u ORDER BY u.y DESC NULLS LAST LIMIT {count}"),
        move |bag| {
            let best = |order: &Vec<Bag>| {
                order
                    .concat()
                    .iter()
                    .take(count)
                    .map(|row| [row[0], Some(0)])
                    .collect()
            };
            Some(orders(bag, false, by_y)?.iter().map(best).collect())
        },
    )
}
