//! Address translation through one level of page tables, and the hardware's updates of them.
//!
//! Each variable has a page of its own, and a page-table entry. An access reads the entry of its
//! address, and then faults or goes to the variable that the entry names. An access to an entry, or
//! to code, is not translated.

use std::collections::BTreeSet;

use super::exceptions::{Cause, Kind, raise};
use super::literals::{ACCESSED, DIRTY_BIT_MANAGED, EL0, READ_ONLY, TAGGED, VALID};
use super::memory::{Intent, Pointer};
use super::{both, either, equals, start_of};
use crate::litmus::assembly::arithmetic::{add, with_constant};
use crate::litmus::assembly::assembler::Assembler;
use crate::litmus::draft::Draft;
use crate::program::{
    Access, BinaryOp, Expr, FIELD_MASK, Guard, Op, Reachable, Register, Tags, Thread, Update,
    Value, VariableId,
};
use crate::source::{Error, Result, Span};

/// Which flags of an entry the hardware sets itself, instead of faulting.
#[derive(Clone, Copy, Default)]
struct Managed {
    accessed: bool,
    dirty: bool,
}

impl Managed {
    /// From `TTHM=HA P1:HD`.
    fn of(draft: &Draft, thread: usize) -> Result<Managed> {
        let (mut managed, mut is_off) = (Managed::default(), false);
        for word in header_words(draft, &["tthm"]) {
            let (whose, key) =
                word.split_once(':').map_or((None, word), |(whose, key)| (Some(whose), key));
            let applies = whose.map(thread_number).transpose()?.is_none_or(|whose| whose == thread);
            match &*key.to_ascii_lowercase() {
                "ha" => managed.accessed |= applies,
                "hd" if applies => managed = Managed { accessed: true, dirty: true },
                "hd" => {}
                "sw" => is_off |= applies && whose.is_some(),
                _ => return Err(Error::input(format!("`TTHM=` takes HA, HD and SW, not `{key}`"))),
            }
        }
        Ok(if is_off { Managed::default() } else { managed })
    }
}

fn header_words<'d>(draft: &'d Draft, keys: &'d [&str]) -> impl Iterator<Item = &'d str> {
    let lines =
        draft.program.metadata.iter().filter(|(key, _)| keys.contains(&&*key.to_ascii_lowercase()));
    lines.flat_map(|(_, value)| value.split([' ', '\t', ','])).filter(|word| !word.is_empty())
}

fn thread_number(word: &str) -> Result<usize> {
    let number = word.strip_prefix(['P', 'p']).unwrap_or(word).parse();
    number.map_err(|_| Error::input(format!("`{word}` in the header is no thread")))
}

fn runs_at_el0(assembler: &mut Assembler) -> Result<bool> {
    let threads: Vec<usize> = header_words(assembler.draft, &["el0", "user"])
        .map(thread_number)
        .collect::<Result<_>>()?;
    Ok(threads.contains(&assembler.thread) && !assembler.draft.system().site.is_in_handler)
}

fn lacks(descriptor: &Expr, bit: i64) -> Expr {
    with_constant(BinaryOp::And, descriptor.clone(), bit).equals_zero()
}

fn has(descriptor: &Expr, bit: i64) -> Expr {
    lacks(descriptor, bit).equals_zero()
}

fn output(descriptor: &Expr) -> Expr {
    with_constant(BinaryOp::And, descriptor.clone(), !FIELD_MASK)
}

/// For each page, what `key` gives, and the address of its entry.
pub fn entries(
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
    let descriptor = assembler.hidden("descriptor");
    assembler.assign(descriptor, Expr::int(0));
    let frame = assembler.keep("frame", pointer.page.clone());
    if runs_at_el0(assembler)? {
        let is_entry = entries.iter().map(|&(_, entry)| equals(&pointer.page, entry));
        assembler.when(is_entry.fold(Expr::int(0), either), |assembler| {
            raise(
                assembler,
                Cause { remark: Some("EL0"), ..Cause::at(Kind::Permission, pointer, intent) },
            )
        })?;
    }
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
    let truth = |holds: bool| Expr::int(holds.into());
    let is_unaccessed = both(truth(!managed.accessed), lacks(descriptor, ACCESSED));
    let stays_read_only = either(truth(!managed.dirty), lacks(descriptor, DIRTY_BIT_MANAGED));
    let is_forbidden = either(
        both(truth(intent.writes), both(has(descriptor, READ_ONLY), stays_read_only)),
        both(truth(runs_at_el0(assembler)?), lacks(descriptor, EL0)),
    );
    let pages = assembler.draft.system().pages.clone();
    if pages.iter().any(|&page| assembler.draft.program.memory.variable(page).cells > 1) {
        // Two translations of one page are for the same address only if these have one location.
        let (tags, address) =
            (assembler.tag("virtual_address")?, add(pointer.page.clone(), pointer.offset.clone()));
        assembler.emit(Op::Fence { tags, addresses: vec![address.untracked()] });
    }

    let access =
        Access { address: entry, bytes: 8, tags: assembler.tags(&["implicit", "translation"])? };
    let is_usable = both(has(descriptor, VALID), is_forbidden.clone().equals_zero());
    let write_tags = assembler.tags(&["implicit", "hardware_update"])?;
    let read = |dirties: bool| match managed.accessed {
        true => read_and_update(register, access.clone(), write_tags, is_usable.clone(), dirties),
        false => Op::Load { target: register, access: access.clone(), reserves: false },
    };
    if managed.dirty && intent.may_dirty {
        let clean = assembler.may_skip();
        assembler.emit(read(true));
        let done = assembler.skip();
        assembler.land(clean);
        assembler.emit(read(false));
        assembler.land(done);
    } else {
        assembler.emit(read(managed.dirty && intent.writes));
    }

    assembler.when(lacks(descriptor, VALID), |assembler| {
        let concerns = same_offset_in_each_page(assembler, pointer);
        raise(assembler, Cause { concerns, ..Cause::at(Kind::Translation, pointer, intent) })
    })?;
    let name = |draft: &mut Draft, page| {
        start_of(draft.frame(&draft.program.memory.variable(page).name.clone()))
    };
    let frames =
        Vec::from_iter(pages.iter().map(|&page| (name(assembler.draft, page), start_of(page))));
    let frame = assembler.look_up("frame", &output(descriptor), &frames);
    for (kind, condition) in [(Kind::AccessFlag, is_unaccessed), (Kind::Permission, is_forbidden)] {
        let concerns = vec![add(frame.clone(), pointer.offset.clone())];
        assembler.when(condition, |assembler| {
            raise(assembler, Cause { concerns, ..Cause::at(kind, pointer, intent) })
        })?;
    }
    Ok(())
}

/// Reads an entry. If it `is_usable` but lacks a flag, the same atomic access sets that.
fn read_and_update(
    register: Register,
    access: Access,
    write_tags: Tags,
    is_usable: Expr,
    dirties: bool,
) -> Op {
    let descriptor = &Expr::from(register);
    let cleared = if dirties { READ_ONLY } else { 0 };
    let is_stale = either(lacks(descriptor, ACCESSED), has(descriptor, cleared));
    let accessed = with_constant(BinaryOp::Or, descriptor.clone(), ACCESSED);
    Op::Update(Box::new(Update {
        old: register,
        value: with_constant(BinaryOp::And, accessed, !cleared),
        write_tags,
        guard: Some(Guard { condition: both(is_usable, is_stale), failed_tags: Some(access.tags) }),
        access,
        single_event: false,
    }))
}

/// An address without a translation might have been any with the same low bits.
fn same_offset_in_each_page(assembler: &mut Assembler, pointer: &Pointer) -> Vec<Expr> {
    let own = add(pointer.page.clone(), pointer.offset.clone());
    let pages = assembler.draft.system().pages.clone();
    let in_page = |page| {
        let variable = assembler.draft.program.memory.variable(page);
        let is_inside =
            with_constant(BinaryOp::LessUnsigned, pointer.offset.clone(), variable.bytes().into());
        let within_cell = with_constant(
            BinaryOp::RemUnsigned,
            pointer.offset.clone(),
            variable.cell_bytes.into(),
        );
        let address = add(Expr::Constant(start_of(page)), pointer.offset.clone());
        Expr::select(both(is_inside, within_cell.equals_zero()), address, own.clone())
    };
    pages.into_iter().map(in_page).collect()
}

/// Marks a store that gives a valid entry another output address than it had at first.
pub(super) fn note_remapping(
    assembler: &mut Assembler,
    address: &Expr,
    value: &Expr,
) -> Result<()> {
    let mut originals = Vec::new();
    for (_, entry) in entries(assembler.draft, |_, page| start_of(page))? {
        let memory = &assembler.draft.program.memory;
        if let Some(Value::Address(frame, bits)) = memory.locate(entry).map(|at| memory.initial(at))
            && bits & VALID != 0
        {
            originals.push((entry, start_of(frame)));
        }
    }
    let original = assembler.look_up("original", address, &originals);
    assembler.when(original.clone(), |assembler| {
        let differs = Expr::binary(BinaryOp::NotEqual, output(value), original);
        assembler.when(both(has(value, VALID), differs), |assembler| {
            assembler.fence("remaps", Tags::NONE)
        })
    })
}

/// Hardware that manages the access flag may set it at any time. For each entry, a thread of its own
/// does so: once for the initial value, and once for each instruction that may write the entry.
/// Where the code has loops, the last of these is a loop too.
pub fn add_spontaneous_updates(draft: &mut Draft) -> Result<()> {
    let managed: Vec<Managed> =
        (0..draft.threads).map(|thread| Managed::of(draft, thread)).collect::<Result<_>>()?;
    if !managed.iter().any(|managed| managed.accessed) {
        return Ok(());
    }
    let mut tags = |names: [&'static str; 3]| {
        names.into_iter().try_fold(Tags::NONE, |all, name| {
            Ok::<_, Error>(all | draft.program.tags.intern(name)?)
        })
    };
    let (read_tags, write_tags) = (
        tags(["implicit", "translation", "spontaneous"])?,
        tags(["implicit", "hardware_update", "spontaneous"])?,
    );
    let (reachable, implicit) =
        (Reachable::of(&draft.program), draft.program.tags.find("implicit"));
    let mut statements =
        draft.program.threads.iter().flat_map(|thread| thread.code.iter().enumerate());
    let has_loops =
        statements.any(|(at, statement)| statement.op.target().is_some_and(|target| target <= at));
    let is_unaccessed =
        |value: Value| matches!(value, Value::Address(_, bits) if bits & ACCESSED == 0);
    for entry in Vec::from_iter(draft.system().entries.values().copied()) {
        let writes = reachable
            .accesses
            .iter()
            .filter(|it| it.variable == entry && it.writes && !it.tags.contains(implicit));
        let initial = draft.program.memory.initial(draft.program.memory.variable(entry).first);
        let times = BTreeSet::from_iter(writes.map(|it| it.span)).len()
            + usize::from(is_unaccessed(initial));
        if times > 0
            && reachable.addresses_in(entry).is_none_or(|all| all.into_iter().any(is_unaccessed))
        {
            draft.reach_thread(draft.program.threads.len())?;
            let thread = draft.program.threads.last_mut().expect("it has just been added");
            let access =
                Access { address: Expr::Constant(start_of(entry)), bytes: 8, tags: read_tags };
            set_access_flag(thread, &access, write_tags, times, has_loops);
        }
    }
    Ok(())
}

fn set_access_flag(
    thread: &mut Thread,
    access: &Access,
    write_tags: Tags,
    times: usize,
    repeats: bool,
) {
    let old = thread.add_register("descriptor");
    let descriptor = &Expr::from(old);
    for _ in 0..times {
        let update = Update {
            old,
            access: access.clone(),
            value: with_constant(BinaryOp::Or, descriptor.clone(), ACCESSED),
            write_tags,
            guard: None,
            single_event: false,
        };
        let is_due =
            Op::Assume { condition: both(has(descriptor, VALID), lacks(descriptor, ACCESSED)) };
        for op in [
            Op::Choose { target: 3 * times + usize::from(repeats) },
            Op::Update(Box::new(update)),
            is_due,
        ] {
            thread.emit(op, Span::default());
        }
    }
    if repeats {
        thread.emit(Op::jump(3 * (times - 1)), Span::default());
    }
}
