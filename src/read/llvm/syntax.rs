//! The part of LLVM IR that is read. Names point into the text.

use rustc_hash::{FxHashMap, FxHashSet};

use super::types::Type;
use crate::program::image::Order;
use crate::source::{Result, Span};

#[derive(Default)]
pub struct Module<'a> {
    /// One that could not be read is refused only where it is used.
    pub globals: FxHashMap<&'a str, Result<Global<'a>>>,
    pub functions: FxHashMap<&'a str, Result<Function<'a>>>,
    /// Further names for globals and functions.
    pub aliases: FxHashMap<&'a str, &'a str>,
    /// The text of each metadata node, by its number.
    pub metadata: FxHashMap<&'a str, &'a str>,
    /// The groups of attributes, such as `#0`, that have `optnone`.
    pub unoptimised_groups: FxHashSet<&'a str>,
}

impl<'a> Module<'a> {
    pub fn instructions(&self) -> impl Iterator<Item = &Instruction<'a>> {
        self.functions.values().flatten().flat_map(Function::instructions)
    }

    pub fn is_unoptimised(&self, function: &Function) -> bool {
        function.attributes.is_some_and(|group| self.unoptimised_groups.contains(group))
    }

    pub fn defines(&self, name: &str) -> bool {
        self.functions.contains_key(name) || self.globals.get(name).is_some_and(Result::is_ok)
    }
}

pub struct Global<'a> {
    pub value: Typed<'a>,
    pub is_thread_local: bool,
    pub is_constant: bool,
    pub debug: Option<&'a str>,
}

pub struct Function<'a> {
    pub parameters: Vec<Parameter<'a>>,
    /// The name of its group of attributes.
    pub attributes: Option<&'a str>,
    /// There is at least one, and the first is the entry.
    pub blocks: Vec<Block<'a>>,
}

pub struct Parameter<'a> {
    pub name: &'a str,
    pub ty: Type,
    /// For a struct that is passed by value through a pointer, its size. The callee gets a copy.
    pub copied_bytes: Option<u32>,
}

impl<'a> Function<'a> {
    pub fn instructions(&self) -> impl Iterator<Item = &Instruction<'a>> {
        self.blocks.iter().flat_map(|block| &block.instructions)
    }
}

pub struct Block<'a> {
    pub label: String,
    pub instructions: Vec<Instruction<'a>>,
}

pub struct Instruction<'a> {
    pub result: Option<&'a str>,
    /// One that could not be read is refused only if an execution reaches it.
    pub operation: Result<Operation<'a>>,
    /// Every local name in its operands.
    pub mentions: Vec<&'a str>,
    /// Its place in the IR.
    pub span: Span,
    /// The metadata node with its place in the C file.
    pub debug: Option<&'a str>,
}

pub struct Typed<'a> {
    pub ty: Type,
    pub value: Value<'a>,
}

pub enum Value<'a> {
    Local(&'a str),
    Global(&'a str),
    Int(i64),
    /// `null` or `zeroinitializer`.
    Zero,
    /// `undef` or `poison`.
    Undefined,
    Aggregate(Vec<Typed<'a>>),
    Expression(Box<Operation<'a>>),
}

pub enum Operation<'a> {
    /// Debug information, or a barrier to the compiler alone.
    Nothing,
    /// Says which metadata node describes the variable at a local address.
    Declare {
        local: &'a str,
        variable: &'a str,
    },
    /// With the number of elements, for an array of variable length.
    Alloca(Type, Option<Typed<'a>>),
    Load {
        ty: Type,
        pointer: Typed<'a>,
        order: Order,
    },
    Store {
        value: Typed<'a>,
        pointer: Typed<'a>,
        order: Order,
    },
    Update {
        change: &'a str,
        pointer: Typed<'a>,
        value: Typed<'a>,
        order: Order,
    },
    /// The operands are the pointer, the expected value and the new one. The orders are those of
    /// success and failure.
    CompareExchange {
        operands: [Typed<'a>; 3],
        orders: [Order; 2],
        is_weak: bool,
    },
    Fence(Order),
    /// Arithmetic by its opcode, or a comparison by its predicate.
    Binary(&'a str, [Typed<'a>; 2]),
    Cast(&'a str, Typed<'a>, Type),
    Select([Typed<'a>; 3]),
    ElementPointer {
        ty: Type,
        base: Typed<'a>,
        indices: Vec<Typed<'a>>,
    },
    Extract(Typed<'a>, Vec<usize>),
    /// The operands are the whole and its new part.
    Insert([Typed<'a>; 2], Vec<usize>),
    /// Each value with the label of the block that it comes from.
    Phi(Vec<(Typed<'a>, &'a str)>),
    Call {
        result: Type,
        callee: Typed<'a>,
        arguments: Vec<Typed<'a>>,
    },
    Jump(&'a str),
    /// A `switch`, or a `br` on a condition.
    Switch {
        value: Typed<'a>,
        cases: Vec<(Typed<'a>, &'a str)>,
        default: &'a str,
    },
    Return(Option<Typed<'a>>),
    Unreachable,
}
