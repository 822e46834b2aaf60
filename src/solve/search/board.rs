//! A skeleton with an engine set up for it, on which the explorer's decisions are played.
//!
//! A board remembers the decisions that it was last given. For the next list it takes back only
//! those after the common start, so following a depth-first search costs little more than the
//! search's own steps. Behind the trait, each board uses the narrowest row that fits its events.

use std::sync::Arc;

use super::Flow;
use super::agenda::Agenda;
use super::assertions::Assertions;
use super::generator::Generator;
use super::schedule::Choices;
use super::worker::Worker;
use crate::program::{LocationId, Proposition};
use crate::solve::engine::crepe::{CrepeEngine, PaperModel};
use crate::solve::engine::datafrog::{self, DatafrogEngine};
use crate::solve::engine::matrix::{self, MatrixEngine};
use crate::solve::engine::{Engine, Row, Wide, Widest};
use crate::solve::unfold::{Deciding, EndingKind, EventId, Mark, Skeleton, Valuation};
use crate::source::{IS_PLAYGROUND, Result};

/// The generator recurses once for each choice, and a frame holds several of the widest rows.
const STACK_PER_EVENT: usize = 32 << 10;

/// An event by its place in the program, which is the same on every skeleton that has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position(u32);

impl Position {
    /// Stands in the place of the thread.
    const INITIAL: u32 = 0xffff;

    pub fn initial(location: LocationId) -> Position {
        Position(Position::INITIAL << 16 | location.0)
    }

    pub fn in_thread(thread: usize, index: usize) -> Position {
        Position((thread as u32) << 16 | index as u32)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// The read takes its value from the write.
    Rf { write: Position, read: Position },
    /// Likewise, but the model is not told where the value comes from.
    Value { write: Position, read: Position },
    /// The write goes right after `previous`, among those that are in co so far.
    Co { write: Position, previous: Position },
}

/// A model, as compiled for one skeleton.
pub enum Rules<'a> {
    Matrix(Arc<matrix::Plan>),
    Datafrog { plan: &'a datafrog::Plan, prune: bool },
    Crepe(PaperModel),
}

/// All that a board borrows.
pub struct Setting<'a> {
    pub skeleton: Skeleton<'a>,
    pub rules: Rules<'a>,
    /// What an execution in which every thread finishes has to satisfy.
    pub goals: &'a [&'a Proposition],
    /// The choices that come as decisions. With none, all are the generator's.
    pub settled: Option<&'a Deciding>,
    /// The ways in which the generator may complete a list of decisions. The more there are, the more
    /// set-up they repay.
    pub candidates: u128,
}

pub trait Board {
    /// False if the model rejects every execution with these decisions.
    fn allows(&mut self, decisions: &[Decision]) -> Result<bool>;

    /// After [`Board::allows`]: how many of the first writes of `co` must precede the new `write`.
    fn must_precede(&self, co: &mut dyn Iterator<Item = Position>, write: Position) -> usize;

    /// Runs the generator on the choices that the decisions leave open.
    fn complete(&mut self, decisions: &[Decision], worker: &mut Worker, divided: bool) -> Flow;
}

impl Setting<'_> {
    /// `None` if the events alone rule out every execution.
    pub fn board(&self) -> Result<Option<Box<dyn Board + '_>>> {
        match (&self.rules, self.skeleton.events.len()) {
            (Rules::Matrix(plan), 0..=32) => self.on_matrices::<u32>(plan),
            (Rules::Matrix(plan), 33..=64) => self.on_matrices::<u64>(plan),
            (Rules::Matrix(plan), 65..=128) if !IS_PLAYGROUND => self.on_matrices::<u128>(plan),
            (Rules::Matrix(plan), 65..=256) => self.on_matrices::<Wide<4>>(plan),
            (_, 0..=64) if !IS_PLAYGROUND => self.on_any_engine::<u64>(),
            _ => self.on_any_engine::<Widest>(),
        }
    }

    fn on_matrices<'s, R: Row>(
        &'s self,
        plan: &'s matrix::Plan,
    ) -> Result<Option<Box<dyn Board + 's>>> {
        self.with_engine::<R, _>(|sources| self.matrix_engine(plan, sources))
    }

    /// Here a call through the trait costs nothing that counts, so one generator serves all.
    fn on_any_engine<R: Row>(&self) -> Result<Option<Box<dyn Board + '_>>> {
        self.with_engine::<R, dyn Engine<R>>(|sources| {
            Ok(match &self.rules {
                Rules::Matrix(plan) => self.matrix_engine(plan, sources)?.map(|it| it as _),
                Rules::Datafrog { plan, prune } => {
                    DatafrogEngine::new(plan, &self.skeleton, *prune).map(|it| Box::new(it) as _)
                }
                Rules::Crepe(_) if IS_PLAYGROUND => {
                    unreachable!("the page has no choice of engine")
                }
                Rules::Crepe(model) => Some(Box::new(CrepeEngine::new(*model, &self.skeleton)?)),
            })
        })
    }

    fn matrix_engine<'s, R: Row>(
        &'s self,
        plan: &'s matrix::Plan,
        sources: &[R],
    ) -> Result<Option<Box<MatrixEngine<'s, R>>>> {
        Ok(MatrixEngine::new(plan, &self.skeleton, sources, self.candidates)?.map(Box::new))
    }

    fn with_engine<'s, R: Row, E: Engine<R> + ?Sized + 's>(
        &'s self,
        engine: impl FnOnce(&[R]) -> Result<Option<Box<E>>>,
    ) -> Result<Option<Box<dyn Board + 's>>> {
        // A decision may contradict the branches that the skeleton goes on to take, so a board for
        // decisions has to be ready for every source.
        let (engine, open) = match self.settled {
            Some(_) => (engine(&Choices::all(&self.skeleton, None).sources)?, Open::NotYetKnown),
            None => match self.open_choices() {
                Open::Choices(found) => (engine(&found.1.sources)?, Open::Choices(found)),
                _ => return Ok(None),
            },
        };
        Ok(engine.map(|engine| {
            let assertions = Assertions::new(engine, self.skeleton.events.len());
            let (played, supplied) = (Vec::new(), Vec::new());
            Box::new(Played { setting: self, assertions, played, open, supplied }) as _
        }))
    }

    fn open_choices<R: Row>(&self) -> Open<'_, R> {
        // A thread that does not finish has no final values, so nothing may be asked of them.
        let is_finished = self.skeleton.ending.kind() == EndingKind::Finished;
        let goals = if is_finished { self.goals } else { &[] };
        let Some(mut values) = Valuation::new(&self.skeleton, goals) else {
            return Open::Impossible;
        };
        match Choices::new(&self.skeleton, self.settled, &mut values) {
            Some(choices) => Open::Choices((values, choices)),
            None => Open::Impossible,
        }
    }

    fn event(&self, position: Position) -> EventId {
        match (position.0 >> 16, position.0 & 0xffff) {
            (Position::INITIAL, location) => self
                .skeleton
                .initial_write(LocationId(location))
                .expect("a decision's location is in use"),
            (thread, index) => {
                EventId::at(self.skeleton.threads[thread as usize].start + index as usize)
            }
        }
    }
}

/// What is left to the generator. It is worked out when the first execution is completed.
enum Open<'s, R> {
    NotYetKnown,
    /// The values rule out the skeleton's paths, or a goal.
    Impossible,
    Choices((Valuation<'s>, Choices<R>)),
    Scheduled(Agenda<'s, R>),
}

struct Played<'s, R, E: ?Sized> {
    setting: &'s Setting<'s>,
    assertions: Assertions<R, E>,
    /// Each decision, with the changes to co before it. The engine has a mark for each.
    played: Vec<(Decision, usize)>,
    open: Open<'s, R>,
    /// For the first of `played`, which the valuation knows of too, its mark before each.
    supplied: Vec<Mark>,
}

impl<R: Row, E: Engine<R> + ?Sized> Played<'_, R, E> {
    fn play(&mut self, decision: Decision) -> bool {
        let (setting, assertions) = (self.setting, &mut self.assertions);
        self.played.push((decision, assertions.co_changes()));
        assertions.engine.mark();
        match decision {
            Decision::Rf { write, read } => {
                assertions.add_rf(setting.event(write), setting.event(read))
            }
            Decision::Value { .. } => true,
            Decision::Co { write, previous } => {
                let write = setting.event(write);
                let initial = setting.skeleton.initial_of(write).expect("a write has a location");
                let writes = assertions.candidate.co[initial] | R::only(initial);
                assertions.insert_in_co(write, setting.event(previous), writes)
            }
        }
    }

    fn take_back_to(&mut self, kept: usize) {
        if let (Some(&mark), Open::Scheduled(agenda)) = (self.supplied.get(kept), &mut self.open) {
            agenda.values.undo(mark);
            self.supplied.truncate(kept);
        }
        for (decision, co_changes) in self.played.drain(kept..).rev() {
            self.assertions.engine.undo();
            self.assertions.undo_co(co_changes);
            if let Decision::Rf { write, read } = decision {
                self.assertions.remove_rf(self.setting.event(write), self.setting.event(read));
            }
        }
    }

    fn schedule(&mut self, worker: &Worker) {
        if matches!(self.open, Open::NotYetKnown) {
            self.open = self.setting.open_choices();
        }
        if matches!(self.open, Open::Choices(_))
            && let Open::Choices((values, choices)) =
                std::mem::replace(&mut self.open, Open::Impossible)
        {
            let (skeleton, engine) = (&self.setting.skeleton, &*self.assertions.engine);
            self.open = Open::Scheduled(Agenda::new(
                worker,
                (skeleton, self.setting.candidates),
                values,
                choices,
                engine,
            ));
        }
    }
}

impl<R: Row, E: Engine<R> + ?Sized> Board for Played<'_, R, E> {
    fn allows(&mut self, decisions: &[Decision]) -> Result<bool> {
        let pairs = self.played.iter().zip(decisions);
        let common = pairs.take_while(|((played, _), decision)| played == *decision).count();
        self.take_back_to(common);
        for &decision in &decisions[common..] {
            if !self.play(decision) {
                self.take_back_to(self.played.len() - 1);
                return self.assertions.engine.failure().map_or(Ok(false), Err);
            }
        }
        Ok(true)
    }

    fn must_precede(&self, co: &mut dyn Iterator<Item = Position>, write: Position) -> usize {
        let Assertions { engine, candidate, .. } = &self.assertions;
        let write = self.setting.event(write);
        let initial = self.setting.skeleton.initial_of(write).expect("a write has a location");
        let earlier = engine.cannot_precede(candidate, write, candidate.co[initial]);
        let places = co.zip(1..).filter(|&(other, _)| earlier.has(self.setting.event(other)));
        places.last().map_or(0, |(_, place)| place)
    }

    fn complete(&mut self, decisions: &[Decision], worker: &mut Worker, divided: bool) -> Flow {
        if !self.allows(decisions)? {
            return Ok(());
        }
        self.schedule(worker);
        let (setting, assertions) = (self.setting, &mut self.assertions);
        let Open::Scheduled(agenda) = &mut self.open else { return Ok(()) };
        for &decision in &decisions[self.supplied.len()..] {
            let mark = agenda.values.mark();
            if let Decision::Rf { write, read } | Decision::Value { write, read } = decision
                && !agenda.supply(setting.event(read), setting.event(write))
            {
                agenda.values.undo(mark);
                return Ok(());
            }
            self.supplied.push(mark);
        }
        let co_changes = assertions.co_changes();
        assertions.engine.mark();
        let mut run = || Generator::new(worker, agenda, assertions, divided).run();
        if R::EVENTS == Widest::EVENTS {
            let needed = STACK_PER_EVENT * setting.skeleton.events.len();
            stacker::maybe_grow(needed, STACK_PER_EVENT * Widest::EVENTS, run)?;
        } else {
            run()?;
        }
        assertions.engine.undo();
        assertions.undo_co(co_changes);
        Ok(())
    }
}
