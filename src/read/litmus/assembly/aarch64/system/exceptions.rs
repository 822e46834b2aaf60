//! The event of a fault, and where its thread goes from there.

use super::faults;
use super::instructions::ELR;
use super::memory::{Intent, Pointer};
use crate::program::{Expr, Op, Register, Tags, portable};
use crate::read::litmus::assembly::arithmetic::add;
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::variants::AfterFault;
use crate::source::Result;

/// The label at the start of a thread's handler. No test can write it.
pub const HANDLER: &str = "the handler";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Translation,
    AccessFlag,
    Permission,
    TagCheck,
    UndefinedInstruction,
    SupervisorCall,
}

impl Kind {
    /// Each with herd7's name and its tag.
    pub const ALL: [(Kind, &'static str, &'static str); 6] = [
        (Kind::Translation, "MMU:Translation", "translation_fault"),
        (Kind::AccessFlag, "MMU:AccessFlag", "access_flag_fault"),
        (Kind::Permission, "MMU:Permission", "permission_fault"),
        (Kind::TagCheck, "TagCheck", "tag_check_fault"),
        (Kind::UndefinedInstruction, "UndefinedInstruction", "undefined_instruction"),
        (Kind::SupervisorCall, "SupervisorCall", "supervisor_call"),
    ];

    pub fn name(self) -> &'static str {
        Kind::ALL[self as usize].1
    }
}

pub(super) struct Cause<'p> {
    pub kind: Kind,
    pub pointer: Option<&'p Pointer>,
    /// What herd7 adds to the fault in a final state.
    pub remark: Option<&'static str>,
    /// The address that the event counts as being at.
    pub concerns: Option<Expr>,
    pub intent: Intent,
}

impl<'p> Cause<'p> {
    pub fn of(kind: Kind) -> Self {
        Cause { kind, pointer: None, remark: None, concerns: None, intent: Intent::default() }
    }

    pub fn at(kind: Kind, pointer: &'p Pointer, intent: Intent) -> Self {
        Cause { pointer: Some(pointer), intent, ..Cause::of(kind) }
    }

    /// A fault at `address`, on which the implicit read into this register has decided.
    pub fn decided_by(self, read: Register, address: Expr) -> Self {
        let concerns = Some(address.untracked().depending_on(Expr::from(read).picked()));
        Cause { concerns, ..self }
    }
}

/// Emits the fault's event, and notes it for the final state. The instruction goes on.
pub(super) fn report(assembler: &mut Assembler, cause: &Cause, more: Tags) -> Result<()> {
    let release = if cause.intent.releases { portable::RELEASE } else { Tags::NONE };
    let more = if cause.intent.writes { more | assembler.tag("on_write")? } else { more };
    let tags = assembler.tags(&["fault", Kind::ALL[cause.kind as usize].2])? | release | more;
    assembler.emit(Op::Fence { tags, addresses: Vec::from_iter(cause.concerns.clone()) });
    faults::note(assembler, cause);
    Ok(())
}

/// Takes the exception, which ends the instruction.
pub(super) fn raise(assembler: &mut Assembler, cause: Cause) -> Result<()> {
    let exception = assembler.tag("exception")?;
    report(assembler, &cause, exception)?;
    let (site, always) = (assembler.draft.system().site.clone(), Expr::int(1));
    if cause.remark == Some("EL0") {
        // As in herd7, user code that touches the page tables is ended.
        assembler.leave(always);
    } else if site.is_in_handler {
        assembler.refuse_if(always, "a fault inside a fault handler");
    } else if site.has_handler {
        let own =
            assembler.own_address_as(site.labels.first().map(|&label| (site.owner, label)))?;
        let (link, bytes) =
            (assembler.numbered(ELR), if cause.kind == Kind::SupervisorCall { 4 } else { 0 });
        assembler.assign(link, add(own, Expr::int(bytes)));
        assembler.branch_to_label(HANDLER, always, assembler.mnemonic.1);
    } else {
        match assembler.draft.variants.after_fault {
            AfterFault::Stop => assembler.leave(always),
            AfterFault::Skip => assembler.branch_by(1, always),
            AfterFault::Retry => {
                // As in herd7, the fault is taken to have been repaired by the second try.
                let thread = &mut assembler.draft.program.threads[assembler.thread];
                let has_retried =
                    site.has_retried.unwrap_or_else(|| thread.add_hidden_register("has_retried"));
                assembler.draft.system().site.has_retried = Some(has_retried);
                assembler.emit(Op::Assume { condition: Expr::from(has_retried).equals_zero() });
                assembler.assign(has_retried, always.clone());
                assembler.branch_by(0, always);
            }
        }
    }
    Ok(())
}
