//! The table of instructions that every processor's tests share: a column for each thread, with
//! `|` between cells and `;` after each row. A dialect lowers one instruction at a time.
//!
//! Takes the text of the table; gives each thread's code. Uses `program`, `source` and the rest of
//! `litmus`.

pub mod aarch64;
mod abstract_machine;
mod arithmetic;
pub mod arm;
mod assembler;
pub mod bpf;
mod directives;
mod exclusive;
mod flags;
pub mod gpu;
mod jumps;
pub mod lisa;
pub mod mips;
mod operands;
mod ordering;
pub mod ppc;
pub mod riscv;
mod skips;
mod splice;
mod stack;
mod words;
pub mod x86;

use assembler::Assembler;
use words::{lowercase, peek_dotted_word};

use super::condition;
use super::draft::{Draft, TableCell};
use super::scanner::Scanner;
use crate::source::{Result, Span};

/// Lowers the instruction with this mnemonic, in lower case, and takes its operands.
type Lower = fn(&mut Assembler, &str) -> Result<()>;

/// What a dialect makes of the cells of a table. For most, it is one function for instructions.
trait InstructionSet<'a> {
    /// Lowers the instruction that starts with this word, in lower case, and takes the rest of it.
    /// The word is empty if the instruction starts with a sign.
    fn instruction(&mut self, assembler: &mut Assembler<'_, 'a>, mnemonic: &str) -> Result<()>;

    /// `name` is in lower case, with its dot.
    fn directive(&mut self, assembler: &mut Assembler<'_, 'a>, name: &str) -> Result<()> {
        directives::lower(assembler, name)
    }

    /// Whether a section of the dialect's own comes next, in place of a row.
    fn ends_table(&self, _scanner: &Scanner) -> bool {
        false
    }

    /// Is told that `thread` has a label here, or ends here.
    fn boundary(&mut self, _thread: usize) -> Result<()> {
        Ok(())
    }
}

impl<'a, F: Fn(&mut Assembler<'_, 'a>, &str) -> Result<()>> InstructionSet<'a> for F {
    fn instruction(&mut self, assembler: &mut Assembler<'_, 'a>, mnemonic: &str) -> Result<()> {
        self(assembler, mnemonic)
    }
}

/// `remark_marker` opens a comment in the dialect's assembler.
fn read_table<'a>(
    scanner: &mut Scanner<'a>,
    draft: &mut Draft<'a>,
    remark_marker: &'static str,
    set: &mut dyn InstructionSet<'a>,
) -> Result<()> {
    scanner.set_remark_marker(Some(remark_marker));
    let threads = Vec::from_iter(thread_row(scanner, draft)?.into_iter().map(|it| it.thread));
    read_rows(scanner, draft, &threads, set)
}

/// The rows below the headings. `threads` has the thread of each column.
fn read_rows<'a>(
    scanner: &mut Scanner<'a>,
    draft: &mut Draft<'a>,
    threads: &[usize],
    set: &mut dyn InstructionSet<'a>,
) -> Result<()> {
    let mut assembler = Assembler::new(scanner, draft);
    while !condition::starts(assembler.scanner) && !set.ends_table(assembler.scanner) {
        for (column, &thread) in threads.iter().enumerate() {
            assembler.thread = thread;
            let is_last = column + 1 == threads.len();
            let (start, mut instructions) = (assembler.scanner.position(), Vec::new());
            loop {
                let span = statement(&mut assembler, set)?;
                instructions.extend(span.filter(|_| assembler.draft.rows.is_some()));
                if threads.len() == 1 || !eat_separator(assembler.scanner, is_last) {
                    break;
                }
            }
            if let Some(rows) = &mut assembler.draft.rows {
                let cell =
                    TableCell { thread, start, end: assembler.scanner.position(), instructions };
                match rows.last_mut().filter(|_| column > 0) {
                    Some(row) => row.push(cell),
                    None => rows.push(vec![cell]),
                }
            }
            let scanner = &mut *assembler.scanner;
            if !scanner.eat(if is_last { ";" } else { "|" }) {
                let error = scanner.expected(if is_last { "`;`" } else { "`|`" });
                let advice = format!("each row has {} cells and ends in `;`", threads.len());
                return Err(error.with_help(advice));
            }
        }
    }
    threads.iter().try_for_each(|&thread| set.boundary(thread))?;
    assembler.scanner.set_remark_marker(None);
    assembler.finish()
}

/// Takes a `;` that stands between two instructions of one cell, as gcc writes its atomics.
fn eat_separator(scanner: &mut Scanner, is_last: bool) -> bool {
    let mut ahead = scanner.clone();
    if !ahead.eat(";") || ahead.gap().contains('\n') || condition::starts(&ahead) {
        return false;
    }
    let cell = ahead.peek_while(|byte| !matches!(byte, b'|' | b'\n'));
    let another_column_follows = ahead.rest()[cell.len()..].starts_with('|');
    let separates = another_column_follows != is_last;
    if separates {
        *scanner = ahead;
    }
    separates
}

/// Whose code a column has.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Heading {
    thread: usize,
    is_handler: bool,
}

/// `P0 | P1 | P1.F ;`
fn thread_row(scanner: &mut Scanner, draft: &mut Draft) -> Result<Vec<Heading>> {
    let mut threads = Vec::new();
    loop {
        let word = scanner.peek_word();
        let number = word.strip_prefix(['P', 'p']).and_then(|digits| digits.parse().ok());
        let thread = number.ok_or_else(|| scanner.expected("a thread's name, such as `P0`"))?;
        scanner.take(word.len());
        scanner.eat(":");
        let heading = Heading { thread, is_handler: scanner.eat(".F") };
        if heading.is_handler {
            draft.require_system_level("fault handlers")?;
        }
        if scanner.peek() == b'.' || !scanner.peek_word().is_empty() {
            return Err(scanner.unsupported("annotated threads"));
        }
        if threads.contains(&heading) {
            return Err(scanner.error(scanner.last(), format!("`{word}` heads two columns")));
        }
        draft.reach_thread(thread)?;
        draft.threads = draft.threads.max(thread + 1);
        threads.push(heading);
        if scanner.eat(";") {
            return Ok(threads);
        }
        if !scanner.eat("|") {
            return Err(scanner.expected("`|` or `;`"));
        }
    }
}

/// Any number of labels, then at most one instruction or directive, whose place it gives.
fn statement<'a>(
    assembler: &mut Assembler<'_, 'a>,
    set: &mut dyn InstructionSet<'a>,
) -> Result<Option<Span>> {
    while !assembler.at_end_of_cell() {
        let start = assembler.scanner.position();
        let word = assembler.scanner.take(peek_dotted_word(assembler.scanner).len());
        if !word.is_empty() && assembler.scanner.eat(":") {
            set.boundary(assembler.thread)?;
            assembler.define_label(word)?;
            continue;
        }
        let first = assembler.here();
        assembler.mnemonic = (word, assembler.scanner.last());
        if word.starts_with('.') {
            lowercase(word, |name| set.directive(assembler, name))?;
        } else {
            assembler.start_instruction();
            lowercase(word, |mnemonic| set.instruction(assembler, mnemonic))?;
            assembler.provide_stack(first)?;
        }
        assembler.set_span(first, assembler.scanner.since(start));
        assembler.draft.count_operations(assembler.here() - first)?;
        return Ok(Some(assembler.scanner.since(start)));
    }
    Ok(None)
}
