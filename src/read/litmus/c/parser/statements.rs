//! C's statements and declarations.

use super::Parser;
use crate::read::litmus::c::syntax::{
    Declarator, Expression, Kind, Loop, Statement, Target, TypeName,
};
use crate::source::Result;

/// herd7 has no such keywords, so published tests have variables of these names.
pub(super) fn is_keyword(word: &str) -> bool {
    matches!(word, "break" | "continue" | "return" | "goto" | "case" | "sizeof" | "static")
}

impl<'a> Parser<'_, 'a> {
    pub(super) fn block(&mut self) -> Result<Vec<Statement<'a>>> {
        self.scanner.expect("{")?;
        let statements = self.statements()?;
        self.scanner.expect("}")?;
        Ok(statements)
    }

    pub(super) fn statements(&mut self) -> Result<Vec<Statement<'a>>> {
        let mut statements = Vec::with_capacity(8);
        while self.scanner.peek() != b'}' {
            let start = self.scanner.position();
            statements.push(match self.label()? {
                Some(kind) => Statement { kind, span: self.scanner.since(start) },
                None => self.statement()?,
            });
        }
        Ok(statements)
    }

    fn label(&mut self) -> Result<Option<Kind<'a>>> {
        if self.eat_keyword("case") {
            let value = self.assignment()?;
            return self.scanner.expect(":").map(|()| Some(Kind::Case(Some(value))));
        }
        let mut ahead = self.scanner.clone();
        let Some(name) = ahead.word().filter(|_| ahead.eat(":")) else { return Ok(None) };
        *self.scanner = ahead;
        Ok(Some(if name == "default" { Kind::Case(None) } else { Kind::Label(name) }))
    }

    pub fn statement(&mut self) -> Result<Statement<'a>> {
        self.nested(|parser| {
            let start = parser.scanner.position();
            let keyword = parser.scanner.peek_word();
            let kind = match keyword {
                "if" | "while" | "do" | "for" | "switch" => return parser.compound(keyword),
                "asm" | "__asm__" => return Err(parser.scanner.unsupported("inline assembly")),
                "" if parser.scanner.peek() == b'{' => {
                    let kind = Kind::Block(parser.block()?);
                    return Ok(Statement { kind, span: parser.scanner.since(start) });
                }
                "" if parser.scanner.peek() == b';' => Kind::Block(Vec::new()),
                _ if is_keyword(keyword) && keyword != "sizeof" && parser.eat_keyword(keyword) => {
                    parser.after_keyword(keyword)?
                }
                _ => match parser.specifiers()? {
                    Some(ty) => parser.declaration(&ty)?,
                    None => Kind::Expression(parser.expression()?),
                },
            };
            let span = parser.scanner.since(start);
            parser.scanner.expect(";")?;
            Ok(Statement { kind, span })
        })
    }

    /// Takes one of the words of [`is_keyword`], unless it is a variable here.
    pub(super) fn eat_keyword(&mut self, keyword: &str) -> bool {
        if self.scanner.peek_word() != keyword {
            return false;
        }
        let mut ahead = self.scanner.clone();
        ahead.word();
        let is_variable = match ahead.peek() {
            b';' => false,
            next => next == b'=' || self.variables.contains(keyword),
        };
        !is_variable && self.scanner.eat(keyword)
    }

    fn after_keyword(&mut self, keyword: &str) -> Result<Kind<'a>> {
        Ok(match keyword {
            "break" => Kind::Jump(Target::Break),
            "continue" => Kind::Jump(Target::Continue),
            "goto" => Kind::Jump(Target::Label(self.scanner.expect_word("a label")?)),
            "return" if self.scanner.peek() == b';' => Kind::Return(None),
            "return" => Kind::Return(Some(self.expression()?)),
            _ => return Err(self.scanner.unsupported(&format!("`{keyword}` here"))),
        })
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
        if keyword == "switch" {
            return Ok(Statement { kind: Kind::Switch(condition, self.block()?), span });
        }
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
        let condition = self.expression_before(";")?.unwrap_or(Expression::int(1));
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

    /// `r1 = 0, *r2` after the type `base`.
    fn declaration(&mut self, base: &TypeName<'a>) -> Result<Kind<'a>> {
        let mut declarators = Vec::with_capacity(1);
        loop {
            let (ty, start) = (self.stars(base.clone()), self.scanner.position());
            let name = self.scanner.expect_word("a variable's name")?;
            self.note_variable(name);
            if self.scanner.peek() == b'[' {
                return Err(self.scanner.unsupported("local arrays"));
            }
            let value = self.scanner.eat("=").then(|| self.assignment()).transpose()?;
            declarators.push(Declarator { name, ty, value, span: self.scanner.since(start) });
            if !self.scanner.eat(",") {
                return Ok(Kind::Declaration(declarators));
            }
        }
    }
}
