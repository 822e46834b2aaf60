//! C files as small texts of IR, so that no compiler is needed.

mod agreement;
mod language;
mod library;
mod memory;
mod models;

use std::sync::Arc;

use crate::jobs::verify::{Finding, Request, verify};
use crate::model::Model;
use crate::outcome::Monitor;
use crate::program::Program;
use crate::solve::explain::Inquiry;
use crate::solve::search::tests::bundled;
use crate::solve::search::{EngineKind, Options, Solver};
use crate::source::{Result, Source};

/// In the text, `|` ends a line.
fn read(text: &str) -> Result<Program> {
    crate::read::llvm::read_ir(&Source::new("t.ll", text.replace('|', "\n")))
}

fn solver(model: Arc<Model>) -> Solver {
    Solver::new(model, EngineKind::Matrix).unwrap()
}

/// `holds`, `unknown` or the name of the problem, and the number of executions.
fn conclude(solver: &Solver, program: &Program, request: Request) -> Result<(String, u128)> {
    let (options, monitor) = (&Options::default(), &Monitor::default());
    let found = verify(Inquiry { solver, program, options, monitor }, request)?;
    let verdict = match found.finding {
        Finding::Holds(_) => "holds".to_owned(),
        Finding::Unknown(_) => "unknown".to_owned(),
        Finding::Violated(violation) => violation.problem.name(solver.model()).to_owned(),
    };
    Ok((verdict, found.executions))
}

/// The verdict, or the error.
fn verdict_under(model: &str, text: &str) -> String {
    let found =
        read(text).and_then(|it| conclude(&solver(bundled(model)), &it, Request::default()));
    found.map_or_else(|error| error.message().to_owned(), |(verdict, _)| verdict)
}

/// `main` and `child` have these bodies, in which `CREATE` and `JOIN` stand for the calls.
fn two_functions(main: &str, child: &str) -> String {
    let main = main
        .replace("CREATE", "call i32 @pthread_create(ptr %t, ptr null, ptr @child, ptr null)")
        .replace("JOIN", "%h = load i64, ptr %t | call i32 @pthread_join(i64 %h, ptr %r)");
    format!(
        "@x = global i32 0|@y = global [2 x i32] zeroinitializer|@p = global ptr null
@m = global [5 x i64] zeroinitializer|@c = global [5 x i64] zeroinitializer
define void @expect(i1 %c) {{ | br i1 %c, label %yes, label %no | no: | call void @abort()
  unreachable | yes: | ret void |}}
define ptr @child(ptr %a) {{ | {child} | ret ptr null |}}
define i32 @main() {{ | %t = alloca i64 | %r = alloca ptr | {main} | ret i32 0 |}}"
    )
}

fn verdict(text: &str) -> String {
    verdict_under("rc11", text)
}

fn with_child(main: &str, child: &str) -> String {
    verdict(&two_functions(main, child))
}

const WRITE: &str = "store i32 1, ptr @x";
const READ_ONE: &str = "%v = load i32, ptr @x | %c = icmp eq i32 %v, 1 | call void @expect(i1 %c)";
