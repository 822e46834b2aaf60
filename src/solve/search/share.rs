//! Divides one test's search among threads and machines.
//!
//! Every worker walks the top of the search in the same order, and so numbers its subtrees alike.
//! A machine owns every `n`th subtree, and its threads draw tickets for those.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::memo::DenseMemo;
use crate::outcome::States;
use crate::source::Result;

/// Small in tests, so that their programs reach it.
const MOST_UNPOOLED_BYTES: usize = if cfg!(test) { 256 } else { 32 << 20 };

pub struct Share {
    part: u64,
    parts: u64,
    threads: usize,
    next_ticket: AtomicU64,
    abandoned: AtomicBool,
    /// The latest skeleton that has a memo, by its number.
    memo: Mutex<Option<(u64, DenseMemo)>>,
    /// The final states that workers have handed in.
    states: Mutex<States>,
}

impl Share {
    pub fn new((part, parts): (usize, usize), threads: usize) -> Share {
        let (next_ticket, abandoned, memo, states) = Default::default();
        Share {
            part: part as u64,
            parts: parts.max(1) as u64,
            threads,
            next_ticket,
            abandoned,
            memo,
            states,
        }
    }

    pub fn is_divided(&self) -> bool {
        self.parts > 1 || self.threads > 1
    }

    pub fn is_first_part(&self) -> bool {
        self.part == 0
    }

    pub fn memo(&self, skeleton: u64, make: &dyn Fn() -> DenseMemo) -> DenseMemo {
        let mut latest = self.memo.lock().unwrap_or_else(PoisonError::into_inner);
        latest.take_if(|(number, _)| *number != skeleton);
        latest.get_or_insert_with(|| (skeleton, make())).1.clone()
    }

    /// Takes a worker's states once they are many, so that memory does not grow with the threads.
    pub fn pool(&self, own: &mut States, columns: usize) -> Result<()> {
        if self.threads == 1 || own.bytes() < MOST_UNPOOLED_BYTES {
            return Ok(());
        }
        let own = std::mem::replace(own, States::new(columns));
        let mut pooled = self.states.lock().unwrap_or_else(PoisonError::into_inner);
        // Those that wait for the lock need not each find out that a limit has been passed.
        if self.is_abandoned() {
            Ok(())
        } else {
            pooled.absorb(own).inspect_err(|_| self.abandon())
        }
    }

    pub fn take_states(&self) -> States {
        std::mem::take(&mut self.states.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn abandon(&self) {
        self.abandoned.store(true, Relaxed);
    }

    pub fn is_abandoned(&self) -> bool {
        self.abandoned.load(Relaxed)
    }
}

/// One worker's place in the numbering.
#[derive(Default)]
pub struct Claims {
    pub passed: u64,
    ticket: Option<u64>,
}

impl Claims {
    /// Whether the next subtree is this worker's.
    pub fn next_is_mine(&mut self, share: &Share) -> bool {
        let (round, part) = (self.passed / share.parts, self.passed % share.parts);
        self.passed += 1;
        if part != share.part {
            return false;
        }
        self.ticket.get_or_insert_with(|| share.next_ticket.fetch_add(1, Relaxed));
        self.ticket.take_if(|ticket| *ticket == round).is_some()
    }
}
