//! A function's control flow: its loops, the registers that matter at each block, and its layout.
//!
//! A round of a loop fails if it leaves those registers as they were, so the fewer there are, the
//! more loops need no bound. A register counts only if it can reach an effect: a count of retries
//! that nothing reads does not.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use petgraph::Direction;
use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Walker};
use rustc_hash::FxHashMap;

use crate::program::Register;
use crate::program::image::{Failure, Image, Instruction, Loop, Operand};
use crate::source::{Result, Span, limits};

pub struct Line<'a> {
    pub instruction: Instruction,
    pub span: Option<Span>,
    pub field: Option<&'a str>,
}

/// It ends in a jump, a branch, a return or a failure. Targets are the numbers of blocks.
pub type Block<'a> = Vec<Line<'a>>;

struct NaturalLoop {
    head: usize,
    body: FixedBitSet,
}

/// Appends the function to the image, and gives the number of its registers.
pub fn lay_out(mut blocks: Vec<Block>, mut registers: u32, image: &mut Image) -> Result<u32> {
    limits::IR_LIVENESS.check(blocks.len().saturating_mul(registers as usize + blocks.len()))?;
    blocks.iter_mut().for_each(propagate_copies);
    let mut graph = DiGraph::<(), ()>::new();
    blocks.iter().for_each(|_| _ = graph.add_node(()));
    for (from, block) in blocks.iter_mut().enumerate() {
        for &to in targets(block).iter().rev() {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to as usize), ());
        }
    }
    let postorder = DfsPostOrder::new(&graph, NodeIndex::new(0)).iter(&graph);
    let mut order = postorder.map(NodeIndex::index).collect_vec();
    let live = remove_dead_code(&mut blocks, &order, registers);
    order.reverse();

    let loops = find_loops(&mut blocks, &graph, &order);
    let first_loop = image.loops.len();
    for NaturalLoop { head, .. } in &loops {
        let live = live[*head].ones().map(|it| Register(it as u32)).collect_vec();
        let record = Register(registers);
        registers += Loop::NOTES + live.len() as u32;
        image.loops.push(Loop { record, live });
    }
    let may_return = may_return(&mut blocks, &graph, &loops);
    for &number in &order {
        mark_loops(&mut blocks[number], number, &loops, first_loop, &may_return);
    }
    append(blocks, &order, registers, image);
    Ok(registers)
}

fn targets<'b>(block: &'b mut Block) -> &'b mut [u32] {
    block.last_mut().expect("a block has an end").instruction.targets()
}

/// Makes each use of a copy a use of the original, while that is still there.
fn propagate_copies(block: &mut Block) {
    // Each original comes with how often it had been set.
    let (mut originals, mut versions) = (FxHashMap::default(), FxHashMap::<u32, u32>::default());
    for Line { instruction, .. } in block {
        let version = |versions: &FxHashMap<u32, u32>, operand| match operand {
            Operand::Register(register) => versions.get(&register.0).copied(),
            _ => None,
        };
        instruction.for_each_operand(|operand| {
            if let Operand::Register(register) = *operand
                && let Some(&(original, then)) = originals.get(&register.0)
                && version(&versions, original) == then
            {
                *operand = original;
            }
        });
        let copied = match *instruction {
            Instruction::Copy { from, .. } => Some((from, version(&versions, from))),
            _ => None,
        };
        for register in instruction.results() {
            *versions.entry(register).or_default() += 1;
            originals.remove(&register);
            originals.extend(copied.map(|copied| (register, copied)));
        }
    }
}

/// Gives the registers that matter at the start of each block.
fn remove_dead_code(blocks: &mut [Block], postorder: &[usize], registers: u32) -> Vec<FixedBitSet> {
    let mut live = vec![FixedBitSet::with_capacity(registers as usize); blocks.len()];
    let at_end = |block: &mut Block, live: &[FixedBitSet]| {
        let mut all = FixedBitSet::with_capacity(registers as usize);
        targets(block).iter().for_each(|&target| all.union_with(&live[target as usize]));
        all
    };
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for &number in postorder {
            let mut own = at_end(&mut blocks[number], &live);
            blocks[number].iter_mut().rev().for_each(|line| _ = step_back(line, &mut own));
            has_changed |= own != live[number];
            live[number] = own;
        }
    }
    for &number in postorder {
        let block = &mut blocks[number];
        let mut own = at_end(block, &live);
        block.reverse();
        block.retain_mut(|line| step_back(line, &mut own));
        block.reverse();
    }
    live
}

/// Turns the registers that matter after the line into those before it, and says if it is needed.
fn step_back(Line { instruction, .. }: &mut Line, live: &mut FixedBitSet) -> bool {
    let is_pure = match instruction {
        Instruction::Compute { operator, operands: [_, right], .. } => {
            !operator.divides() || matches!(right, Operand::Constant(1..))
        }
        Instruction::Copy { .. } | Instruction::Select { .. } | Instruction::OwnCopy { .. } => true,
        _ => false,
    };
    if is_pure && !instruction.results().any(|register| live[register as usize]) {
        return false;
    }
    instruction.results().for_each(|register| live.remove(register as usize));
    instruction.for_each_operand(|operand| {
        if let Operand::Register(register) = operand {
            live.insert(register.index());
        }
    });
    true
}

/// Outer loops come first. A backward jump that closes no natural loop becomes a refusal.
fn find_loops(blocks: &mut [Block], graph: &DiGraph<(), ()>, order: &[usize]) -> Vec<NaturalLoop> {
    let dominators = dominators::simple_fast(graph, NodeIndex::new(0));
    let places: FxHashMap<usize, usize> = order.iter().copied().zip(0..).collect();
    let predecessors = |block: usize| {
        let all = graph.neighbors_directed(NodeIndex::new(block), Direction::Incoming);
        all.map(NodeIndex::index).filter(|block| places.contains_key(block))
    };
    let mut loops = Vec::new();
    for &head in order {
        let is_inside = |&block: &usize| {
            dominators
                .dominators(NodeIndex::new(block))
                .is_some_and(|mut all| all.contains(&NodeIndex::new(head)))
        };
        let backward = predecessors(head).filter(|block| places[block] >= places[&head]);
        let (mut pending, strays): (Vec<usize>, Vec<usize>) = backward.partition(is_inside);
        for stray in strays {
            let cause = "a jump into the middle of a loop is not supported".to_owned();
            let last = blocks[stray].last_mut().expect("a block has an end");
            last.instruction = Instruction::Fail(Failure::Refusal(cause));
        }
        if pending.is_empty() {
            continue;
        }
        let mut body = FixedBitSet::with_capacity(blocks.len());
        body.insert(head);
        while let Some(block) = pending.pop() {
            if !body.put(block) {
                pending.extend(predecessors(block));
            }
        }
        loops.push(NaturalLoop { head, body });
    }
    loops
}

/// The blocks from which the function may return or go round a loop. The others lead to a failure.
fn may_return(blocks: &mut [Block], graph: &DiGraph<(), ()>, loops: &[NaturalLoop]) -> FixedBitSet {
    let returns = |block: &Block| {
        matches!(block.last(), Some(Line { instruction: Instruction::Return(_), .. }))
    };
    let mut pending =
        blocks.iter().positions(returns).chain(loops.iter().map(|it| it.head)).collect_vec();
    let mut reached = FixedBitSet::with_capacity(blocks.len());
    while let Some(block) = pending.pop() {
        if !reached.put(block) {
            let predecessors = graph.neighbors_directed(NodeIndex::new(block), Direction::Incoming);
            pending.extend(predecessors.map(NodeIndex::index));
        }
    }
    reached
}

/// Every edge to a loop's head is a jump, since a branch leads to blocks of its own.
fn mark_loops(
    block: &mut Block,
    number: usize,
    loops: &[NaturalLoop],
    first: usize,
    may_return: &FixedBitSet,
) {
    let end = block.len() - 1;
    let span = block[end].span;
    match &mut block[end].instruction {
        Instruction::Branch { targets, leaves, .. } => {
            let is_left = |it: &NaturalLoop| {
                it.body[number]
                    && targets.iter().any(|&to| !it.body[to as usize] && may_return[to as usize])
            };
            *leaves = loops.iter().rposition(is_left).map(|place| (first + place) as u32);
        }
        &mut Instruction::Jump(target) => {
            if let Some(place) = loops.iter().position(|it| it.head == target as usize) {
                let (of, is_first) = ((first + place) as u32, !loops[place].body[number]);
                block.insert(
                    end,
                    Line {
                        instruction: Instruction::StartRound { of, is_first },
                        span,
                        field: None,
                    },
                );
            }
        }
        _ => {}
    }
}

fn append(mut blocks: Vec<Block>, order: &[usize], registers: u32, image: &mut Image) {
    let (entry, mut starts) = (image.code.len(), vec![0; blocks.len()]);
    for (place, &number) in order.iter().enumerate() {
        starts[number] = image.code.len() as u32;
        let next = order.get(place + 1).map(|&next| next as u32);
        for Line { instruction, span, field } in std::mem::take(&mut blocks[number]) {
            if !matches!(instruction, Instruction::Jump(target) if Some(target) == next) {
                image.fields.extend(field.map(|name| (image.code.len() as u32, name.to_owned())));
                image.code.push(instruction);
                image.spans.push(span);
            }
        }
    }
    for instruction in &mut image.code[entry..] {
        instruction.targets().iter_mut().for_each(|target| *target = starts[*target as usize]);
        if let Instruction::Call { frame, .. } = instruction {
            *frame = registers;
        }
    }
}
