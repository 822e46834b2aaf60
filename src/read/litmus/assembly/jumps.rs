//! Labels and branches: to a label, by an offset, and through a register.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::assembler::Assembler;
use super::splice::Replacement;
use super::words::dotted_word;
use crate::program::{BinaryOp, Control, Expr, Op, Value};
use crate::source::{Error, Result, Span, limits};

/// Every instruction of the dialects that allow offsets has this size.
const INSTRUCTION_BYTES: i64 = 4;

#[derive(Default)]
pub struct PendingJumps<'a> {
    /// The statements that have each label of each thread. Only a number can label several.
    labels: FxHashMap<(usize, &'a str), SmallVec<[usize; 1]>>,
    /// The thread and first statement of each instruction.
    instructions: Vec<(usize, usize)>,
    direct: Vec<Jump<'a>>,
    /// The thread and statement of each branch through a register, and the address.
    indirect: Vec<(usize, usize, Expr)>,
    /// The thread and statement that follow each call, and their address.
    returns: Vec<(usize, usize, Value)>,
    /// The thread and first statement of each instruction that takes its own address, and that.
    anchors: Vec<(usize, usize, Value)>,
    /// Pairs of a thread and another whose code it has a copy of.
    borrowed: Vec<(usize, usize)>,
    /// The address taken of each numeric label, by thread, number and which of its definitions.
    numeric_addresses: BTreeMap<(usize, &'a str, usize), Value>,
}

struct Jump<'a> {
    thread: usize,
    statement: usize,
    target: Target<'a>,
    span: Span,
}

enum Target<'a> {
    Label(&'a str),
    /// The instruction at this distance from the jump.
    Offset(i64),
    /// The end of the thread.
    End,
}

impl<'a> Assembler<'_, 'a> {
    pub(super) fn start_instruction(&mut self) {
        let first = self.here();
        self.jumps.instructions.push((self.thread, first));
    }

    pub(super) fn define_label(&mut self, label: &'a str) -> Result<()> {
        let here = self.here();
        let statements = self.jumps.labels.entry((self.thread, label)).or_default();
        if !statements.is_empty() && !is_numeric(label) {
            return Err(Error::input(format!("the label `{label}` is defined twice")));
        }
        statements.push(here);
        Ok(())
    }

    /// Takes a label, `1b`, `1f` or `.+8`, and branches there if `condition` is not 0.
    pub fn branch(&mut self, condition: Expr) -> Result<()> {
        let start = self.scanner.position();
        let target = match dotted_word(self.scanner, "a label")? {
            "." | "$" => {
                let bytes = self.scanner.offset()?;
                if bytes % INSTRUCTION_BYTES != 0 || self.draft.dialect.architecture == "x86" {
                    return Err(Error::input("this offset is not that of an instruction"));
                }
                Target::Offset(bytes / INSTRUCTION_BYTES)
            }
            label => Target::Label(label),
        };
        self.branch_to(target, condition, self.scanner.since(start));
        Ok(())
    }

    /// Branches to a label that was read earlier, at `span`.
    pub fn branch_to_label(&mut self, label: &'a str, condition: Expr, span: Span) {
        self.branch_to(Target::Label(label), condition, span);
    }

    /// Branches to the instruction at this distance from the current one.
    pub fn branch_by(&mut self, instructions: i64, condition: Expr) {
        self.branch_to(Target::Offset(instructions), condition, self.scanner.last());
    }

    /// The address of the current instruction, which has yet to emit anything. Adding to it gives
    /// those of the thread's other instructions.
    pub fn own_address(&mut self) -> Result<Expr> {
        self.own_address_as(None)
    }

    /// The same, under the name of a thread's label if it has one.
    pub fn own_address_as(&mut self, label: Option<(usize, &'a str)>) -> Result<Expr> {
        limits::LOCATIONS.check(self.jumps.anchors.len() + 1)?;
        let name = format!("label:\"P{}:here{}\"", self.thread, self.jumps.anchors.len());
        let address = match label.filter(|(_, label)| !is_numeric(label)) {
            Some((thread, label)) => self.draft.code_address(thread, label)?,
            None => self.draft.program.memory.declare_label(name),
        };
        let here = self.here();
        self.jumps.anchors.push((self.thread, here, address));
        Ok(Expr::Constant(address))
    }

    /// Says that this thread's code has a copy of another thread's, with its labels.
    pub fn borrow_code_of(&mut self, owner: usize) {
        self.jumps.borrowed.push((self.thread, owner));
    }

    fn branch_to(&mut self, target: Target<'a>, condition: Expr, span: Span) {
        let statement = self.here();
        self.jumps.direct.push(Jump { thread: self.thread, statement, target, span });
        self.emit(Op::Branch { condition, target: 0, control: Control::Rest });
    }

    /// Returns from the function that the thread is, if `condition` is not 0.
    pub fn leave(&mut self, condition: Expr) {
        self.branch_to(Target::End, condition, self.mnemonic.1);
    }

    /// Returns to `address`. If no call has set that, it is 0, and the thread ends.
    pub fn return_to(&mut self, address: Expr) {
        if self.draft.variants.telechat {
            return self.leave(Expr::int(1));
        }
        self.leave(address.clone().equals_zero());
        self.branch_through(address);
    }

    /// Branches to the label of this thread whose address `address` is.
    pub fn branch_through(&mut self, address: Expr) {
        let statement = self.here();
        self.jumps.indirect.push((self.thread, statement, address.clone()));
        self.emit(Op::Assume { condition: address });
    }

    /// Takes a variable or a label of this thread, and gives its address.
    pub fn label_address(&mut self) -> Result<Expr> {
        let label = dotted_word(self.scanner, "a label")?;
        let address = match number_of(label) {
            Some(number) => self.numeric_address(number, label.ends_with('b')),
            None if self.draft.has_variable(label) => self.draft.address(label),
            None => {
                let owner = self.draft.system.as_ref().map_or(self.thread, |it| it.owner_of(label));
                self.draft.code_address(owner, label)
            }
        };
        address.map(Expr::Constant)
    }

    fn numeric_address(&mut self, number: &'a str, is_behind: bool) -> Result<Value> {
        let (thread, jumps) = (self.thread, &mut self.jumps);
        let defined = jumps.labels.get(&(thread, number)).map_or(0, SmallVec::len);
        let which = defined.checked_sub(is_behind.into());
        let which =
            which.ok_or_else(|| Error::input(format!("P{thread} has no label `{number}b`")))?;
        limits::LOCATIONS.check(jumps.numeric_addresses.len() + 1)?;
        let name = format!("label:\"P{thread}:{number}.{which}\"");
        let declare = || self.draft.program.memory.declare_label(name);
        Ok(*jumps.numeric_addresses.entry((thread, number, which)).or_insert_with(declare))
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

    pub fn call_through(&mut self, link: u8, address: Expr) -> Result<()> {
        let address = self.keep("address", address);
        self.call(link, |assembler| {
            assembler.branch_through(address);
            Ok(())
        })
    }

    /// A call that a label follows returns to that label's address.
    fn name_returns(
        &mut self,
        jumps: &PendingJumps<'a>,
        numeric: &[(usize, usize, Value)],
    ) -> Result<()> {
        for &(thread, after, _) in &jumps.returns {
            let here = jumps.labels.iter().filter(|&(key, at)| key.0 == thread && at[0] == after);
            let named = here.map(|(key, _)| key.1).filter(|label| !is_numeric(label)).min();
            let address =
                match (named, numeric.iter().find(|own| (own.0, own.1) == (thread, after))) {
                    (Some(label), _) => self.draft.code_address(thread, label)?,
                    (None, Some(&(.., address))) => address,
                    (None, None) => continue,
                };
            let link = &mut self.draft.program.threads[thread].code[after - 2].op;
            let Op::Assign { value, .. } = link else { unreachable!("a call sets its link first") };
            *value = Expr::Constant(address);
        }
        Ok(())
    }

    /// Aims the direct branches, and gives what replaces those through a register.
    pub(super) fn resolve_jumps(&mut self) -> Result<Vec<Replacement>> {
        let mut jumps = std::mem::take(&mut self.jumps);
        let has_offsets = jumps.direct.iter().any(|jump| matches!(jump.target, Target::Offset(_)));
        if has_offsets || !jumps.anchors.is_empty() {
            let ends = self.draft.program.threads.iter().map(|thread| thread.code.len());
            jumps.instructions.extend(ends.enumerate());
            jumps.instructions.sort_unstable();
        }
        for jump in &jumps.direct {
            let code = &mut self.draft.program.threads[jump.thread].code;
            let target = jumps.statement_of(jump, code.len());
            let target = target.map_err(|text| self.scanner.error(jump.span, text))?;
            code[jump.statement].op.retarget(|_| target);
        }
        let numeric = jumps.numeric_targets()?;
        self.name_returns(&jumps, &numeric)?;
        jumps.returns.extend(numeric);
        for &(thread, label, address) in &self.draft.code_addresses {
            let statement = jumps.labelled(thread, label).map_err(Error::input)?;
            jumps.returns.push((thread, statement, address));
            let borrowers = jumps.borrowed.iter().filter(|it| it.1 == thread);
            let copies = borrowers
                .filter_map(|&(it, _)| Some((it, jumps.labelled(it, label).ok()?, address)));
            jumps.returns.extend(Vec::from_iter(copies));
        }
        if !jumps.indirect.is_empty() {
            limits::STEPS.check(jumps.anchors.len() * jumps.instructions.len())?;
            jumps.returns.extend(jumps.anchored_targets());
            jumps.returns = jumps.returns.into_iter().unique().collect();
        }
        limits::STEPS.check(jumps.indirect.len() * jumps.returns.len())?;
        Ok(jumps.indirect.iter().map(|site| jumps.expand_indirect(site)).collect())
    }
}

impl PendingJumps<'_> {
    /// The thread, statement and address of each numeric label whose address is taken.
    fn numeric_targets(&self) -> Result<Vec<(usize, usize, Value)>> {
        let targets = self.numeric_addresses.iter().map(|(&(thread, number, which), &address)| {
            match self.labels.get(&(thread, number)).and_then(|all| all.get(which)) {
                Some(&statement) => Ok((thread, statement, address)),
                None => Err(Error::input(format!("P{thread} has no label `{number}f`"))),
            }
        });
        targets.collect()
    }

    /// The thread, statement and address of each instruction, as seen from each anchor.
    fn anchored_targets(&self) -> Vec<(usize, usize, Value)> {
        let mut targets = Vec::new();
        for &(thread, anchor, address) in &self.anchors {
            let own = self.instructions.partition_point(|&start| start <= (thread, anchor)) - 1;
            let all = self.instructions.iter().enumerate();
            for (index, &(_, statement)) in all.filter(|(_, start)| start.0 == thread) {
                let offset = Value::Int((index as i64 - own as i64) * INSTRUCTION_BYTES);
                let moved =
                    BinaryOp::Add.apply(address, offset).expect("an address takes an offset");
                targets.push((thread, statement, moved));
            }
        }
        targets
    }

    fn labelled(&self, thread: usize, label: &str) -> Result<usize, String> {
        match self.labels.get(&(thread, label)).map(SmallVec::as_slice) {
            Some(&[statement]) => Ok(statement),
            Some(_) => Err(format!("P{thread} has several labels `{label}`: add `b` or `f`")),
            None => Err(format!("P{thread} has no label `{label}`")),
        }
    }

    /// `1b` is the last label `1` up to the statement `from`, and `1f` the first after it.
    fn nearest(&self, thread: usize, label: &str, from: usize) -> Option<usize> {
        let number = number_of(label)?;
        let statements = self.labels.get(&(thread, number))?;
        let (before, after) = statements.split_at(statements.partition_point(|&at| at <= from));
        if label.ends_with('b') { before.last() } else { after.first() }.copied()
    }

    fn statement_of(&self, jump: &Jump, end: usize) -> Result<usize, String> {
        let Jump { thread, statement, .. } = *jump;
        match jump.target {
            Target::End => Ok(end),
            Target::Label(label) => self
                .nearest(thread, label, statement)
                .map_or_else(|| self.labelled(thread, label), Ok),
            Target::Offset(offset) => {
                let own = self.instructions.partition_point(|&start| start <= (thread, statement));
                let index =
                    isize::try_from(offset).ok().and_then(|it| (own - 1).checked_add_signed(it));
                match index.and_then(|index| self.instructions.get(index)) {
                    Some(&(owner, first)) if owner == thread => Ok(first),
                    _ => Err(format!("this offset leads out of P{thread}")),
                }
            }
        }
    }

    /// A branch for every address that the register could hold.
    fn expand_indirect(
        &self,
        &(thread, statement, ref held): &(usize, usize, Expr),
    ) -> Replacement {
        let targets = self.returns.iter().filter(|(owner, ..)| *owner == thread);
        let branches = targets.map(|&(_, target, address)| {
            let condition = Expr::binary(BinaryOp::Equal, held.clone(), Expr::Constant(address));
            Op::Branch { condition, target, control: Control::Rest }
        });
        let cause = "this branch does not lead to a label of its own thread".to_owned();
        Replacement { thread, statement, ops: branches.chain([Op::Refuse { cause }]).collect() }
    }
}

/// The `1` of `1b` or `1f`.
fn number_of(reference: &str) -> Option<&str> {
    reference.strip_suffix(['b', 'f']).filter(|number| is_numeric(number))
}

fn is_numeric(label: &str) -> bool {
    !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_digit())
}
