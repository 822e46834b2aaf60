//! What stands between an instruction's address and its access: translation, and then a tag check.

use super::literals::COLOUR_SHIFT;
use super::{tagging, translation};
use crate::program::{BinaryOp, Expr, UnaryOp};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::source::Result;

/// What an instruction is about to do at an address.
#[derive(Clone, Copy, Default)]
pub struct Intent {
    pub writes: bool,
    /// It only reads, but the hardware may mark the page dirty, as for a CAS that fails.
    pub may_dirty: bool,
    pub skips_tag_check: bool,
    /// It is a store-release, and its fault is ordered as it would have been.
    pub releases: bool,
}

/// An address, taken apart. Each part is in a register, or is computed from one.
pub(super) struct Pointer {
    /// As the instruction has it.
    pub whole: Expr,
    /// The number of its colour, or 0.
    pub colour: Expr,
    /// The start of its variable, and how far it is from there.
    pub page: Expr,
    pub offset: Expr,
}

impl Pointer {
    pub fn of(assembler: &mut Assembler, address: Expr) -> Pointer {
        let whole = assembler.settle("virtual", address);
        let bits = Expr::unary(UnaryOp::Offset, whole.clone());
        let low_bits = Expr::int((1 << COLOUR_SHIFT) - 1);
        Pointer {
            colour: Expr::binary(
                BinaryOp::ShiftRightUnsigned,
                bits.clone(),
                Expr::int(COLOUR_SHIFT),
            ),
            page: assembler
                .settle("page", Expr::binary(BinaryOp::Sub, whole.clone(), bits.clone())),
            offset: Expr::binary(BinaryOp::And, bits, low_bits),
            whole,
        }
    }
}

/// The address that the access goes to. If the way there faults, the instruction goes no further.
pub fn resolve(assembler: &mut Assembler, address: Expr, intent: Intent) -> Result<Expr> {
    let variants = assembler.draft.variants;
    if !variants.vmsa && !variants.memtag {
        return Ok(address);
    }
    let pointer = Pointer::of(assembler, address.clone());
    let (frame, is_tagged) = match variants.vmsa {
        true => translation::translate(assembler, &pointer, intent)?,
        false => (pointer.page.clone(), Expr::int(1)),
    };
    let mut physical =
        assembler.settle("physical", Expr::binary(BinaryOp::Add, frame, pointer.offset.clone()));
    if variants.memtag && !intent.skips_tag_check {
        let check = assembler.keep("check", Expr::int(0));
        assembler.when(is_tagged, |it| tagging::check(it, &pointer, &physical, intent))?;
        physical = physical.depending_on(check);
    }
    // A model may ask which register the access reads, even if that never changes.
    let is_known = matches!(pointer.whole, Expr::Constant(_));
    Ok(if is_known { physical.depending_on(address) } else { physical })
}
