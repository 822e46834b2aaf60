//! The events that each atomic operation becomes under a model.
//!
//! A model of C sees the operation itself, with the tags that a C litmus test gives it. A model of a
//! processor sees what the standard compilation mapping makes of it. The mappings are written as
//! assembly and read by the dialect, so that their tags are the dialect's own. They follow Sewell
//! and others, "C/C++11 mappings to processors", and table A.6 of the RISC-V unprivileged manual.

use itertools::Itertools;

use crate::model::Model;
use crate::program::image::{Image, Instruction, Order};
use crate::program::portable::{ACQUIRE, FULL_FENCE, LD_LD, LD_ST, RELEASE, ST_ST, STRONG};
use crate::program::{Access, Control, EventShape, Expr, Op, Program, TagNames, Tags, Thread};
use crate::read::litmus;
use crate::solve::engine::{ClassId, EventClass};
use crate::source::{Error, Result, Source, Span};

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
}

pub struct Mapping {
    /// A program with one event of each class, for what the model is asked in advance.
    pub sample: Program,
    /// By class. The first is that of the initial writes.
    pub shapes: Vec<EventShape>,
    /// By class, whether it is half of an atomic pair.
    are_paired: Vec<bool>,
    templates: Vec<Option<Template>>,
}

pub const INITIAL: ClassId = 0;

/// A processor: its dialect, the initial state that its instructions need, and its mapping.
type Target = (&'static str, &'static str, fn(Operation, Order) -> String);

const TARGETS: [Target; 5] = [
    ("x86_64", "", x86),
    ("aarch64", "0:X1=x;", aarch64),
    ("riscv", "0:a1=x;", riscv),
    ("ppc", "0:r2=x;", power),
    ("arm", "0:R1=x;", armv7),
];

impl Mapping {
    pub fn new(program: &Program, image: &Image, model: &Model) -> Result<Mapping> {
        let target = target_of(model)?;
        let dialect = target.map_or("c", |(dialect, ..)| dialect);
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
            are_paired: vec![false],
            templates: vec![
                None;
                place(Operation::Failure(Order::Sequential), Order::Sequential) + 1
            ],
        };
        for (operation, order) in operations(image) {
            if mapping.templates[place(operation, order)].is_some() {
                continue;
            }
            let (mut events, branches) = match target {
                Some(target) => assembled(target, operation, order, &mut mapping.sample.tags)?,
                None => (vec![in_c(operation, order, &mut mapping.sample.tags)?], false),
            };
            if model.splits_updates_of == Some(dialect) {
                events = events.into_iter().flat_map(halves).collect();
            }
            let template = Template { branches, ..mapping.template(&events) };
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

    fn template(&mut self, events: &[EventShape]) -> Template {
        let mut template = Template::default();
        let accesses = events.iter().filter(|shape| shape.reads || shape.writes).count();
        for &shape in events {
            let is_paired = accesses == 2 && (shape.reads || shape.writes);
            let is_alike =
                |&class: &usize| (self.shapes[class], self.are_paired[class]) == (shape, is_paired);
            let known = (1..self.shapes.len()).find(is_alike);
            self.are_paired.extend(known.is_none().then_some(is_paired));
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

    pub fn classes(&self) -> Vec<EventClass> {
        let class =
            |(number, &EventShape { reads, writes, tags }): (usize, &EventShape)| EventClass {
                reads,
                writes,
                is_initial: number == usize::from(INITIAL),
                is_paired: self.are_paired[number],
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

/// `None` if the model is to see C's own orders.
fn target_of(model: &Model) -> Result<Option<Target>> {
    let takes_c = model.dialects.is_empty() || model.dialects.iter().any(|dialect| dialect == "c");
    let Some(wanted) = model.c_mapping.as_ref().or(model.dialects.first().filter(|_| !takes_c))
    else {
        return Ok(None);
    };
    let wanted = if wanted == "x86" { "x86_64" } else { wanted };
    if wanted == "c" {
        return Ok(None);
    }
    let found = TARGETS.into_iter().find(|(dialect, ..)| *dialect == wanted);
    found.map(Some).ok_or_else(|| {
        let message = format!(
            "the model `{}` is for {wanted}, to which C's atomics are not mapped",
            model.name
        );
        Error::unsupported(message).with_help(format!(
            "there are mappings to {}",
            TARGETS.iter().map(|it| it.0).join(", ")
        ))
    })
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

/// The events of the operation's instructions, and whether they have a branch.
fn assembled(
    (dialect, initial, mapping): Target,
    operation: Operation,
    order: Order,
    names: &mut TagNames,
) -> Result<(Vec<EventShape>, bool)> {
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
        return Ok((Vec::new(), false));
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
    Ok((events, ops().any(|op| matches!(op, Op::Branch { control: Control::Rest, .. }))))
}

/// The text for a relaxed, an acquire, a release, an acquire-release and a sequential operation.
fn by_order(order: Order, texts: [&str; 5]) -> &str {
    texts[(order as usize).saturating_sub(1)]
}

fn x86(operation: Operation, order: Order) -> String {
    let fence = by_order(order, ["", "", "", "", "mfence"]);
    match operation {
        Operation::Load => "movl (x),%eax".to_owned(),
        Operation::Store => format!("movl $1,(x); {fence}"),
        Operation::Fence => fence.to_owned(),
        _ => "xchgl %eax,(x)".to_owned(),
    }
}

fn aarch64(operation: Operation, order: Order) -> String {
    match operation {
        Operation::Load => {
            format!("{} W0,[X1]", by_order(order, ["LDR", "LDAR", "LDR", "LDAR", "LDAR"]))
        }
        Operation::Store => {
            format!("{} W0,[X1]", by_order(order, ["STR", "STR", "STLR", "STLR", "STLR"]))
        }
        Operation::Fence => {
            by_order(order, ["", "DMB LD", "DMB SY", "DMB SY", "DMB SY"]).to_owned()
        }
        _ => format!("SWP{} W2,W0,[X1]", by_order(order, ["", "A", "L", "AL", "AL"])),
    }
}

fn riscv(operation: Operation, order: Order) -> String {
    let text = |texts| by_order(order, texts);
    match operation {
        Operation::Load => format!(
            "{}; lw a0,0(a1); {}",
            text(["", "", "", "", "fence rw,rw"]),
            if order.acquires() { "fence r,rw" } else { "" }
        ),
        Operation::Store => {
            format!("{}; sw a0,0(a1)", text(["", "", "fence rw,w", "fence rw,w", "fence rw,w"]))
        }
        Operation::Fence => {
            text(["", "fence r,rw", "fence rw,w", "fence.tso", "fence rw,rw"]).to_owned()
        }
        Operation::Update => {
            format!("amoswap.w{} a0,a2,(a1)", text(["", ".aq", ".rl", ".aq.rl", ".aq.rl"]))
        }
        _ => format!(
            "lr.w{} a0,0(a1); bne a0,a4,L0; sc.w{} a3,a2,0(a1); L0:",
            text(["", ".aq", "", ".aq", ".aq.rl"]),
            text(["", "", ".rl", ".rl", ".rl"])
        ),
    }
}

fn power(operation: Operation, order: Order) -> String {
    let before = by_order(order, ["", "", "lwsync", "lwsync", "sync"]);
    let after = if order.acquires() { "cmpw r1,r1; beq L0; L0:; isync" } else { "" };
    match operation {
        Operation::Load => format!("{before}; lwz r1,0(r2); {after}"),
        Operation::Store => format!("{before}; stw r1,0(r2)"),
        Operation::Fence => by_order(order, ["", "lwsync", "lwsync", "lwsync", "sync"]).to_owned(),
        Operation::Success(_) => {
            format!("{before}; lwarx r1,r0,r2; cmpw r1,r4; bne L1; stwcx. r3,r0,r2; L1:; {after}")
        }
        _ => format!("{before}; lwarx r1,r0,r2; stwcx. r3,r0,r2; {after}"),
    }
}

fn armv7(operation: Operation, order: Order) -> String {
    let (before, after) =
        (by_order(order, ["", "", "DMB", "DMB", "DMB"]), if order.acquires() { "DMB" } else { "" });
    match operation {
        Operation::Load => format!("LDR R0,[R1]; {after}"),
        Operation::Store => format!("{before}; STR R0,[R1]; {after}"),
        Operation::Fence => "DMB".to_owned(),
        Operation::Success(_) => {
            format!("{before}; LDREX R0,[R1]; CMP R0,R4; BNE L0; STREX R3,R2,[R1]; L0:; {after}")
        }
        _ => format!("{before}; LDREX R0,[R1]; STREX R3,R2,[R1]; {after}"),
    }
}
