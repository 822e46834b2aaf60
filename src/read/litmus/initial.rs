//! The initial state: declarations and values, between `{` and `}`.

use super::draft::{Draft, Shape};
use super::places::{Constant, Constants, PlaceName, constants, place, system_location};
use super::scanner::{Scanner, is_word_byte};
use super::types;
use crate::program::{IntType, Value};
use crate::source::{Error, Result, Span};

enum Target<'a> {
    Place(PlaceName<'a>),
    /// A symbolic register, in whichever threads use it.
    Symbolic(&'a str),
}

struct Entry<'a> {
    /// `Cell` stands for an array of that length.
    target: Target<'a>,
    integer: Option<IntType>,
    values: Constants<'a>,
    span: Span,
}

pub fn read<'a>(scanner: &mut Scanner<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let mut entries = Vec::with_capacity(16);
    block(scanner, |scanner| entry(scanner, draft).map(|entry| entries.push(entry)))?;
    // A value may be the address of a variable that is declared further down.
    entries.sort_by_key(|entry| entry.integer.is_none());
    for step in [declare, initialise] {
        for entry in &entries {
            step(entry, draft).map_err(|error| error.at(&draft.program.source, entry.span))?;
        }
    }
    Ok(())
}

/// Reads `{ a; b }`, with `entry` for each of its entries.
pub fn block<'a>(
    scanner: &mut Scanner<'a>,
    mut entry: impl FnMut(&mut Scanner<'a>) -> Result<()>,
) -> Result<()> {
    scanner.expect("{")?;
    while !scanner.eat("}") {
        if !scanner.eat(";") {
            entry(scanner)?;
            if scanner.peek() != b'}' {
                scanner.expect(";")?;
            }
        }
    }
    scanner.eat(";");
    Ok(())
}

fn entry<'a>(scanner: &mut Scanner<'a>, draft: &Draft<'a>) -> Result<Entry<'a>> {
    let start = scanner.position();
    let integer = declared_type(scanner, draft)?;
    let target = match scanner.eat("%") {
        true => Target::Symbolic(scanner.expect_word("a register's name")?),
        false => Target::Place(place(scanner, draft)?),
    };
    let values = if !scanner.eat("=") {
        Constants::new()
    } else if ["ATOMIC_INIT", "ATOMIC64_INIT", "ATOMIC_LONG_INIT", "ATOMIC_VAR_INIT"]
        .iter()
        .any(|wrapper| scanner.eat_word(wrapper))
    {
        scanner.expect("(")?;
        let value = constants(scanner, draft)?;
        scanner.expect(")")?;
        value
    } else {
        constants(scanner, draft)?
    };
    Ok(Entry { target, integer, values, span: scanner.since(start) })
}

/// The words before a place, if any: a word is part of a type unless it is the last.
fn declared_type(scanner: &mut Scanner, draft: &Draft) -> Result<Option<IntType>> {
    if draft.is_c()
        && let Some(integer) = super::c::declared_type(scanner)?
    {
        return Ok(Some(integer));
    }
    let mut integer = None;
    let mut unsigned = false;
    loop {
        let mut ahead = scanner.clone();
        let Some(word) = ahead.word() else { break };
        let opens_place = match ahead.peek() {
            b'[' => {
                let mut inside = ahead.clone();
                inside.eat("[") && !inside.at_number()
            }
            next => is_word_byte(next) || next == b'*' || next == b'%',
        };
        if !opens_place {
            break;
        }
        *scanner = ahead;
        unsigned |= word == "unsigned";
        match word {
            "_Atomic" | "volatile" | "const" | "signed" => {}
            "struct" => integer = scanner.word().map(|_| types::DEFAULT),
            _ if scanner.peek() == b'*' => integer = Some(types::DEFAULT),
            _ => integer = Some(types::named(word, draft.dialect.word)?),
        }
    }
    integer = integer.map(|integer| IntType { signed: integer.signed && !unsigned, ..integer });
    while scanner.eat("*") {
        integer = Some(IntType::unsigned(draft.dialect.word));
    }
    Ok(integer)
}

fn declare<'a>(entry: &Entry<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let Target::Place(place) = entry.target else { return Ok(()) };
    let (name, cells) = match place {
        PlaceName::Register(thread, name) => {
            draft.initialise_thread(thread, entry.span)?;
            if let Some(integer) = entry.integer {
                draft.typed_register(thread, name).1 = integer;
            }
            return Ok(());
        }
        PlaceName::Variable(name) => (name, None),
        PlaceName::Cell(name, length) => (name, Some(length)),
        PlaceName::Entry(_) | PlaceName::Tag(..) => return Ok(()),
        PlaceName::Fault(_) | PlaceName::FaultTaken(_) => {
            return Err(Error::input("a fault has no initial value"));
        }
    };
    match entry.integer {
        Some(_) if draft.has_variable(name) => {
            Err(Error::input(format!("`{name}` is declared twice")))
        }
        Some(_) if cells == Some(0) => Err(Error::input("an array needs at least one cell")),
        Some(integer) => draft.declare(name, Shape { integer, cells }).map(drop),
        None if cells.is_some() => Err(Error::input("an array is initialised as a whole")
            .with_help(format!("write `int {name}[2] = {{1, 2}};`"))),
        None => Ok(()),
    }
}

fn initialise<'a>(entry: &Entry<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let check_length = |cells: usize| match entry.values.len() {
        given if given == 0 || given == cells => Ok(()),
        given => Err(Error::input(format!("{given} initial values are given for {cells}"))),
    };
    match (&entry.target, entry.values.first()) {
        (&Target::Place(PlaceName::Variable(name) | PlaceName::Cell(name, _)), _) => {
            let (variable, shape) = draft.variable(name)?;
            check_length(shape.cells.unwrap_or(1))?;
            for (location, constant) in draft.program.memory.cells(variable).zip(&entry.values) {
                let mut value = constant.value(draft)?;
                if draft.dialect.registers.is_some() && shape.integer.bits < draft.dialect.word {
                    value = narrowed(value, shape.integer.bits, entry.span, draft);
                }
                draft.program.memory.set_initial(location, value);
            }
        }
        (_, None) | (Target::Place(PlaceName::Fault(_) | PlaceName::FaultTaken(_)), _) => {}
        (
            &Target::Place(place @ (PlaceName::Entry(name) | PlaceName::Tag(name, _))),
            Some(&constant),
        ) => {
            check_length(1)?;
            let location = system_location(place, draft)?;
            let value = match constant {
                Constant::System(literal) => literal.for_entry_of(name).value(draft)?,
                other => other.value(draft)?,
            };
            draft.program.memory.set_initial(location, value);
        }
        (&Target::Place(PlaceName::Register(thread, name)), Some(constant)) => {
            check_length(1)?;
            let (value, register) = (constant.value(draft)?, draft.register(thread, name));
            draft.program.threads[thread].registers[register.index()].1 = value;
        }
        (Target::Symbolic(name), Some(constant)) => {
            check_length(1)?;
            let value = constant.value(draft)?;
            draft.symbolic_values.insert(name, value);
        }
    }
    Ok(())
}

/// A variable's bits alone: a load that is wider than the variable finds zeros above them.
fn narrowed(value: Value, bits: u8, span: Span, draft: &mut Draft) -> Value {
    let kept = IntType::unsigned(bits).cast(value);
    if kept != value && IntType::signed(bits).cast(value) != value {
        let message = format!("this value is cut to its variable's {bits} bits");
        let warning = draft.program.source.error(span, message);
        draft.warn_once(warning.with_help("declare a wider type, such as `int64_t`"));
    }
    kept
}
