//! The minimal forbidden tests over one program.
//!
//! For each outcome, the least sets of fences, orders and dependencies that forbid it are just the
//! minimal repairs, so `repair`'s learner lists them. Each is kept if all its weakenings are allowed.

use std::iter::repeat;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::case::{Case, Link, PLAIN};
use super::{Vocabulary, among_programs, space};
use crate::jobs::repair::ladders::Rung;
use crate::jobs::repair::{Choice, Lattice, Learner, Step};
use crate::outcome::Monitor;
use crate::program::{Proposition, Value};
use crate::read::load::read_program;
use crate::solve::search::{Options, Solver};
use crate::source::{Result, Source};

/// Asks a model about cases. One run of a program answers for all its outcomes.
pub struct Judge<'a> {
    solver: &'a Solver,
    vocabulary: &'a Vocabulary,
    monitor: &'a Monitor,
    states: FxHashMap<Case, Vec<Vec<Value>>>,
}

impl<'a> Judge<'a> {
    pub fn new(solver: &'a Solver, vocabulary: &'a Vocabulary, monitor: &'a Monitor) -> Self {
        Judge { solver, vocabulary, monitor, states: FxHashMap::default() }
    }

    pub fn allows(&mut self, case: &Case) -> Result<bool> {
        let probe = case.with_outcome(repeat(Some(0)));
        let matches = |state: &Vec<Value>| {
            case.outcome()
                .zip(state)
                .all(|(wanted, value)| wanted.is_none_or(|it| *value == Value::Int(it)))
        };
        if let Some(states) = self.states.get(&probe) {
            return Ok(states.iter().any(matches));
        }
        let states = self.run(&probe).map_err(|error| among_programs(case.accesses(), &error))?;
        Ok(self.states.entry(probe).or_insert(states).iter().any(matches))
    }

    /// The final states, with their values in the order of [`Case::outcome`].
    fn run(&self, probe: &Case) -> Result<Vec<Vec<Value>>> {
        self.monitor.poll(0, 0)?;
        let dialect = self.vocabulary.dialect;
        let file = format!("probe.{}", dialect.extension());
        let program = read_program(Source::new(file, dialect.write(probe, "probe")))?;
        let columns = columns(&program.condition.proposition);
        let outcome = self.solver.run(&program, &Options::default(), self.monitor)?;
        Ok(outcome
            .states
            .iter()
            .map(|state| columns.iter().map(|&at| state[at]).collect())
            .collect())
    }

    fn allows_all(&mut self, cases: impl IntoIterator<Item = Case>) -> Result<bool> {
        cases.into_iter().map(|case| self.allows(&case)).process_results(|mut all| all.all(|it| it))
    }

    /// The minimal forbidden tests that `program` has, each in its canonical form.
    pub fn minimal_tests(&mut self, program: &Case) -> Result<Vec<Case>> {
        let (orderings, monitor) = (Orderings::of(program, self.vocabulary), self.monitor);
        let lattice = &orderings.lattice;
        let strongest = lattice.raised(&lattice.bottom(), lattice.sites());
        let mut found = Vec::new();
        for bare in space::outcomes(program) {
            if self.allows(&orderings.added(&bare, &strongest))?
                || !self.allows_all(bare.subtests())?
            {
                continue;
            }
            let mut forbids = |choice: &Choice| Ok(!self.allows(&orderings.added(&bare, choice))?);
            let mut learner = Learner::new(lattice, monitor, &mut forbids);
            let least: Vec<Choice> =
                std::iter::from_fn(|| learner.next_minimal().transpose()).try_collect()?;
            for case in least.iter().map(|choice| orderings.added(&bare, choice)) {
                if self.allows_all(case.subtests())?
                    && self.allows_all(case.weakenings(self.vocabulary))?
                {
                    found.push(case.canonical());
                }
            }
        }
        Ok(found.into_iter().unique().collect())
    }
}

fn columns(conjunction: &Proposition) -> Vec<usize> {
    match conjunction {
        Proposition::Equals(column, _) => vec![*column],
        Proposition::All(parts) => parts.iter().flat_map(columns).collect(),
        _ => unreachable!("a generated condition is a conjunction"),
    }
}

#[derive(Clone, Copy)]
enum Ordering {
    Fence(Rung),
    Order(Rung),
    Link(usize, Link),
}

/// All that can be added to a program.
#[derive(Default)]
struct Orderings {
    lattice: Lattice,
    /// For each step, the thread and the access that get it.
    steps: Vec<(usize, usize, Ordering)>,
}

impl Orderings {
    fn of(program: &Case, vocabulary: &Vocabulary) -> Orderings {
        let mut all = Orderings::default();
        for (thread, code) in program.threads.iter().enumerate() {
            for (at, access) in code.iter().enumerate() {
                let orders = vocabulary.orders(access.kind).into_iter().filter(|&it| it != PLAIN);
                all.add(thread, orders.map(|it| (at, Ordering::Order(it), it.strength)), true);
                let fences = vocabulary.fences.iter().filter(|_| at > 0);
                all.add(thread, fences.map(|&it| (at, Ordering::Fence(it), it.strength)), false);
                if !access.reads() || !vocabulary.dependencies {
                    continue;
                }
                // An earlier branch controls all that a later one does.
                let later = at + 1..code.len();
                let branch =
                    |to| (to, Ordering::Link(at, Link::Control), (1u32 << (code.len() - to)) - 1);
                all.add(thread, later.clone().map(branch), true);
                for (to, link) in later.cartesian_product([Link::Address, Link::Data]) {
                    if link == Link::Address || code[to].writes() {
                        all.add(thread, [(to, Ordering::Link(at, link), 1)].into_iter(), true);
                    }
                }
            }
        }
        all
    }

    fn add(
        &mut self,
        thread: usize,
        site: impl Iterator<Item = (usize, Ordering, u32)>,
        is_exclusive: bool,
    ) {
        let steps = site.map(|(at, ordering, strength)| {
            self.steps.push((thread, at, ordering));
            // So any steps that are together within a stronger one come before it.
            Step { strength, cost: strength.count_ones().pow(3) }
        });
        self.lattice.add_site(steps, is_exclusive);
    }

    fn added(&self, bare: &Case, choice: &Choice) -> Case {
        let mut case = bare.clone();
        for (thread, at, ordering) in self.lattice.taken(choice).map(|step| self.steps[step]) {
            let access = &mut case.threads[thread][at];
            match ordering {
                Ordering::Fence(fence) => access.fences.push(fence),
                Ordering::Order(order) => access.order = order,
                Ordering::Link(from, link) => access.links.push((from, link)),
            }
        }
        case.all_mut().for_each(|access| access.links.sort());
        case
    }
}
