//! Vulkan. Each qualifier of an instruction is a tag on its events.

use super::barriers::Barriers;
use super::{
    Assembler, Change, Language, Qualifiers, dialect, fence, load, operation, read_code,
    register_and_comma, store, update,
};
use crate::program::{Tags, portable};
use crate::read::litmus::dialect::Dialect;
use crate::source::Result;

pub static VULKAN: Dialect =
    dialect("vulkan", |scanner, draft| read_code(scanner, draft, &LANGUAGE));

const LEVELS: &[&str] = &["dv", "qf", "wg", "sg"];
static LANGUAGE: Language = Language { levels: LEVELS, barrier_level: "wg", lower };

const CLASSES: &[&str] = &["sc0", "sc1", "sc2", "sc3"];
const ORDERED_CLASSES: &[&str] = &["semsc0", "semsc1", "semsc2", "semsc3"];
const ORDERINGS: &[&str] = &["acq", "rel", "acq_rel"];

/// The tags of an instruction's memory semantics. A side that it lacks has none.
#[derive(Default)]
struct Semantics {
    acquire: Tags,
    release: Tags,
}

fn lower(
    assembler: &mut Assembler,
    name: &str,
    qualifiers: &mut Qualifiers,
    barriers: &mut Barriers,
) -> Result<()> {
    match name {
        "ld" => {
            let tags = match qualifiers.eat("atom") {
                true => atomic_tags(assembler, qualifiers, &["acq"])?[0],
                false => plain_tags(assembler, qualifiers, "vis")?,
            };
            load(assembler, tags)
        }
        "st" => {
            let tags = match qualifiers.eat("atom") {
                true => atomic_tags(assembler, qualifiers, &["rel"])?[1],
                false => plain_tags(assembler, qualifiers, "av")?,
            };
            store(assembler, tags)
        }
        "rmw" => {
            qualifiers.expect(assembler, &["atom"])?;
            let halves = atomic_tags(assembler, qualifiers, ORDERINGS)?;
            let change = qualifiers.take_as(operation).map_or(Change::Exchange, Change::Apply);
            let target = register_and_comma(assembler)?;
            update(assembler, Some(target), change, halves)
        }
        "membar" => {
            let ordering = qualifiers.expect(assembler, ORDERINGS)?;
            let tags = barrier_tags(assembler, qualifiers, Some(ordering))?;
            fence(assembler, tags)
        }
        "cbar" => {
            let ordering = qualifiers.take(ORDERINGS);
            let tags = barrier_tags(assembler, qualifiers, ordering)? | assembler.tag("cbar")?;
            barriers.read(assembler, tags, true)
        }
        "avdevice" => assembler.fence("avdevice", Tags::NONE),
        "visdevice" => assembler.fence("visdevice", Tags::NONE),
        _ => Err(assembler.unknown()),
    }
}

/// `publishing` is `av` for a store, and `vis` for a load.
fn plain_tags(
    assembler: &mut Assembler,
    qualifiers: &mut Qualifiers,
    publishing: &'static str,
) -> Result<Tags> {
    let mut names = Vec::new();
    if qualifiers.eat(publishing) {
        names.extend(["nonpriv", publishing, qualifiers.expect(assembler, LEVELS)?]);
    } else {
        names.extend(qualifiers.take(&["nonpriv"]));
    }
    names.push(qualifiers.expect(assembler, CLASSES)?);
    assembler.tags(&names)
}

/// The tags of an atomic's read, and those of its write.
fn atomic_tags(
    assembler: &mut Assembler,
    qualifiers: &mut Qualifiers,
    orderings: &[&'static str],
) -> Result<[Tags; 2]> {
    let ordering = qualifiers.take(orderings);
    let scope = qualifiers.expect(assembler, LEVELS)?;
    let class = qualifiers.expect(assembler, CLASSES)?;
    let both = assembler.tags(&["atom", "nonpriv", scope, class])?;
    let Semantics { acquire, release } = semantics(assembler, qualifiers, ordering)?;
    Ok([
        both | assembler.tag("vis")? | acquire | if_any(acquire, portable::ACQUIRE),
        both | assembler.tag("av")? | release | if_any(release, portable::RELEASE),
    ])
}

fn barrier_tags(
    assembler: &mut Assembler,
    qualifiers: &mut Qualifiers,
    ordering: Option<&str>,
) -> Result<Tags> {
    let scope = qualifiers.expect(assembler, LEVELS)?;
    let Semantics { acquire, release } = semantics(assembler, qualifiers, ordering)?;
    let orders = if_any(acquire, portable::LD_LD | portable::LD_ST)
        | if_any(release, portable::LD_ST | portable::ST_ST);
    Ok(assembler.tag(scope)? | acquire | release | orders)
}

/// Takes the storage classes that `ordering` applies to, then `.semav` and `.semvis`.
fn semantics(
    assembler: &mut Assembler,
    qualifiers: &mut Qualifiers,
    ordering: Option<&str>,
) -> Result<Semantics> {
    let Some(ordering) = ordering else { return Ok(Semantics::default()) };
    let mut classes = vec![qualifiers.expect(assembler, ORDERED_CLASSES)?];
    classes.extend(std::iter::from_fn(|| qualifiers.take(ORDERED_CLASSES)));
    let mut side = |name: &'static str, publishing: &'static str| {
        if ordering != name && ordering != "acq_rel" {
            return Ok(Tags::NONE);
        }
        let publishing = qualifiers.take(&[publishing]);
        assembler.tags(&[&classes[..], &[name], publishing.as_slice()].concat())
    };
    Ok(Semantics { release: side("rel", "semav")?, acquire: side("acq", "semvis")? })
}

fn if_any(side: Tags, portable: Tags) -> Tags {
    if side == Tags::NONE { Tags::NONE } else { portable }
}
