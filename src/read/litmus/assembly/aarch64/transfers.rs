//! AArch64's loads and stores: plain, ordered and exclusive, of one register or a pair.

use smallvec::SmallVec;

use super::operands::{Named, address, linked_constant, plain_address, register_and_comma};
use super::system::{Intent, resolve};
use crate::program::{Expr, IntType, Tags};
use crate::read::litmus::assembly::arithmetic::cell;
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::exclusive::{Exclusive, Reservation};
use crate::read::litmus::assembly::ordering::Ordering;
use crate::source::Result;

pub struct Transfer {
    loads: bool,
    ordering: Ordering,
    exclusive: bool,
    pair: bool,
    non_temporal: bool,
    /// `None` for the width of the register.
    integer: Option<IntType>,
}

impl Transfer {
    pub fn named(mnemonic: &str) -> Option<Transfer> {
        let sizes = [
            ("sb", IntType::signed(8)),
            ("sh", IntType::signed(16)),
            ("sw", IntType::I32),
            ("b", IntType::unsigned(8)),
            ("h", IntType::unsigned(16)),
        ];
        let sized = |&(suffix, integer)| Some((mnemonic.strip_suffix(suffix)?, Some(integer)));
        let (stem, integer) = sizes.iter().find_map(sized).unwrap_or((mnemonic, None));
        let ordering = match stem {
            "ldr" | "ldur" | "ldp" | "ldnp" | "ldxr" | "ldxp" => Ordering::Plain,
            "str" | "stur" | "stp" | "stnp" | "stxr" | "stxp" => Ordering::Plain,
            "ldar" | "ldaxr" | "ldaxp" => Ordering::Acquire,
            "ldapr" | "ldapur" | "ldiapp" => Ordering::AcquirePc,
            "stlr" | "stlur" | "stlxr" | "stlxp" | "stilp" => Ordering::Release,
            _ => return None,
        };
        let (loads, exclusive, pair) =
            (stem.starts_with('l'), stem.contains('x'), stem.ends_with('p'));
        Some(Transfer {
            loads,
            ordering,
            exclusive,
            pair,
            non_temporal: stem.ends_with("np"),
            integer,
        })
    }

    pub fn lower(self, assembler: &mut Assembler) -> Result<()> {
        let has_status = self.exclusive && !self.loads;
        let status = has_status.then(|| register_and_comma(assembler)).transpose()?;
        let mut data: SmallVec<[Named; 2]> = SmallVec::new();
        for _ in 0..=usize::from(self.pair) {
            data.push(register_and_comma(assembler)?);
        }
        if self.loads
            && !self.pair
            && let Some(value) = linked_constant(assembler)?
        {
            data[0].write(assembler, value);
            return Ok(());
        }
        let integer = self.integer.unwrap_or(IntType::unsigned(data[0].bits));
        let tags = self.ordering.tags(assembler)?;
        let tags = if self.non_temporal { tags | assembler.tag("nt")? } else { tags };
        let releases = self.ordering == Ordering::Release;
        let intent = Intent { writes: !self.loads, releases, ..Intent::default() };
        if self.exclusive {
            let tags = tags | assembler.tag("x")?;
            let tags = if self.pair { tags | assembler.tag("pair")? } else { tags };
            let address = plain_address(assembler)?;
            let place = Exclusive { address: resolve(assembler, address, intent)?, integer, tags };
            exclusive(assembler, &data, place, status);
            return Ok(());
        }
        let address = address(assembler)?;
        let accessed = resolve(assembler, address.accessed, intent)?;
        if let [only] = data[..] {
            self.access(assembler, only, accessed, integer, tags);
        } else {
            let start = assembler.keep("address", accessed);
            let mut halves = [(data[0], 0), (data[1], 1)];
            // STILP pushes on a stack from the top down.
            if self.ordering == Ordering::Release && address.write_back.is_some() {
                halves.reverse();
            }
            for (half, index) in halves {
                self.access(assembler, half, cell(&start, integer, index), integer, tags);
            }
        }
        if let Some((base, value)) = address.write_back {
            base.write(assembler, value);
        }
        Ok(())
    }

    fn access(
        &self,
        assembler: &mut Assembler,
        data: Named,
        at: Expr,
        integer: IntType,
        tags: Tags,
    ) {
        if !self.loads {
            assembler.store(at, data.value(), integer, tags);
            return;
        }
        let target = data.target(assembler);
        assembler.load(target, at, integer, tags);
        if integer.signed {
            data.write(assembler, target.into());
        }
    }
}

fn exclusive(assembler: &mut Assembler, data: &[Named], place: Exclusive, status: Option<Named>) {
    if let Some(status) = status {
        let values = Vec::from_iter(data.iter().map(|named| named.value()));
        let failed = assembler.store_conditional(&values, place, Reservation::Exact);
        status.write(assembler, failed);
    } else {
        let targets: Vec<_> = data.iter().map(|named| named.target(assembler)).collect();
        assembler.load_reserve(&targets, place);
    }
}
