//! Control barriers: `bar.cta.sync 1`, `bar.cta.arrive 1` and `cbar.wg 1`.
//!
//! A barrier is one fence, tagged `barrier`, and accesses to hidden variables, tagged `sync`, that
//! do the waiting. A thread stores how often it has arrived, and waits to read that number from each
//! of its peers: the threads of its workgroup that have a barrier with the same operands. Those reads
//! have the tag `meets`, so `rf` leads from each barrier to those that it is ordered before. Each
//! has one store to read from, and adds no executions.
//!
//! Two forms publish a *note* in place of the count. One is a name in a register: a thread meets
//! those whose note equals its own. The other is a quorum: each thread guesses the set of those
//! that arrive first, and meets these, who have to have guessed the same.

use itertools::Itertools;

use super::{Assembler, fence, operand};
use crate::program::{Access, BinaryOp, Control, Expr, Op, Register, Tags, Value, portable};
use crate::read::litmus::assembly::splice::{Replacement, WITHIN, splice};
use crate::read::litmus::draft::Draft;
use crate::source::{Error, Result, limits};

/// The barriers of a table, which are single fences until all of it is read.
#[derive(Default)]
pub struct Barriers(Vec<Barrier>);

struct Barrier {
    thread: usize,
    statement: usize,
    instance: i64,
    name: Option<Expr>,
    quorum: Option<i64>,
    /// False if it only announces the thread.
    waits: bool,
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
        let refuse =
            |what: &str| Err(Error::unsupported(format!("drover does not support {what}")));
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

/// Where one thread announces itself, and the register that holds what it last stored there.
struct Cell {
    thread: usize,
    address: Value,
    round: Register,
}

/// The operations of one barrier, while they are put together.
struct Waiting<'w> {
    barrier: &'w Barrier,
    cells: &'w [Cell],
    hidden: Tags,
    meets: Tags,
    seen: Register,
    ops: Vec<Op>,
}

impl<'w> Waiting<'w> {
    fn counted(&mut self) {
        let round = self.own().round;
        self.announce(Expr::binary(BinaryOp::Add, round.into(), Expr::int(1)));
        for (_, peer) in self.peers() {
            self.load(peer, self.meets);
            let is_behind = Expr::binary(BinaryOp::Less, self.seen.into(), round.into());
            self.ops.push(Op::Await { condition: is_behind.equals_zero() });
            self.ops.push(Op::Assume { condition: self.agrees() });
        }
    }

    fn named(&mut self) {
        // A note is odd, so that none looks like the initial value.
        let name = self.barrier.name.clone().expect("each barrier of this group has a name");
        let doubled = Expr::binary(BinaryOp::Mul, name.untracked(), Expr::int(2));
        self.announce(Expr::binary(BinaryOp::Add, doubled, Expr::int(1)));
        for (_, peer) in self.peers() {
            self.load(peer, Tags::NONE);
            self.ops.push(Op::Await { condition: self.seen.into() });
            self.meet_if(self.agrees(), peer);
        }
    }

    fn quorum(&mut self, quorum: usize) {
        let sets = (0..1_i64 << self.cells.len()).filter(|set| set.count_ones() as usize == quorum);
        let (target, mut guesses) = (self.own().round, Vec::new());
        for set in sets {
            self.ops.push(Op::Assign { target, value: Expr::int(set) });
            guesses.push(self.ops.len());
            self.ops.push(Op::Choose { target: 0 });
        }
        self.ops.truncate(guesses.pop().expect("a quorum is at most all threads"));
        guesses.into_iter().for_each(|guess| self.land(guess));
        self.announce(target.into());
        for (place, peer) in self.peers() {
            self.meet_if(Expr::binary(BinaryOp::And, target.into(), Expr::int(1 << place)), peer);
        }
    }

    fn hang(&mut self) {
        if self.barrier.waits {
            self.load(self.own(), Tags::NONE);
            self.ops.push(Op::Await { condition: self.seen.into() });
        }
    }

    fn own(&self) -> &'w Cell {
        let own = self.cells.iter().find(|cell| cell.thread == self.barrier.thread);
        own.expect("each thread of a group has a cell")
    }

    /// The cells that it may wait for, each with its place among all.
    fn peers(&self) -> impl Iterator<Item = (usize, &'w Cell)> + use<'w> {
        let Barrier { thread, waits, .. } = *self.barrier;
        self.cells.iter().enumerate().filter(move |(_, cell)| waits && cell.thread != thread)
    }

    fn access(&self, cell: &Cell, tags: Tags) -> Access {
        Access { address: Expr::Constant(cell.address), bytes: 8, tags: self.hidden | tags }
    }

    fn announce(&mut self, value: Expr) {
        let own = self.own();
        self.ops.push(Op::Assign { target: own.round, value });
        let (access, value) = (self.access(own, Tags::NONE), own.round.into());
        self.ops.push(Op::Store { access, value, paired: false, token: None });
    }

    fn load(&mut self, cell: &Cell, tags: Tags) {
        let access = self.access(cell, tags);
        self.ops.push(Op::Load { target: self.seen, access, reserves: false });
    }

    fn agrees(&self) -> Expr {
        Expr::binary(BinaryOp::Equal, self.seen.into(), self.own().round.into())
    }

    fn meet_if(&mut self, condition: Expr, peer: &Cell) {
        let (skip, condition) = (self.ops.len(), condition.equals_zero());
        self.ops.push(Op::Branch { condition, target: 0, control: Control::None });
        self.load(peer, self.meets);
        self.ops.push(Op::Await { condition: self.seen.into() });
        self.ops.push(Op::Assume { condition: self.agrees() });
        self.land(skip);
    }

    /// Makes the jump at this index lead to the next operation to be added.
    fn land(&mut self, jump: usize) {
        let here = WITHIN + self.ops.len();
        self.ops[jump].retarget(|_| here);
    }
}
