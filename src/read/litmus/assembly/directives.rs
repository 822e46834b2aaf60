//! The assembler's directives, which come along with code that is pasted from a compiler.

use super::assembler::Assembler;
use super::x86::syntax::{Choice, Syntax};
use crate::program::Op;
use crate::source::Result;

/// They describe the code to a linker or a debugger, or pad it with no-ops.
const WITHOUT_EFFECT: &str = "abiversion addrsig addrsig_sym align arch arch_extension arm \
    attribute balign cantunwind code cpu eabi_attribute file fnend fnstart fpu global globl hidden \
    ident loc local localentry machine option p2align pad save setfp size syntax text thumb \
    thumb_func type weak";

/// What follows them is not the thread's next instruction. Compilers put them after a return.
const ENDING_CODE: &str = "ascii asciz bss byte comm data dword hword inst long ltorg quad section \
    set short skip space string word xword zero";

/// `name` is in lower case, with its dot.
pub fn lower(assembler: &mut Assembler, name: &str) -> Result<()> {
    let is_among =
        |names: &str| names.split(' ').any(|known| name.strip_prefix('.') == Some(known));
    let opens_code = name == ".section" && assembler.here() == 0;
    match name {
        ".intel_syntax" | ".att_syntax" if assembler.draft.dialect.architecture == "x86" => {
            let syntax = if name == ".intel_syntax" { Syntax::Intel } else { Syntax::Att };
            assembler.x86_syntax.insert(assembler.thread, Choice::Declared(syntax));
        }
        _ if opens_code || name.starts_with(".cfi_") || is_among(WITHOUT_EFFECT) => {}
        _ if is_among(ENDING_CODE) => {
            let cause = format!("drover does not support running into the directive `{name}`");
            assembler.emit(Op::Refuse { cause });
        }
        _ => return Err(assembler.refuse(&format!("the directive `{}`", assembler.mnemonic.0))),
    }
    skip_arguments(assembler);
    Ok(())
}

pub fn skip_arguments(assembler: &mut Assembler) {
    if !assembler.at_end_of_cell() && !assembler.scanner.gap().contains('\n') {
        assembler.scanner.take(arguments_length(assembler.scanner.rest()));
    }
}

fn arguments_length(text: &str) -> usize {
    let mut quoted = false;
    let ends = |byte| {
        quoted ^= byte == b'"';
        byte == b'\n' || (!quoted && matches!(byte, b'|' | b';'))
    };
    text.bytes().position(ends).unwrap_or(text.len())
}
