//! Runs one test of a batch under each of its models, and judges the answers.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::shard::fingerprint;
use super::{Entry, Expectation, Finding, Judgement, Membership, Models, Record, Shard, Watch};
use crate::jobs::semantics::{Answer, Semantics};
use crate::outcome::{Monitor, Verified};
use crate::program::Program;
use crate::read::load::{name_in, read_program};
use crate::solve::explain::Inquiry;
use crate::solve::search::{Options, Solver};
use crate::source::{Error, ErrorKind, Result, Source};

type Reader<'a> = &'a (dyn Fn(Arc<Source>) -> Result<Program> + Sync);

pub type Verifier<'a> = &'a (dyn Fn(Inquiry) -> Result<Verified> + Sync);

pub struct Batch<'a> {
    entries: &'a [Entry],
    models: &'a Models<'a>,
    watch: &'a Watch,
    options: Options,
    timeout: Option<Duration>,
    reader: Reader<'a>,
    /// Present if each test is verified instead of answered.
    verifier: Option<Verifier<'a>>,
    /// Gives a test's error the front end's advice, before it becomes text.
    advise: fn(Error) -> Error,
    /// The shard, and the fingerprint of the run.
    shard: Option<(Shard, String)>,
}

/// A test that loaded, or why it did not.
struct Loaded {
    name: String,
    file: String,
    program: Result<Arc<Program>>,
}

impl<'a> Batch<'a> {
    pub fn new(
        entries: &'a [Entry],
        models: &'a Models<'a>,
        watch: &'a Watch,
        options: Options,
        timeout: Option<Duration>,
        advise: fn(Error) -> Error,
    ) -> Batch<'a> {
        Batch {
            entries,
            models,
            watch,
            options,
            timeout,
            reader: &read_program,
            verifier: None,
            advise,
            shard: None,
        }
    }

    pub fn read_with(&mut self, reader: Reader<'a>) {
        self.reader = reader;
    }

    pub fn verify_with(&mut self, verifier: Verifier<'a>) {
        self.verifier = Some(verifier);
    }

    /// `mode` tells apart the runs that ask different things of the tests' default models.
    pub fn restrict_to(&mut self, shard: Shard, mode: &str) {
        if shard.splits_a_test(self.entries.len()) {
            self.options.part = (shard.number - 1, shard.count);
        }
        let settings = format!("{} {} {mode}", env!("CARGO_PKG_VERSION"), self.options.unroll);
        self.shard = Some((shard, fingerprint(self.entries, &settings)));
    }

    /// The indices of the tests to run.
    pub fn tests(&self) -> impl ExactSizeIterator<Item = usize> + use<> {
        self.shard.as_ref().map_or(Shard::WHOLE, |(shard, _)| *shard).tests(self.entries.len())
    }

    /// One record for each model.
    pub fn run(&self, test: usize) -> Vec<Record> {
        let entry = &self.entries[test];
        let loaded = load(entry, self.reader);
        let mut records: Vec<Record> = match &entry.plan().models[..] {
            [] => vec![self.record(entry, &loaded, self.default_model(&loaded))],
            models => {
                models.iter().map(|model| self.record(entry, &loaded, Ok(model.clone()))).collect()
            }
        };
        if let Some((Shard { number, count }, run)) = self.shard.clone() {
            let (tests, models) = (self.entries.len(), records.len());
            for (model, record) in records.iter_mut().enumerate() {
                let run = run.clone();
                record.shard = Some(Membership { number, count, test, tests, model, models, run });
            }
        }
        records
    }

    pub fn entry(&self, test: usize) -> &Entry {
        &self.entries[test]
    }

    /// Does more with the rules behind one of a test's records, within the time-out or `patience`.
    pub fn with_solver<T>(
        &self,
        test: usize,
        record: usize,
        program: &Program,
        patience: Duration,
        work: impl FnOnce(&Solver, &Options, &Monitor) -> Result<T>,
    ) -> Result<T> {
        let model = match self.entries[test].plan().models.get(record) {
            Some(model) => model.clone(),
            None => self.models.get(program.bundled_model()?)?,
        };
        let solver = model
            .solver()
            .ok_or_else(|| Error::unsupported("only a rule file can explain its answer"))?;
        let timeout = self.timeout.or(Some(patience));
        self.watch.monitor(&program.name, timeout, |monitor| {
            contain_panic(|| work(solver.for_program(program)?, &self.options, monitor))
        })
    }

    fn default_model(&self, loaded: &Loaded) -> Result<Arc<dyn Semantics>> {
        self.models.get(loaded.program.clone()?.bundled_model()?)
    }

    fn record(&self, entry: &Entry, loaded: &Loaded, model: Result<Arc<dyn Semantics>>) -> Record {
        let started = Instant::now();
        let name = model.as_ref().map_or("", |model| model.name()).to_owned();
        let applies = |scope: &Option<String>| scope.as_ref().is_none_or(|scope| *scope == name);
        entry
            .plan()
            .expectations
            .iter()
            .for_each(|(_, expectations)| expectations.meet(&loaded.name));
        let judged = || {
            let (program, model) = (loaded.program.clone()?, model?);
            if let Some(verifier) = self.verifier {
                let verified = self.verify(verifier, &*model, &program)?;
                return Ok((
                    Finding::Verification(program, verified),
                    Judgement::Unchecked,
                    started.elapsed(),
                ));
            }
            for (name, _) in &program.expectations {
                self.models.exists(name).map_err(|error| uncheckable(name, &error))?;
            }
            let answer = self.answer(&*model, &program, &self.options)?;
            let seconds = started.elapsed();
            let own = program.expectations.iter().filter(|(model, _)| *model == name);
            let mut expected = Vec::from_iter(own.map(|&(_, own)| Expectation::observation(own)));
            for (_, source) in entry.plan().expectations.iter().filter(|(scope, _)| applies(scope))
            {
                expected.extend(source.of(&program, &answer)?);
            }
            let mut judgement = match self.options.part {
                (_, 1) => Expectation::judge(&expected, &program, &answer),
                _ => Judgement::Deferred(expected),
            };
            if entry.plan().models.is_empty() && self.options.part.1 == 1 {
                self.judge_under_other_models(&program, &name, &mut judgement)?;
            }
            Ok((Finding::Answer(program, answer), judgement, seconds))
        };
        let (finding, judgement, seconds) = judged().unwrap_or_else(|error: Error| {
            let failure = (self.advise)(error.in_file(&loaded.file)).into();
            (Finding::Failure(failure), Judgement::Unchecked, started.elapsed())
        });
        Record {
            name: loaded.name.clone(),
            file: loaded.file.clone(),
            model: name,
            seconds: seconds.as_micros() as f64 / 1e6,
            finding,
            judgement,
            shard: None,
        }
    }

    fn answer(
        &self,
        model: &dyn Semantics,
        program: &Program,
        options: &Options,
    ) -> Result<Answer> {
        self.watch.monitor(&program.name, self.timeout, |monitor| {
            contain_panic(|| model.answer(program, options, monitor))
        })
    }

    fn verify(
        &self,
        verifier: Verifier,
        model: &dyn Semantics,
        program: &Program,
    ) -> Result<Verified> {
        let solver = model.solver().expect("tests are verified under rule files");
        self.watch.monitor(&program.name, self.timeout, |monitor| {
            contain_panic(|| verifier(Inquiry::new(solver, program, &self.options, monitor)?))
        })
    }

    /// With no model named, every line of a program's own `expect` is checked.
    fn judge_under_other_models(
        &self,
        program: &Program,
        shown: &str,
        judgement: &mut Judgement,
    ) -> Result<()> {
        for (name, observation) in program.expectations.iter().filter(|(name, _)| name != shown) {
            let model = self.models.get(name).map_err(|error| uncheckable(name, &error))?;
            let answer = self.answer(&*model, program, &self.options)?;
            let differences = Expectation::observation(*observation).differences(program, &answer);
            judgement.add(differences.iter().map(|line| format!("under {name}: {line}")).collect());
        }
        Ok(())
    }
}

fn uncheckable(model: &str, error: &Error) -> Error {
    let message = format!("cannot check `expect` for `{model}`: {}", error.message());
    Error::new(error.kind(), message).with_help("name the model or its file with --model")
}

fn load(entry: &Entry, reader: Reader) -> Loaded {
    let (path, source) = (entry.path(), entry.source());
    let program = source.clone().and_then(|source| contain_panic(|| reader(source))).map(Arc::new);
    let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let name = match &program {
        Ok(program) => program.name.clone(),
        Err(_) => source.ok().as_ref().and_then(name_in).unwrap_or_else(stem),
    };
    Loaded { name, file: path.display().to_string(), program }
}

/// A fault in drover costs the test that meets it, and no other.
fn contain_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(Error::new(ErrorKind::Unsupported, "drover failed on this test")
            .with_help("this is a bug in drover: please report it with the test"))
    })
}
