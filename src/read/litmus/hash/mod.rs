//! herd7's `Hash=`, by which its tools tell whether two logs are about the same test.
//!
//! It is the MD5 digest of three digests: of the initial state, the code and the observed places,
//! each as herd7 prints it. A wrong hash would make `mcompare7` reject a log, and a missing one
//! does not. So a test gets none if it has a form whose spelling in herd7 is not known here.

mod c;
mod spelling;

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use md5::{Digest, Md5};

use super::places::thread_prefix;
use super::rows::write_rows;
use super::scanner::{Scanner, is_word_byte};
use crate::program::Program;
use crate::source::Source;

/// A place as it is written. The derived order is herd7's.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Place<'a> {
    Register(usize, &'a str),
    Symbolic(&'a str),
    Variable(&'a str),
    Cell(&'a str, i64),
}

impl Place<'_> {
    fn text(&self) -> String {
        match self {
            Place::Register(thread, name) => format!("{thread}:{name}"),
            Place::Symbolic(name) | Place::Variable(name) => (*name).to_owned(),
            Place::Cell(name, index) => format!("{name}[{index}]"),
        }
    }
}

pub fn hash(program: &Program) -> Option<String> {
    // herd7 digests these lines of the header too.
    let is_digested =
        |key: &str| ["mt", "memorytype", "cachetype"].contains(&&*key.to_ascii_lowercase());
    if program.metadata.iter().any(|(key, _)| is_digested(key)) {
        return None;
    }
    let (sections, text) = (program.sections?, program.source.text());
    let part = |range: std::ops::Range<usize>| Source::new("", &text[range]);
    let initial = initial_state(&mut Scanner::new(&part(sections.initial..sections.code)))?;
    let code = part(sections.code..sections.locations);
    let columns = match program.dialect {
        "c" => c::functions(&code)?,
        dialect => spelling::columns(&mut Scanner::new(&code), dialect)?,
    };
    let listed = part(sections.locations..sections.filter);
    let condition = part(sections.condition..text.len());
    let observed = observed(&mut Scanner::new(&listed), &mut Scanner::new(&condition))?;
    let digests = [initial, write_rows(&columns), observed].map(Md5::digest).concat();
    Some(Md5::digest(digests).iter().map(|byte| format!("{byte:02x}")).collect())
}

fn place<'a>(scanner: &mut Scanner<'a>) -> Option<Place<'a>> {
    if let Some(thread) = thread_prefix(scanner) {
        scanner.eat("%");
        return Some(Place::Register(thread, scanner.register_word().ok()?));
    }
    if scanner.eat("%") {
        return scanner.word().map(Place::Symbolic);
    }
    let is_bracketed = scanner.eat("[");
    let name = scanner.word()?;
    let place = match scanner.eat("[") {
        true => Place::Cell(name, scanner.number().ok().filter(|_| scanner.eat("]"))?),
        false => Place::Variable(name),
    };
    (!is_bracketed || scanner.eat("]")).then_some(place)
}

/// A number or a name, which herd7 leaves as it is written.
fn constant<'a>(scanner: &mut Scanner<'a>) -> Option<&'a str> {
    scanner.eat("&");
    let text = scanner.peek_while(|byte| is_word_byte(byte) || byte == b'-');
    (!text.is_empty()).then(|| scanner.take(text.len()))
}

fn initial_state(scanner: &mut Scanner) -> Option<String> {
    let mut entries = BTreeMap::new();
    scanner.eat("{");
    while !scanner.eat("}") {
        if scanner.eat(";") {
            continue;
        }
        let mut ahead = scanner.clone();
        let is_typed =
            ahead.word().is_some() && (is_word_byte(ahead.peek()) || b"*%".contains(&ahead.peek()));
        let ty = if is_typed { format!("{} ", scanner.word()?) } else { String::new() };
        let star = if scanner.eat("*") { "*" } else { "" };
        let place = place(scanner)?;
        let (key, text) = match place {
            Place::Cell(name, _) => {
                scanner.take(scanner.peek_while(|byte| !b";{}".contains(&byte)).len());
                if scanner.peek() == b'{' {
                    scanner.take(scanner.rest().find('}')? + 1);
                }
                (Place::Variable(name), format!("{ty}{}", place.text()))
            }
            _ => {
                let mut value = if scanner.eat("=") { constant(scanner)? } else { "0" };
                if value == "ATOMIC_INIT" && scanner.eat("(") {
                    value = constant(scanner).filter(|_| scanner.eat(")"))?;
                }
                let text = format!("{ty}{star}{}={value}", place.text());
                (place, text)
            }
        };
        if entries.insert(key, text).is_some() || !b";}".contains(&scanner.peek()) {
            return None;
        }
    }
    Some(entries.values().join("; "))
}

fn observed<'a>(listed: &mut Scanner<'a>, condition: &mut Scanner<'a>) -> Option<String> {
    let mut places = BTreeSet::new();
    if listed.eat_word("locations") && listed.eat("[") {
        while !listed.eat("]") {
            places.insert(place(listed)?);
            listed.word();
            listed.eat("*");
            listed.eat(";");
        }
    }
    while !(condition.at_end() || condition.eat_word("with") || condition.eat("<<")) {
        let words = ["exists", "forall", "final", "not", "true", "false"];
        if words.iter().any(|word| condition.eat_word(word))
            || ["~", "(", ")", "/\\", "\\/", "=>", ";"].iter().any(|sign| condition.eat(sign))
        {
            continue;
        }
        places.insert(place(condition)?);
        ["==", "=", "!=", "<>"].iter().find(|sign| condition.eat(sign))?;
        if condition.peek() == b'[' || thread_prefix(&mut condition.clone()).is_some() {
            places.insert(place(condition)?);
        } else if condition.peek() == b'{' {
            condition.take(condition.rest().find('}')? + 1);
        } else {
            constant(condition)?;
        }
    }
    Some(places.iter().map(Place::text).join("; "))
}
