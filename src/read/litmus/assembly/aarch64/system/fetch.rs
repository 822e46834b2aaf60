//! Instructions that other code may overwrite.
//!
//! An instruction whose address the test takes is a location. Running it reads that location, and then
//! runs what was read: the instruction itself, one that the initial state holds as data, or a copy of
//! another such location.

use super::equals;
use super::exceptions::{Cause, Kind, raise};
use crate::program::{Access, BinaryOp, Expr, Memory, NULL_PAGE, Op, Value};
use crate::read::litmus::assembly::arithmetic::with_constant;
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::words::{lowercase, peek_dotted_word};
use crate::source::Result;

/// What the architecture lets one thread replace, or put in, while another may be running it.
const FREELY_MODIFIED: [&str; 9] = ["B", "BL", "CBNZ", "CBZ", "ISB", "NOP", "SVC", "TBNZ", "TBZ"];

/// Whether it is an instruction that needs synchronisation before another thread runs it.
pub fn is_restricted(memory: &Memory, value: Value) -> bool {
    let Value::Address(name, _) = value else { return false };
    let Some(text) = memory.variable(name).name.strip_prefix("instr:\"") else { return false };
    !text.split([' ', '"']).next().is_some_and(|mnemonic| FREELY_MODIFIED.contains(&mnemonic))
}

/// Lowers the instruction at `address`, whose text comes next.
pub(super) fn lower(assembler: &mut Assembler, address: Value) -> Result<()> {
    let (fetched, memory) = (assembler.hidden("instruction"), &assembler.draft.program.memory);
    let own = memory
        .initial(memory.locate(address).expect("an instruction that may change is a location"));
    let access = Access {
        address: Expr::Constant(address),
        bytes: 4,
        tags: assembler.tags(&["implicit", "fetch"])?,
    };
    assembler.emit(Op::Load { target: fetched, access, reserves: false });

    // Its own text goes last, so that the scanner ends behind that.
    let mut options = assembler.draft.system().patches.clone();
    options.retain(|&(patch, _)| patch != own);
    options.push((own, assembler.scanner.position()));
    let mut ends = Vec::new();
    for (instruction, start) in options {
        let other =
            assembler.skip_if(equals(&Expr::from(fetched).picked(), instruction).equals_zero());
        assembler.scanner.go_to(start);
        lower_text(assembler)?;
        ends.push(assembler.skip());
        assembler.land(other);
    }
    // The smallest numbers encode UDF.
    let is_undefined = with_constant(BinaryOp::LessUnsigned, fetched.into(), NULL_PAGE - 1);
    assembler.refuse_if(
        is_undefined.equals_zero(),
        "running an instruction that the initial state does not give as `instr:\"..\"`",
    );
    raise(assembler, Cause { remark: Some("Invalid"), ..Cause::of(Kind::UndefinedInstruction) })?;
    ends.into_iter().for_each(|end| assembler.land(end));
    Ok(())
}

/// Lowers the instruction that comes next, as it is written.
pub(super) fn lower_text(assembler: &mut Assembler) -> Result<()> {
    let word = assembler.scanner.take(peek_dotted_word(assembler.scanner).len());
    assembler.mnemonic = (word, assembler.scanner.last());
    lowercase(word, |mnemonic| crate::read::litmus::assembly::aarch64::lower(assembler, mnemonic))
}
