//! Calls: of the test's own functions, of macros, and of primitives. Each is expanded in place.

use std::sync::LazyLock;

use super::atomics::Atomic;
use super::lowering::Lowering;
use super::macros::{self, Body, Expansion, Macro, Macros, Scope};
use super::operand::Operand;
use super::places::Place;
use super::primitives;
use super::syntax::{Call, Expression, Function};
use super::types::{Base, Type};
use super::variables::{Binding, Local};
use crate::program::{Expr, Op};
use crate::source::{Error, Result};

impl<'a> Lowering<'_, 'a> {
    pub fn call(&mut self, call: &Call<'a>, scope: Scope<'_, 'a>) -> Result<Option<Operand>> {
        if let Some(function) = self.definitions.functions.get(call.name) {
            return self.inline(function, call, scope);
        }
        if primitives::is_core(call.name) {
            self.findings.uses_kernel = true;
            return self.core_primitive(call, scope);
        }
        if let Some(atomic) = Atomic::named(call.name) {
            self.findings.uses_c11 = true;
            return self.c11_primitive(atomic, call, scope);
        }
        if call.name == "assert" {
            check_arguments(call, 1)?;
            let (span, condition) = (self.span, self.value(&call.arguments[0], scope)?.expr);
            self.draft.program.threads[self.thread].emit_assertion(condition, span);
            return Ok(None);
        }
        let Macro { parameters, body } = self.definition(call, scope)?;
        check_arguments(call, parameters.len())?;
        let expansion = Expansion { parameters, arguments: &call.arguments, caller: scope };
        match body {
            Body::Value(value) => self.effect(value, Scope(Some(&expansion))),
            Body::Block(block) => self.statement(block, Scope(Some(&expansion))).map(|()| None),
        }
    }

    fn inline(
        &mut self,
        function: &Function<'a>,
        call: &Call<'a>,
        scope: Scope<'_, 'a>,
    ) -> Result<Option<Operand>> {
        check_arguments(call, function.parameters.len())?;
        let mut bindings = Vec::with_capacity(call.arguments.len());
        self.each_operand(
            function.parameters.iter().zip(&call.arguments),
            |this, (own, given)| {
                let binding = match this.alias(given, scope)? {
                    Some(alias) => alias,
                    None => {
                        let (value, register) = (this.value(given, scope)?, this.temporary());
                        let local = Local { register, ty: own.ty };
                        this.write(Place::Local(local), value).map(|_| Binding::Variable(local))?
                    }
                };
                bindings.push((own.name, binding));
                Ok(())
            },
        )?;
        let result = (!function.result.is(Base::Void)).then(|| {
            let register = self.temporary();
            self.emit(Op::Assign { target: register, value: Expr::int(0) });
            Local { register, ty: function.result }
        });
        let (span, start) = (self.span, self.mark());
        self.in_frame(|this| {
            bindings.into_iter().for_each(|(name, binding)| this.variables.bind(name, binding));
            this.function_body(&function.body, result)
        })?;
        self.span = span;
        self.sequence.close_call(start);
        Ok(result.map(|Local { register, ty }| Operand::new(register, ty)))
    }

    fn definition(&mut self, call: &Call<'a>, scope: Scope<'_, 'a>) -> Result<&'a Macro<'a>> {
        // A macro may be given the name of another.
        let name = match scope.resolve(&Expression::Name(call.name)) {
            (&Expression::Name(name), _) => name,
            _ => call.name,
        };
        let kernel = self.draft.kernel.macros.unwrap_or_else(|| &macros::KERNEL);
        let others = || [&macros::C11, &macros::IDIOMS].into_iter().map(LazyLock::force);
        let tables = || std::iter::once(kernel).chain(others().map(|table| table as &Macros));
        let find =
            |name: &str| kernel.get(name).or_else(|| others().find_map(|table| table.get(name)));
        if name.starts_with("atomic_")
            && kernel.contains_key(name)
            && let Some(c11) = macros::C11.get(name)
            && self.is_call_of_c11(call, scope)?
        {
            return Ok(c11);
        }
        if let Some(found) = find(name) {
            return Ok(found);
        }
        let family = ["atomic64_", "atomic_long_"].iter().find_map(|wide| name.strip_prefix(wide));
        let narrow = family.map(|operation| format!("atomic_{operation}"));
        match narrow.and_then(|name| kernel.get(&*name).or_else(|| macros::IDIOMS.get(&*name))) {
            Some(found) => self.check_width(call, scope).map(|()| found),
            None => Err(call
                .unknown()
                .suggesting(name, tables().flat_map(|table| table.keys().copied()))),
        }
    }

    /// C11 and the kernel both have `atomic_fetch_add`, with the pointer first and last.
    fn is_call_of_c11(&mut self, call: &Call<'a>, scope: Scope<'_, 'a>) -> Result<bool> {
        let [first, last] = &call.arguments[..] else { return Ok(self.findings.uses_c11) };
        let types = [self.type_of(first, scope)?, self.type_of(last, scope)?];
        Ok(match types.map(Type::is_pointer) {
            [first, last] if first != last => first,
            // herd7 lets an integer variable hold the pointer, but a number is none.
            _ if matches!(scope.resolve(last).0, Expression::Number(..)) => true,
            _ if matches!(scope.resolve(first).0, Expression::Number(..)) => false,
            _ => self.findings.uses_c11,
        })
    }

    /// An operation takes its width from its pointer, so the 64-bit ones need no macros of their own.
    fn check_width(&mut self, call: &Call<'a>, scope: Scope<'_, 'a>) -> Result<()> {
        for argument in &call.arguments {
            let ty = self.type_of(argument, scope)?;
            if ty.is_pointer() {
                if ty.pointee().differs_in_width(Type::LONG) {
                    self.warn_of_widths("what this points to", ty.pointee(), Type::LONG);
                }
                break;
            }
        }
        Ok(())
    }
}

fn check_arguments(call: &Call, expected: usize) -> Result<()> {
    match call.arguments.len() {
        count if count == expected => Ok(()),
        count => {
            Err(Error::input(format!("`{}` takes {expected} arguments, not {count}", call.name)))
        }
    }
}
