//! PTX and Vulkan, in the litmus syntax of Dartagnan. This file has what the two share: the
//! threads' headings, operands, arithmetic, branches and accesses.
//!
//! An access names its variable, and all values have 64 bits. An access through an alias goes to
//! the aliased location, with a tag that tells its address from the location's others.

mod barriers;
pub mod initial;
mod ptx;
mod vulkan;
mod waiting;

pub use ptx::PTX;
pub use vulkan::VULKAN;

use super::abstract_machine::{dialect, register_number};
use super::{Assembler, InstructionSet, read_rows};
use crate::program::{Access, BinaryOp, Expr, IntType, Op, Register, Tags, Update};
use crate::read::litmus::draft::Draft;
use crate::read::litmus::scanner::Scanner;
use crate::source::{Error, Result};
use barriers::Barriers;

/// What sets one of the two languages apart.
struct Language {
    /// The levels of its scopes, the widest first. A heading gives a number for all but that one.
    levels: &'static [&'static str],
    /// The level whose threads meet at a barrier.
    barrier_level: &'static str,
    /// Lowers an instruction by the first part of its mnemonic, and takes the other parts.
    lower: fn(&mut Assembler, &str, &mut Qualifiers, &mut Barriers) -> Result<()>,
}

struct Table {
    language: &'static Language,
    barriers: Barriers,
}

impl<'a> InstructionSet<'a> for Table {
    fn instruction(&mut self, assembler: &mut Assembler<'_, 'a>, mnemonic: &str) -> Result<()> {
        let (name, rest) = mnemonic.split_once('.').unwrap_or((mnemonic, ""));
        let mut qualifiers = Qualifiers(rest);
        if let Some(op) = operation(name) {
            let target = register_and_comma(assembler)?;
            let (left, right) = two_operands(assembler)?;
            assembler.assign(target, Expr::binary(op, left, right));
        } else if let Some(compare) = comparison(name) {
            let (left, right) = two_operands(assembler)?;
            assembler.comma()?;
            assembler.branch(compare(left, right))?;
        } else if name == "goto" {
            assembler.branch(Expr::int(1))?;
        } else {
            (self.language.lower)(assembler, name, &mut qualifiers, &mut self.barriers)?;
        }
        if qualifiers.0.is_empty() { Ok(()) } else { Err(assembler.unknown()) }
    }

    fn directive(&mut self, assembler: &mut Assembler<'_, 'a>, _: &str) -> Result<()> {
        Err(assembler.unknown())
    }
}

fn read_code<'a>(
    scanner: &mut Scanner<'a>,
    draft: &mut Draft<'a>,
    language: &'static Language,
) -> Result<()> {
    draft.program.has_free_cycles = true;
    loop {
        heading(scanner, draft, language.levels)?;
        if scanner.eat(";") {
            break;
        }
        scanner.expect("|")?;
    }
    let mut synchronised = draft.program.scopes.synchronised.iter();
    synchronised.try_for_each(|&(from, to)| draft.check_thread(from.max(to)))?;
    let mut table = Table { language, barriers: Barriers::default() };
    read_rows(scanner, draft, &Vec::from_iter(0..draft.threads), &mut table)?;
    table.barriers.expand(draft, language.barrier_level)
}

/// `P0@cta 0,gpu 0`
fn heading(scanner: &mut Scanner, draft: &mut Draft, levels: &[&str]) -> Result<()> {
    let thread = draft.threads;
    if !scanner.eat_word(&format!("P{thread}")) {
        return Err(scanner.expected(&format!("`P{thread}`")));
    }
    draft.reach_thread(thread)?;
    draft.threads += 1;
    let mut path = Vec::from_iter(levels.iter().map(|&level| (level, 0)));
    for (place, (level, number)) in path[1..].iter_mut().rev().enumerate() {
        if !scanner.eat(if place == 0 { "@" } else { "," }) || !scanner.eat(level) {
            return Err(scanner.expected(&format!("the thread's `{level}`")).with_help(format!(
                "a heading reads `P0@{} 0`",
                Vec::from_iter(levels[1..].iter().rev().copied()).join(" 0, ")
            )));
        }
        *number = natural(scanner)?;
    }
    draft.program.scopes.place(thread, &path);
    Ok(())
}

fn natural(scanner: &mut Scanner) -> Result<usize> {
    usize::try_from(scanner.number()?).map_err(|_| Error::input("this number may not be negative"))
}

/// The parts of a mnemonic that have not been taken, with dots between them.
struct Qualifiers<'m>(&'m str);

impl Qualifiers<'_> {
    /// Takes the next part if `meaning` knows it.
    fn take_as<T>(&mut self, meaning: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        let (next, rest) = self.0.split_once('.').unwrap_or((self.0, ""));
        meaning(next).inspect(|_| self.0 = rest)
    }

    fn take(&mut self, names: &[&'static str]) -> Option<&'static str> {
        self.take_as(|next| names.iter().copied().find(|&name| name == next))
    }

    fn eat(&mut self, name: &'static str) -> bool {
        self.take(&[name]).is_some()
    }

    fn expect(&mut self, assembler: &Assembler, names: &[&'static str]) -> Result<&'static str> {
        self.take(names).ok_or_else(|| {
            let place =
                if self.0.is_empty() { "at its end".into() } else { format!("at `.{}`", self.0) };
            assembler.unknown().with_help(format!("{place}, it needs `.{}`", names.join("` or `.")))
        })
    }
}

fn operation(name: &str) -> Option<BinaryOp> {
    Some(match name {
        "add" => BinaryOp::Add,
        "sub" => BinaryOp::Sub,
        "mul" => BinaryOp::Mul,
        "div" => BinaryOp::Div,
        "and" => BinaryOp::And,
        "or" => BinaryOp::Or,
        "xor" => BinaryOp::Xor,
        _ => return None,
    })
}

fn comparison(name: &str) -> Option<fn(Expr, Expr) -> Expr> {
    Some(match name {
        "beq" => |left, right| Expr::binary(BinaryOp::Equal, left, right),
        "bne" => |left, right| Expr::binary(BinaryOp::NotEqual, left, right),
        "blt" => |left, right| Expr::binary(BinaryOp::Less, left, right),
        "bgt" => |left, right| Expr::binary(BinaryOp::Less, right, left),
        "bge" => |left, right| Expr::binary(BinaryOp::Less, left, right).equals_zero(),
        "ble" => |left, right| Expr::binary(BinaryOp::Less, right, left).equals_zero(),
        _ => return None,
    })
}

fn register(assembler: &mut Assembler) -> Result<Register> {
    let name = assembler.draft.register_name(assembler.scanner.expect_word("a register")?)?;
    let (register, integer) = assembler.draft.typed_register(assembler.thread, name);
    *integer = IntType::I64;
    Ok(*register)
}

fn register_and_comma(assembler: &mut Assembler) -> Result<Register> {
    let register = register(assembler)?;
    assembler.comma()?;
    Ok(register)
}

/// A number or a register.
fn operand(assembler: &mut Assembler) -> Result<Expr> {
    match assembler.scanner.at_number() {
        true => assembler.scanner.number().map(Expr::int),
        false => register(assembler).map(Expr::from),
    }
}

fn two_operands(assembler: &mut Assembler) -> Result<(Expr, Expr)> {
    let left = operand(assembler)?;
    assembler.comma()?;
    Ok((left, operand(assembler)?))
}

/// Takes a variable. The access has `tags`, and that of the alias if it is one.
fn access(assembler: &mut Assembler, tags: Tags) -> Result<Access> {
    let name = assembler.scanner.expect_word("a variable")?;
    if register_number(name).is_some() {
        return Err(Error::input(format!("expected a variable, found the register `{name}`")));
    }
    let draft = &mut *assembler.draft;
    draft.typed_variable(name, IntType::I64)?;
    let address = Expr::Constant(draft.address(name)?);
    Ok(Access { address, bytes: 8, tags: tags | draft.alias_tag(name) })
}

/// `r0, x`
fn load(assembler: &mut Assembler, tags: Tags) -> Result<()> {
    let (target, access) = (register_and_comma(assembler)?, access(assembler, tags)?);
    assembler.emit(Op::Load { target, access, reserves: false });
    Ok(())
}

/// `x, 1`
fn store(assembler: &mut Assembler, tags: Tags) -> Result<()> {
    let access = access(assembler, tags)?;
    assembler.comma()?;
    let value = operand(assembler)?;
    assembler.emit(Op::Store { access, value, paired: false, token: None });
    Ok(())
}

/// What an atomic update writes.
#[derive(Clone, Copy)]
enum Change {
    Exchange,
    Apply(BinaryOp),
    /// PTX's: if the comparison fails, it writes the old value again.
    CompareAndSwap,
}

/// `x, 1`, or `x, 0, 1` for a comparison. `target` gets the old value.
fn update(
    assembler: &mut Assembler,
    target: Option<Register>,
    change: Change,
    [read_tags, write_tags]: [Tags; 2],
) -> Result<()> {
    let mut access = access(assembler, Tags::NONE)?;
    let write_tags = write_tags | access.tags;
    access.tags |= read_tags;
    assembler.comma()?;
    let old = assembler.hidden("(old)");
    let value = match change {
        Change::Exchange => operand(assembler)?,
        Change::Apply(op) => Expr::binary(op, old.into(), operand(assembler)?),
        Change::CompareAndSwap => {
            let (expected, new) = two_operands(assembler)?;
            Expr::select(Expr::binary(BinaryOp::Equal, old.into(), expected), new, old.into())
        }
    };
    let update = Update { old, access, value, write_tags, guard: None, single_event: false };
    assembler.emit(Op::Update(Box::new(update)));
    if let Some(target) = target {
        assembler.assign(target, old.into());
    }
    Ok(())
}

fn fence(assembler: &mut Assembler, tags: Tags) -> Result<()> {
    assembler.emit(Op::Fence { tags, addresses: Vec::new() });
    Ok(())
}
