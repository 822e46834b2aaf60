//! C's statements and declarations.
//!
//! Takes a `Scanner` at a function or a macro; gives the tree of [`syntax`](super::syntax), with no
//! macro expanded. Uses `scanner` and `source`.

mod expressions;

use super::syntax::{Expression, Kind, Loop, Statement};
use crate::litmus::scanner::{Scanner, is_word_byte};
use crate::source::{Nesting, Result};

pub struct Parser<'r, 'a> {
    scanner: &'r mut Scanner<'a>,
    nesting: Nesting,
}

impl<'r, 'a> Parser<'r, 'a> {
    pub fn new(scanner: &'r mut Scanner<'a>) -> Self {
        Parser { scanner, nesting: Nesting::default() }
    }

    /// The names in `(int *x, atomic_t *y)` or `(X, V)`.
    pub fn parameters(&mut self) -> Result<Vec<&'a str>> {
        let mut names = Vec::new();
        self.scanner.expect("(")?;
        while !self.scanner.eat(")") {
            if !names.is_empty() {
                self.scanner.expect(",")?;
            }
            let is_typed = self.skip_type();
            if !(is_typed && names.is_empty() && self.scanner.peek() == b')') {
                names.push(self.scanner.expect_word("a parameter's name")?);
            }
        }
        Ok(names)
    }

    /// Inside it, `(*` opens no comment.
    pub fn function_body(&mut self) -> Result<Vec<Statement<'a>>> {
        self.scanner.allow_ml_comments(false);
        self.scanner.expect("{")?;
        let body = self.statements()?;
        self.scanner.allow_ml_comments(true);
        self.scanner.expect("}")?;
        Ok(body)
    }

    fn statements(&mut self) -> Result<Vec<Statement<'a>>> {
        let mut statements = Vec::with_capacity(8);
        while self.scanner.peek() != b'}' {
            statements.push(self.statement()?);
        }
        Ok(statements)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.nesting.descend()?;
        let parsed = parse(self);
        self.nesting.ascend(outer);
        parsed
    }

    pub fn statement(&mut self) -> Result<Statement<'a>> {
        self.nested(|parser| {
            let start = parser.scanner.position();
            let keyword = parser.scanner.peek_word();
            let kind = match keyword {
                "if" | "while" | "do" | "for" => return parser.compound(keyword),
                "switch" | "goto" => {
                    return Err(parser.scanner.unsupported(&format!("`{keyword}`")));
                }
                "" if parser.scanner.eat("{") => {
                    let block = Kind::Block(parser.statements()?);
                    parser.scanner.expect("}")?;
                    return Ok(Statement { kind: block, span: parser.scanner.since(start) });
                }
                "" if parser.scanner.peek() == b';' => Kind::Block(Vec::new()),
                "break" if parser.eat_exit() => Kind::Break,
                "continue" if parser.eat_exit() => Kind::Continue,
                "return" if parser.eat_exit() => Kind::Return,
                _ if parser.skip_type() => parser.declarators()?,
                _ => Kind::Expression(parser.expression()?),
            };
            let span = parser.scanner.since(start);
            parser.scanner.expect(";")?;
            Ok(Statement { kind, span })
        })
    }

    /// herd7 has no such keywords, so published tests have variables of these names.
    fn eat_exit(&mut self) -> bool {
        let mut ahead = self.scanner.clone();
        ahead.word();
        ahead.peek() == b';' && self.scanner.word().is_some()
    }

    fn compound(&mut self, keyword: &str) -> Result<Statement<'a>> {
        let mut start = self.scanner.position();
        self.scanner.take(keyword.len());
        if keyword == "for" {
            return self.for_loop(start);
        }
        let early_body = (keyword == "do").then(|| self.statement()).transpose()?;
        if early_body.is_some() {
            start = self.scanner.position();
            self.scanner.expect("while")?;
        }
        self.scanner.expect("(")?;
        let condition = self.expression()?;
        self.scanner.expect(")")?;
        let span = self.scanner.since(start);
        let body = match early_body {
            Some(body) => self.scanner.expect(";").map(|()| body)?,
            None => self.statement()?,
        };
        let kind = if keyword == "if" {
            let otherwise = self.scanner.eat_word("else").then(|| self.statement()).transpose()?;
            Kind::If(condition, Box::new(body), otherwise.map(Box::new))
        } else {
            Kind::Loop(Box::new(Loop { condition, tests_first: keyword != "do", body, step: None }))
        };
        Ok(Statement { kind, span })
    }

    fn for_loop(&mut self, start: usize) -> Result<Statement<'a>> {
        self.scanner.expect("(")?;
        let first = self.statement()?;
        let condition = self.expression_before(";")?.unwrap_or(Expression::Number(1));
        let (span, step_start) = (self.scanner.since(start), self.scanner.position());
        let step = self.expression_before(")")?.map(|step| Statement {
            kind: Kind::Expression(step),
            span: self.scanner.since(step_start),
        });
        let repeated = Loop { condition, tests_first: true, body: self.statement()?, step };
        let repeated = Statement { kind: Kind::Loop(Box::new(repeated)), span };
        Ok(Statement { kind: Kind::Block(vec![first, repeated]), span })
    }

    fn expression_before(&mut self, end: &str) -> Result<Option<Expression<'a>>> {
        if self.scanner.eat(end) {
            return Ok(None);
        }
        let expression = self.expression()?;
        self.scanner.expect(end)?;
        Ok(Some(expression))
    }

    /// `r1 = 0, *r2` after a type. Only those with a value do anything.
    fn declarators(&mut self) -> Result<Kind<'a>> {
        let mut assignments = Vec::new();
        loop {
            let start = self.scanner.position();
            let name = Expression::Name(self.scanner.expect_word("a variable's name")?);
            if self.scanner.eat("=") {
                let assignment = Expression::Assign(None, Box::new([name, self.expression()?]));
                let span = self.scanner.since(start);
                assignments.push(Statement { kind: Kind::Expression(assignment), span });
            }
            if !self.scanner.eat(",") {
                return Ok(Kind::Block(assignments));
            }
            while self.scanner.eat("*") {}
        }
    }

    /// Takes a type with its stars, if one comes next.
    fn skip_type(&mut self) -> bool {
        let start = self.scanner.position();
        while self.at_type_word() || (self.scanner.position() > start && self.scanner.eat("*")) {
            if self.at_type_word() && self.scanner.word() == Some("struct") {
                self.scanner.word();
            }
        }
        self.scanner.position() > start
    }

    fn at_type_word(&self) -> bool {
        match self.scanner.peek_word() {
            "int" | "long" | "short" | "char" | "void" | "bool" | "signed" | "unsigned" => true,
            "const" | "volatile" | "_Atomic" | "struct" | "__int128" | "__rcu" => true,
            word if word.ends_with("_t")
                || word.starts_with("atomic_")
                || is_kernel_integer(word) =>
            {
                // A variable or a function may have such a name too.
                let mut ahead = self.scanner.clone();
                ahead.take(word.len());
                let is_cast = ahead.peek() == b')' && !is_kernel_integer(word);
                is_cast || is_word_byte(ahead.peek()) || ahead.peek() == b'*'
            }
            _ => false,
        }
    }
}

fn is_kernel_integer(word: &str) -> bool {
    matches!(word.strip_prefix(['u', 's']), Some("8" | "16" | "32" | "64"))
}
