//! The library's public types. Each wraps a private one, so that those stay free to change.
//!
//! Takes paths or text; gives outcomes and executions. Uses `load` to read and `search` to run.

mod execution;
mod explanation;
mod operational;
mod outcome;
mod repair;
mod settings;
mod verification;

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

pub use execution::{Event, Execution};
pub use explanation::Explanation;
pub use operational::normal_forms;
pub use outcome::{Outcome, State};
pub use repair::Repair;
pub use settings::Settings;
pub use verification::Verification;

use crate::program::Program;
use crate::read::{cat, load, rules};
use crate::solve::explain::Inquiry;
use crate::solve::search::{EngineKind, Solver};
use crate::source::{Error, Source};

/// A litmus test or a YAML program.
#[derive(Clone, Debug)]
pub struct Test(Arc<Program>);

impl Test {
    /// Reads a `.litmus` or `.yaml` file.
    pub fn load(path: impl AsRef<Path>) -> Result<Test, Error> {
        Test::load_with(path, &Settings::new())
    }

    /// As [`Test::load`], within the limits of `settings`.
    ///
    /// ```
    /// use drover::{ErrorKind, Settings, Test, limits};
    ///
    /// let settings = Settings::new().limit(&limits::FILE_BYTES, 10);
    /// let error = Test::load_with("programs/sb.yaml", &settings).unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::Limit);
    /// ```
    pub fn load_with(path: impl AsRef<Path>, settings: &Settings) -> Result<Test, Error> {
        settings.limits.enforce(|| Test::read(Source::read(path.as_ref())?, settings))
    }

    /// Reads the text of a litmus test or of a YAML program.
    ///
    /// ```
    /// let error = drover::Test::parse("threads:\n  - r0 := := 1").unwrap_err();
    /// assert_eq!((error.kind(), error.line()), (drover::ErrorKind::Input, Some(2)));
    /// ```
    pub fn parse(text: &str) -> Result<Test, Error> {
        Test::parse_with(text, &Settings::new())
    }

    /// As [`Test::parse`], within the limits of `settings`.
    ///
    /// ```
    /// use drover::{Settings, Test, limits};
    ///
    /// let settings = Settings::new().limit(&limits::PARSED_BYTES, 20);
    /// assert!(Test::parse_with("threads: [skip]", &settings).is_ok());
    /// assert!(Test::parse_with("threads: [skip, skip, skip]", &settings).is_err());
    /// ```
    pub fn parse_with(text: &str, settings: &Settings) -> Result<Test, Error> {
        settings.limits.enforce(|| Test::read(Source::new("test", text), settings))
    }

    fn read(source: Arc<Source>, settings: &Settings) -> Result<Test, Error> {
        Ok(Test(Arc::new(load::read_program_with(source, &settings.for_litmus())?)))
    }

    /// The name that the test gives itself.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The name of the bundled model for its architecture. It fails for a C test that mixes C11
    /// and kernel primitives.
    pub fn default_model(&self) -> Result<&str, Error> {
        self.0.bundled_model()
    }
}

/// A memory model, compiled and ready to run any number of tests, from any number of threads.
#[derive(Clone)]
pub struct Model(Arc<Solver>);

impl Model {
    /// Loads the bundled model of this name, or else the rule file or `.cat` file at this path.
    pub fn load(name_or_path: &str) -> Result<Model, Error> {
        Model::load_with(name_or_path, &Settings::new())
    }

    /// As [`Model::load`], with the folders and the limits of `settings`.
    ///
    /// ```
    /// use drover::{ErrorKind, Model, Settings, limits};
    ///
    /// let error = Model::load_with("power", &Settings::new().limit(&limits::RULES, 5)).unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::Limit);
    /// ```
    pub fn load_with(name_or_path: &str, settings: &Settings) -> Result<Model, Error> {
        Model::compile(settings, || load::load_model(name_or_path, &settings.for_cat()))
    }

    /// Reads the text of a rule file, which may include the bundled files.
    ///
    /// ```
    /// use drover::{Model, Settings, Test};
    ///
    /// let model = Model::parse(":- include(uniproc).")?;
    /// let test = Test::parse("threads: ['[x] := 1', 'r0 := [x]; r1 := [x]']")?;
    /// assert_eq!(model.run(&test, &Settings::new())?.executions(), 3);
    /// # Ok::<(), drover::Error>(())
    /// ```
    pub fn parse(rules: &str) -> Result<Model, Error> {
        Model::parse_with(rules, &Settings::new())
    }

    /// As [`Model::parse`], within the limits of `settings`.
    ///
    /// ```
    /// use drover::{Model, Settings, limits};
    ///
    /// let settings = Settings::new().limit(&limits::RULES, 2);
    /// assert!(Model::parse_with(":- acyclic(po).", &settings).is_ok());
    /// assert!(Model::parse_with(":- include(power).", &settings).is_err());
    /// ```
    pub fn parse_with(rules: &str, settings: &Settings) -> Result<Model, Error> {
        Model::compile(settings, || rules::read(Source::new("model", rules), None))
    }

    /// Reads the text of a `.cat` model. herd7's library files, such as `cos.cat`, are built in.
    ///
    /// ```
    /// use drover::{Model, Settings, Test};
    ///
    /// let settings = Settings::new();
    /// let model = Model::parse_cat(r#"SC include "cos.cat" acyclic po | rf | co | fr"#, &settings)?;
    /// let test = Test::parse("threads: ['[x] := 1; r0 := [y]', '[y] := 1; r1 := [x]']")?;
    /// assert_eq!(model.run(&test, &settings)?.executions(), 3);
    /// # Ok::<(), drover::Error>(())
    /// ```
    pub fn parse_cat(text: &str, settings: &Settings) -> Result<Model, Error> {
        Model::compile(settings, || cat::read(&Source::new("model", text), &settings.for_cat()))
    }

    fn compile(
        settings: &Settings,
        read: impl FnOnce() -> Result<crate::model::Model, Error>,
    ) -> Result<Model, Error> {
        let solver =
            settings.limits.enforce(|| Solver::new(Arc::new(read()?), EngineKind::Matrix))?;
        Ok(Model(Arc::new(solver)))
    }

    /// The bundled name, or the file's name without its extension.
    pub fn name(&self) -> &str {
        &self.0.model().name
    }

    /// Counts the executions of `test` that the model allows, and collects their final states.
    pub fn run(&self, test: &Test, settings: &Settings) -> Result<Outcome, Error> {
        settings.monitored(|monitor| {
            let outcome = self.0.for_program(&test.0)?.run(&test.0, &settings.options, monitor)?;
            Ok(Outcome::new(test.0.clone(), outcome, monitor.elapsed()))
        })
    }

    /// Calls `visit` with each allowed execution, on this thread, until it breaks. Executions that
    /// are cut off in a loop, or whose values come out of thin air, are left out: [`Model::run`]
    /// tells whether there are any.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use drover::{Model, Settings, Test};
    ///
    /// let test = Test::parse("threads: ['[x] := 1', 'r0 := [x]']")?;
    /// let mut sources = Vec::new();
    /// Model::load("sc")?.visit(&test, &Settings::new(), |execution| {
    ///     sources.extend(execution.reads_from().map(|(write, _)| write.thread()));
    ///     ControlFlow::Continue(())
    /// })?;
    /// sources.sort();
    /// assert_eq!(sources, [None, Some(0)]);
    /// # Ok::<(), drover::Error>(())
    /// ```
    pub fn visit(
        &self,
        test: &Test,
        settings: &Settings,
        mut visit: impl FnMut(&Execution) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        settings.monitored(|monitor| {
            self.0.for_program(&test.0)?.visit(
                &test.0,
                &settings.options,
                monitor,
                None,
                &mut |execution| visit(&Execution::new(execution)),
            )?;
            Ok(())
        })
    }

    /// Says why the model forbids the outcome that `test` asks about, or shows an execution that
    /// has it.
    ///
    /// ```
    /// use drover::{Model, Settings, Test};
    ///
    /// let test = Test::parse(
    ///     r"
    /// name: SB
    /// threads: ['[x] := 1; r0 := [y]', '[y] := 1; r1 := [x]']
    /// exists: 0:r0=0 /\ 1:r1=0",
    /// )?;
    /// let explanation = Model::load("sc")?.explain(&test, &Settings::new())?;
    /// assert!(!explanation.is_allowed());
    /// assert!(explanation.to_string().starts_with("SB: forbidden under sc"));
    /// assert!(explanation.svg().contains("<svg"));
    /// # Ok::<(), drover::Error>(())
    /// ```
    pub fn explain(&self, test: &Test, settings: &Settings) -> Result<Explanation, Error> {
        settings.monitored(|monitor| {
            let (solver, program, options) = (&*self.0, &*test.0, &settings.options);
            Explanation::new(Inquiry::new(solver, program, options, monitor)?)
        })
    }

    /// Looks for a bad execution of any length: one with the outcome that `test` asks about, a
    /// failed assertion, a data race or a deadlock. A time-out or a limit gives
    /// [`Conclusion::Unknown`](crate::Conclusion::Unknown).
    ///
    /// ```
    /// use drover::{Conclusion, Model, Settings, Test};
    ///
    /// let test = Test::parse(
    ///     "
    /// threads:
    ///   - '[data] := 1; [flag] := 1'
    ///   - 'r0 := [flag]; while r0 == 0 { r0 := [flag] }; r1 := [data]; assert r1 == 1'",
    /// )?;
    /// let verify = |name| Model::load(name)?.verify(&test, &Settings::new());
    /// assert_eq!(verify("tso")?.conclusion(), Conclusion::Holds);
    /// assert_eq!(verify("pso")?.problem(), Some("assertion"));
    /// # Ok::<(), drover::Error>(())
    /// ```
    pub fn verify(&self, test: &Test, settings: &Settings) -> Result<Verification, Error> {
        settings.monitored(|monitor| {
            let (solver, program, options) = (&*self.0, &*test.0, &settings.options);
            Verification::new(Inquiry::new(solver, program, options, monitor)?, settings.request)
        })
    }

    /// Finds the cheapest fences and memory orders with which [`Model::verify`] finds no bad
    /// execution. After a time-out it gives the best so far, if there is one.
    ///
    /// ```
    /// use drover::{Model, Settings, Test};
    ///
    /// let test = Test::parse(
    ///     r"
    /// threads: ['[data] := 1; [flag] := 1', 'r0 := [flag]; r1 := [data]']
    /// exists: 1:r0=1 /\ 1:r1=0",
    /// )?;
    /// let repair = Model::load("pso")?.repair(&test, &Settings::new())?;
    /// assert!(repair.text().unwrap().contains("[data] := 1; [flag] := 1 release"));
    /// assert!(repair.is_cheapest());
    /// # Ok::<(), drover::Error>(())
    /// ```
    pub fn repair(&self, test: &Test, settings: &Settings) -> Result<Repair, Error> {
        settings.monitored(|monitor| {
            let (solver, program, options) = (&*self.0, &*test.0, &settings.options);
            Repair::new(Inquiry::new(solver, program, options, monitor)?, settings.request)
        })
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Model").field(&self.name()).finish()
    }
}
