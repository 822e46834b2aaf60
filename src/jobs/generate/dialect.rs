//! Writes a case as a YAML program, or as a processor's litmus test.

use itertools::Itertools;

use super::case::{Access, Case, Kind, Link};
use crate::read::litmus::write_rows;

pub const LOCATION_NAMES: [&str; 10] = ["x", "y", "z", "a", "b", "c", "d", "e", "f", "g"];

const X86_REGISTERS: [[&str; 2]; 8] = [
    ["eax", "rax"],
    ["ebx", "rbx"],
    ["ecx", "rcx"],
    ["edx", "rdx"],
    ["esi", "rsi"],
    ["edi", "rdi"],
    ["r8d", "r8"],
    ["r9d", "r9"],
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Dialect {
    Yaml,
    #[value(name = "x86_64")]
    X86_64,
    Aarch64,
    Riscv,
    Ppc,
    Arm,
}

impl Dialect {
    /// As `Program::dialect` has it.
    pub fn name(self) -> &'static str {
        match self {
            Dialect::Yaml => "yaml",
            Dialect::X86_64 => "x86_64",
            Dialect::Aarch64 => "aarch64",
            Dialect::Riscv => "riscv",
            Dialect::Ppc => "ppc",
            Dialect::Arm => "arm",
        }
    }

    pub fn extension(self) -> &'static str {
        if self == Dialect::Yaml { "yaml" } else { "litmus" }
    }

    pub fn write(self, case: &Case, name: &str) -> String {
        let (mut columns, mut atoms) = (Vec::new(), Vec::new());
        for (thread, code) in case.threads.iter().enumerate() {
            let mut writer = Writer { dialect: self, thread, code, lines: Vec::new() };
            for (at, access) in code.iter().enumerate() {
                writer.access(at);
                atoms.extend(access.seen.map(|it| format!("{thread}:{}={it}", writer.shown(at))));
            }
            columns.push(writer.lines);
        }
        let finals = LOCATION_NAMES.iter().zip(&case.finals);
        atoms.extend(finals.filter_map(|(name, &value)| Some(format!("{name}={}", value?))));
        let condition = if atoms.is_empty() { "true".to_owned() } else { atoms.join(" /\\ ") };
        if self == Dialect::Yaml {
            let threads =
                columns.iter().map(|lines| format!("  - |\n    {}\n", lines.join("\n    ")));
            return format!("name: {name}\nthreads:\n{}exists: {condition}\n", threads.format(""));
        }
        for (thread, lines) in columns.iter_mut().enumerate() {
            lines.insert(0, format!("P{thread}"));
        }
        let (title, addresses, rows) = (self.title(), self.addresses(case), write_rows(&columns));
        format!("{title} {name}\n{{\n{addresses}}}\n{rows}exists ({condition})\n")
    }

    /// The first word of a litmus test.
    fn title(self) -> String {
        match self {
            Dialect::Aarch64 => "AArch64".to_owned(),
            _ => self.name().to_uppercase(),
        }
    }

    /// The register that holds a location's address.
    fn base(self, thread: usize, location: usize) -> String {
        match self {
            Dialect::Yaml | Dialect::X86_64 => LOCATION_NAMES[location].to_owned(),
            Dialect::Aarch64 => format!("X{}", 11 + location),
            Dialect::Riscv => format!("x{}", 16 + location),
            Dialect::Ppc => format!("r{}", 12 + location),
            Dialect::Arm => format!("%{}{thread}", LOCATION_NAMES[location]),
        }
    }

    fn addresses(self, case: &Case) -> String {
        let line = |(thread, code): (usize, &Vec<Access>)| {
            let owner = if self == Dialect::Arm { String::new() } else { format!("{thread}:") };
            let entry = |at| format!("{owner}{}={};", self.base(thread, at), LOCATION_NAMES[at]);
            code.iter().map(|access| access.location).unique().map(entry).join(" ") + "\n"
        };
        case.threads.iter().enumerate().filter(|_| self != Dialect::X86_64).map(line).collect()
    }
}

/// The code of one thread. Each read has a register of its own, and three more are shared: for the
/// value to write, for a zero that depends on a read, and for an address that does.
struct Writer<'a> {
    dialect: Dialect,
    thread: usize,
    code: &'a [Access],
    lines: Vec<String>,
}

impl Writer<'_> {
    fn reads_before(&self, at: usize) -> usize {
        self.code[..at].iter().filter(|it| it.reads()).count()
    }

    fn register(&self, at: usize) -> String {
        let number = self.reads_before(at);
        match self.dialect {
            Dialect::Yaml => format!("r{number}"),
            Dialect::X86_64 => format!("%{}", X86_REGISTERS[number][0]),
            Dialect::Aarch64 => format!("W{number}"),
            Dialect::Riscv => format!("x{}", 5 + number),
            Dialect::Ppc => format!("r{}", 1 + number),
            Dialect::Arm => format!("R{number}"),
        }
    }

    /// The same register, as a condition names it.
    fn shown(&self, at: usize) -> String {
        match self.dialect {
            Dialect::X86_64 => X86_REGISTERS[self.reads_before(at)][1].to_owned(),
            _ => self.register(at).replace('W', "X"),
        }
    }

    fn sources(&self, at: usize, link: Link) -> Vec<String> {
        let links = self.code[at].links.iter().filter(|it| it.1 == link);
        links.map(|&(from, _)| self.register(from)).collect()
    }

    /// Adds instructions, with `;` between them.
    fn emit(&mut self, lines: &str) {
        self.lines.extend(lines.split("; ").map(str::to_owned));
    }

    fn access(&mut self, at: usize) {
        for source in self.sources(at, Link::Control) {
            let label = format!("L{}{}", self.thread, self.lines.len());
            self.emit(&match self.dialect {
                Dialect::Yaml => format!("if {source} {{ skip }}"),
                Dialect::Aarch64 => format!("CBNZ {source},{label}; {label}:"),
                Dialect::Riscv => format!("bne {source},x0,{label}; {label}:"),
                Dialect::Ppc => format!("cmpw {source},{source}; beq {label}; {label}:"),
                Dialect::Arm => format!("CMP {source},{source}; BNE {label}; {label}:"),
                Dialect::X86_64 => unreachable!("its vocabulary has no dependencies"),
            });
        }
        for fence in &self.code[at].fences {
            let is_lower_case = self.dialect == Dialect::X86_64;
            self.emit(&if is_lower_case {
                fence.text.to_lowercase()
            } else {
                fence.text.to_owned()
            });
        }
        match self.dialect {
            Dialect::Yaml => self.statement(at),
            _ => self.instructions(at),
        }
    }

    fn statement(&mut self, at: usize) {
        let Access { kind, location, written, order, .. } = self.code[at];
        let zeros =
            |link| self.sources(at, link).iter().map(|it| format!(" + ({it} - {it})")).join("");
        let place = format!("[{}{}]", LOCATION_NAMES[location], zeros(Link::Address));
        let (register, value) = (self.register(at), format!("{written}{}", zeros(Link::Data)));
        let bare = match kind {
            Kind::Read => format!("{register} := {place}"),
            Kind::Write => format!("{place} := {value}"),
            Kind::Update => format!("{register} := swap({place}, {value})"),
        };
        self.emit(format!("{bare} {}", order.text).trim_end());
    }

    fn instructions(&mut self, at: usize) {
        let Access { kind, location, written, order, .. } = self.code[at];
        let (dialect, order) = (self.dialect, order.text.to_uppercase());
        let mut base = dialect.base(self.thread, location);
        if kind != Kind::Read && dialect != Dialect::X86_64 {
            let set = match dialect {
                Dialect::Aarch64 => "MOV W8,#",
                Dialect::Riscv => "li x13,",
                Dialect::Ppc => "li r9,",
                _ => "MOV R8,#",
            };
            self.emit(&format!("{set}{written}"));
        }
        for link in [Link::Data, Link::Address] {
            for source in self.sources(at, link) {
                let (zero, data, address, sum) = match dialect {
                    Dialect::Aarch64 => {
                        ("EOR W9", "ADD W8,W8,W9", format!("ADD X10,{base},W9,SXTW"), "X10")
                    }
                    Dialect::Riscv => {
                        ("xor x14", "add x13,x13,x14", format!("add x15,{base},x14"), "x15")
                    }
                    Dialect::Ppc => {
                        ("xor r10", "add r9,r9,r10", format!("add r11,{base},r10"), "r11")
                    }
                    _ => ("EOR R9", "ADD R8,R8,R9", format!("ADD R10,{base},R9"), "R10"),
                };
                let add = if link == Link::Data { data } else { &address };
                self.emit(&format!("{zero},{source},{source}; {add}"));
                if link == Link::Address {
                    base = sum.to_owned();
                }
            }
        }
        let register = if kind == Kind::Write { String::new() } else { self.register(at) };
        let or = |plain: &'static str| if order.is_empty() { plain } else { &order };
        self.emit(&match (dialect, kind) {
            (Dialect::X86_64, Kind::Read) => format!("movl ({base}),{register}"),
            (Dialect::X86_64, Kind::Write) => format!("movl ${written},({base})"),
            (Dialect::X86_64, Kind::Update) => {
                format!("movl ${written},{register}; xchgl {register},({base})")
            }
            (Dialect::Aarch64, Kind::Read) => format!("{} {register},[{base}]", or("LDR")),
            (Dialect::Aarch64, Kind::Write) => format!("{} W8,[{base}]", or("STR")),
            (Dialect::Aarch64, Kind::Update) => format!("SWP{order} W8,{register},[{base}]"),
            (Dialect::Riscv, Kind::Read) => format!("lw {register},0({base})"),
            (Dialect::Riscv, Kind::Write) => format!("sw x13,0({base})"),
            (Dialect::Riscv, Kind::Update) => {
                format!("amoswap.w{} {register},x13,({base})", order.to_lowercase())
            }
            (Dialect::Ppc, Kind::Read) => format!("lwz {register},0({base})"),
            (Dialect::Ppc, Kind::Write) => format!("stw r9,0({base})"),
            (Dialect::Arm, Kind::Read) => format!("LDR {register},[{base}]"),
            (Dialect::Arm, Kind::Write) => format!("STR R8,[{base}]"),
            _ => unreachable!("{dialect:?} has no {kind:?} instruction"),
        });
    }
}
