//! Runs a thread of an image on concrete values, up to the next thing that only the explorer can decide.
//!
//! The machine makes a [`Request`], such as a read of shared memory, and goes on when it gets the
//! [`Reply`]. Every change is on a trail, so the explorer can take it back and reply otherwise.

mod accesses;
mod memory;
mod rounds;
mod words;

pub use memory::{Cell, CellId, Family, Learnt, Memory, ObjectId, Sharing};
pub use words::{Origin, Origins, Word};

use crate::program::Register;
use crate::program::image::{
    Address, Definition, FIRST_REGISTER, Image, Instruction, Operand, Operator, Order, pointee,
    pointer_to,
};
use crate::source::Error;
use crate::source::limits::{self, Limit};
use memory::Change;

#[derive(Clone, Copy, Debug)]
pub enum Request {
    Access(Access),
    Fence(Order),
    Spawn {
        function: u64,
        argument: Word,
    },
    Join(u64),
    Exit(Word),
    Choose,
    /// While `main` is alone, whether a weak compare-exchange fails for no reason. The reply `succeeds` if not.
    MayFail,
    /// A round of a loop has changed nothing. It began when there were so many events.
    Spin {
        events: u32,
        has_choice: bool,
        /// Whether it has failed only after a [`Request::MayFail`].
        is_spurious: bool,
    },
    FalseAssumption,
    /// A loop has gone round as often as the bound allows.
    CutOff,
    Fault(Fault),
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub cell: CellId,
    pub order: Order,
    pub action: Action,
    pub address: Origin,
}

#[derive(Clone, Copy, Debug)]
pub enum Action {
    Load,
    Store(Content, Origin),
    Update { operator: Operator, bits: u8, operand: Word },
    CompareExchange { expected: Word, new: Word, failure: Order, is_weak: bool },
}

/// What a write leaves in a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Content {
    pub bits: u64,
    /// The bytes that were never written, as one bit each.
    pub unset: u8,
    pub life: Life,
}

/// To allocate an object and to free it are writes, so that a model sees what races with them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Life {
    #[default]
    Written,
    Allocated,
    Freed,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Reply {
    /// What a read has got, or any other result.
    pub content: Content,
    pub origin: Origin,
    /// Whether a compare-exchange has written.
    pub succeeds: bool,
}

/// Why the thread cannot go on from the instruction that it is at.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// The instruction is a `Fail`, and says why.
    Stated,
    OutOfBounds {
        pointer: u64,
        bytes: u32,
    },
    /// It accesses an object that is freed, or frees it again.
    Freed {
        object: ObjectId,
        frees: bool,
    },
    /// It frees a cell whose other thread's write may come later.
    WrittenAfterFree(ObjectId),
    InvalidFree,
    Uninitialised {
        object: ObjectId,
        offset: u32,
    },
    /// A branch, an address or an atomic depends on a variable that was never set.
    Undefined,
    Constant(ObjectId),
    NoFunction(u64),
    NoThread,
    DivisionByZero,
    MixedSizes,
    Limit(&'static Limit),
}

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
        let mut done = reply.map_or(Ok(()), |reply| running.accept(reply));
        while done.is_ok() {
            running.thread.state.steps += 1;
            done = match running.thread.state.steps < most_steps {
                true => running.step(),
                false => Err(Fault::Limit(&limits::C_STEPS).into()),
            };
        }
        match done {
            Err(Halt::Request(request)) => Ok(request),
            Err(Halt::Learnt(learnt)) => Err(learnt),
            Ok(()) => unreachable!("a thread runs until it halts"),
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

impl Running<'_, '_> {
    #[inline]
    fn get(&self, operand: Operand) -> Word {
        match operand {
            Operand::Register(register) => {
                self.thread.registers[(self.thread.state.base + register.0) as usize]
            }
            Operand::Constant(bits) => Word::of(bits),
            Operand::Undefined => Word::UNDEFINED,
        }
    }

    #[inline]
    fn defined(&self, operand: Operand) -> Result<Word, Fault> {
        Some(self.get(operand)).filter(|word| !word.is_undefined()).ok_or(Fault::Undefined)
    }

    #[inline]
    fn set(&mut self, register: Register, word: Word) {
        let place = self.thread.state.base + register.0;
        let old = std::mem::replace(&mut self.thread.registers[place as usize], word);
        self.thread.trail.push((place, old));
    }

    /// Makes all later events depend on these reads, as a branch does.
    #[inline]
    fn control(&mut self, origin: Origin) {
        self.thread.state.control = self.origins.union(self.thread.state.control, origin);
    }

    #[inline]
    fn jump(&mut self, target: Address) -> Done {
        self.thread.state.next = target;
        Ok(())
    }

    #[inline]
    fn advance(&mut self) -> Done {
        (self.thread.state.progress, self.thread.state.asked) = (0, 0);
        self.jump(self.thread.state.next + 1)
    }

    #[inline]
    fn step(&mut self) -> Done {
        let request = |request| Err(Halt::Request(request));
        match self.image.code[self.thread.state.next as usize] {
            Instruction::Copy { to, from } => self.set(to, self.get(from)),
            Instruction::Compute { to, operator, bits, operands: [left, right] } => {
                let (left, right) = (self.get(left), self.get(right));
                let word = match operator.apply(left.bits, right.bits, bits) {
                    _ if left.unset | right.unset != 0 && !left.is_masked_by(operator, right) => {
                        Word::UNDEFINED
                    }
                    Some(bits) => Word {
                        bits,
                        origin: self.origins.union(left.origin, right.origin),
                        unset: 0,
                    },
                    None => return Err(Fault::DivisionByZero.into()),
                };
                self.set(to, word);
            }
            Instruction::Select { to, operands: [condition, then, otherwise] } => {
                let condition = self.defined(condition)?;
                let (word, picked) = (
                    self.get(if condition.bits != 0 { then } else { otherwise }),
                    self.origins.picked(condition.origin),
                );
                let origin = self.origins.union(word.origin, picked);
                self.set(to, Word { origin, ..word });
            }
            Instruction::Jump(target) => return self.jump(target),
            Instruction::Branch { condition, targets, leaves, controls } => {
                let condition = self.defined(condition)?;
                if controls && condition.origin != Origin::NONE {
                    self.control(condition.origin);
                    leaves.into_iter().for_each(|of| self.note_shared_exit(of));
                }
                return self.jump(targets[usize::from(condition.bits == 0)]);
            }
            Instruction::StartRound { of, is_first } => self.start_round(of, is_first)?,
            Instruction::Call { callee, ref arguments, frame, .. } => {
                return self.call(callee, arguments, frame);
            }
            Instruction::Return(ref values) => self.leave(values),
            Instruction::Load { to, pointer, bytes, order, unset } => {
                return self.load(to, pointer, bytes, order, unset);
            }
            Instruction::Store { pointer, value, bytes, order } => {
                return self.store(pointer, value, bytes, order);
            }
            Instruction::Update { operator, bits, operands: [pointer, operand], order, .. } => {
                let action = Action::Update { operator, bits, operand: self.defined(operand)? };
                return self.update(pointer, bits, order, action);
            }
            Instruction::CompareExchange {
                bits,
                operands: [pointer, expected, new],
                orders: [order, failure],
                is_weak,
                ..
            } => {
                let (expected, new) = (self.defined(expected)?, self.defined(new)?);
                return self.update(
                    pointer,
                    bits,
                    order,
                    Action::CompareExchange { expected, new, failure, is_weak },
                );
            }
            Instruction::OwnCopy { to, symbol } => self.own_copy(to, symbol)?,
            Instruction::Allocate { to, site, bytes } => return self.allocate(to, site, bytes),
            Instruction::Free { pointer, is_local } => return self.free(pointer, is_local),
            Instruction::StackMark { to } => {
                self.set(to, Word::of(self.thread.changes.len() as u64))
            }
            Instruction::Unwind(mark) => return self.unwind(mark),
            Instruction::Run { to, operands: [pointer, bytes] } => {
                self.measure_run(to, pointer, bytes)?
            }
            Instruction::Fence(_) if self.memory.is_alone => {}
            Instruction::Fence(order) => return request(Request::Fence(order)),
            Instruction::Spawn { operands: [function, argument], .. } => {
                return request(Request::Spawn {
                    function: self.defined(function)?.bits,
                    argument: self.get(argument),
                });
            }
            Instruction::Join { thread, .. } => {
                return request(Request::Join(self.defined(thread)?.bits.wrapping_sub(1)));
            }
            Instruction::Exit(result) => return request(Request::Exit(self.get(result))),
            Instruction::ThreadHandle { to } => self.set(to, Word::of(self.number as u64 + 1)),
            Instruction::Choose { .. } => return request(Request::Choose),
            Instruction::Assume(condition) => {
                let condition = self.defined(condition)?;
                self.control(condition.origin);
                if condition.bits == 0 {
                    return request(Request::FalseAssumption);
                }
            }
            Instruction::Fail(_) => return Err(Fault::Stated.into()),
        }
        self.advance()
    }

    /// Finishes the instruction that has made a request, or the part of it that has.
    #[inline]
    fn accept(&mut self, reply: Reply) -> Done {
        let word =
            Word { bits: reply.content.bits, origin: reply.origin, unset: reply.content.unset };
        match self.image.code[self.thread.state.next as usize] {
            Instruction::Spawn { to, .. }
            | Instruction::Join { to, .. }
            | Instruction::Choose { to } => self.set(to, word),
            Instruction::Fence(_) => {}
            _ => return self.accept_access(reply),
        }
        self.advance()
    }

    fn call(&mut self, callee: Operand, arguments: &[Operand], frame: u32) -> Done {
        let callee = self.defined(callee)?;
        self.control(callee.origin);
        let symbol = pointee(callee.bits).and_then(|(id, _)| {
            self.image.symbols.get(id).filter(|_| pointer_to(id) == callee.bits)
        });
        let Some(&Definition::Function { entry, parameters, registers }) =
            symbol.map(|it| &it.definition)
        else {
            return Err(Fault::NoFunction(callee.bits).into());
        };
        let State { next, base, depth, .. } = self.thread.state;
        if depth == self.most_calls {
            return Err(Fault::Limit(&limits::C_CALLS).into());
        }
        let needed = (base + frame + registers) as usize;
        if self.thread.registers.len() < needed {
            if limits::C_BYTES.check(needed * size_of::<Word>()).is_err() {
                return Err(Fault::Limit(&limits::C_BYTES).into());
            }
            self.thread.registers.resize(needed, Word::default());
        }
        self.set(Register(frame), Word::of(u64::from(next) << 32 | u64::from(base)));
        self.set(Register(frame + 1), Word::of(self.thread.place(self.image).into()));
        for parameter in 0..parameters {
            let word =
                arguments.get(parameter as usize).map_or(Word::UNDEFINED, |&it| self.get(it));
            self.set(Register(frame + FIRST_REGISTER + parameter), word);
        }
        (self.thread.state.base, self.thread.state.depth) = (base + frame, depth + 1);
        self.jump(entry)
    }

    /// Leaves the thread at its caller's call.
    fn leave(&mut self, values: &[Operand]) {
        let (own, way_back) =
            (self.thread.state.base, self.get(Operand::Register(Register(0))).bits);
        let (call, base) = ((way_back >> 32) as Address, way_back as u32);
        if base == 0 {
            // The end of a thread is shown at its last `return`.
            let place = Word::of(self.thread.place(self.image).into());
            self.thread.state.base = base;
            self.set(Register(1), place);
        }
        for (place, register) in self.image.code[call as usize].results().enumerate() {
            self.thread.state.base = own;
            let word = values.get(place).map_or(Word::UNDEFINED, |&it| self.get(it));
            self.thread.state.base = base;
            self.set(Register(register), word);
        }
        self.thread.state =
            State { next: call, base, depth: self.thread.state.depth - 1, ..self.thread.state };
    }
}

impl Fault {
    /// For the limit on memory, the only one that an allocation can pass.
    fn out_of_memory(_: Error) -> Fault {
        Fault::Limit(&limits::C_BYTES)
    }
}
