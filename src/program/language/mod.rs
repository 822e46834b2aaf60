//! The thread language as users write it: statements, initial values and conditions.
//!
//! Takes pieces of text that know their place in a file; fills a [`Program`]. `parse` gives the
//! statements of `syntax`, `synchronisation` checks their locks and barriers, and `lower` turns
//! them into operations.

mod expression;
mod lower;
mod names;
mod parse;
mod question;
mod synchronisation;
mod syntax;
mod tokens;

use rustc_hash::FxHashSet;

use names::Names;
pub use question::{Question, read_question};
use tokens::{Token, Tokens};

use super::yaml::Scalar;
use super::{Program, Value};
use crate::source::Result;

/// An entry of `init`: a location, an array or a register, and its values.
pub struct Initial<'a> {
    pub place: &'a Scalar,
    pub values: Vec<&'a Scalar>,
}

/// Gives the program its memory and threads.
pub fn read_threads(
    program: &mut Program,
    initial: &[Initial],
    threads: &[Vec<&Scalar>],
) -> Result<Names> {
    let source = program.source.clone();
    let mut names = Names::new(threads.len());
    program.threads.resize_with(threads.len(), Default::default);
    set_initial_state(program, &mut names, initial)?;
    let threads: Vec<Tokens> =
        threads.iter().map(|pieces| Tokens::read(&source, pieces)).collect::<Result<_>>()?;
    let mut bodies = Vec::new();
    for (thread, tokens) in threads.into_iter().enumerate() {
        bodies.push(parse::thread(program, &mut names, thread, tokens)?);
    }
    names.check_distinct(&source)?;
    let barriers = synchronisation::check(program, &bodies)?;
    lower::threads(program, bodies, &barriers)?;
    Ok(names)
}

fn set_initial_state(program: &mut Program, names: &mut Names, initial: &[Initial]) -> Result<()> {
    enum Target {
        Register(usize, super::Register),
        Variable(super::VariableId),
    }
    let source = program.source.clone();
    let (mut targets, mut seen) = (Vec::new(), FxHashSet::default());
    // Arrays get their size before any value can name them.
    for Initial { place, values } in initial {
        let mut tokens = Tokens::read(&source, &[place])?;
        let thread = tokens.thread_prefix(program.threads.len())?;
        let (name, span) = tokens.name("a location, or a register such as `0:r1`")?;
        tokens.end()?;
        if !seen.insert((thread, name)) {
            return Err(source.error(span, format!("`{name}` is given twice")));
        }
        targets.push(match thread {
            Some(_) if values.len() > 1 => {
                return Err(source.error(span, "a register holds one value, not a list"));
            }
            Some(thread) => {
                Target::Register(thread, names.add_register(program, thread, name, span))
            }
            None => Target::Variable(names.add_variable(program, name, values.len(), span)?),
        });
    }
    for (target, Initial { values, .. }) in targets.into_iter().zip(initial) {
        for (cell, text) in values.iter().enumerate() {
            let mut tokens = Tokens::read(&source, &[text])?;
            let value = match tokens.integer()? {
                Some(integer) => Value::Int(integer),
                None => {
                    tokens.eat(Token::Ampersand);
                    let (name, span) = tokens.name("an integer, or a location for its address")?;
                    Value::Address(names.add_variable(program, name, 1, span)?, 0)
                }
            };
            tokens.end()?;
            match target {
                Target::Register(thread, register) => {
                    program.threads[thread].registers[register.index()].1 = value;
                }
                Target::Variable(variable) => {
                    let first = program.memory.variable(variable).first;
                    program.memory.set_initial(super::LocationId(first.0 + cell as u32), value);
                }
            }
        }
    }
    Ok(())
}
