//! MIPS's branches, and their delay slots.
//!
//! A processor runs the instruction after a branch, its *delay slot*, before the branch takes
//! effect. An assembler hides that unless it is told `.set noreorder`, as compilers tell it, and
//! herd7 has no slots either. So only under that directive is a branch held back:
//!
//! ```text
//! bne $2,$0,L        taken := $2 != 0
//! addiu $2,$2,1      $2 := $2 + 1; if taken, go to L
//! ```

use rustc_hash::FxHashMap;

use crate::program::{BinaryOp, Expr};
use crate::read::litmus::assembly::arithmetic::is_negative;
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::operands::{source, source_and_comma};
use crate::read::litmus::assembly::skips::Skip;
use crate::read::litmus::assembly::words::dotted_word;
use crate::source::{Error, Result, Span};

const RETURN_ADDRESS: u8 = 31;

/// The options of `.set` that change nothing here. So do those that name a processor.
const OPTIONS_WITHOUT_EFFECT: [&str; 7] =
    ["arch", "at", "macro", "noat", "nomacro", "nomicromips", "nomips16"];

#[derive(Default)]
pub struct DelaySlots<'a>(FxHashMap<usize, ThreadState<'a>>);

#[derive(Default)]
struct ThreadState<'a> {
    has_slots: bool,
    /// What `.set push` has saved of that.
    saved: Vec<bool>,
    /// The branch whose slot comes next.
    waiting: Option<Branch<'a>>,
}

struct Branch<'a> {
    destination: Destination<'a>,
    condition: Expr,
    /// A likely branch skips its slot unless it is taken.
    past_slot: Option<Skip>,
}

enum Destination<'a> {
    Label(&'a str, Span),
    Register(Expr),
    Return(Expr),
}

impl<'a> DelaySlots<'a> {
    /// Acts on an option of `.set`, and tells whether it is one.
    pub fn set(&mut self, thread: usize, option: &str) -> Result<bool> {
        let state = self.0.entry(thread).or_default();
        match option {
            "reorder" | "noreorder" => state.has_slots = option == "noreorder",
            "push" => state.saved.push(state.has_slots),
            "pop" => {
                state.has_slots = state
                    .saved
                    .pop()
                    .ok_or_else(|| Error::input("`.set pop` has no `.set push`"))?
            }
            _ => {
                let names_processor = option.starts_with("mips") && option != "mips16";
                return Ok(names_processor || OPTIONS_WITHOUT_EFFECT.contains(&option));
            }
        }
        Ok(true)
    }

    pub fn check_filled(&self, thread: usize) -> Result<()> {
        if self.0.get(&thread).is_none_or(|state| state.waiting.is_none()) {
            return Ok(());
        }
        let cause = format!("a branch of P{thread} lacks the instruction for its delay slot");
        Err(Error::input(cause)
            .with_help("under `.set noreorder`, one without a label follows each branch"))
    }

    /// Lets a branch take effect, if the last instruction was its slot.
    pub fn fill(&mut self, assembler: &mut Assembler<'_, 'a>) {
        if let Some(branch) =
            self.0.get_mut(&assembler.thread).and_then(|state| state.waiting.take())
        {
            branch.emit(assembler);
        }
    }

    pub fn branch(&mut self, assembler: &mut Assembler<'_, 'a>, mnemonic: &str) -> Result<()> {
        self.check_filled(assembler.thread)?;
        let state = self.0.entry(assembler.thread).or_default();
        if matches!(mnemonic, "jal" | "bal" | "jalr") {
            return match state.has_slots {
                true => Err(assembler.refuse("a call under `.set noreorder`")),
                false => call(assembler, mnemonic),
            };
        }
        let (test, is_likely) =
            mnemonic.strip_suffix('l').map_or((mnemonic, false), |test| (test, true));
        let condition = match mnemonic {
            "b" | "j" | "jr" => Expr::int(1),
            _ => condition(assembler, test)?,
        };
        let mut branch =
            Branch { destination: destination(assembler, mnemonic)?, condition, past_slot: None };
        if !state.has_slots {
            branch.emit(assembler);
            return Ok(());
        }
        // The slot may overwrite the registers that the branch has read.
        if let Destination::Register(address) | Destination::Return(address) =
            &mut branch.destination
        {
            *address = assembler.keep("address", address.clone());
        } else if !matches!(branch.condition, Expr::Constant(_)) {
            branch.condition = assembler.keep("taken", branch.condition);
        }
        branch.past_slot =
            is_likely.then(|| assembler.skip_branch_if(branch.condition.clone().equals_zero()));
        state.waiting = Some(branch);
        Ok(())
    }
}

impl<'a> Branch<'a> {
    fn emit(self, assembler: &mut Assembler<'_, 'a>) {
        match self.destination {
            Destination::Label(label, span) => {
                assembler.branch_to_label(label, self.condition, span)
            }
            Destination::Register(address) => assembler.branch_through(address),
            Destination::Return(address) => assembler.return_to(address),
        }
        if let Some(skip) = self.past_slot {
            assembler.land(skip);
        }
    }
}

/// Takes the registers of a conditional branch, each with its comma.
fn condition(assembler: &mut Assembler, mnemonic: &str) -> Result<Expr> {
    let is_positive = |value| Expr::binary(BinaryOp::Less, Expr::int(0), value);
    let test: fn(Expr) -> Expr = match mnemonic {
        "beq" | "bne" => {
            let op = if mnemonic == "beq" { BinaryOp::Equal } else { BinaryOp::NotEqual };
            return Ok(Expr::binary(
                op,
                source_and_comma(assembler)?,
                source_and_comma(assembler)?,
            ));
        }
        "beqz" | "bnez" => Expr::equals_zero,
        "bltz" | "bgez" => is_negative,
        "bgtz" | "blez" => is_positive,
        _ => return Err(assembler.unknown()),
    };
    let holds = test(source_and_comma(assembler)?);
    Ok(if matches!(mnemonic, "bnez" | "bgez" | "blez") { holds.equals_zero() } else { holds })
}

/// `j` takes a label or, as `jr` does, a register.
fn destination<'a>(assembler: &mut Assembler<'_, 'a>, mnemonic: &str) -> Result<Destination<'a>> {
    let names_register =
        assembler.scanner.clone().register_word().is_ok_and(|name| super::number(name).is_some());
    if mnemonic == "jr" || mnemonic == "j" && names_register {
        let address = source(assembler)?;
        let returns = address == assembler.numbered(RETURN_ADDRESS).into();
        return Ok(if returns {
            Destination::Return(address)
        } else {
            Destination::Register(address)
        });
    }
    match dotted_word(assembler.scanner, "a label")? {
        "." => Err(assembler.refuse("a branch by a distance")),
        label => Ok(Destination::Label(label, assembler.scanner.last())),
    }
}

fn call(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    if mnemonic == "jalr" {
        let address = source(assembler)?;
        return assembler.call_through(RETURN_ADDRESS, address);
    }
    let destination = destination(assembler, mnemonic)?;
    assembler.call(RETURN_ADDRESS, |assembler| {
        Branch { destination, condition: Expr::int(1), past_slot: None }.emit(assembler);
        Ok(())
    })
}
