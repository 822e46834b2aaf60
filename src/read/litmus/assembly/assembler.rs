//! What a dialect lowers an instruction with: its operands, registers, labels and accesses.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::arithmetic::add;
use super::flags::PendingFlags;
use super::jumps::PendingJumps;
use super::splice::splice;
use super::x86;
use crate::program::{Access, Expr, IntType, Op, Register, Statement, Tags};
use crate::read::litmus::draft::{Draft, RegisterName};
use crate::read::litmus::refusal;
use crate::read::litmus::scanner::Scanner;
use crate::source::{Error, Result, Span};

pub struct Assembler<'r, 'a> {
    pub scanner: &'r mut Scanner<'a>,
    pub draft: &'r mut Draft<'a>,
    pub thread: usize,
    /// The mnemonic of the current instruction, as it is written.
    pub mnemonic: (&'a str, Span),
    /// Whether each x86 thread is in AT&T or in Intel syntax.
    pub x86_syntax: FxHashMap<usize, x86::syntax::Choice>,
    pub(super) stack_pointer: Option<Register>,
    pub(super) flags: PendingFlags,
    pub(super) jumps: PendingJumps<'a>,
}

impl<'r, 'a> Assembler<'r, 'a> {
    pub(super) fn new(scanner: &'r mut Scanner<'a>, draft: &'r mut Draft<'a>) -> Self {
        Assembler {
            scanner,
            draft,
            thread: 0,
            mnemonic: ("", Span::default()),
            x86_syntax: FxHashMap::default(),
            stack_pointer: None,
            flags: PendingFlags::default(),
            jumps: PendingJumps::default(),
        }
    }

    pub(super) fn finish(mut self) -> Result<()> {
        let mut replacements = self.resolve_jumps()?;
        replacements.extend(self.flags.resolve());
        splice(&mut self.draft.program.threads, replacements);
        Ok(())
    }

    pub(super) fn set_span(&mut self, first: usize, span: Span) {
        self.code()[first..].iter_mut().for_each(|statement| statement.span = span);
    }

    pub(super) fn code(&mut self) -> &mut Vec<Statement> {
        &mut self.draft.program.threads[self.thread].code
    }

    /// The index of the next statement.
    pub fn here(&self) -> usize {
        self.draft.program.threads[self.thread].code.len()
    }

    pub fn emit(&mut self, op: Op) {
        self.draft.program.threads[self.thread].emit(op, Span::default());
    }

    pub fn assign(&mut self, target: Register, value: Expr) {
        self.emit(Op::Assign { target, value });
    }

    /// Evaluates `value` now, into a hidden register.
    pub fn keep(&mut self, name: &'static str, value: Expr) -> Expr {
        let register = self.hidden(name);
        self.assign(register, value);
        register.into()
    }

    pub fn hidden(&mut self, name: &'static str) -> Register {
        self.draft.register(self.thread, RegisterName::Hidden(name))
    }

    pub fn numbered(&mut self, number: u8) -> Register {
        self.draft.register(self.thread, RegisterName::Numbered(number))
    }

    /// Takes `%name` if it comes next.
    pub fn symbolic_register(&mut self) -> Result<Option<Register>> {
        if !self.scanner.eat("%") {
            return Ok(None);
        }
        let name = RegisterName::Symbolic(self.scanner.expect_word("a register's name")?);
        Ok(Some(self.draft.register(self.thread, name)))
    }

    /// Takes one of the dialect's registers, and gives its number unless it is symbolic.
    pub fn register(&mut self) -> Result<(Register, Option<u8>)> {
        if let Some(symbolic) = self.symbolic_register()? {
            return Ok((symbolic, None));
        }
        let text = self.scanner.register_word()?;
        let name = self.draft.register_name(text)?;
        let number = if let RegisterName::Numbered(number) = name { Some(number) } else { None };
        Ok((self.draft.register(self.thread, name), number))
    }

    pub fn register_and_comma(&mut self) -> Result<Register> {
        let (register, _) = self.register()?;
        self.comma()?;
        Ok(register)
    }

    /// Whether a number comes next, with or without `#`.
    pub fn at_immediate(&self) -> bool {
        self.scanner.peek() == b'#' || self.scanner.at_number()
    }

    pub fn immediate(&mut self) -> Result<i64> {
        self.scanner.eat("#");
        self.scanner.number()
    }

    /// An immediate from 0 to `count - 1`, such as the number of a bit.
    pub fn immediate_below(&mut self, count: u8) -> Result<u8> {
        let small = u8::try_from(self.immediate()?).ok().filter(|&small| small < count);
        small.ok_or_else(|| Error::input(format!("expected a number from 0 to {}", count - 1)))
    }

    /// Takes a variable and any offset after it, as in `x+4`. Gives its address and the offset.
    pub fn symbol(&mut self) -> Result<(Expr, Expr)> {
        if self.scanner.peek() == b'.' {
            return Err(self.compiler_symbol());
        }
        let name = self.scanner.expect_word("a variable")?;
        Ok((Expr::Constant(self.draft.address(name)?), Expr::int(self.scanner.offset()?)))
    }

    /// Refuses `.LANCHOR0`, `.LC0` and their like, whose definitions are not in the function.
    pub fn compiler_symbol(&self) -> Error {
        let error = self.scanner.unsupported("a compiler's anchors and literal pools");
        error.with_help("name the variable, or pass its address in a register")
    }

    /// Takes `x` or `x+4`, and gives that address.
    pub fn symbol_address(&mut self) -> Result<Expr> {
        self.symbol().map(|(variable, offset)| add(variable, offset))
    }

    /// Takes the number or the address in `LDR R0,=x`.
    pub fn literal(&mut self) -> Result<Expr> {
        match self.scanner.at_number() {
            true => self.scanner.number().map(|bits| Expr::Constant(self.draft.word(bits))),
            false => self.symbol_address(),
        }
    }

    pub fn at_end_of_cell(&self) -> bool {
        matches!(self.scanner.peek(), b'|' | b';' | b'"')
    }

    pub fn comma(&mut self) -> Result<()> {
        self.scanner.expect(",")
    }

    pub fn tag(&mut self, name: &'static str) -> Result<Tags> {
        self.draft.program.tags.intern(name)
    }

    pub fn tags(&mut self, names: &[&'static str]) -> Result<Tags> {
        self.draft.program.tags.intern_all(names)
    }

    pub fn fence(&mut self, name: impl Into<Cow<'static, str>>, portable: Tags) -> Result<()> {
        let tags = self.draft.program.tags.intern(name)? | portable;
        self.emit(Op::Fence { tags, addresses: Vec::new() });
        Ok(())
    }

    /// Loads a value of type `integer` and extends it to the width of a register.
    pub fn load(&mut self, target: Register, address: Expr, integer: IntType, tags: Tags) {
        self.emit(Op::Load { target, access: access(address, integer, tags), reserves: false });
        self.extend(target, integer);
    }

    pub fn extend(&mut self, register: Register, integer: IntType) {
        if integer.bits < self.draft.dialect.word {
            self.assign(register, Expr::from(register).cast(integer));
        }
    }

    pub fn store(&mut self, address: Expr, value: Expr, integer: IntType, tags: Tags) {
        let (access, value) = (access(address, integer, tags), self.narrowed(value, integer));
        self.emit(Op::Store { access, value, paired: false, token: None });
    }

    /// The low bits of `value`, as a store of this width leaves them in memory.
    pub fn narrowed(&self, value: Expr, integer: IntType) -> Expr {
        match integer.bits < self.draft.dialect.word {
            true => value.cast(IntType::unsigned(integer.bits)),
            false => value,
        }
    }

    /// Refuses `what` if an allowed execution gets here while `condition` is not 0.
    pub fn refuse_if(&mut self, condition: Expr, what: &str) {
        let skip = self.skip_if(condition.equals_zero());
        self.emit(Op::Refuse { cause: refusal(what).message().to_owned() });
        self.land(skip);
    }

    /// Refuses the current instruction.
    pub fn unknown(&self) -> Error {
        match self.mnemonic.0 {
            "" => self.scanner.expected("an instruction"),
            mnemonic => self.refuse(&format!("the instruction `{mnemonic}`")),
        }
    }

    pub fn refuse(&self, what: &str) -> Error {
        refusal(what).at(&self.draft.program.source, self.mnemonic.1)
    }
}

pub fn access(address: Expr, integer: IntType, tags: Tags) -> Access {
    Access { address, bytes: integer.bits / 8, tags }
}
