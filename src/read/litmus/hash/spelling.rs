//! The code of an assembly test as herd7 prints it for its hash, by the table in `spellings.txt`.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use crate::read::litmus::DIALECTS;
use crate::read::litmus::scanner::{Scanner, is_word_byte};

/// By dialect and mnemonic in lower case: the mnemonic as printed, its operands, and the whole text.
type Table = FxHashMap<(&'static str, String), Vec<(String, &'static str, Option<&'static str>)>>;

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let (mut table, mut dialect) = (Table::default(), "");
    for line in include_str!("spellings.txt").lines().filter(|line| !line.starts_with('#')) {
        let Some((mnemonics, forms)) = line.split_once(" :") else {
            dialect = line.trim_matches(['[', ']']);
            continue;
        };
        for mnemonic in mnemonics.split(' ').flat_map(expand) {
            let rows = table.entry((dialect, mnemonic.to_ascii_lowercase())).or_default();
            rows.extend(forms.split(" | ").map(|form| match form.split_once("=> ") {
                Some((operands, text)) => (mnemonic.clone(), operands.trim(), Some(text)),
                None => (mnemonic.clone(), form.trim(), None),
            }));
        }
    }
    table
});

/// `a{,b}c` is `ac` and `abc`.
fn expand(pattern: &str) -> Vec<String> {
    let Some((start, rest)) = pattern.split_once('{') else { return vec![pattern.to_owned()] };
    let (choices, end) = rest.split_once('}').expect("the table closes its braces");
    choices.split(',').flat_map(|choice| expand(&[start, choice, end].concat())).collect()
}

enum Cell<'a> {
    Label(&'a str),
    Instruction(Vec<&'a str>),
}

pub fn columns(scanner: &mut Scanner, dialect: &'static str) -> Option<Vec<Vec<String>>> {
    let heading = scanner.take(scanner.rest().find(';')? + 1);
    let mut columns = Vec::from_iter(heading.split('|').map(|_| Vec::new()));
    let (mut thread, mut words) = (0, Vec::new());
    while !scanner.at_end() {
        let is_in_word = |byte| is_word_byte(byte) || b".%-".contains(&byte);
        let length = scanner.peek_while(is_in_word).len().max(1);
        match scanner.take(scanner.rest().get(..length)?.len()) {
            ":" if words.len() == 1 => columns.get_mut(thread)?.push(Cell::Label(words.pop()?)),
            ";" if matches!(words[..], [only] if only.eq_ignore_ascii_case("lock")) => {}
            end @ ("|" | ";") => {
                let instruction = (!words.is_empty()).then(|| std::mem::take(&mut words));
                columns.get_mut(thread)?.extend(instruction.map(Cell::Instruction));
                thread = if end == "|" { thread + 1 } else { 0 };
            }
            "#" | "$" => {}
            word => words.push(word),
        }
    }
    let label =
        |cell: &Cell<'_>| if let Cell::Label(name) = cell { Some(name.to_string()) } else { None };
    let labels = BTreeSet::from_iter(columns.iter().flatten().filter_map(label));
    let speller = Speller { dialect, labels: labels.into_iter().collect() };
    let spell = |cell: &Cell| match cell {
        Cell::Label(name) => Some(speller.label(name)? + ":"),
        Cell::Instruction(words) => speller.instruction(words),
    };
    columns.iter().map(|cells| cells.iter().map(spell).collect()).collect()
}

struct Speller {
    dialect: &'static str,
    /// Sorted, as herd7 numbers them.
    labels: Vec<String>,
}

impl Speller {
    fn label(&self, name: &str) -> Option<String> {
        Some(format!("L{:02}", self.labels.binary_search_by(|it| it.as_str().cmp(name)).ok()?))
    }

    fn instruction(&self, words: &[&str]) -> Option<String> {
        let (mnemonic, operands) = words.split_first()?;
        let rows = TABLE.get(&(self.dialect, mnemonic.to_ascii_lowercase()))?;
        rows.iter().find_map(|(mnemonic, form, text)| match (*form, text) {
            ("instruction", _) => Some(format!("{mnemonic}; {}", self.instruction(operands)?)),
            (_, None) => {
                let operands = self.operands(form, operands)?.concat();
                Some(format!("{mnemonic} {operands}").trim_end().to_owned())
            }
            (_, Some(text)) => {
                let mut operands = self.operands(form, operands)?;
                operands.retain(|operand| operand.len() > 1 || is_word_byte(operand.as_bytes()[0]));
                let text = text.replace('@', mnemonic);
                let numbered = operands.iter().zip(1..);
                Some(numbered.fold(text, |text, (it, at)| text.replace(&format!("<{at}>"), it)))
            }
        })
    }

    /// Each part of the form as it is printed, if the words have that form.
    fn operands(&self, form: &str, words: &[&str]) -> Option<Vec<String>> {
        let parts =
            form.as_bytes().chunk_by(|a, b| a.is_ascii_uppercase() && b.is_ascii_uppercase());
        let mut words = words.iter().copied();
        let spell = |part: &[u8]| match part {
            b" " | b"#" | b"$" => Some(char::from(part[0]).to_string()),
            b"r" => self.register(words.next()?),
            b"z" => self.register(words.next()?).filter(|name| name.ends_with("ZR")),
            b"k" => number(words.next()?).map(|number| number.to_string()),
            b"0" => (number(words.next()?)? == 0).then(|| "0".to_owned()),
            b"l" => self.label(words.next()?),
            b"n" => {
                words.next().filter(|it| self.register(it).is_none() && is_name(it)).map(Into::into)
            }
            b"u" => words.next().filter(|it| is_name(it)).map(str::to_ascii_uppercase),
            _ => {
                words.next().filter(|word| word.as_bytes().eq_ignore_ascii_case(part))?;
                Some(String::from_utf8_lossy(part).into_owned())
            }
        };
        let spelt = parts.map(spell).collect::<Option<_>>()?;
        words.next().is_none().then_some(spelt)
    }

    fn register(&self, word: &str) -> Option<String> {
        let names = DIALECTS.iter().find(|it| it.name == self.dialect)?.registers.as_ref()?;
        match self.dialect {
            "x86_64" => word.starts_with('%').then(|| word.to_ascii_lowercase()),
            // herd7 takes the width of a symbolic register from the instruction.
            "aarch64" => {
                let name = word.to_ascii_uppercase();
                let is_plain = name.starts_with(['W', 'X']) && (names.number)(word).is_some();
                (is_plain || name == "WZR" || name == "XZR").then_some(name)
            }
            _ if word.starts_with('%') => Some(word.to_owned()),
            "mips" => Some((names.name)((names.number)(&format!("${word}"))?).into_owned()),
            _ => Some((names.name)((names.number)(word)?).into_owned()),
        }
    }
}

fn is_name(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_alphabetic())
}

fn number(word: &str) -> Option<i64> {
    let number = match word.strip_prefix("0x") {
        Some(digits) => i64::from_str_radix(digits, 16).ok()?,
        None => word.parse().ok()?,
    };
    // herd7's integers have 63 bits.
    (number.unsigned_abs() < 1 << 62).then_some(number)
}
