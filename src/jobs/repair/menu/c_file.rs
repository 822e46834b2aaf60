//! The memory orders in a C or C++ file, and in the headers of the user's that it includes.
//!
//! Only a compiler can tell what a macro or a member function is. So a place is offered by its looks,
//! and a form that does not compile counts as one that does not help.

use itertools::Itertools;

use super::c::{ORDERS, atomic_call};
use super::c_syntax::Outline;
use super::{Form, Position, Site};
use crate::jobs::repair::costs::Class::Consume;
use crate::jobs::repair::ladders::{C11_FENCES, Rung, relaxed, suits};
use crate::jobs::repair::rewrite::{Edit, Layout, at, patched};
use crate::source::{Source, Span};

/// The starts of the names of `std::atomic`'s functions that take an order.
const MEMBERS: [&str; 6] =
    ["load", "store", "exchange", "fetch_", "compare_exchange_", "test_and_set"];

pub fn add_sites(source: &Source, sites: &mut Vec<Site>) -> Layout {
    for (start, file) in source.files() {
        sites.extend(sites_in(file.text()).into_iter().map(|site| moved(site, start)));
    }
    Layout::Files
}

fn sites_in(text: &str) -> Vec<Site> {
    let (outline, mut sites) = (Outline::of_file(text), Vec::<Site>::new());
    // For each open parenthesis, the token before it and how many orders it has had.
    let (mut calls, mut edited) = (Vec::<(usize, usize)>::new(), Vec::new());
    for (token, &span) in outline.tokens.iter().enumerate() {
        let is_call = outline.is_name(token) && outline.word(token + 1) == "(";
        let before = token.checked_sub(1).map_or("", |before| outline.word(before));
        let site = match outline.word(token) {
            "(" => {
                calls.push((token.saturating_sub(1), 0));
                None
            }
            ")" => calls.pop().and(None),
            _ if edited.contains(&span) => None,
            _ if is_call && [".", ">"].contains(&before) => member_call(text, &outline, token),
            _ if is_call && before != "define" => atomic_call(text, &outline, token),
            _ => order(text, &outline, token, calls.last_mut()),
        };
        let edits = site.iter().flat_map(|site| &site.forms).flat_map(|form| &form.edits);
        edited.extend(
            edits
                .filter_map(
                    |edit| if let Edit::Replace(span, _) = edit { Some(*span) } else { None },
                )
                .unique(),
        );
        sites.extend(site);
    }
    sites
}

/// Writes an order, given its name in small letters.
type Spell = fn(&str) -> String;

/// The order that a token names, and how it would name another.
fn spelling(outline: &Outline, token: usize) -> Option<(Rung, Spell)> {
    let word = outline.word(token);
    let is_scoped =
        token >= 3 && (1..=3).map(|back| outline.word(token - back)).eq([":", ":", "memory_order"]);
    let (name, spell): (&str, Spell) = match () {
        _ if let Some(name) = word.strip_prefix("memory_order_") => {
            (name, |it| format!("memory_order_{it}"))
        }
        _ if let Some(name) = word.strip_prefix("__ATOMIC_") => {
            (name, |it| format!("__ATOMIC_{}", it.to_ascii_uppercase()))
        }
        _ if is_scoped => (word, str::to_owned),
        _ => return None,
    };
    Some((ORDERS.into_iter().find(|order| order.text.eq_ignore_ascii_case(name))?, spell))
}

/// The orders that suit a function of this name, as its first order or a later one. The order of a
/// fence costs what that fence does.
fn offered(function: &str, is_first: bool) -> Vec<Rung> {
    let has = |part: &str| function.to_ascii_lowercase().contains(part);
    if has("thread_fence") {
        let fences = C11_FENCES
            .iter()
            .zip(&ORDERS[2..])
            .map(|(&fence, order)| Rung { text: order.text, ..fence });
        return std::iter::once(relaxed("relaxed")).chain(fences).collect();
    }
    let (reads, writes) = (!has("store") && !has("clear"), !has("load") && is_first);
    ORDERS
        .into_iter()
        .filter(|order| order.class != Some(Consume) && suits(order, reads, writes))
        .collect()
}

/// One order, in a call that is not known for more than its name, or in a macro's definition.
fn order(
    text: &str,
    outline: &Outline,
    token: usize,
    call: Option<&mut (usize, usize)>,
) -> Option<Site> {
    let (written, spell) = spelling(outline, token)?;
    let own = outline.tokens[token];
    let is_compared =
        |side: usize| ["=", "!"].contains(&outline.word(side)) && outline.word(side + 1) == "=";
    if outline.word(token + 1) == ":"
        || is_compared(token + 1)
        || token >= 2 && is_compared(token - 2)
    {
        return None;
    }
    let (mut orders, span) = match call.filter(|(name, _)| outline.is_name(*name)) {
        Some((name, count)) => {
            *count += 1;
            (
                offered(outline.word(*name), *count == 1),
                outline.span(*name..outline.arguments(*name).1),
            )
        }
        None => (offered("", true), own),
    };
    orders.extend(orders.iter().all(|order| order.text != written.text).then_some(written));
    let form = |order: &Rung| {
        let within = Span::new(own.start - span.start, own.end - span.start);
        let shown = patched(&text[span.start..span.end], vec![(within, spell(order.text))]);
        Form::new(order, shown, vec![Edit::Replace(own, spell(order.text))])
    };
    let position = Position::At(orders.iter().position(|order| order.text == written.text)?);
    Some(Site { span, position, forms: orders.iter().map(form).collect() })
}

/// `x.load()`, whose order is left to be `seq_cst`.
fn member_call(text: &str, outline: &Outline, name: usize) -> Option<Site> {
    let (word, (arguments, end)) = (outline.word(name), outline.arguments(name));
    let member = MEMBERS.iter().position(|stem| word.starts_with(stem))?;
    if arguments.len() != [0, 1, 1, 1, 2, 0][member] || end > outline.tokens.len() {
        return None;
    }
    let (span, last, orders) =
        (outline.span(name..end), outline.tokens[end - 2].end, offered(word, true));
    let form = |order: &Rung| {
        let added = match order.text {
            "seq_cst" => String::new(),
            name => {
                format!("{}std::memory_order_{name}", if arguments.is_empty() { "" } else { ", " })
            }
        };
        let shown = format!("{}{added}{}", &text[span.start..last], &text[last..span.end]);
        Form::new(order, shown, vec![Edit::Replace(at(last), added)])
    };
    Some(Site {
        span,
        position: Position::At(orders.len() - 1),
        forms: orders.iter().map(form).collect(),
    })
}

/// The same site, in a file whose spans begin at `start`.
fn moved(mut site: Site, start: usize) -> Site {
    let shift = |span: &mut Span| *span = Span::new(start + span.start, start + span.end);
    shift(&mut site.span);
    for edit in site.forms.iter_mut().flat_map(|form| &mut form.edits) {
        let (Edit::Replace(span, _)
        | Edit::Before(span, _)
        | Edit::After(span, _)
        | Edit::Remove(span)) = edit;
        shift(span);
    }
    site
}
