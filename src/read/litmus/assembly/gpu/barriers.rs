//! Control barriers: `bar.cta.sync 1`, `bar.cta.arrive 1` and `cbar.wg 1`.
//!
//! This file finds which barriers meet. `waiting` has the operations with which they do.

use itertools::Itertools;

use super::waiting::{Cell, Waiting};
use super::{Assembler, fence, operand};
use crate::program::{Expr, Tags, Value, portable};
use crate::read::litmus::assembly::splice::{Replacement, splice};
use crate::read::litmus::draft::Draft;
use crate::read::litmus::refusal;
use crate::source::{Result, limits};

/// The barriers of a table, which are single fences until all of it is read.
#[derive(Default)]
pub struct Barriers(Vec<Barrier>);

pub struct Barrier {
    pub thread: usize,
    statement: usize,
    instance: i64,
    pub name: Option<Expr>,
    quorum: Option<i64>,
    /// False if it only announces the thread.
    pub waits: bool,
}

impl Barriers {
    /// Takes the instance, and the name and the quorum if they follow.
    pub fn read(&mut self, assembler: &mut Assembler, tags: Tags, waits: bool) -> Result<()> {
        limits::SYNCHRONISATIONS.check(self.0.len() + 1)?;
        let instance = assembler.scanner.number()?;
        let name = assembler.scanner.eat(",").then(|| operand(assembler)).transpose()?;
        let quorum = match assembler.scanner.eat(",").then(|| operand(assembler)).transpose()? {
            None => None,
            Some(Expr::Constant(Value::Int(quorum @ 1..))) => Some(quorum),
            Some(_) => return Err(assembler.refuse("a quorum that is no positive constant")),
        };
        let (thread, statement) = (assembler.thread, assembler.here());
        self.0.push(Barrier { thread, statement, instance, name, quorum, waits });
        let tags = tags | assembler.tag("barrier")?;
        fence(assembler, tags)
    }

    /// Adds the waiting. Only threads that share a scope of this level meet.
    pub fn expand(&self, draft: &mut Draft, level: &str) -> Result<()> {
        let mut replacements = Vec::new();
        let mut is_done = vec![false; self.0.len()];
        for first in 0..self.0.len() {
            if is_done[first] {
                continue;
            }
            let members = self.group_of(&self.0[first], draft, level);
            members.iter().for_each(|&member| is_done[member] = true);
            let members = members.iter().map(|&member| &self.0[member]).collect_vec();
            let Barrier { thread, statement, .. } = self.0[first];
            let span = draft.program.threads[thread].code[statement].span;
            let lowered = self.lower(&members, draft);
            replacements.extend(lowered.map_err(|error| error.at(&draft.program.source, span))?);
        }
        splice(&mut draft.program.threads, replacements);
        Ok(())
    }

    /// The indices of the barriers that this one may meet, and its own.
    fn group_of(&self, own: &Barrier, draft: &Draft, level: &str) -> Vec<usize> {
        let is_kin = |other: &Barrier| {
            (other.instance, other.name.is_some()) == (own.instance, own.name.is_some())
                && draft.program.scopes.share(level, own.thread, other.thread)
        };
        let are_names_known = !self.0.iter().any(|it| is_kin(it) && it.has_computed_name());
        let meets = |other: &Barrier| is_kin(other) && (!are_names_known || other.name == own.name);
        self.0.iter().positions(meets).collect()
    }

    fn lower(&self, members: &[&Barrier], draft: &mut Draft) -> Result<Vec<Replacement>> {
        let threads = members.iter().map(|it| it.thread).sorted().dedup().collect_vec();
        let form = self.form(members, threads.len(), draft)?;
        let label = match (&members[0].name, form) {
            (None, _) => members[0].instance.to_string(),
            (
                Some(Expr::Constant(Value::Int(name))),
                Form::Counted | Form::Quorum(_) | Form::Hangs,
            ) => {
                format!("{},{name}", members[0].instance)
            }
            (Some(_), _) => format!("{},*", members[0].instance),
        };
        let mut cells = Vec::new();
        for &thread in &threads {
            let variable =
                draft.program.memory.declare(&format!("barrier({label}).{thread}"), 8, 1)?;
            let round = draft.program.threads[thread].add_register("(round)");
            cells.push(Cell { thread, address: Value::Address(variable, 0), round });
        }
        let hidden = draft.program.tags.intern("sync")? | portable::STRONG;
        let meets = draft.program.tags.intern("meets")?;
        let mut replacements = Vec::new();
        for &barrier in members {
            let (thread, statement) = (barrier.thread, barrier.statement);
            let code = &mut draft.program.threads[thread];
            let (seen, ops) = (code.add_register("(seen)"), vec![code.code[statement].op.clone()]);
            let mut waiting = Waiting { barrier, cells: &cells, hidden, meets, seen, ops };
            match form {
                Form::Counted => waiting.counted(),
                Form::Named => waiting.named(),
                Form::Quorum(quorum) => waiting.quorum(quorum),
                Form::Hangs => waiting.hang(),
            }
            draft.count_operations(waiting.ops.len())?;
            replacements.push(Replacement { thread, statement, ops: waiting.ops });
        }
        Ok(replacements)
    }

    fn form(&self, members: &[&Barrier], threads: usize, draft: &Draft) -> Result<Form> {
        let refuse = |what: &str| Err(refusal(what));
        let Ok(quorum) = members.iter().map(|it| it.quorum).all_equal_value() else {
            return refuse("barriers of one name with different quorums");
        };
        let is_computed = members.iter().any(|it| it.has_computed_name());
        let form = match quorum.map(|quorum| usize::try_from(quorum).unwrap_or(usize::MAX)) {
            Some(_) if is_computed => return refuse("a quorum on a barrier named by a register"),
            None if is_computed => Form::Named,
            None => return Ok(Form::Counted),
            Some(quorum) if quorum == threads => return Ok(Form::Counted),
            Some(quorum) if quorum > threads => Form::Hangs,
            // Two sets of threads could then pass without each other.
            Some(quorum) if 2 * quorum <= threads => {
                return refuse("a quorum of at most half of a barrier's threads");
            }
            Some(_) if threads > MOST_IN_QUORUM => {
                return refuse(&format!("a quorum among more than {MOST_IN_QUORUM} threads"));
            }
            Some(quorum) => Form::Quorum(quorum),
        };
        // These forms may wait for a thread that they do not need, which is harmless if it must come.
        let must_arrive = |member: &&Barrier| {
            let code = &draft.program.threads[member.thread].code;
            code.iter().all(|statement| statement.op.target().is_none())
                && self.0.iter().filter(|it| it.thread == member.thread).count() == 1
        };
        match members.iter().all(must_arrive) {
            true => Ok(form),
            false => refuse(
                "a barrier with a quorum, or named by a register, in a thread with branches or other barriers",
            ),
        }
    }
}

/// The sets to guess from grow exponentially.
const MOST_IN_QUORUM: usize = 8;

impl Barrier {
    fn has_computed_name(&self) -> bool {
        matches!(self.name, Some(Expr::Register(_)))
    }
}

#[derive(Clone, Copy)]
enum Form {
    /// Every thread waits for every other.
    Counted,
    Named,
    Quorum(usize),
    /// The quorum is more than there are threads.
    Hangs,
}
