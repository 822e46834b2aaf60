//! The events that each atomic operation becomes under a model.
//!
//! A model of C sees the operation itself, with the tags that a C litmus test gives it. A model of a
//! processor sees what the standard compilation mapping makes of it. The mappings are written as
//! assembly and read by the dialect, so that their tags are the dialect's own.

mod choice;
mod processors;

use itertools::Itertools;

use crate::model::Model;
use crate::program::image::{Image, Instruction, Order};
use crate::program::portable::{ACQUIRE, FULL_FENCE, LD_LD, LD_ST, RELEASE, ST_ST, STRONG};
use crate::program::{Access, Control, EventShape, Expr, Op, Program, TagNames, Tags, Thread};
use crate::read::litmus;
use crate::solve::engine::{ClassId, EventClass, Pairing};
use crate::source::{Result, Source, Span};
use processors::Target;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Load,
    Store,
    Fence,
    Update,
    /// A compare-exchange that succeeds, and one that fails. Each has the order for failure too.
    Success(Order),
    Failure(Order),
}

/// Some fences, an access, and more fences. An update of one event has one class for both halves.
#[derive(Clone, Default)]
pub struct Template {
    pub before: Vec<ClassId>,
    pub read: Option<ClassId>,
    pub write: Option<ClassId>,
    /// Whether a branch on the value read follows the access.
    pub branches: bool,
    pub after: Vec<ClassId>,
    /// Whether its read would have a weaker order if it took another value.
    pub may_weaken: bool,
}

pub struct Mapping {
    /// A program with one event of each class, for what the model is asked in advance.
    pub sample: Program,
    /// By class. The first is that of the initial writes.
    pub shapes: Vec<EventShape>,
    /// By class, the kind of atomic pair that it is half of.
    pairings: Vec<Option<Pairing>>,
    templates: Vec<Option<Template>>,
}

/// What one operation becomes.
#[derive(Default)]
struct Compiled {
    events: Vec<EventShape>,
    /// Whether a branch on the value read follows the access.
    branches: bool,
    /// For when it has two accesses.
    pairing: Pairing,
}

pub const INITIAL: ClassId = 0;

impl Mapping {
    pub fn new(program: &Program, image: &Image, model: &Model) -> Result<Mapping> {
        let target = choice::target_of(model)?;
        let dialect = choice::dialect_of(target);
        let sample = Program {
            name: program.name.clone(),
            source: program.source.clone(),
            dialect,
            ..Program::default()
        };
        let shapes = vec![EventShape { reads: false, writes: true, tags: Tags::NONE }];
        let mut mapping = Mapping {
            sample,
            shapes,
            pairings: vec![None],
            templates: vec![
                None;
                place(Operation::Failure(Order::Sequential), Order::Sequential) + 1
            ],
        };
        for (operation, order) in operations(image) {
            if mapping.templates[place(operation, order)].is_some() {
                continue;
            }
            let Compiled { mut events, branches, pairing } =
                compiled(target, operation, order, &mut mapping.sample.tags)?;
            if model.splits_updates_of == Some(dialect) {
                events = events.into_iter().flat_map(halves).collect();
            }
            // A processor reads alike in both outcomes, and skips a fence only behind a branch.
            let may_weaken = target.is_none() && is_the_stronger_outcome(operation, order);
            let template = Template { branches, may_weaken, ..mapping.template(&events, pairing) };
            mapping.templates[place(operation, order)] = Some(template);
        }
        let mut thread = Thread::default();
        for &EventShape { tags, .. } in &mapping.shapes {
            let access = Access { address: Expr::int(0), bytes: 0, tags };
            thread.emit(
                Op::Store { access, value: Expr::int(0), paired: false, token: None },
                Span::default(),
            );
        }
        mapping.sample.threads.push(thread);
        Ok(mapping)
    }

    fn template(&mut self, events: &[EventShape], pairing: Pairing) -> Template {
        let mut template = Template::default();
        let accesses = events.iter().filter(|shape| shape.reads || shape.writes).count();
        for &shape in events {
            let own = (accesses == 2 && (shape.reads || shape.writes)).then_some(pairing);
            let is_alike =
                |&class: &usize| (self.shapes[class], self.pairings[class]) == (shape, own);
            let known = (1..self.shapes.len()).find(is_alike);
            self.pairings.extend(known.is_none().then_some(own));
            let class = known.unwrap_or(self.shapes.len()) as ClassId;
            self.shapes.extend(known.is_none().then_some(shape));
            template.read = template.read.or(shape.reads.then_some(class));
            template.write = template.write.or(shape.writes.then_some(class));
            match template.read.or(template.write) {
                _ if shape.reads || shape.writes => {}
                None => template.before.push(class),
                Some(_) => template.after.push(class),
            }
        }
        template
    }

    #[inline]
    pub fn get(&self, operation: Operation, order: Order) -> &Template {
        self.templates[place(operation, order)].as_ref().expect("the image has this operation")
    }

    pub fn templates(&self) -> impl Iterator<Item = &Template> {
        self.templates.iter().flatten()
    }

    pub fn tags(&self, class: ClassId) -> Tags {
        self.shapes[usize::from(class)].tags
    }

    pub fn pairing(&self, class: ClassId) -> Option<Pairing> {
        self.pairings[usize::from(class)]
    }

    pub fn classes(&self) -> Vec<EventClass> {
        let class =
            |(number, &EventShape { reads, writes, tags }): (usize, &EventShape)| EventClass {
                reads,
                writes,
                is_initial: number == usize::from(INITIAL),
                pairing: self.pairings[number],
                tags: self.sample.tag_names(tags),
            };
        self.shapes.iter().enumerate().map(class).collect()
    }
}

#[inline]
fn place(operation: Operation, order: Order) -> usize {
    let row = match operation {
        Operation::Load => 0,
        Operation::Store => 1,
        Operation::Fence => 2,
        Operation::Update => 3,
        Operation::Success(failure) => 4 + failure as usize,
        Operation::Failure(failure) => 10 + failure as usize,
    };
    6 * row + order as usize
}

/// Those of the code, and those for the life of objects and of threads.
fn operations(image: &Image) -> Vec<(Operation, Order)> {
    use Operation::*;
    let mut all = vec![(Store, Order::Plain), (Store, Order::Release), (Load, Order::Acquire)];
    for instruction in &image.code {
        match *instruction {
            Instruction::Load { order, .. } => all.push((Load, order)),
            Instruction::Store { order, .. } => all.push((Store, order)),
            Instruction::Fence(order) => all.push((Fence, order)),
            Instruction::Update { order, .. } => all.push((Update, order)),
            Instruction::CompareExchange { orders: [success, failure], .. } => {
                all.extend([(Success(failure), success), (Failure(failure), success)]);
            }
            _ => {}
        }
    }
    all
}

fn compiled(
    target: Option<Target>,
    operation: Operation,
    order: Order,
    names: &mut TagNames,
) -> Result<Compiled> {
    match target {
        Some(target) => assembled(target, operation, order, names),
        None => {
            Ok(Compiled { events: vec![in_c(operation, order, names)?], ..Compiled::default() })
        }
    }
}

/// Whether it is a compare-exchange whose read has a weaker order in the other outcome.
fn is_the_stronger_outcome(operation: Operation, order: Order) -> bool {
    let strength = |order: Order| (order.acquires(), order == Order::Sequential);
    match operation {
        Operation::Success(failure) => strength(order) > strength(failure),
        Operation::Failure(failure) => strength(failure) > strength(order),
        _ => false,
    }
}

fn halves(shape: EventShape) -> Vec<EventShape> {
    match shape.reads && shape.writes {
        true => vec![EventShape { writes: false, ..shape }, EventShape { reads: false, ..shape }],
        false => vec![shape],
    }
}

fn in_c(operation: Operation, order: Order, names: &mut TagNames) -> Result<EventShape> {
    let (reads, writes, order, kind) = match operation {
        Operation::Load => (true, false, order, None),
        Operation::Store => (false, true, order, None),
        Operation::Fence => (false, false, order, None),
        Operation::Update | Operation::Success(_) => (true, true, order, Some("rmw")),
        Operation::Failure(failure) => (true, false, failure, Some("cas")),
    };
    let (own, on_access, on_fence) = match order {
        Order::Plain => ("na", Tags::NONE, Tags::NONE),
        Order::Relaxed => ("rlx", Tags::NONE, Tags::NONE),
        Order::Acquire => ("acq", ACQUIRE, LD_LD | LD_ST),
        Order::Release => ("rel", RELEASE, LD_ST | ST_ST),
        Order::AcquireRelease => ("acq_rel", ACQUIRE | RELEASE, LD_LD | LD_ST | ST_ST),
        Order::Sequential => ("sc", STRONG, FULL_FENCE),
    };
    let kind = kind.map_or(Ok(Tags::NONE), |kind| names.intern(kind))?;
    Ok(EventShape {
        reads,
        writes,
        tags: names.intern(own)? | kind | if reads || writes { on_access } else { on_fence },
    })
}

fn assembled(
    (dialect, initial, mapping): Target,
    operation: Operation,
    order: Order,
    names: &mut TagNames,
) -> Result<Compiled> {
    // One sequence of instructions serves both outcomes of a compare-exchange.
    let (lookup, order) = match operation {
        Operation::Success(failure) | Operation::Failure(failure) => {
            (Operation::Success(failure), order.with(failure))
        }
        _ => (operation, order),
    };
    let rows = mapping(lookup, order)
        .split(';')
        .filter(|it| !it.trim().is_empty())
        .map(|it| format!("{it};\n"))
        .join("");
    if rows.is_empty() {
        return Ok(Compiled::default());
    }
    let text = format!(
        "{} mapping\n{{ x=0; {initial} }}\nP0;\n{rows}exists (x=0)\n",
        dialect.to_uppercase()
    );
    let program =
        litmus::read(Source::new("mapping.litmus", text)).expect("a mapping is well formed");
    let ops = || program.threads[0].code.iter().map(|statement| &statement.op);
    let mut events = Vec::new();
    for shape in ops().flat_map(Op::events) {
        let tags = program.tags.names(shape.tags).map(|name| names.intern(name.to_owned()));
        events
            .push(EventShape { tags: tags.into_iter().fold_ok(Tags::NONE, Tags::with)?, ..shape });
    }
    if let Operation::Failure(failure) = operation {
        let read = events.iter().position(|event| event.reads).expect("a compare-exchange reads");
        let fences = events.split_off(read + 1).into_iter().filter(|event| !event.writes);
        events[read].writes = false;
        events.extend(fences.filter(|_| failure.acquires()));
    }
    let branches = ops().any(|op| matches!(op, Op::Branch { control: Control::Rest, .. }));
    let pairing = match ops().any(|op| matches!(op, Op::Load { reserves: true, .. })) {
        true => Pairing::Reservation,
        false => Pairing::OneInstruction,
    };
    Ok(Compiled { events, branches, pairing })
}
