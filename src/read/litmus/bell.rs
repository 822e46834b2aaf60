//! What LISA and C tests say in the words of a bell file.

use super::draft::Draft;
use super::scanner::{Scanner, is_word_byte};
use crate::program::Tags;
use crate::source::Result;

pub fn is_name_byte(byte: u8) -> bool {
    is_word_byte(byte) || b"-/".contains(&byte)
}

pub fn name(scanner: &mut Scanner, expected: &str) -> Result<String> {
    if scanner.peek_word().is_empty() {
        return Err(scanner.expected(expected));
    }
    Ok(scanner.take(scanner.peek_while(is_name_byte).len()).to_owned())
}

/// `x: global, y: local fast`, up to where `ends` holds after a region. A variable's initial write
/// gets a tag for each of its regions.
pub fn regions<'a>(
    scanner: &mut Scanner<'a>,
    draft: &mut Draft<'a>,
    ends: fn(&Scanner) -> bool,
) -> Result<()> {
    loop {
        let (variable, _) = draft.variable(scanner.expect_word("a variable")?)?;
        scanner.expect(":")?;
        let (program, mut names) = (&mut draft.program, Vec::new());
        while names.is_empty() || !(scanner.peek() == b',' || ends(scanner)) {
            let region = name(scanner, "a region")?;
            names.push(format!("region_{region}"));
            program.regions.push((region, scanner.last()));
        }
        program.initial_tags.resize(program.memory.variables().len(), Tags::NONE);
        program.initial_tags[variable.index()] |= program.tags.annotations(&names)?;
        if !scanner.eat(",") {
            return Ok(());
        }
    }
}
