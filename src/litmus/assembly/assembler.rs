//! What a dialect lowers an instruction with: its operands, registers, labels and accesses.

use rustc_hash::FxHashMap;

use super::dotted_word;
use super::flags::PendingFlags;
use crate::litmus::draft::{Draft, RegisterName};
use crate::litmus::scanner::Scanner;
use crate::program::{Access, BinaryOp, Control, Expr, IntType, Op, Register, Statement, Tags};
use crate::source::{Error, Result, Span};

pub struct Assembler<'r, 'a> {
    pub scanner: &'r mut Scanner<'a>,
    pub draft: &'r mut Draft<'a>,
    pub thread: usize,
    /// The current instruction's, as written.
    pub mnemonic: (&'a str, Span),
    pub(super) flags: PendingFlags,
    labels: FxHashMap<(usize, &'a str), usize>,
    jumps: Vec<Jump<'a>>,
}

/// A branch whose label may be further down.
struct Jump<'a> {
    thread: usize,
    statement: usize,
    label: &'a str,
    span: Span,
}

impl<'r, 'a> Assembler<'r, 'a> {
    pub(super) fn new(scanner: &'r mut Scanner<'a>, draft: &'r mut Draft<'a>) -> Self {
        Assembler {
            scanner,
            draft,
            thread: 0,
            mnemonic: ("", Span::default()),
            flags: PendingFlags::default(),
            labels: FxHashMap::default(),
            jumps: Vec::new(),
        }
    }

    pub(super) fn finish(mut self) -> Result<()> {
        for Jump { thread, statement, label, span } in std::mem::take(&mut self.jumps) {
            let Some(&target) = self.labels.get(&(thread, label)) else {
                return Err(self.scanner.error(span, format!("P{thread} has no label `{label}`")));
            };
            self.thread = thread;
            self.aim(statement, target);
        }
        self.flags.resolve(&mut self.draft.program.threads);
        Ok(())
    }

    pub(super) fn define_label(&mut self, label: &'a str) -> Result<()> {
        match self.labels.insert((self.thread, label), self.here()) {
            None => Ok(()),
            Some(_) => Err(Error::input(format!("the label `{label}` is defined twice"))),
        }
    }

    pub(super) fn set_span(&mut self, first: usize, span: Span) {
        self.code()[first..].iter_mut().for_each(|statement| statement.span = span);
    }

    fn code(&mut self) -> &mut Vec<Statement> {
        &mut self.draft.program.threads[self.thread].code
    }

    /// The index of the next statement.
    pub fn here(&self) -> usize {
        self.draft.program.threads[self.thread].code.len()
    }

    pub fn emit(&mut self, op: Op) {
        self.code().push(Statement { op, span: Span::default() });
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

    pub fn comma(&mut self) -> Result<()> {
        self.scanner.expect(",")
    }

    pub fn tag(&mut self, name: &'static str) -> Result<Tags> {
        self.draft.program.tags.intern(name)
    }

    pub fn fence(&mut self, name: &'static str, portable: Tags) -> Result<()> {
        let tags = self.tag(name)? | portable;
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
            true => value.cast(IntType::signed(integer.bits)),
            false => value,
        }
    }

    /// Takes a label, and branches to it if `condition` is not 0.
    pub fn branch(&mut self, condition: Expr) -> Result<()> {
        if self.scanner.rest().starts_with(".+") || self.scanner.rest().starts_with(".-") {
            return Err(self.scanner.unsupported("branches by an offset: use a label"));
        }
        let label = dotted_word(self.scanner, "a label")?;
        let (statement, span) = (self.here(), self.scanner.last());
        self.jumps.push(Jump { thread: self.thread, statement, label, span });
        self.emit(Op::Branch { condition, target: 0, control: Control::Rest });
        Ok(())
    }

    /// Skips what `body` emits if `condition` is not 0.
    pub fn unless(
        &mut self,
        condition: Expr,
        control: Control,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let branch = self.here();
        self.emit(Op::Branch { condition, target: 0, control });
        body(self)?;
        self.aim(branch, self.here());
        Ok(())
    }

    /// Sets the target of the branch or choice at `statement`.
    pub fn aim(&mut self, statement: usize, at: usize) {
        if let Op::Branch { target, .. } | Op::Choose { target } = &mut self.code()[statement].op {
            *target = at;
        }
    }

    /// Refuses the current instruction.
    pub fn unknown(&self) -> Error {
        self.refuse(&format!("the instruction `{}`", self.mnemonic.0))
    }

    pub fn refuse(&self, what: &str) -> Error {
        let message = format!("drover does not support {what}");
        self.draft.program.source.unsupported(self.mnemonic.1, message)
    }
}

pub fn access(address: Expr, integer: IntType, tags: Tags) -> Access {
    Access { address, bytes: integer.bits / 8, tags }
}

/// `left op right`. Tests make dependencies from `r xor r`, whose value is known at once.
pub fn arithmetic(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    match op {
        BinaryOp::Xor | BinaryOp::Sub if left == right => Expr::int(0).depending_on(left),
        BinaryOp::Add if right == Expr::int(0) => left,
        _ => Expr::binary(op, left, right),
    }
}

pub fn add(left: Expr, right: Expr) -> Expr {
    arithmetic(BinaryOp::Add, left, right)
}

pub fn with_constant(op: BinaryOp, left: Expr, right: i64) -> Expr {
    arithmetic(op, left, Expr::int(right))
}

pub fn invert(value: Expr) -> Expr {
    with_constant(BinaryOp::Xor, value, -1)
}
