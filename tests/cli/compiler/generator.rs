//! Random C whose meaning is defined, given that signed overflow wraps.
//!
//! A divisor is neither 0 nor -1, a shift is by less than 32, and each loop has at most three
//! rounds. A side effect stands only where it is sequenced with the rest of its statement.

use itertools::Itertools;

use crate::processors::grammar::Random;

/// Each shared variable is an array of this length.
pub const CELLS: usize = 2;

#[rustfmt::skip]
const INTEGERS: [&str; 14] = [
    "char", "unsigned char", "short", "unsigned short int", "int", "int", "unsigned", "long",
    "unsigned long", "long long", "int8_t", "uint16_t", "uint32_t", "int64_t",
];
const ATOMICS: [&str; 4] = ["atomic_int", "atomic_uint", "atomic_ulong", "_Atomic short"];
/// Two of them look like the names of types.
const LOCALS: [&str; 4] = ["a", "b", "c_t", "atomic_d"];
const OPERATORS: [&str; 17] =
    ["+", "+", "-", "-", "*", "*", "&", "|", "^", "<", "<=", ">", ">=", "==", "!=", "&&", "||"];

/// A thread's paths double with each branch on a value from memory, so loads are few and come last.
const LOADS: usize = 3;

pub struct Case {
    /// The type, the name and the cells of each parameter.
    pub shared: Vec<(&'static str, &'static str, Vec<i8>)>,
    pub locals: Vec<&'static str>,
    /// The definition of the function `helper`.
    pub helper: String,
    pub body: String,
}

impl Case {
    pub fn random(random: &mut Random) -> Case {
        let types = [*random.among(&INTEGERS), *random.among(&INTEGERS), *random.among(&ATOMICS)];
        let mut cells = || (0..CELLS).map(|_| random.value(8) as i8).collect_vec();
        let shared = types.into_iter().zip(["x", "y", "s"]).map(|(ty, name)| (ty, name, cells()));
        let shared = shared.collect_vec();

        let mut writer = Writer { random, types, scope: Scope::default(), loads: 0, labels: 0 };
        let helper = writer.helper();
        writer.scope = Scope { in_thread: true, ..Scope::default() };
        let declarations = LOCALS.map(|name| writer.declaration(name)).join("\n");
        let computation = writer.statements(3, 2);
        writer.loads = LOADS;
        let update = format!("{} = {};", writer.variable(), writer.update());
        let body = [declarations, computation, update, writer.statements(2, 0)].join("\n");
        Case { shared, locals: LOCALS.to_vec(), helper, body }
    }
}

/// What the code at some point may use.
#[derive(Clone, Default)]
struct Scope {
    /// The variables that may be assigned, and the counters of loops, which may only be read.
    variables: Vec<&'static str>,
    has_counter: bool,
    in_thread: bool,
    can_break: bool,
    can_continue: bool,
    /// A label further down.
    label: Option<usize>,
}

struct Writer<'r> {
    random: &'r mut Random,
    /// Those of `x`, `y` and `s`.
    types: [&'static str; 3],
    scope: Scope,
    /// How many more the function may have.
    loads: usize,
    labels: usize,
}

impl Writer<'_> {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        self.random.among::<&str>(choices)
    }

    fn below(&mut self, count: usize) -> usize {
        *self.random.among(&(0..count).collect_vec())
    }

    fn ty(&mut self) -> &'static str {
        if self.below(12) == 0 { "bool" } else { self.pick(&INTEGERS) }
    }

    fn variable(&mut self) -> &'static str {
        self.random.among::<&str>(&self.scope.variables)
    }

    fn may_load(&mut self) -> bool {
        self.loads.checked_sub(1).map(|left| self.loads = left).is_some()
    }

    fn inside(
        &mut self,
        change: impl FnOnce(&mut Scope),
        write: impl FnOnce(&mut Self) -> String,
    ) -> String {
        let outer = self.scope.clone();
        change(&mut self.scope);
        let code = write(self);
        self.scope = outer;
        code
    }

    fn constant(&mut self) -> String {
        let (number, suffix) = (self.random.value(64), self.pick(&["", "", "", "u", "L", "UL"]));
        match self.below(6) {
            0 => format!("{number:#x}{suffix}"),
            1 => format!("{:#x}{suffix}", number as u32),
            2 => format!("{}{suffix}", number as u32),
            3 => format!("0{:o}", number as u8),
            _ => format!("{}{suffix}", number % 5),
        }
    }

    /// A pointer to a cell of `x` or `y`, and the cell's type.
    fn pointer(&mut self) -> (String, &'static str) {
        let (which, index) = (self.below(2), self.constant());
        let name = ["x", "y"][which];
        let pointer = match self.below(4) {
            0 => format!("({name} + ({index} & 1))"),
            1 => format!("&{name}[{index} & 1]"),
            _ => name.to_owned(),
        };
        (pointer, self.types[which])
    }

    /// An expression that binds as tightly as a unary one, and has no side effect.
    fn operand(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return match self.below(8) {
                0 if self.may_load() => format!("*{}", self.pointer().0),
                1 if self.may_load() => format!("READ_ONCE(*{})", self.pointer().0),
                2 if self.scope.has_counter => "i".to_owned(),
                3 if !self.scope.variables.is_empty() => format!("({})", self.variable()),
                4..7 if !self.scope.variables.is_empty() => self.variable().to_owned(),
                _ => self.constant(),
            };
        };
        match self.below(16) {
            0 | 1 => format!("({}) {}", self.ty(), self.operand(depth)),
            2 | 3 => format!("{} {}", self.pick(&["-", "~", "!", "+"]), self.operand(depth)),
            4 => format!("({})", self.expression(depth)),
            5 => {
                let [test, then, otherwise] = [(); 3].map(|()| self.expression(depth));
                format!("({test} ? {then} : {otherwise})")
            }
            6 | 7 => {
                let [value, count] = [(); 2].map(|()| self.operand(depth));
                format!("({value} {} ({count} & 31))", self.pick(&["<<", ">>"]))
            }
            8 => format!("sizeof({})", self.expression(depth)),
            9 => format!("likely({})", self.expression(depth)),
            _ => self.operand(0),
        }
    }

    fn divisor(&mut self) -> String {
        format!("{}(({} & 7) + 2)", self.pick(&["", "-"]), self.operand(0))
    }

    /// Operators without parentheses, so that their precedence counts.
    fn expression(&mut self, depth: usize) -> String {
        let mut code = self.operand(depth);
        for _ in 0..self.below(3) {
            code += &match self.below(8) {
                0 => format!(" {} {}", self.pick(&["/", "%"]), self.divisor()),
                _ => format!(" {} {}", self.pick(&OPERATORS), self.operand(depth)),
            };
        }
        code
    }

    /// An expression in parentheses with a side effect, and a value.
    fn effect(&mut self, depth: usize) -> String {
        let (variable, step) = (self.variable(), self.pick(&["++", "--"]));
        let place = match self.below(5) == 0 && self.may_load() {
            true => format!("(*{})", self.pointer().0),
            false => variable.to_owned(),
        };
        let code = match self.below(12) {
            0 => format!("{place}{step}"),
            1 => format!("{step}{place}"),
            2 => format!("{place} {} {}", self.pick(&["/=", "%="]), self.divisor()),
            3 => format!("{place} {} {} & 31", self.pick(&["<<=", ">>="]), self.operand(0)),
            4 if depth > 0 => {
                let [left, right] = [(); 2].map(|()| self.effect(depth - 1));
                format!("{left} {} {right}", self.pick(&["&&", "||", ","]))
            }
            5 if depth > 0 => {
                let [test, then, otherwise] = [(); 3].map(|()| self.effect(depth - 1));
                format!("{test} ? {then} : {otherwise}")
            }
            6 | 7 if self.may_load() => format!("{variable} = {}", self.update()),
            8 if self.scope.in_thread => {
                format!("{variable} = helper({}, {})", self.expression(0), self.expression(0))
            }
            _ => {
                let operator = self.pick(&["=", "=", "+=", "-=", "*=", "&=", "|=", "^="]);
                format!("{place} {operator} {}", self.expression(2))
            }
        };
        format!("({code})")
    }

    /// An atomic operation that gives a value.
    fn update(&mut self) -> String {
        let ((pointer, ty), value) = (self.pointer(), self.expression(0));
        let operation = self.pick(&["add", "sub", "and", "or", "xor"]);
        let builtin = if self.below(6) == 0 { "nand" } else { operation };
        let expected = if self.below(2) == 0 { format!("*{pointer}") } else { self.constant() };
        let exchange =
            |call: String| format!("({{ {ty} e = {expected}; int ok = {call}; e + ok; }})");
        match self.below(9) {
            0 => format!("atomic_fetch_{operation}(s, {value})"),
            1 => format!("atomic_exchange_explicit(s + 1, {value}, memory_order_relaxed)"),
            2 => format!("__atomic_fetch_{builtin}({pointer}, {value}, __ATOMIC_RELAXED)"),
            3 => format!("__atomic_{builtin}_fetch({pointer}, {value}, __ATOMIC_ACQ_REL)"),
            4 => format!("xchg({pointer}, {value})"),
            5 => format!("cmpxchg({pointer}, {expected}, {value})"),
            6 => exchange(format!("try_cmpxchg({pointer}, &e, {value})")),
            7 => exchange(format!(
                "__atomic_compare_exchange_n({pointer}, &e, {value}, false, __ATOMIC_SEQ_CST, \
                 __ATOMIC_RELAXED)"
            )),
            _ => "atomic_load(s)".to_owned(),
        }
    }

    /// The initial value does not read the variable that this one hides.
    fn declaration(&mut self, name: &'static str) -> String {
        self.scope.variables.retain(|visible| *visible != name);
        let code = format!("{} {name} = {};", self.ty(), self.expression(1));
        self.scope.variables.push(name);
        code
    }

    fn statements(&mut self, count: usize, depth: usize) -> String {
        (0..count).map(|_| self.statement(depth)).join("\n")
    }

    fn block(&mut self, depth: usize) -> String {
        let write = |this: &mut Self| {
            let (name, count) = (this.pick(&LOCALS), 1 + this.below(2));
            let declaration =
                if this.below(3) == 0 { this.declaration(name) } else { String::new() };
            format!("{{ {declaration} {} }}", this.statements(count, depth))
        };
        self.inside(|_| {}, write)
    }

    fn statement(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.simple_statement() };
        match self.below(10) {
            0 => format!("if ({}) {}", self.expression(1), self.block(depth)),
            1 => format!("if {} {} else {}", self.effect(0), self.block(depth), self.block(depth)),
            2 | 3 => self.repetition(depth),
            4 => {
                let value = self.operand(1);
                let arm = |this: &mut Self| {
                    format!("{} {}", this.block(depth), this.pick(&["break;", ""]))
                };
                let [first, rest, last] =
                    [(); 3].map(|()| self.inside(|scope| scope.can_break = true, arm));
                format!(
                    "switch ({value} % 3) {{ case 1: {first} default: {rest} case -1: case 2: {last} }}"
                )
            }
            5 => {
                let label = self.labels;
                self.labels += 1;
                let skipped =
                    self.inside(|scope| scope.label = Some(label), |this| this.block(depth));
                format!("{skipped} past_{label}:;")
            }
            6 => self.block(depth),
            _ => self.simple_statement(),
        }
    }

    fn repetition(&mut self, depth: usize) -> String {
        let rounds = self.below(4);
        let enter = |scope: &mut Scope| {
            (scope.has_counter, scope.can_break, scope.can_continue) = (true, true, true);
        };
        let body = self.inside(enter, |this| this.block(depth));
        match self.below(3) {
            0 => format!("for (int i = 0; i < {rounds}; i++) {body}"),
            1 => format!("{{ int i = {rounds}; while (i--) {body} }}"),
            _ => format!("{{ int i = 0; do {body} while (++i < {rounds}); }}"),
        }
    }

    fn simple_statement(&mut self) -> String {
        let jump = match (self.below(16), self.scope.label) {
            (0 | 1, _) if self.scope.can_break => "break;".to_owned(),
            (2 | 3, _) if self.scope.can_continue => "continue;".to_owned(),
            (4..8, Some(label)) => format!("goto past_{label};"),
            (8, _) if self.scope.in_thread => "return;".to_owned(),
            (8 | 9, _) if !self.scope.in_thread => format!("return {};", self.expression(1)),
            (9, _) => return format!("WRITE_ONCE(*{}, {});", self.pointer().0, self.expression(1)),
            (10, _) if self.scope.in_thread => {
                return format!("*{} = {};", self.pointer().0, self.expression(1));
            }
            _ => return format!("{};", self.effect(1)),
        };
        format!("if ({}) {jump}", self.expression(0))
    }

    fn helper(&mut self) -> String {
        let [result, first, second] = [(); 3].map(|()| self.ty());
        self.scope.variables = vec!["a", "b"];
        let (body, last) = (self.statement(1), self.expression(1));
        format!("static {result} helper({first} a, {second} b) {{ {body} return {last}; }}")
    }
}
