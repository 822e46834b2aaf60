//! The memory orders of C11, the flavours of the kernel's primitives, and the fences of both.

use std::ops::Range;

use itertools::Itertools;

use super::c_syntax::{Outline, Statement};
use super::{Form, Position, Site, gaps};
use crate::jobs::repair::costs::Class::{AcqRel, Acquire, Consume, Marking, Release, SeqCst};
use crate::jobs::repair::ladders::{
    self, ACQUIRE, ACQUIRE_PC, RELEASE, Rung, SEQ_CST, is_within, relaxed, rung, suits,
};
use crate::jobs::repair::rewrite::{Edit, Layout, Patches, at, patched};
use crate::program::{DefaultModel, Op, Program};
use crate::source::Span;

pub const ORDERS: [Rung; 6] = [
    relaxed("relaxed"),
    rung("consume", Consume, ACQUIRE_PC),
    rung("acquire", Acquire, ACQUIRE),
    rung("release", Release, RELEASE),
    rung("acq_rel", AcqRel, ACQUIRE | RELEASE),
    rung("seq_cst", SeqCst, SEQ_CST),
];

/// The suffixes of the kernel's updates that return a value.
const FLAVOURS: [Rung; 4] = [
    relaxed("_relaxed"),
    rung("_acquire", Acquire, ACQUIRE),
    rung("_release", Release, RELEASE),
    rung("", SeqCst, SEQ_CST),
];

/// The kernel's marked accesses: the unordered one, the ordered one, and its order.
const MARKED: [(&str, &str, Rung); 6] = [
    ("READ_ONCE", "smp_load_acquire", FLAVOURS[1]),
    ("WRITE_ONCE", "smp_store_release", FLAVOURS[2]),
    ("rcu_dereference", "smp_load_acquire", FLAVOURS[1]),
    ("WRITE_ONCE", "rcu_assign_pointer", FLAVOURS[2]),
    ("atomic_read", "atomic_read_acquire", FLAVOURS[1]),
    ("atomic_set", "atomic_set_release", FLAVOURS[2]),
];

/// The primitives that take `*x` where the others take `x`.
const TAKE_A_PLACE: [&str; 4] =
    ["READ_ONCE", "WRITE_ONCE", "rcu_dereference", "rcu_assign_pointer"];

struct Reader<'t> {
    text: &'t str,
    outline: &'t Outline<'t>,
    is_kernel: bool,
}

pub fn add_sites(program: &Program, sites: &mut Vec<Site>) -> Layout {
    let text = program.source.text();
    let is_kernel = program.default_model != DefaultModel::Bundled("rc11");
    let outline = &Outline::of(text);
    let reader = Reader { text, outline, is_kernel };
    let code = || program.threads.iter().flat_map(|thread| &thread.code);
    let has_updates = code().any(|it| matches!(it.op, Op::Update(_)) && !it.op.may_block());
    let is_of_use = |fence: &Rung| match fence.text {
        name if name.contains("atomic") => has_updates,
        name if name.contains("spinlock") => program.may_block(),
        _ => true,
    };
    let all_fences = if is_kernel { &ladders::KERNEL_FENCES[..] } else { &ladders::C11_FENCES };
    let fences = all_fences.iter().copied().filter(|it| !is_kernel || is_of_use(it)).collect_vec();
    let holder = |span: Span| {
        outline.statements.iter().find(|it| it.span.start <= span.start && span.start < it.span.end)
    };
    for (span, side) in program.threads.iter().flat_map(gaps) {
        let statement = holder(span).filter(|it| it.is_simple || side == Position::Before);
        sites.extend(statement.map(|statement| Site::gap(statement.span, side, &fences)));
    }
    for (token, &span) in outline.tokens.iter().enumerate() {
        let Some(statement) = holder(span) else { continue };
        if outline.is_name(token) && outline.word(token + 1) == "(" {
            let fence = reader.fence(token, statement, all_fences);
            sites.extend(fence.or_else(|| reader.c11(token)).or_else(|| reader.kernel(token)));
        } else if is_kernel && outline.word(token) == "*" {
            sites.extend(reader.plain_access(token, statement));
        }
    }
    let bodies = outline.statements.iter().filter(|it| it.is_body);
    Layout::C { bodies: bodies.map(|it| it.span).collect() }
}

/// The call whose name is this token, if it is one of C11 or of GCC.
pub fn atomic_call(text: &str, outline: &Outline, name: usize) -> Option<Site> {
    Reader { text, outline, is_kernel: false }.c11(name)
}

impl Reader<'_> {
    /// The form that `replacements` give the text at `span`.
    fn form(&self, rung: &Rung, span: Span, replacements: Patches) -> Form {
        let within = |(old, new): &(Span, String)| {
            (Span::new(old.start - span.start, old.end - span.start), new.clone())
        };
        let text =
            patched(&self.text[span.start..span.end], replacements.iter().map(within).collect());
        Form::new(
            rung,
            text,
            replacements.into_iter().map(|(old, new)| Edit::Replace(old, new)).collect(),
        )
    }

    fn fence(&self, name: usize, statement: &Statement, fences: &[Rung]) -> Option<Site> {
        let end = self.outline.arguments(name).1;
        let span = self.outline.span(name..end);
        let written = &self.text[span.start..span.end];
        let written = written.replace("__ATOMIC_", "memory_order_").replace("__atomic", "atomic");
        (statement.tokens == (name..end + 1))
            .then(|| Site::fence(span, statement.span, &written, fences))?
    }

    /// A call of C11 or of GCC, with its orders written out or left to be `seq_cst`.
    fn c11(&self, name: usize) -> Option<Site> {
        let (outline, word) = (&self.outline, self.outline.word(name));
        let operation = word.trim_start_matches('_').strip_prefix("atomic_")?;
        let (arguments, end) = outline.arguments(name);
        let span = outline.span(name..end);
        let compares = operation.starts_with("compare_exchange");
        let reads = !operation.starts_with("store") && !operation.contains("clear");
        let writes = !operation.starts_with("load");
        let is_implicit = !word.starts_with('_') && !word.ends_with("_explicit");
        let implicit = ["load", "store", "exchange", "fetch_", "compare_exchange", "flag_"];
        let is_c11 = !self.is_kernel && implicit.iter().any(|stem| operation.starts_with(stem));
        if operation.ends_with("fence") || (is_implicit && !is_c11) {
            return None;
        }
        let count = 1 + usize::from(compares);
        let places = &arguments[arguments.len().checked_sub(count)?..];
        let written: Vec<Rung> = match is_implicit {
            true => vec![ORDERS[5]; count],
            false => places.iter().map(|tokens| self.order(tokens)).collect::<Option<_>>()?,
        };
        let offered = |writes| {
            ORDERS
                .into_iter()
                .filter(move |it| it.class != Some(Consume) && suits(it, reads, writes))
        };
        let mut options = match compares {
            // C11 wants the order on failure to be no stronger than that on success.
            true => (offered(true).cartesian_product(offered(false)))
                .filter(|(success, failure)| is_within(failure.strength, success.strength))
                .map(|(success, failure)| vec![success, failure])
                .collect_vec(),
            false => offered(writes).map(|order| vec![order]).collect_vec(),
        };
        options.extend((!options.contains(&written)).then(|| written.clone()));
        let form = |orders: &Vec<Rung>| {
            let replacements = if is_implicit {
                let more = orders.iter().map(|it| format!(", memory_order_{}", it.text)).join("");
                let last = outline.tokens[end - 2].end;
                vec![(at(outline.tokens[name].end), "_explicit".to_owned()), (at(last), more)]
            } else {
                let spell = |(place, order): (&Range<usize>, &Rung)| {
                    let new = match outline.word(place.start).starts_with('_') {
                        true => format!("__ATOMIC_{}", order.text.to_ascii_uppercase()),
                        false => format!("memory_order_{}", order.text),
                    };
                    (outline.tokens[place.start], new)
                };
                places.iter().zip(orders).map(spell).collect()
            };
            Form {
                classes: orders.iter().filter_map(|order| order.class).collect(),
                strength: orders.iter().fold(0, |all, order| all << 4 | order.strength),
                ..self.form(&orders[0], span, replacements)
            }
        };
        let position = Position::At(options.iter().position(|orders| *orders == written)?);
        Some(Site { span, position, forms: options.iter().map(form).collect() })
    }

    /// The order that an argument names, unless that is through a variable or a macro.
    fn order(&self, tokens: &Range<usize>) -> Option<Rung> {
        let word = self.outline.word(tokens.start);
        let name = word.strip_prefix("memory_order_").or(word.strip_prefix("__ATOMIC_"))?;
        ORDERS.into_iter().find(|order| tokens.len() == 1 && order.text.eq_ignore_ascii_case(name))
    }

    fn kernel(&self, name: usize) -> Option<Site> {
        let (outline, word) = (&self.outline, self.outline.word(name));
        let (arguments, end) = outline.arguments(name);
        let flavour = FLAVOURS.iter().find(|flavour| word.ends_with(flavour.text))?;
        let stem = &word[..word.len() - flavour.text.len()];
        let has_flavours = ["xchg", "_return", "_add_negative"].iter().any(|it| stem.ends_with(it))
            || stem.contains("_fetch_");
        let is_primitive =
            ["atomic", "xchg", "cmpxchg", "try_cmpxchg"].iter().any(|it| stem.starts_with(it));
        let names = match MARKED.iter().find(|(weak, strong, _)| [*weak, *strong].contains(&word)) {
            Some(&(weak, strong, order)) => {
                vec![(FLAVOURS[0], weak.to_owned()), (order, strong.to_owned())]
            }
            None if self.is_kernel
                && has_flavours
                && is_primitive
                && !stem.ends_with("_explicit") =>
            {
                FLAVOURS.iter().map(|&it| (it, format!("{stem}{}", it.text))).collect()
            }
            None => return None,
        };
        let (span, object) = (outline.span(name..end), arguments.first()?);
        let (first, whole) = (outline.tokens[object.start], outline.span(object.clone()));
        let form = |(rung, new): &(Rung, String)| {
            let mut replacements = vec![(outline.tokens[name], new.clone())];
            let takes_place = [word, new].map(|name| TAKE_A_PLACE.contains(&name));
            match (takes_place, outline.word(object.start)) {
                ([true, false], "*") | ([false, true], "&") => {
                    replacements.push((first, String::new()))
                }
                ([true, false], _) => replacements.push((at(first.start), "&".to_owned())),
                ([false, true], _) if object.len() == 1 => {
                    replacements.push((at(first.start), "*".to_owned()))
                }
                ([false, true], _) => {
                    replacements.extend([
                        (at(first.start), "*(".to_owned()),
                        (at(whole.end), ")".to_owned()),
                    ]);
                }
                _ => {}
            }
            self.form(rung, span, replacements)
        };
        let position = Position::At(names.iter().position(|(_, name)| name == word)?);
        Some(Site { span, position, forms: names.iter().map(form).collect() })
    }

    /// `*x = value;`, or `*x` as an operand, which the kernel's code can mark to end a race.
    fn plain_access(&self, star: usize, statement: &Statement) -> Option<Site> {
        let outline = &self.outline;
        let is_cast = outline.word(star + 1) == "(";
        let name = if is_cast { outline.find(star + 2, &[")"]) + 1 } else { star + 1 };
        let next = [1, 2].map(|ahead| outline.word(name + ahead));
        let is_assigned = next[0] == "=" && next[1] != "=";
        let is_operand = match outline.word(star - 1) {
            "=" => true,
            "(" => ["if", "while"].contains(&outline.word(star - 2)),
            _ => false,
        };
        let ends_operand = [";", ")", ","].contains(&next[0]) || matches!(next, ["=" | "!", "="]);
        let (end, weak, strong, order) = match () {
            _ if !outline.is_name(name) => return None,
            _ if star == statement.tokens.start && is_assigned => {
                (outline.find(star, &[";", ","]), "WRITE_ONCE(", "smp_store_release(", FLAVOURS[2])
            }
            _ if is_operand && ends_operand => {
                (name + 1, "READ_ONCE(", "smp_load_acquire(", FLAVOURS[1])
            }
            _ => return None,
        };
        let span = outline.span(star..end);
        let marked = |opening: String, order: Rung| {
            let mut replacements =
                vec![(outline.tokens[star], opening), (at(span.end), ")".to_owned())];
            if is_assigned {
                let between = Span::new(outline.tokens[name].end, outline.tokens[name + 2].start);
                replacements.push((between, ", ".to_owned()));
            }
            let mut form = self.form(&order, span, replacements);
            form.classes.push(Marking);
            Form { strength: order.strength << 1 | 1, ..form }
        };
        let plain = self.form(&FLAVOURS[0], span, Vec::new());
        let forms =
            vec![plain, marked(format!("{weak}*"), FLAVOURS[0]), marked(strong.to_owned(), order)];
        Some(Site { span, position: Position::At(0), forms })
    }
}
