//! Translates one function to blocks of the image's instructions.
//!
//! Unoptimised IR keeps each local variable in memory. One that is only ever loaded and stored whole
//! becomes a register here. Whatever cannot be translated becomes a refusal, so it matters only if
//! an execution reaches it.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::flow::{self, Block, Line};
use super::link::{Linker, Unit};
use super::syntax::{self, Function, Operation, Typed, Value};
use super::types::{Shape, Type};
use crate::program::Register;
use crate::program::image::{
    Definition, FIRST_REGISTER, Failure, Instruction, Operand, Operator, Order, Storage, Unset,
};
use crate::source::{Error, Result, Span};

pub struct Translator<'l, 'a> {
    pub linker: &'l mut Linker<'a>,
    pub unit: Unit,
    /// Whether clang has marked the function `optnone`, which `guards` asks.
    pub is_unoptimised: bool,
    /// The first register of each local name, and how many it has.
    named: FxHashMap<&'a str, (Register, usize)>,
    registers: u32,
    /// The first are those of the IR. The others lie on its edges.
    blocks: Vec<Block<'a>>,
    /// The block that instructions are added to.
    pub current: usize,
    span: Option<Span>,
    /// The local variables that live in the register of their name.
    promoted: FxHashSet<&'a str>,
    /// The addresses of the other local variables.
    locals: Vec<Operand>,
    /// The instructions that mention each local name.
    pub users: FxHashMap<&'a str, Vec<&'a syntax::Instruction<'a>>>,
    /// The metadata node of each local variable.
    variables: FxHashMap<&'a str, &'a str>,
    /// The member of a struct that each pointer was computed as.
    fields: FxHashMap<&'a str, &'a str>,
    /// The pointers to parts of objects that have only a number for a name.
    unnamed_parts: FxHashSet<&'a str>,
    labels: FxHashMap<&'a str, usize>,
}

impl<'l, 'a> Translator<'l, 'a> {
    pub fn new(linker: &'l mut Linker<'a>, unit: Unit) -> Self {
        let (named, promoted, locals, users, variables, fields, unnamed_parts, labels) =
            Default::default();
        let (registers, blocks, current, span) = (FIRST_REGISTER, vec![Block::new()], 0, None);
        Translator {
            linker,
            unit,
            is_unoptimised: false,
            named,
            registers,
            blocks,
            current,
            span,
            promoted,
            locals,
            users,
            variables,
            fields,
            unnamed_parts,
            labels,
        }
    }

    pub fn function(mut self, name: &str, function: &'a Function<'a>) -> Result<Definition> {
        self.is_unoptimised = self.linker.user.is_unoptimised(function);
        self.survey(function);
        let parameters = match self.receive_parameters(function) {
            Ok(parameters) => parameters,
            Err(error) => return Ok(Definition::Missing(error.message().to_owned())),
        };
        // The process ends with `main`, so no thread can tell that its variables are gone.
        let frees_locals = (self.unit, name) != (Unit::User, "main");
        for (number, block) in function.blocks.iter().enumerate() {
            self.current = number;
            let ends = block
                .instructions
                .iter()
                .map(|it| self.instruction(function, number, it, frees_locals));
            let end = ends.into_iter().find(|goes_on| !matches!(goes_on, Ok(true)));
            match end {
                Some(Ok(_)) => {}
                Some(Err(error)) => self.refuse(error.message()),
                None => self.refuse("cannot read the LLVM IR: the block does not end in a jump"),
            }
        }
        let entry = self.linker.image.code.len() as u32;
        let registers = flow::lay_out(self.blocks, self.registers, &mut self.linker.image)?;
        Ok(Definition::Function { entry, parameters, registers })
    }

    fn survey(&mut self, function: &'a Function<'a>) {
        self.blocks.resize_with(function.blocks.len(), Block::new);
        self.labels = function.blocks.iter().map(|block| &*block.label).zip(0..).collect();
        for instruction in function.instructions() {
            for &name in &instruction.mentions {
                self.users.entry(name).or_default().push(instruction);
            }
            match (&instruction.operation, instruction.result) {
                (Ok(Operation::Declare { local, variable }), _) => {
                    self.variables.insert(local, variable);
                }
                (Ok(Operation::ElementPointer { .. }), Some(name)) => {
                    // Clang names the pointer after the member, and adds digits to tell it apart.
                    let stem = name.trim_end_matches(|it: char| it.is_ascii_digit()).len();
                    self.unnamed_parts.extend((stem == 0).then_some(name));
                    let mut names = (stem..=name.len()).rev().map(|end| &name[..end]);
                    let member = names.find(|name| self.linker.member_names.contains(name));
                    self.fields.extend(member.map(|member| (name, member)));
                }
                _ => {}
            }
        }
        for instruction in function.instructions() {
            if let (Ok(Operation::Alloca(ty, None)), Some(name)) =
                (&instruction.operation, instruction.result)
                && let Shape::Scalar(bits) = ty.shape
                && self.users_of(name).iter().all(|user| accesses_whole(user, name, bits))
            {
                self.promoted.insert(name);
            }
        }
    }

    pub fn users_of(&self, name: &str) -> &[&'a syntax::Instruction<'a>] {
        self.users.get(name).map_or(&[], Vec::as_slice)
    }

    /// Gives the number of registers that the arguments take.
    fn receive_parameters(&mut self, function: &'a Function<'a>) -> Result<u32> {
        for parameter in &function.parameters {
            self.register(parameter.name, parameter.ty.leaves()?.len())?;
        }
        let parameters = self.registers - FIRST_REGISTER;
        for parameter in &function.parameters {
            let Some(bytes) = parameter.copied_bytes else { continue };
            let (original, copy) = (self.register(parameter.name, 1)?, self.fresh(1));
            let bytes = Operand::Constant(bytes.into());
            self.allocate_local(copy, parameter.name, bytes);
            self.locals.push(Operand::Register(copy));
            self.call_runtime(
                "memcpy",
                [Operand::Register(copy), Operand::Register(original), bytes],
            );
            self.emit(Instruction::Copy { to: original, from: Operand::Register(copy) });
        }
        Ok(parameters)
    }

    /// Says whether the block goes on.
    fn instruction(
        &mut self,
        function: &'a Function<'a>,
        block: usize,
        instruction: &'a syntax::Instruction<'a>,
        frees_locals: bool,
    ) -> Result<bool> {
        if self.unit == Unit::User {
            self.span = self.linker.places.of(instruction).or(self.span);
        }
        let name = instruction.result.unwrap_or("");
        let values = match instruction.operation.as_ref().map_err(Error::clone)? {
            Operation::Nothing | Operation::Declare { .. } | Operation::Phi(_) => return Ok(true),
            Operation::Alloca(..) if self.promoted.contains(name) => vec![Operand::Undefined],
            Operation::Alloca(ty, length) => self.alloca(name, ty, length.as_ref(), block == 0)?,
            Operation::Load { ty, pointer, order } => self.load(name, ty, pointer, *order)?,
            Operation::Store { value, pointer, order } => self.store(value, pointer, *order)?,
            Operation::Update { change, pointer, value, order } => {
                let (operator, bits) = (update_operator(change)?, whole_bytes(&value.ty)?);
                let (to, operands) = (self.fresh(1), [self.scalar(pointer)?, self.scalar(value)?]);
                self.emit_access(
                    Instruction::Update { to, operator, bits, operands, order: *order },
                    pointer,
                );
                vec![Operand::Register(to)]
            }
            &Operation::CompareExchange {
                operands: [ref pointer, ref expected, ref new],
                orders,
                is_weak,
            } => {
                let operands = [self.scalar(pointer)?, self.scalar(expected)?, self.scalar(new)?];
                let (to, bits) = (self.fresh(2), whole_bytes(&new.ty)?);
                self.emit_access(
                    Instruction::CompareExchange { to, bits, operands, orders, is_weak },
                    pointer,
                );
                consecutive(to, 2)
            }
            Operation::Fence(order) => {
                self.emit(Instruction::Fence(*order));
                Vec::new()
            }
            Operation::Call { result, callee, arguments } => {
                self.call(name, result, callee, arguments)?
            }
            Operation::Jump(label) => {
                return self.take_edge(function, block, label).map(|()| false);
            }
            Operation::Switch { value, cases, default } => {
                return self.switch(function, block, value, cases, default).map(|()| false);
            }
            Operation::Return(value) => {
                return self.leave(value.as_ref(), frees_locals).map(|()| false);
            }
            Operation::Unreachable => {
                return Err(Error::unsupported("the code reaches a place marked as unreachable"));
            }
            pure => self.compute(pure)?,
        };
        if instruction.result.is_some() {
            self.assign(name, &values)?;
        }
        Ok(true)
    }

    fn assign(&mut self, name: &'a str, values: &[Operand]) -> Result<()> {
        let first = self.register(name, values.len())?;
        for (to, &from) in (first.0..).map(Register).zip(values) {
            self.emit(Instruction::Copy { to, from });
        }
        Ok(())
    }

    /// Only the variables of the entry block are there whichever way the function returns.
    fn alloca(
        &mut self,
        name: &'a str,
        ty: &Type,
        length: Option<&'a Typed<'a>>,
        is_in_entry: bool,
    ) -> Result<Vec<Operand>> {
        // An array of variable length ends with its scope, where clang restores the stack.
        let lives_to_return = is_in_entry && (length.is_none() || self.unit == Unit::Runtime);
        let length = length.map_or(Ok(Operand::Constant(1)), |length| self.scalar(length))?;
        let bytes = self.apply(Operator::Multiply, 64, length, Operand::Constant(ty.bytes.into()));
        let to = self.fresh(1);
        self.allocate_local(to, name, bytes);
        self.locals.extend(lives_to_return.then_some(Operand::Register(to)));
        Ok(vec![Operand::Register(to)])
    }

    fn allocate_local(&mut self, to: Register, name: &str, bytes: Operand) {
        let site = self.linker.add_site(name, Storage::Stack, self.variables.get(name).copied());
        self.emit(Instruction::Allocate { to, site, bytes });
    }

    fn promoted_name(&self, pointer: &Typed<'a>) -> Option<&'a str> {
        match pointer.value {
            Value::Local(name) if self.promoted.contains(name) => Some(name),
            _ => None,
        }
    }

    fn load(
        &mut self,
        name: &str,
        ty: &Type,
        pointer: &'a Typed<'a>,
        order: Order,
    ) -> Result<Vec<Operand>> {
        let base = self.scalar(pointer)?;
        if self.promoted_name(pointer).is_some() {
            return Ok(vec![base]);
        }
        let unset = match ty.shape {
            Shape::Scalar(_) if self.is_merged_into(name) => Unset::Zeroed,
            Shape::Scalar(_) if !self.is_half_of_struct(name, pointer) => Unset::Reported,
            _ => Unset::Copied,
        };
        let mut values = Vec::new();
        for (offset, bits) in ty.leaves()? {
            let address = self.apply(Operator::Add, 64, base, Operand::Constant(offset.into()));
            let (to, bytes) = (self.fresh(1), Operand::Constant(bits.div_ceil(8).into()));
            self.emit_access(
                Instruction::Load { to, pointer: address, bytes, order, unset },
                pointer,
            );
            let loaded = Operand::Register(to);
            values.push(if bits % 8 == 0 { loaded } else { self.truncated(loaded, bits) });
        }
        Ok(values)
    }

    /// Clang passes a small struct as numbers, which it loads through pointers that have no name.
    fn is_half_of_struct(&self, name: &str, pointer: &Typed<'a>) -> bool {
        let is_call =
            |user: &&syntax::Instruction| matches!(user.operation, Ok(Operation::Call { .. }));
        matches!(pointer.value, Value::Local(own) if self.unnamed_parts.contains(own))
            && matches!(self.users_of(name), [only] if is_call(only))
    }

    /// Whether the value only has a bit-field cleared and set, and is stored again.
    fn is_merged_into(&self, name: &str) -> bool {
        let next = |name: &str, wanted: &str| match self.users_of(name) {
            [only] if matches!(only.operation, Ok(Operation::Binary(opcode, _)) if opcode == wanted) => {
                only.result
            }
            _ => None,
        };
        let is_store =
            |user: &&syntax::Instruction| matches!(user.operation, Ok(Operation::Store { .. }));
        let merged = next(name, "and").and_then(|cleared| next(cleared, "or"));
        merged.is_some_and(|merged| self.users_of(merged).iter().all(is_store))
    }

    fn store(
        &mut self,
        value: &'a Typed<'a>,
        pointer: &'a Typed<'a>,
        order: Order,
    ) -> Result<Vec<Operand>> {
        let values = self.scalars(value)?;
        if let Some(name) = self.promoted_name(pointer) {
            return self.assign(name, &values).map(|()| Vec::new());
        }
        let base = self.scalar(pointer)?;
        for ((offset, bits), value) in value.ty.leaves()?.into_iter().zip(values) {
            let address = self.apply(Operator::Add, 64, base, Operand::Constant(offset.into()));
            let bytes = Operand::Constant(bits.div_ceil(8).into());
            self.emit_access(Instruction::Store { pointer: address, value, bytes, order }, pointer);
        }
        Ok(Vec::new())
    }

    fn leave(&mut self, value: Option<&'a Typed<'a>>, frees_locals: bool) -> Result<()> {
        let values = value.map_or(Ok(Vec::new()), |value| self.scalars(value))?;
        for pointer in self.locals.clone().into_iter().filter(|_| frees_locals) {
            self.emit(Instruction::Free { pointer, is_local: true });
        }
        self.emit(Instruction::Return(values.into()));
        Ok(())
    }

    fn switch(
        &mut self,
        function: &'a Function<'a>,
        from: usize,
        value: &'a Typed<'a>,
        cases: &'a [(Typed<'a>, &'a str)],
        default: &str,
    ) -> Result<()> {
        let controls = !self.only_stores_expected(function, from, default);
        let (bits, value) = (value.ty.bits()?, self.scalar(value)?);
        for (case, label) in cases {
            let condition = match self.scalar(case)? {
                Operand::Constant(1) if bits == 1 => value,
                case => self.apply(Operator::Equal, bits, value, case),
            };
            let [taken, passed] = self.branch(condition, controls);
            self.current = taken;
            if let Err(error) = self.take_edge(function, from, label) {
                self.refuse(error.message());
            }
            self.current = passed;
        }
        self.take_edge(function, from, default)
    }

    /// Ends the block, and gives the two new ones for a true and a false condition.
    pub fn branch(&mut self, condition: Operand, controls: bool) -> [usize; 2] {
        let arms = [self.blocks.len(), self.blocks.len() + 1];
        self.blocks.extend([Block::new(), Block::new()]);
        let targets = arms.map(|arm| arm as u32);
        self.emit(Instruction::Branch { condition, targets, leaves: None, controls });
        arms
    }

    /// Whether the branch is the one with which clang ends each compare-exchange, to store the value
    /// read if it fails. It follows both results, and one arm only stores.
    fn only_stores_expected(&self, function: &Function, block: usize, on_failure: &str) -> bool {
        fn operations<'f, 'a>(block: &'f syntax::Block<'a>) -> Vec<&'f Operation<'a>> {
            block.instructions.iter().filter_map(|it| it.operation.as_ref().ok()).collect()
        }
        use Operation::{CompareExchange, Extract, Jump, Store, Switch};
        let arm = self
            .labels
            .get(on_failure)
            .map_or(Vec::new(), |&arm| operations(&function.blocks[arm]));
        matches!(
            (&operations(&function.blocks[block])[..], &arm[..]),
            ([.., CompareExchange { .. }, Extract(old, _), Extract(..), Switch { cases, .. }], [Store { value, .. }, Jump(next)])
                if cases.iter().all(|(_, label)| label == next) && matches!((&old.value, &value.value), (Value::Local(_), Value::Local(_)))
        )
    }

    /// Sets the phis of the block `label`, and jumps there.
    fn take_edge(&mut self, function: &'a Function<'a>, from: usize, label: &str) -> Result<()> {
        let unknown =
            || Error::input(format!("cannot read the LLVM IR: no edge leads to `{label}`"));
        let to = self.labels.get(label).copied().filter(|&to| to > 0).ok_or_else(unknown)?;
        let mut copies = Vec::new();
        for instruction in &function.blocks[to].instructions {
            let (Some(name), Ok(Operation::Phi(incoming))) =
                (instruction.result, &instruction.operation)
            else {
                break;
            };
            let comes_from_here = |(_, block): &&(_, &str)| *block == function.blocks[from].label;
            let (value, _) = incoming.iter().find(comes_from_here).ok_or_else(unknown)?;
            // All phis take their values at once.
            let values = self.scalars(value)?.into_iter().map(|from| {
                let to = self.fresh(1);
                self.emit(Instruction::Copy { to, from });
                Operand::Register(to)
            });
            copies.push((name, values.collect_vec()));
        }
        copies.into_iter().try_for_each(|(name, values)| self.assign(name, &values))?;
        self.emit(Instruction::Jump(to as u32));
        Ok(())
    }

    /// The first of the registers of a local name, which has so many scalars.
    pub fn register(&mut self, name: &'a str, scalars: usize) -> Result<Register> {
        match self.named.get(name) {
            Some(&(first, known)) if known == scalars => Ok(first),
            Some(_) => {
                Err(Error::input(format!("cannot read the LLVM IR: `%{name}` has two types")))
            }
            None => {
                let first = self.fresh(scalars);
                self.named.insert(name, (first, scalars));
                Ok(first)
            }
        }
    }

    /// The first of so many new registers.
    pub fn fresh(&mut self, count: usize) -> Register {
        self.registers += count as u32;
        Register(self.registers - count as u32)
    }

    pub fn emit(&mut self, instruction: Instruction) {
        self.blocks[self.current].push(Line { instruction, span: self.span, field: None });
    }

    fn emit_access(&mut self, instruction: Instruction, pointer: &Typed<'a>) {
        let field = if let Value::Local(name) = pointer.value {
            self.fields.get(name).copied()
        } else {
            None
        };
        self.blocks[self.current].push(Line { instruction, span: self.span, field });
    }

    fn refuse(&mut self, cause: &str) {
        self.emit(Instruction::Fail(Failure::Refusal(cause.to_owned())));
    }
}

pub fn consecutive(first: Register, count: usize) -> Vec<Operand> {
    (first.0..).take(count).map(|number| Operand::Register(Register(number))).collect()
}

/// Whether the instruction is a plain load or store of all of the variable, and keeps its address.
fn accesses_whole(instruction: &syntax::Instruction, variable: &str, bits: u8) -> bool {
    let (ty, pointer) = match &instruction.operation {
        Ok(Operation::Load { ty, pointer, order: Order::Plain }) => (ty, pointer),
        Ok(Operation::Store { value, pointer, order: Order::Plain }) => (&value.ty, pointer),
        _ => return false,
    };
    matches!(pointer.value, Value::Local(name) if name == variable)
        && matches!(ty.shape, Shape::Scalar(own) if own == bits)
        && instruction.mentions.iter().filter(|&&name| name == variable).count() == 1
}

fn whole_bytes(ty: &Type) -> Result<u8> {
    match ty.bits()? {
        bits if bits % 8 == 0 => Ok(bits),
        _ => Err(Error::input("cannot read the LLVM IR: an atomic has whole bytes")),
    }
}

fn update_operator(change: &str) -> Result<Operator> {
    Ok(match change {
        "xchg" => Operator::Replace,
        "add" => Operator::Add,
        "sub" => Operator::Subtract,
        "and" => Operator::And,
        "nand" => Operator::Nand,
        "or" => Operator::Or,
        "xor" => Operator::Xor,
        "max" => Operator::SignedMaximum,
        "min" => Operator::SignedMinimum,
        "umax" => Operator::Maximum,
        "umin" => Operator::Minimum,
        _ => return Err(Error::unsupported(format!("an atomic `{change}` is not supported"))),
    })
}
