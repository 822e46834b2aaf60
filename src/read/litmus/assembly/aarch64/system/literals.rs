//! The values of system-level tests: how they are written, held and shown.
//!
//! Each is an address, since an address has a name and takes part in little arithmetic.
//!
//! | written | held as |
//! |---|---|
//! | `(oa:PA(x), af:0)` | `PA(x)`, plus the descriptor's bits where the architecture has them |
//! | `x:red` | `x`, plus the colour's number in the top byte |
//! | `:red` | `:`, plus that number |
//! | `instr:"B .+8"` | a name of its own |

use std::fmt;

use itertools::Itertools;

use super::{fetch, start_of};
use crate::program::{Memory, Notation, Value};
use crate::read::litmus::draft::Draft;
use crate::read::litmus::scanner::Scanner;
use crate::source::{Error, Result};

pub const VALID: i64 = 1;
/// These two stand for the memory attributes TaggedNormal and Normal.
pub const TAGGED: i64 = 1 << 2;
const NORMAL: i64 = 1 << 3;
const ATTRIBUTES: [(&str, i64); 2] = [("Normal", NORMAL), ("TaggedNormal", TAGGED)];
pub const EL0: i64 = 1 << 6;
/// AP[2]. herd7's `db` is its opposite.
pub const READ_ONLY: i64 = 1 << 7;
pub const ACCESSED: i64 = 1 << 10;
pub const DIRTY_BIT_MANAGED: i64 = 1 << 51;
pub const DEFAULT_BITS: i64 = VALID | EL0 | ACCESSED;

/// Each field's name, its bit, and the field's value when the bit is set, in herd7's order.
const FIELDS: [(&str, i64, i64); 5] = [
    ("af", ACCESSED, 1),
    ("db", READ_ONLY, 0),
    ("dbm", DIRTY_BIT_MANAGED, 1),
    ("valid", VALID, 1),
    ("el0", EL0, 1),
];

/// Colours are numbered from 1: first these, in herd7's order, and then the test's own.
pub const COLOURS: [&str; 3] = ["blue", "green", "red"];
/// A pointer without a colour counts as green, as does memory at first.
pub const GREEN: u8 = 2;
pub const COLOUR_SHIFT: i64 = 56;
pub const GRANULE_BYTES: u32 = 16;

#[derive(Clone, Copy, Debug)]
pub enum Literal<'a> {
    /// With the variable that it maps to, unless that is left out.
    Descriptor(Option<&'a str>, i64),
    /// The address of a variable's page-table entry.
    Entry(&'a str),
    Colour(&'a str),
    Coloured(&'a str, &'a str, i64),
    /// Its text, and where that starts.
    Instruction(&'a str, usize),
}

/// Takes `pte_x`, `PTE(x)` or `TTD(x)` if it comes next, and gives `x`.
pub fn variable_of<'a>(
    scanner: &mut Scanner<'a>,
    has_page_tables: bool,
) -> Result<Option<&'a str>> {
    if has_page_tables && let Some(name) = scanner.peek_word().strip_prefix("pte_") {
        scanner.word();
        return Ok(Some(name));
    }
    applied(scanner, &["PTE", "TTD"])
}

/// Takes `function(x)` if it comes next, and gives `x`.
fn applied<'a>(scanner: &mut Scanner<'a>, functions: &[&str]) -> Result<Option<&'a str>> {
    let mut ahead = scanner.clone();
    if !(functions.iter().any(|function| ahead.eat_word(function)) && ahead.eat("(")) {
        return Ok(None);
    }
    *scanner = ahead;
    let name = scanner.expect_word("a variable")?;
    if scanner.peek() == b'(' {
        return Err(scanner.unsupported("page tables of several levels"));
    }
    scanner.expect(")")?;
    Ok(Some(name))
}

impl<'a> Literal<'a> {
    /// Takes one if it comes next.
    pub fn read(scanner: &mut Scanner<'a>, draft: &Draft) -> Result<Option<Literal<'a>>> {
        if scanner.eat("(") {
            return Literal::descriptor(scanner).map(Some);
        }
        if scanner.eat(":") {
            return Ok(Some(Literal::Colour(scanner.expect_word("a colour")?)));
        }
        if let Some(name) = variable_of(scanner, draft.variants.vmsa)? {
            return Ok(Some(Literal::Entry(name)));
        }
        if scanner.eat_word("NOP") || scanner.eat_word("nop") {
            return Ok(Some(Literal::Instruction("NOP", scanner.last().start)));
        }
        if scanner.eat("instr:\"") {
            let start = scanner.position();
            let text = scanner.take(scanner.peek_while(|byte| byte != b'"' && byte != b'\n').len());
            scanner.expect("\"")?;
            return Ok(Some(Literal::Instruction(text, start)));
        }
        let mut ahead = scanner.clone();
        let Some(name) = ahead.word().filter(|_| ahead.eat(":")) else { return Ok(None) };
        *scanner = ahead;
        Ok(Some(Literal::Coloured(name, scanner.expect_word("a colour")?, scanner.offset()?)))
    }

    fn descriptor(scanner: &mut Scanner<'a>) -> Result<Literal<'a>> {
        let (mut output, mut bits) = (None, DEFAULT_BITS);
        while !scanner.eat(")") {
            let field =
                scanner.expect_word("a field of a page-table entry, such as `oa` or `valid`")?;
            scanner.expect(":")?;
            if field == "oa" {
                let old_form =
                    scanner.peek_word().strip_prefix("phy_").inspect(|_| _ = scanner.word());
                output = old_form.or(applied(scanner, &["PA"])?);
                output.ok_or_else(|| scanner.expected("a physical address, such as `PA(x)`"))?;
            } else if field == "attrs" {
                scanner.expect("(")?;
                let known = ATTRIBUTES
                    .iter()
                    .find(|known| scanner.eat_word(known.0))
                    .filter(|_| scanner.eat(")"));
                let refusal = || {
                    scanner.unsupported("memory attributes other than `Normal` or `TaggedNormal`")
                };
                bits |= known.ok_or_else(refusal)?.1;
            } else {
                let known = FIELDS.iter().find(|known| known.0 == field);
                let unknown = || Error::input(format!("a page-table entry has no field `{field}`"));
                let &(_, bit, when_set) = known.ok_or_else(unknown)?;
                bits = match scanner.number()? {
                    number if number == when_set => bits | bit,
                    0 | 1 => bits & !bit,
                    _ => return Err(Error::input(format!("`{field}` is 0 or 1"))),
                };
            }
            if scanner.peek() != b')' {
                scanner.expect(",")?;
            }
        }
        Ok(Literal::Descriptor(output, bits))
    }

    /// As a value of the entry of `variable`, which maps to that unless it says otherwise.
    pub fn for_entry_of(self, variable: &'a str) -> Literal<'a> {
        match self {
            Literal::Descriptor(None, bits) => Literal::Descriptor(Some(variable), bits),
            other => other,
        }
    }

    pub fn value(self, draft: &mut Draft<'a>) -> Result<Value> {
        match self {
            Literal::Descriptor(output, bits) => {
                let variants = draft.variants;
                draft.require_variant(variants.is_system_level(), "vmsa", "a page-table entry")?;
                if !variants.vmsa {
                    let warning =
                        Error::input("without the variant `vmsa`, a page-table entry is only data");
                    draft.warn_once(warning.in_file(draft.program.source.name()));
                }
                output.map(|name| draft.variable(name)).transpose()?;
                Ok(Value::Address(draft.frame(output.unwrap_or("")), bits))
            }
            Literal::Entry(name) => draft.entry(name).map(start_of),
            Literal::Colour(colour) => {
                let colour = draft.use_colour(colour)?;
                Ok(draft.colour(colour))
            }
            Literal::Coloured(name, colour, offset) => {
                let colour = draft.use_colour(colour)?;
                let offset = offset.wrapping_add(i64::from(colour) << COLOUR_SHIFT);
                Ok(Value::Address(draft.variable(name)?.0, offset))
            }
            Literal::Instruction(text, start) => {
                draft.require_variant(draft.variants.ifetch, "ifetch", "an instruction as data")?;
                let value = draft.instruction(text);
                draft.system().add_patch(value, start);
                Ok(value)
            }
        }
    }
}

impl fmt::Display for Literal<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&match *self {
            Literal::Descriptor(output, bits) => {
                descriptor_text(&format!("PA({})", output.unwrap_or("")), bits)
            }
            Literal::Entry(name) => format!("PTE({name})"),
            Literal::Colour(colour) => coloured_text("", colour, 0),
            Literal::Coloured(name, colour, offset) => coloured_text(name, colour, offset),
            Literal::Instruction(text, _) => instruction_text(text),
        })
    }
}

pub const NOTATION: Notation = Notation {
    show,
    kinds: &[
        ("descriptor", |_, value| bits_of(value).is_some()),
        ("valid", |_, value| bits_of(value).is_some_and(|bits| bits & VALID != 0)),
        ("invalid", |_, value| bits_of(value).is_some_and(|bits| bits & VALID == 0)),
        ("unaccessed", |_, value| bits_of(value).is_some_and(|bits| bits & ACCESSED == 0)),
        ("clean", |_, value| bits_of(value).is_some_and(|bits| bits & READ_ONLY != 0)),
        ("normal", |_, value| bits_of(value).is_some_and(|bits| bits & NORMAL != 0)),
        ("tagged_normal", |_, value| bits_of(value).is_some_and(|bits| bits & TAGGED != 0)),
        ("restricted", fetch::is_restricted),
    ],
};

/// The fields of a descriptor.
fn bits_of(value: Value) -> Option<i64> {
    match value {
        Value::Address(frame, bits) if frame.has_fields() => Some(bits),
        _ => None,
    }
}

/// herd7's text for a value that is not just a variable and an offset.
fn show(memory: &Memory, value: Value) -> Option<String> {
    let Value::Address(variable, offset) = value else { return None };
    let name = &memory.variable(variable).name;
    let as_colour =
        |number: i64| colours(memory).nth(usize::try_from(number).ok()?.checked_sub(1)?);
    if variable.has_fields() {
        Some(descriptor_text(name, offset))
    } else if name == ":" {
        Some(coloured_text("", as_colour(offset)?, 0))
    } else {
        Some(coloured_text(
            name,
            as_colour(offset >> COLOUR_SHIFT)?,
            offset & ((1 << COLOUR_SHIFT) - 1),
        ))
    }
}

pub fn colours(memory: &Memory) -> impl Iterator<Item = &str> {
    let own = memory.variables().iter().filter_map(|variable| variable.name.strip_prefix(':'));
    COLOURS.into_iter().chain(own.filter(|name| !name.is_empty()))
}

fn descriptor_text(frame: &str, bits: i64) -> String {
    let changed = FIELDS.iter().filter(|field| (bits ^ DEFAULT_BITS) & field.1 != 0);
    let fields = changed.map(|&(name, bit, when_set)| {
        format!(", {name}:{}", i64::from(bits & bit != 0) ^ 1 ^ when_set)
    });
    let other_bits = FIELDS.iter().fold(bits & !(TAGGED | NORMAL), |rest, field| rest & !field.1);
    let other_bits =
        if other_bits == 0 { String::new() } else { format!(", bits:{other_bits:#x}") };
    let attribute: String =
        ATTRIBUTES.iter().filter(|it| bits & it.1 != 0).map(|it| format!(", {}", it.0)).collect();
    format!("(oa:{frame}{}{other_bits}{attribute})", fields.format(""))
}

fn coloured_text(name: &str, colour: &str, offset: i64) -> String {
    let offset = if offset == 0 { String::new() } else { format!("{offset:+}") };
    format!("{name}:{colour}{offset}")
}

/// One spelling for all that differ in letter case and blanks.
pub fn instruction_text(text: &str) -> String {
    let text = text.to_ascii_uppercase();
    let mut words = text.split_whitespace();
    match (words.next().unwrap_or(""), words.join("")) {
        ("NOP", _) => "NOP".to_owned(),
        (mnemonic, operands) if operands.is_empty() => format!("instr:\"{mnemonic}\""),
        (mnemonic, operands) => format!("instr:\"{mnemonic} {operands}\""),
    }
}
