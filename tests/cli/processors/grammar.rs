//! Random instructions, from a dialect's `.forms` file.
//!
//! ```text
//! <w> = w0 | w1 | w2             a rule: `<w>` stands for any one of these
//! for R,TOP = w,31 | x,63        up to a blank line, forms are repeated with these words replaced
//! {lsl|lsr} <R>,<R>,#<0..TOP>    a form, or one for each choice in braces
//! ```
//!
//! `<0..31>` is a number of that range, and most often one of its ends. A form can have several
//! instructions, with `;` between them.

use std::collections::HashMap;

use itertools::Itertools;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

pub struct Grammar {
    rules: HashMap<String, Vec<String>>,
    pub forms: Vec<String>,
}

impl Grammar {
    pub fn read(text: &str) -> Grammar {
        let (mut rules, mut forms) = (HashMap::new(), Vec::new());
        for paragraph in text.split("\n\n") {
            for line in repeated(paragraph) {
                match line.split_once(" = ") {
                    Some((name, choices)) => {
                        let choices = choices.split(" | ").map(str::to_owned).collect();
                        rules.insert(name.trim_matches(['<', '>']).to_owned(), choices);
                    }
                    None => forms.extend(each_choice(&line)),
                }
            }
        }
        Grammar { rules, forms }
    }

    /// Replaces everything in angle brackets.
    pub fn instance(&self, form: &str, random: &mut Random) -> String {
        let Some((before, rest)) = form.split_once('<') else { return form.to_owned() };
        let (name, after) = rest.split_once('>').unwrap();
        let chosen = match name.split_once("..") {
            Some((low, high)) => {
                random.between(low.parse().unwrap(), high.parse().unwrap()).to_string()
            }
            None => {
                let choices = self.rules.get(name).unwrap_or_else(|| panic!("no rule <{name}>"));
                self.instance(random.among::<String>(choices), random)
            }
        };
        [before, &chosen, &self.instance(after, random)].concat()
    }
}

/// The lines of a paragraph, once for each row of its `for` line.
fn repeated(paragraph: &str) -> Vec<String> {
    let lines = paragraph.lines().filter(|line| !line.starts_with("# ")).collect_vec();
    let Some(heading) = lines.first().and_then(|line| line.strip_prefix("for ")) else {
        return lines.into_iter().map(str::to_owned).collect();
    };
    let (names, rows) = heading.split_once(" = ").unwrap();
    let filled = |(row, line): (&str, &&str)| {
        let pairs = names.split(',').zip_eq(row.split(','));
        pairs.fold(line.to_string(), |line, (name, value)| line.replace(name, value))
    };
    rows.split(" | ").cartesian_product(&lines[1..]).map(filled).collect()
}

fn each_choice(form: &str) -> Vec<String> {
    let Some((before, rest)) = form.split_once('{') else { return vec![form.to_owned()] };
    let (choices, after) = rest.split_once('}').unwrap();
    let pairs = choices.split('|').cartesian_product(each_choice(after));
    pairs.map(|(choice, after)| [before, choice, &after].concat()).collect()
}

pub struct Random(TestRng);

impl Random {
    pub fn new(seed: u64) -> Random {
        Random(TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4)))
    }

    fn below(&mut self, count: usize) -> usize {
        (self.0.next_u64() % count as u64) as usize
    }

    pub fn among<'c, T>(&mut self, choices: &'c [T]) -> &'c T {
        &choices[self.below(choices.len())]
    }

    fn between(&mut self, low: i64, high: i64) -> i64 {
        let any = low + self.below((high - low + 1) as usize) as i64;
        *self.among(&[low, high, any, any, any])
    }

    /// Mostly a value at which a carry, a sign or the count of a shift changes.
    pub fn value(&mut self, bits: usize) -> u64 {
        let (any, near) = (self.0.next_u64(), self.below(3) as u64);
        let edge = *self.among(&[0_u64, 0, 0, 32, 64, 1 << 7, 1 << 15, 1 << 31, 1 << 32, 1 << 63]);
        let edge = edge.wrapping_add(near).wrapping_sub(1);
        *self.among(&[any, any, any % 70, edge, edge, edge, !edge]) & (u64::MAX >> (64 - bits))
    }
}
