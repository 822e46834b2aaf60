//! A compiled C file: instructions for a register machine with a byte-addressed memory.
//!
//! A litmus test's threads and locations are known before it runs. Those of a C file are not, so
//! it is kept in this form, which `execute` runs on concrete values.

use std::sync::Arc;

use super::Register;
use crate::source::{Source, Span};

/// The place of an instruction in [`Image::code`].
pub type Address = u32;

#[derive(Debug, Default)]
pub struct Image {
    pub code: Vec<Instruction>,
    /// For each instruction, its statement, unless it is one of a library.
    pub spans: Vec<Option<Span>>,
    /// The field of a struct that an instruction accesses, where it names one. In ascending order.
    pub fields: Vec<(Address, String)>,
    /// The functions and the global variables. [`pointer_to`] gives the address of each.
    pub symbols: Vec<Symbol>,
    pub sites: Vec<Site>,
    pub loops: Vec<Loop>,
    /// The symbol of the function that the first thread runs.
    pub start: usize,
    /// The symbol of the function that any other runs, given a function and its argument.
    pub thread_start: usize,
    pub debug: Option<DebugInformation>,
}

impl Image {
    pub fn has(&self, test: impl Fn(&Instruction) -> bool) -> bool {
        self.code.iter().any(test)
    }
}

/// Names are wanted only to show a bad execution, so they are looked up then.
#[derive(Debug)]
pub struct DebugInformation {
    pub text: Arc<Source>,
    pub member_paths: MemberPaths,
}

/// For each [`Site::variable`] and offset, the rest of that scalar's name, as in `[2].next`.
pub type MemberPaths = fn(&Source, &[(&str, u32)]) -> Vec<Option<String>>;

#[derive(Debug)]
pub struct Symbol {
    pub name: String,
    pub definition: Definition,
}

#[derive(Debug)]
pub enum Definition {
    /// Its arguments go into the registers from [`FIRST_REGISTER`] on.
    Function {
        entry: Address,
        parameters: u32,
        registers: u32,
    },
    Variable {
        site: usize,
        bytes: Vec<u8>,
        is_constant: bool,
    },
    /// With the reason. It is refused if an execution uses it.
    Missing(String),
}

/// The registers below it hold the way back to the caller.
pub const FIRST_REGISTER: u32 = 2;

/// The address of the symbol, or of the later object, with this number. Objects lie 2³² apart, so
/// an address that strays from one still tells which it was.
pub fn pointer_to(object: usize) -> u64 {
    (object as u64 + 1) << 32
}

/// The object nearest to an address, and the offset from its start. `None` near null.
pub fn pointee(pointer: u64) -> Option<(usize, i64)> {
    let object = pointer.wrapping_add(1 << 31) >> 32;
    Some((object.checked_sub(1)? as usize, pointer.wrapping_sub(object << 32) as i64))
}

/// A place in the code that declares or allocates objects.
#[derive(Debug)]
pub struct Site {
    pub name: String,
    pub storage: Storage,
    /// Its key in the debug information.
    pub variable: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Static,
    ThreadLocal,
    Stack,
    Heap,
    ZeroedHeap,
}

#[derive(Debug)]
pub struct Loop {
    /// The first of the registers in which the machine remembers how the round began. There are
    /// [`Loop::NOTES`] of them, and one more for each of `live`.
    pub record: Register,
    /// The registers whose values at its head may still matter.
    pub live: Vec<Register>,
}

impl Loop {
    pub const NOTES: u32 = 4;
}

/// A register, or a constant. A narrow value has zeros above its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Register(Register),
    Constant(u64),
    Undefined,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Order {
    Plain,
    Relaxed,
    Acquire,
    Release,
    AcquireRelease,
    Sequential,
}

impl Order {
    pub fn acquires(self) -> bool {
        matches!(self, Order::Acquire | Order::AcquireRelease | Order::Sequential)
    }

    /// The weakest order that is as strong as both.
    pub fn with(self, other: Order) -> Order {
        match (self.min(other), self.max(other)) {
            (Order::Acquire, Order::Release) => Order::AcquireRelease,
            (_, stronger) => stronger,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Instruction {
    Copy {
        to: Register,
        from: Operand,
    },
    Compute {
        to: Register,
        operator: Operator,
        bits: u8,
        operands: [Operand; 2],
    },
    /// The second if the first is not 0, else the third.
    Select {
        to: Register,
        operands: [Operand; 3],
    },
    /// Gives the address of this thread's copy of a thread-local variable.
    OwnCopy {
        to: Register,
        symbol: usize,
    },
    Allocate {
        to: Register,
        site: usize,
        bytes: Operand,
    },
    /// Ends the life of a local variable, or of memory from the heap.
    Free {
        pointer: Operand,
        is_local: bool,
    },
    /// Gives a number that stands for the thread's local variables so far.
    StackMark {
        to: Register,
    },
    /// Ends the life of the thread's local variables since a mark. Without one, of all of them, and
    /// of its thread-local ones.
    Unwind(Option<Operand>),
    /// How many of so many bytes from a pointer on were computed from the same reads as the first.
    Run {
        to: Register,
        operands: [Operand; 2],
    },
    /// It takes up to 8 bytes.
    Load {
        to: Register,
        pointer: Operand,
        bytes: Operand,
        order: Order,
        unset: Unset,
    },
    Store {
        pointer: Operand,
        value: Operand,
        bytes: Operand,
        order: Order,
    },
    Update {
        to: Register,
        operator: Operator,
        bits: u8,
        operands: [Operand; 2],
        order: Order,
    },
    /// The operands are the pointer, the expected value and the new one. The register after `to`
    /// tells whether it succeeded. The orders are those of success and failure.
    CompareExchange {
        to: Register,
        bits: u8,
        operands: [Operand; 3],
        orders: [Order; 2],
        is_weak: bool,
    },
    Fence(Order),
    Jump(Address),
    /// Goes to the first target if the condition is not 0. `leaves` is a loop that it may leave.
    Branch {
        condition: Operand,
        targets: [Address; 2],
        leaves: Option<u32>,
        /// False for a branch of clang's that is not in the source, and gives no dependency.
        controls: bool,
    },
    /// On an edge to the head of a loop, from outside it or from inside.
    StartRound {
        of: u32,
        is_first: bool,
    },
    /// The callee's registers start `frame` above the caller's.
    Call {
        to: Register,
        results: u32,
        callee: Operand,
        arguments: Box<[Operand]>,
        frame: u32,
    },
    Return(Box<[Operand]>),
    /// The operands are a function and its argument. Gives the new thread's handle, its number plus 1.
    Spawn {
        to: Register,
        operands: [Operand; 2],
    },
    Join {
        to: Register,
        thread: Operand,
    },
    Exit(Operand),
    ThreadHandle {
        to: Register,
    },
    /// Gives 0 in one execution, and 1 in another.
    Choose {
        to: Register,
    },
    Assume(Operand),
    Fail(Failure),
}

/// What a load does with bytes that were never written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unset {
    Reported,
    /// They stay so in the copy.
    Copied,
    /// They count as 0, since the code only merges a bit-field into them.
    Zeroed,
}

#[derive(Clone, Debug)]
pub enum Failure {
    Assertion,
    /// Undefined behaviour, in these words.
    Misuse(String),
    Refusal(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    SignedDivide,
    Remainder,
    SignedRemainder,
    And,
    Nand,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    SignedShiftRight,
    Equal,
    NotEqual,
    Less,
    SignedLess,
    AtMost,
    SignedAtMost,
    Minimum,
    SignedMinimum,
    Maximum,
    SignedMaximum,
    /// The right operand.
    Replace,
    /// The left operand with its sign extended, under the right one as a mask.
    Extend,
    /// These four ignore the right operand.
    LeadingZeros,
    TrailingZeros,
    CountOnes,
    ReverseBytes,
}

/// The mask of so many low bits, from 1 to 64.
pub fn low_bits(bits: u8) -> u64 {
    u64::MAX >> (64 - bits)
}

impl Operator {
    pub fn divides(self) -> bool {
        use Operator::*;
        matches!(self, Divide | SignedDivide | Remainder | SignedRemainder)
    }

    /// On operands of so many bits. `None` for a division by zero.
    #[inline]
    pub fn apply(self, left: u64, right: u64, bits: u8) -> Option<u64> {
        use Operator::*;
        let spare = 64 - u32::from(bits);
        let signed = |value: u64| (value << spare) as i64 >> spare;
        let result = match self {
            _ if right == 0 && self.divides() => return None,
            Add => left.wrapping_add(right),
            Subtract => left.wrapping_sub(right),
            Multiply => left.wrapping_mul(right),
            Divide => left / right,
            SignedDivide => signed(left).checked_div(signed(right)).map_or(left, |it| it as u64),
            Remainder => left % right,
            SignedRemainder => signed(left).checked_rem(signed(right)).map_or(0, |it| it as u64),
            And => left & right,
            Nand => !(left & right),
            Or => left | right,
            Xor => left ^ right,
            ShiftLeft => left.wrapping_shl(right as u32),
            ShiftRight => left.wrapping_shr(right as u32),
            SignedShiftRight => signed(left).wrapping_shr(right as u32) as u64,
            Equal => (left == right).into(),
            NotEqual => (left != right).into(),
            Less => (left < right).into(),
            SignedLess => (signed(left) < signed(right)).into(),
            AtMost => (left <= right).into(),
            SignedAtMost => (signed(left) <= signed(right)).into(),
            Minimum => left.min(right),
            SignedMinimum => signed(left).min(signed(right)) as u64,
            Maximum => left.max(right),
            SignedMaximum => signed(left).max(signed(right)) as u64,
            Replace => right,
            Extend => return Some(signed(left) as u64 & right),
            LeadingZeros => left.leading_zeros().saturating_sub(spare).into(),
            TrailingZeros => left.trailing_zeros().min(bits.into()).into(),
            CountOnes => left.count_ones().into(),
            ReverseBytes => left.swap_bytes() >> spare,
        };
        Some(result & low_bits(bits))
    }
}

impl Instruction {
    /// The registers that it sets.
    pub fn results(&self) -> std::ops::Range<u32> {
        use Instruction::*;
        match *self {
            Call { to, results, .. } => to.0..to.0 + results,
            CompareExchange { to, .. } => to.0..to.0 + 2,
            Copy { to, .. }
            | Compute { to, .. }
            | Select { to, .. }
            | OwnCopy { to, .. }
            | Allocate { to, .. }
            | Load { to, .. }
            | Update { to, .. }
            | Spawn { to, .. }
            | Join { to, .. }
            | ThreadHandle { to }
            | StackMark { to }
            | Run { to, .. }
            | Choose { to } => to.0..to.0 + 1,
            _ => 0..0,
        }
    }

    pub fn for_each_operand(&mut self, mut visit: impl FnMut(&mut Operand)) {
        use Instruction::*;
        match self {
            Copy { from: one, .. }
            | Allocate { bytes: one, .. }
            | Free { pointer: one, .. }
            | Branch { condition: one, .. }
            | Join { thread: one, .. }
            | Exit(one)
            | Unwind(Some(one))
            | Assume(one) => visit(one),
            Compute { operands, .. }
            | Run { operands, .. }
            | Update { operands, .. }
            | Spawn { operands, .. } => {
                operands.iter_mut().for_each(visit);
            }
            Select { operands, .. } | CompareExchange { operands, .. } => {
                operands.iter_mut().for_each(visit);
            }
            Load { pointer, bytes, .. } => [pointer, bytes].into_iter().for_each(visit),
            Store { pointer, value, bytes, .. } => {
                [pointer, value, bytes].into_iter().for_each(visit);
            }
            Call { callee, arguments, .. } => {
                visit(callee);
                arguments.iter_mut().for_each(visit);
            }
            Return(values) => values.iter_mut().for_each(visit),
            OwnCopy { .. }
            | StackMark { .. }
            | Unwind(None)
            | Fence(_)
            | Jump(_)
            | StartRound { .. } => {}
            ThreadHandle { .. } | Choose { .. } | Fail(_) => {}
        }
    }

    /// The instructions that it jumps to.
    pub fn targets(&mut self) -> &mut [Address] {
        match self {
            Instruction::Jump(target) => std::slice::from_mut(target),
            Instruction::Branch { targets, .. } => targets,
            _ => &mut [],
        }
    }
}
