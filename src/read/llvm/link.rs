//! Gives each function and global that `main` can reach a number, and builds the image of them.

use std::sync::{Arc, LazyLock};

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::debug::Places;
use super::function::Translator;
use super::outline;
use super::syntax::{Global, Module, Typed, Value};
use super::tokens::{demangled, unescaped};
use crate::program::Register;
use crate::program::image::{
    Definition, FIRST_REGISTER, Image, Instruction, Operand, Site, Storage, Symbol, pointer_to,
};
use crate::source::{Error, Result, Source, limits};

static RUNTIME: LazyLock<Arc<Source>> =
    LazyLock::new(|| Source::new("runtime.ll", include_str!("runtime.ll")));

/// The function that runs the constructors and `main`. No C identifier has this name.
const START: &str = "drover.start";

/// Which text a name is used in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unit {
    User,
    Runtime,
}

pub struct Linker<'a> {
    pub user: &'a Module<'a>,
    runtime: &'a Module<'a>,
    pub places: &'a Places<'a>,
    pub member_names: FxHashSet<&'a str>,
    /// By number. Those past the end of the image's symbols are still to be defined.
    symbols: IndexSet<(Unit, &'a str)>,
    /// The bytes that have been built for globals.
    bytes: usize,
    pub image: Image,
}

pub fn link<'a>(user: &Module<'a>, places: &Places<'a>) -> Result<Image> {
    if !user.functions.contains_key("main") {
        return Err(Error::input("the file has no `main`"));
    }
    let runtime = &outline::parse(&RUNTIME).expect("the runtime is well formed");
    let (member_names, symbols, image) = (user.member_names(), IndexSet::new(), Image::default());
    let mut linker = Linker { user, runtime, places, member_names, symbols, bytes: 0, image };
    linker.image.start = linker.symbol(Unit::Runtime, START);
    linker.image.thread_start = linker.symbol(Unit::Runtime, "drover.thread");
    while let Some(&(unit, name)) = linker.symbols.get_index(linker.image.symbols.len()) {
        let definition = linker.define(unit, name)?;
        let name = String::from_utf8_lossy(&unescaped(name)).into_owned();
        linker.image.symbols.push(Symbol { name, definition });
    }
    Ok(linker.image)
}

impl<'a> Linker<'a> {
    fn module(&self, unit: Unit) -> &'a Module<'a> {
        if unit == Unit::User { self.user } else { self.runtime }
    }

    /// The user's definition goes before the runtime's, but the runtime keeps to its own.
    pub fn resolve(&self, unit: Unit, name: &'a str) -> (Unit, &'a str) {
        let name = self.module(unit).aliases.get(name).copied().unwrap_or(name);
        let in_runtime = self.runtime.aliases.get(name).copied().unwrap_or(name);
        let is_own = unit == Unit::User && self.user.defines(name);
        match !is_own && (self.runtime.defines(in_runtime) || unit == Unit::Runtime) {
            true => (Unit::Runtime, in_runtime),
            false => (Unit::User, name),
        }
    }

    pub fn symbol(&mut self, unit: Unit, name: &'a str) -> usize {
        self.symbols.insert_full(self.resolve(unit, name)).0
    }

    pub fn address(&mut self, unit: Unit, name: &'a str) -> Operand {
        Operand::Constant(pointer_to(self.symbol(unit, name)))
    }

    pub fn is_thread_local(&self, unit: Unit, name: &'a str) -> bool {
        let (unit, name) = self.resolve(unit, name);
        matches!(self.module(unit).globals.get(name), Some(Ok(global)) if global.is_thread_local)
    }

    pub fn add_site(&mut self, name: &str, storage: Storage, variable: Option<&str>) -> usize {
        let name = variable
            .and_then(|it| self.user.variable_name(it))
            .unwrap_or(name.trim_matches('"'))
            .to_owned();
        self.image.sites.push(Site { name, storage, variable: variable.map(str::to_owned) });
        self.image.sites.len() - 1
    }

    fn define(&mut self, unit: Unit, name: &'a str) -> Result<Definition> {
        let missing = |error: &Error| Definition::Missing(error.message().to_owned());
        let module = self.module(unit);
        Ok(match (module.functions.get(name), module.globals.get(name)) {
            _ if (unit, name) == (Unit::Runtime, START) => self.define_start()?,
            (Some(Ok(function)), _) => Translator::new(self, unit).function(name, function)?,
            (_, Some(Ok(global))) => {
                self.define_global(unit, name, global).unwrap_or_else(|error| missing(&error))
            }
            (Some(Err(error)), _) | (_, Some(Err(error))) => missing(error),
            (None, None) => Definition::Missing(refusal(name)),
        })
    }

    fn define_global(
        &mut self,
        unit: Unit,
        name: &str,
        global: &'a Global<'a>,
    ) -> Result<Definition> {
        let bytes = self.initial_bytes(unit, global)?;
        let storage = if global.is_thread_local { Storage::ThreadLocal } else { Storage::Static };
        let site = self.add_site(name, storage, global.debug);
        Ok(Definition::Variable { site, bytes, is_constant: global.is_constant })
    }

    /// Each call counts against the limit, which so bounds the work on formats too.
    pub fn initial_bytes(&mut self, unit: Unit, global: &'a Global<'a>) -> Result<Vec<u8>> {
        let size = global.value.ty.bytes as usize;
        limits::C_BYTES.check(self.bytes + size)?;
        self.bytes += size;
        let mut bytes = vec![0; size];
        Translator::new(self, unit).write_constant(&global.value, &mut bytes)?;
        Ok(bytes)
    }

    /// Calls the constructors of globals, and then `main` with no arguments but its name.
    fn define_start(&mut self) -> Result<Definition> {
        if self.user.globals.contains_key("llvm.global_dtors") {
            return Err(Error::unsupported("functions that run after `main` are not supported"));
        }
        let entry = self.image.code.len() as u32;
        let arguments = [Operand::Constant(1), self.address(Unit::Runtime, "drover.arguments")];
        for name in self.constructors()?.into_iter().chain(["main"]) {
            let (to, callee) = (Register(FIRST_REGISTER), self.address(Unit::User, name));
            let (arguments, frame) = (arguments.into(), FIRST_REGISTER);
            self.image.code.push(Instruction::Call { to, results: 0, callee, arguments, frame });
        }
        self.image.code.push(Instruction::Exit(Operand::Constant(0)));
        self.image.spans.resize(self.image.code.len(), None);
        Ok(Definition::Function { entry, parameters: 0, registers: FIRST_REGISTER })
    }

    /// In the order of their priorities.
    fn constructors(&self) -> Result<Vec<&'a str>> {
        let Some(list) = self.user.globals.get("llvm.global_ctors") else { return Ok(Vec::new()) };
        let parts = |typed: &'a Typed<'a>| match &typed.value {
            Value::Aggregate(parts) => &parts[..],
            _ => &[],
        };
        let mut constructors = Vec::new();
        for entry in parts(&list.as_ref().map_err(Error::clone)?.value) {
            match parts(entry) {
                [
                    Typed { value: Value::Int(priority), .. },
                    Typed { value: Value::Global(name), .. },
                    ..,
                ] => {
                    constructors.push((*priority, *name));
                }
                _ => return Err(Error::input("cannot read the LLVM IR: expected a constructor")),
            }
        }
        constructors.sort_by_key(|&(priority, _)| priority);
        Ok(constructors.into_iter().map(|(_, name)| name).collect())
    }
}

/// What to say when a function that nobody defines is called.
fn refusal(name: &str) -> String {
    match &demangled(name)[..] {
        "__cxa_allocate_exception" => "`throw` is not supported".to_owned(),
        name if name.starts_with("std::__throw_") => {
            format!("the library throws here, by `{name}`, and `throw` is not supported")
        }
        name @ ("__atomic_load"
        | "__atomic_store"
        | "__atomic_exchange"
        | "__atomic_compare_exchange") => format!(
            "an atomic of more than 64 bits, or with less alignment than its size, is not supported (`{name}`)"
        ),
        name => format!("the function `{name}` is not supported"),
    }
}
