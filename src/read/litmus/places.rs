//! The places and constants that the initial state and the condition spell alike.

use smallvec::SmallVec;

use super::assembly::aarch64::system::{Fault, Literal, variable_of};
use super::draft::{Draft, RegisterName};
use super::refusal;
use super::scanner::Scanner;
use crate::program::{LocationId, Value};
use crate::source::{Error, Result};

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

/// Takes `0:` or `P0:` if it comes next.
pub fn thread_prefix(scanner: &mut Scanner) -> Option<usize> {
    let word = scanner.peek_while(|byte| byte.is_ascii_alphanumeric());
    // Most numbers are constants, which this spares a second reading.
    if matches!(scanner.rest().as_bytes().get(word.len()), Some(b';' | b')')) {
        return None;
    }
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
        ("PA", b'(') => Err(refusal("physical addresses outside page-table entries")),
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
