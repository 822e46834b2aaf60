//! Runs a thread of an image on concrete values, up to the next thing that only the explorer can decide.
//!
//! The machine makes a [`Request`], such as a read of shared memory, and goes on when it gets the
//! [`Reply`]. Every change is on a trail, so the explorer can take it back and reply otherwise.

mod accesses;
mod instructions;
mod memory;
mod requests;
mod rounds;
mod words;

pub use memory::{Cell, CellId, Family, Learnt, Memory, ObjectId, Sharing};
pub use requests::{Access, Action, Content, Fault, Life, Reply, Request};
pub use words::{Origin, Origins, Word};

use crate::program::image::{Address, Definition, Image};
use crate::source::limits;
use memory::Change;

/// Where a thread stands. Its registers and its private memory are apart from this.
#[derive(Clone, Copy, Default)]
pub struct State {
    pub next: Address,
    /// The first register of the function that it is in.
    base: u32,
    depth: u32,
    /// The bytes that the instruction has dealt with, if it takes several requests.
    progress: u32,
    /// The bytes of the last request of this instruction, or 0.
    asked: u32,
    pub steps: u32,
    allocations: u32,
    /// Counts what it has done that others could notice.
    pub effects: u32,
    pub choices: u32,
    spurious_failures: u32,
    /// The number of events when it last went on.
    events: u32,
    /// What its branches have depended on.
    pub control: Origin,
}

#[derive(Default)]
struct Thread {
    state: State,
    registers: Vec<Word>,
    /// Each register that has been set, with its old value.
    trail: Vec<(u32, Word)>,
    changes: Vec<Change>,
}

#[derive(Clone, Copy)]
pub struct Mark {
    state: State,
    trail: u32,
    changes: u32,
    origins: u32,
}

pub struct Machine<'a> {
    pub image: &'a Image,
    pub memory: Memory<'a>,
    pub origins: Origins,
    threads: Vec<Thread>,
    /// How many rounds a loop may have that shared values decide on. See `rounds`.
    bound: u32,
    pub drops_failing_rounds: bool,
    /// Whether a plain access may be made in parts, which only a race could tell.
    pub may_tear: bool,
    most_steps: u32,
    most_calls: u32,
}

/// Why a thread stops running.
enum Halt {
    Request(Request),
    Learnt(Learnt),
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Halt {
        Halt::Request(Request::Fault(fault))
    }
}

impl From<Learnt> for Halt {
    fn from(learnt: Learnt) -> Halt {
        Halt::Learnt(learnt)
    }
}

/// An instruction that is through gives `Ok`, and the thread goes on to the next.
type Done = Result<(), Halt>;

/// The machine with one thread in hand.
struct Running<'m, 'a> {
    image: &'a Image,
    memory: &'m mut Memory<'a>,
    origins: &'m mut Origins,
    number: usize,
    thread: &'m mut Thread,
    bound: u32,
    drops_failing_rounds: bool,
    may_tear: bool,
    most_calls: u32,
}

impl<'a> Machine<'a> {
    pub fn new(image: &'a Image, sharing: Sharing, bound: usize) -> Self {
        let most = |amount: usize| u32::try_from(amount).unwrap_or(u32::MAX);
        Machine {
            image,
            memory: Memory::new(image, sharing),
            origins: Origins::new(),
            threads: Vec::new(),
            bound: most(bound),
            drops_failing_rounds: true,
            may_tear: true,
            most_steps: most(limits::C_STEPS.value()),
            most_calls: most(limits::C_CALLS.value()),
        }
    }

    /// Puts a thread at the start of a function. `place` stands for what its library code does.
    pub fn start(&mut self, number: usize, symbol: usize, arguments: [Word; 2], place: Address) {
        let Definition::Function { entry, registers, .. } = self.image.symbols[symbol].definition
        else {
            unreachable!("the runtime defines how threads start");
        };
        self.threads.resize_with(self.threads.len().max(number + 1), Thread::default);
        let thread = &mut self.threads[number];
        thread.state = State { next: entry, ..State::default() };
        thread
            .registers
            .resize(thread.registers.len().max(registers as usize + 2), Word::default());
        thread.registers[1..4].copy_from_slice(&[
            Word::of(place.into()),
            arguments[0],
            arguments[1],
        ]);
    }

    #[inline]
    pub fn state(&mut self, thread: usize) -> &mut State {
        &mut self.threads[thread].state
    }

    /// The instruction that the thread is at, or else the user's call that has led there.
    #[inline]
    pub fn place(&self, thread: usize) -> Address {
        self.threads[thread].place(self.image)
    }

    #[inline]
    pub fn mark(&self, thread: usize) -> Mark {
        let Thread { state, trail, changes, .. } = &self.threads[thread];
        Mark {
            state: *state,
            trail: trail.len() as u32,
            changes: changes.len() as u32,
            origins: self.origins.len() as u32,
        }
    }

    #[inline]
    pub fn undo(&mut self, thread: usize, mark: &Mark) {
        let Thread { state, registers, trail, changes } = &mut self.threads[thread];
        *state = mark.state;
        trail[mark.trail as usize..]
            .iter()
            .rev()
            .for_each(|&(register, old)| registers[register as usize] = old);
        trail.truncate(mark.trail as usize);
        changes[mark.changes as usize..].iter().rev().for_each(|&change| self.memory.undo(change));
        changes.truncate(mark.changes as usize);
        self.origins.truncate(mark.origins as usize);
    }

    /// Goes on from the last request, or without a reply from the start. There are so many events.
    pub fn run(
        &mut self,
        number: usize,
        reply: Option<Reply>,
        events: usize,
    ) -> Result<Request, Learnt> {
        let Machine {
            image, bound, drops_failing_rounds, may_tear, most_calls, most_steps, ..
        } = *self;
        let (memory, origins, thread) =
            (&mut self.memory, &mut self.origins, &mut self.threads[number]);
        thread.state.events = events as u32;
        let mut running = Running {
            image,
            memory,
            origins,
            number,
            thread,
            bound,
            drops_failing_rounds,
            may_tear,
            most_calls,
        };
        match running.run(reply, most_steps) {
            Err(Halt::Request(request)) => Ok(request),
            Err(Halt::Learnt(learnt)) => Err(learnt),
        }
    }
}

impl Thread {
    /// Tells apart the chains of calls that lead to one instruction, as to the `malloc` in a wrapper.
    fn context(&self) -> u32 {
        let frames = std::iter::successors(Some(self.state.base), |&base| {
            Some(self.registers[base as usize].bits as u32)
        });
        let calls = frames
            .take(self.state.depth.min(8) as usize)
            .map(|base| (self.registers[base as usize].bits >> 32) as u32);
        calls.fold(0, |hash, call| hash.wrapping_mul(0x9e37_79b1) ^ call)
    }

    #[inline]
    fn place(&self, image: &Image) -> Address {
        match image.spans[self.state.next as usize] {
            Some(_) => self.state.next,
            None => self.registers[self.state.base as usize + 1].bits as Address,
        }
    }
}
