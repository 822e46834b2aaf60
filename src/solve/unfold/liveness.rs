//! The registers that still matter at each jump target inside a loop.
//!
//! A register matters if it can reach an address, a stored value, a branch, the condition or the
//! filter. One that only feeds itself, as a count of the rounds does, is not live.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::loops::statements_in_loops;
use crate::program::{Expr, Op, Place, Program, Register, Thread};

/// Past this many bits for all statements, no loop is examined, and all keep their bound.
const MOST_BITS: usize = 1 << 30;

#[derive(Default)]
pub struct Liveness(FxHashMap<usize, Live>);

pub struct Live {
    /// Each with whether its value matters, or only what it depends on.
    pub registers: Vec<(Register, bool)>,
    /// Whether a store-conditional may use the reservation that the thread holds.
    pub reservation: bool,
}

impl Liveness {
    pub fn of(program: &Program, number: usize) -> Liveness {
        let thread = &program.threads[number];
        let (in_loop, reservation) = (statements_in_loops(thread), thread.registers.len());
        if !in_loop.contains(&true) || thread.code.len().saturating_mul(reservation) > MOST_BITS {
            return Liveness::default();
        }
        let mut at_end = FixedBitSet::with_capacity(reservation + 1);
        for question in program.filter.iter().chain([&program.condition.proposition]) {
            question.for_each_column(&mut |column| match program.observed[column].place {
                Place::Register { thread, register } if thread == number => {
                    at_end.insert(register.index());
                }
                _ => {}
            });
        }
        let by_value = solve(thread, &at_end, Expr::for_each_value_register);
        let by_dependency = solve(thread, &at_end, Expr::for_each_register);
        let live = |at: usize| {
            let registers = by_dependency[at].ones().filter(|&register| register != reservation);
            let entry = |register| (Register(register as u32), by_value[at].contains(register));
            let reservation = by_value[at].contains(reservation);
            (at, Live { registers: registers.map(entry).collect(), reservation })
        };
        let targets = thread.code.iter().filter_map(|statement| statement.op.target());
        Liveness(targets.filter(|&at| in_loop.get(at) == Some(&true)).map(live).collect())
    }

    /// `None` unless the statement is a jump target inside a loop.
    pub fn at(&self, statement: usize) -> Option<&Live> {
        self.0.get(&statement)
    }
}

/// What is live before each statement. The last bit stands for the reservation.
fn solve(
    thread: &Thread,
    at_end: &FixedBitSet,
    uses: fn(&Expr, &mut dyn FnMut(Register)),
) -> Vec<FixedBitSet> {
    let (code, reservation) = (&thread.code, thread.registers.len());
    let mut before = vec![FixedBitSet::with_capacity(reservation + 1); code.len()];
    before.push(at_end.clone());
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (at, op) in code.iter().map(|statement| &statement.op).enumerate().rev() {
            let mut live = FixedBitSet::with_capacity(reservation + 1);
            op.successors(at).for_each(|next| live.union_with(&before[next]));
            let result = op.result().map(Register::index);
            let is_unused = result.is_some_and(|result| !live.contains(result));
            result.inspect(|&result| live.remove(result));
            if !(is_unused && matches!(op, Op::Assign { .. })) {
                for expr in op.expressions() {
                    uses(expr, &mut |register| live.insert(register.index()));
                }
            }
            match op {
                Op::Load { reserves: true, .. } => live.remove(reservation),
                Op::Store { paired: true, .. } => live.insert(reservation),
                // Its guard and its value see what it has read, and only its address what was there.
                Op::Update(update) => {
                    live.remove(update.old.index());
                    uses(&update.access.address, &mut |register| live.insert(register.index()));
                }
                _ => {}
            }
            has_changed |= live != before[at];
            before[at] = live;
        }
    }
    before
}
