//! NVIDIA's PTX. Each event has a tag for its strength, its scope and its proxy.

use super::barriers::Barriers;
use super::{
    Assembler, Change, Language, Qualifiers, dialect, fence, load, operand, operation, read_code,
    register_and_comma, store, update,
};
use crate::program::{Tags, portable};
use crate::read::litmus::dialect::Dialect;
use crate::source::Result;

pub static PTX: Dialect = dialect("ptx", |scanner, draft| read_code(scanner, draft, &LANGUAGE));

const LEVELS: &[&str] = &["sys", "gpu", "cta"];
static LANGUAGE: Language = Language { levels: LEVELS, barrier_level: "cta", lower };

fn lower(
    assembler: &mut Assembler,
    name: &str,
    qualifiers: &mut Qualifiers,
    barriers: &mut Barriers,
) -> Result<()> {
    let proxy = match name {
        "suld" | "sust" | "suatom" | "sured" => "sur",
        "tld" => "tex",
        "cold" => "con",
        _ => "gen",
    };
    match name {
        "ld" if qualifiers.0.is_empty() => {
            let (target, value) = (register_and_comma(assembler)?, operand(assembler)?);
            assembler.assign(target, value);
            Ok(())
        }
        "ld" | "suld" | "tld" | "cold" => {
            let tags = access_tags(assembler, qualifiers, "acquire")? | assembler.tag(proxy)?;
            load(assembler, tags)
        }
        "st" | "sust" => {
            let tags = access_tags(assembler, qualifiers, "release")? | assembler.tag(proxy)?;
            store(assembler, tags)
        }
        "atom" | "suatom" | "red" | "sured" => {
            atomic(assembler, qualifiers, proxy, name.ends_with("atom"))
        }
        "fence" => {
            let tags = fence_tags(assembler, qualifiers)?;
            fence(assembler, tags)
        }
        "bar" => {
            qualifiers.expect(assembler, &["cta"])?;
            let waits = qualifiers.expect(assembler, &["sync", "arrive"])? == "sync";
            let tags = if waits { Tags::NONE } else { assembler.tag("arrive")? };
            barriers.read(assembler, tags, waits)
        }
        _ => Err(assembler.unknown()),
    }
}

/// `.weak`, or `.relaxed` or `ordering` and then a scope.
fn access_tags(
    assembler: &mut Assembler,
    qualifiers: &mut Qualifiers,
    ordering: &'static str,
) -> Result<Tags> {
    let strength = qualifiers.expect(assembler, &["weak", "relaxed", ordering])?;
    if strength == "weak" {
        return assembler.tag("weak");
    }
    let scope = qualifiers.expect(assembler, LEVELS)?;
    Ok(strength_tags(assembler, strength)? | assembler.tag(scope)?)
}

fn strength_tags(assembler: &mut Assembler, strength: &str) -> Result<Tags> {
    Ok(match strength {
        "acquire" => assembler.tag("acq")? | portable::ACQUIRE,
        "release" => assembler.tag("rel")? | portable::RELEASE,
        _ => assembler.tag("rlx")?,
    })
}

/// `atom` gives the old value, and `red` does not.
fn atomic(
    assembler: &mut Assembler,
    qualifiers: &mut Qualifiers,
    proxy: &'static str,
    has_result: bool,
) -> Result<()> {
    let strength = qualifiers.expect(assembler, &["relaxed", "acquire", "release", "acq_rel"])?;
    let scope = qualifiers.expect(assembler, LEVELS)?;
    let change = qualifiers.take_as(|name| match name {
        "cas" if has_result => Some(Change::CompareAndSwap),
        "exch" if has_result => Some(Change::Exchange),
        _ => operation(name).map(Change::Apply),
    });
    let change = change.ok_or_else(|| assembler.unknown())?;
    let mut half = |own| -> Result<Tags> {
        let strength = if strength == own || strength == "acq_rel" { own } else { "relaxed" };
        Ok(strength_tags(assembler, strength)? | assembler.tags(&[scope, proxy])?)
    };
    let halves = [half("acquire")?, half("release")?];
    let target = has_result.then(|| register_and_comma(assembler)).transpose()?;
    update(assembler, target, change, halves)
}

fn fence_tags(assembler: &mut Assembler, qualifiers: &mut Qualifiers) -> Result<Tags> {
    let kind = qualifiers.expect(assembler, &["sc", "acq_rel", "proxy"])?;
    if kind == "proxy" {
        let proxies = ["alias", "generic", "surface", "texture", "constant"];
        let proxy = qualifiers.expect(assembler, &proxies)?;
        return assembler.tag(if proxy == "alias" { proxy } else { &proxy[..3] });
    }
    let scope = qualifiers.expect(assembler, LEVELS)?;
    let store_load = if kind == "sc" { portable::ST_LD } else { Tags::NONE };
    let orders = portable::LD_LD | portable::LD_ST | portable::ST_ST | store_load;
    Ok(assembler.tags(&[kind, scope, "gen"])? | orders)
}
