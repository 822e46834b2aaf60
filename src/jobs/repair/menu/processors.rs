//! The fences of a processor's test, and the stronger and weaker forms of its instructions.

use itertools::Itertools;

use super::{Form, Position, Site, gaps, instructions};
use crate::jobs::repair::costs::Class::{AcqRel, Acquire, Release};
use crate::jobs::repair::ladders::{
    self, AARCH64_ATOMICS, AARCH64_LOADS, AARCH64_STORES, RISCV_ATOMICS, Rung,
};
use crate::jobs::repair::rewrite::{Edit, Layout};
use crate::program::Program;
use crate::read::litmus::{self, TableCell};
use crate::source::{Result, Span};

/// An instruction in each of its orders.
type Spellings = Vec<(Rung, String)>;

pub fn add_sites(program: &Program, sites: &mut Vec<Site>) -> Result<Layout> {
    let (source, rows) = (&program.source, litmus::table(program)?);
    let cells = || rows.iter().flatten();
    let code = || cells().flat_map(|cell| &cell.instructions).map(|&span| source.slice(span));
    let mentions = |word: &str| code().any(|text| text.to_ascii_lowercase().contains(word));
    refuse_fixed_distances(program, cells())?;
    let fences = match program.dialect {
        "aarch64" if mentions(" ish") => &ladders::AARCH64_INNER,
        "arm" if mentions(" ish") => &ladders::ARM_INNER[..],
        dialect => ladders::fences(dialect),
    };
    let has_ordered_transfers = code().any(|text| {
        let mnemonic = split(text).0;
        riscv_transfer(&mnemonic).is_some_and(|stem| stem != mnemonic)
    });
    let in_style =
        |like: &str, new: &str| match (program.dialect, like.starts_with(char::is_uppercase)) {
            ("bpf", _) => new.to_owned(),
            (_, true) => new.to_ascii_uppercase(),
            (_, false) => new.to_ascii_lowercase(),
        };
    let first_new = sites.len();
    for (number, thread) in program.threads.iter().enumerate() {
        let own = cells().filter(|cell| cell.thread == number).flat_map(|cell| &cell.instructions);
        let own = own.copied().collect_vec();
        let is_open = |&(span, _): &(Span, Position)| !is_predicated(program, &own, span);
        let gaps = gaps(thread).into_iter().filter(is_open);
        sites.extend(gaps.map(|(span, side)| Site::gap(span, side, fences)));
        for instruction in instructions(thread) {
            let (span, text) = (instruction.span, source.slice(instruction.span));
            let (mnemonic, operands) = split(text);
            let with_operands =
                |(rung, new): (Rung, String)| (rung, in_style(text, &new) + operands);
            let spellings: Spellings = match program.dialect {
                _ if instruction.is_fence => {
                    sites.extend(Site::fence(span, span, text, fences));
                    continue;
                }
                _ if !instruction.accesses() => continue,
                "aarch64" => aarch64(&mnemonic, operands).into_iter().map(with_operands).collect(),
                "riscv" => {
                    let mnemonics =
                        riscv(&mnemonic.replace(".aqrl", ".aq.rl"), has_ordered_transfers);
                    mnemonics.into_iter().map(with_operands).collect()
                }
                "bpf" => bpf(text).unwrap_or_default(),
                _ => continue,
            };
            sites.extend(site(span, &text.replace(".aqrl", ".aq.rl"), spellings));
        }
    }
    // New fences take the letter case of the instruction beside them.
    for site in &mut sites[first_new..] {
        let like = source.slice(site.span);
        for form in
            site.forms.iter_mut().filter(|it| fences.iter().any(|fence| fence.text == it.text))
        {
            form.text = in_style(like, &form.text);
            if let [Edit::Replace(_, new) | Edit::Before(_, new) | Edit::After(_, new)] =
                &mut form.edits[..]
            {
                new.clone_from(&form.text);
            }
        }
    }
    Ok(Layout::Table(rows))
}

/// The mnemonic in lower case, and the rest.
pub fn split(text: &str) -> (String, &str) {
    let (mnemonic, operands) = text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()));
    (mnemonic.to_ascii_lowercase(), operands)
}

fn site(span: Span, written: &str, spellings: Spellings) -> Option<Site> {
    let own = spellings.iter().position(|(_, text)| ladders::same_text(text, written))?;
    let form = |(rung, text): (Rung, String)| {
        Form::new(&rung, text.clone(), vec![Edit::Replace(span, text)])
    };
    Some(Site {
        span,
        position: Position::At(own),
        forms: spellings.into_iter().map(form).collect(),
    })
}

/// A new instruction would change where such a jump lands, or what fills its delay slot.
fn refuse_fixed_distances<'c>(
    program: &Program,
    cells: impl Iterator<Item = &'c TableCell>,
) -> Result<()> {
    let jumps = program.threads.iter().flat_map(|thread| &thread.code);
    let jumps = jumps.filter(|it| it.op.target().is_some()).map(|it| it.span).collect_vec();
    for &span in cells.flat_map(|cell| &cell.instructions) {
        let text = program.source.slice(span);
        let target = text.rsplit([',', ' ', '\t']).next().unwrap_or("");
        let is_distance = target.starts_with(".+")
            || target.starts_with(".-")
            || (text.contains("goto") && target.starts_with(['+', '-']));
        let cause = match () {
            _ if is_distance && jumps.contains(&span) => "a jump by a distance; give it a label",
            _ if text.starts_with(".set") && text.contains("noreorder") => "delay slots",
            _ => continue,
        };
        return Err(program.source.unsupported(span, format!("repair does not handle {cause}")));
    }
    Ok(())
}

/// Whether a Thumb `IT` covers the instruction, so that nothing may come between them.
fn is_predicated(program: &Program, thread: &[Span], span: Span) -> bool {
    let earlier = thread.iter().take_while(|&&other| other != span).collect_vec();
    earlier.iter().rev().take(4).enumerate().any(|(distance, &&other)| {
        let mnemonic = split(program.source.slice(other)).0;
        let more =
            mnemonic.strip_prefix("it").filter(|more| more.chars().all(|it| "te".contains(it)));
        program.dialect == "arm" && more.is_some_and(|more| distance <= more.len())
    })
}

/// The ordered forms take no offset, so an access with one keeps its form.
fn aarch64(mnemonic: &str, operands: &str) -> Spellings {
    let address = operands.split_once('[').map_or("", |(_, address)| address.trim_end());
    if address.contains(',') || !address.ends_with(']') {
        return Vec::new();
    }
    let stem = mnemonic.strip_suffix(['b', 'h']).unwrap_or(mnemonic);
    let size = &mnemonic[stem.len()..];
    let [plain, acquire, release, _] = AARCH64_ATOMICS;
    let spelled = |prefix: &str, rungs: &[Rung], suffix: &str| -> Spellings {
        rungs.iter().map(|&rung| (rung, format!("{prefix}{}{suffix}{size}", rung.text))).collect()
    };
    let mut families = vec![spelled("", &AARCH64_LOADS, ""), spelled("", &AARCH64_STORES, "")];
    for suffix in ["xr", "xp"] {
        families.push(spelled("ld", &[plain, acquire], suffix));
        families.push(spelled("st", &[plain, release], suffix));
    }
    families.extend(["swp", "cas", "casp"].map(|name| spelled(name, &AARCH64_ATOMICS, "")));
    for operation in ["add", "eor", "set", "clr", "smax", "smin", "umax", "umin"] {
        families.push(spelled(&format!("ld{operation}"), &AARCH64_ATOMICS, ""));
        families.push(spelled(&format!("st{operation}"), &[plain, release], ""));
    }
    let has_it = |family: &Spellings| family.iter().any(|(_, text)| text == mnemonic);
    families.into_iter().find(has_it).unwrap_or_default()
}

/// The plain form of a load or a store.
fn riscv_transfer(mnemonic: &str) -> Option<&str> {
    let stem = mnemonic.split('.').next()?;
    ["lb", "lh", "lw", "ld", "sb", "sh", "sw", "sd"].contains(&stem).then_some(stem)
}

/// `lw.aq` and `sw.rl` are an extension, which only a test that uses it gets more of.
fn riscv(mnemonic: &str, has_ordered_transfers: bool) -> Spellings {
    let stem = mnemonic.trim_end_matches(".rl").trim_end_matches(".aq");
    if riscv_transfer(mnemonic).is_some() && !has_ordered_transfers || stem.ends_with('u') {
        return Vec::new();
    }
    let is_offered = |order: &Rung| match order.class {
        Some(Acquire) => !stem.starts_with('s'),
        Some(Release) => !stem.starts_with('l'),
        Some(AcqRel) => riscv_transfer(stem).is_none() || mnemonic.ends_with(order.text),
        _ => true,
    };
    let offered = RISCV_ATOMICS.into_iter().filter(is_offered);
    offered.map(|order| (order, format!("{stem}{}", order.text))).collect()
}

/// `r1 = *(u32 *)(r2 + 0)` and `*(u32 *)(r2 + 0) = r1`, or their ordered forms.
fn bpf(text: &str) -> Option<Spellings> {
    let [plain, acquire, release, _] = AARCH64_ATOMICS;
    let arguments = |call: &'_ str, name: &str| {
        Some(call.strip_prefix(name)?.trim().strip_prefix('(')?.strip_suffix(')')?.to_owned())
    };
    let store = |address: &str, value: &str| {
        let ordered = format!("store_release({address}, {value})");
        let forms = vec![(plain, format!("*{address} = {value}")), (release, ordered)];
        value.starts_with(['r', 'w']).then_some(forms)
    };
    if let Some(both) = arguments(text, "store_release") {
        let (address, value) = both.rsplit_once(',')?;
        return store(address.trim(), value.trim());
    }
    let (left, right) = text.split_once('=').map(|(left, right)| (left.trim(), right.trim()))?;
    if let Some(address) = left.strip_prefix('*') {
        return store(address, right);
    }
    let address =
        right.strip_prefix('*').map(str::to_owned).or(arguments(right, "load_acquire"))?;
    let ordered = format!("{left} = load_acquire({address})");
    Some(vec![(plain, format!("{left} = *{address}")), (acquire, ordered)])
}
