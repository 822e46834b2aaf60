//! Memory tagging: the check of a pointer's colour against its granule's, and LDG, STG and their kin.

use super::exceptions::{Cause, Kind, raise, report};
use super::instructions::TFSR;
use super::literals::{COLOUR_SHIFT, GRANULE_BYTES, GREEN};
use super::memory::{Intent, Pointer, resolve};
use super::{equals, start_of};
use crate::program::{Access, BinaryOp, Expr, IntType, Op, Tags, UnaryOp, Value};
use crate::read::litmus::assembly::aarch64::operands::{address, register_and_comma};
use crate::read::litmus::assembly::arithmetic::{add, with_constant};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::variants::TagFaults;
use crate::source::Result;

/// The start of the tags of the variable that `physical` lies in, or 0, and the address of its tag.
fn tag_address(assembler: &mut Assembler, physical: &Expr) -> Result<(Expr, Expr)> {
    if let Some(known) = assembler.known(physical)
        && let Some(tag) = assembler.draft.further_tag(known)?
    {
        return Ok((Expr::Constant(start_of(tag)), Expr::Constant(start_of(tag))));
    }
    let pages = assembler.draft.system().pages.clone();
    let table = pages
        .into_iter()
        .map(|page| Ok((start_of(page), start_of(assembler.draft.tags_of(page)?))));
    let table: Vec<(Value, Value)> = table.collect::<Result<_>>()?;
    let offset = Expr::unary(UnaryOp::Offset, physical.clone());
    let page = Expr::binary(BinaryOp::Sub, physical.clone(), offset.clone());
    let tags = assembler.look_up("tags", &page, &table);
    let granule = with_constant(BinaryOp::DivUnsigned, offset, GRANULE_BYTES.into());
    let address = add(tags.clone(), granule);
    Ok((tags, assembler.known(&address).map_or(address, Expr::Constant)))
}

/// A pointer's colour, as memory holds one.
fn as_tag(assembler: &mut Assembler, colour: Expr) -> Expr {
    let number = Expr::select(colour.clone(), colour, Expr::int(GREEN.into()));
    let tag = add(Expr::Constant(assembler.draft.colour(0)), number);
    assembler.known(&tag).map_or(tag, Expr::Constant)
}

/// Checks an access. If that has to wait for the check, the register `check` comes to depend on it.
pub(super) fn check(
    assembler: &mut Assembler,
    pointer: &Pointer,
    physical: &Expr,
    intent: Intent,
) -> Result<()> {
    let held = assembler.hidden("tag");
    let (has_tags, address) = tag_address(assembler, physical)?;
    let is_synchronous = match assembler.draft.variants.tag_faults {
        TagFaults::Synchronous => true,
        TagFaults::Asynchronous => false,
        TagFaults::Asymmetric => !intent.writes,
    };
    assembler.when(has_tags, |assembler| {
        let cause = Cause::at(Kind::TagCheck, pointer, intent).decided_by(held, address.clone());
        let access =
            Access { address, bytes: 1, tags: assembler.tags(&["implicit", "tag_check"])? };
        assembler.emit(Op::Load { target: held, access, reserves: false });
        let differs = Expr::binary(
            BinaryOp::NotEqual,
            held.into(),
            as_tag(assembler, pointer.colour.clone()),
        );
        assembler.when(differs, |assembler| {
            if is_synchronous {
                return raise(assembler, cause);
            }
            let status = assembler.numbered(TFSR);
            assembler.assign(status, Expr::int(1));
            report(assembler, &cause, Tags::NONE)
        })?;
        if is_synchronous {
            assembler.keep("check", Expr::from(held).picked().zeroed());
        }
        Ok(())
    })
}

/// `LDG`, `STG`, `ST2G`, `STZG` and `STZ2G`.
pub(super) fn transfer(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let (data, address) = (register_and_comma(assembler)?, address(assembler)?);
    let intent = Intent { writes: mnemonic != "ldg", skips_tag_check: true, ..Intent::default() };
    let accessed = assembler.settle("granule", address.accessed);
    if mnemonic == "ldg" {
        let physical = resolve(assembler, accessed.clone(), intent)?;
        let held = assembler.hidden("tag");
        let access =
            Access { address: tag_address(assembler, &physical)?.1, bytes: 1, tags: Tags::NONE };
        assembler.emit(Op::Load { target: held, access, reserves: false });
        // As in herd7, the colour goes on the address, and not on what the register held.
        let Pointer { page, offset, .. } = Pointer::of(assembler, accessed);
        let colour = with_constant(
            BinaryOp::ShiftLeft,
            Expr::unary(UnaryOp::Offset, held.into()),
            COLOUR_SHIFT,
        );
        data.write(assembler, add(add(page, offset).untracked(), colour));
    } else {
        let colour = with_constant(
            BinaryOp::ShiftRightUnsigned,
            Expr::unary(UnaryOp::Offset, data.value()),
            COLOUR_SHIFT,
        );
        let store = |assembler: &mut Assembler, zeroes: bool| -> Result<()> {
            let start = resolve(assembler, accessed.clone(), intent)?;
            for granule in 0..=u32::from(mnemonic.contains('2')) {
                let physical = add(start.clone(), Expr::int((granule * GRANULE_BYTES).into()));
                if zeroes {
                    zero_granule(assembler, &physical)?;
                } else {
                    let access = Access {
                        address: tag_address(assembler, &physical)?.1,
                        bytes: 1,
                        tags: Tags::NONE,
                    };
                    let value = as_tag(assembler, colour.clone());
                    assembler.emit(Op::Store { access, value, paired: false, token: None });
                }
            }
            Ok(())
        };
        let parts: &[bool] = if mnemonic.contains('z') { &[false, true] } else { &[false] };
        // Each part has its own translation, so either may be done when the other faults.
        let reversed =
            (parts.len() > 1 && assembler.draft.variants.vmsa).then(|| assembler.may_skip());
        parts.iter().try_for_each(|&zeroes| store(assembler, zeroes))?;
        if let Some(reversed) = reversed {
            let done = assembler.skip();
            assembler.land(reversed);
            parts.iter().rev().try_for_each(|&zeroes| store(assembler, zeroes))?;
            assembler.land(done);
        }
    }
    if let Some((base, value)) = address.write_back {
        base.write(assembler, value);
    }
    Ok(())
}

/// Stores 0 in each cell that the granule has.
fn zero_granule(assembler: &mut Assembler, physical: &Expr) -> Result<()> {
    let granule = with_constant(BinaryOp::And, physical.clone(), -i64::from(GRANULE_BYTES));
    for page in assembler.draft.system().pages.clone() {
        let variable = assembler.draft.program.memory.variable(page);
        let (size, stride) = (variable.bytes(), variable.cell_bytes);
        for start in (0..size).step_by(GRANULE_BYTES as usize) {
            assembler.when(equals(&granule, Value::Address(page, start.into())), |assembler| {
                for offset in (0..GRANULE_BYTES.min(size - start)).step_by(stride.into()) {
                    let address = add(granule.clone(), Expr::int(offset.into()));
                    assembler.store(
                        address,
                        Expr::int(0),
                        IntType::unsigned(8 * stride),
                        Tags::NONE,
                    );
                }
                Ok(())
            })?;
        }
    }
    Ok(())
}
