//! The places at which a test can be changed, and the forms that each can take.
//!
//! Takes a `Program`; gives [`Site`]s, whose forms are edits of its text. A file for each kind of text.

mod c;
mod c_file;
mod c_syntax;
mod dependencies;
mod processors;
mod yaml;

use std::ops::Range;

use itertools::Itertools;

use super::costs::Class;
use super::ladders::{Rung, Strength, find_fence};
use super::rewrite::{Edit, Layout};
use crate::program::{Op, Program, Thread};
use crate::source::{Error, Result, Span};

pub struct Menu {
    pub sites: Vec<Site>,
    pub layout: Layout,
}

pub struct Site {
    /// The instruction, the statement or the call that it is, or stands beside.
    pub span: Span,
    pub position: Position,
    pub forms: Vec<Form>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Position {
    /// An access or a fence, which the test has in the form of this number.
    At(usize),
    /// A gap, which takes any number of its forms.
    Before,
    After,
}

pub struct Form {
    /// As a report shows it. It is empty for a fence that is left out.
    pub text: String,
    pub classes: Vec<Class>,
    pub strength: Strength,
    pub edits: Vec<Edit>,
}

impl Form {
    fn new(rung: &Rung, text: impl Into<String>, edits: Vec<Edit>) -> Form {
        let classes = Vec::from_iter(rung.class);
        Form { text: text.into(), classes, strength: rung.strength, edits }
    }
}

impl Menu {
    pub fn of(program: &Program, with_dependencies: bool) -> Result<Menu> {
        refuse_scopes(program)?;
        let mut sites = if with_dependencies { dependencies::sites(program)? } else { Vec::new() };
        let layout = match program.dialect {
            _ if program.is_c_file() => c_file::add_sites(&program.source, &mut sites),
            "yaml" => yaml::add_sites(program, &mut sites),
            "c" => c::add_sites(program, &mut sites),
            _ => processors::add_sites(program, &mut sites)?,
        };
        // Threads may share their text, through a function or a YAML alias.
        let key = |site: &Site| (site.span, site.position, site.forms[0].text.clone());
        let sites = sites.into_iter().filter(|site| !site.forms.is_empty()).unique_by(key);
        Ok(Menu { sites: sites.sorted_by_key(|site| site.span.start).collect(), layout })
    }
}

/// The ladders know no scopes, and no tags of an author's own.
fn refuse_scopes(program: &Program) -> Result<()> {
    let mut statements = program.threads.iter().flat_map(|thread| &thread.code);
    let what = match program.dialect {
        "ptx" | "vulkan" | "lisa" => format!("{} tests", program.dialect),
        "yaml" if !program.scopes.instances().is_empty() => "programs with scopes".to_owned(),
        "yaml" if statements.any(|it| program.source.slice(it.span).contains('@')) => {
            "programs with tags of their own".to_owned()
        }
        _ => return Ok(()),
    };
    Err(Error::unsupported(format!("repair does not handle {what}")).in_file(program.source.name()))
}

impl Site {
    fn gap(span: Span, position: Position, fences: &[Rung]) -> Site {
        let edit = if position == Position::Before { Edit::Before } else { Edit::After };
        let form = |rung: &Rung| Form::new(rung, rung.text, vec![edit(span, rung.text.to_owned())]);
        Site { span, position, forms: fences.iter().map(form).collect() }
    }

    /// The fence `written` at `span`, if it is one of `fences`. It is all there is to `statement`.
    fn fence(span: Span, statement: Span, written: &str, fences: &[Rung]) -> Option<Site> {
        let own = find_fence(fences, written)?;
        let form = |rung: &Rung| {
            Form::new(rung, rung.text, vec![Edit::Replace(span, rung.text.to_owned())])
        };
        let mut forms = fences.iter().map(form).collect_vec();
        let edits = vec![Edit::Remove(statement)];
        forms.push(Form { text: String::new(), classes: Vec::new(), strength: 0, edits });
        Some(Site { span, position: Position::At(fences.iter().position(|it| it == own)?), forms })
    }
}

/// The operations that one instruction or statement was lowered to.
struct Instruction {
    span: Span,
    code: Range<usize>,
    reads: bool,
    writes: bool,
    is_fence: bool,
}

impl Instruction {
    fn accesses(&self) -> bool {
        self.reads || self.writes
    }
}

fn instructions(thread: &Thread) -> Vec<Instruction> {
    let mut end = 0;
    let runs = thread.code.chunk_by(|left, right| left.span == right.span);
    runs.map(|run| {
        end += run.len();
        let events = run.iter().flat_map(|statement| statement.op.events()).collect_vec();
        Instruction {
            span: run[0].span,
            code: end - run.len()..end,
            reads: events.iter().any(|event| event.reads),
            writes: events.iter().any(|event| event.writes),
            is_fence: matches!(run, [only] if matches!(only.op, Op::Fence { .. })),
        }
    })
    .collect()
}

/// Where a fence can make a difference. In straight code that is once between each two accesses.
/// Where paths part or join between them, it is on both sides of that.
fn gaps(thread: &Thread) -> Vec<(Span, Position)> {
    let all = instructions(thread);
    let mut jumps = Vec::new();
    for Instruction { code, .. } in &all {
        let targets = code.clone().filter_map(|at| Some((at, thread.code[at].op.target()?)));
        let leaves = |&(at, target): &(usize, usize)| target <= at || target > code.end;
        jumps.extend(targets.filter(leaves));
    }
    let accesses = all.iter().filter(|it| it.accesses()).collect_vec();
    let mut gaps = Vec::new();
    for (number, access) in accesses.iter().enumerate() {
        let Range { start, end } = access.code;
        let is_in_loop = jumps.iter().any(|&(from, to)| to < end && start <= from);
        let parts_before = |next: &&Instruction| {
            let between = end..=next.code.start;
            jumps.iter().any(|(from, to)| between.contains(from) || between.contains(to))
        };
        if number > 0 || is_in_loop {
            gaps.push((access.span, Position::Before));
        }
        if accesses.get(number + 1).map_or(is_in_loop, parts_before) {
            gaps.push((access.span, Position::After));
        }
    }
    gaps
}
