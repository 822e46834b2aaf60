//! How the threads at a control barrier wait for each other.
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

use super::barriers::Barrier;
use crate::program::{Access, BinaryOp, Control, Expr, Op, Register, Tags, Value};
use crate::read::litmus::assembly::splice::WITHIN;

/// Where one thread announces itself, and the register that holds what it last stored there.
pub struct Cell {
    pub thread: usize,
    pub address: Value,
    pub round: Register,
}

/// The operations of one barrier, while they are put together.
pub struct Waiting<'w> {
    pub barrier: &'w Barrier,
    pub cells: &'w [Cell],
    pub hidden: Tags,
    pub meets: Tags,
    pub seen: Register,
    pub ops: Vec<Op>,
}

impl<'w> Waiting<'w> {
    pub fn counted(&mut self) {
        let round = self.own().round;
        self.announce(Expr::binary(BinaryOp::Add, round.into(), Expr::int(1)));
        for (_, peer) in self.peers() {
            self.load(peer, self.meets);
            let is_behind = Expr::binary(BinaryOp::Less, self.seen.into(), round.into());
            self.ops.push(Op::Await { condition: is_behind.equals_zero() });
            self.ops.push(Op::Assume { condition: self.agrees() });
        }
    }

    pub fn named(&mut self) {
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

    pub fn quorum(&mut self, quorum: usize) {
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

    pub fn hang(&mut self) {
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
