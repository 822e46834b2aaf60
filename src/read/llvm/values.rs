//! Operands, and the operations that only compute. An aggregate is the list of its scalars.

use super::function::{Translator, consecutive};
use super::syntax::{Operation, Typed, Value};
use super::types::{Shape, Type};
use crate::program::image::{Instruction, Operand, Operator, low_bits};
use crate::source::{Error, Result};

impl<'a> Translator<'_, 'a> {
    pub fn scalar(&mut self, typed: &'a Typed<'a>) -> Result<Operand> {
        typed.ty.bits()?;
        Ok(self.scalars(typed)?[0])
    }

    /// There is one for each leaf of its type.
    pub fn scalars(&mut self, Typed { ty, value }: &'a Typed<'a>) -> Result<Vec<Operand>> {
        let count = ty.leaves()?.len();
        let scalars = match value {
            Value::Local(name) => consecutive(self.register(name, count)?, count),
            Value::Global(name) if self.linker.is_thread_local(self.unit, name) => {
                let (to, symbol) = (self.fresh(1), self.linker.symbol(self.unit, name));
                self.emit(Instruction::OwnCopy { to, symbol });
                vec![Operand::Register(to)]
            }
            Value::Global(name) => vec![self.linker.address(self.unit, name)],
            Value::Int(number) => vec![Operand::Constant(*number as u64 & low_bits(ty.bits()?))],
            Value::Zero => vec![Operand::Constant(0); count],
            Value::Undefined => vec![Operand::Undefined; count],
            Value::Aggregate(parts) => {
                let parts: Result<Vec<_>> = parts.iter().map(|part| self.scalars(part)).collect();
                parts?.concat()
            }
            Value::Expression(operation) => self.compute(operation)?,
        };
        if scalars.len() == count { Ok(scalars) } else { Err(mismatch()) }
    }

    /// Writes the initial value of a global into its bytes, which are 0.
    pub fn write_constant(&mut self, typed: &'a Typed<'a>, bytes: &mut [u8]) -> Result<()> {
        match &typed.value {
            Value::Zero | Value::Undefined => {}
            Value::Aggregate(parts) => {
                for (number, part) in parts.iter().enumerate() {
                    let (offset, ty) = typed.ty.part(number).ok_or_else(mismatch)?;
                    let own = bytes.get_mut(offset as usize..(offset + ty.bytes) as usize);
                    self.write_constant(part, own.ok_or_else(mismatch)?)?;
                }
            }
            _ => {
                let Operand::Constant(value) = self.scalar(typed)? else {
                    return Err(Error::unsupported("this kind of initial value is not supported"));
                };
                bytes.iter_mut().zip(value.to_le_bytes()).for_each(|(byte, own)| *byte = own);
            }
        }
        Ok(())
    }

    pub fn compute(&mut self, operation: &'a Operation<'a>) -> Result<Vec<Operand>> {
        Ok(match operation {
            Operation::Binary(opcode, [left, right]) => {
                let (bits, (operator, is_swapped)) = (left.ty.bits()?, operator(opcode)?);
                let [left, right] = if is_swapped { [right, left] } else { [left, right] };
                let (left, right) = (self.scalar(left)?, self.scalar(right)?);
                self.guard_arithmetic(operator, bits, [left, right]);
                vec![self.apply(operator, bits, left, right)]
            }
            Operation::Cast(opcode, value, ty) => {
                let (from, to, value) = (value.ty.bits()?, ty.bits()?, self.scalar(value)?);
                vec![match *opcode {
                    "sext" => {
                        self.apply(Operator::Extend, from, value, Operand::Constant(low_bits(to)))
                    }
                    _ if to < from => self.truncated(value, to),
                    _ => value,
                }]
            }
            Operation::Select([condition, then, otherwise]) => {
                let (condition, mut chosen) = (self.scalar(condition)?, Vec::new());
                for (then, otherwise) in
                    self.scalars(then)?.into_iter().zip(self.scalars(otherwise)?)
                {
                    let to = self.fresh(1);
                    self.emit(Instruction::Select { to, operands: [condition, then, otherwise] });
                    chosen.push(Operand::Register(to));
                }
                chosen
            }
            Operation::ElementPointer { ty, base, indices } => {
                vec![self.element(ty, base, indices)?]
            }
            Operation::Extract(whole, path) => {
                self.scalars(whole)?[leaves_of_part(&whole.ty, path)?].to_vec()
            }
            Operation::Insert([whole, part], path) => {
                let mut scalars = self.scalars(whole)?;
                scalars.splice(leaves_of_part(&whole.ty, path)?, self.scalars(part)?);
                scalars
            }
            _ => unreachable!("any other operation has an effect"),
        })
    }

    fn element(
        &mut self,
        mut ty: &'a Type,
        base: &'a Typed<'a>,
        indices: &'a [Typed<'a>],
    ) -> Result<Operand> {
        let mut address = self.scalar(base)?;
        for (depth, index) in indices.iter().enumerate() {
            let (bits, index) = (index.ty.bits()?, self.scalar(index)?);
            match (&ty.shape, index) {
                _ if depth == 0 => {}
                (Shape::Array(_, element), _) => ty = element,
                (_, Operand::Constant(number)) => {
                    let (offset, member) = ty.part(number as usize).ok_or_else(mismatch)?;
                    address =
                        self.apply(Operator::Add, 64, address, Operand::Constant(offset.into()));
                    ty = member;
                    continue;
                }
                _ => return Err(mismatch()),
            }
            let index = self.apply(Operator::Extend, bits, index, Operand::Constant(u64::MAX));
            let offset =
                self.apply(Operator::Multiply, 64, index, Operand::Constant(ty.bytes.into()));
            address = self.apply(Operator::Add, 64, address, offset);
        }
        Ok(address)
    }

    pub fn truncated(&mut self, value: Operand, bits: u8) -> Operand {
        self.apply(Operator::And, bits, value, Operand::Constant(low_bits(bits)))
    }

    /// It folds only what has no dependency to lose.
    pub fn apply(
        &mut self,
        operator: Operator,
        bits: u8,
        left: Operand,
        right: Operand,
    ) -> Operand {
        match (operator, left, right) {
            (_, Operand::Constant(left), Operand::Constant(right))
                if let Some(result) = operator.apply(left, right, bits) =>
            {
                Operand::Constant(result)
            }
            (Operator::Add, _, Operand::Constant(0))
            | (Operator::Multiply, _, Operand::Constant(1)) => left,
            (Operator::Extend, ..) if bits == 64 => left,
            _ => {
                let to = self.fresh(1);
                self.emit(Instruction::Compute { to, operator, bits, operands: [left, right] });
                Operand::Register(to)
            }
        }
    }
}

/// Which of an aggregate's scalars a part of it has.
fn leaves_of_part(whole: &Type, path: &[usize]) -> Result<std::ops::Range<usize>> {
    let (mut start, mut part) = (0, whole);
    for &number in path {
        let (offset, inner) = part.part(number).ok_or_else(mismatch)?;
        (start, part) = (start + offset, inner);
    }
    let first = whole.leaves()?.partition_point(|&(offset, _)| offset < start);
    Ok(first..first + part.leaves()?.len())
}

/// The operator for an opcode or a predicate, and whether it takes the operands the other way round.
fn operator(opcode: &str) -> Result<(Operator, bool)> {
    use Operator::*;
    let operator = match opcode {
        "add" => Add,
        "sub" => Subtract,
        "mul" => Multiply,
        "udiv" => Divide,
        "sdiv" => SignedDivide,
        "urem" => Remainder,
        "srem" => SignedRemainder,
        "and" => And,
        "or" => Or,
        "xor" => Xor,
        "shl" => ShiftLeft,
        "lshr" => ShiftRight,
        "ashr" => SignedShiftRight,
        "eq" => Equal,
        "ne" => NotEqual,
        "ult" | "ugt" => Less,
        "slt" | "sgt" => SignedLess,
        "ule" | "uge" => AtMost,
        "sle" | "sge" => SignedAtMost,
        _ => return Err(Error::unsupported(format!("the comparison `{opcode}` is not supported"))),
    };
    Ok((operator, ["ugt", "sgt", "uge", "sge"].contains(&opcode)))
}

fn mismatch() -> Error {
    Error::input("cannot read the LLVM IR: a value does not fit its type")
}
