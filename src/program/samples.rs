//! Programs for tests: written inline, or drawn at random.

use std::ops::RangeInclusive;

use itertools::Itertools;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::{Program, yaml};
use crate::source::Source;

/// A program that shows every register and location.
pub fn from_threads(threads: &[impl AsRef<str>]) -> Program {
    let threads = threads.iter().map(|code| format!("  - '{}'\n", code.as_ref())).join("");
    yaml::read(Source::new("sample.yaml", format!("threads:\n{threads}"))).unwrap()
}

/// The same cases on every run. `PROPTEST_CASES` asks for more.
pub fn config(cases: u32) -> ProptestConfig {
    let cases =
        std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(cases);
    ProptestConfig {
        cases,
        max_global_rejects: 1024.max(10 * cases),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Statements over the locations `A` and `B`, the registers `Q` and `R`, and a value `V`.
const STATEMENTS: [(u32, &str); 20] = [
    (2, "if Q == V { R := Q + 1 }"),
    (10, "[A] := V"),
    (10, "R := [A]"),
    (3, "[A] := Q + V"),
    (1, "R := Q + 1"),
    (1, "[A] := V release"),
    (1, "R := [A] acquire"),
    (1, "[A] := V strong"),
    (1, "R := [A] strong"),
    (4, "fence(KINDS)"),
    (2, "if Q == 1 { [A] := V }"),
    (2, "if Q { R := [A] } else { [B] := V }"),
    (2, "R := [A + (Q - Q)]"),
    (1, "[A + (Q - Q)] := V"),
    (1, "if Q { p := &A } else { p := &B }; R := [p]"),
    (1, "R := swap([A], V)"),
    (1, "R := fetch_add([A], Q)"),
    (1, "R := cas([A], Q, V)"),
    (1, "while R == 1 { R := [A] }"),
    (1, "assume Q != V"),
];

/// The code of some threads, with fences, branches, dependencies and updates.
pub fn threads(
    threads: RangeInclusive<usize>,
    length: RangeInclusive<usize>,
) -> impl Strategy<Value = Vec<String>> {
    drawn_from(&STATEMENTS, threads, length)
}

/// Statements whose reads decide what follows, with loops that wait or retry.
const BRANCHING: [(u32, &str); 22] = [
    (8, "[A] := V"),
    (2, "[A] := 0"),
    (3, "[A] := V release"),
    (2, "[A] := Q"),
    (2, "R := [A]"),
    (1, "R := [A] acquire"),
    (2, "fence(KINDS)"),
    (5, "R := [A]; if R == V { [B] := 1 }"),
    (2, "R := [A]; if R { Q := [B] } else { [B] := V }"),
    (2, "R := [A]; if R == V { Q := 1 }; [B] := V"),
    (1, "R := [A]; Q := [B]; if R == Q { [A] := V }"),
    (1, "R := [A]; if R { p := &A } else { p := &B }; [p] := V"),
    (1, "R := swap([A], V)"),
    (1, "R := fetch_add([A], 1); if R == 1 { [B] := V }"),
    (2, "R := cas([A], 0, V)"),
    (1, "R := [A]; assume R != V"),
    (3, "R := [A] acquire; while R == V { R := [A] acquire }"),
    (2, "R := [A]; while R == 0 { R := [A] }"),
    (1, "R := [A]; while R == V { fence(KINDS); Q := [B]; R := [A] }"),
    (1, "R := cas([A], 0, 1); while R { R := cas([A], 0, 1) }; [B] := V; [A] := 0"),
    (1, "R := swap([A], 1); while R == 1 { R := swap([A], 1) }; Q := [B]; [A] := 0 release"),
    (1, "R := [A]; while R == V { [B] := V; R := [A] }"),
];

pub fn branching_threads() -> impl Strategy<Value = Vec<String>> {
    drawn_from(&BRANCHING, 2..=3, 1..=3)
}

/// Loops that count their rounds, and statements at which a thread needs another to have gone on.
const COUNTING: [(u32, &str); 8] = [
    (4, "[A] := V"),
    (3, "R := [A]; Q := 0; while Q < R { Q := Q + 1 }; [B] := Q"),
    (2, "R := [A]; while R == 0 { n := n + 1; R := [A] }; [B] := n"),
    (4, "R := [A]; assume R == V"),
    (1, "R := [A]; assume R"),
    (1, "barrier(b)"),
    (1, "lock(m); [A] := V; R := [B]; Q := 0; while Q < R { Q := Q + 1 }; unlock(m)"),
    (1, "R := [A]; if R { [B] := 2; lock(m); unlock(m) }"),
];

pub fn counting_threads() -> impl Strategy<Value = Vec<String>> {
    drawn_from(&COUNTING, 2..=2, 1..=2)
}

fn drawn_from(
    statements: &'static [(u32, &'static str)],
    threads: RangeInclusive<usize>,
    length: RangeInclusive<usize>,
) -> impl Strategy<Value = Vec<String>> {
    let weighted = statements.iter().flat_map(|&(weight, text)| (0..weight).map(move |_| text));
    let (location, register, kind) =
        (|| select(&["x", "y"]), || select(&["r0", "r1"]), || select(&["ld", "st", "any"]));
    let parts = (
        select(weighted.collect_vec()),
        location(),
        location(),
        register(),
        register(),
        1..3u8,
        kind(),
        kind(),
    );
    let statement = parts.prop_map(|(text, a, b, q, r, value, earlier, later)| {
        let text =
            text.replace("KINDS", &format!("{earlier}, {later}")).replace('V', &value.to_string());
        text.replace('A', a).replace('B', b).replace('Q', q).replace('R', r)
    });
    let thread = vec(statement, length).prop_map(|statements| {
        let code = statements.join("; ");
        // A register has to be set somewhere.
        let unset = ["r0", "r1"]
            .into_iter()
            .filter(|&name| code.contains(name) && !code.contains(&format!("{name} :=")));
        unset.map(|name| format!("{name} := [y]; ")).join("") + &code
    });
    vec(thread, threads)
}

/// C that computes `r` from operands which are not sequenced.
pub const UNSEQUENCED_READERS: [&str; 8] = [
    "r = READ_ONCE(*y) + 2 * READ_ONCE(*x);",
    "r = READ_ONCE(*y); r += 2 * READ_ONCE(*x) + READ_ONCE(*z);",
    "r = READ_ONCE(*z) + READ_ONCE(*y) + 2 * READ_ONCE(*x);",
    "r = READ_ONCE(*z) + (a = READ_ONCE(*y), a + 2 * READ_ONCE(*x));",
    "r = READ_ONCE(*z) + 2 * xchg(z, 1);",
    "r = (*z = a, a = 1, 0) + 2 * READ_ONCE(*x); r += *z;",
    "r = xchg(z, READ_ONCE(*y)) + 2 * READ_ONCE(*x); r += *z;",
    "for (a = 0; a < 2; a++) r = (r & 1) + 2 * (READ_ONCE(*x) & 1 - r) + READ_ONCE(*y) * (1 - a);",
];

/// A C test in which P0 writes `x` and then `y`, and which asks whether `reader` can get `value`.
pub fn beside_a_writer(reader: &str, value: i64) -> std::sync::Arc<Source> {
    let parameters = "(int *x, int *y, int *z)";
    let text = format!(
        "C T\n{{}}\nP0{parameters} {{ WRITE_ONCE(*x, 1); smp_mb(); WRITE_ONCE(*y, 1); }}\n\
         P1{parameters} {{ int r = 0, a = 0; {reader} }}\nexists 1:r={value}"
    );
    Source::new("t.litmus", text)
}
