//! IR types, laid out as on a 64-bit processor with natural alignment.

use std::rc::Rc;

use crate::source::{Error, Result, limits};

/// No type is larger, so sums and products of sizes cannot overflow unnoticed.
const MOST_BYTES: u64 = 1 << 31;

#[derive(Clone, Debug)]
pub struct Type {
    pub bytes: u32,
    alignment: u32,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Void,
    Wide,
    /// An integer of so many bits. A pointer has 64, and a floating-point number can only be copied.
    Scalar(u8),
    Array(u32, Rc<Type>),
    /// Each member with its offset.
    Struct(Rc<[(u32, Type)]>),
}

/// A scalar within an object: its offset and its bits.
pub type Leaf = (u32, u8);

impl Type {
    pub const VOID: Type = Type { bytes: 0, alignment: 1, shape: Shape::Void };

    /// A number of 128 bits, which has a size but no operations.
    pub const WIDE: Type = Type { bytes: 16, alignment: 16, shape: Shape::Wide };

    pub fn scalar(bits: u8) -> Type {
        let bytes = u32::from(bits).div_ceil(8).next_power_of_two();
        Type { bytes, alignment: bytes, shape: Shape::Scalar(bits) }
    }

    pub fn array(length: u64, element: Type) -> Result<Type> {
        let (length, alignment) = (checked(length)?, element.alignment);
        let bytes = checked(u64::from(length) * u64::from(element.bytes))?;
        Ok(Type { bytes, alignment, shape: Shape::Array(length, Rc::new(element)) })
    }

    pub fn structure(members: Vec<Type>, is_packed: bool) -> Result<Type> {
        let (mut end, mut alignment, mut placed) = (0u64, 1, Vec::new());
        for member in members {
            let own = if is_packed { 1 } else { member.alignment };
            let offset = checked(end.next_multiple_of(own.into()))?;
            (end, alignment) = (u64::from(offset) + u64::from(member.bytes), alignment.max(own));
            placed.push((offset, member));
        }
        let bytes = checked(end.next_multiple_of(alignment.into()))?;
        Ok(Type { bytes, alignment, shape: Shape::Struct(placed.into()) })
    }

    pub fn bits(&self) -> Result<u8> {
        match self.shape {
            Shape::Scalar(bits) => Ok(bits),
            Shape::Wide => Err(too_wide()),
            _ => Err(Error::input("cannot read the LLVM IR: expected a number or a pointer")),
        }
    }

    /// The offset and the type of a member or an element.
    pub fn part(&self, number: usize) -> Option<(u32, &Type)> {
        match &self.shape {
            Shape::Array(length, element) if number < *length as usize => {
                Some((number as u32 * element.bytes, element))
            }
            Shape::Struct(members) => members.get(number).map(|(offset, ty)| (*offset, ty)),
            _ => None,
        }
    }

    /// Its scalars, in ascending order.
    pub fn leaves(&self) -> Result<Vec<Leaf>> {
        let (mut leaves, mut pending) = (Vec::new(), vec![(0, self)]);
        while let Some((start, ty)) = pending.pop() {
            match ty.shape {
                Shape::Scalar(bits) => leaves.push((start, bits)),
                Shape::Wide => return Err(too_wide()),
                _ => {}
            }
            let parts = (0..).map_while(|number| ty.part(number).filter(|_| ty.bytes > 0));
            for (offset, part) in parts.filter(|(_, part)| part.bytes > 0) {
                pending.push((start + offset, part));
                limits::IR_SCALARS.check(leaves.len() + pending.len())?;
            }
        }
        leaves.sort_unstable();
        Ok(leaves)
    }
}

fn too_wide() -> Error {
    Error::unsupported("numbers and atomics of more than 64 bits are not supported")
}

fn checked(bytes: u64) -> Result<u32> {
    match bytes < MOST_BYTES {
        true => Ok(bytes as u32),
        false => Err(Error::unsupported("an object of 2 GB or more is not supported")),
    }
}
