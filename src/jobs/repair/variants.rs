//! A test and all that it can be changed into, with one variant for each choice of a lattice.

use std::sync::Arc;

use itertools::Itertools;

use super::ladders::is_within;
use super::lattice::{Choice, Lattice, Step};
use super::menu::{Form, Menu, Position, Site};
use super::rewrite::Edit;
use super::{Action, Change, Compiler, Costs, Direction, Request};
use crate::program::Program;
use crate::read::litmus::Primitives;
use crate::read::load::read_program_with;
use crate::source::{Error, Result, Source, Span};

pub struct Variants<'a> {
    program: &'a Program,
    costs: &'a Costs,
    compiler: Option<&'a Compiler>,
    menu: Menu,
    /// Its sites are those of the menu.
    pub lattice: Lattice,
    /// For each step, the site and the number of its form.
    steps: Vec<(usize, usize)>,
    /// For each site, the form that it has in the empty choice. A gap has none.
    lowest: Vec<Option<usize>>,
}

impl<'a> Variants<'a> {
    /// When strengthening, the test as written is the empty choice. When weakening, it is the full one.
    pub fn new(program: &'a Program, request: &'a Request) -> Result<Self> {
        program.refuse_system_level("repair")?;
        let (mut menu, costs) = (Menu::of(program, request.dependencies)?, &request.costs);
        let weakens = request.direction == Direction::Weaken;
        menu.sites.retain(|site| !weakens || matches!(site.position, Position::At(_)));
        let compiler = request.compiler.as_ref().filter(|_| program.is_c_file());
        if let Some(compiler) = compiler.filter(|_| weakens) {
            let mut sites = std::mem::take(&mut menu.sites);
            sites.retain(|site| is_compiled(program, compiler, &menu, site));
            menu.sites = sites;
        }
        let (mut lattice, mut steps, mut lowest) = (Lattice::default(), Vec::new(), Vec::new());
        for (number, Site { position, forms, .. }) in menu.sites.iter().enumerate() {
            let written = if let Position::At(form) = *position { Some(form) } else { None };
            let own = written.map_or(0, |form| forms[form].strength);
            let is_open = |&form: &usize| {
                let Form { strength, text, classes, .. } = &forms[form];
                let is_on_the_way =
                    if weakens { is_within(*strength, own) } else { is_within(own, *strength) };
                Some(form) == written || (is_on_the_way && costs.of(text, classes).is_some())
            };
            let open = (0..forms.len()).filter(is_open).collect_vec();
            let base = written.and(open.iter().copied().min_by_key(|&form| forms[form].strength));
            let others = open.into_iter().filter(|&form| Some(form) != base).collect_vec();
            let base_cost = base.map_or(0, |form| cost(costs, &forms[form]));
            let step = |&form: &usize| Step {
                strength: forms[form].strength,
                cost: cost(costs, &forms[form]).saturating_sub(base_cost),
            };
            lattice.add_site(others.iter().map(step), written.is_some());
            steps.extend(others.into_iter().map(|form| (number, form)));
            lowest.push(base);
        }
        Ok(Variants { program, costs, compiler, menu, lattice, steps, lowest })
    }

    pub fn strongest(&self) -> Choice {
        self.lattice.raised(&self.lattice.bottom(), self.lattice.sites())
    }

    /// The threads that run the code at `span`.
    fn threads_at(&self, span: Span) -> Vec<usize> {
        let overlaps = |other: Span| other.start < span.end && span.start < other.end;
        let threads = self.program.threads.iter();
        threads.positions(|thread| thread.code.iter().any(|it| overlaps(it.span))).collect()
    }

    /// The strongest choice that changes nothing from one access of a thread up to a later one.
    pub fn strongest_but_between(&self, thread: usize, first: Span, second: Span) -> Choice {
        // In a loop, the later access may come first in the text, and anything may lie between.
        let wraps = second.start <= first.start;
        let is_between = |site: &Site| {
            let Span { start, end } = site.span;
            let (from, to) = match site.position {
                Position::At(_) => (first.start < end, start < second.end),
                Position::Before => (first.end <= start, start < second.end),
                Position::After => (first.start < end, end <= second.start),
            };
            (wraps || (from && to)) && self.threads_at(site.span).contains(&thread)
        };
        let others = self.menu.sites.iter().positions(|site| !is_between(site));
        self.lattice.raised(&self.lattice.bottom(), others)
    }

    /// The sites that differ from the test as written, each with its new form.
    fn changed(&self, choice: &Choice) -> Vec<(&Site, &Form)> {
        let mut chosen = self.lattice.taken(choice).map(|step| self.steps[step]).collect_vec();
        for (site, lowest) in self.lowest.iter().enumerate() {
            if !choice.contains_any_in_range(self.lattice.steps_of(site)) {
                chosen.extend(lowest.map(|form| (site, form)));
            }
        }
        let sites = chosen.into_iter().sorted().map(|(site, form)| (&self.menu.sites[site], form));
        let new = sites.filter(|&(site, form)| site.position != Position::At(form));
        new.map(|(site, form)| (site, &site.forms[form])).collect()
    }

    fn texts(&self, choice: &Choice) -> Vec<String> {
        let edits = self.changed(choice).into_iter().flat_map(|(_, form)| &form.edits);
        self.menu.layout.apply(&self.program.source, edits)
    }

    pub fn text(&self, choice: &Choice) -> String {
        self.texts(choice).swap_remove(0)
    }

    /// Those of a C file's files that differ from how they were written.
    pub fn files(&self, choice: &Choice) -> Vec<Arc<Source>> {
        changed_files(self.program, self.texts(choice))
    }

    /// Each variant is read from its text, so what is judged is what the user gets.
    pub fn program(&self, choice: &Choice) -> Result<Program> {
        if let Some(Compiler(compile)) = self.compiler {
            return compile(&self.files(choice));
        }
        let name = self.program.source.name();
        let source = Source::new(name, self.text(choice));
        read_program_with(source, &Primitives::like(self.program)).map_err(|error| {
            let message = format!("repair cannot rewrite this test: {}", error.message());
            Error::unsupported(message).in_file(name)
        })
    }

    pub fn changes(&self, choice: &Choice) -> Vec<Change> {
        let source = &self.program.source;
        let one_line = |text: &str| text.split_whitespace().join(" ");
        let describe = |(site, form): (&Site, &Form)| {
            let old = if let Position::At(old) = site.position {
                cost(self.costs, &site.forms[old])
            } else {
                0
            };
            Change {
                threads: self.threads_at(site.span),
                file: source.included_at(site.span).map(|(file, _)| file.name().to_owned()),
                line: source.line(site.span),
                action: action(site, form),
                old: one_line(source.slice(site.span).split('{').next().unwrap_or("")),
                new: one_line(&form.text),
                cost: i64::from(cost(self.costs, form)) - i64::from(old),
            }
        };
        let changes = self.changed(choice).into_iter().map(describe);
        changes.sorted_by_key(|change| change.threads.first().copied()).collect()
    }
}

fn action(site: &Site, form: &Form) -> Action {
    match (site.position, &form.edits[..]) {
        (Position::At(_), _) if form.text.is_empty() => Action::Remove,
        // A YAML program gets an address dependency inside the access.
        (Position::At(_), _) | (_, [Edit::Replace(..)]) => Action::Replace,
        (Position::Before, _) => Action::AddBefore,
        (Position::After, _) => Action::AddAfter,
    }
}

fn changed_files(program: &Program, texts: Vec<String>) -> Vec<Arc<Source>> {
    let changed = program.source.files().zip(texts).filter(|((_, file), text)| file.text() != text);
    changed.map(|((_, file), text)| Source::new(file.name(), text)).collect()
}

/// Whether the site is part of the program. One in an unused function or behind an `#ifdef` could be
/// weakened to anything, and no execution would tell.
fn is_compiled(program: &Program, Compiler(compile): &Compiler, menu: &Menu, site: &Site) -> bool {
    let code = |program: &Program| program.image.as_ref().map(|image| format!("{:?}", image.code));
    let edits =
        site.forms.iter().min_by_key(|form| form.strength).into_iter().flat_map(|it| &it.edits);
    let files = changed_files(program, menu.layout.apply(&program.source, edits));
    !files.is_empty() && compile(&files).is_ok_and(|variant| code(&variant) != code(program))
}

/// What may not be proposed can still be written in the test, and then has its usual cost.
fn cost(costs: &Costs, form: &Form) -> u32 {
    let usual = || Costs::default().of(&form.text, &form.classes);
    costs.of(&form.text, &form.classes).or_else(usual).expect("each class has a default cost")
}
