//! Operands, and the instructions that only compute.
//!
//! An integer is held with its sign extended to 64 bits, and a truth value as 0 or 1. Only constants
//! are folded, so every dependency in the IR survives.

use super::lowering::Lowering;
use super::syntax::{Operand, Operation, Typed};
use super::types::{Shape, Type};
use crate::program::{BinaryOp, Expr, IntType, Value, VariableId};
use crate::source::{Error, Result, limits};

/// A larger expression is put into a register.
const LARGEST_EXPRESSION: usize = 12;

/// What a name of the IR stands for. Its registers keep their values for as long as the name does.
#[derive(Clone)]
pub enum Binding {
    Value(Expr),
    /// An address in a local variable, which has not escaped: the local's number and the offset.
    Local(usize, Expr),
    /// The result of a compare-exchange: the value read, and whether it wrote.
    Pair([Expr; 2]),
    /// Any use of it is refused, with this cause.
    Refused(&'static str),
}

impl<'a> Lowering<'_, 'a> {
    pub fn binding(&mut self, typed: &Typed<'a>) -> Result<Binding> {
        let constant = |value| Binding::Value(Expr::Constant(value));
        Ok(match &typed.operand {
            Operand::Local(name) => {
                self.frames.last().and_then(|it| it.values.get(name)).cloned().ok_or_else(|| {
                    Error::unsupported(format!("the value of `%{name}` is not known"))
                })?
            }
            Operand::Global(name) => constant(self.global(name)?),
            Operand::Int(number) => constant(held_as(typed.ty.bits()?).cast(Value::Int(*number))),
            Operand::Zero => typed.ty.bits().map(|_| constant(Value::ZERO))?,
            Operand::Expression(operation) => self.compute(operation)?,
            Operand::Undefined => {
                return Err(Error::unsupported("the code uses an undefined value"));
            }
            Operand::Aggregate(_) => return Err(aggregate()),
        })
    }

    pub fn value(&mut self, typed: &Typed<'a>) -> Result<Expr> {
        let binding = self.binding(typed)?;
        self.as_value(binding)
    }

    pub fn as_value(&mut self, binding: Binding) -> Result<Expr> {
        match binding {
            Binding::Value(value) => Ok(value),
            Binding::Local(local, _) => {
                self.share(local)?;
                self.address(&binding)
            }
            Binding::Pair(_) => Err(aggregate()),
            Binding::Refused(cause) => Err(Error::unsupported(cause)),
        }
    }

    pub fn compute(&mut self, operation: &Operation<'a>) -> Result<Binding> {
        Ok(Binding::Value(match operation {
            Operation::Binary(opcode, [left, right]) => {
                let value =
                    arithmetic(opcode, self.value(left)?, self.value(right)?, left.ty.bits()?)?;
                // A division by zero is an error even if nothing uses it.
                let may_fail = opcode.ends_with("div") || opcode.ends_with("rem");
                if may_fail && !matches!(value, Expr::Constant(_)) {
                    self.assigned(value)
                } else {
                    value
                }
            }
            Operation::Cast(opcode, operand, to) => {
                let (value, from, to) = (self.value(operand)?, operand.ty.bits()?, to.bits()?);
                match *opcode {
                    "sext" => signed(value, from),
                    _ if from < to => unsigned(value, from),
                    _ => value.cast(held_as(to)),
                }
            }
            Operation::Select([condition, then, otherwise]) => folded(Expr::select(
                self.value(condition)?,
                self.value(then)?,
                self.value(otherwise)?,
            )),
            Operation::ElementPointer { ty, base, indices } => {
                let (base, offset) = (self.binding(base)?, self.offset(ty, indices)?);
                return moved(&base, offset);
            }
            Operation::Extract(whole, number) => match self.binding(whole)? {
                Binding::Pair(pair) => pair.get(*number).ok_or_else(aggregate)?.clone(),
                _ => return Err(aggregate()),
            },
            _ => unreachable!("only what computes is computed"),
        }))
    }

    fn offset(&mut self, pointee: &Type, indices: &[Typed<'a>]) -> Result<Expr> {
        limits::IR_NESTING.check(indices.len())?;
        let (mut offset, mut ty) = (Expr::int(0), pointee);
        for (position, index) in indices.iter().enumerate() {
            let index = self.value(index)?;
            let scaled =
                |ty: &Type| binary(BinaryOp::Mul, index.clone(), Expr::int(ty.bytes.into()));
            let step;
            (step, ty) = match (&ty.shape, &index) {
                _ if position == 0 => (scaled(ty), ty),
                (Shape::Array(_, element), _) => (scaled(element), &**element),
                (_, Expr::Constant(Value::Int(number)))
                    if let Some((start, member)) = ty.part(*number as usize) =>
                {
                    (Expr::int(start.into()), member)
                }
                _ => return Err(Error::input("cannot read the LLVM IR: no such member")),
            };
            offset = sum(offset, step);
        }
        Ok(offset)
    }

    pub fn kept_small(&mut self, binding: Binding) -> Binding {
        fn size(expr: &Expr) -> usize {
            1 + expr.operands().iter().map(size).sum::<usize>()
        }
        let mut keep =
            |expr| if size(&expr) > LARGEST_EXPRESSION { self.assigned(expr) } else { expr };
        match binding {
            Binding::Value(value) => Binding::Value(keep(value)),
            Binding::Local(local, offset) => Binding::Local(local, keep(offset)),
            other => other,
        }
    }

    /// The address of a function or a global variable, which is declared on its first use.
    fn global(&mut self, name: &'a str) -> Result<Value> {
        let module = self.pass.module;
        let global =
            module.globals.get(name).map(|it| it.as_ref().map_err(Error::clone)).transpose()?;
        let key = (name, global.filter(|it| it.is_thread_local).map(|_| self.number));
        let objects = &mut self.pass.objects;
        if let Some(&address) = objects.named.get(&key) {
            return Ok(address);
        }
        let Some(global) = global else {
            let address = objects.memory.declare_label(name.to_owned());
            objects.named.insert(key, address);
            return Ok(address);
        };
        let path = |offset| module.member_path(global.debug?, offset);
        let id = objects.declare(name, &global.value.ty, Value::ZERO, path)?;
        objects.named.insert(key, Value::Address(id, 0));
        // Initial values may point at each other, in a chain as long as memory.
        if let Err(error) = crate::source::with_stack(|| self.initialise(id, 0, &global.value)) {
            // Other objects may point here already, so reading it has to be refused.
            let objects = &mut self.pass.objects;
            objects
                .memory
                .cells(id)
                .for_each(|it| objects.memory.set_initial(it, objects.uninitialised));
            return Err(error);
        }
        Ok(Value::Address(id, 0))
    }

    fn initialise(&mut self, id: VariableId, start: u32, value: &Typed<'a>) -> Result<()> {
        let malformed = || Error::unsupported("this initial value is not supported");
        match &value.operand {
            // Only padding is undefined, and C sets that of a static object to zero.
            Operand::Zero | Operand::Undefined => {}
            Operand::Aggregate(parts) => {
                for (number, part) in parts.iter().enumerate() {
                    let fits = |(_, ty): &(u32, &Type)| ty.bytes == part.ty.bytes;
                    let (offset, _) = value.ty.part(number).filter(fits).ok_or_else(malformed)?;
                    self.initialise(id, start + offset, part)?;
                }
            }
            _ => {
                let Expr::Constant(value) = self.value(value)? else { return Err(malformed()) };
                let memory = &mut self.pass.objects.memory;
                let location =
                    memory.locate(Value::Address(id, start.into())).ok_or_else(malformed)?;
                memory.set_initial(location, value);
            }
        }
        Ok(())
    }
}

/// The pointer so many bytes further on.
pub fn moved(pointer: &Binding, bytes: Expr) -> Result<Binding> {
    match pointer {
        Binding::Value(address) => Ok(Binding::Value(sum(address.clone(), bytes))),
        Binding::Local(local, offset) => Ok(Binding::Local(*local, sum(offset.clone(), bytes))),
        Binding::Pair(_) => Err(aggregate()),
        Binding::Refused(cause) => Err(Error::unsupported(*cause)),
    }
}

/// Arithmetic by its opcode, or a comparison by its predicate.
pub fn arithmetic(opcode: &str, left: Expr, right: Expr, bits: u8) -> Result<Expr> {
    use BinaryOp::*;
    let (left, right) = match opcode {
        "udiv" | "urem" | "lshr" => (unsigned(left, bits), unsigned(right, bits)),
        "sdiv" | "srem" | "slt" | "sle" | "sgt" | "sge" => {
            (signed(left, bits), signed(right, bits))
        }
        _ => (left, right),
    };
    let less = if opcode.starts_with('u') { LessUnsigned } else { Less };
    let op = match opcode {
        "eq" => return Ok(binary(Equal, left, right)),
        "ne" => return Ok(binary(NotEqual, left, right)),
        "slt" | "ult" => return Ok(binary(less, left, right)),
        "sgt" | "ugt" => return Ok(binary(less, right, left)),
        "sge" | "uge" => return Ok(folded(binary(less, left, right).equals_zero())),
        "sle" | "ule" => return Ok(folded(binary(less, right, left).equals_zero())),
        "and" => return Ok(binary(And, left, right)),
        "or" => return Ok(binary(Or, left, right)),
        "xor" => return Ok(binary(Xor, left, right)),
        "add" => Add,
        "sub" => Sub,
        "mul" => Mul,
        "sdiv" => Div,
        "udiv" => DivUnsigned,
        "srem" => Rem,
        "urem" => RemUnsigned,
        "shl" => ShiftLeft,
        "lshr" => ShiftRightUnsigned,
        "ashr" => ShiftRight,
        _ => return Err(Error::unsupported(format!("the operation `{opcode}` is not supported"))),
    };
    Ok(binary(op, left, right).cast(held_as(bits)))
}

pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    folded(Expr::binary(op, left, right))
}

pub fn sum(left: Expr, right: Expr) -> Expr {
    match (left, right) {
        (Expr::Constant(Value::ZERO), only) | (only, Expr::Constant(Value::ZERO)) => only,
        (left, right) => binary(BinaryOp::Add, left, right),
    }
}

fn folded(expr: Expr) -> Expr {
    let is_constant = expr.operands().iter().all(|operand| matches!(operand, Expr::Constant(_)));
    is_constant.then(|| expr.evaluate(&[])).flatten().map_or(expr, Expr::Constant)
}

pub fn held_as(bits: u8) -> IntType {
    IntType { bits, signed: bits > 1 }
}

fn signed(value: Expr, bits: u8) -> Expr {
    if bits == 1 { value.cast(IntType::signed(1)) } else { value }
}

fn unsigned(value: Expr, bits: u8) -> Expr {
    if bits == 1 { value } else { value.cast(IntType::unsigned(bits)) }
}

fn aggregate() -> Error {
    Error::unsupported("a struct or an array as a value is not supported")
}
