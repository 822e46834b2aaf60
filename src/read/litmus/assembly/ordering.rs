//! How Arm's loads and stores are ordered, in its 32-bit and 64-bit dialects.

use super::assembler::Assembler;
use crate::program::{Tags, portable};
use crate::source::Result;

#[derive(Clone, Copy, PartialEq)]
pub enum Ordering {
    Plain,
    Acquire,
    AcquirePc,
    Release,
}

impl Ordering {
    pub fn tags(self, assembler: &mut Assembler) -> Result<Tags> {
        Ok(match self {
            Ordering::Plain => Tags::NONE,
            Ordering::Acquire => assembler.tag("a")? | portable::ACQUIRE,
            Ordering::AcquirePc => assembler.tag("q")? | portable::ACQUIRE,
            Ordering::Release => assembler.tag("l")? | portable::RELEASE,
        })
    }
}
