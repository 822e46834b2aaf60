//! Which statements cause events, and which the operational semantics has to refuse.

use super::{Action, ActionKind, Architecture, operands};
use crate::program::{Control, Expr, Op, Program, Statement, portable};
use crate::source::Result;

/// Jumps cause no event. Nor does arithmetic that is only a part of an instruction, such as the
/// cast after a load: an instruction of nothing but arithmetic causes one.
pub fn causes_event(code: &[Statement], at: usize) -> bool {
    let same_instruction = |other: &&Statement| other.span == code[at].span;
    match &code[at].op {
        Op::Assign { .. } => {
            code.get(at + 1).filter(same_instruction).is_none()
                && code[..at]
                    .iter()
                    .rev()
                    .take_while(same_instruction)
                    .all(|part| matches!(part.op, Op::Assign { .. }))
        }
        Op::Branch { condition: Expr::Constant(_), .. }
        | Op::EnterLoop { .. }
        | Op::Refuse { .. } => false,
        _ => true,
    }
}

pub fn check<A: Architecture + ?Sized>(program: &Program, architecture: &A) -> Result<()> {
    program.refuse_system_level("the Foata mode")?;
    program.refuse_mixed_sizes("the Foata mode")?;
    if program.tags.has_ranks() {
        operands::check(program)?;
    }
    let delays = |kind| architecture.shadows(&Action::new(kind, 0));
    let (delays_stores, delays_loads) = (delays(ActionKind::Store), delays(ActionKind::Load));
    for Statement { op, span } in program.threads.iter().flat_map(|thread| &thread.code) {
        let refused = match op {
            Op::FailAssertion => "`assert`",
            Op::Load { reserves: true, .. }
            | Op::Store { paired: true, .. }
            | Op::Store { token: Some(_), .. } => "load-reserve and store-conditional pairs",
            Op::Update(update)
                if delays_stores && !update.access.tags.contains(portable::LOCKED) =>
            {
                "a read-modify-write that is not a full fence, where stores are buffered"
            }
            Op::Branch { control: Control::Until(_), .. } if delays_loads => {
                "a control dependency that ends with its block, where loads are delayed"
            }
            _ if delays_loads && expressions(op).into_iter().any(hides_a_dependency) => {
                "an operand that carries no dependency, where loads are delayed"
            }
            _ => continue,
        };
        return Err(program
            .source
            .unsupported(*span, format!("the Foata mode does not handle {refused}")));
    }
    Ok(())
}

fn expressions(op: &Op) -> Vec<&Expr> {
    match op {
        Op::Assign { value, .. } => vec![value],
        Op::Load { access, .. } => vec![&access.address],
        Op::Store { access, value, .. } => vec![&access.address, value],
        Op::Branch { condition, .. } | Op::Assume { condition } | Op::Await { condition } => {
            vec![condition]
        }
        // A read-modify-write follows every earlier load in any case.
        _ => Vec::new(),
    }
}

fn hides_a_dependency(expression: &Expr) -> bool {
    match expression {
        Expr::Untracked(inner) | Expr::Picked(inner) => !matches!(**inner, Expr::Constant(_)),
        _ => expression.operands().iter().any(hides_a_dependency),
    }
}
