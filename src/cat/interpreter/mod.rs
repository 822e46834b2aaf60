//! Runs a .cat file once, on terms instead of on an execution. Functions, procedures and includes
//! are expanded, and what remains is a list of demands on terms.
//!
//! Takes sources; gives a `Model`. Uses `parser`, `terms`, `library` and `lower`.

mod bindings;
mod expressions;
mod includes;
mod matching;
mod operators;
mod orders;
mod primitives;
mod statements;

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::dialects::{Dialects, FOREIGN};
use super::lower::{Demand, lower};
use super::syntax::{File, Function, Name, Procedure};
use super::terms::{ALL_EVENTS, CatTerm, CatTermId, CatTerms, NO_EVENTS};
use super::value::{Definitions, Scope, Value};
use super::{CANDIDATE, Candidates, Settings, library, parser, variants};
use crate::model::{Builder, Effect, Model, Origin};
use crate::source::{Error, Result, Source, limits, with_stack};

struct Interpreter<'a> {
    settings: &'a Settings,
    variants: Vec<String>,
    /// The variants that the user's files test.
    tested_variants: Vec<Name>,
    /// The names in `settings.skipped` that a check or a call has had.
    skipped: IndexSet<Name>,
    terms: CatTerms,
    definitions: Definitions,
    /// The members of each tuple and each known set, which a `Value` refers to by index.
    lists: IndexSet<Vec<Value>, FxBuildHasher>,
    functions: Vec<(Rc<Function>, Scope)>,
    procedures: Vec<(Rc<Procedure>, Scope)>,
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
    has_coherence: bool,
    /// The includes that built-in files stand in for.
    replaced: IndexSet<Name>,
    notes: IndexSet<String>,
    steps: usize,
    depth: usize,
}

pub fn model(name: &str, source: &Arc<Source>, settings: &Settings) -> Result<Model> {
    let file = parser::parse(source)?;
    let mut interpreter = Interpreter::new(settings, source)?;
    interpreter.read_title(&file)?;
    let mut scope = Scope::default();
    interpreter.run_source(&library::predefined(), &mut scope)?;
    // cat has no way to say so, but the flags there mean that an answer would be wrong.
    let flags = interpreter.demands.iter_mut().filter(|demand| demand.effect == Effect::Flag);
    flags.for_each(|demand| demand.effect = Effect::Refuse);
    interpreter.run_own_standard_library(&mut scope)?;
    if let Some(bell) = &settings.bell {
        interpreter.in_bell = true;
        interpreter.run_source(&Source::read(&settings.find(bell)?)?, &mut scope)?;
        interpreter.in_bell = false;
    }
    interpreter.run_file(&file, source, &mut scope)?;
    interpreter.finish(name, source)
}

impl<'a> Interpreter<'a> {
    fn new(settings: &'a Settings, source: &Source) -> Result<Self> {
        // The variants that start with `drover:` tell the built-in files about the other settings.
        let mut variants = variants::visible(&settings.variants)?;
        variants.extend(settings.bell.as_ref().map(|_| "drover:bell".to_owned()));
        let implied: &[&str] = match settings.candidates {
            Candidates::All => &["drover:self-reads"],
            Candidates::WithoutSelfReads => &[],
            Candidates::Coherent => &["drover:coherent", "cos-opt"],
        };
        variants.extend(implied.iter().map(|&variant| variant.to_owned()));
        Ok(Interpreter {
            settings,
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
        if let Some(dialects) = Dialects::of_architecture(title) {
            self.dialects = dialects;
            self.variants.push(format!("drover:{title}"));
        } else if FOREIGN.contains(&&**title) {
            return Err(unsupported(origin, format!("drover reads no {title} tests")));
        }
        Ok(())
    }

    fn run_source(&mut self, source: &Arc<Source>, scope: &mut Scope) -> Result<()> {
        self.run_file(&parser::parse(source)?, source, scope)
    }

    fn run_file(&mut self, file: &File, source: &Source, scope: &mut Scope) -> Result<()> {
        if let Some(origin) = &file.own_dependencies {
            return Err(primitives::needs_registers("catdep", origin));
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

    fn finish(mut self, name: &str, source: &Source) -> Result<Model> {
        if self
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
            if !self.skipped.contains(&**skipped) {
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
        if self.dialects != Dialects::ALL {
            model.dialects = self.dialects.names().map(str::to_owned).collect();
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

    fn set(&mut self, mut members: Vec<Value>) -> Value {
        members.sort();
        members.dedup();
        Value::Set(self.list(members))
    }

    fn members(&self, set: &Value) -> Result<Vec<Value>> {
        match *set {
            Value::Set(list) => Ok(self.lists[list].clone()),
            Value::CatTerm(_) | Value::Orders { .. } => Err(one_by_one()),
            _ => Err(self.mismatch("a set", set)),
        }
    }
}

fn folder_of(source: &Source) -> Option<PathBuf> {
    Path::new(source.name()).parent().filter(|_| !library::has(source)).map(Path::to_owned)
}

fn unsupported(origin: &Origin, message: String) -> Error {
    origin.source.unsupported(origin.span, message)
}

fn one_by_one() -> Error {
    Error::unsupported("drover cannot go through the events, pairs or orders of a set one by one")
        .with_help("a model is compiled before any test is read: use the operators on relations")
}
