//! Reads the types, constants and operations on one line of IR.
//!
//! Attributes and flags, such as `noundef` and `nsw`, only promise something to the optimiser, and
//! are skipped.

use rustc_hash::FxHashMap;

use super::syntax::{Global, Operation, Parameter, Typed, Value};
use super::tokens::{Token, demangled, unescaped};
use super::types::Type;
use crate::program::image::Order;
use crate::source::{Error, Result, limits};

const ARITHMETIC: [&str; 13] = [
    "add", "sub", "mul", "sdiv", "udiv", "srem", "urem", "and", "or", "xor", "shl", "lshr", "ashr",
];
#[rustfmt::skip]
const FLOATING: [&str; 13] = [
    "fneg", "fadd", "fsub", "fmul", "fdiv", "frem", "fcmp", "fpext", "fptrunc", "fptoui", "fptosi", "uitofp", "sitofp",
];
const CASTS: [&str; 7] = ["trunc", "zext", "sext", "ptrtoint", "ptrtoaddr", "inttoptr", "bitcast"];

/// A named type is read when it is first needed, since it may use one that is defined after it.
#[derive(Default)]
pub struct NamedTypes<'a> {
    unread: FxHashMap<&'a str, Vec<Token<'a>>>,
    /// Each with the depth of its nesting.
    read: FxHashMap<&'a str, (Type, usize)>,
}

impl<'a> NamedTypes<'a> {
    pub fn define(&mut self, name: &'a str, body: Vec<Token<'a>>) {
        self.unread.insert(name, body);
    }

    pub fn resolve(&mut self, name: &'a str, depth: usize) -> Result<Type> {
        if let Some(body) = self.unread.remove(name) {
            let mut parser = Parser { depth, deepest: depth, ..Parser::new(&body, self) };
            let (ty, deepest) = (parser.ty()?, parser.deepest);
            self.read.insert(name, (ty, deepest - depth));
        }
        let unknown = || Error::unsupported(format!("the type `{name}` is not supported"));
        self.read.get(name).map(|(ty, _)| ty.clone()).ok_or_else(unknown)
    }
}

pub struct Parser<'p, 'a> {
    rest: &'p [Token<'a>],
    types: &'p mut NamedTypes<'a>,
    depth: usize,
    deepest: usize,
}

impl<'p, 'a> Parser<'p, 'a> {
    pub fn new(line: &'p [Token<'a>], types: &'p mut NamedTypes<'a>) -> Self {
        Parser { rest: line, types, depth: 0, deepest: 0 }
    }

    pub fn debug_node(&self) -> Option<&'a str> {
        self.rest.windows(2).find_map(|pair| match pair {
            [Token::Metadata("dbg"), Token::Metadata(number)] => Some(*number),
            _ => None,
        })
    }

    /// The local names on the line, unless it only gives debug information.
    pub fn locals(&self) -> Vec<&'a str> {
        let name =
            |token: &Token<'a>| if let Token::Local(name) = token { Some(*name) } else { None };
        if self.is_debug_call() { Vec::new() } else { self.rest.iter().filter_map(name).collect() }
    }

    fn is_debug_call(&self) -> bool {
        self.rest.iter().any(|token| match token {
            Token::Global(name) => name.starts_with("llvm.dbg."),
            Token::Word(record) => record.starts_with("#dbg_"),
            _ => false,
        })
    }

    /// Up to clang 18 this is a call, and after that a record.
    fn debug_declaration(&self) -> Operation<'a> {
        let declares = |it: &Token| {
            matches!(it, Token::Global("llvm.dbg.declare") | Token::Word("#dbg_declare"))
        };
        let mut tokens = self.rest.iter().skip_while(|token| !declares(token));
        let local =
            tokens.find_map(|it| if let Token::Local(name) = it { Some(*name) } else { None });
        let variable =
            tokens.find_map(|it| if let Token::Metadata(node) = it { Some(*node) } else { None });
        local
            .zip(variable)
            .map_or(Operation::Nothing, |(local, variable)| Operation::Declare { local, variable })
    }

    /// From the opening parenthesis of a definition on.
    pub fn parameters(&mut self) -> Result<Vec<Parameter<'a>>> {
        self.expect("(")?;
        Ok(self.list(")", Self::parameter)?.into_iter().flatten().collect())
    }

    /// `None` for the dots of a variadic function.
    fn parameter(&mut self) -> Result<Option<Parameter<'a>>> {
        if self.eat_word("...") {
            return Ok(None);
        }
        let (ty, mut copied_bytes) = (self.ty()?, None);
        loop {
            match self.next()? {
                Token::Local(name) => return Ok(Some(Parameter { name, ty, copied_bytes })),
                Token::Word("byval") => {
                    self.expect("(")?;
                    copied_bytes = Some(self.ty()?.bytes);
                    self.expect(")")?;
                }
                Token::Word(_) => self.skip_parentheses()?,
                _ => return Err(expected("the name of a parameter")),
            }
        }
    }

    pub fn global(&mut self, name: &str) -> Result<Global<'a>> {
        let has = |word| self.rest.contains(&Token::Word(word));
        if has("external") || has("extern_weak") {
            let name = demangled(name);
            return Err(Error::unsupported(format!("`{name}` is defined in another file")));
        }
        let (is_thread_local, is_constant) = (has("thread_local"), has("constant"));
        let debug = self.debug_node();
        while !matches!(self.next()?, Token::Word("global" | "constant")) {}
        Ok(Global { value: self.typed()?, is_thread_local, is_constant, debug })
    }

    pub fn operation(&mut self) -> Result<Operation<'a>> {
        if self.is_debug_call() {
            return Ok(self.debug_declaration());
        }
        _ = self.eat_word("tail") || self.eat_word("notail") || self.eat_word("musttail");
        let has_scope = self.rest.contains(&Token::Word("syncscope"));
        Ok(match self.word()? {
            "fence" if self.rest.contains(&Token::Text("\"singlethread\"")) => Operation::Nothing,
            _ if has_scope => return Err(Error::unsupported("`syncscope` is not supported")),
            "fence" => Operation::Fence(self.order()?),
            "alloca" => {
                let ty = self.ty()?;
                let has_length = self.eat(",") && self.starts_type();
                Operation::Alloca(ty, has_length.then(|| self.typed()).transpose()?)
            }
            "load" => {
                let (is_atomic, ty) = (self.eat_word("atomic"), self.ty()?);
                let pointer = self.next_typed()?;
                Operation::Load { ty, pointer, order: self.order_if(is_atomic)? }
            }
            "store" => {
                let (is_atomic, [value, pointer]) = (self.eat_word("atomic"), self.two()?);
                Operation::Store { value, pointer, order: self.order_if(is_atomic)? }
            }
            "atomicrmw" => {
                self.eat_word("volatile");
                let (change, [pointer, value]) = (self.word()?, self.two()?);
                Operation::Update { change, pointer, value, order: self.order()? }
            }
            "cmpxchg" => {
                let (is_weak, operands) = (self.eat_word("weak"), self.three()?);
                Operation::CompareExchange {
                    operands,
                    orders: [self.order()?, self.order()?],
                    is_weak,
                }
            }
            "icmp" => {
                self.eat_word("samesign");
                Operation::Binary(self.word()?, self.pair()?)
            }
            opcode if ARITHMETIC.contains(&opcode) => Operation::Binary(opcode, self.pair()?),
            opcode if CASTS.contains(&opcode) => self.cast(opcode)?,
            "select" => Operation::Select(self.three()?),
            "getelementptr" => self.element_pointer()?,
            "freeze" => {
                let value = self.typed()?;
                let ty = value.ty.clone();
                Operation::Cast("bitcast", value, ty)
            }
            "extractvalue" => Operation::Extract(self.typed()?, self.path()?),
            "insertvalue" => Operation::Insert(self.two()?, self.path()?),
            "phi" => self.phi()?,
            "call" | "invoke" => self.call()?,
            "br" if self.rest.first() == Some(&Token::Word("label")) => {
                Operation::Jump(self.label()?)
            }
            "br" => {
                let (value, then, default) = (self.typed()?, self.label()?, self.label()?);
                let truth = Typed { ty: value.ty.clone(), value: Value::Int(1) };
                Operation::Switch { value, cases: vec![(truth, then)], default }
            }
            "switch" => {
                let (value, default, mut cases) = (self.typed()?, self.label()?, Vec::new());
                self.expect("[")?;
                while !self.eat("]") {
                    cases.push((self.typed()?, self.label()?));
                }
                Operation::Switch { value, cases, default }
            }
            "ret" if self.eat_word("void") => Operation::Return(None),
            "ret" => Operation::Return(Some(self.typed()?)),
            "unreachable" => Operation::Unreachable,
            other if FLOATING.contains(&other) => {
                return Err(Error::unsupported("floating-point arithmetic is not supported"));
            }
            other => {
                return Err(Error::unsupported(format!(
                    "the instruction `{other}` is not supported"
                )));
            }
        })
    }

    fn cast(&mut self, opcode: &'a str) -> Result<Operation<'a>> {
        Ok(Operation::Cast(opcode, self.typed()?, self.ty()?))
    }

    fn element_pointer(&mut self) -> Result<Operation<'a>> {
        let (ty, base, mut indices) = (self.ty()?, self.next_typed()?, Vec::new());
        while self.eat(",") && (self.eat_word("inrange") || self.starts_type()) {
            indices.push(self.typed()?);
        }
        Ok(Operation::ElementPointer { ty, base, indices })
    }

    /// The numbers that pick a part of an aggregate.
    fn path(&mut self) -> Result<Vec<usize>> {
        let mut path = Vec::new();
        while self.eat(",") && matches!(self.rest.first(), Some(Token::Word(_))) {
            path.push(self.number()?);
        }
        Ok(path)
    }

    fn phi(&mut self) -> Result<Operation<'a>> {
        let (ty, mut incoming) = (self.ty()?, Vec::new());
        while self.eat("[") {
            let value = self.operand(ty.clone())?;
            self.expect(",")?;
            let Token::Local(label) = self.next()? else { return Err(expected("a label")) };
            self.expect("]")?;
            self.eat(",");
            incoming.push((value, label));
        }
        Ok(Operation::Phi(incoming))
    }

    fn call(&mut self) -> Result<Operation<'a>> {
        if self.rest.contains(&Token::Word("asm")) {
            let is_empty = |text: &Token| matches!(text, Token::Text(text) if text.trim_matches(['"', ' ']).is_empty());
            let text = self.rest.iter().find(|token| matches!(token, Token::Text(_)));
            return match text.is_some_and(is_empty) && self.rest[0] == Token::Word("void") {
                true => Ok(Operation::Nothing),
                false => Err(Error::unsupported("inline assembly is not supported")),
            };
        }
        // Only what informs the optimiser takes metadata.
        if self.rest.contains(&Token::Word("metadata")) && self.rest[0] == Token::Word("void") {
            return Ok(Operation::Nothing);
        }
        let result = self.ty()?;
        self.skip_parentheses()?;
        let callee = self.operand(Type::scalar(64))?;
        self.expect("(")?;
        Ok(Operation::Call { result, callee, arguments: self.list(")", Self::typed)? })
    }

    fn starts_type(&self) -> bool {
        match self.rest.first() {
            Some(Token::Word(word)) => is_type(word),
            Some(Token::Local(_) | Token::Mark("[" | "{" | "<")) => true,
            _ => false,
        }
    }

    fn ty(&mut self) -> Result<Type> {
        while !self.starts_type() {
            self.word()?;
            self.skip_parentheses()?;
        }
        self.descend(1)?;
        let ty = match self.next()? {
            Token::Word("void") => Type::VOID,
            Token::Word("ptr" | "double") => Type::scalar(64),
            Token::Word("float") => Type::scalar(32),
            Token::Word(word) => match word.strip_prefix('i').map(str::parse) {
                Some(Ok(bits @ 1..=64)) => Type::scalar(bits),
                // A struct may have such a member, which the code never uses.
                _ if ["i128", "x86_fp80", "fp128"].contains(&word) => Type::WIDE,
                _ => return Err(Error::unsupported(format!("the type `{word}` is not supported"))),
            },
            Token::Local(name) => {
                let ty = self.types.resolve(name, self.depth)?;
                let levels = self.types.read[name].1;
                self.descend(levels)?;
                self.depth -= levels;
                ty
            }
            Token::Mark("[") => {
                let ty = Type::array(self.number()?, self.ty()?)?;
                self.expect("]")?;
                ty
            }
            Token::Mark("{") => Type::structure(self.list("}", Self::ty)?, false)?,
            _ if self.eat("{") => {
                let ty = Type::structure(self.list("}", Self::ty)?, true)?;
                self.expect(">")?;
                ty
            }
            _ => return Err(Error::unsupported("vectors are not supported")),
        };
        self.depth -= 1;
        match self.eat("*") {
            true => {
                Err(Error::unsupported("typed pointers are not supported: use clang 15 or later"))
            }
            false => Ok(ty),
        }
    }

    fn typed(&mut self) -> Result<Typed<'a>> {
        let ty = self.ty()?;
        self.operand(ty)
    }

    fn operand(&mut self, ty: Type) -> Result<Typed<'a>> {
        self.descend(1)?;
        let value = loop {
            break match self.next()? {
                Token::Local(name) => Value::Local(name),
                Token::Global(name) => Value::Global(name),
                Token::Word("null" | "zeroinitializer" | "false") => Value::Zero,
                Token::Word("true") => Value::Int(1),
                Token::Word("undef" | "poison") => Value::Undefined,
                Token::Word(word) if let Ok(number) = word.parse() => Value::Int(number),
                Token::Word(word)
                    if word.starts_with(|it: char| it == '-' || it.is_ascii_digit()) =>
                {
                    Value::Int(
                        floating_bits(word, ty.bytes).ok_or_else(|| expected("a number"))? as i64
                    )
                }
                Token::Text(text) => {
                    let byte = |it: u8| Typed { ty: Type::scalar(8), value: Value::Int(it.into()) };
                    Value::Aggregate(unescaped(text).into_iter().map(byte).collect())
                }
                Token::Mark("[") => Value::Aggregate(self.list("]", Self::typed)?),
                Token::Mark("{") => Value::Aggregate(self.list("}", Self::typed)?),
                Token::Mark("<") if self.eat("{") => {
                    let members = self.list("}", Self::typed)?;
                    self.expect(">")?;
                    Value::Aggregate(members)
                }
                Token::Word("icmp") => {
                    let predicate = self.word()?;
                    Value::Expression(Box::new(self.constant_expression(predicate)?))
                }
                Token::Word(opcode)
                    if ["getelementptr", "select"].contains(&opcode)
                        || CASTS.contains(&opcode)
                        || ARITHMETIC.contains(&opcode) =>
                {
                    Value::Expression(Box::new(self.constant_expression(opcode)?))
                }
                Token::Word("align") if self.word().is_ok() => continue,
                Token::Word(_) if self.skip_parentheses().is_ok() => continue,
                _ => return Err(Error::unsupported("this kind of constant is not supported")),
            };
        };
        self.depth -= 1;
        Ok(Typed { ty, value })
    }

    fn constant_expression(&mut self, opcode: &'a str) -> Result<Operation<'a>> {
        while !self.eat("(") {
            if self.word()? == "inrange" {
                self.skip_parentheses()?;
            }
        }
        let operation = match opcode {
            "getelementptr" => self.element_pointer()?,
            "select" => Operation::Select(self.three()?),
            _ if CASTS.contains(&opcode) => self.cast(opcode)?,
            _ => Operation::Binary(opcode, self.two()?),
        };
        self.expect(")")?;
        Ok(operation)
    }

    fn next_typed(&mut self) -> Result<Typed<'a>> {
        self.expect(",")?;
        self.typed()
    }

    /// Two operands after one type.
    fn pair(&mut self) -> Result<[Typed<'a>; 2]> {
        let left = self.typed()?;
        self.expect(",")?;
        let right = self.operand(left.ty.clone())?;
        Ok([left, right])
    }

    fn two(&mut self) -> Result<[Typed<'a>; 2]> {
        Ok([self.typed()?, self.next_typed()?])
    }

    fn three(&mut self) -> Result<[Typed<'a>; 3]> {
        Ok([self.typed()?, self.next_typed()?, self.next_typed()?])
    }

    fn list<T>(&mut self, end: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(end) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn label(&mut self) -> Result<&'a str> {
        self.eat(",");
        match (self.next()?, self.next()?) {
            (Token::Word("label"), Token::Local(label)) => Ok(label),
            _ => Err(expected("a label")),
        }
    }

    fn order_if(&mut self, is_atomic: bool) -> Result<Order> {
        if is_atomic { self.order() } else { Ok(Order::Plain) }
    }

    fn order(&mut self) -> Result<Order> {
        Ok(match self.word()? {
            "monotonic" => Order::Relaxed,
            "acquire" => Order::Acquire,
            "release" => Order::Release,
            "acq_rel" => Order::AcquireRelease,
            "seq_cst" => Order::Sequential,
            other => {
                return Err(Error::unsupported(format!("the order `{other}` is not supported")));
            }
        })
    }

    fn descend(&mut self, levels: usize) -> Result<()> {
        self.depth += levels;
        self.deepest = self.deepest.max(self.depth);
        limits::IR_NESTING.check(self.depth)
    }

    fn skip_parentheses(&mut self) -> Result<()> {
        let mut open = usize::from(self.eat("("));
        while open > 0 {
            match self.next()? {
                Token::Mark("(") => open += 1,
                Token::Mark(")") => open -= 1,
                _ => {}
            }
        }
        Ok(())
    }

    fn number<T: std::str::FromStr>(&mut self) -> Result<T> {
        self.word()?.parse().map_err(|_| expected("a number"))
    }

    fn word(&mut self) -> Result<&'a str> {
        if let Token::Word(word) = self.next()? { Ok(word) } else { Err(expected("a word")) }
    }

    fn next(&mut self) -> Result<Token<'a>> {
        self.rest.split_off_first().copied().ok_or_else(|| expected("more on the line"))
    }

    fn eat_token(&mut self, token: Token) -> bool {
        self.rest.first().is_some_and(|first| *first == token) && self.next().is_ok()
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.eat_token(Token::Mark(mark))
    }

    fn eat_word(&mut self, word: &str) -> bool {
        self.eat_token(Token::Word(word))
    }

    fn expect(&mut self, mark: &str) -> Result<()> {
        if self.eat(mark) { Ok(()) } else { Err(expected(&format!("`{mark}`"))) }
    }
}

/// A floating-point constant is written as a `double`, in decimal or as its bits.
fn floating_bits(word: &str, bytes: u32) -> Option<u64> {
    let number = match word.strip_prefix("0x") {
        Some(bits) => f64::from_bits(u64::from_str_radix(bits, 16).ok()?),
        None => word.parse().ok()?,
    };
    Some(if bytes == 4 { (number as f32).to_bits().into() } else { number.to_bits() })
}

fn is_type(word: &str) -> bool {
    ["void", "ptr", "half", "bfloat", "float", "double", "fp128", "x86_fp80", "ppc_fp128"]
        .contains(&word)
        || word.strip_prefix('i').is_some_and(|bits| bits.parse::<u32>().is_ok())
}

fn expected(what: &str) -> Error {
    Error::input(format!("cannot read the LLVM IR: expected {what}"))
}
