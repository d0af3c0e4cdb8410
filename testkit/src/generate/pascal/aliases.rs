//! Statements that reach one variable both by its name and through a pointer.
//!
//! The variable is seldom used elsewhere, and the pointer takes a single route. So if an optimiser
//! loses track of that route, nothing else makes it keep the variable in memory.

use super::calls::Parameter;
use super::places::{Place, Rank, number};
use super::types::*;
use super::writer::{MAIN, Writer, emit};
use crate::sketch::Node;

/// Ways to get the pointer `@` back: the type of the scratch variables `$a` and `$b`, statements,
/// and an expression. `$n` is a scratch integer, `$p` a pointer and `$s` a string.
#[rustfmt::skip]
const ROUTES: [(&str, &str, &str); 30] = [
    ("pint", "$a := @;", "$a"),
    ("pint", "$a := @; memcpy(addr($b), addr($a), 4);", "$b"),
    ("pint", "$a := @; $n := 4; memcpy(addr($b), addr($a), $n);", "$b"),
    ("pint", "$a := @; $b := $a;", "ptradd($a, ptrdiff($b, $a))"),
    ("pint", "$a := same(@);", "$a"),
    ("pint", "$a := same_const(@);", "$a"),
    ("pint", "$a := @; $b := same_var($a);", "$b"),
    ("pint", "$a := @; $b := address_of($a^);", "$b"),
    ("pint", "$a := descend(@, 2);", "$a"),
    ("pint", "$a := apply(same, @);", "$a"),
    ("pint", "store($a, @);", "$a"),
    ("pint", "stash(@);", "stashed"),
    ("ppint", "new($a); $a^ := @;", "$a^"),
    ("ppint", "$a := addr($p); $a^ := @;", "$p"),
    ("list", "for $n := 0 to 1 do $a[$n] := @; $b := $a;", "$b[1]"),
    ("parcel", "$a.tag := 1; $a.load := @; $b := $a;", "$b.load"),
    ("parcel", "$a.tag := 1; $a.load := @; $p := unwrap($a);", "$p"),
    ("parcel", "$a.tag := 1; $a.load := @; $p := unwrap_const($a);", "$p"),
    ("parcel", "$a.load := @; memcpy(addr($p), ptradd(addr($a.tag), 4), 4);", "$p"),
    ("^parcel", "new($a); with $a^ do load := @;", "$a^.load"),
    ("pun", "$a.p := @; $b.b1 := $a.b1; $b.b2 := $a.b2; $b.b3 := $a.b3; $b.b4 := $a.b4;", "$b.p"),
    ("pun", "$a.p := @; $b.h2 := $a.h2; $b.h1 := $a.h1;", "$b.p"),
    ("pun", "$a.p := @; $b.h1 := $a.h1; $b.b3 := $a.b3; $b.bytes[4] := $a.b4;", "$b.p"),
    ("pun", "$a.p := @; for $n := 1 to 4 do $b.bytes[$n] := $a.bytes[$n];", "$b.p"),
    ("pun", "$a.p := @; $b.bytes := $a.bytes;", "$b.p"),
    ("pun", "$a.p := @; $n := $a.n; $b.n := $n;", "$b.p"),
    ("pun", "$a.p := @; $n := $a.n xor fuel; $b.n := fuel xor $n;", "$b.p"),
    ("pun", "$n := ptr2int(@); $b.n := $n div 16 * 16 + $n mod 16;", "$b.p"),
    ("pun", "$b.n := as_integer(@);", "$b.p"),
    ("pun", "$a.p := @; writestr($s, $a.n: 1); readstr($s, $b.n);", "$b.p"),
];

impl Writer {
    /// Sends a pointer along a route. What comes back must be used before any other statement.
    pub fn smuggle(&mut self, pointer: String) -> String {
        let (ty, statements, result) = self.dice.pick(&ROUTES);
        let mut texts = [statements, result].map(String::from);
        let (int, string) = (INT.name, STRING.name);
        for (mark, ty) in [
            ("$a", ty),
            ("$b", ty),
            ("$n", int),
            ("$p", P_INT.name),
            ("$s", string),
        ] {
            if statements.contains(mark) {
                // The counter of a `for` must be local.
                let owner = if ty == int {
                    self.context.procedure
                } else {
                    self.scope()
                };
                let name = self.scratch_of(owner, ty);
                texts = texts.map(|text| text.replace(mark, &name));
            }
        }
        self.line(&texts[0].replace('@', &format!("ptrcast({pointer})")));
        format!("ptrcast({})", texts[1])
    }

    /// Reads or changes an integer that is in a place, or beside it, or that it points to.
    pub fn poke(&mut self, root: &Place) {
        let part = self.part_of(root, |part| *part.ty == INT && part.is_writable);
        let mut target = part.map(|part| part.text);
        if self.habitual(&[(2, false), (1, true)])
            && let Some(pointer) = self.pointer_into(root, P_INT.aim(), self.local())
        {
            let scratch = self.scratch(P_INT.name);
            emit!(self, "{scratch} := {pointer};");
            target = Some(format!("{scratch}^"));
        }
        match (target, self.dice.below(5)) {
            (Some(target), 0) => emit!(self, "total := total * 3 + {target};"),
            (Some(target), 1) => emit!(self, "{target} := {};", self.int(0)),
            (Some(target), step) => emit!(self, "{target} := {target} * 3 + {step};"),
            (None, _) => {
                self.fold(root);
                if let Some(part) = self.part_of(root, |part| part.is_writable) {
                    emit!(
                        self,
                        "{} := {};",
                        part.text,
                        self.value(part.ty, part.holds, 0)
                    );
                }
            }
        }
    }

    /// Changes some of a variable's integers by name.
    fn churn(&mut self, variable: &Place) {
        for Place { text, ty, .. } in variable.leaves() {
            match self.dice.below(4) {
                0 if *ty == INT => emit!(self, "{text} := {};", self.constant(ty)),
                1 | 2 if *ty == INT => emit!(self, "{text} := {text} + {};", self.constant(ty)),
                _ => {}
            }
        }
    }

    fn seldom_used(&mut self, types: &[&'static Type]) -> Place {
        let (ty, rank) = (self.dice.pick(types), self.rank_from(Rank::local(1)));
        let index = self.dice.within(10..=19) as usize;
        self.numbered_variable(ty, rank, index)
    }

    /// A pointer into a variable, which may have come a long way.
    fn smuggled_into(&mut self, variable: &Place, ty: &'static Type) -> Option<String> {
        let pointer = self.pointer_into(variable, ty.aim(), self.local())?;
        let routes = self.habitual(&[(2, 0), (4, 1), (1, 2)]);
        Some((0..routes).fold(pointer, |pointer, _| self.smuggle(pointer)))
    }

    pub fn alias(&mut self, body: &[Node]) {
        let variable = self.seldom_used(&[&INT, &INT, &INT, &PAIR, &QUAD, &ROW, &NEST, &BOX]);
        let (mut types, leaves) = (pointer_types(), variable.leaves());
        types.retain(|ty| {
            leaves
                .iter()
                .any(|leaf| leaf.suits(0, ty.aim(), self.local()))
        });
        let ty = self.dice.pick(&types);
        let Some(pointer) = self.smuggled_into(&variable, ty) else {
            return self.block(body);
        };

        let owner = self.habitual(&[(1, self.context.procedure), (1, MAIN)]);
        let mut holder = Place::variable(self.scratch_of(owner, ty.name), ty, self.local());
        holder.level = self.procedures[owner].level;
        emit!(self, "{} := {pointer};", holder.text);
        // Another call of this procedure would leave a global holder pointing into its own frame.
        let outer = self.context.forbids_recursion;
        self.context.forbids_recursion |= owner != self.context.procedure;
        match self.dice.below(3) {
            0 => self.collide(&variable, &holder, body),
            _ => self.count(|writer| writer.collide(&variable, &holder, body)),
        }
        self.context.forbids_recursion = outer;
        self.fold(&variable);
    }

    fn collide(&mut self, variable: &Place, holder: &Place, body: &[Node]) {
        let target = holder.target();
        self.churn(variable);
        match self.dice.below(6) {
            0 => self.pass(Parameter::Value(holder.ty), &holder.text),
            1 | 2 => self.pass(Parameter::Const(holder.ty), &holder.text),
            3 => self.pass(Parameter::Var(holder.ty), &target.text),
            _ => self.poke(&target),
        }
        if self.dice.one_in(2) {
            emit!(self, "{};", self.dice.pick(&["rule", "tick"]));
        }
        if self.dice.one_in(2) {
            self.fold(variable);
        }
        let shared = self.dice.pick(&[0, 1, 2]);
        self.focus_on(&[variable.clone(), target][..shared], body);
    }

    /// A pointer steps through a variable, forwards or backwards.
    pub fn walk(&mut self, body: &[Node]) {
        let variable = self.seldom_used(&[&QUAD, &QUAD, &ROW, &GRID, &NEST]);
        let (ty, step) = self.dice.pick(&[(&P_FIRST, WORD), (&P_LAST, -WORD)]);
        let Some(pointer) = self.smuggled_into(&variable, ty) else {
            return self.block(body);
        };
        let (start, cursor) = (self.scratch(P_INT.name), self.scratch(P_INT.name));
        emit!(self, "{start} := {pointer}; {cursor} := {start};");
        let advance = |writer: &mut Self| {
            emit!(writer, "{cursor} := ptradd({cursor}, {});", number(step));
            emit!(writer, "{cursor}^ := {cursor}^ * 3 + 1;");
            writer.churn(&variable);
            writer.focus_on(std::slice::from_ref(&variable), body);
        };
        if self.dice.one_in(3) {
            let span = number(3 * step);
            let opening = format!("while ptrdiff({cursor}, {start}) <> {span} do begin");
            self.enclose(&opening, "end;", advance);
        } else {
            let opening = format!("for {} := 1 to 3 do begin", self.scratch(INT.name));
            self.enclose(&opening, "end;", advance);
        }
        self.fold(&variable);
    }
}
