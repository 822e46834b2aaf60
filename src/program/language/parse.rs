//! The statements of one thread. Line ends and semicolons between them are optional.

use super::names::Names;
use super::syntax::{Block, Kind, VariableSet, Written};
use super::tokens::{Token, Tokens};
use crate::program::{
    Access, BinaryOp, Expr, Guard, Op, Program, Register, Tags, Update, portable,
};
use crate::source::Result;

const STATEMENTS: [&str; 12] = [
    "if",
    "while",
    "assume",
    "assert",
    "fence",
    "swap",
    "fetch_add",
    "cas",
    "lock",
    "unlock",
    "barrier",
    "skip",
];

const LABELS: [(&str, Tags); 5] = [
    ("acquire", portable::ACQUIRE),
    ("release", portable::RELEASE),
    ("strong", portable::STRONG),
    ("ordinary", Tags::NONE),
    ("plain", Tags::NONE),
];

pub struct Parser<'a> {
    pub program: &'a mut Program,
    pub names: &'a mut Names,
    pub thread: usize,
    pub tokens: Tokens<'a>,
}

pub fn thread(
    program: &mut Program,
    names: &mut Names,
    thread: usize,
    tokens: Tokens,
) -> Result<Block> {
    // A register is any name that the thread assigns to, even further down.
    for pair in tokens.all().windows(2) {
        if (pair[0].token, pair[1].token) == (Token::Name, Token::Assign) {
            names.add_register(program, thread, pair[0].text, pair[0].span);
        }
    }
    Parser { program, names, thread, tokens }.statements(Token::End)
}

impl Parser<'_> {
    fn statements(&mut self, end: Token) -> Result<Block> {
        let mut block = Vec::new();
        while !self.tokens.eat(end) {
            if self.tokens.peek().token == Token::End {
                return Err(self.tokens.expected("`}`"));
            }
            if !self.tokens.eat(Token::Semicolon) && !self.take_keyword("skip") {
                block.push(self.statement()?);
            }
        }
        Ok(block)
    }

    /// A keyword before `:=` is a register's name.
    fn take_keyword(&mut self, word: &str) -> bool {
        self.tokens.second() != Token::Assign && self.tokens.eat_word(word)
    }

    fn block(&mut self) -> Result<Block> {
        self.tokens.expect(Token::OpenBrace, "`{`")?;
        self.statements(Token::CloseBrace)
    }

    fn statement(&mut self) -> Result<Written> {
        let start = self.tokens.peek().span;
        let is_if = self.take_keyword("if");
        if !is_if && !self.take_keyword("while") {
            return Ok(Written { kind: self.flat_statement()?, span: self.tokens.since(start) });
        }
        let level = self.tokens.descend()?;
        let condition = self.expression()?;
        let span = self.tokens.since(start);
        let body = self.block()?;
        let kind = match is_if {
            true => Kind::If { condition, then: body, otherwise: self.otherwise()? },
            false => Kind::While { condition, body },
        };
        self.tokens.ascend(level);
        Ok(Written { kind, span })
    }

    fn otherwise(&mut self) -> Result<Block> {
        if !self.take_keyword("else") {
            Ok(Vec::new())
        } else if self.tokens.peek().text.eq_ignore_ascii_case("if") {
            Ok(vec![self.statement()?])
        } else {
            self.block()
        }
    }

    fn flat_statement(&mut self) -> Result<Kind> {
        let first = self.tokens.peek();
        Ok(if first.token == Token::OpenBracket {
            Kind::Simple(self.store()?)
        } else if let Some(target) = self.assigned_register() {
            self.assignment(target)?
        } else if let Some(update) = self.update(None)? {
            update
        } else if self.tokens.eat_word("assume") {
            Kind::Simple(Op::Assume { condition: self.expression()? })
        } else if self.tokens.eat_word("assert") {
            Kind::Assert(self.expression()?)
        } else if self.tokens.eat_word("fence") {
            let tags = self.fence_tags()? | self.own_tags()?;
            Kind::Simple(Op::Fence { tags, addresses: Vec::new() })
        } else if self.tokens.eat_word("lock") {
            Kind::Lock(self.locked_variables()?)
        } else if self.tokens.eat_word("unlock") {
            Kind::Unlock(self.locked_variables()?)
        } else if self.tokens.eat_word("barrier") {
            self.barrier()?
        } else if self.tokens.second() == Token::Equal {
            self.tokens.advance();
            return Err(self.tokens.expected("`:=`"));
        } else {
            let error = self.tokens.expected("a statement");
            let words = STATEMENTS.into_iter().chain(LABELS.map(|(label, _)| label));
            return Err(error.suggesting(first.text, words.filter(|&word| word != first.text)));
        })
    }

    fn assigned_register(&mut self) -> Option<Register> {
        let register = self.names.register(self.thread, self.tokens.peek().text);
        let register = register.filter(|_| self.tokens.second() == Token::Assign)?;
        self.tokens.advance();
        self.tokens.advance();
        Some(register)
    }

    fn store(&mut self) -> Result<Op> {
        let address = self.bracketed_address()?;
        self.tokens.expect(Token::Assign, "`:=`")?;
        let value = self.expression()?;
        Ok(Op::Store { access: self.access(address)?, value, paired: false, token: None })
    }

    fn assignment(&mut self, target: Register) -> Result<Kind> {
        if let Some(update) = self.update(Some(target))? {
            return Ok(update);
        }
        if self.tokens.peek().token != Token::OpenBracket {
            return Ok(Kind::Simple(Op::Assign { target, value: self.expression()? }));
        }
        let start = self.tokens.peek().span;
        let address = self.bracketed_address()?;
        if self.at_operator() {
            return Err(self.load_in_expression(self.tokens.since(start)));
        }
        Ok(Kind::Simple(Op::Load { target, access: self.access(address)?, reserves: false }))
    }

    /// An access to `address`, with the labels that come next.
    fn access(&mut self, address: Expr) -> Result<Access> {
        let mut tags = self.own_tags()?;
        while let Some((_, tag)) = LABELS.into_iter().find(|(label, _)| self.take_keyword(label)) {
            tags |= tag | self.own_tags()?;
        }
        Ok(Access { address, bytes: 0, tags })
    }

    /// Any number of `@name`: a scope, or another tag of the author's own.
    fn own_tags(&mut self) -> Result<Tags> {
        let mut tags = Tags::NONE;
        while self.tokens.eat(Token::At) {
            let (name, span) = self.tokens.name("a tag's name")?;
            let tag = self.program.tags.intern(name.to_owned());
            tags |= tag.map_err(|error| error.at(self.tokens.source, span))?;
        }
        Ok(tags)
    }

    /// `swap([x], v)`, `fetch_add([x], v)` or `cas([x], expected, v)`, if one comes next.
    fn update(&mut self, target: Option<Register>) -> Result<Option<Kind>> {
        // Without `(`, the word may be a register's name.
        let is_register = self.names.register(self.thread, self.tokens.peek().text).is_some();
        if is_register && self.tokens.second() != Token::OpenParen {
            return Ok(None);
        }
        let adds = self.tokens.eat_word("fetch_add");
        let compares = !adds && self.tokens.eat_word("cas");
        if !adds && !compares && !self.tokens.eat_word("swap") {
            return Ok(None);
        }
        self.tokens.expect(Token::OpenParen, "`(` and the location to update")?;
        let address = self.address_argument()?;
        let mut argument = || {
            self.tokens.expect(Token::Comma, "`,`")?;
            self.expression()
        };
        let expected = compares.then(&mut argument).transpose()?;
        let mut value = argument()?;
        self.tokens.expect(Token::CloseParen, "`)`")?;
        let mut access = self.access(address)?;
        access.tags |= portable::LOCKED;
        // The operands may name the target, so the old value goes to a register of its own.
        let old = self.program.threads[self.thread].add_register("(old)");
        if adds {
            value = Expr::binary(BinaryOp::Add, old.into(), value);
        }
        let guard = expected.map(|expected| Guard {
            condition: Expr::binary(BinaryOp::Equal, old.into(), expected),
            failed_tags: Some(access.tags),
        });
        let write_tags = access.tags;
        let update = Update { old, access, value, write_tags, guard, single_event: false };
        Ok(Some(Kind::Update { update: Box::new(update), target }))
    }

    /// `(st, ld)` and the like. Without them, a fence orders everything.
    fn fence_tags(&mut self) -> Result<Tags> {
        if !self.tokens.eat(Token::OpenParen) || self.tokens.eat(Token::CloseParen) {
            return Ok(portable::FULL_FENCE);
        }
        let earlier = self.access_kinds()?;
        self.tokens.expect(Token::Comma, "`,`")?;
        let later = self.access_kinds()?;
        self.tokens.expect(Token::CloseParen, "`)`")?;
        let tags = [[portable::LD_LD, portable::LD_ST], [portable::ST_LD, portable::ST_ST]];
        let pairs = itertools::iproduct!(earlier, later);
        Ok(pairs.fold(Tags::NONE, |all, (&earlier, &later)| all | tags[earlier][later]))
    }

    /// Takes `ld`, `st` or `any`, and gives its kinds of access: 0 for loads and 1 for stores.
    fn access_kinds(&mut self) -> Result<&'static [usize]> {
        let kinds: [(_, &[usize]); 5] =
            [("ld", &[0]), ("load", &[0]), ("st", &[1]), ("store", &[1]), ("any", &[0, 1])];
        let found = kinds.into_iter().find(|(word, _)| self.tokens.eat_word(word));
        found.map(|(_, kinds)| kinds).ok_or_else(|| self.tokens.expected("`st`, `ld` or `any`"))
    }

    /// The parentheses may be left out, as after `if` and `assume`.
    fn locked_variables(&mut self) -> Result<VariableSet> {
        let parenthesised = self.tokens.eat(Token::OpenParen);
        let variables = self.variables()?;
        if parenthesised {
            self.tokens.expect(Token::CloseParen, "`,` or `)`")?;
        }
        Ok(variables)
    }

    fn barrier(&mut self) -> Result<Kind> {
        self.tokens.expect(Token::OpenParen, "`(` and the barrier's identifier")?;
        let identifier = self.tokens.peek().text.to_owned();
        if !self.tokens.eat(Token::Number) {
            self.tokens.name("the barrier's identifier")?;
        }
        let variables = if self.tokens.eat(Token::Comma) { self.variables()? } else { Vec::new() };
        self.tokens.expect(Token::CloseParen, "`,` or `)`")?;
        Ok(Kind::Barrier { identifier, variables })
    }

    /// `x, y` or `{x, y}`.
    fn variables(&mut self) -> Result<VariableSet> {
        let braced = self.tokens.eat(Token::OpenBrace);
        let mut variables = Vec::new();
        loop {
            let bracketed = self.tokens.eat(Token::OpenBracket);
            let (name, span) = self.tokens.name("a location")?;
            variables.push(self.names.add_variable(self.program, name, 1, span)?);
            if bracketed {
                self.tokens.expect(Token::CloseBracket, "`]`")?;
            }
            if !self.tokens.eat(Token::Comma) {
                break;
            }
        }
        if braced {
            self.tokens.expect(Token::CloseBrace, "`,` or `}`")?;
        }
        variables.sort_unstable();
        variables.dedup();
        Ok(variables)
    }
}
