//! False dependencies, which make an access wait for an earlier load and change no value.

use itertools::Itertools;

use super::processors::split;
use super::{Form, Instruction, Position, Site, instructions};
use crate::jobs::repair::costs::Class;
use crate::jobs::repair::rewrite::{Edit, at};
use crate::program::{Program, Thread};
use crate::source::{Error, Result, Span};

/// Code of only these instructions keeps nothing in the condition flags, which a branch overwrites.
const WITHOUT_FLAGS: [&str; 23] = [
    "ldr", "str", "mov", "eor", "add", "dmb", "dsb", "isb", "li", "lwz", "stw", "lwzx", "stwx",
    "ld", "std", "ldx", "stdx", "xor", "addi", "sync", "lwsync", "isync", "eieio",
];

pub fn sites(program: &Program) -> Result<Vec<Site>> {
    if !["yaml", "aarch64", "arm", "ppc", "riscv"].contains(&program.dialect) {
        let message = format!("repair adds no dependencies to {} tests", program.dialect);
        let error = Error::unsupported(message).in_file(program.source.name());
        return Err(error.with_help("it does to AArch64, ARM, PPC, RISC-V and YAML"));
    }
    let mut sites = Vec::new();
    for thread in &program.threads {
        let all = instructions(thread);
        let text = |instruction: &Instruction| program.source.slice(instruction.span);
        let may_branch = !["arm", "ppc"].contains(&program.dialect)
            || all.iter().all(|it| WITHOUT_FLAGS.contains(&&split(text(it)).0[..]));
        let spare = spare_register(program, thread);
        let accesses = all.iter().filter(|it| it.accesses()).collect_vec();
        for (number, load) in accesses.iter().enumerate().filter(|(_, it)| it.reads) {
            let Some(loaded) = loaded_register(program.dialect, text(load)) else { continue };
            for (distance, later) in accesses[number + 1..].iter().enumerate() {
                if distance == 0 && may_branch {
                    let lines = branch(program, loaded, sites.len());
                    sites.push(site(later.span, Class::Control, &lines));
                }
                sites.extend(address(program, later.span, loaded, spare.as_deref()));
            }
        }
    }
    Ok(sites)
}

fn site(span: Span, class: Class, lines: &[String]) -> Site {
    let edits = lines.iter().map(|line| Edit::Before(span, line.clone())).collect();
    let form = Form { text: lines.join("; "), classes: vec![class], strength: 1, edits };
    Site { span, position: Position::Before, forms: vec![form] }
}

fn loaded_register<'t>(dialect: &str, load: &'t str) -> Option<&'t str> {
    if dialect == "yaml" {
        return Some(load.split_once(":=")?.0.trim());
    }
    let (mnemonic, operands) = split(load);
    let is_atomic = ["swp", "ldadd", "ldeor", "ldset", "ldclr", "ldsm", "ldum"];
    let place = usize::from(is_atomic.iter().any(|stem| mnemonic.starts_with(stem)));
    let register = operands.split(',').nth(place)?.trim();
    register.starts_with(char::is_alphabetic).then_some(register)
}

/// The number of a register that neither the thread nor the rest of the test names.
fn spare_register(program: &Program, thread: &Thread) -> Option<String> {
    let numbers = match program.dialect {
        "arm" => 0..13,
        "riscv" => 5..32,
        _ => 3..29,
    };
    let is_used = |number: &String| {
        thread
            .registers
            .iter()
            .any(|(name, _)| name.trim_start_matches(char::is_alphabetic) == number)
    };
    numbers.rev().map(|number: u8| number.to_string()).find(|number| !is_used(number))
}

fn branch(program: &Program, loaded: &str, number: usize) -> Vec<String> {
    // The form of label that herd7's generators write. It takes others, such as `LD2`, for keywords.
    let mut label = format!("LC{number:02}");
    while program.source.text().contains(&label) {
        label.push('x');
    }
    let mut lines = match program.dialect {
        "yaml" => return vec![format!("if {loaded} {{ skip }}")],
        "aarch64" => vec![format!("CBNZ {loaded},{label}")],
        "arm" => vec![format!("CMP {loaded},{loaded}"), format!("BNE {label}")],
        "ppc" => vec![format!("cmpw {loaded},{loaded}"), format!("beq {label}")],
        _ => vec![format!("bne {loaded},x0,{label}")],
    };
    lines.push(format!("{label}:"));
    lines
}

/// Adds a zero, computed from `loaded`, to the address of the access.
fn address(program: &Program, access: Span, loaded: &str, spare: Option<&str>) -> Option<Site> {
    let text = program.source.slice(access);
    if program.dialect == "yaml" {
        let (open, close) = (text.find('[')?, text.find(']')?);
        let is_name =
            text.get(open + 1..close)?.chars().all(|it| it.is_alphanumeric() || it == '_');
        let (end, zero) = (access.start + close, format!(" + ({loaded} - {loaded})"));
        let shown = format!("{}{zero}{}", &text[..close], &text[close..]);
        let edits = vec![Edit::Replace(at(end), zero)];
        let form = Form { text: shown, classes: vec![Class::Address], strength: 1, edits };
        return is_name.then(|| Site {
            span: access,
            position: Position::Before,
            forms: vec![form],
        });
    }
    let base = match text.split_once(['[', '(']) {
        Some((_, address)) => address.split([',', ']', ')']).next()?,
        None => text.rsplit(',').next()?,
    };
    let (base, spare) = (base.trim(), spare?);
    let lines = match program.dialect {
        "aarch64" if loaded.starts_with(['W', 'w']) => {
            [format!("EOR W{spare},{loaded},{loaded}"), format!("ADD {base},{base},W{spare},SXTW")]
        }
        "aarch64" => {
            [format!("EOR X{spare},{loaded},{loaded}"), format!("ADD {base},{base},X{spare}")]
        }
        "arm" => [format!("EOR R{spare},{loaded},{loaded}"), format!("ADD {base},{base},R{spare}")],
        "ppc" => [format!("xor r{spare},{loaded},{loaded}"), format!("add {base},{base},r{spare}")],
        _ => [format!("xor x{spare},{loaded},{loaded}"), format!("add {base},{base},x{spare}")],
    };
    let is_register = base.starts_with(|it: char| it.is_alphabetic() || it == '%');
    is_register.then(|| site(access, Class::Address, &lines))
}
