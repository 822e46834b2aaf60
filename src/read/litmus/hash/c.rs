//! The threads of a C test as herd7 prints them: the parameters anew, and the body as it is.

use itertools::Itertools;

use crate::read::litmus::scanner::Scanner;
use crate::source::Source;

/// A column of one cell for each thread.
pub fn functions(code: &Source) -> Option<Vec<Vec<String>>> {
    let (mut scanner, mut columns) = (Scanner::new(code), Vec::new());
    while !scanner.at_end() {
        scanner.eat_word("void");
        let name = scanner.word().filter(|&name| name == format!("P{}", columns.len()))?;
        // `(*` starts no comment in C.
        scanner.allow_ml_comments(false);
        let mut parameters = Vec::new();
        scanner.expect("(").ok()?;
        while !scanner.eat(")") {
            parameters.push(parameter(&mut scanner)?);
            scanner.eat(",");
        }
        let body = braced(scanner.rest())?;
        scanner.allow_ml_comments(true);
        scanner.take(body.len() + 2);
        columns.push(vec![format!("{name}({}) {{\n{body}\n}}\n", parameters.join(", "))]);
    }
    Some(columns)
}

fn parameter(scanner: &mut Scanner) -> Option<String> {
    let words = Vec::from_iter(std::iter::from_fn(|| scanner.word()));
    let stars = std::iter::from_fn(|| scanner.eat("*").then_some('*')).join("");
    let base = |name: &str| match name.strip_prefix("atomic_") {
        Some(plain) if plain != "t" => format!("_Atomic {plain}"),
        _ => name.to_owned(),
    };
    let ty = match words[..] {
        [name] => base(name),
        [prefix @ ("volatile" | "struct" | "_Atomic"), name] if base(name) == name => {
            format!("{prefix} {name}")
        }
        [suffix @ ("volatile" | "const"), name] => format!("{} {suffix}", base(name)),
        _ => return None,
    };
    Some(format!("{ty}{stars} {}", scanner.word()?))
}

/// What lies between the brace that `text` starts with and its partner.
fn braced(text: &str) -> Option<&str> {
    let (inside, mut depth) = (text.strip_prefix('{')?, 1);
    let end = inside.bytes().position(|byte| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        depth == 0
    })?;
    Some(&inside[..end])
}
