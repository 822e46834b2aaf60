//! Faults in conditions and final states.
//!
//! A condition asks `fault(P0:L0,x)`. A final state lists each fault that answers to such a question
//! in full, as `Fault(P0:L0,x:red,TagCheck)`, and each question that none answers to. Every question
//! and every possible answer is a register, which the fault sets, and so a column like any other.

use std::collections::BTreeMap;
use std::fmt;

use itertools::Itertools;

use super::exceptions::{Cause, Kind};
use super::literals::{COLOUR_SHIFT, GREEN, variable_of};
use super::{both, either, equals, start_of};
use crate::program::{Expr, IntType, Observed, Place, Register, Value, VariableId};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::draft::Draft;
use crate::read::litmus::places::PlaceName;
use crate::read::litmus::scanner::Scanner;
use crate::read::litmus::variants::Variants;
use crate::source::{Error, Result};

/// A question about faults. What it leaves out may be anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fault<'a> {
    thread: usize,
    label: Option<&'a str>,
    /// Whether it is the variable's page-table entry, and the variable.
    variable: Option<(bool, &'a str)>,
    kind: Option<Kind>,
}

#[derive(Default)]
pub struct Faults<'a> {
    /// With the variable that each is about.
    questions: BTreeMap<Fault<'a>, (Register, Option<VariableId>)>,
    /// By thread, labels, and the rest of the text.
    answers: BTreeMap<(usize, Vec<&'a str>, String), Register>,
}

impl<'a> Fault<'a> {
    /// Takes one if it comes next.
    pub fn read(scanner: &mut Scanner<'a>, draft: &Draft) -> Result<Option<Fault<'a>>> {
        let mut ahead = scanner.clone();
        if !(ahead.eat_keyword("fault") && ahead.eat("(")) {
            return Ok(None);
        }
        *scanner = ahead;
        draft.require_system_level("faults")?;
        let thread =
            scanner.peek_word().strip_prefix(['P', 'p']).and_then(|number| number.parse().ok());
        let thread = thread.ok_or_else(|| scanner.expected("a thread, such as `P0`"))?;
        scanner.word();
        let label = scanner.eat(":").then(|| scanner.expect_word("a label")).transpose()?;
        let mut fault = Fault { thread, label, variable: None, kind: None };
        while fault.kind.is_none() && scanner.eat(",") {
            let text = scanner.peek_while(|byte| byte.is_ascii_alphabetic() || byte == b':');
            fault.kind = Kind::ALL.iter().find(|known| known.1 == text).map(|known| known.0);
            if fault.kind.is_some() {
                scanner.take(text.len());
            } else if fault.variable.is_some() || text.starts_with("MMU:") {
                let error = scanner.expected("a kind of fault");
                return Err(error.with_help(format!(
                    "the kinds are {}",
                    Kind::ALL.iter().map(|known| known.1).join(", ")
                )));
            } else if let Some(name) = variable_of(scanner, draft.variants.vmsa)? {
                fault.variable = Some((true, name));
            } else {
                fault.variable = Some((false, scanner.expect_word("a variable")?));
            }
        }
        scanner.expect(")")?;
        Ok(Some(fault))
    }
}

impl fmt::Display for Fault<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "fault(P{}", self.thread)?;
        self.label.iter().try_for_each(|label| write!(formatter, ":{label}"))?;
        match self.variable {
            Some((true, name)) => write!(formatter, ",PTE({name})")?,
            Some((false, name)) => write!(formatter, ",{name}")?,
            None => {}
        }
        self.kind.iter().try_for_each(|kind| write!(formatter, ",{}", kind.name()))?;
        formatter.write_str(")")
    }
}

/// Finds the questions in the rest of the test, which the code has to know of.
pub fn gather<'a>(mut scanner: Scanner<'a>, draft: &mut Draft<'a>) -> Result<()> {
    while !scanner.at_end() && !scanner.rest().starts_with("<<") {
        let start = scanner.position();
        let read = Fault::read(&mut scanner, draft);
        let added =
            read.and_then(|fault| fault.map(|fault| add_question(fault, draft)).transpose());
        if added.map_err(|error| error.at(&draft.program.source, scanner.since(start)))?.is_none() {
            scanner.skip_token();
        }
    }
    Ok(())
}

fn add_question<'a>(fault: Fault<'a>, draft: &mut Draft<'a>) -> Result<()> {
    draft.check_thread(fault.thread)?;
    if let Some(label) =
        fault.label.filter(|label| !draft.system().label_owners.contains_key(label))
    {
        let warning =
            Error::input(format!("no thread has the label `{label}`, so `{fault}` never holds"));
        draft.warn_once(warning.in_file(draft.program.source.name()));
    }
    if let Some(needed) = missing_variant(fault, draft.variants) {
        let warning = Error::input(format!("without the variant {needed}, `{fault}` never holds"));
        draft.warn_once(warning.in_file(draft.program.source.name()));
    }
    let variable = match fault.variable {
        Some((true, name)) => Some(draft.entry(name)?),
        Some((false, name)) => Some(draft.variable(name)?.0),
        None => None,
    };
    if !draft.system().faults.questions.contains_key(&fault) {
        let register = draft.program.threads[fault.thread].add_hidden_register("fault");
        draft.system().faults.questions.insert(fault, (register, variable));
    }
    Ok(())
}

fn missing_variant(fault: Fault, Variants { vmsa, memtag, .. }: Variants) -> Option<&'static str> {
    match fault.kind {
        Some(Kind::Translation | Kind::AccessFlag | Kind::Permission) if !vmsa => Some("`vmsa`"),
        Some(Kind::TagCheck) if !memtag => Some("`memtag`"),
        None if fault.variable.is_some() && !vmsa && !memtag => Some("`vmsa` or `memtag`"),
        _ => None,
    }
}

/// Sets the registers of the questions that this fault answers to, and its own.
pub(super) fn note(assembler: &mut Assembler, cause: &Cause) {
    let (thread, system) = (assembler.thread, assembler.draft.system());
    let fits = |question: &Fault| {
        question.thread == thread
            && question.label.is_none_or(|label| system.site.labels.contains(&label))
            && question.kind.is_none_or(|kind| kind == cause.kind)
            && (question.variable.is_none() || cause.pointer.is_some())
    };
    let questions = system.faults.questions.iter().filter(|(question, _)| fits(question));
    let questions = questions.map(|(_, &known)| known).collect_vec();
    let anywhere = system.pages.iter().chain(system.entries.values()).copied().collect_vec();
    let mut variables = Vec::new();
    for &(register, variable) in &questions {
        let is_there =
            variable.zip(cause.pointer).map(|(variable, it)| equals(&it.page, start_of(variable)));
        set_if(assembler, register, is_there.unwrap_or(Expr::int(1)));
        variables.extend(variable.map_or(anywhere.clone(), |variable| vec![variable]));
    }
    let ending = [cause.kind.name()].into_iter().chain(cause.remark).join(",");
    let Some(pointer) = cause.pointer else {
        if !questions.is_empty() {
            let register = answer(assembler, ending);
            set_if(assembler, register, Expr::int(1));
        }
        return;
    };
    for variable in variables.into_iter().sorted().dedup() {
        let is_there = equals(&pointer.page, start_of(variable));
        if !assembler.may_hold(&is_there) {
            continue;
        }
        let mut is_listed = Expr::int(0);
        for address in addresses_in(assembler.draft, variable) {
            let is_it = equals(&pointer.whole, address);
            if assembler.may_hold(&is_it) {
                let text = assembler.draft.program.show_value(address, IntType::I64);
                let register = answer(assembler, format!("{text},{ending}"));
                set_if(assembler, register, is_it.clone());
                is_listed = assembler.settle("is_listed", either(is_listed, is_it));
            }
        }
        let is_unlisted = both(is_there, is_listed.equals_zero());
        if assembler.may_hold(&is_unlisted) {
            assembler
                .refuse_if(is_unlisted, "a fault at a misaligned address, or outside its variable");
        }
    }
}

/// Each aligned address, in each colour that a pointer can have.
fn addresses_in(draft: &mut Draft, variable: VariableId) -> Vec<Value> {
    let green = draft.variants.memtag.then_some(GREEN);
    let colours =
        draft.system().colours.iter().copied().chain(green).chain([0]).unique().collect_vec();
    let step = if draft.system().has_narrow_accesses { 1 } else { 4 };
    let declared = draft.program.memory.variable(variable);
    let offsets = (0..i64::from(declared.bytes())).step_by(declared.cell_bytes.min(step).into());
    let coloured = |(offset, colour): (i64, u8)| {
        Value::Address(variable, offset + (i64::from(colour) << COLOUR_SHIFT))
    };
    offsets.cartesian_product(colours).map(coloured).collect()
}

fn answer(assembler: &mut Assembler, text: String) -> Register {
    let (thread, draft) = (assembler.thread, &mut *assembler.draft);
    let system = draft.system.as_mut().expect("the test is read as a system-level one");
    let key = (thread, system.site.labels.clone(), text);
    *system
        .faults
        .answers
        .entry(key)
        .or_insert_with(|| draft.program.threads[thread].add_hidden_register("fault"))
}

fn set_if(assembler: &mut Assembler, register: Register, condition: Expr) {
    match assembler.known(&condition).map(Value::is_true) {
        Some(true) => assembler.assign(register, Expr::int(1)),
        Some(false) => {}
        None => assembler.assign(register, either(register.into(), condition).untracked()),
    }
}

impl<'a> Faults<'a> {
    /// What every final state shows.
    pub fn places(&self) -> impl Iterator<Item = PlaceName<'a>> {
        self.questions
            .keys()
            .copied()
            .map(PlaceName::Fault)
            .chain((0..self.answers.len()).map(PlaceName::FaultTaken))
    }

    pub fn question(&self, fault: Fault<'a>) -> Observed {
        column(fault.to_string(), fault.thread, self.questions[&fault].0)
    }

    pub fn answer(&self, number: usize) -> Observed {
        let ((thread, labels, text), &register) =
            self.answers.iter().nth(number).expect("it was listed");
        let labels = match &labels[..] {
            [] => String::new(),
            [only] => format!(":{only}"),
            several => format!(":{{{}}}", several.join(",")),
        };
        column(format!("Fault(P{thread}{labels},{text})"), *thread, register)
    }
}

fn column(label: String, thread: usize, register: Register) -> Observed {
    Observed { label, place: Place::Register { thread, register }, integer: IntType::I64 }
}
