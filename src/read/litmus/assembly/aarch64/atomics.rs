//! AArch64's single-instruction atomics: SWP, LD<op>, ST<op>, CAS and CASP.

use super::operands::{Named, plain_address, register_and_comma};
use super::system::{Intent, resolve};
use crate::program::{BinaryOp, Expr, IntType, Op, Register, Tags, Update};
use crate::read::litmus::assembly::arithmetic::{add, cell, extreme, invert};
use crate::read::litmus::assembly::assembler::{Assembler, access};
use crate::read::litmus::assembly::ordering::Ordering;
use crate::source::Result;

const OPERATIONS: [&str; 8] = ["add", "eor", "set", "clr", "smax", "smin", "umax", "umin"];

/// The address, width and annotations of one instruction's accesses.
struct Atomic {
    address: Expr,
    integer: IntType,
    read_tags: Tags,
    write_tags: Tags,
}

pub fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let Some((operation, ordering, bits)) = split(mnemonic) else {
        return Err(assembler.unknown());
    };
    let count = if operation == "casp" { 2 } else { 1 };
    let mut registers =
        || (0..count).map(|_| register_and_comma(assembler)).collect::<Result<Vec<_>>>();
    let first = registers()?;
    let second = match mnemonic.starts_with("st") {
        true => vec![Named { register: None, ..first[0] }],
        false => registers()?,
    };
    let returned = if operation.starts_with("cas") { first[0] } else { second[0] };
    let exclusive = assembler.tag("x")?;
    let read_tags = match returned.register {
        None => assembler.tag("noret")?,
        Some(_) if ordering.contains('a') => Ordering::Acquire.tags(assembler)?,
        Some(_) => Tags::NONE,
    };
    let write_ordering = if ordering.contains('l') { Ordering::Release } else { Ordering::Plain };
    let atomic = Atomic {
        address: plain_address(assembler)?,
        integer: IntType::unsigned(bits.unwrap_or(first[0].bits)),
        read_tags: read_tags | exclusive,
        write_tags: write_ordering.tags(assembler)? | exclusive,
    };
    if operation.starts_with("cas") {
        return atomic.compare_and_swap(assembler, &first, &second, read_tags);
    }
    let atomic = atomic.resolved(assembler, true)?;
    let (old, operand) = (assembler.hidden("old"), first[0].value());
    let ordered = IntType { signed: operation.starts_with('s'), ..atomic.integer };
    let value = match operation {
        "swp" => operand,
        "add" => add(old.into(), operand),
        "eor" => Expr::binary(BinaryOp::Xor, old.into(), operand),
        "set" => Expr::binary(BinaryOp::Or, old.into(), operand),
        "clr" => Expr::binary(BinaryOp::And, old.into(), invert(operand)),
        _ => extreme(operation.ends_with("max"), old.into(), operand, ordered),
    };
    atomic.update(assembler, 0, old, value);
    returned.write(assembler, Expr::from(old).cast(atomic.integer));
    Ok(())
}

/// `ldaddalh` is `add`, `al` and 16 bits.
fn split(mnemonic: &str) -> Option<(&'static str, &str, Option<u8>)> {
    let (known, rest): (&[&'static str], _) = match mnemonic.split_at_checked(2)? {
        ("ld" | "st", rest) => (&OPERATIONS, rest),
        _ => (&["casp", "cas", "swp"], mnemonic),
    };
    let (operation, rest) =
        known.iter().find_map(|name| Some((*name, rest.strip_prefix(name)?)))?;
    let (ordering, size) = rest.split_at(rest.trim_end_matches(['b', 'h']).len());
    let bits = match size {
        "" => None,
        "b" => Some(8),
        "h" => Some(16),
        _ => return None,
    };
    matches!(ordering, "" | "a" | "l" | "al").then_some((operation, ordering, bits))
}

impl Atomic {
    fn cell(&self, index: usize) -> Expr {
        cell(&self.address, self.integer, index)
    }

    /// With the address that its accesses go to.
    fn resolved(&self, assembler: &mut Assembler, writes: bool) -> Result<Atomic> {
        let intent = Intent { writes, may_dirty: !writes, ..Intent::default() };
        Ok(Atomic { address: resolve(assembler, self.address.clone(), intent)?, ..*self })
    }

    fn update(&self, assembler: &mut Assembler, cell: usize, old: Register, value: Expr) {
        assembler.emit(Op::Update(Box::new(Update {
            old,
            access: access(self.cell(cell), self.integer, self.read_tags),
            value: assembler.narrowed(value, self.integer),
            write_tags: self.write_tags,
            guard: None,
            single_event: false,
        })));
    }

    /// The architecture allows five behaviours, and each is an execution of its own:
    /// - the comparison succeeds, and the result comes from memory or from the expected value;
    /// - it fails, and the value read is written back;
    /// - it fails with no write, and the result does or does not wait for the comparison.
    fn compare_and_swap(
        &self,
        assembler: &mut Assembler,
        expected: &[Named],
        new: &[Named],
        lone_read_tags: Tags,
    ) -> Result<()> {
        let olds: Vec<_> = ["old", "old_high"][..expected.len()]
            .iter()
            .map(|name| assembler.hidden(name))
            .collect();
        let read = |cell: usize| Expr::from(olds[cell]).cast(self.integer);
        let wanted = |cell: usize| expected[cell].value().cast(self.integer);
        let matches = |cell: usize| Expr::binary(BinaryOp::Equal, read(cell), wanted(cell));
        let cells = 0..expected.len();
        let equal = cells
            .clone()
            .skip(1)
            .fold(matches(0), |low, cell| Expr::binary(BinaryOp::And, low, matches(cell)));
        let picked = |value: Expr, comparison: Expr| value.depending_on(comparison.picked());
        let finish = |assembler: &mut Assembler, result: &dyn Fn(usize, Expr) -> Expr| {
            let comparison = assembler.keep("comparison", equal.clone());
            for cell in cells.clone() {
                expected[cell].write(assembler, result(cell, comparison.clone()));
            }
            assembler.skip()
        };

        let failure = assembler.may_skip();
        let resolved = self.resolved(assembler, true)?;
        for cell in cells.clone() {
            resolved.update(assembler, cell, olds[cell], picked(new[cell].value(), matches(cell)));
        }
        assembler.emit(Op::Assume { condition: equal.clone() });
        let from_memory = assembler.may_skip();
        let predicted = finish(assembler, &|cell, comparison| picked(wanted(cell), comparison));
        assembler.land(from_memory);
        let succeeded = assembler.skip();

        assembler.land(failure);
        let without_write = assembler.may_skip();
        let resolved = self.resolved(assembler, true)?;
        for cell in cells.clone() {
            resolved.update(
                assembler,
                cell,
                olds[cell],
                picked(read(cell).untracked(), matches(cell)),
            );
        }
        assembler.emit(Op::Assume { condition: equal.clone().equals_zero() });
        let written_back = assembler.skip();

        assembler.land(without_write);
        let resolved = self.resolved(assembler, false)?;
        for cell in cells.clone() {
            assembler.load(olds[cell], resolved.cell(cell), self.integer, lone_read_tags);
        }
        assembler.emit(Op::Assume { condition: equal.clone().equals_zero() });
        let early = assembler.may_skip();
        let late = finish(assembler, &|cell, comparison| picked(read(cell), comparison));

        [succeeded, written_back, early].into_iter().for_each(|skip| assembler.land(skip));
        let plain = finish(assembler, &|cell, _| read(cell));
        [predicted, late, plain].into_iter().for_each(|skip| assembler.land(skip));
        Ok(())
    }
}
