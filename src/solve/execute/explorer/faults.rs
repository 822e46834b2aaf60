//! Puts what has gone wrong into words, and ends the search with it.

use super::events::Location;
use super::{Explorer, Flow, Offence, Stop, stop};
use crate::model::Effect;
use crate::program::image::{Address, Definition, Failure, Instruction, Storage, pointee};
use crate::solve::engine::{Flags, flag_axioms};
use crate::solve::execute::Witness;
use crate::solve::execute::machine::{Fault, Life, ObjectId, Request};
use crate::solve::execute::witness::Names;
use crate::solve::unfold::EventId;
use crate::source::{Error, Span};

impl Explorer<'_> {
    pub(in crate::solve::execute) fn span_at(&self, place: Address) -> Span {
        self.subject.image.spans[place as usize].unwrap_or_default()
    }

    pub(super) fn span_of(&self, thread: usize) -> Span {
        self.span_at(self.machine.place(thread))
    }

    pub(super) fn report(&self, offence: Offence) -> Flow {
        stop(Stop::Found(Box::new((offence, Witness::of(self).or_else(stop)?))))
    }

    pub(super) fn cut_off(&mut self, span: Span) -> Flow {
        self.searched.cut_off = Some(span);
        if self.search.stops_at_cut_off { stop(Stop::CutOff) } else { Ok(()) }
    }

    /// The execution so far raises these flags. One of them relates the `pair`.
    pub(super) fn raise(&mut self, flags: Flags, pair: Option<[EventId; 2]>) -> Flow {
        self.raised |= flags;
        let (model, fatal) = (self.subject.model, flags & self.fatal_flags);
        let Some(axiom) = flag_axioms(model).nth(fatal.trailing_zeros() as usize) else {
            return Ok(());
        };
        if model.axioms[axiom].effect == Effect::Refuse {
            let message = format!(
                "the model `{}` does not cover this test ({})",
                model.name, model.axioms[axiom].name
            );
            return stop(Error::unsupported(message));
        }
        match pair.and_then(|pair| self.race_with_free(pair)) {
            Some(error) => self.report(Offence::Memory(error)),
            None => self.report(Offence::Flag(axiom)),
        }
    }

    /// A race with the end of an object's life is better known as a use after free.
    fn race_with_free(&self, pair: [EventId; 2]) -> Option<Error> {
        let pair = pair.map(|id| &self.events[id]);
        let frees = |place: &usize| pair[*place].written.is_some_and(|it| it.life == Life::Freed);
        let free = (0..2).find(frees)?;
        let cell = Location::subject(pair[free].location?).ok()?;
        let (source, object) =
            (&self.subject.program.source, self.machine.memory.cells[cell].object);
        let (freer, user) = (pair[free], pair[1 - free]);
        let (what, verb) = if frees(&(1 - free)) {
            ("double free", "frees")
        } else {
            (self.late_use(object), "uses")
        };
        let message = format!(
            "{what}: P{} {verb} {}, and nothing orders that before P{} ends its life at {}",
            user.thread?,
            Names::of(self).object(object),
            freer.thread?,
            source.place(self.span_at(freer.place)),
        );
        Some(Error::input(message).at(source, self.span_at(user.place)))
    }

    /// The read has the end of its object's life for its source.
    pub(super) fn report_late_read(&self, read: EventId) -> Flow {
        let pair = [self.events[read].source.expect("it is served"), read];
        self.report(Offence::Memory(self.race_with_free(pair).expect("its source frees")))
    }

    fn late_use(&self, object: ObjectId) -> &'static str {
        match self.machine.memory.objects[object].storage {
            Storage::Stack => "use after return",
            Storage::ThreadLocal => "use after the thread's end",
            _ => "use after free",
        }
    }

    /// The thread is at a fault, or has been cut off in a loop.
    pub(super) fn report_halt(&mut self, thread: usize) -> Flow {
        let (span, image) = (self.span_of(thread), self.subject.image);
        let Request::Fault(fault) = self.threads[thread].request else { return self.cut_off(span) };
        let source = &self.subject.program.source;
        let error = |message: String| Error::input(message).at(source, span);
        let refuse = |cause: &str| stop(Error::unsupported(cause).at(source, span));
        let instruction = &image.code[self.machine.state(thread).next as usize];
        let mut names = Names::of(self);
        let message = match fault {
            Fault::Stated => {
                return match instruction {
                    Instruction::Fail(Failure::Assertion) => {
                        self.report(Offence::Assertion(thread, span))
                    }
                    Instruction::Fail(Failure::Misuse(words)) => {
                        self.report(Offence::Undefined(error(format!("in P{thread}, {words}"))))
                    }
                    Instruction::Fail(Failure::Refusal(cause)) => refuse(cause),
                    _ => unreachable!("the instruction states the fault"),
                };
            }
            Fault::Limit(limit) => return stop(limit.exceeded().at(source, span)),
            Fault::MixedSizes => {
                return refuse(
                    "an access whose shared bytes are also accessed in parts is not supported",
                );
            }
            Fault::MisalignedAtomic => {
                return refuse("an atomic with less alignment than its size is not supported");
            }
            Fault::DivisionByZero => {
                return self
                    .report(Offence::Undefined(error(format!("P{thread} divides by zero"))));
            }
            Fault::NoThread => {
                let message = format!("P{thread} joins a thread that was never created");
                return self.report(Offence::Undefined(error(message)));
            }
            Fault::OutOfBounds { pointer, .. } | Fault::NoFunction(pointer)
                if let Some(cause) = self.missing(pointer) =>
            {
                return refuse(cause);
            }
            Fault::OutOfBounds { pointer, bytes } => {
                match pointee(pointer).filter(|&(id, _)| self.machine.memory.exists(id)) {
                    Some((object, offset)) => format!(
                        "access out of bounds: P{thread} accesses {bytes} bytes at offset {offset} of {}, which has {}",
                        names.object(object),
                        self.machine.memory.objects[object].size(),
                    ),
                    None if pointer < 1 << 16 => format!("P{thread} follows a null pointer"),
                    None => format!(
                        "P{thread} accesses the address {pointer:#x}, which is in no object"
                    ),
                }
            }
            Fault::NoFunction(_) => format!("P{thread} calls through a pointer to no function"),
            Fault::Freed { object, frees: true } => {
                format!("double free: P{thread} frees {} again", names.object(object))
            }
            Fault::Freed { object, .. } => {
                format!("{}: P{thread} accesses {}", self.late_use(object), names.object(object))
            }
            Fault::WrittenAfterFree(object) => {
                format!(
                    "{}: P{thread} ends the life of {} before a write to it",
                    self.late_use(object),
                    names.object(object)
                )
            }
            Fault::InvalidFree => format!("P{thread} frees what did not come from `malloc`"),
            Fault::Uninitialised { object, offset } => {
                format!(
                    "uninitialised read: P{thread} reads {} at offset {offset}",
                    names.object(object)
                )
            }
            Fault::Undefined => {
                format!("uninitialised read: P{thread} uses a variable that was never set")
            }
            Fault::Constant(object) => {
                format!("P{thread} writes to the constant {}", names.object(object))
            }
        };
        self.report(Offence::Memory(error(message)))
    }

    /// Why the symbol at this address has no definition, if it is one that has none.
    fn missing(&self, pointer: u64) -> Option<&str> {
        match &self.subject.image.symbols.get(pointee(pointer)?.0)?.definition {
            Definition::Missing(cause) => Some(cause),
            _ => None,
        }
    }
}
