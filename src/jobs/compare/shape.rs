//! The straight-line programs of a given size, one for each class under renaming of threads and
//! locations.

use itertools::Itertools;

use crate::jobs::generate::space::{can_be_one_cycle, partitions};
use crate::jobs::generate::{self, Case, Kind, LOCATION_NAMES};
use crate::jobs::repair::ladders;
use crate::program::{
    Access, Expr, IntType, Observed, Op, Place, Program, Statement, Tags, Thread, Value, portable,
};
use crate::source::{Result, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot {
    pub after_fence: bool,
    pub stores: bool,
    /// Locations are numbered as they first appear.
    pub location: usize,
}

/// The lengths of the threads, longest first, and the accesses that a fence precedes.
#[derive(Clone, Debug)]
pub struct Frame {
    lengths: Vec<usize>,
    fenced: Vec<usize>,
}

/// A program in which each store writes a value of its own.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shape(pub Vec<Vec<Slot>>);

/// Every frame of so many accesses, by the number of fences and then by the number of threads.
pub fn frames(accesses: usize) -> impl Iterator<Item = Frame> {
    let splits = partitions(accesses, accesses).into_iter().sorted_by_key(Vec::len).collect_vec();
    (0..accesses).cartesian_product(splits).flat_map(move |(fences, lengths)| {
        let starts = lengths
            .iter()
            .scan(0, |next, length| Some(std::mem::replace(next, *next + length)))
            .collect_vec();
        let gaps = (0..accesses).filter(move |access| !starts.contains(access));
        gaps.combinations(fences).map(move |fenced| Frame { lengths: lengths.clone(), fenced })
    })
}

impl Frame {
    /// Without dependencies, a cycle can pass over an access that communicates with no other.
    pub fn can_be_minimal_cycle(&self, stores: u32, locations: &[usize]) -> bool {
        let communicates = |own: usize| {
            let mut others =
                (0..locations.len()).filter(|&it| it != own && locations[it] == locations[own]);
            others.any(|other| (stores >> own | stores >> other) & 1 == 1)
        };
        (0..locations.len()).all(communicates) && can_be_one_cycle(&self.lengths, stores, locations)
    }

    /// The shape in which the accesses in the bit set `stores` write, unless reordering its
    /// threads gives a lesser one.
    pub fn fill(&self, stores: u32, locations: &[usize]) -> Option<Shape> {
        let slot = |(at, &location): (usize, &usize)| Slot {
            after_fence: self.fenced.contains(&at),
            stores: stores >> at & 1 == 1,
            location,
        };
        let mut slots = locations.iter().enumerate().map(slot);
        let shape = Shape(
            self.lengths.iter().map(|&length| slots.by_ref().take(length).collect()).collect(),
        );
        shape.is_least().then_some(shape)
    }
}

impl Shape {
    fn is_least(&self) -> bool {
        let groups = self.0.chunk_by(|a, b| a.len() == b.len());
        if groups.clone().count() == self.0.len() {
            return true;
        }
        let mut orders =
            groups.map(|alike| alike.iter().permutations(alike.len())).multi_cartesian_product();
        orders.all(|order| {
            let mut seen = Vec::new();
            let renamed = order.into_iter().flatten().flatten().map(|&slot| {
                seen.extend((!seen.contains(&slot.location)).then_some(slot.location));
                Slot {
                    location: seen.iter().take_while(|&&earlier| earlier != slot.location).count(),
                    ..slot
                }
            });
            renamed.ge(self.0.iter().flatten().copied())
        })
    }

    /// Each thread's accesses, each with the value that it stores or the register that it loads.
    fn numbered(&self) -> Vec<Vec<(Slot, usize)>> {
        let mut last_value = [0; LOCATION_NAMES.len()];
        let mut thread = |slots: &Vec<Slot>| {
            let mut registers = 0;
            let number = |&slot: &Slot| {
                if slot.stores {
                    last_value[slot.location] += 1;
                    (slot, last_value[slot.location])
                } else {
                    registers += 1;
                    (slot, registers - 1)
                }
            };
            slots.iter().map(number).collect()
        };
        self.0.iter().map(&mut thread).collect()
    }

    /// The program that [`Shape::case`] stands for, built without the cost of parsing. Its columns
    /// have no labels.
    pub fn program(&self) -> Result<Program> {
        let mut program = Program { dialect: "yaml", ..Program::default() };
        let (mut places, mut addresses) = (Vec::new(), Vec::new());
        for name in &LOCATION_NAMES[..self.locations()] {
            addresses.push(Value::Address(program.memory.declare(name, 1, 1)?, 0));
        }
        for (number, accesses) in self.numbered().into_iter().enumerate() {
            let (mut thread, mut ops) = (Thread::default(), Vec::with_capacity(2 * accesses.len()));
            for (slot, value) in accesses {
                ops.extend(
                    slot.after_fence
                        .then(|| Op::Fence { tags: portable::FULL_FENCE, addresses: Vec::new() }),
                );
                let access = Access {
                    address: Expr::Constant(addresses[slot.location]),
                    bytes: 0,
                    tags: Tags::NONE,
                };
                ops.push(if slot.stores {
                    Op::Store { access, value: Expr::int(value as i64), paired: false, token: None }
                } else {
                    let target = thread.add_register("");
                    places.push(Place::Register { thread: number, register: target });
                    Op::Load { target, access, reserves: false }
                });
            }
            thread.code = ops
                .into_iter()
                .enumerate()
                .map(|(at, op)| Statement { op, span: Span::new(at, at + 1) })
                .collect();
            program.threads.push(thread);
        }
        places.extend(program.memory.locations().map(Place::Memory));
        program.observed = places
            .into_iter()
            .map(|place| Observed { label: String::new(), place, integer: IntType::I64 })
            .collect();
        program.shown = program.observed.len();
        Ok(program)
    }

    /// The program as a test that asks for `state`.
    pub fn case(&self, state: &[Value]) -> Case {
        let full_fence = ladders::find_fence(ladders::fences("yaml"), "fence").copied();
        let access = |(slot, number): (Slot, usize)| {
            let (kind, written) = if slot.stores { (Kind::Write, number) } else { (Kind::Read, 0) };
            let fences = Vec::from_iter(full_fence.filter(|_| slot.after_fence));
            generate::Access {
                fences,
                ..generate::Access::new(kind, slot.location, written as i64)
            }
        };
        let threads =
            self.numbered().into_iter().map(|code| code.into_iter().map(access).collect());
        let case = Case { threads: threads.collect(), finals: vec![None; self.locations()] };
        case.with_outcome(state.iter().map(|value| match *value {
            Value::Int(number) => Some(number),
            Value::Address(..) => None,
        }))
    }

    fn locations(&self) -> usize {
        self.0.iter().flatten().map(|slot| slot.location + 1).max().unwrap_or(0)
    }
}
