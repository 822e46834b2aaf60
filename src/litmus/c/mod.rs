//! C, with C11's atomics and the Linux kernel's primitives.
//!
//! As in herd7, integers have 32 bits, types and casts change nothing, a thread's local variables
//! share one scope, and each parameter points to the shared variable of its name.
//!
//! Takes the text of the test's functions; gives each thread's code. Uses `program`, `source` and
//! the rest of `litmus`.

mod atomics;
mod expressions;
mod macros;
mod parser;
mod primitives;
mod statements;
mod syntax;

use expressions::Lowering;
pub use macros::{Kernel, read_macros};
use parser::Parser;

use super::condition;
use super::draft::{Dialect, Draft, RegisterName};
use super::scanner::Scanner;
use crate::program::DefaultModel;
use crate::source::{Error, Result};

pub static C: Dialect =
    Dialect { name: "c", default_model: "rc11", word: 32, registers: None, read_code };

/// The families of primitives that a test has used.
#[derive(Clone, Copy, Default)]
struct Usage {
    c11: bool,
    kernel: bool,
}

fn read_code<'a>(scanner: &mut Scanner<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let mut usage = Usage::default();
    let mut defined = Vec::new();
    while defined.is_empty() || !condition::starts(scanner) {
        if scanner.eat_word("regions") {
            skip_regions(scanner)?;
            continue;
        }
        if scanner.peek_word() == "scopes" {
            return Err(scanner.unsupported("scopes"));
        }
        let thread = thread_name(scanner)?;
        if defined.contains(&thread) {
            return Err(Error::input(format!("P{thread} is defined twice")));
        }
        defined.push(thread);
        draft.reach_thread(thread)?;
        draft.threads = draft.threads.max(thread + 1);

        let mut parser = Parser::new(scanner);
        let parameters = parser.parameters()?;
        let body = parser.function_body()?;
        for &name in &parameters {
            let address = draft.address(name)?;
            let register = draft.register(thread, RegisterName::Local(name));
            draft.program.threads[thread].registers[register.index()].1 = address;
        }
        Lowering::new(draft, thread, &parameters, &mut usage).function(&body)?;
    }
    draft.program.default_model = match (usage.c11, usage.kernel) {
        (true, true) => DefaultModel::Ambiguous(
            "the test mixes C11's atomics (rc11) with the kernel's primitives (lkmm)".to_owned(),
        ),
        (false, true) => DefaultModel::Bundled("lkmm"),
        (_, false) => DefaultModel::Bundled("rc11"),
    };
    Ok(())
}

fn thread_name(scanner: &mut Scanner) -> Result<usize> {
    if scanner.eat_word("void") {
        scanner.eat("*");
    }
    let word = scanner.peek_word();
    let number = word.strip_prefix('P').and_then(|digits| digits.parse().ok());
    let thread = number.ok_or_else(|| scanner.expected("a thread, such as `P0(int *x) { }`"))?;
    scanner.take(word.len());
    Ok(thread)
}

/// `regions: x:PROP, y:PROP` means something only to a model with a bell file.
fn skip_regions(scanner: &mut Scanner) -> Result<()> {
    scanner.expect(":")?;
    loop {
        scanner.expect_word("a variable")?;
        scanner.expect(":")?;
        scanner.expect_word("a region")?;
        if !scanner.eat(",") {
            return Ok(());
        }
    }
}
