//! Calls of `printf` and its kin. Nothing is printed, but their strings are read, so that a race on
//! one shows, and a use after free.

use super::function::Translator;
use super::link::Unit;
use super::syntax::{Typed, Value};
use crate::source::{Error, Result};

impl<'a> Translator<'_, 'a> {
    pub fn print(&mut self, function: &str, arguments: &'a [Typed<'a>]) -> Result<()> {
        let (text, values) = match (function, arguments) {
            ("puts" | "fputs", [text, ..]) => return self.read_string(text),
            ("printf", [text, values @ ..]) | ("fprintf", [_, text, values @ ..]) => (text, values),
            _ => return Ok(()),
        };
        let Some(format) = self.constant_bytes(text)? else { return self.read_string(text) };
        for (conversion, value) in conversions(&format).into_iter().zip(values) {
            match conversion {
                b's' => self.read_string(value)?,
                b'n' => return Err(Error::unsupported("`%n` is not supported")),
                _ => {}
            }
        }
        Ok(())
    }

    fn read_string(&mut self, text: &'a Typed<'a>) -> Result<()> {
        let text = self.scalar(text)?;
        self.call_runtime("strlen", [text]);
        Ok(())
    }

    fn constant_bytes(&mut self, pointer: &Typed<'a>) -> Result<Option<Vec<u8>>> {
        let Value::Global(name) = pointer.value else { return Ok(None) };
        match self.linker.user.globals.get(name) {
            Some(Ok(global)) if global.is_constant => {
                self.linker.initial_bytes(Unit::User, global).map(Some)
            }
            _ => Ok(None),
        }
    }
}

/// The letter that takes each argument in turn, or `*`. Only a plain `%s` surely reads up to a NUL,
/// so any other gives `?`. The list ends where an argument is named by its number.
fn conversions(format: &[u8]) -> Vec<u8> {
    let mut rest = format.iter().copied().take_while(|&byte| byte != 0);
    let mut letters = Vec::new();
    while rest.any(|byte| byte == b'%') {
        let mut is_plain = true;
        for byte in rest.by_ref() {
            match byte {
                b'$' => return letters,
                b'*' => letters.push(byte),
                b'.' | b'h' | b'l' | b'j' | b'z' | b't' | b'q' | b'L' => is_plain = false,
                b'%' | b'm' => break,
                _ if byte.is_ascii_alphabetic() => {
                    letters.push(if byte == b's' && !is_plain { b'?' } else { byte });
                    break;
                }
                _ => {}
            }
        }
    }
    letters
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_argument_gets_its_conversion() {
        for (format, letters) in [
            ("%d%% of %-8s\n", "ds"),
            ("%*s %.*s %ls %lld", "*s*??d"),
            ("%m %s\0%s", "s"),
            ("%2$s %1$d", ""),
            ("%", ""),
        ] {
            assert_eq!(super::conversions(format.as_bytes()), letters.as_bytes(), "{format}");
        }
    }
}
