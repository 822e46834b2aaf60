//! The paper's examples, and normal forms against plain interleaving.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use proptest::prelude::*;

use super::machine::Machine;
use super::normal_form::same_processor_dependent;
use super::*;
use crate::outcome::Monitor;
use crate::program::samples::{self, from_threads};
use crate::program::{Program, Value};

fn run(program: &Program, architecture: &impl Architecture) -> (Generated, Vec<String>) {
    let (letters, mut forms) = (Letters::new(program), Vec::new());
    let mut visit = |trace: Trace| {
        forms.push(letters.spell(&trace));
        Ok(())
    };
    (generate(program, architecture, 2, &Monitor::default(), &mut visit).unwrap(), forms)
}

fn counts(threads: &[&str]) -> [u128; 4] {
    Sparc::ALL
        .map(|(_, architecture)| run(&from_threads(threads), &architecture).0.outcome.executions())
}

const DEKKER: [&str; 2] = ["[x] := 1; r1 := [y]", "[y] := 1; r2 := [x]"];

#[test]
fn dekker_has_the_papers_normal_forms() {
    let dekker = from_threads(&DEKKER);
    assert_eq!(Interleavings::of(&dekker, Sparc::Sc).states.len(), 6);
    assert_eq!(run(&dekker, &Sparc::Sc).1, ["(a)(b)(c)(d)", "(ac)(bd)", "(c)(d)(a)(b)"]);
    let tso = BTreeSet::from_iter(run(&dekker, &Sparc::Tso).1);
    let expected = ["(ac)(a'c')(bd)", "(ac)(a'b)(c'd)", "(ac)(c'd)(a'b)", "(ac)(bd)(a'c')"];
    assert_eq!(tso, expected.map(str::to_owned).into());
}

#[test]
fn message_passing_has_the_known_counts() {
    let first = "[x] := 1; [m] := 1; r0 := [m]; r1 := [x]";
    let next = |value| format!("r0 := [m]; r1 := [x]; [x] := {value}; [m] := {value}");
    assert_eq!(counts(&[first, &next(2)]), [14, 16, 25, 25]);
    assert_eq!(counts(&[first, &next(2), &next(3)]), [678, 800, 2258, 2704]);
}

#[test]
fn only_rmo_reorders_two_reads_of_one_location() {
    assert_eq!(counts(&["[x] := 1", "r0 := [x]; r1 := [x]"]), [3, 3, 3, 4]);
}

#[test]
fn each_fence_orders_its_own_pair_and_no_other() {
    for (pair, threads) in [
        ("st, ld", ["[x] := 1; F; r0 := [y]", "[y] := 1; fence; r0 := [x]"]),
        ("st, st", ["[x] := 1; F; [y] := 1", "r0 := [y]; fence; r1 := [x]"]),
        ("ld, ld", ["r0 := [y]; F; r1 := [x]", "[x] := 1; fence; [y] := 1"]),
        ("ld, st", ["r0 := [x]; F; [y] := 1", "r0 := [y]; fence; [x] := 1"]),
    ] {
        for fence in ["st, ld", "st, st", "ld, ld", "ld, st"] {
            let fenced = threads[0].replace('F', &format!("fence({fence})"));
            assert_eq!(
                counts(&[&fenced, threads[1]])[3],
                if fence == pair { 3 } else { 4 },
                "{fenced}"
            );
        }
    }
}

#[test]
fn dependencies_order_rmo_and_a_reused_register_does_not() {
    let rmo = |first| counts(&[first, "r0 := [y]; fence; [x] := 1"])[3];
    assert_eq!(rmo("r0 := [x]; [y] := r0 - r0 + 1"), 3);
    assert_eq!(rmo("r0 := [x]; if r0 == 7 { skip }; [y] := 1"), 3);
    assert_eq!(rmo("r0 := [x]; [z] := r0; r1 := [z]; [y] := r1"), 3);
    assert_eq!(rmo("r0 := [x]; r1 := r0; r0 := 1; [y] := r0"), 4);
}

#[test]
fn a_meaningless_value_is_an_error_only_in_a_valid_execution() {
    assert_eq!(counts(&["[x] := 2", "r0 := [x]; if r0 != 0 { [y] := 4 / r0 }"]), [2; 4]);
    for (code, cause) in
        [("r0 := [x]; [y] := 4 / r0", "no meaning"), ("r0 := [x]; r1 := [r0]", "no location")]
    {
        let result =
            generate(&from_threads(&[code]), &Sparc::Rmo, 2, &Monitor::default(), &mut |_| Ok(()));
        assert!(result.err().unwrap().message().contains(cause));
    }
}

/// An event, apart from any execution.
type Letter = (usize, usize, bool, u32, Option<u32>, bool);

fn letter(event: &Event) -> Letter {
    let Event { processor, id, is_shadow, action } = *event;
    (processor, id, is_shadow, action.statement, action.location, action.writes())
}

/// Every valid execution, normal or not.
#[derive(Default)]
struct Interleavings {
    states: BTreeMap<Vec<Letter>, Vec<Value>>,
    /// For each prefix, the pairs of events that may follow it and are independent after it.
    independent: BTreeSet<(Vec<Letter>, Letter, Letter)>,
}

impl Interleavings {
    fn of(program: &Program, architecture: Sparc) -> Interleavings {
        let mut all = Interleavings::default();
        all.extend(&mut Machine::new(program, &architecture, 2), &mut Vec::new());
        all
    }

    fn extend(&mut self, machine: &mut Machine<Sparc>, prefix: &mut Vec<Letter>) {
        let (mut moves, mut state, known) = (Vec::new(), Vec::new(), self.states.len());
        machine.add_moves(&mut moves).unwrap();
        if moves.is_empty() && machine.final_state(&mut state).unwrap() {
            self.states.insert(prefix.clone(), state);
        }
        for chosen in &moves {
            let undo = machine.make(chosen).unwrap();
            prefix.push(letter(&chosen.event));
            if undo.is_valid {
                self.extend(machine, prefix);
            }
            prefix.pop();
            machine.undo(chosen, undo);
        }
        // Dead ends are in no class, and may be too many to keep.
        if self.states.len() == known {
            return;
        }
        for (a, b) in
            moves.iter().map(|one| &one.event).cartesian_product(moves.iter().map(|one| &one.event))
        {
            let [x, y] = [a, b].map(|event| machine.processors[event.processor].backlog());
            let dependent = match a.processor == b.processor {
                true => same_processor_dependent(machine.architecture, a, b),
                false => machine.architecture.diff_dep(x, y, a, b),
            };
            self.independent.extend((!dependent).then(|| (prefix.clone(), letter(a), letter(b))));
        }
    }

    /// Removes all that exchanges of adjacent independent events make of `execution`.
    fn remove_class(&mut self, execution: Vec<Letter>, state: &[Value]) {
        let (mut class, mut waiting) = (BTreeSet::from([execution.clone()]), vec![execution]);
        while let Some(member) = waiting.pop() {
            assert_eq!(self.states.remove(&member).as_deref(), Some(state), "{member:?}");
            for at in 1..member.len() {
                if self.independent.contains(&(
                    member[..at - 1].to_vec(),
                    member[at - 1],
                    member[at],
                )) {
                    let mut exchanged = member.clone();
                    exchanged.swap(at - 1, at);
                    waiting.extend(class.insert(exchanged.clone()).then_some(exchanged));
                }
            }
        }
    }
}

/// An architecture that gives no hint about dead ends, and has the opposite order within a step.
struct Plain(Sparc);

impl Architecture for Plain {
    fn shadows(&self, action: &Action) -> bool {
        self.0.shadows(action)
    }
    fn same_dep(&self, a: &Event, b: &Event) -> bool {
        self.0.same_dep(a, b)
    }
    fn diff_dep(&self, x: Backlog, y: Backlog, a: &Event, b: &Event) -> bool {
        self.0.diff_dep(x, y, a, b)
    }
    fn precedes(&self, a: &Event, b: &Event) -> bool {
        self.0.precedes(b, a)
    }
}

proptest! {
    #![proptest_config(samples::config(150))]

    #[test]
    fn each_class_of_interleavings_has_one_normal_form(threads in samples::threads(2..=3, 1..=3)) {
        let program = from_threads(&threads);
        for (_, architecture) in Sparc::ALL {
            let mut forms = Vec::new();
            let mut visit = |trace: Trace| {
                forms.push((trace.form.steps().flatten().map(letter).collect_vec(), trace.state.to_vec()));
                Ok(())
            };
            generate(&program, &architecture, 2, &Monitor::default(), &mut visit).unwrap();
            if forms.iter().all(|(form, _)| form.len() <= 9) && !threads.concat().contains("while") {
                let mut all = Interleavings::of(&program, architecture);
                forms.into_iter().for_each(|(form, state)| all.remove_class(form, &state));
                prop_assert!(all.states.is_empty());
            }
        }
    }

    #[test]
    fn neither_hints_nor_the_order_in_a_step_change_a_result(threads in samples::threads(2..=2, 1..=3)) {
        let program = from_threads(&threads);
        for (_, architecture) in Sparc::ALL {
            let [hinted, plain] = [run(&program, &architecture).0, run(&program, &Plain(architecture)).0]
                .map(|Generated { outcome, .. }| (outcome.executions(), outcome.states.iter().collect_vec()));
            prop_assert_eq!(hinted, plain);
        }
    }
}
