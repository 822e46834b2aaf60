//! Load-reserve and store-conditional, which most dialects share.
//!
//! A store-conditional may always fail. It can succeed only where the thread's last load-reserve has
//! made a reservation, and either way it ends that.

use super::arithmetic::cell;
use super::assembler::{Assembler, access};
use crate::program::{BinaryOp, Expr, IntType, Op, Register, Tags};

/// Consecutive cells that one instruction accesses: one, or two for a pair.
pub struct Exclusive {
    pub address: Expr,
    pub integer: IntType,
    pub tags: Tags,
}

/// What an architecture promises of a store-conditional.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reservation {
    /// It needs the address and the width of the load.
    Exact,
    /// It may succeed anywhere in the load's aligned doubleword, and its result depends on the store.
    Doubleword,
}

impl Exclusive {
    fn cell(&self, index: usize) -> Expr {
        cell(&self.address, self.integer, index)
    }

    fn size(&self, cells: usize) -> Expr {
        Expr::int(cells as i64 * 256 + i64::from(self.integer.bits))
    }
}

impl Assembler<'_, '_> {
    pub fn load_reserve(&mut self, targets: &[Register], mut place: Exclusive) {
        // The first load may overwrite the register that holds the address.
        place.address = self.keep("reserved", place.address);
        self.keep("reserved_size", place.size(targets.len()));
        for (index, &target) in targets.iter().enumerate() {
            let access = access(place.cell(index), place.integer, place.tags);
            self.emit(Op::Load { target, access, reserves: true });
            self.extend(target, place.integer);
        }
    }

    /// Gives 0 for success and 1 for failure.
    pub fn store_conditional(
        &mut self,
        values: &[Expr],
        place: Exclusive,
        reservation: Reservation,
    ) -> Expr {
        let (status, size) = (self.hidden("status"), self.hidden("reserved_size"));
        let reserved = self.hidden("reserved");
        self.assign(status, Expr::int(1));
        let failure = self.may_skip();
        let doubleword = |address| Expr::binary(BinaryOp::And, address, Expr::int(-8));
        let conditions = match reservation {
            Reservation::Exact => {
                [(size.into(), place.size(values.len())), (reserved.into(), place.cell(0))]
            }
            Reservation::Doubleword => [
                (Expr::from(size).equals_zero(), Expr::int(0)),
                (doubleword(reserved.into()), doubleword(place.cell(0))),
            ],
        };
        let token = (reservation == Reservation::Doubleword).then_some(status);
        for (held, wanted) in conditions {
            self.emit(Op::Assume { condition: Expr::binary(BinaryOp::Equal, held, wanted) });
        }
        self.assign(status, Expr::int(0));
        for (index, value) in values.iter().enumerate() {
            let access = access(place.cell(index), place.integer, place.tags);
            let value = self.narrowed(value.clone(), place.integer);
            self.emit(Op::Store { access, value, paired: true, token });
        }
        self.land(failure);
        self.clear_reservation();
        status.into()
    }

    pub fn clear_reservation(&mut self) {
        self.keep("reserved_size", Expr::int(0));
    }
}
