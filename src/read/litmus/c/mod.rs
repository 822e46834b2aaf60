//! C, with C11's atomics and the Linux kernel's primitives.
//!
//! Types, scopes and arithmetic are C's, and each parameter of a thread points to the shared
//! variable of its name. What herd7 accepts beyond C, such as an undeclared variable or a pointer
//! in an `int`, means what it does there.
//!
//! Takes the text of the test's functions; gives each thread's code. Uses `program`, `source` and
//! the rest of `litmus`.

mod atomics;
mod calls;
mod control;
mod expressions;
mod initial;
mod lowering;
mod macros;
mod operand;
mod parser;
mod places;
mod primitives;
mod sequence;
mod statements;
mod syntax;
mod types;
mod variables;

use itertools::Itertools;

pub use initial::{declared_type, fitted, named_constant};
use lowering::{Definitions, Findings, Lowering};
pub use macros::{Kernel, read_macros};
use parser::{Definition, Parser};
use types::Type;

use super::condition;
use super::dialect::Dialect;
use super::draft::Draft;
use super::scanner::Scanner;
use crate::program::DefaultModel;
use crate::source::{Error, Result, Span};

pub static C: Dialect = Dialect {
    name: "c",
    architecture: "c",
    default_model: "rc11",
    word: 64,
    is_big_endian: false,
    has_atomic_misaligned: false,
    registers: None,
    cat_sets: &[],
    read_code,
};

/// herd7's model for C tests, and the bundled ones that they pick here instead.
pub const HERD_C_MODEL: (&str, [&str; 2]) = ("c11_partialSC.cat", ["rc11", "lkmm"]);

fn read_code<'a>(scanner: &mut Scanner<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let (mut definitions, mut findings) = (Definitions::default(), Findings::default());
    let (mut parser, mut threads) = (Parser::new(scanner), Vec::new());
    while threads.is_empty() || !condition::starts(parser.scanner) {
        if parser.scanner.eat_word("regions") {
            parser.scanner.expect(":")?;
            super::bell::regions(parser.scanner, draft, |_| true)?;
        } else if parser.scanner.peek_word() == "scopes" {
            return Err(parser.scanner.unsupported("scopes"));
        } else if let Some(thread) = parser.thread() {
            if threads.iter().any(|&(earlier, _)| earlier == thread) {
                return Err(Error::input(format!("P{thread} is defined twice")));
            }
            draft.reach_thread(thread)?;
            draft.threads = draft.threads.max(thread + 1);
            draft.locals(thread).for_each(|name| parser.note_variable(name));
            let parameters = parser.parameters()?;
            threads.push((thread, parser.function(Type::VOID, parameters)?));
        } else if let Some(definition) = parser.definition()? {
            define(&mut definitions, definition)?;
        }
    }
    findings.warnings = parser.warnings;
    for (thread, function) in &threads {
        Lowering::new(draft, &definitions, &mut findings, *thread).run(function)?;
    }
    initial::settle(draft, &mut findings)?;
    warn(draft, findings.warnings);
    draft.program.default_model = match (findings.uses_c11, findings.uses_kernel) {
        (true, true) => DefaultModel::Ambiguous(
            "the test mixes C11's atomics (rc11) with the kernel's primitives (lkmm)".to_owned(),
        ),
        (false, true) => DefaultModel::Bundled("lkmm"),
        (_, false) => DefaultModel::Bundled("rc11"),
    };
    Ok(())
}

fn define<'a>(all: &mut Definitions<'a>, definition: Definition<'a>) -> Result<()> {
    let (name, is_new) = match definition {
        Definition::Function(name, own) => (name, all.functions.insert(name, own).is_none()),
        Definition::Constant(name, own) => (name, all.constants.insert(name, own).is_none()),
    };
    if is_new { Ok(()) } else { Err(Error::input(format!("`{name}` is defined twice"))) }
}

/// Each warning is given once, where it first applies.
fn warn(draft: &mut Draft, warnings: Vec<(String, Span)>) {
    let program = &mut draft.program;
    let distinct = warnings.into_iter().unique_by(|(message, _)| message.clone());
    program.warnings.extend(distinct.map(|(message, span)| program.source.error(span, message)));
}
