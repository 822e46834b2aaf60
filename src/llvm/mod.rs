//! C files, by way of the LLVM IR that clang makes of them.
//!
//! Takes a C file or IR text; gives a `Program` in the dialect `c`, whose thread 0 is `main`. Uses
//! `program` and `source`.
//!
//! `outline` and `parser` read the text. `lowering` turns `main` into thread code, `setup` runs that
//! to find the other threads, and they are lowered in turn. `docs/c.md` says what is refused.

mod accesses;
mod clang;
mod debug;
mod library;
mod locals;
mod lowering;
mod objects;
mod outline;
mod parser;
mod setup;
mod syntax;
#[cfg(test)]
mod tests;
mod tidy;
mod tokens;
mod types;
mod values;

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use debug::Places;
use lowering::{Findings, Lowering, Pass};
use objects::{FINISHED, Objects, RESULT, STARTED};
use setup::Child;
use syntax::{Function, Module, Order};
use values::Binding;

use crate::program::{DefaultModel, Expr, Program, TagNames, Thread, Value};
use crate::source::{Error, Result, Source, Span};

/// Whether its name says that it is a C file, or IR.
pub fn reads(file: &str) -> bool {
    file.ends_with(".c") || file.ends_with(".ll")
}

/// A C file is compiled from the path that `source` was read from, with these flags for clang.
pub fn read(source: &Arc<Source>, flags: &[OsString]) -> Result<Program> {
    if source.name().ends_with(".ll") {
        return read_ir(source);
    }
    let ir = clang::compile(source.name(), flags).map_err(|error| error.in_file(source.name()))?;
    let module = outline::parse(&ir)?;
    lower(&module, &Places::in_c(source, &module))
}

pub fn read_ir(source: &Arc<Source>) -> Result<Program> {
    lower(&outline::parse(source)?, &Places::in_ir(source.clone()))
}

/// Repeats passes until one finds nothing new.
fn lower<'a>(module: &'a Module<'a>, places: &'a Places<'a>) -> Result<Program> {
    let (source, mut findings, mut work) = (&places.source, Findings::default(), 0);
    loop {
        let (objects, tags) = (Objects::new(), TagNames::default());
        let mut pass = Pass { module, places, findings: findings.clone(), objects, tags, work };
        let threads = threads(&mut pass).map_err(|error| error.in_file(source.name()))?;
        if let Some(threads) = threads.filter(|_| pass.findings == findings) {
            let stem = Path::new(source.name()).file_stem().unwrap_or_default();
            return Ok(Program {
                name: stem.to_string_lossy().into_owned(),
                dialect: "c",
                default_model: DefaultModel::Bundled("rc11"),
                source: source.clone(),
                memory: pass.objects.memory,
                threads,
                tags: pass.tags,
                ..Program::default()
            });
        }
        (findings, work) = (pass.findings, pass.work);
    }
}

/// `None` if lowering `main` has found something new, so that its code cannot be run.
fn threads(pass: &mut Pass) -> Result<Option<Vec<Thread>>> {
    let (main, before) =
        (function(pass.module, Some("main"), "the file has no `main`")?, pass.findings.clone());
    let mut lowering = Lowering::new(pass, 0, Span::default());
    // The program is run without arguments.
    lowering.run(
        main,
        vec![Binding::Value(Expr::int(1)), Binding::Refused("`argv` is not supported")],
    )?;
    let Lowering { thread, requests, .. } = lowering;
    pass.findings.has_uninitialised |= pass.objects.has_uninitialised();
    if pass.findings != before {
        return Ok(None);
    }
    let (main, children) = setup::run(pass, thread, &requests)?;
    let mut threads = vec![main];
    for child in &children {
        let thread = lower_child(pass, threads.len(), child);
        threads.push(thread.map_err(|error| error.at(&pass.places.source, child.span))?);
    }
    pass.findings.has_uninitialised |= pass.objects.has_uninitialised();
    threads.iter_mut().for_each(tidy::tidy);
    Ok(Some(threads))
}

fn lower_child(pass: &mut Pass, number: usize, child: &Child) -> Result<Thread> {
    let name = pass.objects.function_at(child.function);
    let function =
        function(pass.module, name, "the thread's function is not defined in this file")?;
    let word = |offset| Expr::Constant(Value::Address(child.handle, offset));
    let mut lowering = Lowering::new(pass, number, child.span);
    if child.awaits_start {
        lowering.await_flag(word(STARTED))?;
    }
    lowering.run(function, vec![Binding::Value(Expr::Constant(child.argument))])?;
    if lowering.pass.findings.takes_results {
        lowering.store_memory(word(RESULT), lowering.result.into(), 64, Order::Plain)?;
    }
    if lowering.pass.findings.joins {
        lowering.store_memory(word(FINISHED), Expr::int(1), 64, Order::Release)?;
    }
    Ok(lowering.thread)
}

fn function<'a>(
    module: &'a Module<'a>,
    name: Option<&str>,
    absent: &str,
) -> Result<&'a Function<'a>> {
    let found =
        name.and_then(|name| module.functions.get(name)).ok_or_else(|| Error::input(absent))?;
    found.as_ref().map_err(Error::clone)
}
