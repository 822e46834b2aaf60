//! Whether a thread is in Intel's syntax, destination first, or in AT&T's, destination last.
//!
//! A directive settles it. Otherwise X86_64 is in AT&T's. In X86, herd7's tests are in Intel's and
//! compilers write AT&T's, so a thread's first instruction decides, and the rest may not contradict it.

use super::operands::Operand;
use super::registers::{is_64_bit, is_name};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::scanner::is_word_byte;
use crate::source::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub enum Syntax {
    Intel,
    Att,
}

/// How a thread came by its syntax.
#[derive(Clone, Copy)]
pub enum Choice {
    Declared(Syntax),
    Inferred(Syntax),
}

/// The syntax of an instruction with several operands, which are in the order of `written`.
pub fn of<'a>(
    assembler: &mut Assembler<'_, 'a>,
    written: &'a str,
    operands: &[Operand],
) -> Result<Syntax> {
    let so_far = match assembler.x86_syntax.get(&assembler.thread) {
        Some(&Choice::Declared(syntax)) => return Ok(syntax),
        Some(&Choice::Inferred(syntax)) => Some(syntax),
        None if is_64_bit(assembler) => {
            warn_of_bare_registers(assembler, written, operands);
            return Ok(Syntax::Att);
        }
        None => None,
    };
    let words =
        || written.split(|next: char| !next.is_ascii() || !is_word_byte(next as u8) && next != '%');
    let is_register = |name| is_name(name) && !assembler.draft.has_variable(name);
    let has_marked = words()
        .filter_map(|word| word.strip_prefix('%'))
        .any(|name| is_name(name) && !assembler.draft.is_symbolic(assembler.thread, name));
    let shown = match operands {
        _ if written.contains('[') || words().any(is_register) => Some(Syntax::Intel),
        [.., Operand::Immediate(_)] => Some(Syntax::Intel),
        [Operand::Immediate(_), ..] => Some(Syntax::Att),
        _ => (has_marked && operands.iter().any(Operand::is_in_memory)).then_some(Syntax::Att),
    };
    let syntax = so_far.or(shown).unwrap_or(if has_marked { Syntax::Att } else { Syntax::Intel });
    if shown.is_some_and(|shown| shown != syntax) {
        let error = Error::input("this thread mixes Intel's syntax with AT&T's");
        return Err(error.with_help("put `.intel_syntax` or `.att_syntax` where it changes"));
    }
    assembler.x86_syntax.insert(assembler.thread, Choice::Inferred(syntax));
    Ok(syntax)
}

/// `mov rax,rbx` looks like Intel's, but herd7 reads it as AT&T's.
fn warn_of_bare_registers(assembler: &mut Assembler, written: &str, operands: &[Operand]) {
    let is_register = |operand| matches!(operand, &Operand::Register(..) | &Operand::HighByte(_));
    if !written.contains('%') && operands.iter().any(is_register) {
        let message = "registers without `%` are still read with the destination last";
        let warning = assembler.scanner.error(assembler.mnemonic.1, message);
        let advice = "for Intel's order, put `.intel_syntax` at the top of the column";
        assembler.draft.warn_once(warning.with_help(advice));
    }
}
