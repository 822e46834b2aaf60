//! C's grammar. This file has what stands outside functions.
//!
//! Takes a `Scanner` at a function or a macro; gives the tree of [`syntax`](super::syntax), with no
//! macro expanded. Uses `scanner` and `source`.

pub mod constants;
mod expressions;
mod statements;
mod types;

use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::{Expression, Function, Parameter};
use super::types::Type;
use crate::read::litmus::scanner::Scanner;
use crate::source::{Error, Nesting, Result, Span, with_stack};

pub struct Parser<'r, 'a> {
    pub scanner: &'r mut Scanner<'a>,
    pub warnings: Vec<(String, Span)>,
    nesting: Nesting,
    typedefs: FxHashMap<&'a str, Type>,
    /// The variables of this function whose names look like types or keywords.
    variables: FxHashSet<&'a str>,
}

/// What a test may define for its threads.
pub enum Definition<'a> {
    Function(&'a str, Function<'a>),
    /// `#define NAME value`.
    Constant(&'a str, Expression<'a>),
}

impl<'r, 'a> Parser<'r, 'a> {
    pub fn new(scanner: &'r mut Scanner<'a>) -> Self {
        let (warnings, nesting, typedefs, variables) = Default::default();
        Parser { scanner, warnings, nesting, typedefs, variables }
    }

    /// Takes `P0` or `void *P0` if it comes next, and gives the number.
    pub fn thread(&mut self) -> Option<usize> {
        let mut ahead = self.scanner.clone();
        if ahead.eat_word("void") {
            ahead.eat("*");
        }
        let thread = ahead.word()?.strip_prefix('P')?.parse().ok()?;
        *self.scanner = ahead;
        Some(thread)
    }

    /// `None` for one that only matters to the parser, or not at all.
    pub fn definition(&mut self) -> Result<Option<Definition<'a>>> {
        if self.scanner.peek() == b'#' {
            return self.directive();
        }
        let is_typedef = self.scanner.eat_word("typedef");
        while let "static" | "extern" | "inline" | "__inline__" | "__always_inline" | "noinline" =
            self.scanner.peek_word()
        {
            self.scanner.word();
        }
        let no_type = "a thread, such as `P0(int *x) { }`";
        let ty = self.known_type()?.ok_or_else(|| self.scanner.expected(no_type))?;
        let name = self.scanner.expect_word("a name")?;
        if is_typedef {
            self.typedefs.insert(name, ty);
            return self.scanner.expect(";").map(|()| None);
        }
        if self.scanner.peek() != b'(' {
            return Err(Error::input(format!("`{name}` belongs in the initial state")));
        }
        let parameters = self.parameters()?;
        if self.scanner.eat(";") {
            self.variables.clear();
            return Ok(None);
        }
        Ok(Some(Definition::Function(name, self.function(ty, parameters)?)))
    }

    /// A macro is text, so it means the same as a tree only if it is a single operand.
    fn directive(&mut self) -> Result<Option<Definition<'a>>> {
        let line = self.scanner.peek_while(|byte| byte != b'\n');
        let (start, words) = (self.scanner.position(), line[1..].trim_start());
        if words.starts_with("include") {
            self.scanner.take(line.len());
            return Ok(None);
        }
        let refusal = (self.scanner.unsupported("this line of the preprocessor"))
            .with_help("it takes `#include`, `#define NAME (value)` and `static inline` functions");
        self.scanner.take(1);
        let name = self.scanner.eat_word("define").then(|| self.scanner.word()).flatten();
        let has_parameters = self.scanner.last().end == self.scanner.position();
        let Some(name) = name.filter(|_| !has_parameters) else { return Err(refusal) };
        let end = start + line.len();
        match self.nested(Self::unary) {
            Ok(value) if (self.scanner.last().end..self.scanner.position()).contains(&end) => {
                Ok(Some(Definition::Constant(name, value)))
            }
            _ => Err(refusal),
        }
    }

    /// `(int *x, atomic_t *y)` or `(X, V)`.
    pub fn parameters(&mut self) -> Result<Vec<Parameter<'a>>> {
        self.scanner.expect("(")?;
        let mut ahead = self.scanner.clone();
        if ahead.eat_word("void") && ahead.peek() == b')' {
            *self.scanner = ahead;
        }
        self.list(|parser| {
            let start = parser.scanner.position();
            let mut ty = parser.known_type()?.unwrap_or(Type::INT);
            let name = parser.scanner.expect_word("a parameter's name")?;
            parser.note_variable(name);
            if parser.scanner.eat("[") {
                parser.constant()?;
                parser.scanner.expect("]")?;
                ty = ty.pointer();
            }
            Ok(Parameter { name, ty, span: parser.scanner.since(start) })
        })
    }

    /// Reads the body, inside which `(*` opens no comment.
    pub fn function(
        &mut self,
        result: Type,
        parameters: Vec<Parameter<'a>>,
    ) -> Result<Function<'a>> {
        self.scanner.allow_ml_comments(false);
        self.scanner.expect("{")?;
        let body = self.statements()?;
        self.scanner.allow_ml_comments(true);
        self.scanner.expect("}")?;
        self.variables.clear();
        Ok(Function { result, parameters, body })
    }

    /// Items between commas, up to `)`.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.scanner.eat(")") {
            if !items.is_empty() {
                self.scanner.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.nesting.descend()?;
        let parsed = with_stack(|| parse(self));
        self.nesting.ascend(outer);
        parsed
    }
}
