//! The words of an instruction: mnemonics, labels and the names of registers.

use crate::read::litmus::scanner::{Scanner, is_word_byte};
use crate::source::Result;

const LONGEST_MNEMONIC: usize = 80;

/// A mnemonic or a label.
pub fn dotted_word<'a>(scanner: &mut Scanner<'a>, expected: &str) -> Result<&'a str> {
    match peek_dotted_word(scanner) {
        "" => Err(scanner.expected(expected)),
        word => Ok(scanner.take(word.len())),
    }
}

pub fn peek_dotted_word<'a>(scanner: &Scanner<'a>) -> &'a str {
    scanner.peek_while(|byte| is_word_byte(byte) || byte == b'.' || byte == b'$')
}

/// Calls `action` on `word` in lower case, without allocating. A long word is no keyword.
pub fn lowercase<T>(word: &str, action: impl FnOnce(&str) -> T) -> T {
    let mut buffer = [0; LONGEST_MNEMONIC];
    let Some(lower) = buffer.get_mut(..word.len()) else { return action("") };
    lower.copy_from_slice(word.as_bytes());
    lower.make_ascii_lowercase();
    action(
        std::str::from_utf8(lower).expect("changing the case of ASCII letters keeps UTF-8 valid"),
    )
}

/// The number in a name such as `r12`, if it has this prefix in either case and is below `count`.
pub fn numbered(name: &str, prefix: char, count: u8) -> Option<u8> {
    let digits = name.strip_prefix([prefix, prefix.to_ascii_uppercase()])?;
    digits.parse().ok().filter(|&number| number < count)
}

/// The name of a register below 32, such as `r12`, with no work to build it.
macro_rules! numbered_name {
    ($prefix:literal, $number:expr) => {
        numbered_name!($prefix, $number; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31)
    };
    ($prefix:literal, $number:expr; $($each:literal)*) => {
        (&[$(concat!($prefix, $each)),*])[usize::from($number)].into()
    };
}
pub(super) use numbered_name;

/// The bits of a byte, half word, word or double word, by its letter in Power, RISC-V and MIPS.
pub fn width(letter: &str) -> u8 {
    match letter {
        "b" => 8,
        "h" => 16,
        "w" => 32,
        _ => 64,
    }
}
