//! The initial state of a GPU test: numbers, aliases, and Vulkan's block of `ssw` pairs.

use super::natural;
use crate::program::{IntType, Value};
use crate::read::litmus::draft::Draft;
use crate::read::litmus::initial::block;
use crate::read::litmus::places::thread_prefix;
use crate::read::litmus::scanner::Scanner;
use crate::source::{Error, Result};

pub fn read<'a>(scanner: &mut Scanner<'a>, draft: &mut Draft<'a>) -> Result<()> {
    block(scanner, |scanner| entry(scanner, draft))?;
    if draft.dialect.name == "vulkan" && scanner.peek() == b'{' {
        block(scanner, |scanner| synchronised_pair(scanner, draft))?;
    }
    Ok(())
}

/// `P0:r1=0`, `x=0`, `y aliases x` or `t @ texture aliases x`.
fn entry<'a>(scanner: &mut Scanner<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let start = scanner.position();
    if let Some(thread) = thread_prefix(scanner) {
        let name = draft.register_name(scanner.expect_word("a register")?)?;
        draft.initialise_thread(thread, scanner.since(start))?;
        let (register, integer) = draft.typed_register(thread, name);
        *integer = IntType::I64;
        let index = register.index();
        draft.program.threads[thread].registers[index].1 = value(scanner)?;
        return Ok(());
    }
    let name = scanner.expect_word("a variable, or a register such as `P0:r1`")?;
    if scanner.peek() == b'=' {
        let (variable, _) = draft.typed_variable(name, IntType::I64)?;
        let memory = &mut draft.program.memory;
        memory.set_initial(memory.variable(variable).first, value(scanner)?);
        return Ok(());
    }
    // The other proxies reach the address that they alias. Only a generic alias is a new one.
    let is_new_address = !scanner.eat("@") || scanner.eat_word("generic");
    let proxies = ["surface", "texture", "constant"];
    if !is_new_address && !proxies.iter().any(|proxy| scanner.eat_word(proxy)) {
        return Err(scanner.expected("`generic`, `surface`, `texture` or `constant`"));
    }
    if !scanner.eat_word("aliases") {
        return Err(scanner.expected("`=` or `aliases`"));
    }
    draft.add_alias(name, scanner.expect_word("a variable")?, is_new_address)
}

fn value(scanner: &mut Scanner) -> Result<Value> {
    scanner.expect("=")?;
    scanner.number().map(Value::Int)
}

/// `ssw 0 1`
fn synchronised_pair(scanner: &mut Scanner, draft: &mut Draft) -> Result<()> {
    scanner.expect("ssw")?;
    let mut thread = || {
        scanner.eat("P");
        natural(scanner)
    };
    let pair = (thread()?, thread()?);
    if pair.0 == pair.1 {
        return Err(Error::input("`ssw` needs two different threads"));
    }
    if !draft.program.scopes.synchronised.contains(&pair) {
        draft.program.scopes.synchronised.push(pair);
    }
    Ok(())
}
