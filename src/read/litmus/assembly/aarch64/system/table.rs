//! The table of a system-level test, which is read a column at a time.
//!
//! A thread's code is its own column, then its handler's, and then any other that it may branch into.
//! Each of them ends the thread where it ends.

use itertools::Itertools;

use super::exceptions::HANDLER;
use super::{Site, faults, fetch, literals, updates};
use crate::program::{Expr, Tags, Value};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::words::{lowercase, peek_dotted_word};
use crate::read::litmus::assembly::{Heading, directives, thread_row};
use crate::read::litmus::condition;
use crate::read::litmus::draft::Draft;
use crate::read::litmus::scanner::Scanner;
use crate::source::{Error, Result, Span};

/// What `explain` calls the events with these tags.
const DESCRIPTIONS: [(&str, &str); 17] = [
    ("spontaneous", "spontaneous"),
    ("translation", "translation"),
    ("hardware_update", "hardware update"),
    ("tag_check", "tag check"),
    ("fetch", "instruction fetch"),
    ("translation_fault", "translation fault"),
    ("access_flag_fault", "access flag fault"),
    ("permission_fault", "permission fault"),
    ("tag_check_fault", "tag check fault"),
    ("undefined_instruction", "undefined instruction"),
    ("supervisor_call", "supervisor call"),
    ("eret", "exception return"),
    ("plain_eret", "exception return"),
    ("tlbi", "TLB invalidation"),
    ("dc_cvau", "data cache clean"),
    ("dc", "data cache clean"),
    ("ic", "instruction cache invalidation"),
];

struct Column<'a> {
    heading: Heading,
    /// The last may be only labels.
    lines: Vec<Line<'a>>,
}

/// An instruction, with the labels before it.
#[derive(Default)]
struct Line<'a> {
    labels: Vec<&'a str>,
    start: usize,
    /// Its words and signs. With none, the column ends here.
    tokens: Vec<&'a str>,
    /// Its address, if the test may overwrite it.
    address: Option<Value>,
}

impl<'a> Column<'a> {
    fn labels(&self) -> impl Iterator<Item = &'a str> {
        self.lines.iter().flat_map(|line| line.labels.iter().copied())
    }

    fn tokens(&self) -> impl Iterator<Item = &'a str> {
        self.lines.iter().flat_map(|line| line.tokens.iter().copied())
    }
}

pub fn read_table<'a>(scanner: &mut Scanner<'a>, draft: &mut Draft<'a>) -> Result<()> {
    draft.program.notation = Some(&literals::NOTATION);
    scanner.set_remark_marker(Some("//"));
    let mut columns = split_into_columns(scanner, draft)?;
    let end = scanner.position();
    for column in &columns {
        for label in column.labels() {
            draft.system().label_owners.entry(label).or_default().push(column.heading.thread);
        }
    }
    faults::gather(scanner.clone(), draft)?;
    let pages =
        draft.variable_types().into_iter().map(|(variable, _)| variable).sorted().collect_vec();
    draft.system().pages = pages.clone();
    let mut mnemonics =
        columns.iter().flat_map(|column| &column.lines).filter_map(|line| line.tokens.first());
    let is_narrow = |name: &str| {
        ["ld", "st", "ca", "sw"].iter().any(|it| name.starts_with(it)) && name.ends_with(['b', 'h'])
    };
    draft.system().has_narrow_accesses = mnemonics.any(|mnemonic| lowercase(mnemonic, is_narrow));
    if draft.variants.ifetch {
        place_instructions(&mut columns, draft)?;
    }

    let mut assembler = Assembler::new(scanner, draft);
    for thread in columns.iter().map(|column| column.heading.thread).unique() {
        assembler.thread = thread;
        let own = columns.iter().filter(|column| column.heading.thread == thread);
        let own = own.sorted_by_key(|column| column.heading.is_handler).collect_vec();
        let has_handler = own.iter().any(|column| column.heading.is_handler);
        let others =
            columns.iter().filter(|other| may_enter(&own, other, assembler.draft)).collect_vec();
        others.iter().for_each(|other| assembler.borrow_code_of(other.heading.thread));
        // An instruction that is stored over another might write any register.
        if !assembler.draft.variants.ifetch {
            let lines = own.iter().chain(&others).flat_map(|column| &column.lines);
            assembler.find_fixed_registers(lines.map(|line| &line.tokens[..]));
        }
        own.iter()
            .chain(&others)
            .try_for_each(|column| lower_column(&mut assembler, column, has_handler))?;
    }
    assembler.finish()?;
    scanner.set_remark_marker(None);
    scanner.go_to(end);

    if draft.variable_types().len() > pages.len() && (draft.variants.vmsa || draft.variants.memtag)
    {
        let error = Error::input("the code names a variable that the initial state does not");
        return Err(error.with_help(
            "under this variant each variable has to be declared there, as in `int x;`",
        ));
    }
    if draft.variants.vmsa {
        updates::finish(draft)?;
    }
    tag_initial_writes(&columns, draft)?;
    let tags = &draft.program.tags;
    draft.program.descriptions =
        DESCRIPTIONS.iter().map(|&(tag, text)| (tags.find(tag), text)).collect();
    Ok(())
}

fn split_into_columns<'a>(
    scanner: &mut Scanner<'a>,
    draft: &mut Draft<'a>,
) -> Result<Vec<Column<'a>>> {
    let headings = thread_row(scanner, draft)?;
    let mut columns = headings
        .into_iter()
        .map(|heading| Column { heading, lines: vec![Line::default()] })
        .collect_vec();
    let count = columns.len();
    while !condition::starts(scanner) {
        for (number, column) in columns.iter_mut().enumerate() {
            let line = column.lines.last_mut().expect("a column has a line");
            while !matches!(scanner.peek(), b'|' | b';') && !scanner.at_end() {
                line.start = if line.tokens.is_empty() { scanner.position() } else { line.start };
                let word = peek_dotted_word(scanner);
                let token =
                    if word.is_empty() { scanner.skip_token() } else { scanner.take(word.len()) };
                if line.tokens.is_empty() && !word.is_empty() && scanner.eat(":") {
                    line.labels.push(token);
                } else {
                    line.tokens.push(token);
                }
            }
            if !line.tokens.is_empty() {
                column.lines.push(Line::default());
            }
            let separator = if number + 1 == count { ";" } else { "|" };
            scanner.expect(separator).map_err(|error| {
                error.with_help(format!("each row has {count} cells and ends in `;`"))
            })?;
        }
    }
    Ok(columns)
}

/// Gives each instruction whose address is taken a location, which holds it at first.
fn place_instructions<'a>(columns: &mut [Column<'a>], draft: &mut Draft<'a>) -> Result<()> {
    let lines = columns.iter().flat_map(|column| &column.lines);
    let takes_address =
        |line: &&Line| line.tokens.first().is_some_and(|it| it.eq_ignore_ascii_case("adr"));
    let taken =
        lines.filter(takes_address).filter_map(|line| line.tokens.last().copied()).collect_vec();
    for column in columns {
        let thread = column.heading.thread;
        for number in 0..column.lines.len() - 1 {
            let line = &column.lines[number];
            let is_given = |label: &str| {
                draft.code_addresses.iter().any(|known| (known.0, known.1) == (thread, label))
            };
            let exposed = line
                .labels
                .iter()
                .copied()
                .filter(|label| taken.contains(label) || is_given(label));
            let label = match exposed.collect_vec()[..] {
                [] => continue,
                [only] => only,
                _ => {
                    let cause =
                        "drover does not support the addresses of two labels on one instruction";
                    return Err(draft
                        .program
                        .source
                        .unsupported(Span::new(line.start, line.start), cause));
                }
            };
            // A branch is the same instruction wherever it stands if its offset is the same.
            let spelt = |token: &&str| match column
                .lines
                .iter()
                .position(|line| line.labels.contains(token))
            {
                Some(target) => format!(".{:+}", 4 * (target as i64 - number as i64)),
                None => (*token).to_owned(),
            };
            let instruction = draft.instruction(&line.tokens.iter().map(spelt).join(" "));
            // The text of a branch to a label would mean something else in another place.
            if line.tokens.iter().all(|token| !draft.system().label_owners.contains_key(token)) {
                draft.system().add_patch(instruction, line.start);
            }
            let address = draft.code_address(thread, label)?;
            let location =
                draft.program.memory.locate(address).expect("under ifetch a label is a location");
            draft.program.memory.set_initial(location, instruction);
            column.lines[number].address = Some(address);
        }
    }
    Ok(())
}

/// Whether the thread with the columns `own` may branch to a label of another thread's column.
fn may_enter(own: &[&Column], other: &Column, draft: &Draft) -> bool {
    let (thread, program) = (own[0].heading.thread, &draft.program);
    let tokens = || own.iter().flat_map(|column| column.tokens());
    let is_own =
        |label: &str| own.iter().flat_map(|column| column.labels()).any(|own| own == label);
    let is_named = |label: &str| tokens().any(|token| token == label) && !is_own(label);
    let is_held = |label: &str| {
        let mut addresses = draft
            .code_addresses
            .iter()
            .filter(|known| (known.0, known.1) == (other.heading.thread, label));
        let in_registers = program.threads[thread].registers.iter().map(|register| register.1);
        let mut values =
            in_registers.chain(program.memory.locations().map(|at| program.memory.initial(at)));
        addresses.next().is_some_and(|known| values.contains(&known.2))
    };
    let branches_through =
        tokens().any(|token| ["br", "blr"].iter().any(|it| token.eq_ignore_ascii_case(it)));
    other.heading.thread != thread
        && other.labels().any(|label| is_named(label) || branches_through && is_held(label))
}

fn lower_column<'a>(
    assembler: &mut Assembler<'_, 'a>,
    column: &Column<'a>,
    has_handler: bool,
) -> Result<()> {
    let Heading { thread: owner, is_handler } = column.heading;
    let is_in_handler = is_handler && owner == assembler.thread;
    if is_in_handler {
        assembler.define_label(HANDLER)?;
    }
    for line in &column.lines {
        line.labels.iter().try_for_each(|label| assembler.define_label(label))?;
        let labels = line.labels.iter().copied().sorted().collect();
        assembler.draft.system().site =
            Site { labels, owner, is_in_handler, has_handler, has_retried: None };
        let first = assembler.here();
        let Some(word) = line.tokens.first() else {
            assembler.start_instruction();
            assembler.leave(Expr::int(1));
            break;
        };
        assembler.scanner.go_to(line.start);
        if word.starts_with('.') {
            assembler.scanner.take(word.len());
            lowercase(word, |name| directives::lower(assembler, name))?;
        } else {
            assembler.start_instruction();
            match line.address {
                Some(address) => fetch::lower(assembler, address)?,
                None => fetch::lower_text(assembler)?,
            }
        }
        if !assembler.at_end_of_cell() {
            return Err(assembler.scanner.expected("the end of the instruction"));
        }
        assembler.provide_stack(first)?;
        assembler.set_span(first, assembler.scanner.since(line.start));
        assembler.draft.count_operations(assembler.here() - first)?;
    }
    Ok(())
}

/// The initial writes tell a model which features the test has, and what each location holds.
fn tag_initial_writes(columns: &[Column], draft: &mut Draft) -> Result<()> {
    let variants = draft.variants;
    let is_used = |tag: &&str| draft.program.tags.find(tag) != Tags::NONE;
    let features = [
        ("system", true),
        ("vmsa", variants.vmsa),
        ("memtag", variants.memtag),
        ("ifetch", variants.ifetch),
        ("caches", variants.ifetch || ["dc_cvau", "ic"].iter().any(is_used)),
        ("ets2", variants.ets2),
        ("ets3", variants.ets3),
        ("exs", variants.exs),
        ("eos", variants.eos),
        ("dic", variants.dic),
        ("idc", variants.idc),
    ];
    let mut tags = Tags::NONE;
    for (name, _) in features.into_iter().filter(|feature| feature.1) {
        tags |= draft.program.tags.intern(name)?;
    }
    let system = draft.system.as_ref().expect("the test is read as a system-level one");
    let program = &mut draft.program;
    program.initial_tags = vec![tags; program.memory.variables().len()];
    let lines = columns.iter().flat_map(|column| &column.lines);
    program.always_initialised = lines.filter_map(|line| line.address).collect();
    let instructions =
        program.always_initialised.iter().filter_map(|&it| program.memory.locate(it));
    let holders = [
        ("holds_entry", system.entries.values().copied().collect_vec()),
        ("holds_tag", system.tags.values().chain(system.further_tags.values()).copied().collect()),
        ("holds_instruction", instructions.map(|it| program.memory.owner(it)).collect()),
    ];
    for (name, variables) in holders {
        for variable in variables {
            program.initial_tags[variable.index()] |= program.tags.intern(name)?;
        }
    }
    Ok(())
}
