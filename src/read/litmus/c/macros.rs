//! Tables of primitives, in the syntax of herd's `.def` files.

use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashMap;

use super::parser::Parser;
use super::syntax::{Expression, Statement};
use crate::read::litmus::scanner::Scanner;
use crate::source::{Result, Source};

macro_rules! bundled {
    ($name:literal) => {
        LazyLock::new(|| {
            static TEXT: LazyLock<Arc<Source>> =
                LazyLock::new(|| Source::new($name, include_str!($name)));
            read_macros(&TEXT).expect("the tests read every bundled table")
        })
    };
}

/// The table that a .def file of the user's replaces.
pub static KERNEL: LazyLock<Macros> = bundled!("kernel.def");
pub static C11: LazyLock<Macros> = bundled!("c11.def");
pub static IDIOMS: LazyLock<Macros> = bundled!("idioms.def");

pub type Macros<'a> = FxHashMap<&'a str, Macro<'a>>;

/// The fields of [`Primitives`](crate::read::litmus::Primitives), with the macros read.
#[derive(Clone, Copy, Default)]
pub struct Kernel<'a> {
    pub macros: Option<&'a Macros<'a>>,
    pub fenced_updates: bool,
}

pub struct Macro<'a> {
    pub parameters: Vec<&'a str>,
    pub body: Body<'a>,
}

pub enum Body<'a> {
    Value(Expression<'a>),
    /// A body in braces, which gives no value.
    Block(Statement<'a>),
}

pub fn read_macros(source: &Source) -> Result<Macros<'_>> {
    source.check_size()?;
    let mut scanner = Scanner::new(source);
    read(&mut scanner).map_err(|error| error.at(source, scanner.last()))
}

fn read<'a>(scanner: &mut Scanner<'a>) -> Result<Macros<'a>> {
    scanner.allow_ml_comments(false);
    let (mut macros, mut parser) = (Macros::default(), Parser::new(scanner));
    while !parser.scanner.at_end() {
        let name = parser.scanner.expect_word("a macro's name")?;
        let parameters = parser.parameters()?.iter().map(|parameter| parameter.name).collect();
        let body = match parser.scanner.peek() {
            b'{' => Body::Block(parser.statement()?),
            _ => Body::Value(parser.assignment()?),
        };
        macros.insert(name, Macro { parameters, body });
    }
    Ok(macros)
}

/// The arguments of the macro being expanded. As in C, each is evaluated wherever it is used.
#[derive(Clone, Copy, Default)]
pub struct Scope<'s, 'a>(pub Option<&'s Expansion<'s, 'a>>);

pub struct Expansion<'s, 'a> {
    pub parameters: &'s [&'a str],
    pub arguments: &'s [Expression<'a>],
    pub caller: Scope<'s, 'a>,
}

impl<'s, 'a> Scope<'s, 'a> {
    /// Follows a parameter to the argument that it stands for.
    pub fn resolve(mut self, mut expression: &'s Expression<'a>) -> (&'s Expression<'a>, Self) {
        while let (Expression::Name(name), Some(expansion)) = (expression, self.0)
            && let Some(at) = expansion.parameters.iter().position(|known| known == name)
        {
            (expression, self) = (&expansion.arguments[at], expansion.caller);
        }
        (expression, self)
    }
}
