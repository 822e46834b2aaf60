//! 32-bit Arm's loads and stores: of one register, two or a list, ordered and exclusive.

use super::operands::{Address, FRAME, STACK, WORD, address, base, plain_address};
use crate::program::{Expr, IntType, Register, Tags};
use crate::read::litmus::assembly::arithmetic::{add, cell};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::exclusive::{Exclusive, Reservation};
use crate::read::litmus::assembly::ordering::Ordering;
use crate::source::{Error, Result};

/// Where PC and FP stand in a list of registers.
const COUNTER_PLACE: u8 = 15;
const FRAME_PLACE: u8 = 11;

#[derive(Clone, Copy)]
pub struct Transfer {
    loads: bool,
    shape: Shape,
}

#[derive(Clone, Copy)]
enum Shape {
    Plain {
        integer: IntType,
        ordering: Ordering,
        double: bool,
        exclusive: bool,
    },
    /// `before`: the address steps before each access. `PUSH` and `POP` name no base.
    List {
        ascends: bool,
        before: bool,
        on_stack: bool,
    },
}

impl Transfer {
    pub fn named(stem: &str) -> Option<Transfer> {
        let loads = stem.starts_with('l') || stem == "pop";
        let list =
            |ascends, before| Shape::List { ascends, before, on_stack: stem.starts_with('p') };
        let shape = match stem {
            "ldm" | "ldmia" | "ldmfd" | "stm" | "stmia" | "pop" => list(true, false),
            "ldmib" | "stmib" => list(true, true),
            "ldmda" | "stmda" => list(false, false),
            "ldmdb" | "stmdb" | "stmfd" | "push" => list(false, true),
            _ => {
                let (kind, rest) = stem.split_at_checked(3)?;
                let ordering = match kind {
                    "ldr" | "str" => Ordering::Plain,
                    "lda" => Ordering::Acquire,
                    "stl" => Ordering::Release,
                    _ => return None,
                };
                let size = rest.strip_prefix("ex").unwrap_or(rest);
                let exclusive = size != rest;
                let integer = match size {
                    "" => WORD,
                    "d" if !exclusive && ordering == Ordering::Plain => WORD,
                    "b" => IntType::unsigned(8),
                    "h" => IntType::unsigned(16),
                    "sb" if stem == "ldrsb" => IntType::signed(8),
                    "sh" if stem == "ldrsh" => IntType::signed(16),
                    _ => return None,
                };
                Shape::Plain { integer, ordering, double: size == "d", exclusive }
            }
        };
        Some(Transfer { loads, shape })
    }

    /// Whether PC is among the registers to transfer, which come next.
    pub fn returns(self, assembler: &Assembler) -> bool {
        let mut ahead = assembler.scanner.clone();
        while !ahead.eat_keyword("pc") {
            let is_in_list = matches!(self.shape, Shape::List { .. })
                && (ahead.word().is_some()
                    || ["{", ",", "-", "!", "%"].iter().any(|mark| ahead.eat(mark)));
            if !is_in_list {
                return false;
            }
        }
        true
    }

    pub fn lower(self, assembler: &mut Assembler) -> Result<()> {
        let returns = self.returns(assembler);
        if returns && !self.loads {
            return Err(assembler.refuse("storing PC"));
        }
        self.transfer(assembler)?;
        if returns {
            let address = assembler.hidden("counter");
            assembler.return_to(address.into());
        }
        Ok(())
    }

    fn transfer(self, assembler: &mut Assembler) -> Result<()> {
        match self.shape {
            Shape::List { ascends, before, on_stack } => {
                self.list(assembler, ascends, before, on_stack)
            }
            Shape::Plain { integer, ordering, exclusive: true, .. } => {
                let tags = ordering.tags(assembler)? | assembler.tag("x")?;
                self.exclusive(assembler, integer, tags)
            }
            Shape::Plain { integer, ordering, double, .. } => {
                let tags = ordering.tags(assembler)?;
                self.plain(assembler, integer, double, tags)
            }
        }
    }

    fn plain(
        self,
        assembler: &mut Assembler,
        integer: IntType,
        double: bool,
        tags: Tags,
    ) -> Result<()> {
        let (first, number) = match !double && assembler.scanner.eat_keyword("pc") {
            true => (assembler.hidden("counter"), None),
            false => assembler.register()?,
        };
        assembler.comma()?;
        if self.loads && !double && assembler.scanner.eat("=") {
            let value = assembler.literal()?;
            assembler.assign(first, value);
            return Ok(());
        }
        let second = match (assembler.scanner.peek(), number) {
            _ if !double => None,
            (b'[', Some(number @ 0..12)) => Some(assembler.numbered(number + 1)),
            _ => Some(assembler.register_and_comma()?),
        };
        let Address { accessed, write_back } = address(assembler)?;
        match second {
            Some(second) => self.words(assembler, &[first, second], accessed),
            None => self.access(assembler, first, accessed, integer, tags),
        }
        if let Some((base, after)) = write_back {
            assembler.assign(base, after);
        }
        Ok(())
    }

    fn access(
        self,
        assembler: &mut Assembler,
        data: Register,
        at: Expr,
        integer: IntType,
        tags: Tags,
    ) {
        match self.loads {
            true => assembler.load(data, at, integer, tags),
            false => assembler.store(at, data.into(), integer, tags),
        }
    }

    fn words(self, assembler: &mut Assembler, registers: &[Register], address: Expr) {
        let start = assembler.keep("address", address);
        for (index, &register) in registers.iter().enumerate() {
            self.access(assembler, register, cell(&start, WORD, index), WORD, Tags::NONE);
        }
    }

    fn exclusive(self, assembler: &mut Assembler, integer: IntType, tags: Tags) -> Result<()> {
        let first = assembler.register_and_comma()?;
        let stored = (!self.loads).then(|| assembler.register_and_comma()).transpose()?;
        let place = Exclusive { address: plain_address(assembler)?, integer, tags };
        match stored.map(Expr::from) {
            None => assembler.load_reserve(&[first], place),
            Some(value) => {
                let operands = value.clone().depending_on(place.address.clone());
                let status = assembler.store_conditional(&[value], place, Reservation::Exact);
                assembler.assign(first, status.depending_on(operands));
            }
        }
        Ok(())
    }

    fn list(
        self,
        assembler: &mut Assembler,
        ascends: bool,
        before: bool,
        on_stack: bool,
    ) -> Result<()> {
        let (base, writes_back) = if on_stack {
            let pointer = assembler.numbered(STACK);
            assembler.use_stack(pointer);
            (pointer, true)
        } else {
            let (base, writes_back) = (base(assembler)?, assembler.scanner.eat("!"));
            assembler.comma()?;
            (base, writes_back)
        };
        let registers = register_list(assembler)?;
        let size = 4 * registers.len() as i64;
        let lowest = if ascends { 0 } else { -size } + if ascends == before { 4 } else { 0 };
        let after = add(base.into(), Expr::int(if ascends { size } else { -size }));
        let after = writes_back.then(|| assembler.keep("write_back", after));
        self.words(assembler, &registers, add(base.into(), Expr::int(lowest)));
        if let Some(after) = after {
            assembler.assign(base, after);
        }
        Ok(())
    }
}

/// `{R4-R6,LR}`. However it is written, the lowest register goes with the lowest address.
fn register_list(assembler: &mut Assembler) -> Result<Vec<Register>> {
    assembler.scanner.expect("{")?;
    let mut listed = Vec::new();
    loop {
        if assembler.scanner.eat_keyword("pc") {
            listed.push((Some(COUNTER_PLACE), assembler.hidden("counter")));
        } else {
            let (register, first) = assembler.register()?;
            listed.push((if first == Some(FRAME) { Some(FRAME_PLACE) } else { first }, register));
            if assembler.scanner.eat("-") {
                let ends = first.zip(assembler.register()?.1);
                let (first, last) = ends
                    .filter(|&(first, last)| first < last && last < FRAME)
                    .ok_or_else(|| Error::input("expected a range such as `R4-R7`"))?;
                listed
                    .extend((first + 1..=last).map(|next| (Some(next), assembler.numbered(next))));
            }
        }
        if assembler.scanner.eat("}") {
            break;
        }
        assembler.comma()?;
    }
    // Symbolic registers have no number, and keep the order in which they are written.
    if listed.iter().all(|(place, _)| place.is_some()) {
        listed.sort_unstable();
        listed.dedup();
    }
    Ok(listed.into_iter().map(|(_, register)| register).collect())
}
