//! Power's rotate-and-mask instructions, and the shifts and clears that abbreviate them.
//!
//! Each rotates left and keeps the bits from `first` to `last`. Power numbers bits from the top, and
//! a mask may wrap around: on a word, `first = 30` and `last = 1` keep the two bits at each end.

use super::operands::{operands_left, register_and_comma};
use crate::program::{BinaryOp, Expr, IntType, Register};
use crate::read::litmus::assembly::arithmetic::{insert_bits, rotate_right, with_constant};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::source::{Error, Result};

/// Gives the rotation, `first` and `last`, from the highest bit's number and the numbers written.
type Expand = fn(u8, [u8; 3]) -> [u8; 3];

pub struct Rotate {
    bits: u8,
    /// Whether the target keeps its bits outside the mask.
    inserts: bool,
    /// How many numbers follow the source.
    numbers: usize,
    expand: Expand,
}

impl Rotate {
    pub fn named(stem: &str) -> Option<Rotate> {
        let (numbers, expand): (usize, Expand) = match stem {
            "rlwinm" | "rlwimi" => (3, |_, all| all),
            "rldicl" => (2, |top, [by, first, _]| [by, first, top]),
            "rldicr" => (2, |_, [by, last, _]| [by, 0, last]),
            "rldic" | "rldimi" => (2, |top, [by, first, _]| [by, first, top - by]),
            "slwi" | "sldi" => (1, |top, [by, ..]| [by, 0, top - by]),
            "srwi" | "srdi" => (1, |top, [by, ..]| [(top + 1 - by) & top, by, top]),
            "rotlwi" | "rotldi" => (1, |top, [by, ..]| [by, 0, top]),
            "clrlwi" | "clrldi" => (1, |top, [count, ..]| [0, count, top]),
            "clrrwi" | "clrrdi" => (1, |top, [count, ..]| [0, 0, top - count]),
            _ => return None,
        };
        let bits = if stem.contains('w') { 32 } else { 64 };
        Some(Rotate { bits, inserts: stem.ends_with("imi"), numbers, expand })
    }

    pub fn lower(self, assembler: &mut Assembler, target: Register) -> Result<Expr> {
        let source = Expr::from(register_and_comma(assembler)?);
        let [by, first, last] = (self.expand)(self.bits - 1, self.read_numbers(assembler)?);
        let from_first = (u64::MAX >> (64 - self.bits + first)) as i64;
        let up_to_last = -1_i64 << (self.bits - 1 - last);
        let mask = if first <= last { from_first & up_to_last } else { from_first | up_to_last };
        let mut rotated = match by {
            0 => source,
            _ => rotate_right(source, Expr::int((self.bits - by).into()), self.bits),
        };
        // A word is rotated in both halves of the register, and a mask that wraps shows the upper.
        if self.bits == 32 && first > last {
            rotated =
                with_constant(BinaryOp::Mul, rotated.cast(IntType::unsigned(32)), 1 << 32 | 1);
        }
        Ok(insert_bits(if self.inserts { target.into() } else { Expr::int(0) }, rotated, mask))
    }

    fn read_numbers(&self, assembler: &mut Assembler) -> Result<[u8; 3]> {
        let mut numbers = [assembler.immediate_below(self.bits)?, 0, 0];
        for next in 1..self.numbers {
            assembler.comma()?;
            if (next, self.numbers, operands_left(assembler)) == (1, 3, 1) {
                let [first, last] = ends_of_mask(assembler.immediate()? as u32)?;
                return Ok([numbers[0], first, last]);
            }
            numbers[next] = assembler.immediate_below(self.bits)?;
        }
        Ok(numbers)
    }
}

/// gcc writes the mask itself, as in `rlwinm 9,9,0,0xff`.
fn ends_of_mask(mask: u32) -> Result<[u8; 2]> {
    let (starts, ends) = (mask & !mask.rotate_right(1), mask & !mask.rotate_left(1));
    match starts.count_ones() {
        0 if mask != 0 => Ok([0, 31]),
        1 => Ok([starts, ends].map(|bit| bit.leading_zeros() as u8)),
        _ => Err(Error::input("the ones of this mask are not one run")),
    }
}
