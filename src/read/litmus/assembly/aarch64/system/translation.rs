//! Address translation through one level of page tables.
//!
//! Each variable has a page of its own, and a page-table entry. An access reads the entry of its
//! address, and then faults or goes to the variable that the entry names. An access to an entry, or
//! to code, is not translated.

use super::exceptions::{Cause, Kind, raise};
use super::literals::{ACCESSED, DIRTY_BIT_MANAGED, EL0, READ_ONLY, TAGGED, VALID};
use super::memory::{Intent, Pointer};
use super::updates::{Managed, read_and_update};
use super::{both, either, equals, start_of};
use crate::program::{Access, BinaryOp, Expr, FIELD_MASK, Op, Register, Value, VariableId};
use crate::read::litmus::assembly::arithmetic::{add, with_constant};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::draft::Draft;
use crate::source::{Error, Result};

pub(super) fn header_words<'d>(
    draft: &'d Draft,
    keys: &'d [&str],
) -> impl Iterator<Item = &'d str> {
    let lines =
        draft.program.metadata.iter().filter(|(key, _)| keys.contains(&&*key.to_ascii_lowercase()));
    lines.flat_map(|(_, value)| value.split([' ', '\t', ','])).filter(|word| !word.is_empty())
}

pub(super) fn thread_number(word: &str) -> Result<usize> {
    let number = word.strip_prefix(['P', 'p']).unwrap_or(word).parse();
    number.map_err(|_| Error::input(format!("`{word}` in the header is no thread")))
}

fn runs_at_el0(assembler: &mut Assembler) -> Result<bool> {
    let threads: Vec<usize> = header_words(assembler.draft, &["el0", "user"])
        .map(thread_number)
        .collect::<Result<_>>()?;
    Ok(threads.contains(&assembler.thread) && !assembler.draft.system().site.is_in_handler)
}

pub(super) fn lacks(descriptor: &Expr, bit: i64) -> Expr {
    with_constant(BinaryOp::And, descriptor.clone(), bit).equals_zero()
}

pub(super) fn has(descriptor: &Expr, bit: i64) -> Expr {
    lacks(descriptor, bit).equals_zero()
}

fn output(descriptor: &Expr) -> Expr {
    with_constant(BinaryOp::And, descriptor.clone(), !FIELD_MASK)
}

/// For each page, what `key` gives, and the address of its entry.
pub(super) fn entries(
    draft: &mut Draft,
    key: fn(&mut Draft, VariableId) -> Value,
) -> Result<Vec<(Value, Value)>> {
    let pages = draft.system().pages.clone();
    pages.into_iter().map(|page| Ok((key(draft, page), start_of(draft.entry_of(page)?)))).collect()
}

/// Gives the start of the variable that the access goes to, and whether that has tags.
pub(super) fn translate(
    assembler: &mut Assembler,
    pointer: &Pointer,
    intent: Intent,
) -> Result<(Expr, Expr)> {
    let entries = entries(assembler.draft, |_, page| start_of(page))?;
    let entry = assembler.look_up("entry", &pointer.page, &entries);
    if runs_at_el0(assembler)? {
        let is_entry = entries.iter().map(|&(_, entry)| equals(&pointer.page, entry));
        assembler.when(is_entry.fold(Expr::int(0), either), |assembler| {
            raise(
                assembler,
                Cause { remark: Some("EL0"), ..Cause::at(Kind::Permission, pointer, intent) },
            )
        })?;
    }
    if !assembler.may_hold(&entry) {
        return Ok((pointer.page.clone(), Expr::int(0)));
    }
    let descriptor = assembler.hidden("descriptor");
    assembler.assign(descriptor, Expr::int(0));
    let frame = assembler.keep("frame", pointer.page.clone());
    assembler
        .when(entry.clone(), |assembler| walk(assembler, pointer, entry, descriptor, intent))?;
    Ok((frame, has(&descriptor.into(), TAGGED)))
}

fn walk(
    assembler: &mut Assembler,
    pointer: &Pointer,
    entry: Expr,
    register: Register,
    intent: Intent,
) -> Result<()> {
    let (managed, descriptor) =
        (Managed::of(assembler.draft, assembler.thread)?, &Expr::from(register));
    let mut faults = vec![(Kind::Translation, lacks(descriptor, VALID))];
    faults.extend((!managed.accessed).then(|| (Kind::AccessFlag, lacks(descriptor, ACCESSED))));
    let is_read_only = intent.writes.then(|| match managed.dirty {
        true => both(has(descriptor, READ_ONLY), lacks(descriptor, DIRTY_BIT_MANAGED)),
        false => has(descriptor, READ_ONLY),
    });
    let is_privileged = runs_at_el0(assembler)?.then(|| lacks(descriptor, EL0));
    let is_forbidden = is_read_only.into_iter().chain(is_privileged).reduce(either);
    faults.extend(is_forbidden.map(|condition| (Kind::Permission, condition)));
    let conditions = faults.iter().map(|(_, condition)| condition.clone());
    let is_faulty = conditions.reduce(either).expect("any entry may be invalid");

    let read = |assembler: &mut Assembler, dirties: bool| -> Result<()> {
        let tags = managed.tags(assembler, "translation")?;
        let access = Access { address: entry.clone(), bytes: 8, tags };
        let op = if managed.accessed {
            let write_tags =
                Managed { dirty: dirties, ..managed }.tags(assembler, "hardware_update")?;
            read_and_update(register, access, write_tags, is_faulty.clone().equals_zero(), dirties)
        } else {
            Op::Load { target: register, access, reserves: false }
        };
        assembler.emit(op);
        Ok(())
    };
    if managed.dirty && intent.may_dirty {
        let clean = assembler.may_skip();
        read(assembler, true)?;
        let done = assembler.skip();
        assembler.land(clean);
        read(assembler, false)?;
        assembler.land(done);
    } else {
        read(assembler, managed.dirty && intent.writes)?;
    }

    let pages = assembler.draft.system().pages.clone();
    let name = |draft: &mut Draft, page| {
        start_of(draft.frame(&draft.program.memory.variable(page).name.clone()))
    };
    let frames =
        Vec::from_iter(pages.iter().map(|&page| (name(assembler.draft, page), start_of(page))));
    let frame = assembler.look_up("frame", &output(descriptor), &frames);
    // One fork leads to all the faults, so that the usual path has few.
    assembler.when(is_faulty, |assembler| {
        let last = faults.len() - 1;
        faults.into_iter().enumerate().try_for_each(|(number, (kind, condition))| {
            let page = if kind == Kind::Translation { &pointer.page } else { &frame };
            let address = add(page.clone(), pointer.offset.clone());
            let cause = Cause::at(kind, pointer, intent).decided_by(register, address);
            let condition = if number == last { Expr::int(1) } else { condition };
            assembler.when(condition, |assembler| raise(assembler, cause))
        })
    })?;
    assembler.keep("frame", frame.depending_on(descriptor.clone().picked()));
    Ok(())
}
