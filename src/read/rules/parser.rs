//! Tokens to clauses.

use super::lexer::{Token, tokens};
use super::syntax::{Argument, Call, Clause, ClauseKind, Goal};
use crate::source::{Cursor, Result, Source, Span, limits};

pub fn parse(source: &Source) -> Result<Vec<Clause>> {
    source.check_size()?;
    let mut parser = Parser { source, tokens: tokens(source)?, size: 0 };
    let mut clauses = Vec::new();
    while parser.peek() != Token::End {
        let start = parser.span();
        parser.size = 0;
        let kind = parser.clause()?;
        parser.tokens.expect(Token::Period, "`.` to end the rule")?;
        let span = parser.tokens.since(start);
        clauses.extend(kind.map(|kind| Clause { kind, span }));
        limits::RULES.check(clauses.len()).map_err(|error| error.at(source, span))?;
    }
    Ok(clauses)
}

struct Parser<'a> {
    source: &'a Source,
    tokens: Cursor<'a, Token>,
    /// The atoms and variables of this clause so far.
    size: usize,
}

impl<'a> Parser<'a> {
    /// Gives `None` for a rule that only drops duplicates, since relations are sets here.
    fn clause(&mut self) -> Result<Option<ClauseKind>> {
        if self.tokens.eat(Token::If) {
            return self.directive().map(Some);
        }
        let start = self.span();
        let mut name = None;
        if self.tokens.ahead(1).token == Token::At {
            name = Some(self.name()?.name);
            self.tokens.advance();
        }
        let first = self.goal()?;
        let kept = if self.tokens.eat(Token::Backslash) { Some(self.goal()?) } else { None };
        if self.tokens.eat(Token::Simplifies) {
            return self.simplification(name, first, kept, start);
        }
        if kept.is_some() {
            return Err(self.tokens.expected("`<=>`"));
        }
        let (body, heads) = match self.peek() {
            Token::Propagates => {
                self.tokens.advance();
                let (guard, heads) = self.guarded_heads()?;
                (Goal::All(vec![first, guard]), heads)
            }
            Token::If => {
                self.tokens.advance();
                let heads = self.heads(&first, start)?;
                (self.goal()?, heads)
            }
            Token::Period => (Goal::TRUE, self.heads(&first, start)?),
            _ => return Err(self.tokens.expected("`,`, `;`, `==>`, `<=>`, `:-` or `.`")),
        };
        Ok(Some(ClauseKind::Derive { name, body, heads }))
    }

    fn simplification(
        &mut self,
        name: Option<String>,
        first: Goal,
        second: Option<Goal>,
        start: Span,
    ) -> Result<Option<ClauseKind>> {
        let (guard, heads) = self.guarded_heads()?;
        let keeps_first = second.is_some();
        let matched = Goal::All([first].into_iter().chain(second).collect());
        if heads.iter().any(Call::is_false) {
            return Ok(Some(ClauseKind::Derive {
                name,
                body: Goal::All(vec![matched, guard]),
                heads,
            }));
        }
        match (matched.calls().as_deref(), &heads[..]) {
            (Some(&[pattern]), []) => {
                Ok(Some(ClauseKind::Exclude { pattern: pattern.clone(), guard }))
            }
            // CHR's two ways to drop a duplicate.
            (Some(&[a, b]), []) if keeps_first && a.same_as(b) => Ok(None),
            (Some(&[a, b]), [kept]) if a.same_as(b) && a.same_as(kept) => Ok(None),
            _ => {
                let message =
                    "this `<=>` rule replaces tuples, which would make the order of rules matter";
                let help = "derive with `==>`, or keep tuples out of one relation with `Pattern <=> true.`";
                Err(self.source.unsupported(start.to(self.span()), message).with_help(help))
            }
        }
    }

    fn guarded_heads(&mut self) -> Result<(Goal, Vec<Call>)> {
        let mut start = self.span();
        let (mut guard, mut heads) = (Goal::TRUE, self.goal()?);
        if self.tokens.eat(Token::Bar) {
            start = self.span();
            guard = std::mem::replace(&mut heads, self.goal()?);
        }
        Ok((guard, self.heads(&heads, start)?))
    }

    fn heads(&self, goal: &Goal, start: Span) -> Result<Vec<Call>> {
        let message =
            "syntax error: a head is one or more atoms, without `;`, `not`, `=` or a closure";
        let calls = goal.calls().ok_or_else(|| self.source.error(start, message))?;
        Ok(calls.into_iter().filter(|call| !call.is("true")).cloned().collect())
    }

    fn directive(&mut self) -> Result<ClauseKind> {
        if self.text() == "chr_constraint" {
            self.tokens.advance();
            return self.separated(Token::Comma, Parser::declaration).map(ClauseKind::Declare);
        }
        let mut call = self.call()?;
        if self.text() == "as" {
            self.tokens.advance();
            call.arguments.push(Argument::Call(self.hyphenated_name()?));
        }
        Ok(ClauseKind::Directive(call))
    }

    fn declaration(&mut self) -> Result<(Call, usize)> {
        let name = self.name()?;
        self.tokens.expect(Token::Slash, "`/` and the number of arguments")?;
        let arity =
            self.text().parse().map_err(|_| self.tokens.expected("the number of arguments"))?;
        limits::RULE_SIZE.check(arity).map_err(|error| self.tokens.locate(error))?;
        self.tokens.advance();
        Ok((name, arity))
    }

    fn goal(&mut self) -> Result<Goal> {
        let one_or = |mut goals: Vec<Goal>, join: fn(Vec<Goal>) -> Goal| match goals.len() {
            1 => goals.remove(0),
            _ => join(goals),
        };
        let conjunction = |parser: &mut Self| {
            Ok(one_or(parser.separated(Token::Comma, Parser::literal)?, Goal::All))
        };
        Ok(one_or(self.separated(Token::Semicolon, conjunction)?, Goal::Any))
    }

    fn literal(&mut self) -> Result<Goal> {
        if self.peek() == Token::Not || self.text() == "not" {
            self.tokens.advance();
            return Ok(Goal::Not(Box::new(self.nested(Parser::literal)?)));
        }
        if self.tokens.eat(Token::Open) {
            let goal = self.nested(Parser::goal)?;
            self.tokens.expect(Token::Close, "`)`")?;
            return Ok(goal);
        }
        let left = match self.peek() {
            Token::Name | Token::Quoted => Argument::Call(self.call()?),
            Token::Variable | Token::Number => self.argument()?,
            _ => return Err(self.tokens.expected("an atom such as `po(A, B)`")),
        };
        if self.tokens.eat(Token::Equal) {
            Ok(Goal::Equal(left, self.argument()?))
        } else if self.tokens.eat(Token::Different) {
            Ok(Goal::Not(Box::new(Goal::Equal(left, self.argument()?))))
        } else if let Argument::Call(call) = left {
            Ok(Goal::Call(call))
        } else if self.peek() == Token::Open {
            Err(self
                .source
                .error(left.span(), "syntax error: a relation's name starts with a small letter"))
        } else {
            Err(self.tokens.expected("`=` or `\\=`"))
        }
    }

    fn call(&mut self) -> Result<Call> {
        let mut call = self.name()?;
        if self.peek() == Token::Closure {
            call.closure = self.text().chars().next();
            self.tokens.advance();
        }
        self.arguments_of(call)
    }

    fn arguments_of(&mut self, mut call: Call) -> Result<Call> {
        if self.tokens.eat(Token::Open) {
            call.arguments =
                self.nested(|parser| parser.separated(Token::Comma, Parser::argument))?;
            self.tokens.expect(Token::Close, "`,` or `)`")?;
        }
        Ok(call)
    }

    fn argument(&mut self) -> Result<Argument> {
        let (text, span) = (self.text(), self.span());
        let argument = match self.peek() {
            Token::Name | Token::Quoted => {
                let name = self.hyphenated_name()?;
                return self.arguments_of(name).map(Argument::Call);
            }
            Token::Variable => Argument::Variable(text.to_owned(), span),
            Token::Number => {
                let too_large = |_| self.source.error(span, "this number does not fit 64 bits");
                Argument::Number(text.parse().map_err(too_large)?, span)
            }
            _ => return Err(self.tokens.expected("a variable, a name or a number")),
        };
        self.advance_counted()?;
        Ok(argument)
    }

    /// Models and flags have names such as `sc-star` and `data-race`.
    fn hyphenated_name(&mut self) -> Result<Call> {
        let mut name = self.name()?;
        while self.tokens.eat(Token::Hyphen) {
            let part = self.name()?;
            name.name = format!("{}-{}", name.name, part.name);
            name.span = name.span.to(part.span);
        }
        Ok(name)
    }

    fn name(&mut self) -> Result<Call> {
        let (text, span) = (self.text(), self.span());
        let name = match self.peek() {
            Token::Name => text,
            Token::Quoted => &text[1..text.len() - 1],
            _ => return Err(self.tokens.expected("a name")),
        };
        self.advance_counted()?;
        Ok(Call { name: name.to_owned(), closure: None, arguments: Vec::new(), span })
    }

    fn separated<T>(&mut self, by: Token, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.tokens.eat(by) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let level = self.tokens.descend()?;
        let parsed = inner(self);
        self.tokens.ascend(level);
        parsed
    }

    fn advance_counted(&mut self) -> Result<()> {
        self.size += 1;
        limits::RULE_SIZE.check(self.size).map_err(|error| self.tokens.locate(error))?;
        self.tokens.advance();
        Ok(())
    }

    fn peek(&self) -> Token {
        self.tokens.peek().token
    }

    fn span(&self) -> Span {
        self.tokens.peek().span
    }

    fn text(&self) -> &'a str {
        self.tokens.peek().text
    }
}
