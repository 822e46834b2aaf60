//! The instructions that only system-level tests have.

use super::exceptions::{Cause, Kind, raise};
use super::memory::{Intent, Pointer, resolve};
use super::{start_of, tagging, translation};
use crate::program::{BinaryOp, Expr, Op, Tags, Value, VariableId};
use crate::read::litmus::assembly::aarch64::operands::{register, register_and_comma};
use crate::read::litmus::assembly::arithmetic::with_constant;
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::draft::Draft;
use crate::source::{Error, Result};

/// The numbers of ELR_EL1 and TFSR_ELx among the registers.
pub const ELR: u8 = 33;
pub const TFSR: u8 = 34;

const PAGE_SHIFT: i64 = 12;

/// `None` if the instruction is an ordinary one.
pub fn lower(assembler: &mut Assembler, mnemonic: &str) -> Option<Result<()>> {
    let (variants, draft) = (assembler.draft.variants, &*assembler.draft);
    let required = match mnemonic {
        "tlbi" => draft.require_variant(variants.vmsa, "vmsa", "`TLBI`"),
        "ldg" | "stg" | "st2g" | "stzg" | "stz2g" => {
            draft.require_variant(variants.memtag, "memtag", "memory tagging")
        }
        "svc" | "udf" | "eret" | "dc" | "ic" => draft.require_system_level("this instruction"),
        "msr" | "mrs" if names_exception_register(assembler) => {
            draft.require_system_level("this system register")
        }
        "lsr" if variants.vmsa && is_page_shift(assembler) => Ok(()),
        _ => return None,
    };
    Some(required.and_then(|()| match mnemonic {
        "tlbi" => invalidate(assembler),
        "svc" | "udf" => {
            assembler.immediate()?;
            raise(
                assembler,
                Cause::of(if mnemonic == "svc" {
                    Kind::SupervisorCall
                } else {
                    Kind::UndefinedInstruction
                }),
            )
        }
        "eret" => {
            // With FEAT_ExS, a return synchronises the context only if it is told to.
            assembler.fence(
                if variants.exs && !variants.eos { "plain_eret" } else { "eret" },
                Tags::NONE,
            )?;
            let link = assembler.numbered(ELR);
            assembler.branch_through(link.into());
            Ok(())
        }
        "dc" => clean(assembler),
        "ic" => invalidate_instructions(assembler),
        "msr" | "mrs" => {
            let (target, source) = (register_and_comma(assembler)?, register(assembler)?);
            target.write(assembler, source.value());
            Ok(())
        }
        "lsr" => page_number(assembler),
        _ => tagging::transfer(assembler, mnemonic),
    }))
}

fn operands(assembler: &Assembler) -> String {
    let text = assembler.scanner.peek_while(|byte| !b"|;\n(/\"".contains(&byte));
    text.replace([' ', '\t', '#'], "").to_ascii_lowercase()
}

fn names_exception_register(assembler: &Assembler) -> bool {
    operands(assembler).split(',').any(|operand| matches!(operand, "elr_el1" | "tfsr_elx"))
}

fn is_page_shift(assembler: &Assembler) -> bool {
    let operands = operands(assembler);
    operands.starts_with('x') && (operands.ends_with(",12") || operands.ends_with(",0xc"))
}

/// What `LSR` by 12 makes of a variable's address.
fn page_number_of(draft: &mut Draft, page: VariableId) -> Value {
    start_of(draft.named(format!("TLB({})", draft.program.memory.variable(page).name), false))
}

fn page_number(assembler: &mut Assembler) -> Result<()> {
    let (target, source) = (register_and_comma(assembler)?, register_and_comma(assembler)?);
    assembler.immediate()?;
    let pages = assembler.draft.system().pages.clone();
    let table = Vec::from_iter(
        pages.into_iter().map(|page| (start_of(page), page_number_of(assembler.draft, page))),
    );
    let pointer = Pointer::of(assembler, source.value());
    let number = assembler.look_up("page_number", &pointer.page, &table);
    let shifted = with_constant(BinaryOp::ShiftRightUnsigned, source.value(), PAGE_SHIFT);
    target.write(assembler, Expr::select(number.clone(), number, shifted));
    Ok(())
}

fn invalidate(assembler: &mut Assembler) -> Result<()> {
    let operation =
        assembler.scanner.expect_word("an operation, such as `VAAE1IS`")?.to_ascii_lowercase();
    let (operation, nxs) = match operation.strip_suffix("nxs") {
        Some(plain) => (plain, assembler.tag("nxs")?),
        None => (&*operation, Tags::NONE),
    };
    let (operation, is_broadcast) =
        operation.strip_suffix("is").map_or((operation, false), |local| (local, true));
    let tags = assembler.tag("tlbi")?
        | nxs
        | if is_broadcast { assembler.tag("broadcast")? } else { Tags::NONE };
    match operation {
        "vmalle1" | "alle1" | "vmalls12e1" => {
            let tags = tags | assembler.tag("everywhere")?;
            assembler.emit(Op::Fence { tags, addresses: Vec::new() });
        }
        "vae1" | "vaae1" | "vale1" | "vaale1" => {
            assembler.comma()?;
            let number = register(assembler)?.value();
            let table = translation::entries(assembler.draft, page_number_of)?;
            let entry = assembler.look_up("entry", &number, &table);
            maintain(assembler, tags, entry);
        }
        _ => {
            return Err(assembler
                .refuse("this kind of TLBI, which is not for EL1 by address or for all of it"));
        }
    }
    Ok(())
}

fn clean(assembler: &mut Assembler) -> Result<()> {
    let operation =
        assembler.scanner.expect_word("an operation, such as `CVAU`")?.to_ascii_lowercase();
    if !["cvau", "cvac", "civac", "cvap"].contains(&&*operation) {
        return Err(assembler.refuse(&format!("`DC {}`", operation.to_ascii_uppercase())));
    }
    assembler.comma()?;
    let address = register(assembler)?.value();
    let address =
        resolve(assembler, address, Intent { skips_tag_check: true, ..Intent::default() })?;
    let tags = assembler.tag(if operation == "cvau" { "dc_cvau" } else { "dc" })?;
    maintain(assembler, tags, address);
    Ok(())
}

fn invalidate_instructions(assembler: &mut Assembler) -> Result<()> {
    let operation =
        assembler.scanner.expect_word("`IVAU`, `IALLU` or `IALLUIS`")?.to_ascii_lowercase();
    let tags = assembler.tag("ic")?;
    match &*operation {
        "iallu" | "ialluis" => {
            let reach =
                if operation == "iallu" { Tags::NONE } else { assembler.tag("broadcast")? };
            let tags = tags | reach | assembler.tag("everywhere")?;
            assembler.emit(Op::Fence { tags, addresses: Vec::new() });
        }
        "ivau" => {
            assembler.comma()?;
            let address = register(assembler)?.value();
            maintain(assembler, tags, address);
        }
        _ => return Err(Error::input("expected `IVAU`, `IALLU` or `IALLUIS`")),
    }
    Ok(())
}

/// Maintenance by address. At 0, it concerns nothing that the test has.
fn maintain(assembler: &mut Assembler, tags: Tags, address: Expr) {
    let somewhere = assembler.skip_if(address.clone());
    assembler.emit(Op::Fence { tags, addresses: Vec::new() });
    let done = assembler.skip();
    assembler.land(somewhere);
    assembler.emit(Op::Fence { tags, addresses: vec![address] });
    assembler.land(done);
}
