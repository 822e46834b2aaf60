//! Random rule files that always load: stratified, with every variable bound.

use itertools::Itertools;
use proptest::prelude::*;

const LEVELS: usize = 3;

/// Bodies for the head `(A, B)`. `R` and `S` stand for a relation and a set that may be recursive
/// with the head, and `N` and `M` for ones from a lower level. `H` is the head, and `#` its level.
const BODIES: &[&str] = &[
    "R(A, B)",
    "R(A, B)",
    "R(B, A)",
    "R(A, B) ; R(A, B)",
    "R(A, X), R(X, B)",
    "R(A, X), R(X, B)",
    "R(X, A), R(X, B), A \\= B",
    "S(A), R(A, X), S(X), R(X, Y), R(Y, B)",
    "R(A, B), R(A, B)",
    "R(A, B), R(A, X), R(X, B)",
    "R(A, B), not N(A, B)",
    "R(A, B), not N(B, A), not M(B)",
    "R(A, B), not (N(A, X), M(X), N(X, B))",
    "R(A, B), not (M(A), M(B))",
    "R(A, B), not (N(A, X), not N(X, B))",
    "R(A, B), not N(_, A)",
    "R(A, B), (S(A) ; S(B))",
    "R(A, X), (X = B ; R(X, B))",
    "R+(A, B)",
    "R(A, X), R*(X, B)",
    "R?(A, X), R(X, B)",
    "S(A), S(B), not int(A, B)",
    "S(A), A = B",
    "R(A, B), R(X, X)",
    "R(A, B), S(_)",
    "R(A, B), thread(A, T), not thread(B, T)",
    "R(A, B), location(A, L), location(B, L)",
    "R(A, B), value(A, V), value(B, V)",
    "R(A, X), R(A, Y), R(X, Y), R(X, B), R(Y, B)",
    "R(A, X), R?(X, Y), R?(Y, B), A \\= B, event(A), event(X), event(Y), event(B), \
     inf*(A, A), inf*(X, X), inf*(Y, Y), inf*(B, B), loc?(A, A), loc?(B, B)",
    "thread(A, T), by_thread(T, A, X), by_thread(T, X, B)",
    // Helpers of three events: inlined, negated and recursive.
    "wide#(A, _, B)",
    "wide#(A, X, Y), R(X, B), R(Y, B)",
    "wide#(X, A, X), R(A, B)",
    "R(A, X), R(X, B), not wide#(A, X, B)",
    "R(A, B), not wide#(A, B, _)",
    "chain#(A, B, _)",
    "chain#(X, A, B), S(X), X \\= B",
    // Cliques.
    "R(A, X), R(A, Y), R(X, Y), R(X, B), R(Y, B), R(A, B)",
    "R(A, B), R(A, X), R(A, Y), R(B, X), not N(B, Y), R(X, Y), S(Y)",
    "R(A, B), R(A, X), ext(A, Y), R(A, Z), R(X, Y), R(Y, Z), X \\= Z",
    "R(A, B), R(W, X), R(Y, Z), R(X, Y), R(Z, W), ext(W, Y), ext(X, Z)",
    // Variables over threads and locations.
    "R(A, B), thread(A, T), thread(B, U), T \\= U",
    "R(A, X), R(X, B), thread(A, T), thread(X, T), thread(B, U), T \\= 0, U \\= T",
    "R(A, X), R(X, B), location(A, L), location(X, K), not location(B, K), L \\= K",
    "R(A, B), location(A, L), location(B, L), L \\= x",
    "R(A, B), thread(A, T), index(B, T)",
    "at#(L, A, X), at#(L, X, B)",
    // Values.
    "R(A, B), value(A, V), value(B, U), V \\= U",
    "R(A, B), value(A, 1), not value(B, 0)",
    "R(A, B), value(A, V), not value(B, V), V \\= 2",
    "R(A, B), not same_value(A, B)",
    "R(A, B), value(A, V), thread(B, V)",
    "R(A, B), value(A, V), not index(B, V)",
    "R(A, B), sees#(A, V), sees#(B, V)",
    "R(A, B), sees#(A, V), value(B, U), U \\= V",
    "R(A, B), value(B, V), not sees#(A, V)",
    "R(A, B), not sees#(A, 1)",
    "at_value#(V, A, X), at_value#(V, X, B)",
    "R(A, B), value(B, V), not at_value#(V, A, B)",
    "R(A, B), not at_value#(0, A, B)",
    // Transitive rules, and near misses.
    "H(A, X), H(X, B) ; N(A, B)",
    "H(A, X), po(X, B) ; H(A, X), rf(X, B) ; po(A, B) ; rf(A, B)",
    "N(A, X), H(X, B) ; N(A, B)",
];

/// Each level has these.
const HELPERS: &[&str] = &[
    "N(A, X), N(X, B) ==> wide#(A, X, B).",
    "N(A, B), M(B) ==> wide#(A, A, B).",
    "N(A, B) ==> chain#(A, A, B).",
    "chain#(A, _, X), N(X, B) ==> chain#(A, X, B).",
    "N(A, X), value(X, V) ==> sees#(A, V).",
    "M(A) ==> sees#(A, 1).",
    "N(A, B), value(A, V) ==> at_value#(V, A, B).",
    "N(A, B), location(B, L) ==> at#(L, A, B).",
];

/// Axioms in other shapes than a directive on a binary relation.
const CONSTRAINTS: &[&str] = &[
    "H(A, A) ==> false.",
    "H(A, B), R(B, A) ==> false.",
    "wide#(A, _, B), H(B, A) ==> false.",
    ":- acyclic(wide#).",
    ":- acyclic(at#).",
    ":- acyclic(at_value#).",
    ":- irreflexive(chain#).",
];

const AXIOMS: &[&str] =
    &["acyclic", "acyclic", "irreflexive", "irreflexive", "flag", "flag", "undefined", "empty"];

/// The clauses, and a seed for [`shuffled`].
pub fn rule_files(with_order: bool) -> impl Strategy<Value = (Vec<String>, u64)> {
    any::<u64>().prop_map(move |seed| {
        let mut dice = Dice(seed);
        let mut relations: Vec<String> = "po sb loc rf rf co co fr rfe data same_value".split(' ').map(String::from).collect();
        let mut sets: Vec<String> = "read write fence initial access".split(' ').map(String::from).collect();
        let mut clauses = vec![":- include(generic).".to_owned(), "thread(A, T), com(A, B) ==> by_thread(T, A, B).".to_owned()];
        if with_order {
            clauses.push("access(E), not initial(E), index(E, I), (I = 0 ; I = 1) ==> member(E). :- order(o, member).".to_owned());
            relations.extend(["o"; 6].map(String::from));
        }
        for level in 0..LEVELS {
            let (lower_relations, lower_sets) = (relations.clone(), sets.clone());
            let heads = [format!("a{level}"), format!("b{level}")];
            relations.extend(heads.iter().chain(&heads).cloned());
            sets.push(format!("s{level}"));
            let fill = |dice: &mut Dice, template: &str, head: &str| {
                let fill = |letter: char| match letter {
                    'R' => dice.pick(&relations).clone(),
                    'S' => dice.pick(&sets).clone(),
                    'N' => dice.pick(&lower_relations).clone(),
                    'M' => dice.pick(&lower_sets).clone(),
                    'H' => head.to_owned(),
                    '#' => level.to_string(),
                    other => other.to_string(),
                };
                template.chars().map(fill).join("")
            };
            clauses.extend(HELPERS.iter().map(|helper| fill(&mut dice, helper, "")));
            for head in heads.iter().cycle().take(2 + dice.roll(3)) {
                let template = dice.pick(BODIES);
                clauses.push(format!("{} ==> {head}(A, B).", fill(&mut dice, template, head)));
            }
            if dice.roll(4) == 0 {
                let template = dice.pick(CONSTRAINTS);
                clauses.push(fill(&mut dice, template, &heads[0]));
            }
            clauses.push(format!("{}(_, E) ==> s{level}(E).", dice.pick(&relations)));
            if dice.roll(4) == 0 {
                clauses.push(format!("{}(i(_, _, st, _, _), i(0, _, _, _, _)) <=> true.", heads[0]));
            }
            clauses.push(format!("{}(A, B) ; {}(A, B) ==> check{level}(A, B).", dice.pick(&heads), dice.pick(&["rf", "fr", "co", "rmw"])));
            let checked = dice.pick(&[format!("check{level}"), heads[1].clone()]).clone();
            if level == LEVELS - 1 || dice.roll(2) == 0 {
                clauses.push(format!(":- {}({checked}).", dice.pick(AXIOMS)));
            }
        }
        (clauses, seed)
    })
}

pub fn shuffled(clauses: &[String], seed: u64) -> String {
    let mut dice = Dice(!seed);
    clauses.iter().sorted_by_cached_key(|_| dice.roll(1 << 20)).join("\n")
}

struct Dice(u64);

impl Dice {
    fn roll(&mut self, sides: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % sides
    }

    fn pick<'a, T>(&mut self, options: &'a [T]) -> &'a T {
        &options[self.roll(options.len())]
    }
}
