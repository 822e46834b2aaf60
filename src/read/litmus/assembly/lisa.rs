//! LISA, herd7's language for models that have no processor: `w[release] x 1`, `r[] r0 x`.
//!
//! Each annotation becomes a tag. What they may be is for a bell file to say, so the program also
//! keeps them as they were written.

use super::abstract_machine::{dialect, register_number};
use super::{Assembler, InstructionSet, read_table};
use crate::program::{Access, Annotated, BinaryOp, DefaultModel, Expr, Op, Scopes, Tags, Update};
use crate::read::litmus::bell::{self, is_name_byte};
use crate::read::litmus::condition;
use crate::read::litmus::dialect::Dialect;
use crate::read::litmus::draft::Draft;
use crate::read::litmus::scanner::Scanner;
use crate::source::{Error, Result};

pub static LISA: Dialect = dialect("lisa", read_code);

fn read_code<'a>(scanner: &mut Scanner<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let why = "a LISA test has no model of its own";
    draft.program.default_model = DefaultModel::Ambiguous(why.to_owned());
    read_table(scanner, draft, "//", &mut Table)?;
    while let Some(section) = section(scanner) {
        let read = match section {
            "scopes" => scopes,
            "regions" => regions,
            _ => return Err(scanner.unsupported(&format!("LISA's `{section}`"))),
        };
        scanner.expect(section)?;
        scanner.expect(":")?;
        read(scanner, draft)?;
    }
    Ok(())
}

fn ends_section(scanner: &Scanner) -> bool {
    condition::starts(scanner) || section(scanner).is_some()
}

/// `(sys (cta P0) (cta P1))`
fn scopes<'a>(scanner: &mut Scanner<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let (start, mut tree) = (scanner.position(), String::new());
    while !ends_section(scanner) {
        let length = scanner.peek_while(is_name_byte).len();
        tree.extend([" ", if length > 0 { scanner.take(length) } else { scanner.skip_token() }]);
    }
    draft.program.scopes = Scopes::parse(&tree, draft.threads)
        .map_err(|error| error.at(&draft.program.source, scanner.since(start)))?;
    Ok(())
}

fn regions<'a>(scanner: &mut Scanner<'a>, draft: &mut Draft<'a>) -> Result<()> {
    if ends_section(scanner) { Ok(()) } else { bell::regions(scanner, draft, ends_section) }
}

/// The keyword that comes next, if it opens a section below the table.
fn section<'a>(scanner: &Scanner<'a>) -> Option<&'a str> {
    Some(scanner.peek_word()).filter(|word| ["scopes", "levels", "regions"].contains(word))
}

struct Table;

impl<'a> InstructionSet<'a> for Table {
    fn instruction(&mut self, assembler: &mut Assembler<'_, 'a>, mnemonic: &str) -> Result<()> {
        let kind = match mnemonic {
            "r" => "R",
            "w" => "W",
            "f" => "F",
            "rmw" => "RMW",
            "b" => "B",
            "mov" => {
                let (target, value) = (assembler.register()?.0, operation(assembler)?);
                assembler.assign(target, value);
                return Ok(());
            }
            _ => return Err(assembler.unknown()),
        };
        let (start, names) = (assembler.mnemonic.1.start, annotations(assembler.scanner)?);
        let tags = assembler.draft.program.tags.annotations(&names)?;
        lower(assembler, kind, tags)?;
        let span = assembler.scanner.since(start);
        assembler.draft.program.annotated.push(Annotated { kind, names, span });
        Ok(())
    }

    fn ends_table(&self, scanner: &Scanner) -> bool {
        section(scanner).is_some()
    }
}

fn lower(assembler: &mut Assembler, kind: &str, tags: Tags) -> Result<()> {
    let op = match kind {
        "R" => {
            let target = assembler.register()?.0;
            Op::Load { target, access: access(assembler, tags)?, reserves: false }
        }
        "W" => {
            let access = access(assembler, tags)?;
            Op::Store { access, value: operand(assembler)?, paired: false, token: None }
        }
        "F" if assembler.scanner.peek() == b'{' => {
            return Err(assembler.refuse("a fence between sets of labels"));
        }
        "F" => Op::Fence { tags, addresses: Vec::new() },
        "RMW" => return update(assembler, tags),
        _ => {
            let condition = if at_register(assembler) { operand(assembler)? } else { Expr::int(1) };
            return assembler.branch(condition);
        }
    };
    assembler.emit(op);
    Ok(())
}

/// `r0 (add r0 1) x`. In the operation, the register stands for the value read.
fn update(assembler: &mut Assembler, tags: Tags) -> Result<()> {
    let (old, value) = (assembler.register()?.0, operation(assembler)?);
    let access = access(assembler, tags)?;
    let update = Update { old, access, value, write_tags: tags, guard: None, single_event: false };
    assembler.emit(Op::Update(Box::new(update)));
    Ok(())
}

/// `[a,b]`, `[]` or nothing.
fn annotations(scanner: &mut Scanner) -> Result<Vec<String>> {
    let mut names = Vec::new();
    if !scanner.eat("[") {
        return Ok(names);
    }
    while !scanner.eat("]") {
        if !names.is_empty() {
            scanner.expect(",")?;
        }
        names.push(bell::name(scanner, "an annotation")?);
    }
    Ok(names)
}

fn at_register(assembler: &Assembler) -> bool {
    assembler.scanner.peek() == b'%' || register_number(assembler.scanner.peek_word()).is_some()
}

/// A number, a register, or a variable for its address.
fn operand(assembler: &mut Assembler) -> Result<Expr> {
    if assembler.scanner.at_number() {
        return assembler.scanner.number().map(Expr::int);
    }
    if at_register(assembler) {
        return Ok(assembler.register()?.0.into());
    }
    let name = assembler.scanner.expect_word("a number, a register or a variable")?;
    assembler.draft.address(name).map(Expr::Constant)
}

/// `x`, `r1` or `x+r1`.
fn access(assembler: &mut Assembler, tags: Tags) -> Result<Access> {
    let mut address = operand(assembler)?;
    if assembler.scanner.eat("+") {
        address = Expr::binary(BinaryOp::Add, address, operand(assembler)?);
    }
    Ok(Access { address, bytes: 0, tags })
}

/// An operand, or `(add r1 1)`.
fn operation(assembler: &mut Assembler) -> Result<Expr> {
    if !assembler.scanner.eat("(") {
        return operand(assembler);
    }
    let op = match assembler.scanner.expect_word("an operation")? {
        "add" => BinaryOp::Add,
        "xor" => BinaryOp::Xor,
        "and" => BinaryOp::And,
        "eq" => BinaryOp::Equal,
        "ne" | "neq" => BinaryOp::NotEqual,
        _ => return Err(Error::input("expected `add`, `xor`, `and`, `eq` or `neq`")),
    };
    let (left, right) = (operand(assembler)?, operand(assembler)?);
    assembler.scanner.expect(")")?;
    Ok(match op {
        BinaryOp::Xor if left == right => left.zeroed(),
        _ => Expr::binary(op, left, right),
    })
}
