//! Tells at the head of a loop whether the last round has failed, or has used up the bound.
//!
//! A round *fails* if the thread is back where it was: with the same live registers and private
//! memory, and without having done anything that others could notice.
//!
//! The bound is for loops that shared values keep going. It counts a round whose way out depended on
//! one, or that left the thread as it was. So `for (i = 0; i < 100; i++)` runs to its end.

use super::{Done, Halt, Request, Running, Word};
use crate::program::Register;
use crate::program::image::{Loop, Operand};

/// The registers of [`Loop::NOTES`]. Each holds up to two numbers.
const EFFECTS_AND_EVENTS: u32 = 0;
const CHANGES_AND_ROUNDS: u32 = 1;
const CHOICES_AND_SHARED_EXIT: u32 = 2;
const SPURIOUS_FAILURES: u32 = 3;

impl Running<'_, '_> {
    fn note(&self, of: &Loop, number: u32) -> Word {
        self.get(Operand::Register(Register(of.record.0 + number)))
    }

    fn pair(&self, of: &Loop, number: u32) -> (u32, u32) {
        let bits = self.note(of, number).bits;
        ((bits >> 32) as u32, bits as u32)
    }

    fn set_pair(&mut self, of: &Loop, number: u32, high: u32, low: u32) {
        self.set(Register(of.record.0 + number), Word::of(u64::from(high) << 32 | u64::from(low)));
    }

    #[inline]
    pub(super) fn note_shared_exit(&mut self, of: u32) {
        let of = &self.image.loops[of as usize];
        self.set_pair(of, CHOICES_AND_SHARED_EXIT, self.pair(of, CHOICES_AND_SHARED_EXIT).0, 1);
    }

    pub(super) fn start_round(&mut self, of: u32, is_first: bool) -> Done {
        let of = &self.image.loops[of as usize];
        let rounds = if is_first { 0 } else { self.count_round(of)? };
        self.set_pair(of, EFFECTS_AND_EVENTS, self.thread.state.effects, self.thread.state.events);
        self.set_pair(of, CHANGES_AND_ROUNDS, self.thread.changes.len() as u32, rounds);
        self.set_pair(of, CHOICES_AND_SHARED_EXIT, self.thread.state.choices, 0);
        self.set_pair(of, SPURIOUS_FAILURES, self.thread.state.spurious_failures, 0);
        for (number, &register) in (Loop::NOTES..).zip(&of.live) {
            self.set(Register(of.record.0 + number), self.get(Operand::Register(register)));
        }
        Ok(())
    }

    /// The rounds that count, with the one that has just ended.
    fn count_round(&self, of: &Loop) -> Result<u32, Halt> {
        let ((effects, events), (changes, rounds)) =
            (self.pair(of, EFFECTS_AND_EVENTS), self.pair(of, CHANGES_AND_ROUNDS));
        let (choices, has_shared_exit) = self.pair(of, CHOICES_AND_SHARED_EXIT);
        let is_kept = |(number, &register)| {
            self.note(of, number).equals(self.get(Operand::Register(register)))
        };
        let is_back = (Loop::NOTES..).zip(&of.live).all(is_kept)
            && self.memory.is_as_before(&self.thread.changes[changes as usize..]);
        if is_back && effects == self.thread.state.effects && self.drops_failing_rounds {
            return Err(Halt::Request(Request::Spin {
                events,
                has_choice: choices != self.thread.state.choices,
                is_spurious: self.pair(of, SPURIOUS_FAILURES).0
                    != self.thread.state.spurious_failures,
            }));
        }
        match rounds + u32::from(is_back || has_shared_exit == 1) {
            rounds if rounds > self.bound => Err(Halt::Request(Request::CutOff)),
            rounds => Ok(rounds),
        }
    }
}
