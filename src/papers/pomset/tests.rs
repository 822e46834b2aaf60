//! The paper's theorems, on random partial strings.

use itertools::Itertools;
use proptest::collection::vec;
use proptest::prelude::*;

use super::Composition::{Concurrent, Sequential};
use super::string::{LabelledEvent, set_of};
use super::*;
use crate::outcome::Monitor;
use crate::program::samples::config;
use crate::source::{ErrorKind, Source};

/// Any order, N shapes included, on events that are numbered in any way.
fn strings(
    labels: &'static [&'static str],
    sizes: impl Strategy<Value = usize>,
) -> impl Strategy<Value = PartialString> {
    let parts = sizes.prop_flat_map(move |size| {
        vec((0..labels.len(), any::<u8>(), any::<u8>(), any::<u8>()), size)
    });
    (parts, any::<bool>()).prop_map(move |(parts, dense)| {
        let event = |&(label, rank, some, more): &(usize, u8, u8, u8)| {
            let edges = if dense { some | more } else { some & more };
            let earlier =
                (0..parts.len()).filter(|&other| parts[other].1 < rank && edges >> other & 1 == 1);
            LabelledEvent { label: labels[label].into(), name: None, earlier: set_of(earlier) }
        };
        PartialString::closing(parts.iter().map(event).collect()).unwrap()
    })
}

fn programs(sizes: std::ops::RangeInclusive<usize>) -> impl Strategy<Value = Elementary> {
    vec(strings(&["a", "b"], sizes), 1..=3).prop_map(|strings| {
        strings.into_iter().map(Elementary::from).reduce(|all, one| or(&all, &one)).unwrap()
    })
}

fn or(x: &Elementary, y: &Elementary) -> Elementary {
    x.clone().choice(y.clone()).unwrap()
}

fn is_morphism(source: &PartialString, target: &PartialString, images: &[usize]) -> bool {
    let events = || 0..source.size();
    source.size() == target.size()
        && images.iter().copied().sorted().eq(events())
        && events()
            .all(|event| source.events()[event].label == target.events()[images[event]].label)
        && events()
            .cartesian_product(events())
            .all(|(a, b)| !source.precedes(a, b) || target.precedes(images[a], images[b]))
}

/// Checks each morphism that the answer gives.
fn holds(x: &Operand, y: &Operand) -> bool {
    let Refinement::Holds(matches) = refines(x, y, &Monitor::default()).unwrap() else {
        return false;
    };
    assert!(matches.iter().all(|found| is_morphism(
        &found.refined,
        &found.refining,
        &found.morphism
    )));
    true
}

fn within(x: &Elementary, y: &Elementary) -> bool {
    holds(&Operand { body: x.clone(), star: None }, &Operand { body: y.clone(), star: None })
}

fn equal(x: &Elementary, y: &Elementary) -> bool {
    within(x, y) && within(y, x)
}

/// The union of the powers up to `most`.
fn unrolled(program: &Elementary, how: Composition, most: usize) -> Elementary {
    (0..most).fold(Elementary::one(), |fewer, _| {
        or(&Elementary::one(), &program.compose(how, &fewer).unwrap())
    })
}

fn expression(text: &str) -> crate::source::Result<Operand> {
    parse(&Source::new("X", text))
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn the_laws_of_concurrent_kleene_algebra_hold(u in programs(0..=2), x in programs(0..=3), y in programs(0..=3), z in programs(0..=2)) {
        let one = &Elementary::one();
        prop_assert!(equal(&or(&x, &x), &x) && equal(&or(&x, &y), &or(&y, &x)));
        prop_assert!(equal(&or(&or(&x, &y), &z), &or(&x, &or(&y, &z))));
        prop_assert_eq!(within(&x, &y), equal(&or(&x, &y), &y));
        for how in [Sequential, Concurrent] {
            let join = |x: &Elementary, y: &Elementary| x.compose(how, y).unwrap();
            prop_assert!(equal(&join(&x, one), &x) && equal(&join(one, &x), &x));
            prop_assert!(equal(&join(&join(&x, &y), &z), &join(&x, &join(&y, &z))));
            prop_assert!(equal(&join(&x, &or(&y, &z)), &or(&join(&x, &y), &join(&x, &z))));
            prop_assert!(equal(&join(&or(&x, &y), &z), &or(&join(&x, &z), &join(&y, &z))));
        }
        let then = |x: &Elementary, y: &Elementary| x.compose(Sequential, y).unwrap();
        let beside = |x: &Elementary, y: &Elementary| x.compose(Concurrent, y).unwrap();
        prop_assert!(equal(&beside(&x, &y), &beside(&y, &x)));
        // The exchange law.
        prop_assert!(within(&then(&beside(&u, &z), &beside(&x, &y)), &beside(&then(&u, &x), &then(&z, &y))));
    }

    #[test]
    fn a_star_contains_its_unrollings(y in programs(1..=3)) {
        for how in [Sequential, Concurrent] {
            let (body, star) = (unrolled(&y, how, 3), Some(how));
            let (unrolling, whole) = (Operand { body, star }, Operand { body: y.clone(), star });
            prop_assert!(holds(&unrolling, &whole));
        }
    }

    #[test]
    fn theorem_2_agrees_with_bounded_unrolling(x in programs(0..=4), y in programs(1..=2)) {
        for how in [Sequential, Concurrent] {
            let [left, right] = [&x, &y].map(|body| Operand { body: body.clone(), star: Some(how) });
            // Past the theorem's bound, which is at most 4.
            prop_assert_eq!(holds(&left, &right), within(&x, &unrolled(&y, how, 5)));
            let twice = Operand { body: unrolled(&x, how, 2), star: None };
            prop_assert_eq!(holds(&left, &right), holds(&twice, &right));
        }
    }

    #[test]
    fn any_text_is_read_or_refused(text in "([ab01;+() é*]|\\|\\||p?star\\(){0,20}") {
        match expression(&text) {
            Ok(operand) => prop_assert!(within(&operand.body, &operand.body)),
            Err(error) => prop_assert!(error.to_string().contains('^')),
        }
    }
}

proptest! {
    #![proptest_config(config(3000))]

    #[test]
    fn the_search_agrees_with_trying_every_bijection(
        (x, y) in (0..=6usize, prop::sample::select(vec![&["a"][..], &["a", "b"]]))
            .prop_flat_map(|(size, labels)| (strings(labels, Just(size)), strings(labels, Just(size))))
    ) {
        let exists = (0..x.size()).permutations(x.size()).any(|images| is_morphism(&y, &x, &images));
        prop_assert_eq!(within(&x.into(), &y.into()), exists);
    }

    /// An upper-case label is a release on that location, and a lower-case one an acquire.
    #[test]
    fn theorem_3_holds_on_random_executions(body in strings(&["X", "x", "X", "x", "Y", "y"], 1..=6usize), choices in any::<[usize; 8]>()) {
        let initial = PartialString::letter("X").compose(Concurrent, &PartialString::letter("Y")).unwrap();
        let x = &initial.compose(Sequential, &body).unwrap();
        let label = |event: usize| &*x.events()[event].label;
        let (stores, loads): (Vec<usize>, Vec<usize>) = (0..x.size()).partition(|&event| matches!(label(event), "X" | "Y"));
        let stores_at = |event: usize| stores.iter().copied().filter(|&store| label(store).eq_ignore_ascii_case(label(event))).collect_vec();
        let rf = |load: usize| stores_at(load)[choices[load] % stores_at(load).len()];
        let ordered_with_stores = |&event: &usize| stores_at(event).into_iter().all(|store| store == event || x.precedes(store, event) || x.precedes(event, store));

        let synchronizes_with = loads.iter().all(|&load| x.precedes(rf(load), load));
        let write_coherence = stores.iter().all(ordered_with_stores);
        let from_read = loads.iter().all(|&load| stores_at(load).into_iter().all(|store| !x.precedes(rf(load), store) || x.precedes(load, store)));

        let sc_relaxed = stores.iter().chain(&loads).all(ordered_with_stores);
        let least_upper_bound = |load: usize| {
            let history = stores_at(load).into_iter().filter(|&store| x.precedes(store, load)).collect_vec();
            history.iter().copied().find(|&top| history.iter().all(|&store| store == top || x.precedes(store, top)))
        };
        prop_assert_eq!(
            sc_relaxed && loads.iter().all(|&load| least_upper_bound(load) == Some(rf(load))),
            synchronizes_with && write_coherence && from_read
        );
    }
}

#[test]
fn refinement_is_strict_where_order_is_lost() {
    for (x, y) in [
        ("a ; b", "a || b"),
        ("(a || b) ; (c || d)", "a ; c || b ; d"),
        ("a ; b + b ; a", "a || b"),
        ("star(a ; a)", "star(a)"),
        ("pstar(a ; a ; b ; b)", "pstar(a ; b)"),
    ] {
        let [x, y] = [x, y].map(|text| expression(text).unwrap());
        assert!(holds(&x, &y) && !holds(&y, &x), "{x:?} {y:?}");
    }
}

#[test]
fn equal_parts_are_not_tried_in_every_order() {
    // Each b needs an a of its own before it. The shortage shows only halfway.
    let word =
        ["a ; ".repeat(20), "b ; ".repeat(21), "a ; ".repeat(21), "b ; ".repeat(20)].concat() + "1";
    assert!(!holds(&expression(&word).unwrap(), &expression("pstar(a ; b)").unwrap()));
}

#[test]
fn large_expressions_meet_a_limit() {
    let many_steps = "(a + b) ; ".repeat(10) + &"1 ; ".repeat(5000) + "1";
    for text in
        ["(".repeat(100_000), "a ; ".repeat(128) + "a", "(a + b) ; ".repeat(40) + "a", many_steps]
    {
        assert_eq!(expression(&text).unwrap_err().kind(), ErrorKind::Limit);
    }
    let longest = expression(&("a ; ".repeat(127) + "a ; 1")).unwrap();
    assert!(holds(&longest, &expression("pstar(a)").unwrap()));
}
