//! What the reader has to know of each language that a litmus test may be in.

use std::borrow::Cow;

use super::draft::Draft;
use super::scanner::Scanner;
use crate::source::Result;

pub struct Dialect {
    /// As [`Program::dialect`] has it, and the header in any letter case.
    pub name: &'static str,
    /// The dialects of one architecture, such as x86's two, run under the same .cat models.
    pub architecture: &'static str,
    pub default_model: &'static str,
    /// The bits in a register.
    pub word: u8,
    pub is_big_endian: bool,
    /// Whether a misaligned access within a cache line is single-copy atomic.
    pub has_atomic_misaligned: bool,
    /// `None` where any identifier names a register.
    pub registers: Option<RegisterNames>,
    /// The sets of events that it adds to those that .cat models know, each with its tag.
    pub cat_sets: &'static [(&'static str, &'static str)],
    pub read_code: ReadCode,
}

/// Reads the threads, which lie between the initial state and the condition.
pub type ReadCode = for<'a> fn(&mut Scanner<'a>, &mut Draft<'a>) -> Result<()>;

/// A machine's registers, numbered in the order in which herd7 shows them.
pub struct RegisterNames {
    pub number: fn(&str) -> Option<u8>,
    pub name: fn(u8) -> Cow<'static, str>,
}
