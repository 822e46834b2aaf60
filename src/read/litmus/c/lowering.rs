//! A thread while its code is being written, and the operations that everything else emits.

use rustc_hash::FxHashMap;

use super::control::Jumps;
use super::operand::Operand;
use super::sequence::Sequence;
use super::syntax::{Expression, Function};
use super::variables::Variables;
use crate::program::{Access, Expr, Op, Register, Statement, Tags, Value, VariableId};
use crate::read::litmus::draft::Draft;
use crate::source::{Result, Span, limits, with_stack};

/// What a test defines beside its threads.
#[derive(Default)]
pub struct Definitions<'a> {
    pub functions: FxHashMap<&'a str, Function<'a>>,
    pub constants: FxHashMap<&'a str, Expression<'a>>,
}

/// What the threads so far have shown of the test.
#[derive(Default)]
pub struct Findings {
    pub uses_c11: bool,
    pub uses_kernel: bool,
    /// The variables that are spinlocks, each with a place that says so.
    pub locks: Vec<(VariableId, Span)>,
    pub warnings: Vec<(String, Span)>,
}

pub struct Lowering<'r, 'a> {
    pub draft: &'r mut Draft<'a>,
    pub definitions: &'r Definitions<'a>,
    pub findings: &'r mut Findings,
    pub thread: usize,
    /// The statement of the test that is being lowered.
    pub span: Span,
    /// The register that depends on every condition which decides whether this point is reached.
    pub guard: Option<Register>,
    pub jumps: Jumps<'a>,
    pub variables: Variables<'a>,
    pub sequence: Sequence,
    depth: usize,
}

impl<'r, 'a> Lowering<'r, 'a> {
    pub fn new(
        draft: &'r mut Draft<'a>,
        definitions: &'r Definitions<'a>,
        findings: &'r mut Findings,
        thread: usize,
    ) -> Self {
        let (span, guard, jumps, variables, sequence, depth) = Default::default();
        Lowering {
            draft,
            definitions,
            findings,
            thread,
            span,
            guard,
            jumps,
            variables,
            sequence,
            depth,
        }
    }

    pub fn run(mut self, function: &Function<'a>) -> Result<()> {
        self.lower(function).map_err(|error| error.at(&self.draft.program.source, self.span))
    }

    fn lower(&mut self, function: &Function<'a>) -> Result<()> {
        for parameter in &function.parameters {
            self.span = parameter.span;
            self.share(parameter.name, parameter.ty)?;
        }
        self.function_body(&function.body, None)?;
        self.extend_control()?;
        self.rank_events()
    }

    pub fn code(&mut self) -> &mut Vec<Statement> {
        &mut self.draft.program.threads[self.thread].code
    }

    /// Gives the statement's index.
    pub fn emit(&mut self, op: Op) -> usize {
        let at = self.code().len();
        self.sequence.record(at, &op);
        self.draft.program.threads[self.thread].emit(op, self.span)
    }

    pub fn temporary(&mut self) -> Register {
        self.draft.program.threads[self.thread].add_hidden_register("temporary")
    }

    pub fn keep(&mut self, value: Expr) -> Register {
        let target = self.temporary();
        self.emit(Op::Assign { target, value });
        target
    }

    /// The same value, which later assignments cannot change.
    pub fn kept(&mut self, value: Operand) -> Operand {
        Operand::new(self.keep(value.expr), value.ty)
    }

    pub fn tag(&mut self, name: &'static str) -> Result<Tags> {
        self.draft.program.tags.intern(name)
    }

    pub fn load(&mut self, pointer: Operand, tags: Tags) -> Operand {
        let target = self.temporary();
        self.emit(Op::Load { target, access: access(pointer.expr, tags), reserves: false });
        Operand::loaded(target, pointer.ty.pointee())
    }

    pub fn store(&mut self, pointer: Operand, value: Operand, tags: Tags) {
        let (value, access) = (value.stored_as(pointer.ty.pointee()), access(pointer.expr, tags));
        self.emit(Op::Store { access, value, paired: false, token: None });
    }

    /// The variable that `pointer` names, if it is a parameter or `&x`.
    pub fn named_variable(&self, pointer: &Expr) -> Option<VariableId> {
        let value = match *pointer {
            Expr::Constant(value) => value,
            Expr::Register(own) => self.draft.program.threads[self.thread].registers[own.index()].1,
            _ => return None,
        };
        if let Value::Address(variable, _) = value { Some(variable) } else { None }
    }

    pub fn warn(&mut self, message: String) {
        self.findings.warnings.push((message, self.span));
    }

    /// Bounds the nesting, which macros add to, and the code, which they can multiply.
    pub fn nested<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        limits::NESTING.check(self.depth)?;
        self.draft.count_operations(1)?;
        limits::STEPS.check(self.code().len())?;
        let lowered = with_stack(|| lower(self));
        self.depth -= 1;
        lowered
    }

    /// Runs `lower` for its result alone, and takes back the code that it writes.
    pub fn unevaluated<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (start, guard, jumps) = (self.mark(), self.guard, std::mem::take(&mut self.jumps));
        let result = lower(self);
        self.code().truncate(start.code);
        self.sequence.truncate(start);
        (self.guard, self.jumps) = (guard, jumps);
        result
    }
}

pub fn access(address: Expr, tags: Tags) -> Access {
    Access { address, bytes: 0, tags }
}
