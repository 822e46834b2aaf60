//! Which axiom each candidate breaks, and by which cycle.

use std::collections::{BTreeMap, VecDeque};

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::chain::{Link, links};
use super::proof::{Proof, ProofStepId, Prover};
use super::{EdgeKind, Inquiry, Scene};
use crate::model::{Axiom, Check, Effect, Fact, Model, Stage};
use crate::program::Proposition;
use crate::solve::engine::datafrog::{History, Plan, Tuple};
use crate::solve::search::{Execution, Options};
use crate::solve::unfold::EventId;
use crate::source::Result;

/// For each axiom, the most candidates that are looked at, and the most that get a full derivation.
const MOST_CANDIDATES: u64 = 20_000;
const MOST_EXAMINED: u64 = 100;
/// With this many candidates, it pays to ask first whether any can break an axiom.
pub const MANY_CANDIDATES: usize = 500;

/// An axiom, and one execution that breaks it.
#[derive(Clone, Debug)]
pub struct Cause {
    /// An index into the model's axioms.
    pub axiom: usize,
    pub scene: Scene,
    pub proof: Proof,
    /// The tuples of the axiom's relation: a shortest cycle in order, or the one that is too many.
    pub tuples: Vec<ProofStepId>,
    pub links: Vec<Link>,
    /// The candidates that reach the outcome and fail in the same way.
    pub candidates: u64,
    /// No witness order satisfies the model, and the proof is for the order of the events' names.
    pub assumes_orders: bool,
}

impl Cause {
    pub fn is_cycle(&self) -> bool {
        self.links.iter().circular_tuple_windows().all(|(link, next)| link.to == next.from)
            && !self.links.is_empty()
    }

    /// The rf and co edges that make any candidate fail in this way. `None` if the derivation is
    /// not monotone, so that a candidate with these edges could still pass.
    fn needs(&self, model: &Model) -> Option<Vec<(Fact, (usize, usize))>> {
        let is_monotone = self
            .proof
            .0
            .iter()
            .filter_map(|step| step.rule)
            .all(|rule| model.is_monotone(&model.rules[rule]));
        let edges = self.proof.0.iter().filter_map(|step| {
            Some((step.relation.fact().filter(|_| step.dynamic)?, step.edge()?))
        });
        (is_monotone && !self.assumes_orders).then(|| edges.collect())
    }

    /// Whether it runs from a thread's release of a lock to another's acquisition: the update
    /// follows a plain store. The other causes of a lock only say that updates are atomic.
    fn hands_over_a_lock(&self) -> bool {
        let events = &self.scene.events;
        let updates = |event: usize| {
            events[event].is_update
                || self.scene.pairs(EdgeKind::Rmw).any(|pair| pair.0 == event || pair.1 == event)
        };
        let steps = self.proof.0.iter();
        let edges = steps.filter(|step| matches!(step.relation.fact(), Some(Fact::Rf | Fact::Co)));
        let is_handover = |(write, update): (usize, usize)| {
            let is_external =
                events[write].thread.is_some_and(|it| Some(it) != events[update].thread);
            let leaves_the_lock =
                self.links.iter().any(|link| events[link.from].location != events[update].location);
            is_external && leaves_the_lock && !updates(write) && updates(update)
        };
        edges.filter_map(|step| step.edge()).any(is_handover)
    }

    /// What makes two causes the same, on whichever path through the program.
    fn signature(&self) -> impl PartialEq {
        let place = |event: usize| {
            (
                self.scene.events[event].thread,
                self.scene.events[event].line,
                &self.scene.events[event].instruction,
            )
        };
        let links = self
            .links
            .iter()
            .map(|link| (place(link.from), self.proof.0[link.step].relation, place(link.to)));
        (self.axiom, links.sorted().collect_vec())
    }
}

/// The causes that forbid `goal`, and whether every candidate that reaches it was looked at. A
/// candidate goes to the first axiom that it breaks.
/// Once it has seen `many` of them, it passes over the axioms that none can break.
pub fn forbidding(inquiry: Inquiry, goal: &Proposition, many: usize) -> Result<(Vec<Cause>, bool)> {
    let model = inquiry.solver.model();
    let axioms = (0..model.axioms.len())
        .filter(|&axiom| model.axioms[axiom].effect == Effect::Reject)
        .collect_vec();
    let (mut causes, mut exhaustive, mut attributed) =
        (Vec::<Cause>::new(), true, FxHashSet::default());
    // The last axiom goes first. The earlier ones prune its search, and tend to be coherence
    // axioms, whose many violations say little about the test.
    for (place, &axiom) in axioms.iter().enumerate().rev() {
        if attributed.len() >= many && !may_break(inquiry, axiom, goal)? {
            continue;
        }
        let ((solver, options), examiner) =
            (inquiry.weakened(&axioms[..place])?, Examiner::new(model, axiom)?);
        let (mut patterns, mut seen, mut examined) = (Vec::new(), 0, 0);
        inquiry.visit(&solver, &options, Some(goal), |execution| {
            let Execution { skeleton, rf, co, .. } = execution;
            let path = skeleton.digest();
            let number =
                |&(from, to): &(EventId, EventId)| (from.index() << 16 | to.index()) as u32;
            let mut edges = Vec::with_capacity(rf.len() + co.len());
            [rf, co].into_iter().for_each(|pairs| edges.extend(pairs.iter().map(number)));
            seen += 1;
            if attributed.insert((path, edges)) {
                let holds = |&(fact, edge): &(Fact, (usize, usize))| {
                    let edges = if fact == Fact::Rf { rf } else { co };
                    edges.iter().any(|&it| EventId::indexes(it) == edge)
                };
                let known = patterns.iter().find(|(on, needs, _): &&(u64, Vec<_>, usize)| {
                    *on == path && needs.iter().all(holds)
                });
                let mut number = known.map(|pattern| pattern.2);
                if number.is_none() {
                    examined += 1;
                    if let Some(cause) = examiner.examine(execution)? {
                        let same = causes
                            .iter()
                            .position(|known| known.signature() == cause.signature())
                            .unwrap_or(causes.len());
                        patterns.extend(cause.needs(model).map(|needs| (path, needs, same)));
                        causes.extend((same == causes.len()).then_some(cause));
                        number = Some(same);
                    }
                }
                number.into_iter().for_each(|number| causes[number].candidates += 1);
            }
            let goes_on = seen < MOST_CANDIDATES && examined < MOST_EXAMINED;
            exhaustive &= goes_on;
            Ok(goes_on)
        })?;
    }
    causes.sort_by_key(|cause| !cause.hands_over_a_lock());
    Ok((causes, exhaustive))
}

/// False if no candidate that reaches `goal` breaks the axiom, as with one on updates in a test
/// that has none.
fn may_break(inquiry: Inquiry, axiom: usize, goal: &Proposition) -> Result<bool> {
    let Inquiry { solver, program, options, monitor } = inquiry;
    let axiom = &solver.model().axioms[axiom];
    // A flag does not ask of the witness orders what an axiom does.
    if solver.model().relation(axiom.relation).ordered {
        return Ok(true);
    }
    let flagging = solver.with_axioms(vec![Axiom { effect: Effect::Flag, ..axiom.clone() }])?;
    flagging.may_raise_flag(program, &Options { skip_faults: true, ..*options }, monitor, goal)
}

/// Derives one axiom's relation on a complete candidate.
pub struct Examiner<'a> {
    model: &'a Model,
    axiom: usize,
    plan: Plan,
}

impl<'a> Examiner<'a> {
    pub fn new(model: &'a Model, axiom: usize) -> Result<Self> {
        let axioms = vec![Axiom { check: Check::Empty, ..model.axioms[axiom].clone() }];
        Ok(Examiner { model, axiom, plan: Plan::new(&Model { axioms, ..model.clone() }, &[0])? })
    }

    /// Why the execution breaks the axiom, or `None` if it does not.
    pub fn examine(&self, execution: &Execution) -> Result<Option<Cause>> {
        let relation = self.model.relation(self.model.axioms[self.axiom].relation);
        // What a growing relation has with no witness order, it has with any.
        let without_orders = !relation.ordered || relation.stage != Stage::Complete;
        for with_orders in [without_orders.then_some(false), relation.ordered.then_some(true)]
            .into_iter()
            .flatten()
        {
            let Execution { skeleton, values, rf, co, .. } = execution;
            let history = History::of(&self.plan, skeleton, values, [rf, co], with_orders)?;
            if let Some(cause) = self.cause(execution, &history) {
                return Ok(Some(Cause { assumes_orders: with_orders, ..cause }));
            }
        }
        Ok(None)
    }

    fn cause(&self, execution: &Execution, history: &History) -> Option<Cause> {
        let (model, Axiom { relation, check, .. }) = (self.model, &self.model.axioms[self.axiom]);
        let mut prover = Prover::new(model, history);
        let all = prover.tuples(*relation);
        let options: Vec<Vec<&Tuple>> = match check {
            Check::Empty => all.into_iter().map(|tuple| vec![tuple]).collect(),
            Check::Irreflexive => all
                .into_iter()
                .filter(|tuple| first(tuple) == second(tuple))
                .map(|tuple| vec![tuple])
                .collect(),
            Check::Acyclic => all
                .chunk_by(|a, b| a[..a.len() - 2] == b[..b.len() - 2])
                .flat_map(shortest_cycles)
                .min_set_by_key(Vec::len),
        };
        let proved = options
            .into_iter()
            .take(MOST_EXAMINED as usize)
            .map(|tuples| {
                tuples.into_iter().map(|tuple| prover.prove(*relation, tuple)).collect_vec()
            })
            .collect_vec();
        let mut proof = prover.proof;
        let mut tuples = proved.into_iter().min_by_key(|steps| {
            steps.iter().map(|&step| u128::from(proof.0[step].size)).sum::<u128>()
        })?;
        proof.retain(&mut tuples);

        let mut edges = tuples.clone();
        if *check == Check::Empty {
            // The reason that a tuple is there is the edges of its rule's body.
            while let [only] = edges[..]
                && proof.0[only].rule.is_some()
                && proof.0[only].edge().is_none_or(|(from, to)| from != to && only == tuples[0])
            {
                edges = proof.0[only]
                    .premises
                    .iter()
                    .copied()
                    .filter(|&premise| {
                        proof.0[premise].edge().is_some() || proof.0[premise].dynamic
                    })
                    .collect();
            }
        }
        let mut links = edges.iter().flat_map(|&edge| links(model, &proof, edge)).collect_vec();
        let mut cause = Cause {
            axiom: self.axiom,
            scene: Scene::of(execution),
            proof,
            tuples,
            links: links.clone(),
            candidates: 0,
            assumes_orders: false,
        };
        if cause.is_cycle() {
            let start = links
                .iter()
                .position_min_by_key(|link| (link.from < execution.skeleton.locations(), link.from))
                .expect("a cycle has a link");
            links.rotate_left(start);
            cause.links = links;
        }
        Some(cause)
    }
}

fn first(edge: &Tuple) -> u32 {
    edge[edge.len() - 2]
}

fn second(edge: &Tuple) -> u32 {
    edge[edge.len() - 1]
}

/// A shortest cycle through each event that is on one. `edges` are sorted.
fn shortest_cycles<'a>(edges: &[&'a Tuple]) -> Vec<Vec<&'a Tuple>> {
    let leaving = |event: u32| {
        edges[edges.partition_point(|edge| first(edge) < event)..]
            .iter()
            .take_while(move |edge| first(edge) == event)
    };
    let through = |start: u32| {
        let (mut arrivals, mut frontier) =
            (BTreeMap::<u32, &Tuple>::new(), VecDeque::from([start]));
        while !arrivals.contains_key(&start) {
            for &edge in leaving(frontier.pop_front()?) {
                arrivals.entry(second(edge)).or_insert_with(|| {
                    frontier.push_back(second(edge));
                    edge
                });
            }
        }
        let back = std::iter::successors(Some(arrivals[&start]), |edge| {
            (first(edge) != start).then(|| arrivals[&first(edge)])
        });
        Some(back.collect_vec().into_iter().rev().collect())
    };
    edges.iter().map(|edge| first(edge)).dedup().filter_map(through).collect()
}
