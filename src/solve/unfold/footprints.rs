//! The locations that each statement may access, on any path.
//!
//! An address made of constants is exact, unless its variable is split. Any other may lead to each
//! cell of the variables whose addresses can flow into it, through registers or through memory.

use fixedbitset::FixedBitSet;

use crate::program::{Expr, Memory, Op, Program, Thread, Value};

/// A set of locations, by their index.
pub type Locations = FixedBitSet;

pub struct Footprints {
    /// The cells of the variables whose address a read may return.
    pub escaped: Locations,
    /// Whether some address is not known to be that of a location.
    pub has_doubtful_address: bool,
    /// By thread and statement. Empty for a statement that is no access.
    accessed: Vec<Vec<Locations>>,
}

impl Footprints {
    pub fn of(program: &Program) -> Footprints {
        let memory = &program.memory;
        let mut escaped = Locations::with_capacity(memory.locations().len());
        memory.locations().for_each(|at| escaped.union_with(&cells(memory, memory.initial(at))));
        let initially = |thread: &Thread| -> Vec<Locations> {
            thread.registers.iter().map(|&(_, value)| cells(memory, value)).collect()
        };
        let mut registers: Vec<Vec<Locations>> = program.threads.iter().map(initially).collect();
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (thread, registers) in program.threads.iter().zip(&mut registers) {
                for statement in &thread.code {
                    has_changed |= spread(memory, &statement.op, registers, &mut escaped);
                }
            }
        }

        let mut footprints = Footprints { escaped, has_doubtful_address: false, accessed: vec![] };
        for (thread, registers) in program.threads.iter().zip(&registers) {
            let mut constants: Vec<_> = thread.registers.iter().map(|it| Some(it.1)).collect();
            let results = thread.code.iter().filter_map(|statement| statement.op.result());
            results.for_each(|register| constants[register.index()] = None);
            let mut footprint = |address: &Expr| {
                let exact = address.evaluate(&constants).and_then(|value| memory.locate(value));
                let exact = exact.filter(|&location| !memory.is_piece(location));
                footprints.has_doubtful_address |= exact.is_none();
                exact.map_or_else(
                    || pointees(memory, address, registers),
                    |location| Locations::from_iter([location.index()]),
                )
            };
            let accessed = thread.code.iter().map(|statement| {
                if let Op::Fence { addresses, .. } = &statement.op {
                    addresses.iter().for_each(|address| _ = footprint(address));
                }
                statement.op.access().map(|access| footprint(&access.address)).unwrap_or_default()
            });
            let accessed = accessed.collect();
            footprints.accessed.push(accessed);
        }
        footprints
    }

    pub fn accessed(&self, thread: usize, statement: usize) -> &Locations {
        &self.accessed[thread][statement]
    }

    /// The locations that a thread may write, from a statement on.
    pub fn written_from(&self, program: &Program, thread: usize, statement: usize) -> Locations {
        let code = &program.threads[thread].code;
        let (mut written, mut pending) = (Locations::new(), vec![statement]);
        let mut seen = FixedBitSet::with_capacity(code.len());
        while let Some(at) = pending.pop() {
            if at < code.len() && !seen.put(at) {
                if code[at].op.stored_value().is_some() {
                    written.union_with(self.accessed(thread, at));
                }
                pending.extend(code[at].op.successors(at));
            }
        }
        written
    }
}

/// Lets addresses flow through one statement, and says whether any got further.
fn spread(memory: &Memory, op: &Op, registers: &mut [Locations], escaped: &mut Locations) -> bool {
    let add = |known: &mut Locations, more: &Locations| {
        let is_news = !more.is_subset(known);
        known.union_with(more);
        is_news
    };
    let stored = op.stored_value().map(|value| pointees(memory, value, registers));
    let has_escaped = stored.is_some_and(|stored| add(escaped, &stored));
    let has_arrived = match op {
        Op::Assign { value: Expr::Constant(Value::Int(_)), .. } => false,
        Op::Assign { target, value } => {
            let assigned = pointees(memory, value, registers);
            add(&mut registers[target.index()], &assigned)
        }
        Op::Load { target, .. } => add(&mut registers[target.index()], escaped),
        Op::Update(update) => add(&mut registers[update.old.index()], escaped),
        _ => false,
    };
    has_escaped || has_arrived
}

fn pointees(memory: &Memory, expr: &Expr, registers: &[Locations]) -> Locations {
    let mut all = Locations::new();
    add_pointees(memory, expr, registers, &mut all);
    all
}

fn add_pointees(memory: &Memory, expr: &Expr, registers: &[Locations], all: &mut Locations) {
    match *expr {
        Expr::Constant(Value::Address(variable, _)) => {
            memory.cells(variable).for_each(|cell| all.grow_and_insert(cell.index()));
        }
        Expr::Register(register) => all.union_with(&registers[register.index()]),
        _ => expr.value_operands().iter().for_each(|it| add_pointees(memory, it, registers, all)),
    }
}

pub(super) fn cells(memory: &Memory, value: Value) -> Locations {
    match value {
        Value::Address(variable, _) => memory.cells(variable).map(|cell| cell.index()).collect(),
        Value::Int(_) => Locations::new(),
    }
}
