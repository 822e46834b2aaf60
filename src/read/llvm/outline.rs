//! Finds the definitions in IR text, which has one on each line, as clang prints it.

use super::parser::{NamedTypes, Parser};
use super::syntax::{Block, Function, Instruction, Module, Operation};
use super::tokens::{Token, tokens};
use crate::source::{Error, Result, Source, Span};

pub fn parse(source: &Source) -> Result<Module<'_>> {
    source.check_size()?;
    let (mut module, mut types) = (Module::default(), NamedTypes::default());
    let spans = (1..=source.text().lines().count()).map(|line| source.line_span(line));
    for line in source.text().lines().filter(|line| line.starts_with('%')) {
        if let [Token::Local(name), _, Token::Word("type"), body @ ..] = &tokens(line)[..] {
            types.define(name, body.to_vec());
        }
    }
    let mut lines = spans;
    while let Some(span) = lines.next() {
        let line = source.slice(span);
        if let Some((number, node)) = line.strip_prefix('!').and_then(|it| it.split_once(" = ")) {
            module.metadata.insert(number, node);
            continue;
        }
        match &tokens(line)[..] {
            [Token::Global(name), rest @ .., Token::Global(target)]
                if rest.contains(&Token::Word("alias")) =>
            {
                module.aliases.insert(name, target);
            }
            [Token::Global(name), Token::Mark("="), rest @ ..] => {
                module.globals.insert(name, Parser::new(rest, &mut types).global(name));
            }
            [Token::Word("target"), Token::Word("datalayout"), _, Token::Text(layout)]
                if layout.contains("-p:32")
                    || layout.contains("-p:16")
                    || layout.starts_with("\"E") =>
            {
                let cause = "only little-endian targets with 64-bit pointers are supported";
                return Err(Error::unsupported(cause).in_file(source.name()));
            }
            [Token::Word("attributes"), Token::Word(group), rest @ ..]
                if rest.contains(&Token::Word("optnone")) =>
            {
                module.unoptimised_groups.insert(group);
            }
            [Token::Word("define"), header @ ..] => {
                let named = header.iter().enumerate().find_map(|(at, token)| match token {
                    Token::Global(name) => Some((*name, &header[at + 1..])),
                    _ => None,
                });
                let (name, rest) = named.ok_or_else(|| source.error(span, "expected a name"))?;
                let parameters = Parser::new(rest, &mut types).parameters();
                let names = parameters.iter().flatten().map(|parameter| parameter.name);
                let unnamed = names.filter(|name| name.parse::<u32>().is_ok()).count();
                let blocks = blocks(source, &mut lines, &mut types, unnamed.to_string())
                    .ok_or_else(|| source.error(span, "the function has no body, or no `}`"))?;
                let attributes = rest.iter().find_map(|token| match token {
                    Token::Word(group) if group.starts_with('#') => Some(*group),
                    _ => None,
                });
                let function = |parameters| Function { parameters, attributes, blocks };
                module.functions.insert(name, parameters.map(function));
            }
            _ => {}
        }
    }
    Ok(module)
}

/// Reads up to the `}`. The first block is called `entry` unless it has a label.
fn blocks<'a>(
    source: &'a Source,
    lines: &mut impl Iterator<Item = Span>,
    types: &mut NamedTypes<'a>,
    entry: String,
) -> Option<Vec<Block<'a>>> {
    let mut blocks: Vec<Block> = Vec::new();
    loop {
        let span = lines.next()?;
        let mut line = tokens(source.slice(span));
        match line[..] {
            [] => continue,
            // The second line of an `invoke`. Nothing throws, since a `throw` is refused.
            [Token::Word("to"), Token::Word("label"), Token::Local(label), ..] => {
                let (operation, mentions) = (Ok(Operation::Jump(label)), Vec::new());
                let debug = Parser::new(&line, types).debug_node();
                let instructions = &mut blocks.last_mut()?.instructions;
                instructions.last_mut()?.debug = debug;
                instructions.push(Instruction { result: None, operation, mentions, span, debug });
                continue;
            }
            [Token::Mark("}")] => return (!blocks.is_empty()).then_some(blocks),
            [Token::Word(label) | Token::Text(label), Token::Mark(":")] => {
                blocks.push(Block { label: label.to_owned(), instructions: Vec::new() });
                continue;
            }
            [Token::Word("switch"), ..] => {
                let mut last = 0;
                while !line[last..].contains(&Token::Mark("]")) {
                    last = line.len();
                    line.extend(tokens(source.slice(lines.next()?)));
                }
            }
            _ => {}
        }
        let (result, rest) = match &line[..] {
            [Token::Local(name), Token::Mark("="), rest @ ..] => (Some(*name), rest),
            rest => (None, rest),
        };
        let mut parser = Parser::new(rest, types);
        let (mentions, debug) = (parser.locals(), parser.debug_node());
        let instruction =
            Instruction { result, operation: parser.operation(), mentions, span, debug };
        if blocks.is_empty() {
            blocks.push(Block { label: entry.clone(), instructions: Vec::new() });
        }
        blocks.last_mut()?.instructions.push(instruction);
    }
}
