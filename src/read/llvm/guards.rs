//! Checks that go before an operation which C leaves undefined for some operands.
//!
//! Without one, the machine would make a result up, and a proof would rest on it. An optimiser may
//! move a shift or a count of zeros ahead of the test that protects it, and then drop the result. So
//! those two are checked only in a function that no optimiser has seen.

use super::function::Translator;
use crate::program::image::Operator::*;
use crate::program::image::{Failure, Instruction, Operand, Operator, low_bits};

const ZERO: Operand = Operand::Constant(0);

impl Translator<'_, '_> {
    /// The second operand of a count of zeros says whether it is undefined for 0.
    pub fn guard_arithmetic(&mut self, operator: Operator, bits: u8, [left, right]: [Operand; 2]) {
        match operator {
            ShiftLeft | ShiftRight | SignedShiftRight if self.is_unoptimised => {
                let fits = self.apply(Less, bits, right, Operand::Constant(bits.into()));
                self.demand(fits, &format!("shifts by a count outside 0 to {}", bits - 1));
            }
            LeadingZeros | TrailingZeros if self.is_unoptimised && right != ZERO => {
                let has_ones = self.apply(NotEqual, bits, left, ZERO);
                self.demand(has_ones, "counts the leading or trailing zeros of 0");
            }
            SignedDivide | SignedRemainder => {
                let [lowest, minus_one] = [1 << (bits - 1), low_bits(bits)].map(Operand::Constant);
                let mut fits = self.apply(NotEqual, bits, right, minus_one);
                if fits != Operand::Constant(1) {
                    let is_higher = self.apply(NotEqual, bits, left, lowest);
                    fits = self.apply(Or, 1, fits, is_higher);
                }
                self.demand(fits, "divides the lowest number of its type by -1");
            }
            _ => {}
        }
    }

    /// A copy onto itself passes, since clang makes one of `a = a`.
    pub fn guard_memcpy(&mut self, [to, from, bytes]: [Operand; 3]) {
        let (up, down) = (self.apply(Subtract, 64, to, from), self.apply(Subtract, 64, from, to));
        let distance = self.apply(Minimum, 64, up, down);
        let are_apart = self.apply(AtMost, 64, bytes, distance);
        let are_same = self.apply(Equal, 64, distance, ZERO);
        let is_allowed = self.apply(Or, 1, are_apart, are_same);
        self.demand(is_allowed, "calls `memcpy` on ranges that overlap");
    }

    /// The compiled code has no such branch, so nothing comes to depend on it.
    fn demand(&mut self, condition: Operand, misuse: &str) {
        if condition != Operand::Constant(1) {
            let [passed, failed] = self.branch(condition, false);
            self.current = failed;
            self.emit(Instruction::Fail(Failure::Misuse(format!("the thread {misuse}"))));
            self.current = passed;
        }
    }
}
