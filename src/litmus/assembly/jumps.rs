//! Labels and branches: within an instruction, to a label, by an offset, and through a register.

use rustc_hash::FxHashMap;

use super::assembler::Assembler;
use super::dotted_word;
use crate::program::{BinaryOp, Control, Expr, Op, Statement, Value};
use crate::source::{Error, Result, Span, limits};

/// Every instruction of the dialects that allow offsets has this size.
const INSTRUCTION_BYTES: i64 = 4;

#[derive(Default)]
pub struct PendingJumps<'a> {
    labels: FxHashMap<(usize, &'a str), usize>,
    /// The thread and first statement of each instruction.
    instructions: Vec<(usize, usize)>,
    direct: Vec<Jump<'a>>,
    /// The thread and statement of each branch through a register.
    indirect: Vec<(usize, usize)>,
    /// The thread and statement that follow each call, and their address.
    returns: Vec<(usize, usize, Value)>,
}

struct Jump<'a> {
    thread: usize,
    statement: usize,
    target: Target<'a>,
    span: Span,
}

enum Target<'a> {
    Label(&'a str),
    /// So many instructions on.
    Offset(i64),
}

/// A branch or choice within an instruction, whose target is not yet known.
#[must_use]
pub struct Skip(usize);

impl<'a> Assembler<'_, 'a> {
    pub(super) fn start_instruction(&mut self) -> usize {
        let first = self.here();
        self.jumps.instructions.push((self.thread, first));
        first
    }

    pub(super) fn define_label(&mut self, label: &'a str) -> Result<()> {
        let here = self.here();
        match self.jumps.labels.insert((self.thread, label), here) {
            None => Ok(()),
            Some(_) => Err(Error::input(format!("the label `{label}` is defined twice"))),
        }
    }

    /// Takes a label or `.+8`, and branches there if `condition` is not 0.
    pub fn branch(&mut self, condition: Expr) -> Result<()> {
        let start = self.scanner.position();
        let target = match dotted_word(self.scanner, "a label")? {
            "." => {
                self.scanner.eat("+");
                let bytes = self.scanner.number()?;
                if bytes % INSTRUCTION_BYTES != 0 || self.draft.dialect.name.starts_with("x86") {
                    return Err(Error::input("this offset is not that of an instruction"));
                }
                Target::Offset(bytes / INSTRUCTION_BYTES)
            }
            label => Target::Label(label),
        };
        let (statement, span) = (self.here(), self.scanner.since(start));
        self.jumps.direct.push(Jump { thread: self.thread, statement, target, span });
        self.emit(Op::Branch { condition, target: 0, control: Control::Rest });
        Ok(())
    }

    /// Branches to the label of this thread whose address `address` is.
    pub fn branch_through(&mut self, address: Expr) {
        let statement = self.here();
        self.jumps.indirect.push((self.thread, statement));
        self.emit(Op::Assume { condition: address });
    }

    /// Takes a variable or a label of this thread, and gives its address.
    pub fn label_address(&mut self) -> Result<Expr> {
        let label = dotted_word(self.scanner, "a label")?;
        let address = match self.draft.has_variable(label) {
            true => self.draft.address(label),
            false => self.draft.code_address(self.thread, label),
        };
        address.map(Expr::Constant)
    }

    /// Sets the register numbered `link` to the address after `jump`, which emits one statement.
    pub fn call(&mut self, link: u8, jump: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        limits::LOCATIONS.check(self.jumps.returns.len() + 1)?;
        let name = format!("label:\"P{}:return{}\"", self.thread, self.jumps.returns.len());
        let (address, link) = (self.draft.program.memory.declare_label(name), self.numbered(link));
        self.assign(link, Expr::Constant(address));
        jump(self)?;
        let after = self.here();
        self.jumps.returns.push((self.thread, after, address));
        Ok(())
    }

    /// Skips ahead within the instruction if `condition` is not 0. It gives no dependency.
    pub fn skip_if(&mut self, condition: Expr) -> Skip {
        self.emit(Op::Branch { condition, target: 0, control: Control::None });
        Skip(self.here() - 1)
    }

    pub fn skip(&mut self) -> Skip {
        self.skip_if(Expr::int(1))
    }

    /// Both skips ahead and goes on.
    pub fn may_skip(&mut self) -> Skip {
        self.emit(Op::Choose { target: 0 });
        Skip(self.here() - 1)
    }

    /// Makes `skip` lead to the next statement.
    pub fn land(&mut self, skip: Skip) {
        self.draft.program.threads[self.thread].land(skip.0);
    }

    /// A call that a label follows returns to that label's address.
    fn name_returns(&mut self, jumps: &PendingJumps<'a>) -> Result<()> {
        for &(thread, after, _) in &jumps.returns {
            let here = jumps.labels.iter().filter(|&(key, &at)| (key.0, at) == (thread, after));
            if let Some(label) = here.map(|(key, _)| key.1).min() {
                let address = self.draft.code_address(thread, label)?;
                let link = &mut self.draft.program.threads[thread].code[after - 2];
                if let Op::Assign { value, .. } = &mut link.op {
                    *value = Expr::Constant(address);
                }
            }
        }
        Ok(())
    }

    pub(super) fn resolve_jumps(&mut self) -> Result<()> {
        let mut jumps = std::mem::take(&mut self.jumps);
        if jumps.direct.iter().any(|jump| matches!(jump.target, Target::Offset(_))) {
            let ends = self.draft.program.threads.iter().map(|thread| thread.code.len());
            jumps.instructions.extend(ends.enumerate());
            jumps.instructions.sort_unstable();
        }
        for jump in &jumps.direct {
            let target =
                jumps.statement_of(jump).map_err(|text| self.scanner.error(jump.span, text))?;
            aim(&mut self.draft.program.threads[jump.thread].code[jump.statement], |_| target);
        }
        self.name_returns(&jumps)?;
        for &(thread, label, address) in &self.draft.code_addresses {
            let missing = || Error::input(no_label(thread, label));
            let statement = jumps.labels.get(&(thread, label)).ok_or_else(missing)?;
            jumps.returns.push((thread, *statement, address));
        }
        if !jumps.indirect.is_empty() {
            limits::STEPS.check(jumps.indirect.len() * jumps.returns.len())?;
            for (number, thread) in self.draft.program.threads.iter_mut().enumerate() {
                thread.code = jumps.expand_indirect(number, std::mem::take(&mut thread.code));
            }
        }
        Ok(())
    }
}

impl PendingJumps<'_> {
    fn statement_of(&self, jump: &Jump) -> Result<usize, String> {
        let Jump { thread, statement, .. } = *jump;
        match jump.target {
            Target::Label(label) => {
                self.labels.get(&(thread, label)).copied().ok_or_else(|| no_label(thread, label))
            }
            Target::Offset(offset) => {
                let own = self.instructions.partition_point(|&start| start <= (thread, statement));
                let index = (own - 1).checked_add_signed(offset as isize);
                match index.and_then(|index| self.instructions.get(index)) {
                    Some(&(owner, first)) if owner == thread => Ok(first),
                    _ => Err(format!("this offset leads out of P{thread}")),
                }
            }
        }
    }

    /// Replaces each branch through a register by a branch for every address it could hold.
    fn expand_indirect(&self, thread: usize, code: Vec<Statement>) -> Vec<Statement> {
        let is_own = |owner: usize| owner == thread;
        let sites: Vec<_> = self.indirect.iter().filter(|site| is_own(site.0)).collect();
        let targets: Vec<_> = self.returns.iter().filter(|target| is_own(target.0)).collect();
        let moved = |old: usize| old + sites.partition_point(|site| site.1 < old) * targets.len();
        let mut expanded = Vec::with_capacity(moved(code.len()));
        for (index, mut statement) in code.into_iter().enumerate() {
            aim(&mut statement, moved);
            if let (Ok(_), Op::Assume { condition: held }) =
                (sites.binary_search(&&(thread, index)), &statement.op)
            {
                for &&(_, target, address) in &targets {
                    let condition =
                        Expr::binary(BinaryOp::Equal, held.clone(), Expr::Constant(address));
                    let op =
                        Op::Branch { condition, target: moved(target), control: Control::Rest };
                    expanded.push(Statement { op, span: statement.span });
                }
                let cause = "this branch does not lead to a label of its own thread".to_owned();
                statement.op = Op::Refuse { cause };
            }
            expanded.push(statement);
        }
        expanded
    }
}

fn no_label(thread: usize, label: &str) -> String {
    format!("P{thread} has no label `{label}`")
}

fn aim(statement: &mut Statement, new: impl FnOnce(usize) -> usize) {
    if let Op::Branch { target, .. } | Op::Choose { target } = &mut statement.op {
        *target = new(*target);
    }
}
