//! The condition, the filter, and the columns of the final state that they need.

use indexmap::IndexSet;
use itertools::Itertools;

use super::names::Names;
use super::tokens::{Token, Tokens};
use crate::program::yaml::Scalar;
use crate::program::{
    Condition, IntType, Observed, Place, Program, Proposition, Quantifier, Value, VariableId,
};
use crate::source::Result;

#[derive(Default)]
pub struct Question<'a> {
    pub condition: Option<(Quantifier, &'a Scalar)>,
    pub filter: Option<&'a Scalar>,
    /// What to show beside the places that the condition names.
    pub locations: Vec<&'a Scalar>,
}

pub fn read_question(program: &mut Program, names: &Names, question: &Question) -> Result<()> {
    let mut reader = Reader { program, names, places: IndexSet::new() };
    // The first reading finds the columns, which have to be sorted before they are numbered.
    if let Some((_, text)) = question.condition {
        reader.whole(text)?;
    } else if question.locations.is_empty() {
        reader.add_every_place();
    }
    for text in &question.locations {
        let mut tokens = Tokens::read(&program.source, &[text])?;
        reader.column(&mut tokens)?;
        tokens.end()?;
    }
    reader.places.sort_by_cached_key(|&place| match place {
        Place::Register { thread, .. } => (thread, label(program, place), 0),
        Place::Memory(location) => {
            let variable = program.memory.variable(program.memory.owner(location));
            (usize::MAX, variable.name.clone(), location.0)
        }
    });
    let shown = reader.places.len();
    let condition = question.condition.map(|(_, text)| reader.whole(text)).transpose()?;
    let filter = question.filter.map(|text| reader.whole(text)).transpose()?;
    let column = |place| Observed { label: label(program, place), place, integer: IntType::I64 };
    program.observed = reader.places.into_iter().map(column).collect();
    (program.shown, program.filter) = (shown, filter);
    if let (Some((quantifier, _)), Some(proposition)) = (question.condition, condition) {
        let text = format!("{} ({})", quantifier.keyword(), show(program, &proposition));
        program.condition = Condition { quantifier, proposition, text };
    }
    Ok(())
}

fn label(program: &Program, place: Place) -> String {
    match place {
        Place::Register { thread, register } => {
            format!("{thread}:{}", program.threads[thread].registers[register.index()].0)
        }
        Place::Memory(location) => match program.memory.name(location) {
            cell if cell.ends_with(']') => cell,
            scalar => format!("[{scalar}]"),
        },
    }
}

fn show(program: &Program, proposition: &Proposition) -> String {
    let label = |column: &usize| &program.observed[*column].label;
    let conjunct = |part: &Proposition| match part {
        Proposition::Any(parts) if parts.len() > 1 => format!("({})", show(program, part)),
        _ => show(program, part),
    };
    match proposition {
        Proposition::Equals(column, value) => {
            format!("{}={}", label(column), program.show_value(*value, IntType::I64))
        }
        Proposition::SameValue(left, right) => format!("{}={}", label(left), label(right)),
        Proposition::Not(inner) => format!("not ({})", show(program, inner)),
        Proposition::All(parts) if parts.is_empty() => "true".to_owned(),
        Proposition::Any(parts) if parts.is_empty() => "false".to_owned(),
        Proposition::All(parts) => parts.iter().map(conjunct).join(" /\\ "),
        Proposition::Any(parts) => parts.iter().map(|part| show(program, part)).join(" \\/ "),
    }
}

struct Reader<'a> {
    program: &'a Program,
    names: &'a Names,
    places: IndexSet<Place>,
}

impl Reader<'_> {
    fn add_every_place(&mut self) {
        for (thread, registers) in self.names.registers.iter().enumerate() {
            let place = |&(register, _)| Place::Register { thread, register };
            self.places.extend(registers.values().map(place));
        }
        let cells = self.names.variables.values().flat_map(|&id| self.program.memory.cells(id));
        self.places.extend(cells.map(Place::Memory));
    }

    fn whole(&mut self, text: &Scalar) -> Result<Proposition> {
        let mut tokens = Tokens::read(&self.program.source, &[text])?;
        let proposition = self.implication(&mut tokens)?;
        tokens.expect(Token::End, "`/\\` or `\\/`").map(|()| proposition)
    }

    fn implication(&mut self, tokens: &mut Tokens) -> Result<Proposition> {
        let level = tokens.descend()?;
        let mut proposition = self.joined(tokens, Token::Or)?;
        if tokens.eat(Token::Implies) {
            let premise = Proposition::Not(Box::new(proposition));
            proposition = Proposition::Any(vec![premise, self.implication(tokens)?]);
        }
        tokens.ascend(level);
        Ok(proposition)
    }

    /// Parts joined by `\/`, or by `/\`, which binds tighter.
    fn joined(&mut self, tokens: &mut Tokens, by: Token) -> Result<Proposition> {
        let mut parts = Vec::new();
        while parts.is_empty() || tokens.eat(by) {
            parts.push(match by {
                Token::Or => self.joined(tokens, Token::And)?,
                _ => self.literal(tokens)?,
            });
        }
        Ok(match by {
            _ if parts.len() == 1 => parts.remove(0),
            Token::Or => Proposition::Any(parts),
            _ => Proposition::All(parts),
        })
    }

    fn literal(&mut self, tokens: &mut Tokens) -> Result<Proposition> {
        if tokens.eat(Token::Tilde) || tokens.eat(Token::Bang) || tokens.eat_word("not") {
            let level = tokens.descend()?;
            let inner = self.literal(tokens)?;
            tokens.ascend(level);
            Ok(Proposition::Not(Box::new(inner)))
        } else if tokens.eat(Token::OpenParen) {
            let inner = self.implication(tokens)?;
            tokens.expect(Token::CloseParen, "`)`").map(|()| inner)
        } else if tokens.eat_word("true") {
            Ok(Proposition::TRUE)
        } else if tokens.eat_word("false") {
            Ok(Proposition::FALSE)
        } else {
            self.comparison(tokens)
        }
    }

    fn comparison(&mut self, tokens: &mut Tokens) -> Result<Proposition> {
        let column = self.column(tokens)?;
        let negated = tokens.eat(Token::NotEqual);
        if !negated {
            tokens.expect(Token::Equal, "`=` or `!=`")?;
        }
        let equality =
            if tokens.second() == Token::Colon || tokens.peek().token == Token::OpenBracket {
                Proposition::SameValue(column, self.column(tokens)?)
            } else if let Some(integer) = tokens.integer()? {
                Proposition::Equals(column, Value::Int(integer))
            } else {
                tokens.eat(Token::Ampersand);
                Proposition::Equals(column, Value::Address(self.variable(tokens, "a value")?, 0))
            };
        Ok(if negated { Proposition::Not(Box::new(equality)) } else { equality })
    }

    /// `0:r1`, `x`, `[x]` or `t[1]`.
    fn column(&mut self, tokens: &mut Tokens) -> Result<usize> {
        let place = match tokens.thread_prefix(self.program.threads.len())? {
            Some(thread) => self.register(tokens, thread)?,
            None if tokens.eat(Token::OpenBracket) => {
                let place = self.location(tokens)?;
                tokens.expect(Token::CloseBracket, "`]`").map(|()| place)?
            }
            None => self.location(tokens)?,
        };
        Ok(self.places.insert_full(place).0)
    }

    fn register(&self, tokens: &mut Tokens, thread: usize) -> Result<Place> {
        let (name, span) = tokens.name("a register")?;
        let register = self.names.register(thread, name).ok_or_else(|| {
            let error =
                tokens.source.error(span, format!("thread {thread} has no register `{name}`"));
            error.suggesting(name, self.names.registers[thread].keys().map(String::as_str))
        })?;
        Ok(Place::Register { thread, register })
    }

    fn location(&self, tokens: &mut Tokens) -> Result<Place> {
        let start = tokens.peek().span;
        let variable = self.variable(tokens, "a location, or a register such as `0:r1`")?;
        let mut cell = 0;
        if tokens.eat(Token::OpenBracket) {
            cell = tokens.integer()?.ok_or_else(|| tokens.expected("an index"))?;
            tokens.expect(Token::CloseBracket, "`]`")?;
        }
        let location = self.program.memory.locate(Value::Address(variable, cell));
        let outside = || tokens.source.error(tokens.since(start), "the index is outside the array");
        location.map(Place::Memory).ok_or_else(outside)
    }

    fn variable(&self, tokens: &mut Tokens, what: &str) -> Result<VariableId> {
        let (name, span) = tokens.name(what)?;
        self.names.variables.get(name).copied().ok_or_else(|| {
            let error = tokens.source.error(span, format!("the program has no location `{name}`"));
            let mut threads = 0..self.program.threads.len();
            match threads.find(|&thread| self.names.register(thread, name).is_some()) {
                Some(thread) => {
                    error.with_help(format!("a register needs its thread: `{thread}:{name}`"))
                }
                None => error.suggesting(name, self.names.variables.keys().map(String::as_str)),
            }
        })
    }
}
