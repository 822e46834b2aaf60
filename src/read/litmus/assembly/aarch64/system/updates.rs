//! The hardware's updates of the access flag and the dirty bit of a page-table entry.

use std::collections::BTreeSet;

use super::literals::{ACCESSED, READ_ONLY, VALID};
use super::translation::{has, header_words, lacks, thread_number};
use super::{both, either, start_of};
use crate::program::{
    Access, BinaryOp, Expr, Guard, Op, Reachable, Register, Tags, Thread, Update, Value,
};
use crate::read::litmus::assembly::arithmetic::with_constant;
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::draft::Draft;
use crate::source::{Error, Result, Span};

/// Which flags of an entry the hardware sets itself, instead of faulting.
#[derive(Clone, Copy, Default)]
pub(super) struct Managed {
    pub accessed: bool,
    pub dirty: bool,
}

impl Managed {
    /// From `TTHM=HA P1:HD`.
    pub fn of(draft: &Draft, thread: usize) -> Result<Managed> {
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

    /// The tags of an implicit access to an entry that may set these flags.
    pub fn tags(self, assembler: &mut Assembler, role: &'static str) -> Result<Tags> {
        let flags = usize::from(self.accessed) + usize::from(self.dirty);
        assembler.tags(&["implicit", role, "sets_access_flag", "sets_dirty"][..2 + flags])
    }
}

/// Reads an entry. If it `is_usable` but lacks a flag, the same atomic access sets that.
pub(super) fn read_and_update(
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

/// What is left to do once all the code is there, and shows what each entry can hold.
pub fn finish(draft: &mut Draft) -> Result<()> {
    Managed::of(draft, 0)?;
    // As in herd7, the hardware acts on its own even if `SW` turns it off for every thread.
    if header_words(draft, &["tthm"]).all(|word| word.to_ascii_lowercase().ends_with("sw")) {
        return Ok(());
    }
    let reachable = Reachable::of(&draft.program);
    draft.program.threads.iter_mut().for_each(|thread| drop_needless_updates(thread, &reachable));
    add_spontaneous_updates(draft, &reachable)
}

/// An entry that never lacks a flag is only read. The search then need not wait for writes to it.
fn drop_needless_updates(thread: &mut Thread, reachable: &Reachable) {
    let mut registers = vec![None; thread.registers.len()];
    for statement in &mut thread.code {
        if let Op::Update(update) = &statement.op
            && let Update { old, access, guard: Some(guard), .. } = &**update
            && let Expr::Constant(Value::Address(entry, _)) = access.address
            && let Some(values) = reachable.addresses_in(entry)
            && values.into_iter().all(|value| {
                registers[old.index()] = Some(value);
                guard.condition.evaluate(&registers) == Some(Value::ZERO)
            })
        {
            statement.op = Op::Load { target: *old, access: access.clone(), reserves: false };
        }
    }
}

/// Hardware that manages the access flag may set it at any time. For each entry, a thread of its own
/// does so: once for the initial value, and once for each instruction that may write the entry.
/// Where the code has loops, the last of these is a loop too.
fn add_spontaneous_updates(draft: &mut Draft, reachable: &Reachable) -> Result<()> {
    let tags = &mut draft.program.tags;
    let (read_tags, write_tags) = (
        tags.intern_all(&["implicit", "translation", "spontaneous", "sets_access_flag"])?,
        tags.intern_all(&["implicit", "hardware_update", "spontaneous", "sets_access_flag"])?,
    );
    let implicit = draft.program.tags.find("implicit");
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
