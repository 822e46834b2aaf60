//! The initial state, and the places and constants that the condition spells the same way.

use smallvec::SmallVec;

use super::assembly::aarch64::system::{Fault, Literal, variable_of};
use super::draft::{Draft, RegisterName, Shape};
use super::scanner::{Scanner, is_word_byte};
use super::types;
use crate::program::{IntType, LocationId, Value};
use crate::source::{Error, Result, Span};

/// A place by name. The derived order is that of herd7's columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum PlaceName<'a> {
    Register(usize, RegisterName<'a>),
    Variable(&'a str),
    Cell(&'a str, usize),
    /// A variable's page-table entry, and the allocation tag at an offset into it.
    Entry(&'a str),
    Tag(&'a str, i64),
    Fault(Fault<'a>),
    /// One of the faults that the code may take.
    FaultTaken(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Constant<'a> {
    Integer(i64),
    /// A variable, and an offset or a tag.
    AddressOf(&'a str, i64),
    Label(usize, &'a str),
    System(Literal<'a>),
}

impl<'a> Constant<'a> {
    pub fn value(self, draft: &mut Draft<'a>) -> Result<Value> {
        match self {
            Constant::Integer(bits) => draft.checked_word(bits),
            Constant::AddressOf(name, offset) => match super::c::named_constant(name) {
                Some(number) if draft.is_c() => Ok(Value::Int(number.wrapping_add(offset))),
                _ => Ok(Value::Address(draft.variable(name)?.0, offset)),
            },
            Constant::Label(thread, name) => draft.code_address(thread, name),
            Constant::System(literal) => literal.value(draft),
        }
    }
}

pub type Constants<'a> = SmallVec<[Constant<'a>; 1]>;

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
    scanner.expect("{")?;
    while !scanner.eat("}") {
        if !scanner.eat(";") {
            entries.push(entry(scanner, draft)?);
            if scanner.peek() != b'}' {
                scanner.expect(";")?;
            }
        }
    }
    scanner.eat(";");
    // A value may be the address of a variable that is declared further down.
    entries.sort_by_key(|entry| entry.integer.is_none());
    for step in [declare, initialise] {
        for entry in &entries {
            step(entry, draft).map_err(|error| error.at(&draft.program.source, entry.span))?;
        }
    }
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
            draft.reach_thread(thread)?;
            draft.last_initialised = draft.last_initialised.max(Some((thread, entry.span)));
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

/// Takes `0:` or `P0:` if it comes next.
pub fn thread_prefix(scanner: &mut Scanner) -> Option<usize> {
    let word = scanner.peek_while(|byte| byte.is_ascii_alphanumeric());
    let thread = word.strip_prefix(['P', 'p']).unwrap_or(word).parse().ok()?;
    let mut ahead = scanner.clone();
    ahead.take(word.len());
    if !ahead.eat(":") {
        return None;
    }
    *scanner = ahead;
    Some(thread)
}

/// `0:r1`, `x`, `[x]` or `t[1]`.
pub fn place<'a>(scanner: &mut Scanner<'a>, draft: &Draft<'a>) -> Result<PlaceName<'a>> {
    if let Some(thread) = thread_prefix(scanner) {
        let symbolic = scanner.eat("%");
        let text = if draft.is_c() {
            scanner.expect_word("a register")?
        } else {
            scanner.register_word()?
        };
        let name = match draft.register_name(text) {
            Err(_) if symbolic => RegisterName::Symbolic(text),
            name => name?,
        };
        return Ok(PlaceName::Register(thread, name));
    }
    let bracketed = scanner.eat("[");
    let mut place = match system_place(scanner, draft)? {
        Some(place) => place,
        None => PlaceName::Variable(variable_name(
            scanner,
            "a register, such as `0:r1`, or a variable",
        )?),
    };
    if let PlaceName::Variable(name) = place
        && scanner.eat("[")
    {
        let index = usize::try_from(scanner.number()?);
        place = PlaceName::Cell(name, index.map_err(|_| Error::input("an index is negative"))?);
        scanner.expect("]")?;
    }
    if bracketed {
        scanner.expect("]")?;
    }
    Ok(place)
}

/// One constant, or an array's in braces.
pub fn constants<'a>(scanner: &mut Scanner<'a>, draft: &Draft) -> Result<Constants<'a>> {
    let braced = scanner.eat("{");
    let mut all = Constants::from_buf([constant(scanner, draft)?]);
    while braced && !scanner.eat("}") {
        scanner.expect(",")?;
        all.push(constant(scanner, draft)?);
    }
    Ok(all)
}

fn constant<'a>(scanner: &mut Scanner<'a>, draft: &Draft) -> Result<Constant<'a>> {
    let quoted = scanner.eat("label:\"");
    if let Some(thread) = thread_prefix(scanner) {
        let label = scanner.expect_word("a label")?;
        if quoted {
            scanner.expect("\"")?;
        }
        return Ok(Constant::Label(thread, label));
    }
    if scanner.at_number() {
        return scanner.number().map(Constant::Integer);
    }
    if let Some(literal) = Literal::read(scanner, draft)? {
        return Ok(Constant::System(literal));
    }
    scanner.eat("&");
    let name = variable_name(scanner, "a number or a variable")?;
    Ok(Constant::AddressOf(name, scanner.offset()?))
}

/// Refuses the forms that only look like a variable.
fn variable_name<'a>(scanner: &mut Scanner<'a>, expected: &str) -> Result<&'a str> {
    let name = scanner.expect_word(expected)?;
    match (name, scanner.peek()) {
        ("PA", b'(') => Err(types::refusal("physical addresses outside page-table entries")),
        _ => Ok(name),
    }
}

/// Takes `PTE(x)`, `tag(x)` or `fault(..)` if it comes next.
fn system_place<'a>(scanner: &mut Scanner<'a>, draft: &Draft) -> Result<Option<PlaceName<'a>>> {
    let mut ahead = scanner.clone();
    if ahead.eat_keyword("tag") && ahead.eat("(") {
        *scanner = ahead;
        let place = PlaceName::Tag(scanner.expect_word("a variable")?, scanner.offset()?);
        return scanner.expect(")").map(|()| Some(place));
    }
    let entry = variable_of(scanner, draft.variants.vmsa)?.map(PlaceName::Entry);
    if entry.is_some() { Ok(entry) } else { Ok(Fault::read(scanner, draft)?.map(PlaceName::Fault)) }
}

/// The location of a page-table entry or of a tag.
pub fn system_location<'a>(place: PlaceName<'a>, draft: &mut Draft<'a>) -> Result<LocationId> {
    let address = match place {
        PlaceName::Entry(name) => Value::Address(draft.entry(name)?, 0),
        PlaceName::Tag(name, offset) => Value::Address(draft.allocation_tags(name)?, offset >> 4),
        _ => unreachable!("{place:?} is no entry and no tag"),
    };
    draft
        .program
        .memory
        .locate(address)
        .ok_or_else(|| Error::input("this tag lies outside its variable"))
}
