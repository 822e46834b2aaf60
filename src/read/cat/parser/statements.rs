//! Statements, bindings and conditions on variants.

use std::sync::Arc;

use super::Parser;
use crate::model::Check;
use crate::read::cat::lexer::Token;
use crate::read::cat::syntax::{
    Binding, Bindings, Cases, Consequence, ExpressionKind, Function, Name, Pattern, Procedure,
    Statement, StatementKind, Test, Variant,
};
use crate::source::Result;

pub(super) fn check(keyword: &str) -> Option<Check> {
    match keyword {
        "acyclic" => Some(Check::Acyclic),
        "irreflexive" => Some(Check::Irreflexive),
        "empty" => Some(Check::Empty),
        _ => None,
    }
}

impl Parser<'_> {
    /// Reads up to the first token that starts no statement.
    pub(super) fn statements(&mut self) -> Result<Vec<Statement>> {
        self.nested(|parser| {
            let mut statements = Vec::new();
            loop {
                let start = parser.tokens.position();
                let Some(kind) = parser.statement()? else { return Ok(statements) };
                statements.push(Statement { kind, origin: parser.since(start) });
            }
        })
    }

    fn block(&mut self) -> Result<Vec<Statement>> {
        let statements = self.statements()?;
        self.expect("end")?;
        Ok(statements)
    }

    fn statement(&mut self) -> Result<Option<StatementKind>> {
        let keyword = self.symbol(0);
        if keyword == "~" || check(keyword).is_some() {
            return Ok(Some(StatementKind::Test(Consequence::Required, self.test()?)));
        }
        let start = self.tokens.position();
        self.tokens.advance();
        Ok(Some(match keyword {
            "let" => self.definition()?,
            "flag" => StatementKind::Test(Consequence::Flag, self.test()?),
            "undefined_unless" => StatementKind::Test(Consequence::UndefinedUnless, self.test()?),
            "assert" => StatementKind::Test(Consequence::Assert, self.test()?),
            "include" => StatementKind::Include(self.take(Token::Text, "a file name in quotes")?),
            "procedure" => {
                let (recursive, name, parameter) = (self.eat("rec"), self.name()?, self.pattern()?);
                self.expect("=")?;
                let procedure = Arc::new(Procedure { parameter, body: self.block()? });
                StatementKind::Procedure { name, recursive, procedure }
            }
            "call" => {
                let (procedure, argument) = (self.atom()?, self.atom()?);
                StatementKind::Call { procedure, argument, name: self.label()? }
            }
            "forall" => {
                let name = self.name()?;
                self.expect("in")?;
                let set = self.expression()?;
                self.expect("do")?;
                StatementKind::Forall(name, set, self.block()?)
            }
            "with" => {
                let name = self.name()?;
                self.expect("from")?;
                StatementKind::With(name, self.expression()?)
            }
            "if" => {
                let (variant, then) = (self.variant()?, self.statements()?);
                let otherwise = if self.eat("else") { self.statements()? } else { Vec::new() };
                self.expect("end")?;
                StatementKind::If(variant, then, otherwise)
            }
            "match" => StatementKind::Match(self.scrutinee()?, self.cases(Self::statements)?),
            "enum" => {
                let name = self.name()?;
                self.expect("=")?;
                self.eat("||");
                let tag = |parser: &mut Self| parser.take(Token::Tag, "a tag, such as `'once`");
                StatementKind::Enum(name, self.separated("||", tag)?)
            }
            "instructions" | "default" => {
                let kind = self.name()?;
                self.expect("[")?;
                let annotations = match self.symbol(0) {
                    "]" => Vec::new(),
                    _ => self.separated(",", |parser| parser.nested(|it| it.chain(0)))?,
                };
                self.expect("]")?;
                StatementKind::Form { kind, annotations, is_default: keyword == "default" }
            }
            "show" | "unshow" | "debug" => {
                self.expression()?;
                self.label()?;
                StatementKind::Ignored
            }
            _ => {
                self.tokens.rewind(start);
                return Ok(None);
            }
        }))
    }

    fn definition(&mut self) -> Result<StatementKind> {
        let bindings = self.bindings()?;
        let kind = match self.eat("when") {
            true => StatementKind::LetWhen(bindings, self.test()?),
            false => StatementKind::Let(bindings),
        };
        self.eat("in");
        Ok(kind)
    }

    fn test(&mut self) -> Result<Test> {
        let negated = self.eat("~");
        let check = check(self.symbol(0))
            .ok_or_else(|| self.tokens.expected("`acyclic`, `irreflexive` or `empty`"))?;
        self.tokens.advance();
        Ok(Test { negated, check, subject: self.expression()?, name: self.label()? })
    }

    fn label(&mut self) -> Result<Option<Name>> {
        self.eat("as").then(|| self.name()).transpose()
    }

    pub(super) fn bindings(&mut self) -> Result<Bindings> {
        Ok(Bindings { recursive: self.eat("rec"), each: self.separated("and", Self::binding)? })
    }

    fn binding(&mut self) -> Result<Binding> {
        let start = self.tokens.position();
        let pattern = match self.symbol(0) {
            "(" => self.pattern()?,
            _ => self.separated(",", Self::parameter)?,
        };
        let is_function = matches!(self.symbol(0), "(" | "_") || self.token(0) == Token::Name;
        let parameter = is_function.then(|| self.pattern()).transpose()?;
        self.expect("=")?;
        let mut value = self.expression()?;
        if let Some(parameter) = parameter {
            let function = Arc::new(Function { parameter, body: value });
            value = self.spanning(start, ExpressionKind::Function(function));
        }
        Ok(Binding { pattern, value, origin: self.since(start) })
    }

    pub(super) fn pattern(&mut self) -> Result<Pattern> {
        if self.eat("(") { self.list(")", Self::parameter) } else { Ok(vec![self.parameter()?]) }
    }

    pub(super) fn parameter(&mut self) -> Result<Name> {
        if self.symbol(0) == "_" { Ok(self.advance()) } else { self.name() }
    }

    pub(super) fn cases<T>(&mut self, body: fn(&mut Self) -> Result<T>) -> Result<Cases<T>> {
        let cases = self.separated("||", |parser| {
            let is_rest = parser.eat("_");
            let tag = (!is_rest).then(|| parser.take(Token::Tag, "a tag or `_`")).transpose()?;
            parser.expect("->")?;
            Ok((tag, body(parser)?))
        })?;
        self.expect("end")?;
        Ok(cases)
    }

    pub(super) fn starts_variant(&self) -> bool {
        let first = (0..).find(|&distance| self.symbol(distance) != "(").expect("the file ends");
        self.token(first) == Token::Text || matches!(self.symbol(first), "variant" | "not")
    }

    pub(super) fn variant(&mut self) -> Result<Variant> {
        let all = |parser: &mut Self| parser.separated("&&", Self::one_variant).map(Variant::All);
        self.separated("||", all).map(Variant::Any)
    }

    fn one_variant(&mut self) -> Result<Variant> {
        if self.eat("not") {
            return Ok(Variant::Not(Box::new(self.nested(Self::one_variant)?)));
        }
        if self.eat("(") {
            let variant = self.nested(Self::variant)?;
            return self.expect(")").map(|()| variant);
        }
        self.eat("variant");
        let name = self.take(Token::Text, "a variant in quotes")?;
        self.variants.push(name.clone());
        Ok(Variant::Named(name))
    }
}
