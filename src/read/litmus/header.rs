//! Everything above the initial state: the architecture, the name and the `Key=value` lines.

use itertools::Itertools;
use smallvec::SmallVec;

use super::dialect::Dialect;
use super::draft::Draft;
use super::scanner::{Scanner, is_word_byte, nested_comment_length};
use crate::source::{Error, Result, Source, Span};

pub struct Title<'a> {
    architecture: &'a str,
    span: Span,
    pub name: &'a str,
}

pub fn title<'a>(scanner: &mut Scanner<'a>) -> Result<Title<'a>> {
    let line = scanner.peek_while(|byte| byte != b'\n');
    let start = scanner.position();
    let architecture = scanner.expect_word("an architecture and a name, as in `X86 SB`")?;
    let span = scanner.last();
    // From here to the initial state, `metadata` finds the comments.
    scanner.allow_ml_comments(false);
    let name = scanner.peek_while(|byte| byte > b' ' && !b"\";{(".contains(&byte));
    if name.is_empty() || !(span.end + 1..start + line.len()).contains(&scanner.position()) {
        return Err(scanner.error(span, "expected an architecture and a name, as in `X86 SB`"));
    }
    scanner.take(name.len());
    Ok(Title { architecture, span, name: name.strip_suffix(".litmus").unwrap_or(name) })
}

pub fn dialect(
    title: &Title,
    dialects: &[&'static Dialect],
    source: &Source,
) -> Result<&'static Dialect> {
    // Bell is LISA's former name.
    let name = if title.architecture == "Bell" { "lisa" } else { title.architecture };
    let known = dialects.iter().find(|known| known.name.eq_ignore_ascii_case(name));
    known.copied().ok_or_else(|| {
        let message = format!("drover does not support the architecture `{}`", title.architecture);
        let names = dialects.iter().map(|dialect| dialect.name).join(", ");
        source.unsupported(title.span, message).with_help(format!("it reads {names}"))
    })
}

/// Reads up to the initial state. Lines that are not `Key=value` are free text.
pub fn metadata(scanner: &mut Scanner, draft: &mut Draft) -> Result<()> {
    while scanner.peek() != b'{' {
        if scanner.at_end() || scanner.at_unclosed_comment() {
            return Err(scanner.expected("the initial state, in `{` and `}`"));
        }
        let rest = scanner.rest();
        let key = scanner.peek_while(|byte| is_word_byte(byte) || b"./-".contains(&byte));
        let after_key = rest[key.len()..].trim_start_matches([' ', '\t']);
        let length = if let Some(tail) = after_key.strip_prefix('=') {
            let value = &tail[..tail.find('\n').unwrap_or(tail.len())];
            honour(key, value.trim(), draft, scanner)?;
            draft.program.metadata.push((key.to_owned(), value.trim().to_owned()));
            rest.len() - tail.len() + value.len()
        } else if rest.starts_with("(*") {
            comment_length(rest).ok_or_else(|| scanner.expected("the end of this comment"))?
        } else if let Some(end) = rest.strip_prefix('"').and_then(|quoted| quoted.find('"')) {
            end + 2
        } else {
            let ends_text = |pair: &[u8]| matches!(pair, [b'\n' | b'{', _] | b"(*");
            rest.as_bytes().windows(2).position(ends_text).unwrap_or(rest.len())
        };
        scanner.take(length);
    }
    scanner.allow_ml_comments(true);
    warn_of_idle_keys(draft);
    Ok(())
}

/// herd7 passes over these keys too, where no address is translated.
fn warn_of_idle_keys(draft: &mut Draft) {
    let keys = draft.program.metadata.iter().map(|(key, _)| key);
    let is_idle = |key: &&String| {
        !draft.variants.vmsa && ["tthm", "el0"].iter().any(|it| key.eq_ignore_ascii_case(it))
    };
    for key in keys.filter(is_idle).cloned().collect_vec() {
        let warning = Error::input(format!("without the variant `vmsa`, `{key}=` has no effect"));
        draft.warn_once(warning.in_file(draft.program.source.name()));
    }
}

/// Acts on the keys that change herd7's answer. `TTHM` and `EL0` are looked up where an address is
/// translated. Any other key is a note, for herd7 too.
fn honour(key: &str, value: &str, draft: &mut Draft, scanner: &Scanner) -> Result<()> {
    let mut key = SmallVec::<[u8; 16]>::from_slice(key.as_bytes());
    key.make_ascii_lowercase();
    let refused = match &key[..] {
        b"unroll" => {
            let rounds = value.parse().map_err(|_| scanner.expected("a number after `Unroll=`"))?;
            draft.program.unroll.get_or_insert(rounds);
            return Ok(());
        }
        _ if value.is_empty() => return Ok(()),
        b"variant" => {
            let mut names = value.split([',', ' ', '\t']).filter(|name| !name.is_empty());
            match names.find(|name| !draft.variants.set(name)) {
                Some(unknown) => format!("the variant `{unknown}`"),
                None if draft.variants.mixed && draft.is_c() => {
                    "the variant `mixed` in C".to_owned()
                }
                None => return Ok(()),
            }
        }
        b"cachetype" => {
            for feature in value.split_whitespace() {
                let is_dic = feature.eq_ignore_ascii_case("dic");
                if !is_dic && !feature.eq_ignore_ascii_case("idc") {
                    return Err(scanner.expected("`DIC` or `IDC` after `CacheType=`"));
                }
                // A processor that needs no invalidation needs no cleaning either.
                (draft.variants.dic, draft.variants.idc) = (draft.variants.dic || is_dic, true);
            }
            return Ok(());
        }
        b"mt" | b"memorytype" => "memory types".to_owned(),
        b"mapping" => "renaming the final state with `Mapping=`".to_owned(),
        _ => return Ok(()),
    };
    Err(scanner.unsupported(&refused))
}

/// herd7 takes a comment here for free text unless `(*` is alone on its line. Published tests
/// therefore have comments that hold `(*x` or never close, and end at the initial state.
fn comment_length(text: &str) -> Option<usize> {
    if text.starts_with("(*\n") {
        return nested_comment_length(text.as_bytes());
    }
    (2..text.len()).find_map(|at| match &text.as_bytes()[at..] {
        [b'*', b')', ..] => Some(at + 2),
        [b'\n', b'{', ..] | [b'\n', b' ' | b'\t', b'{', ..] => Some(at),
        _ => None,
    })
}
