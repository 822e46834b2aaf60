//! C's integer constants, each with its type.

use super::Parser;
use crate::program::{IntType, Value};
use crate::read::litmus::c::syntax::Expression;
use crate::read::litmus::c::types::Type;
use crate::read::litmus::scanner::is_word_byte;
use crate::source::{Error, Result};

/// The constants of the standard headers.
pub fn named(name: &str) -> Option<(i64, Type)> {
    Some(match name {
        "true" => (1, Type::INT),
        "false" => (0, Type::INT),
        "NULL" | "nullptr" => (0, Type::VOID.pointer()),
        "INT_MAX" => (i32::MAX.into(), Type::INT),
        "INT_MIN" => (i32::MIN.into(), Type::INT),
        "UINT_MAX" => (u32::MAX.into(), Type::integral(IntType::unsigned(32))),
        "LONG_MAX" => (i64::MAX, Type::LONG),
        "LONG_MIN" => (i64::MIN, Type::LONG),
        "ULONG_MAX" => (-1, Type::SIZE),
        _ => return None,
    })
}

impl<'a> Parser<'_, 'a> {
    /// Takes a constant, if one comes next.
    pub(super) fn constant(&mut self) -> Result<Option<Expression<'a>>> {
        if let b'\'' | b'"' = self.scanner.peek() {
            return Err(self.scanner.unsupported("characters and strings"));
        }
        let word = self.scanner.peek_while(is_word_byte);
        if !self.scanner.peek().is_ascii_digit() {
            let known = named(word).inspect(|_| _ = self.scanner.take(word.len()));
            return Ok(known.map(|(number, ty)| Expression::Number(number, ty)));
        }
        if self.scanner.rest()[word.len()..].starts_with('.') {
            return Err(self.scanner.unsupported("floating point"));
        }
        let (number, ty) = number(self.scanner.take(word.len()))
            .ok_or_else(|| Error::input(format!("`{word}` is not a 64-bit integer")))?;
        Ok(Some(Expression::Number(number, ty)))
    }
}

/// Its type is the first that its suffix and radix allow and that holds it.
fn number(text: &str) -> Option<(i64, Type)> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']);
    let has = |letters: [char; 2]| text[digits.len()..].contains(letters);
    let (digits, radix) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&digits[2..], 16),
        [b'0', b'b' | b'B', ..] => (&digits[2..], 2),
        [b'0', _, ..] => (digits, 8),
        _ => (digits, 10),
    };
    let number = u64::from_str_radix(digits, radix).ok()? as i64;
    let allows = |integer: &IntType| {
        let has_sign =
            if integer.signed { !has(['u', 'U']) } else { has(['u', 'U']) || radix != 10 };
        let holds = number >= 0 && integer.cast(Value::Int(number)) == Value::Int(number);
        has_sign && holds && (integer.bits == 64 || !has(['l', 'L']))
    };
    let integer = [IntType::I32, IntType::unsigned(32), IntType::I64].into_iter().find(allows);
    Some((number, integer.map_or(Type::SIZE, Type::integral)))
}
