//! The search for separating programs, and the relations between the bundled models.

mod brute_force;

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use itertools::Itertools;
use proptest::prelude::*;

use super::shape::{Shape, frames};
use super::*;
use crate::jobs::generate::Dialect;
use crate::jobs::generate::space::placements;
use crate::outcome::{Monitor, Outcome};
use crate::program::samples::{config, from_threads, threads};
use crate::program::{Program, Value, yaml};
use crate::solve::search::{EngineKind, Options, Solver};
use crate::source::Source;

const STARS: [&str; 4] = ["sc-star", "pc-star", "pso-star", "rcsc-star"];

fn solver(name: &str) -> &'static Solver {
    static SOLVERS: LazyLock<Vec<Solver>> = LazyLock::new(|| {
        let load = |name| {
            Solver::new(Arc::new(crate::read::rules::load(name).unwrap()), EngineKind::Matrix)
                .unwrap()
        };
        STARS.into_iter().chain(["sc", "tso", "pso"]).map(load).collect()
    });
    SOLVERS.iter().find(|solver| solver.model().name == name).unwrap()
}

fn run(name: &str, program: &Program) -> Outcome {
    solver(name).run(program, &Options::default(), &Monitor::default()).unwrap()
}

fn states(name: &str, program: &Program) -> Vec<Vec<Value>> {
    run(name, program).states.iter().collect()
}

fn allows(name: &str, threads: &[&str], condition: &str) -> bool {
    let text = format!("threads: ['{}']\nexists: {condition}", threads.join("', '"));
    run(name, &yaml::read(Source::new("t.yaml", text)).unwrap()).positive > 0
}

fn shapes(accesses: usize) -> Vec<Shape> {
    let fills = itertools::iproduct!(
        frames(accesses).collect_vec(),
        0..1u32 << accesses,
        placements(accesses)
    );
    fills.filter_map(|(frame, stores, locations)| frame.fill(stores, &locations)).collect()
}

#[test]
fn every_program_is_enumerated_once_up_to_symmetry() {
    // One thread: 4 kinds, 2 placements, a fence or none. Two threads: 3 unordered kinds, 2 placements.
    assert_eq!(shapes(2).len(), 16 + 6);
    let class = |shape: &Shape| {
        let orders = shape
            .0
            .iter()
            .permutations(shape.0.len())
            .cartesian_product((0..4).permutations(4).collect_vec());
        let renamed = |(threads, names): (Vec<&Vec<shape::Slot>>, Vec<usize>)| {
            threads
                .iter()
                .map(|slots| {
                    slots
                        .iter()
                        .map(|slot| (slot.after_fence, slot.stores, names[slot.location]))
                        .collect_vec()
                })
                .collect_vec()
        };
        orders.map(renamed).min()
    };
    assert!(shapes(4).iter().map(class).all_unique());
}

#[test]
fn the_search_finds_a_smallest_runnable_witness_in_each_direction() {
    for (stronger, weaker) in [("sc", "tso"), ("tso", "pso")] {
        let search = |accesses| {
            separate(
                [solver(stronger), solver(weaker)],
                accesses,
                false,
                &Monitor::default(),
                &|_, _, _| {},
            )
            .unwrap()
            .witnesses
        };
        assert!(matches!(search(3), [None, None]));
        let [None, Some(witness)] = search(4) else { panic!("no witness for {weaker}") };
        let test = yaml::read(Source::new("w.yaml", Dialect::Yaml.write(&witness, "w"))).unwrap();
        assert_eq!([stronger, weaker].map(|name| run(name, &test).positive > 0), [false, true]);
    }
}

#[test]
fn processor_consistency_has_no_common_order_of_stores() {
    assert!(allows(
        "pc-star",
        &["[x] := 1; r0 := [y]", "[y] := 1; r0 := [x]"],
        "0:r0=0 /\\ 1:r0=0"
    ));
    let iriw = ["[x] := 1", "[y] := 1", "r0 := [x]; r1 := [y]", "r0 := [y]; r1 := [x]"];
    assert!(allows("pc-star", &iriw, "2:r0=1 /\\ 2:r1=0 /\\ 3:r0=1 /\\ 3:r1=0"));
    assert!(!allows("pso-star", &iriw, "2:r0=1 /\\ 2:r1=0 /\\ 3:r0=1 /\\ 3:r1=0"));
    assert!(!allows(
        "pc-star",
        &["[x] := 1; [y] := 1", "r0 := [y]; r1 := [x]"],
        "1:r0=1 /\\ 1:r1=0"
    ));
    assert!(!allows("pc-star", &["[x] := 2; [y] := 1", "[y] := 2; [x] := 1"], "x=2 /\\ y=2"));
}

#[test]
fn release_consistency_orders_only_what_is_labelled() {
    let stale = "1:r0=1 /\\ 1:r1=0";
    assert!(allows("rcsc-star", &["[x] := 1; [y] := 1 release", "r0 := [y]; r1 := [x]"], stale));
    assert!(!allows(
        "rcsc-star",
        &["[x] := 1; [y] := 1 release", "r0 := [y] acquire; r1 := [x]"],
        stale
    ));
}

#[test]
fn pso_star_lacks_store_forwarding() {
    let threads = ["[x] := 1; r0 := [x]; r1 := [y]", "[y] := 1; r0 := [y]; r1 := [x]"];
    assert_eq!(
        ["pso-star", "pso"].map(|name| allows(name, &threads, "0:r1=0 /\\ 1:r1=0")),
        [false, true]
    );
}

#[test]
fn locks_and_barriers_synchronise_under_all_four() {
    let increment = "r0 := [c]; [c] := r0 + 1";
    let locked = format!("lock(c); {increment}; unlock(c)");
    for name in STARS {
        assert!(allows(name, &[increment; 3], "c=2"));
        assert!(!allows(name, &[locked.as_str(); 3], "~c=3"), "{name}");
        assert!(run(name, &from_threads(&[locked.as_str(); 3])).flags.is_empty());
        assert!(
            !allows(name, &["[x] := 1; barrier(b)", "barrier(b); r0 := [x]"], "1:r0=0"),
            "{name}"
        );
        assert!(
            allows(name, &["[x] := 1; barrier(a)", "barrier(b); r0 := [x]"], "1:r0=0"),
            "{name}"
        );
    }
    assert!(allows(
        "rcsc-star",
        &["[x] := 1; barrier(b, y)", "barrier(b, y); r0 := [x]"],
        "1:r0=0"
    ));
}

#[test]
fn a_load_after_two_unordered_stores_races() {
    let racy = from_threads(&["[x] := 1; barrier(b)", "[x] := 2; barrier(b); r0 := [x]"]);
    let ordered = from_threads(&["[x] := 1; barrier(b)", "barrier(b); [x] := 2; r0 := [x]"]);
    let races = |name, program| run(name, program).flags.contains("data-race");
    assert_eq!(
        [races("rcsc-star", &racy), races("rcsc-star", &ordered), races("pc-star", &racy)],
        [true, false, false]
    );
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn sc_star_is_sc(code in threads(2..=2, 1..=3)) {
        let program = from_threads(&code);
        prop_assert_eq!(states("sc-star", &program), states("sc", &program));
    }

    #[test]
    fn rcsc_star_is_sc_when_every_access_is_strong(code in brute_force::programs()) {
        let program = from_threads(&brute_force::text(&brute_force::all_strong(code)));
        prop_assert_eq!(states("rcsc-star", &program), states("sc", &program));
    }
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn the_rule_files_agree_with_trying_every_order(code in brute_force::programs()) {
        let program = from_threads(&brute_force::text(&code));
        for name in STARS {
            let (expected, outcome) = (brute_force::final_states(name, &code), run(name, &program));
            prop_assert_eq!(!outcome.flags.is_empty(), expected.is_none(), "{} on {:?}", name, brute_force::text(&code));
            let labels = || program.observed.iter().map(|column| column.label.clone());
            let found: BTreeSet<_> = outcome.states.iter().map(|state| labels().zip(state).filter(|(_, value)| value.is_true()).collect()).collect();
            prop_assert!(expected.as_ref().is_none_or(|expected| *expected == found), "{} on {:?}: {:?} {:?}", name, brute_force::text(&code), expected, found);
        }
    }
}
