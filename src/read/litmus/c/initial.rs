//! C's types and constants in the initial state and the condition.
//!
//! The initial state comes before the parameters and declarations that give most places a type, so
//! its values are fitted to their places only once the threads are read.

use super::lowering::Findings;
use super::operand::Operand;
use super::parser::{Parser, constants};
use super::types::Type;
use crate::program::{Expr, IntType, Value, VariableId};
use crate::read::litmus::draft::Draft;
use crate::read::litmus::refusal;
use crate::read::litmus::scanner::Scanner;
use crate::source::{Result, Span};

/// Takes a type, if one that C has comes next.
pub fn declared_type(scanner: &mut Scanner) -> Result<Option<IntType>> {
    let mut ahead = scanner.clone();
    let mut parser = Parser::new(&mut ahead);
    let ty = parser.known_type()?.filter(|_| parser.warnings.is_empty());
    if ty.is_some() {
        *scanner = ahead;
    }
    Ok(ty.map(Type::integer))
}

/// `NULL`, `true` and their kin.
pub fn named_constant(name: &str) -> Option<i64> {
    constants::named(name).map(|(number, _)| number)
}

/// `number` in a place of type `integer`, which has to hold it with or without a sign.
pub fn fitted(number: i64, integer: IntType) -> Result<i64> {
    let bits = integer.bits;
    match integer.cast(Value::Int(number)) {
        Value::Int(held) if bits == 64 || (-1 << (bits - 1)..1 << bits).contains(&number) => {
            Ok(held)
        }
        _ => Err(refusal(&format!("{number} in a variable of {bits} bits"))),
    }
}

pub fn settle(draft: &mut Draft, findings: &mut Findings) -> Result<()> {
    let (source, span) = (draft.program.source.clone(), draft.initial_state);
    fit_values(draft).map_err(|error| error.at(&source, span))?;
    findings.warnings.extend(free_locks(draft, &findings.locks));
    Ok(())
}

fn fit_values(draft: &mut Draft) -> Result<()> {
    for (variable, integer) in draft.variable_types() {
        let memory = &mut draft.program.memory;
        for location in memory.cells(variable) {
            let Value::Int(number) = memory.initial(location) else { continue };
            let ty = Type::integral(integer);
            let held = Operand::new(Expr::int(fitted(number, integer)?), ty).stored_as(ty);
            let Expr::Constant(held) = held else {
                unreachable!("a constant's cast is a constant")
            };
            memory.set_initial(location, held);
        }
    }
    for (thread, register, integer) in draft.register_types() {
        if let Value::Int(number) = &mut draft.program.threads[thread].registers[register.index()].1
        {
            *number = fitted(*number, integer)?;
        }
    }
    Ok(())
}

/// As in herd7, a lock starts free whatever value it is given. Gives a warning for each such value.
fn free_locks(draft: &mut Draft, locks: &[(VariableId, Span)]) -> Vec<(String, Span)> {
    let (memory, mut warnings) = (&mut draft.program.memory, Vec::new());
    for &(lock, span) in locks {
        for location in memory.cells(lock) {
            if matches!(memory.initial(location), Value::Int(number) if number != 0) {
                memory.set_initial(location, Value::ZERO);
                let name = memory.name(location);
                warnings
                    .push((format!("the lock `{name}` starts free: its value is ignored"), span));
            }
        }
    }
    warnings
}
