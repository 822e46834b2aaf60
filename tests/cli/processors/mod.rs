//! Random single-thread programs end with the same registers and memory in drover as on a processor.
//!
//! A dialect's `.forms` file lists what it accepts, and each form comes last in some programs. GNU
//! binutils assemble them, and they run natively or under qemu-user. What they leave becomes the
//! `forall` of a litmus test. `DROVER_TEST_SEED` chooses other programs.

pub mod grammar;
mod machines;

use std::process::Command;

use itertools::Itertools;

use crate::support::Folder;
use grammar::{Grammar, Random};
use machines::Machine;

const PROGRAMS_PER_FORM: usize = 4;
/// Forms name the arrays `m8` to `m64`, since drover refuses two widths at one location.
const WIDTHS: [usize; 4] = [8, 16, 32, 64];
const CELLS: usize = 8;
const FAILURES_SHOWN: usize = 10;

struct Case {
    instructions: Vec<String>,
    registers: Vec<u64>,
    /// The width and the cells of each array that the instructions name.
    arrays: Vec<(usize, Vec<u64>)>,
}

impl Case {
    fn random(machine: &Machine, grammar: &Grammar, last: &str, random: &mut Random) -> Case {
        let [first, second] = [(); 2].map(|()| random.among(&grammar.forms));
        let code = grammar.instance(&format!("<start>; {first}; {second}; {last}; <end>"), random);
        let mut values = |count, bits| (0..count).map(|_| random.value(bits)).collect_vec();
        let named = WIDTHS.into_iter().filter(|bits| code.contains(&format!("m{bits}")));
        Case {
            arrays: named.map(|bits| (bits, values(CELLS, bits))).collect(),
            registers: values(machine.registers.len(), machine.bits),
            instructions: code.split("; ").map(str::to_owned).collect(),
        }
    }

    /// Its code, and its data, which the code updates in place.
    fn assembly(&self, machine: &Machine, number: usize) -> (String, String) {
        let each_register = |template: &str| {
            let filled = |(index, name): (usize, &&str)| {
                let offset = (index * machine.bits / 8).to_string();
                template.replace("REGISTER", name).replace("OFFSET", &offset)
            };
            let base = machine.point.replace("DATA", &format!("registers_{number}"));
            format!("{base}\n{}", machine.registers.iter().enumerate().map(filled).join("\n"))
        };
        let block = |name: &str, bits: usize, values: &[u64]| {
            let directive = if bits == 8 { "byte".to_owned() } else { format!("{}byte", bits / 8) };
            format!(".balign 16\n{name}_{number}: .{directive} {}\n", values.iter().join(","))
        };
        let mut body = self.instructions.join("\n");
        let mut data = block("registers", machine.bits, &self.registers);
        for (bits, cells) in &self.arrays {
            body = body.replace(&format!("m{bits}"), &format!("m{bits}_{number}"));
            data += &block(&format!("m{bits}"), *bits, cells);
        }
        let (load, store) = (each_register(machine.load), each_register(machine.store));
        (format!("{}\n{load}\n{body}\n{store}\n", machine.reset), data)
    }

    /// The test that asks for the state that `dump` starts with, which it takes.
    fn litmus(&self, machine: &Machine, dump: &mut &[u8]) -> String {
        let mut take = |bits: usize, count: usize| {
            let block = dump.split_off(..(count * bits / 8).next_multiple_of(16)).unwrap();
            let value =
                |bytes: &[u8]| bytes.iter().rfold(0, |high, &low| high << 8 | u64::from(low));
            block.chunks(bits / 8).take(count).map(value).collect_vec()
        };
        let (mut initial, mut state) = (Vec::new(), Vec::new());
        let finals = take(machine.bits, self.registers.len());
        for (name, first, last) in itertools::izip!(machine.registers, &self.registers, finals) {
            initial.push(format!("uint{}_t 0:{name}={first:#x}", machine.bits));
            state.push(format!("0:{name}={last:#x}"));
        }
        for (bits, cells) in &self.arrays {
            initial.push(format!("uint{bits}_t m{bits}[{CELLS}]={{{}}}", cells.iter().join(",")));
            state.push(format!("m{bits}={{{}}}", take(*bits, CELLS).iter().join(",")));
        }
        format!(
            "{} T\n{{ {} }}\nP0;\n{};\n{};\nforall {}\n",
            machine.dialect,
            initial.join("; "),
            machine.syntax,
            self.instructions.join(";\n"),
            state.join(" /\\ ")
        )
    }
}

/// Runs all cases as one executable, which prints their data when it is done.
fn execute(machine: &Machine, cases: &[Case], folder: &Folder) -> Vec<u8> {
    let parts = cases.iter().enumerate().map(|(number, case)| case.assembly(machine, number));
    let (code, data): (String, String) = parts.unzip();
    let Machine { syntax, print, .. } = machine;
    let data =
        format!(".data\n.balign 16\nfirst:\n{data}.balign 16\nlast:\n.set length,last-first");
    folder.write(
        "all.s",
        format!("{data}\n.text\n{syntax}\n.globl _start\n_start:\n{code}{print}\n"),
    );
    let run = |line: String| {
        let mut words = line.split_whitespace();
        let mut command = Command::new(words.next().unwrap());
        let output = command.args(words).current_dir(folder.path("")).output();
        let output = output.unwrap_or_else(|error| panic!("{line}: {error}"));
        let complaints = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{line}: {}\n{complaints}", output.status);
        output.stdout
    };
    run(format!("{} all.s -o all.o", machine.assembler));
    run(format!("{} all.o -o all", machine.linker));
    run(format!("{} {}", machine.emulator, folder.path("all").display()))
}

fn agrees_with(machine: &Machine) {
    let seed = std::env::var("DROVER_TEST_SEED").map_or(1, |seed| seed.parse().unwrap());
    let (grammar, mut random) = (Grammar::read(machine.forms), Random::new(seed));
    let lasts = grammar.forms.iter().cycle().take(PROGRAMS_PER_FORM * grammar.forms.len());
    let cases = lasts.map(|last| Case::random(machine, &grammar, last, &mut random)).collect_vec();

    println!("{}: {} forms, {} programs", machine.dialect, grammar.forms.len(), cases.len());

    let folder = Folder::new();
    let dump = execute(machine, &cases, &folder);
    let mut rest = &dump[..];
    for (number, case) in cases.iter().enumerate() {
        folder.write(&format!("tests/{number}.litmus"), case.litmus(machine, &mut rest));
    }
    assert!(rest.is_empty());

    let results = folder.drover("run --model sc --jobs 1 --format json tests").json();
    assert_eq!(results.len(), cases.len());
    let agrees = |result: &serde_json::Value| {
        result["observation"] == "always" && result["executions"].as_u64() > Some(0)
    };
    let failures = results.iter().filter(|result| !agrees(result)).collect_vec();
    let described = failures.iter().take(FAILURES_SHOWN).map(|result| {
        let test = folder.read(result["file"].as_str().unwrap());
        let answer = result["diagnostic"].as_str().map(str::to_owned);
        format!("{test}drover: {}", answer.unwrap_or_else(|| result["states"].to_string()))
    });
    assert!(failures.is_empty(), "{} differ:\n{}", failures.len(), described.format("\n\n"));
}

#[test]
#[ignore = "needs binutils and an x86 processor"]
fn x86() {
    agrees_with(&machines::X86);
    agrees_with(&machines::X86_ATT);
}

#[test]
#[ignore = "needs binutils and an x86 processor"]
fn x86_64() {
    agrees_with(&machines::X86_64);
}

#[test]
#[ignore = "needs cross binutils and qemu-user"]
fn aarch64() {
    agrees_with(&machines::AARCH64);
}

#[test]
#[ignore = "needs cross binutils and qemu-user"]
fn arm() {
    agrees_with(&machines::ARM);
    agrees_with(&machines::THUMB);
}

#[test]
#[ignore = "needs cross binutils and qemu-user"]
fn riscv() {
    agrees_with(&machines::RISCV);
}

#[test]
#[ignore = "needs cross binutils and qemu-user"]
fn ppc() {
    agrees_with(&machines::PPC);
}

#[test]
#[ignore = "needs cross binutils and qemu-user"]
fn mips() {
    agrees_with(&machines::MIPS);
}
