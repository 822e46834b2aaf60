//! Failing rounds, and what it means when no thread can move.
//!
//! A failing round is no part of an execution: the thread could as well have waited for the value
//! that gets it further. So the search backs up, and the round's last read declines. If no such
//! value comes, and the round has read the last value of each location, every later round fails
//! too. Under a fair memory that is the only way for such a loop to run for ever: Lahav and others,
//! "Making weak memory models fair" (OOPSLA 2021).

use super::events::{Event, Location, Places};
use super::{Explorer, Flow, Offence, Progress, Stall, Status, Stop, stop};
use crate::model::Effect;
use crate::solve::engine::{Judgement, flag_bit};
use crate::solve::execute::Witness;
use crate::solve::execute::machine::{
    Access, Cell, CellId, Content, Family, Learnt, Origin, Reply, Request,
};
use crate::solve::execute::mapping::Template;
use crate::solve::explain::Examiner;
use crate::source::Span;

/// Whether a thread that cannot move stays so for ever.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Hangs {
    No,
    /// It made a free choice in its round, and another might get it further.
    Maybe,
    Yes,
}

impl Explorer<'_> {
    /// The thread has ended a failing round, or failed an assumption. Says whether it can wait at its
    /// last read instead. If not, it stays where it is, and the others go on.
    pub(super) fn would_rather_wait(&mut self, thread: usize) -> bool {
        let Progress { request, last_read, last_repeat, .. } = self.threads[thread];
        if let Request::Spin { events, .. } = request {
            self.note_dropped(thread, events, &Template::default());
        }
        let Some((read, effects)) = last_read else { return false };
        let since =
            if let Request::Spin { events, .. } = request { events } else { read.index() as u32 };
        if read.index() < since as usize
            || effects != self.machine.state(thread).effects
            || last_repeat > since
        {
            return false;
        }
        let is_round = matches!(request, Request::Spin { .. });
        self.findings[read].stall =
            Some(if is_round { Stall::InRound(since) } else { Stall::Otherwise });
        !self.keeps_failing_rounds()
    }

    /// A flag that only a complete execution shows may be about the events of such a round.
    pub(super) fn keeps_failing_rounds(&self) -> bool {
        let plan = &self.subject.plan;
        plan.late_flags & self.fatal_flags != 0 || plan.is_partial && self.fatal_flags != 0
    }

    /// The round began at so many events, and ends with those of `last`.
    pub(super) fn note_dropped(&mut self, thread: usize, first: u32, last: &Template) {
        let classes = self.events_since(thread, first).map(|event| event.class);
        let classes =
            classes.chain(last.read).chain(last.before.iter().chain(&last.after).copied());
        let classes = classes.fold(0, |all, class| all | 1 << class);
        *self.dropped.get_or_insert(0) |= classes;
    }

    /// Stops the thread with this request, and searches on.
    pub(super) fn halt(&mut self, thread: usize, request: Request) -> Flow {
        let before = std::mem::replace(&mut self.threads[thread].request, request);
        if !self.defers_judgement() {
            self.report_halt(thread)?;
        }
        self.schedule(thread)?;
        self.threads[thread].request = before;
        Ok(())
    }

    /// No thread can move.
    pub(super) fn end(&mut self) -> Flow {
        let (mut is_complete, mut halted) = (true, None);
        for thread in
            (0..self.threads.len()).filter(|&it| self.threads[it].status == Status::Running)
        {
            is_complete = false;
            match self.threads[thread].request {
                Request::Fault(_) => halted = Some(thread),
                Request::CutOff => halted = halted.or(Some(thread)),
                Request::Spin { events, .. } if self.threads[thread].last_repeat > events => {
                    if let Some(key) = self.noticed_repeat(thread, events) {
                        self.lessons.contended.insert(key);
                        return stop(Stop::Again);
                    }
                }
                _ => {}
            }
        }
        if self.open_promises().next().is_some() {
            return Ok(());
        }
        let late_read = self.promised_free();
        let is_over = is_complete || halted.is_some() || late_read.is_some();
        let hangs = if is_over { Hangs::No } else { self.all_hang()? };
        let is_whole = is_over || hangs > Hangs::No;
        if (self.defers_judgement() || self.subject.plan.late_flags != 0)
            && !self.judge_at_end(is_whole)?
        {
            return Ok(());
        }
        if let Some(read) = late_read {
            return self.report_late_read(read);
        }
        match (halted, hangs) {
            (Some(thread), _) => self.report_halt(thread),
            (None, Hangs::Yes) => self.report_deadlock(),
            (None, Hangs::Maybe) => self.cut_off(self.stuck()[0].1),
            (None, Hangs::No) => {
                self.searched.executions += u128::from(is_complete && self.is_new_execution());
                Ok(())
            }
        }
    }

    /// Says whether the model allows the events so far. Unless they are `whole`, they are only a
    /// prefix, and are looked at for a race with a read that waits.
    fn judge_at_end(&mut self, is_whole: bool) -> Flow<bool> {
        let has_flags_left = self.events.iter().any(|event| event.links.has_flags);
        let spins = |it: &Progress| {
            it.status == Status::Running && matches!(it.request, Request::Spin { .. })
        };
        let may_race =
            has_flags_left || !self.promised.is_empty() || self.threads.iter().any(spins);
        let is_due =
            is_whole || may_race && self.fatal_flags != 0 && self.may_leave_threads_waiting();
        if !is_due {
            return Ok(false);
        }
        let plan = &self.subject.plan;
        let is_settled = self.promised.is_empty() && !plan.rejects_late && plan.late_flags == 0;
        let judgement = match is_settled {
            true => Judgement::Allowed(0),
            false if plan.is_partial => self.examine()?,
            false => self.graph.judge_as_complete(),
        };
        let Judgement::Allowed(flags) = judgement else { return self.heed(judgement) };
        for event in 0..self.events.len() {
            if self.events[event].links.has_flags && self.promised.is_empty() {
                let (flags, pair) = self.findings[event].flags;
                self.raise(flags, pair)?;
            }
        }
        self.raise(flags, None).map(|()| true)
    }

    /// Otherwise a thread that cannot move has declined in vain, and the events are no execution.
    fn may_leave_threads_waiting(&self) -> bool {
        self.dropped.is_some() || self.subject.has_assumptions
    }

    /// Judges by the engine that takes any rule.
    fn examine(&self) -> Flow<Judgement> {
        let model = self.subject.model;
        let judgement = Witness::of(self).and_then(|witness| {
            witness.show(|execution| {
                let mut flags = 0;
                for axiom in 0..model.axioms.len() {
                    match Examiner::new(model, axiom)?.examine(execution)? {
                        None => {}
                        Some(_) if model.axioms[axiom].effect == Effect::Reject => {
                            return Ok(Judgement::Rejected);
                        }
                        Some(_) => flags |= flag_bit(model, axiom),
                    }
                }
                Ok(Judgement::Allowed(flags))
            })
        });
        judgement.or_else(stop)
    }

    pub(super) fn is_contended(&self, cell: CellId) -> bool {
        self.lessons.contended.contains(&self.key_of(cell))
    }

    fn key_of(&self, cell: CellId) -> (Family, u32) {
        let Cell { object, bytes } = &self.machine.memory.cells[cell];
        (self.machine.memory.objects[*object].family.expect("it has a cell"), bytes.start)
    }

    /// A store that repeats the thread's last one changes nothing, unless another thread's write
    /// can come between the two. Gives a cell that the round has stored to, and another thread since.
    fn noticed_repeat(&self, thread: usize, first: u32) -> Option<(Family, u32)> {
        let stores = self
            .events_since(thread, first)
            .filter(|event| event.written.is_some() && event.read.is_none() && !event.is_paired);
        let cells = stores.filter_map(|store| Location::subject(store.location?).ok());
        cells
            .into_iter()
            .find(|&cell| self.events[self.newest_write(cell)].thread != Some(thread))
            .map(|cell| self.key_of(cell))
    }

    fn all_hang(&mut self) -> Flow<Hangs> {
        let mut all = Hangs::Yes;
        for thread in (0..self.threads.len()).rev() {
            match self.threads[thread] {
                Progress {
                    status: Status::Running,
                    request: Request::Access(_),
                    declined: 0,
                    ..
                } => {}
                Progress { status: Status::Running, request: Request::Join(_), .. } => {}
                Progress { status: Status::Running, request, .. } => {
                    all = all.min(self.hangs(thread, request, true)?)
                }
                _ => {}
            }
            if all == Hangs::No {
                break;
            }
        }
        Ok(all)
    }

    /// The last write of a cell in co, with its place.
    fn last_write(&self, cell: CellId) -> (usize, Content) {
        let co = &self.locations[Location::of_cell(cell)].co;
        (co.len() - 1, self.events[co[co.len() - 1]].written.expect("co has writes"))
    }

    /// Follows the thread's values alone. It `may_read` the last write, once.
    fn hangs(&mut self, thread: usize, request: Request, may_read: bool) -> Flow<Hangs> {
        let replies = match request {
            Request::Spin { is_spurious: true, .. } => return Ok(Hangs::No),
            Request::Spin { events, has_choice, .. } => {
                return Ok(self.round_hangs(thread, events, has_choice));
            }
            Request::Access(Access { cell, action, .. }) if may_read => {
                let content = self.last_write(cell).1;
                let written = action.written(content);
                if written.is_some_and(|written| written != content) {
                    return Ok(Hangs::No);
                }
                [Some(Reply { content, origin: Origin::ANY, succeeds: written.is_some() }), None]
            }
            Request::Fence(_) => [Some(Reply::default()), None],
            Request::Choose => [0, 1].map(|bits| {
                Some(Reply { content: Content { bits, ..Content::default() }, ..Reply::default() })
            }),
            _ => return Ok(Hangs::No),
        };
        let mut all = Hangs::Yes;
        for reply in replies.into_iter().flatten() {
            let mark = self.machine.mark(thread);
            let Ok(next) = self.machine.run(thread, Some(reply), self.events.len() + 1) else {
                return stop(Learnt);
            };
            let hangs = match next {
                // A round that begins after the read is no round of the loop that waits on it.
                Request::Spin { events, .. } if events as usize > self.events.len() => Hangs::No,
                _ => stacker::maybe_grow(super::STACK.0, super::STACK.1, || {
                    self.hangs(thread, next, false)
                })?,
            };
            self.machine.undo(thread, &mark);
            all = all.min(hangs);
        }
        Ok(all)
    }

    /// Whether it reads nothing, or the value that its location keeps.
    pub(super) fn is_final(&self, event: &Event) -> bool {
        let Some((source, location)) = event.source.zip(event.location) else { return true };
        let mut later =
            self.locations[location].co.iter().rev().take_while(|&&write| write != source);
        !event.is_spurious && later.all(|&write| self.events[write].written == event.read)
    }

    fn round_hangs(&self, thread: usize, first: u32, has_choice: bool) -> Hangs {
        match self.events_since(thread, first).all(|event| self.is_final(event)) {
            false => Hangs::No,
            true if has_choice => Hangs::Maybe,
            true => Hangs::Yes,
        }
    }

    fn stuck(&self) -> Vec<(usize, Span)> {
        let running =
            (0..self.threads.len()).filter(|&it| self.threads[it].status == Status::Running);
        let (joining, spinning): (Vec<usize>, Vec<usize>) =
            running.partition(|&it| matches!(self.threads[it].request, Request::Join(_)));
        let culprits = if spinning.is_empty() { joining } else { spinning };
        culprits.into_iter().map(|thread| (thread, self.span_of(thread))).collect()
    }

    /// The execution also shows the read at which each thread waits.
    fn report_deadlock(&mut self) -> Flow {
        let stuck = self.stuck();
        for &(thread, _) in &stuck {
            if let Progress { request: Request::Access(access), declined: 1.., .. } =
                self.threads[thread]
            {
                let (place, content) = self.last_write(access.cell);
                let attempt = self.attempt(thread, &access, Some(content), None);
                if attempt.template.write.is_none() {
                    let event = self.first_event(&attempt);
                    self.add(event, Places { source: Some(place), write: None })?;
                }
            }
        }
        self.report(Offence::Deadlock(stuck))
    }
}
