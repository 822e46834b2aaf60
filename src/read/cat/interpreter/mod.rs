//! Runs a .cat file once, on terms instead of on an execution. Functions, procedures and includes
//! are expanded, and what remains is a list of demands on terms.
//!
//! Where a model goes through events one by one, the same interpreter runs on each candidate instead:
//! see `evaluator`.
//!
//! Takes sources; gives a `Model`. Uses `parser`, `terms`, `library` and `lower`.

mod bell;
mod bindings;
mod candidate;
mod evaluator;
mod expressions;
mod includes;
mod loading;
mod matching;
mod operators;
mod orders;
mod primitives;
mod statements;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

pub use loading::model;

use super::dialects::{Dialects, FOREIGN, processors};
use super::library::Flavour;
use super::lower::{Demand, lower};
use super::syntax::{File, Function, Name, Procedure};
use super::terms::{ALL_EVENTS, CatTerm, CatTermId, CatTerms, NO_EVENTS};
use super::value::{Definitions, Scope, Value};
use super::{CANDIDATE, Candidates, Settings, library, parser, variants};
use crate::model::{Builder, Declarations, Effect, Model, Origin};
use crate::source::{Error, Remedy, Result, Source, limits, with_stack};
use candidate::Candidate;
use evaluator::Bound;
use includes::Files;
use loading::Text;

/// What a run is for.
#[derive(Clone, Default)]
enum Mode<'a> {
    /// Rules for the whole model.
    #[default]
    Compile,
    /// Rules for as much of it as can prune.
    Bound(Bound),
    Evaluate(Box<Candidate<'a>>),
}

#[derive(Clone)]
struct Interpreter<'a> {
    mode: Mode<'a>,
    settings: Arc<Settings>,
    files: Arc<Files>,
    /// The model says `catdep`.
    has_registers: bool,
    /// The model has asked for `EX`, which herd7 7.58 does not have.
    lacked_exclusives: bool,
    /// The place of the innermost statement that is running.
    statement: Option<Origin>,
    /// How many `if`s are open whose condition depends on the test.
    open_choices: usize,
    /// Inside `try`, where nobody sees an error.
    is_trying: bool,
    variants: Vec<String>,
    /// The variants that the user's files test.
    tested_variants: Vec<Name>,
    /// The names in `settings.skipped` that a check or a call has had.
    skipped: IndexSet<Name>,
    terms: CatTerms,
    definitions: Definitions,
    /// The members of each tuple and each known set, which a `Value` refers to by index.
    lists: IndexSet<Vec<Value>, FxBuildHasher>,
    functions: Vec<(Arc<Function>, Scope)>,
    procedures: Vec<(Arc<Procedure>, Scope)>,
    refusals: Vec<Error>,
    /// The faults of top-level definitions. If the model loads, no check depends on them.
    unused_faults: Vec<Error>,
    demands: Vec<Demand>,
    /// The dialects that the model can still run on, given its title and its checks so far.
    dialects: Dialects,
    /// The dialects that have every name read since this was last reset.
    supplying: Dialects,
    open_includes: usize,
    /// The folder of the innermost running file that is not built in. Includes are looked for there.
    folder: Option<PathBuf>,
    /// The name of the `call` that is running, which its checks take.
    call_name: Option<Name>,
    in_bell: bool,
    declarations: Declarations,
    has_coherence: bool,
    /// The includes that built-in files stand in for.
    replaced: IndexSet<Name>,
    notes: IndexSet<String>,
    steps: usize,
    depth: usize,
}

impl Interpreter<'_> {
    /// An interpreter that has the predefined names, and the scope that they are in.
    fn start(text: &Text) -> Result<(Self, Scope)> {
        let (mut interpreter, mut scope) = (Interpreter::new(text)?, Scope::default());
        interpreter.read_title(&text.file)?;
        let system_level = (!text.features.is_empty()).then(library::system_level);
        for source in
            library::predefined(text.flavour, text.is_for_gpu()).into_iter().chain(system_level)
        {
            interpreter.run_file(&parser::parse(&source)?, &source, &mut scope)?;
        }
        // cat has no way to say so, but the flags there mean that an answer would be wrong.
        let flags = interpreter.demands.iter_mut().filter(|demand| demand.effect == Effect::Flag);
        flags.for_each(|demand| demand.effect = Effect::Refuse);
        Ok((interpreter, scope))
    }

    fn run_model(&mut self, text: &Text, mut scope: Scope) -> Result<()> {
        self.run_preamble(&mut scope)?;
        self.run_file(&text.file, &text.source, &mut scope)
    }

    fn new(text: &Text) -> Result<Self> {
        let Text { settings, source, .. } = text;
        let has_registers = text.file.own_dependencies.is_some();
        // The variants that start with `drover:` tell the built-in files about the other settings.
        let mut variants = variants::visible(&[&settings.variants[..], &text.features].concat())?;
        variants.extend(settings.bell.as_ref().map(|_| "drover:bell".to_owned()));
        variants.extend(has_registers.then(|| "drover:catdep".to_owned()));
        match text.flavour {
            Flavour::Release => {}
            Flavour::Development => variants.push("drover:development".to_owned()),
            Flavour::Dartagnan => variants.push("drover:dartagnan".to_owned()),
        }
        let implied: &[&str] = match settings.candidates {
            Candidates::All => &["drover:self-reads"],
            Candidates::WithoutSelfReads => &[],
            Candidates::Coherent => &["drover:coherent", "cos-opt"],
        };
        variants.extend(implied.iter().map(|&variant| variant.to_owned()));
        Ok(Interpreter {
            mode: Mode::Compile,
            settings: settings.clone(),
            files: text.files.clone(),
            has_registers,
            lacked_exclusives: false,
            statement: None,
            open_choices: 0,
            is_trying: false,
            variants,
            tested_variants: Vec::new(),
            skipped: IndexSet::new(),
            folder: folder_of(source),
            terms: CatTerms::new(),
            definitions: Definitions::default(),
            lists: IndexSet::from_iter([Vec::new()]),
            functions: Vec::new(),
            procedures: Vec::new(),
            refusals: Vec::new(),
            unused_faults: Vec::new(),
            demands: Vec::new(),
            dialects: Dialects::ALL,
            supplying: Dialects::ALL,
            open_includes: 0,
            call_name: None,
            in_bell: false,
            declarations: Declarations::default(),
            has_coherence: false,
            replaced: IndexSet::new(),
            notes: IndexSet::new(),
            steps: 0,
            depth: 0,
        })
    }

    fn read_title(&mut self, file: &File) -> Result<()> {
        let Some((title, origin)) = &file.title else { return Ok(()) };
        if self.settings.any_architecture {
            return Ok(());
        }
        let title = if &**title == "Bell" { "LISA" } else { title };
        if let Some(dialects) = Dialects::of_architecture(title) {
            self.dialects = dialects;
            self.variants.push(format!("drover:{title}"));
        } else if FOREIGN.contains(&title) {
            return Err(unsupported(origin, format!("drover reads no {title} tests")));
        }
        Ok(())
    }

    fn run_file(&mut self, file: &File, source: &Source, scope: &mut Scope) -> Result<()> {
        if let Mode::Bound(bound) = &mut self.mode {
            bound.survey(&file.statements, source, self.has_registers)?;
        }
        let outer = self.folder.clone();
        if !library::has(source) {
            self.tested_variants.extend_from_slice(&file.variants);
            self.folder = folder_of(source);
        }
        self.run(&file.statements, scope)?;
        self.folder = outer;
        Ok(())
    }

    fn finish(mut self, text: &Text, is_evaluated: bool) -> Result<Model> {
        let Text { name, source, .. } = text;
        if !is_evaluated
            && !self.settings.ignores_checks
            && self
                .demands
                .iter()
                .all(|demand| demand.name == CANDIDATE || demand.effect != Effect::Reject)
        {
            self.notes.insert("the model has no check that could forbid an execution".to_owned());
        }
        if !self.has_coherence {
            let note = "the model generates no coherence order, and drover always does: \
                        the states are herd7's, but the counts may be higher";
            self.notes.insert(note.to_owned());
        }
        for skipped in &self.settings.skipped {
            if !is_evaluated && !self.skipped.contains(&**skipped) {
                self.notes.insert(format!("the model `{name}` has no check `{skipped}`"));
            }
        }
        if library::has(source) {
            self.replaced.insert(format!("{name}.cat").into());
        }
        let unknown_variants = self.settings.check_variants(name, &self.tested_variants)?;
        let mut builder = Builder::new(name);
        lower(&mut builder, &self.terms, self.demands)?;
        let mut model = builder.finish()?;
        model.declarations = Arc::new(self.declarations);
        model.splits_updates_of = (text.flavour == Flavour::Dartagnan).then_some("c");
        if self.dialects != Dialects::ALL {
            model.dialects = self.dialects.names().map(str::to_owned).collect();
        } else if let Some((title, _)) = &text.file.title {
            // A title such as "X86 TSO" binds the model to no dialect, but says what it is for.
            let first = title.split(' ').next().unwrap_or_default();
            model.c_mapping =
                processors().find(|it| it.eq_ignore_ascii_case(first)).map(str::to_owned);
        }
        let replaced = (!self.replaced.is_empty())
            .then(|| format!("built-ins stand in for {}", self.replaced.iter().join(", ")));
        let notes = replaced.into_iter().chain(self.notes);
        model.warnings = notes.map(|note| Error::input(note).in_file(source.name())).collect();
        let faults = self.unused_faults.into_iter().unique_by(Error::to_string);
        model.warnings.extend(faults.map(|fault| fault.with_help("no check uses this definition")));
        model.warnings.extend(unknown_variants);
        Ok(model)
    }

    /// Counts one step of the evaluation, and one level of its depth.
    fn step<T>(&mut self, origin: &Origin, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.steps += 1;
        let within = limits::CAT_STEPS.check(self.steps).and(limits::CAT_DEPTH.check(self.depth));
        self.depth += 1;
        let result = within.and_then(|()| with_stack(|| work(self)));
        self.depth -= 1;
        result.map_err(|error| error.at(&origin.source, origin.span))
    }

    /// Gives the result, and the dialects that have every name which `work` read.
    fn apart<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, Dialects) {
        let outer = std::mem::replace(&mut self.supplying, Dialects::ALL);
        let result = work(self);
        (result, std::mem::replace(&mut self.supplying, outer))
    }

    /// The truth value that the test is in one of these dialects.
    fn in_dialect(&mut self, dialects: Dialects) -> CatTermId {
        match dialects & self.dialects {
            Dialects::NONE => NO_EVENTS,
            possible if possible == self.dialects => ALL_EVENTS,
            possible => self.terms.add(CatTerm::InDialect(possible)),
        }
    }

    fn list(&mut self, members: Vec<Value>) -> usize {
        self.steps += members.len();
        self.lists.insert_full(members).0
    }
}

fn folder_of(source: &Source) -> Option<PathBuf> {
    Path::new(source.name()).parent().filter(|_| !library::has(source)).map(Path::to_owned)
}

fn unsupported(origin: &Origin, message: String) -> Error {
    origin.source.unsupported(origin.span, message)
}

/// Says that a construct needs a complete candidate.
fn uncompilable(construct: &str) -> Error {
    Error::unsupported(format!("{construct} cannot be compiled to rules"))
        .with_remedy(Remedy::EvaluateModel)
}

fn is_uncompilable(error: &Error) -> bool {
    matches!(error.remedy(), Some(Remedy::EvaluateModel))
}
