//! Carries out one instruction. Those that touch memory are in `accesses`, and loops in `rounds`.

use std::convert::Infallible;

use super::{Action, Done, Fault, Halt, Origin, Reply, Request, Running, State, Word};
use crate::program::Register;
use crate::program::image::{
    Address, Definition, FIRST_REGISTER, Instruction, Operand, pointee, pointer_to,
};
use crate::source::limits;

impl Running<'_, '_> {
    #[inline]
    pub(super) fn get(&self, operand: Operand) -> Word {
        match operand {
            Operand::Register(register) => {
                self.thread.registers[(self.thread.state.base + register.0) as usize]
            }
            Operand::Constant(bits) => Word::of(bits),
            Operand::Undefined => Word::UNDEFINED,
        }
    }

    #[inline]
    pub(super) fn defined(&self, operand: Operand) -> Result<Word, Fault> {
        Some(self.get(operand)).filter(|word| !word.is_undefined()).ok_or(Fault::Undefined)
    }

    #[inline]
    pub(super) fn set(&mut self, register: Register, word: Word) {
        let place = self.thread.state.base + register.0;
        let old = std::mem::replace(&mut self.thread.registers[place as usize], word);
        self.thread.trail.push((place, old));
    }

    /// Makes all later events depend on these reads, as a branch does.
    #[inline]
    pub(super) fn control(&mut self, origin: Origin) {
        self.thread.state.control = self.origins.union(self.thread.state.control, origin);
    }

    #[inline]
    pub(super) fn jump(&mut self, target: Address) -> Done {
        self.thread.state.next = target;
        Ok(())
    }

    #[inline]
    pub(super) fn advance(&mut self) -> Done {
        (self.thread.state.progress, self.thread.state.asked) = (0, 0);
        self.jump(self.thread.state.next + 1)
    }

    /// Runs until the thread halts.
    #[inline]
    pub(super) fn run(
        &mut self,
        reply: Option<Reply>,
        most_steps: u32,
    ) -> Result<Infallible, Halt> {
        if let Some(reply) = reply {
            self.accept(reply)?;
        }
        loop {
            self.thread.state.steps += 1;
            if self.thread.state.steps >= most_steps {
                return Err(Fault::Limit(&limits::C_STEPS).into());
            }
            self.step()?;
        }
    }

    #[inline(always)]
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
