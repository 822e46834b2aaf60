//! The library's side of the playground in `web/`: it answers the page's requests.
//!
//! Takes a request as JSON; gives a reply as JSON, in the forms of `web/src/protocol.ts`. Uses the
//! same jobs and reports as `cli`, and reads no files.

mod exports;
mod jobs;
mod request;
mod shelf;

use std::sync::Arc;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::outcome::{Cancellation, Clock, Monitor};
use crate::program::Program;
use crate::read::load::read_program;
use crate::read::rules::bundled;
use crate::solve::explain::Inquiry;
use crate::source::{Error, ErrorKind, Result, Source};
use request::{ModelChoice, Question, Request};
use shelf::Shelf;

/// Lives as long as its worker, and keeps the models that it has compiled.
struct Playground {
    shelf: Shelf,
    clock: Clock,
}

impl Playground {
    fn answer(&mut self, request: &[u8]) -> Value {
        let request = match serde_json::from_slice::<Request>(request) {
            Ok(request) => request,
            Err(error) => return json!({"problem": problem(&Error::input(error.to_string()), &[])}),
        };
        let (result, question) = match &request {
            Request::Catalogue => return json!({"result": catalogue()}),
            Request::Read(question) => (Ok(self.read(question)), question),
            Request::Fitting(question) => (self.fitting(question), question),
            Request::Run(question) => (self.inquire(question, jobs::run), question),
            Request::Explain(question) => (self.inquire(question, jobs::explain), question),
            Request::Verify(question) => (self.inquire(question, jobs::verify), question),
            Request::Repair(question) => (self.inquire(question, jobs::repair), question),
        };
        match result {
            Ok(result) => json!({"result": result}),
            Err(error) => json!({"problem": problem(&error, &question.sources())}),
        }
    }

    /// Reads the test and the model, and reports on each even if the other is broken.
    fn read(&mut self, question: &Question) -> Value {
        let (program, solver) = (read_test(question), self.shelf.solver(&question.model));
        let model = solver.clone().map(|solver| {
            let extended = program.as_ref().ok().and_then(|it| solver.for_program(it).ok());
            extended.unwrap_or(solver).model()
        });
        let (model, sources) = (model.as_deref(), question.sources());
        let errors = program.as_ref().err().into_iter().chain(model.err());
        let warnings = program.iter().flat_map(|it| &it.warnings);
        let warnings = warnings.chain(model.iter().flat_map(|it| &it.warnings)).map(|warning| {
            let mut problem = problem(warning, &sources);
            problem["kind"] = "warning".into();
            problem
        });
        let origins = model.iter().flat_map(|model| {
            let of_axioms = model.axioms.iter().map(|axiom| &axiom.origin);
            of_axioms.chain(model.rules.iter().map(|rule| &rule.origin))
        });
        let own = question.model.file_name();
        let included = origins.map(|origin| &origin.source).unique_by(|source| source.name());
        let included = included.filter(|source| !["", &own].contains(&source.name()));
        json!({
            "test": program.as_ref().ok().map(|it| json!({"dialect": it.dialect, "defaultModel": it.bundled_model().ok()})),
            "included": included.map(|it| json!({"name": it.name(), "text": it.text()})).collect_vec(),
            "problems": errors.map(|error| problem(error, &sources)).chain(warnings).collect_vec(),
        })
    }

    fn fitting(&mut self, question: &Question) -> Result<Value> {
        let dialect = read_test(question)?.dialect;
        let mut names = Vec::new();
        for name in bundled::models().map(|model| model.name) {
            let solver = self.shelf.solver(&ModelChoice::Bundled(name.to_owned()))?;
            let dialects = &solver.model().dialects;
            names.extend(
                (dialects.is_empty() || dialects.iter().any(|it| it == dialect)).then_some(name),
            );
        }
        Ok(names.into())
    }

    fn inquire(
        &mut self,
        question: &Question,
        job: fn(Inquiry, &Question) -> Result<Value>,
    ) -> Result<Value> {
        let (program, solver) = (read_test(question)?, self.shelf.solver(&question.model)?);
        let monitor = Monitor::with(question.timeout(), self.clock.clone(), Cancellation::new());
        job(Inquiry::new(solver, &program, &question.options(), &monitor)?, question)
    }
}

fn read_test(question: &Question) -> Result<Program> {
    if question.test.name.ends_with(".c") {
        let error = Error::unsupported("a C file needs a compiler, which the playground lacks");
        return Err(error.with_help("`drover verify` takes it, and C in a litmus test works here"));
    }
    read_program(question.test.source())
}

fn catalogue() -> Value {
    let kinds = bundled::KINDS.iter().map(|(title, models)| {
        let models = models.iter().map(|it| json!({"name": it.name, "text": it.text}));
        json!({"title": title, "models": models.collect_vec()})
    });
    json!({"kinds": kinds.collect_vec()})
}

/// An error in one of `sources` gets its range there, as JavaScript counts it.
fn problem(error: &Error, sources: &[Arc<Source>]) -> Value {
    let source = sources.iter().find(|source| Some(source.name()) == error.file());
    let range = source.zip(error.span()).and_then(|(source, span)| {
        let units = |end: usize| Some(source.text().get(..end)?.encode_utf16().count());
        units(span.start).zip(units(span.end))
    });
    let kind = match error.kind() {
        ErrorKind::Input => "input",
        ErrorKind::Unsupported => "unsupported",
        ErrorKind::Limit => "limit",
        ErrorKind::Timeout | ErrorKind::Interrupted => "timeout",
    };
    // The page has no way to take the remedies, which are about limits and folders.
    let help = match error.remedy() {
        Some(_) => Some("the command line has a way round this"),
        None => error.help(),
    };
    json!({
        "kind": kind,
        "message": error.message(),
        "help": help,
        "file": error.file(),
        "line": error.line(),
        "range": range,
    })
}
