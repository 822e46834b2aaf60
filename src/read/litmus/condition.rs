//! What follows the code: `locations`, `filter` and the condition.

use super::columns::Columns;
use super::draft::Draft;
use super::formula::Formula;
use super::places::{self, Constant, Constants, PlaceName};
use super::scanner::Scanner;
use super::{c, types};
use crate::program::{Condition, Quantifier};
use crate::source::{Result, Span, limits};

/// Whether the test's final section comes next, which ends the code of the threads.
pub fn starts(scanner: &Scanner) -> bool {
    let keyword = matches!(
        scanner.peek_word(),
        "exists" | "forall" | "final" | "locations" | "filter" | "observed" | "Observed"
    );
    let is_label = || {
        let mut ahead = scanner.clone();
        ahead.word().is_some() && ahead.peek() == b':'
    };
    (keyword && !is_label()) || matches!(scanner.peek(), b'~' | b'<') || scanner.at_end()
}

pub fn read<'a>(scanner: &mut Scanner<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let mut reader = Reader { scanner, draft, places: Vec::with_capacity(8) };
    let locations = reader.scanner.position();
    reader.locations()?;
    let filter_start = reader.scanner.position();
    let listed = reader.places.len();
    let filter = reader.scanner.eat_word("filter").then(|| reader.any(0)).transpose()?;
    let only_filtered = reader.places.split_off(listed);
    let condition = reader.scanner.position();
    let (quantifier, formula) = reader.condition()?;
    reader.trailer()?;
    let faults = reader.draft.system.iter().flat_map(|system| system.faults.places());
    reader.places.extend(faults.map(|place| (place, Span::default())));

    let columns = Columns::new(reader.places, only_filtered, draft)?;
    draft.program.filter = filter.map(|filter| columns.proposition(&filter, draft)).transpose()?;
    if let Some(sections) = &mut draft.program.sections {
        (sections.locations, sections.filter, sections.condition) =
            (locations, filter_start, condition);
    }
    let proposition = columns.proposition(&formula, draft)?;
    let text = columns.condition_text(quantifier, &formula, draft);
    draft.program.condition = Condition { quantifier, proposition, text };
    Ok(())
}

struct Reader<'r, 'a> {
    scanner: &'r mut Scanner<'a>,
    draft: &'r Draft<'a>,
    /// Every place named so far.
    places: Vec<(PlaceName<'a>, Span)>,
}

impl<'a> Reader<'_, 'a> {
    fn locations(&mut self) -> Result<()> {
        if !self.scanner.eat_word("locations") {
            return Ok(());
        }
        self.scanner.expect("[")?;
        while !self.scanner.eat("]") {
            self.place()?;
            // A type here changes nothing that herd7 shows.
            self.scanner.word();
            self.scanner.eat("*");
            if self.scanner.peek() != b']' {
                self.scanner.expect(";")?;
            }
        }
        self.scanner.eat(";");
        Ok(())
    }

    fn condition(&mut self) -> Result<(Quantifier, Formula<'a>)> {
        let scanner = &mut *self.scanner;
        let quantifier = if scanner.eat_word("exists") || scanner.eat_word("final") {
            Quantifier::Exists
        } else if scanner.eat_word("forall") {
            Quantifier::Forall
        } else if scanner.eat("~") || scanner.eat_word("not") {
            scanner.expect("exists")?;
            Quantifier::NotExists
        } else if scanner.eat_keyword("observed") {
            return Ok((Quantifier::Exists, self.observed_states()?));
        } else if scanner.at_end() || scanner.rest().starts_with("<<") {
            return Ok((Quantifier::Forall, Formula::All(Vec::new())));
        } else if scanner.peek() == b'(' {
            Quantifier::Exists
        } else {
            return Err(scanner.expected("`exists`, `~exists` or `forall`"));
        };
        Ok((quantifier, self.any(0)?))
    }

    /// `a=1; b=2; and a=2; b=1;`
    fn observed_states(&mut self) -> Result<Formula<'a>> {
        let (mut states, mut atoms) = (Vec::new(), Vec::new());
        loop {
            if self.scanner.eat_word("and") {
                states.push(Formula::All(std::mem::take(&mut atoms)));
            } else if starts(self.scanner) {
                states.push(Formula::All(atoms));
                return Ok(Formula::Any(states));
            } else {
                atoms.push(self.atom()?);
                self.scanner.expect(";")?;
            }
        }
    }

    /// Old tests end in expectations after `with`, or in notes for other tools after `<<`.
    fn trailer(&mut self) -> Result<()> {
        self.scanner.eat(";");
        let scanner = &mut *self.scanner;
        if scanner.at_end() || scanner.eat_word("with") || scanner.eat("<<") {
            return Ok(());
        }
        Err(scanner.expected("the end of the test"))
    }

    fn any(&mut self, depth: usize) -> Result<Formula<'a>> {
        self.chain("\\/", Formula::Any, |reader| {
            reader.chain("/\\", Formula::All, |reader| reader.implication(depth))
        })
    }

    fn chain(
        &mut self,
        operator: &str,
        join: fn(Vec<Formula<'a>>) -> Formula<'a>,
        part: impl Fn(&mut Self) -> Result<Formula<'a>>,
    ) -> Result<Formula<'a>> {
        let first = part(self)?;
        if !self.scanner.rest().starts_with(operator) {
            return Ok(first);
        }
        let mut parts = Vec::with_capacity(4);
        parts.push(first);
        while self.scanner.eat(operator) {
            parts.push(part(self)?);
        }
        Ok(join(parts))
    }

    /// As in herd7, `=>` binds tighter than `/\`.
    fn implication(&mut self, depth: usize) -> Result<Formula<'a>> {
        let premise = self.unary(depth)?;
        if !self.scanner.eat("=>") {
            return Ok(premise);
        }
        Ok(Formula::Implies(Box::new([premise, self.implication(depth + 1)?])))
    }

    fn unary(&mut self, depth: usize) -> Result<Formula<'a>> {
        limits::NESTING.check(depth)?;
        if self.scanner.eat("(") {
            let inner = self.any(depth + 1)?;
            self.scanner.expect(")")?;
            Ok(inner)
        } else if self.scanner.eat("~") || self.scanner.eat_word("not") {
            Ok(Formula::Not(Box::new(self.unary(depth + 1)?)))
        } else if self.scanner.eat_word("true") {
            Ok(Formula::All(Vec::new()))
        } else if self.scanner.eat_word("false") {
            Ok(Formula::Any(Vec::new()))
        } else {
            self.atom()
        }
    }

    fn atom(&mut self) -> Result<Formula<'a>> {
        let start = self.scanner.position();
        if self.draft.is_gpu()
            && self.scanner.at_number()
            && places::thread_prefix(&mut self.scanner.clone()).is_none()
        {
            return self.number_first();
        }
        let left = self.place()?;
        if matches!(left, PlaceName::Fault(_)) {
            return Ok(Formula::Equals(
                left,
                Constants::from_buf([Constant::Integer(1)]),
                self.scanner.since(start),
            ));
        }
        let negated = self.is_inequality()?;
        // A GPU test has no addresses as values, so there a variable stands for its contents.
        let is_place = self.scanner.eat("*")
            || (self.draft.is_gpu() && !self.scanner.at_number())
            || self.scanner.peek() == b'['
            || places::thread_prefix(&mut self.scanner.clone()).is_some();
        let atom = match is_place {
            true => Formula::SameValue(left, self.place()?, self.scanner.since(start)),
            false => Formula::Equals(left, self.constants(left)?, self.scanner.since(start)),
        };
        Ok(if negated { Formula::Not(Box::new(atom)) } else { atom })
    }

    /// Takes the sign of a comparison.
    fn is_inequality(&mut self) -> Result<bool> {
        let negated = self.scanner.eat("!=") || self.scanner.eat("<>");
        if !negated && !self.scanner.eat("==") {
            self.scanner.expect("=")?;
        }
        Ok(negated)
    }

    /// `0 == 0`, which Dartagnan's tests of termination have for `true`.
    fn number_first(&mut self) -> Result<Formula<'a>> {
        let (left, negated) = (self.scanner.number()?, self.is_inequality()?);
        let holds = (left == self.scanner.number()?) != negated;
        Ok(if holds { Formula::All(Vec::new()) } else { Formula::Any(Vec::new()) })
    }

    /// In C, a place's type says which numbers it can hold.
    fn constants(&mut self, place: PlaceName<'a>) -> Result<Constants<'a>> {
        let mut constants = places::constants(self.scanner, self.draft)?;
        if let (PlaceName::Entry(name), [Constant::System(literal)]) = (place, &mut constants[..]) {
            *literal = literal.for_entry_of(name);
        }
        if self.draft.is_c() {
            let integer = match place {
                PlaceName::Register(thread, name) => self.draft.register_type(thread, name),
                PlaceName::Variable(name) | PlaceName::Cell(name, _) => {
                    self.draft.variable_type(name)
                }
                _ => None,
            };
            for constant in &mut constants {
                if let Constant::Integer(number) = constant {
                    *number = c::fitted(*number, integer.unwrap_or(types::DEFAULT))?;
                }
            }
        }
        Ok(constants)
    }

    fn place(&mut self) -> Result<PlaceName<'a>> {
        let start = self.scanner.position();
        let place = places::place(self.scanner, self.draft)?;
        self.places.push((place, self.scanner.since(start)));
        Ok(place)
    }
}
