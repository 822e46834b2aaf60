//! Calls, with the intrinsics of LLVM and those on which `runtime.ll` builds.

use super::function::{Translator, consecutive};
use super::link::Unit;
use super::syntax::{Typed, Value};
use super::tokens::unescaped;
use super::types::Type;
use crate::program::Register;
use crate::program::image::{
    Failure, Instruction, Operand, Operator, Order, Storage, Unset, low_bits,
};
use crate::source::{Error, Result};

/// The intrinsics that only tell the optimiser or the processor something.
const HINTS: [&str; 7] = [
    "lifetime.",
    "invariant.",
    "prefetch",
    "assume",
    "x86.sse2.pause",
    "aarch64.hint",
    "donothing",
];

impl<'a> Translator<'_, 'a> {
    /// `name` is that of its result.
    pub fn call(
        &mut self,
        name: &str,
        result: &Type,
        callee: &'a Typed<'a>,
        arguments: &'a [Typed<'a>],
    ) -> Result<Vec<Operand>> {
        let results = result.leaves()?.len();
        let Value::Global(function) = callee.value else {
            return self.call_through(callee, arguments, results);
        };
        if let Some(intrinsic) = function.strip_prefix("llvm.") {
            return self.llvm_intrinsic(intrinsic, arguments, results);
        }
        let (unit, resolved) = self.linker.resolve(self.unit, function);
        if (unit, resolved) == (Unit::Runtime, "printf") {
            return match self.users_of(name) {
                [] => self.print(function, arguments).map(|()| vec![Operand::Undefined; results]),
                _ => {
                    Err(Error::unsupported(format!("the result of `{function}` is not supported")))
                }
            };
        }
        if (self.unit, unit, resolved) == (Unit::User, Unit::Runtime, "memcpy")
            && let Ok(operands) = self.operands(arguments)?.try_into()
        {
            self.guard_memcpy(operands);
        }
        match function.trim_matches('"').strip_prefix("machine.") {
            Some(intrinsic) if self.unit == Unit::Runtime => {
                self.own_intrinsic(intrinsic, arguments)
            }
            _ => self.call_through(callee, arguments, results),
        }
    }

    fn operands(&mut self, arguments: &'a [Typed<'a>]) -> Result<Vec<Operand>> {
        let operands: Result<Vec<_>> = arguments.iter().map(|it| self.scalars(it)).collect();
        Ok(operands?.concat())
    }

    fn call_through(
        &mut self,
        callee: &'a Typed<'a>,
        arguments: &'a [Typed<'a>],
        results: usize,
    ) -> Result<Vec<Operand>> {
        let (callee, arguments) = (self.scalar(callee)?, self.operands(arguments)?.into());
        let to = self.fresh(results);
        self.emit(Instruction::Call { to, results: results as u32, callee, arguments, frame: 0 });
        Ok(consecutive(to, results))
    }

    pub fn call_runtime<const N: usize>(&mut self, name: &'static str, arguments: [Operand; N]) {
        let (callee, arguments) = (self.linker.address(Unit::Runtime, name), arguments.into());
        self.emit(Instruction::Call { to: Register(0), results: 0, callee, arguments, frame: 0 });
    }

    fn llvm_intrinsic(
        &mut self,
        name: &str,
        arguments: &'a [Typed<'a>],
        results: usize,
    ) -> Result<Vec<Operand>> {
        if HINTS.iter().any(|hint| name.starts_with(hint)) {
            return Ok(vec![Operand::Constant(0); results]);
        }
        // The name goes on with the types.
        let stem = name.split('.').next().unwrap_or(name);
        let operator = match stem {
            "smin" => Some(Operator::SignedMinimum),
            "smax" => Some(Operator::SignedMaximum),
            "umin" => Some(Operator::Minimum),
            "umax" => Some(Operator::Maximum),
            "ctlz" => Some(Operator::LeadingZeros),
            "cttz" => Some(Operator::TrailingZeros),
            "ctpop" => Some(Operator::CountOnes),
            "ptrmask" => Some(Operator::And),
            "bswap" => Some(Operator::ReverseBytes),
            _ => None,
        };
        match (stem, &self.operands(arguments)?[..]) {
            ("expect" | "threadlocal" | "launder", &[value, ..]) => return Ok(vec![value]),
            ("is", _) if name.starts_with("is.constant") => return Ok(vec![Operand::Constant(0)]),
            ("memcpy", &[to, from, bytes, _]) => {
                self.guard_memcpy([to, from, bytes]);
                self.call_runtime("memcpy", [to, from, bytes]);
            }
            ("memmove", &[to, from, bytes, _]) => self.call_runtime("memmove", [to, from, bytes]),
            ("memset", &[to, byte, bytes, _]) => self.call_runtime("memset", [to, byte, bytes]),
            ("stacksave", []) => {
                let to = self.fresh(1);
                self.emit(Instruction::StackMark { to });
                return Ok(vec![Operand::Register(to)]);
            }
            ("stackrestore", &[mark]) => self.emit(Instruction::Unwind(Some(mark))),
            ("trap", []) => self.emit(Instruction::Fail(Failure::Assertion)),
            (_, &[left, right]) if name.contains(".with.overflow.") => {
                return self.with_overflow(stem, arguments[0].ty.bits()?, left, right);
            }
            ("abs", &[value, _]) => {
                let bits = arguments[0].ty.bits()?;
                let negated = self.apply(Operator::Subtract, bits, Operand::Constant(0), value);
                return Ok(vec![self.apply(Operator::SignedMaximum, bits, value, negated)]);
            }
            (_, operands @ &[first, ..]) if let Some(operator) = operator => {
                let (bits, last) = (arguments[0].ty.bits()?, operands[operands.len() - 1]);
                self.guard_arithmetic(operator, bits, [first, last]);
                return Ok(vec![self.apply(operator, bits, first, last)]);
            }
            ("va_start", _) => return Err(Error::unsupported("`va_start` is not supported")),
            _ => return Err(Error::unsupported(format!("the builtin `{name}` is not supported"))),
        }
        Ok(Vec::new())
    }

    /// The result of `sadd`, `umul` or the like, and whether it has overflowed.
    fn with_overflow(
        &mut self,
        name: &str,
        bits: u8,
        left: Operand,
        right: Operand,
    ) -> Result<Vec<Operand>> {
        use Operator::*;
        let [zero, one, ones, lowest] =
            [0, 1, low_bits(bits), 1 << (bits - 1)].map(Operand::Constant);
        let mut apply = |operator, left, right| self.apply(operator, bits, left, right);
        let operator = match name {
            "uadd" | "sadd" => Add,
            "usub" | "ssub" => Subtract,
            "umul" | "smul" => Multiply,
            _ => return Err(Error::unsupported(format!("the builtin `{name}` is not supported"))),
        };
        let result = apply(operator, left, right);
        let overflows = match name {
            "uadd" => apply(Less, result, left),
            "usub" => apply(Less, left, right),
            "sadd" | "ssub" => {
                let has_fallen = apply(SignedLess, result, left);
                let should_fall = match operator {
                    Add => apply(SignedLess, right, zero),
                    _ => apply(SignedLess, zero, right),
                };
                apply(Xor, has_fallen, should_fall)
            }
            "umul" => {
                let divisor = apply(Maximum, right, one);
                let largest = apply(Divide, ones, divisor);
                apply(Less, largest, left)
            }
            _ => {
                // This is `smul`. Division undoes the product, unless it is by 0 or overflows too.
                let (divisor, counts) = (apply(Maximum, right, one), apply(NotEqual, right, zero));
                let undone = apply(SignedDivide, result, divisor);
                let (is_lowest, negates) = (apply(Equal, left, lowest), apply(Equal, right, ones));
                let (differs, wraps) =
                    (apply(NotEqual, undone, left), apply(And, is_lowest, negates));
                let is_wrong = apply(Or, differs, wraps);
                apply(And, counts, is_wrong)
            }
        };
        Ok(vec![result, overflows])
    }

    /// The head of `runtime.ll` describes them.
    fn own_intrinsic(&mut self, name: &str, arguments: &'a [Typed<'a>]) -> Result<Vec<Operand>> {
        let (to, order) = (self.fresh(1), Order::Plain);
        let words = |text: &str| String::from_utf8_lossy(&unescaped(text)).into_owned();
        let instruction = match (name, &self.operands(arguments)?[..]) {
            ("allocate" | "allocate_zeroed", &[bytes]) => {
                let storage = if name == "allocate" { Storage::Heap } else { Storage::ZeroedHeap };
                Instruction::Allocate {
                    to,
                    site: self.linker.add_site("heap", storage, None),
                    bytes,
                }
            }
            ("free", &[pointer]) => Instruction::Free { pointer, is_local: false },
            ("load", &[pointer, bytes]) => {
                Instruction::Load { to, pointer, bytes, order, unset: Unset::Copied }
            }
            ("store", &[pointer, bytes, value]) => {
                Instruction::Store { pointer, value, bytes, order }
            }
            ("spawn", &[function, argument]) => {
                Instruction::Spawn { to, operands: [function, argument] }
            }
            ("join", &[thread]) => Instruction::Join { to, thread },
            ("exit", &[result]) => Instruction::Exit(result),
            ("unwind", []) => Instruction::Unwind(None),
            ("run", &[pointer, bytes]) => Instruction::Run { to, operands: [pointer, bytes] },
            ("thread", []) => Instruction::ThreadHandle { to },
            ("choose", []) => Instruction::Choose { to },
            ("assume", &[condition]) => Instruction::Assume(condition),
            ("fail", []) => Instruction::Fail(Failure::Assertion),
            _ => match name.split_once(": ") {
                Some(("misuse", text)) => Instruction::Fail(Failure::Misuse(words(text))),
                Some(("refuse", text)) => Instruction::Fail(Failure::Refusal(words(text))),
                _ => unreachable!("the runtime calls `{name}`"),
            },
        };
        self.emit(instruction);
        Ok(vec![Operand::Register(to)])
    }
}
