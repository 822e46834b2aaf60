//! A condition as it is written: the proposition that it makes on the columns, and herd7's text for it.

use std::fmt::Write;

use super::columns::Columns;
use super::draft::Draft;
use super::places::{Constant, Constants, PlaceName};
use crate::program::{Proposition, Quantifier, Value};
use crate::source::{Result, Span};

/// A proposition as written, before its places have columns.
pub enum Formula<'a> {
    Equals(PlaceName<'a>, Constants<'a>, Span),
    SameValue(PlaceName<'a>, PlaceName<'a>, Span),
    Not(Box<Formula<'a>>),
    All(Vec<Formula<'a>>),
    Any(Vec<Formula<'a>>),
    Implies(Box<[Formula<'a>; 2]>),
}

/// The operator that a part of the printed text stands under.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    Top,
    Any,
    All,
    Implies,
}

impl<'a> Columns<'a> {
    pub fn proposition(&self, formula: &Formula<'a>, draft: &mut Draft<'a>) -> Result<Proposition> {
        let mut each = |parts: &[Formula<'a>]| -> Result<Vec<Proposition>> {
            parts.iter().map(|part| self.proposition(part, draft)).collect()
        };
        Ok(match formula {
            Formula::All(parts) => Proposition::All(each(parts)?),
            Formula::Any(parts) => Proposition::Any(each(parts)?),
            Formula::Not(inner) => Proposition::Not(Box::new(self.proposition(inner, draft)?)),
            Formula::Implies(sides) => {
                let premise = Proposition::Not(Box::new(self.proposition(&sides[0], draft)?));
                Proposition::Any(vec![premise, self.proposition(&sides[1], draft)?])
            }
            Formula::SameValue(left, right, span) => match (self.of(*left), self.of(*right)) {
                (left, right) if left.len() + right.len() == 2 => {
                    Proposition::SameValue(left.start, right.start)
                }
                _ => return Err(draft.program.source.error(*span, "compare arrays cell by cell")),
            },
            Formula::Equals(place, constants, span) => {
                let columns = self.of(*place);
                if columns.len() != constants.len() {
                    let message = format!("expected {} values here", columns.len());
                    return Err(draft.program.source.error(*span, message));
                }
                let mut equals = |(column, constant): (usize, &Constant<'a>)| {
                    let integer = draft.program.observed[column].integer;
                    Ok(Proposition::Equals(column, integer.cast(constant.value(draft)?)))
                };
                match &constants[..] {
                    [only] => equals((columns.start, only))?,
                    all => Proposition::All(columns.zip(all).map(equals).collect::<Result<_>>()?),
                }
            }
        })
    }

    pub fn condition_text(&self, kind: Quantifier, body: &Formula<'a>, draft: &Draft) -> String {
        let mut text = String::with_capacity(96);
        text.extend([kind.keyword(), " ("]);
        self.write(&mut text, body, Level::Top, draft);
        text + ")"
    }

    fn write(&self, text: &mut String, formula: &Formula<'a>, above: Level, draft: &Draft) {
        let label = |place: PlaceName<'a>| match (place, self.of(place)) {
            (PlaceName::Variable(name), columns) if columns.len() > 1 => name,
            (_, columns) => &draft.program.observed[columns.start].label,
        };
        let (parts, operator, level) = match formula {
            Formula::All(parts) if parts.is_empty() => return *text += "true",
            Formula::Any(parts) if parts.is_empty() => return *text += "false",
            Formula::All(parts) => (&parts[..], " /\\ ", Level::All),
            Formula::Any(parts) => (&parts[..], " \\/ ", Level::Any),
            Formula::Implies(sides) => (&sides[..], " => ", Level::Implies),
            Formula::Not(inner) => {
                *text += "not (";
                self.write(text, inner, Level::Top, draft);
                return *text += ")";
            }
            Formula::SameValue(left, right, _) => {
                return text.extend([label(*left), "=", label(*right)]);
            }
            Formula::Equals(place @ PlaceName::Fault(_), ..) => return *text += label(*place),
            Formula::Equals(place, constants, _) => {
                text.extend([label(*place), "="]);
                return write_constants(text, constants, draft);
            }
        };
        let enclosed =
            level != above && !matches!((above, level), (Level::Top, _) | (Level::Any, Level::All));
        text.extend(enclosed.then_some('('));
        for (number, part) in parts.iter().enumerate() {
            text.extend((number > 0).then_some(operator));
            self.write(text, part, level, draft);
        }
        text.extend(enclosed.then_some(')'));
    }
}

fn write_constants(text: &mut String, constants: &[Constant], draft: &Draft) {
    let braced = constants.len() > 1;
    text.extend(braced.then_some('{'));
    for (number, constant) in constants.iter().enumerate() {
        text.extend((number > 0).then_some(','));
        match *constant {
            Constant::AddressOf(name, 0) => *text += name,
            Constant::AddressOf(name, offset) => *text += &format!("{name}{offset:+}"),
            Constant::Label(thread, name) => *text += &format!("label:\"P{thread}:{name}\""),
            Constant::System(literal) => *text += &literal.to_string(),
            Constant::Integer(bits) => {
                if let Value::Int(bits) = draft.word(bits) {
                    let _ = write!(text, "{bits}");
                }
            }
        }
    }
    text.extend(braced.then_some('}'));
}
