//! Values that wait for loads. A register holds a term, which is how registers are renamed.

use super::event::ActionSet;
use crate::program::{BinaryOp, Expr, UnaryOp, Value};
use crate::source::{Result, limits};

/// A value, or `None` after an operation that has no meaning. Any operation on `None` gives `None`.
// That is an error only where a complete execution uses it.
pub type Computed = Option<Value>;

#[derive(Clone, Copy)]
pub enum PendingValue {
    Constant(Computed),
    /// What the action of this number read.
    Read(u32),
    Compound(u32),
}

#[derive(Clone, Copy)]
enum Compound {
    Unary(UnaryOp, PendingValue),
    Binary(BinaryOp, PendingValue, PendingValue),
    Select(PendingValue, PendingValue, PendingValue),
}

/// A term, and the actions that it depends on by the program's text.
#[derive(Clone, Copy)]
pub struct Operand {
    pub term: PendingValue,
    pub sources: ActionSet,
    /// Whether it depends on a load, directly or through other actions.
    pub follows_a_load: bool,
}

impl Operand {
    pub fn constant(value: Value) -> Operand {
        Operand { term: PendingValue::Constant(Some(value)), sources: 0, follows_a_load: false }
    }

    pub fn read_by(action: usize) -> Operand {
        Operand {
            term: PendingValue::Read(action as u32),
            sources: 1 << action,
            follows_a_load: true,
        }
    }
}

struct Entry {
    compound: Compound,
    height: usize,
    /// The last value, and the evaluation that found it: terms share their parts.
    cached: (u64, Computed),
}

#[derive(Default)]
pub struct PendingValues {
    entries: Vec<Entry>,
    evaluation: u64,
}

impl PendingValues {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn operand(&mut self, expression: &Expr, registers: &[Operand]) -> Result<Operand> {
        let (mut terms, mut sources, mut follows_a_load) =
            ([PendingValue::Constant(None); 3], 0, false);
        for (term, part) in terms.iter_mut().zip(expression.operands()) {
            let part = self.operand(part, registers)?;
            (*term, sources) = (part.term, sources | part.sources);
            follows_a_load |= part.follows_a_load;
        }
        let [first, second, third] = terms;
        let compound = match *expression {
            Expr::Constant(value) => return Ok(Operand::constant(value)),
            Expr::Register(register) => return Ok(registers[register.index()]),
            Expr::Untracked(_) | Expr::Picked(_) | Expr::Depending(_) => {
                return Ok(Operand { term: first, sources, follows_a_load });
            }
            Expr::Zeroed(_) => return Ok(Operand { sources, ..Operand::constant(Value::ZERO) }),
            Expr::Unary(op, _) => Compound::Unary(op, first),
            Expr::Binary(op, _) => Compound::Binary(op, first, second),
            Expr::Select(_) => Compound::Select(first, second, third),
        };
        if terms.iter().all(|term| matches!(term, PendingValue::Constant(_))) {
            return Ok(Operand {
                term: PendingValue::Constant(self.compute(compound, &[])),
                sources,
                follows_a_load,
            });
        }
        let height = 1 + terms.map(|term| self.height(term)).into_iter().fold(0, usize::max);
        limits::FOATA_ARITHMETIC.check(height)?;
        self.entries.push(Entry { compound, height, cached: (0, None) });
        Ok(Operand {
            term: PendingValue::Compound(self.entries.len() as u32 - 1),
            sources,
            follows_a_load,
        })
    }

    fn height(&self, term: PendingValue) -> usize {
        if let PendingValue::Compound(index) = term {
            self.entries[index as usize].height
        } else {
            0
        }
    }

    /// `reads` holds what each action of the processor read.
    pub fn evaluate(&mut self, term: PendingValue, reads: &[Computed]) -> Computed {
        self.evaluation += 1;
        self.value(term, reads)
    }

    fn value(&mut self, term: PendingValue, reads: &[Computed]) -> Computed {
        let index = match term {
            PendingValue::Constant(value) => return value,
            PendingValue::Read(action) => return reads[action as usize],
            PendingValue::Compound(index) => index as usize,
        };
        if self.entries[index].cached.0 != self.evaluation {
            let value = self.compute(self.entries[index].compound, reads);
            self.entries[index].cached = (self.evaluation, value);
        }
        self.entries[index].cached.1
    }

    fn compute(&mut self, compound: Compound, reads: &[Computed]) -> Computed {
        match compound {
            Compound::Unary(op, operand) => op.apply(self.value(operand, reads)?),
            Compound::Binary(op, left, right) => {
                op.apply(self.value(left, reads)?, self.value(right, reads)?)
            }
            Compound::Select(condition, then, otherwise) => {
                let chosen = if self.value(condition, reads)?.is_true() { then } else { otherwise };
                self.value(chosen, reads)
            }
        }
    }
}
