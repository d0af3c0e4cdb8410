//! Statements.

use super::expressions::digest;
use super::places::Place;
use super::types::*;
use super::writer::{Writer, emit};
use crate::sketch::Node;

impl Writer {
    pub fn simple(&mut self, depth: u8) {
        let write = self.habitual::<fn(&mut Self, u8)>(&[
            (10, Self::assign_int),
            (10, Self::assign),
            (6, Self::assign_pointer),
            (3, Self::assign_result),
            (8, Self::call_procedure),
            (3, Self::move_bytes),
            (2, Self::poke_byte),
            (2, Self::convert),
            (4, Self::select),
            (3, Self::print),
            (3, Self::jump),
            (8, |writer, _| writer.alias(&[])),
            (2, |writer, _| writer.walk(&[])),
            (1, |writer, _| {
                emit!(writer, "(*$D{}*)", writer.dice.pick(&['+', '-']))
            }),
        ]);
        write(self, depth);
    }

    pub fn compound(&mut self, node: &Node) {
        let write = self.habitual::<fn(&mut Self, &Node)>(&[
            (5, |writer, node| {
                writer.count(|writer| writer.block(&node.body))
            }),
            (5, Self::choice),
            (2, Self::repeat),
            (2, Self::search),
            (2, Self::case),
            (4, Self::with),
            (2, Self::skip),
            (1, Self::tangle),
            (6, |writer, node| writer.alias(&node.body)),
            (2, |writer, node| writer.walk(&node.body)),
        ]);
        write(self, node);
    }

    /// Makes the program's output depend on a place.
    pub fn fold(&mut self, place: &Place) {
        let terms = place.leaves().into_iter().zip((1..).step_by(2));
        let terms = terms.map(|(leaf, weight)| format!(" + {weight} * {}", digest(&leaf)));
        emit!(self, "total := total * 31{};", terms.collect::<String>());
    }

    fn store(&mut self, to: &Place, depth: u8) {
        emit!(
            self,
            "{} := {};",
            to.text,
            self.value(to.ty, to.holds, depth)
        );
    }

    fn assign_int(&mut self, depth: u8) {
        let to = self.destination(&INT);
        self.store(&to, depth);
    }

    /// A choice so short that an optimiser may carry out both arms.
    fn select(&mut self, depth: u8) {
        self.without_calls(|writer| {
            let (to, condition) = (
                writer.destination(&INT).text,
                writer.condition(depth.min(1)),
            );
            let [then, otherwise] = [1, 0].map(|depth| writer.int(depth));
            match writer.dice.below(2) {
                0 => emit!(writer, "if {condition} then {to} := {then};"),
                _ => emit!(
                    writer,
                    "if {condition} then {to} := {then} else {to} := {otherwise};"
                ),
            }
        });
    }

    fn assign(&mut self, depth: u8) {
        let Some(to) = self.place(|place| place.is_writable && *place.ty != INT) else {
            return self.assign_int(depth);
        };
        let is_flat = matches!(to.ty.form, Form::Record(_) | Form::Array { .. }) && *to.ty != MIXED;
        if is_flat && self.dice.one_in(3) {
            let (from, ty) = (self.source(to.ty, to.holds), to.ty.name);
            emit!(
                self,
                "memcpy({}, {}, sizeof({ty}));",
                to.address(),
                from.address()
            );
        } else if *to.ty == STRING && self.dice.one_in(3) {
            let letter = self.without_calls(|writer| writer.value(&CHAR, to.holds, depth));
            emit!(self, "{}[1] := {letter};", to.text);
        } else {
            self.store(&to, depth);
        }
    }

    fn assign_pointer(&mut self, depth: u8) {
        let is_pointer = |place: &Place| matches!(place.ty.form, Form::Pointer(_));
        let to = self.place(|place| place.is_writable && is_pointer(place));
        let to = to.unwrap_or_else(|| self.destination(&P_INT));
        match self.dice.below(6) {
            0 => emit!(self, "{0} := new_{1};", to.text, to.ty.name),
            1 if to.ty.aim().within.words().is_some() => {
                let pointer = self.pointer(to.ty, to.holds);
                emit!(self, "{} := {};", to.text, self.smuggle(pointer));
            }
            _ => self.store(&to, depth),
        }
    }

    /// The blocks may overlap, which the machine allows.
    fn move_bytes(&mut self, _: u8) {
        let (ty, size) = self.dice.pick(&[(&P_INT, 4), (&P_PAIR, 8), (&P_FIRST, 16)]);
        let to = self.pointer(ty, self.local());
        let length = match self.dice.below(3) {
            0 => format!("1 + {}", self.below(size)),
            1 => self.dice.within(1..=size).to_string(),
            _ => size.to_string(),
        };
        match self.dice.below(2) {
            0 => emit!(
                self,
                "memcpy({to}, {}, {length});",
                self.pointer(ty, self.local())
            ),
            _ => emit!(self, "memset({to}, chr({}), {length});", self.below(256)),
        }
    }

    fn poke_byte(&mut self, _: u8) {
        let (byte, word) = (
            self.scratch(P_CHAR.name),
            self.pointer(&P_SECOND, self.local()),
        );
        emit!(
            self,
            "{byte} := ptradd({word}, {} - {WORD});",
            self.below(2 * WORD)
        );
        emit!(self, "{byte}^ := chr((ord({byte}^) + 1) and 255);");
    }

    /// Two integers go into a string, and come out again.
    fn convert(&mut self, _: u8) {
        let text = self.destination(&STRING).text;
        let copy = self.scratch(STRING.name);
        let [a, b] = [(); 2].map(|()| self.source(&INT, self.local()).text);
        emit!(
            self,
            "writestr({copy}, {a} mod 9999: 1, blank, {b} mod 9999: 6);"
        );
        let [x, y] = [(); 2].map(|()| self.destination(&INT).text);
        emit!(self, "readstr({copy}, {x}, {y}); {text} := {copy};");
    }

    fn print(&mut self, depth: u8) {
        let ty = self.habitual(&[(6, &INT), (1, &REAL), (1, &STRING)]);
        let value = match ty.form {
            Form::Int => self.without_calls(|writer| writer.int(depth)),
            _ => self.source(ty, self.local()).text,
        };
        emit!(self, "writeln({value});");
    }

    /// Perhaps leaves an enclosing statement or procedure.
    fn jump(&mut self, depth: u8) {
        let landings = self
            .scopes()
            .into_iter()
            .filter_map(|id| self.procedures[id].landing);
        let labels: Vec<_> = landings.chain(self.context.exits.clone()).collect();
        if let Some(label) = self.dice.pick_any(&labels) {
            let (condition, rarely) = (self.condition(depth), self.below(2));
            emit!(
                self,
                "if ({condition}) and ({rarely} = 1) then goto {label};"
            );
        }
    }

    /// `for`
    pub fn count(&mut self, body: impl FnOnce(&mut Self)) {
        let counter = self.scratch(INT.name);
        let range = match self.dice.below(4) {
            0 => format!("0 to {}", self.below(4)),
            1 => "2 downto 0".into(),
            _ => format!("1 to {}", self.dice.within(2..=3)),
        };
        self.context.counters.push(counter.clone());
        self.enclose(&format!("for {counter} := {range} do begin"), "end;", body);
        self.context.counters.pop();
    }

    fn choice(&mut self, node: &Node) {
        let (first, second) = node.halves();
        let opening = format!("if {} then begin", self.condition(node.detail));
        self.enclose(&opening, "end", |writer| writer.block(first));
        self.enclose("else begin", "end;", |writer| writer.block(second));
    }

    /// `while` or `repeat`
    fn repeat(&mut self, node: &Node) {
        let (turns, condition) = (self.scratch(INT.name), self.condition(node.detail));
        let (opening, closing) = self.dice.pick(&[
            (
                format!("while ({turns} < 3) and ({condition}) do begin"),
                "end;".into(),
            ),
            (
                "repeat".into(),
                format!("until ({turns} = 3) or ({condition});"),
            ),
        ]);
        emit!(self, "{turns} := 0;");
        self.enclose(&opening, &closing, |writer| {
            emit!(writer, "{turns} := {turns} + 1;");
            writer.block(&node.body);
        });
    }

    /// A loop that a flag ends early.
    fn search(&mut self, node: &Node) {
        let (turns, found) = (self.scratch(INT.name), self.scratch("boolean"));
        let (opening, closing) = self.dice.pick(&[
            (
                format!("while ({turns} < 3) and not {found} do begin"),
                "end;".into(),
            ),
            ("repeat".into(), format!("until {found} or ({turns} = 3);")),
        ]);
        emit!(self, "{turns} := 0; {found} := false;");
        self.enclose(&opening, &closing, |writer| {
            let condition = writer.condition(node.detail);
            let choice = format!("if {condition} then {found} := true else begin");
            writer.enclose(&choice, "end;", |writer| writer.block(&node.body));
            emit!(writer, "{turns} := {turns} + 1;");
        });
        emit!(self, "total := total + {turns} + ord({found});");
    }

    fn case(&mut self, node: &Node) {
        let opening = format!("case {} and 7 of", self.int(node.detail));
        self.enclose(&opening, "otherwise tick end;", |writer| {
            for (selector, arm) in node.body.chunks(1).enumerate() {
                writer.enclose(&format!("{selector}: begin"), "end;", |writer| {
                    writer.block(arm)
                });
            }
        });
    }

    fn with(&mut self, node: &Node) {
        let opened = self.context.opened.clone();
        let is_record =
            |place: &Place| matches!(place.ty.form, Form::Record(_) | Form::Variants(_));
        let Some(record) = self.place(|place| is_record(place) && !opened.contains(&place.ty))
        else {
            return self.block(&node.body);
        };
        let mut fields = record.children();
        for field in &mut fields {
            field.text.drain(..=record.text.len());
            // No other procedure can name it.
            field.level = u32::MAX;
        }
        self.context.opened.push(record.ty);
        self.enclose(
            &format!("with {} do begin", record.text),
            "end;",
            |writer| writer.focus_on(&fields, &node.body),
        );
        self.context.opened.pop();
    }

    pub fn focus_on(&mut self, places: &[Place], nodes: &[Node]) {
        let outer = self.context.focus.len();
        self.context.focus.extend_from_slice(places);
        self.block(nodes);
        self.context.focus.truncate(outer);
    }

    /// Statements that a `goto` may leave.
    fn skip(&mut self, node: &Node) {
        let (exit, (first, second)) = (self.label(), node.halves());
        self.context.exits.push(exit);
        self.block(first);
        self.jump(node.detail);
        self.block(second);
        self.context.exits.pop();
        emit!(self, "{exit}: ;");
    }

    /// A loop made of `goto`, with two ways in.
    fn tangle(&mut self, node: &Node) {
        let (top, middle, turns) = (self.label(), self.label(), self.scratch(INT.name));
        let (first, second) = node.halves();
        emit!(
            self,
            "{turns} := 0; if {} then goto {middle};",
            self.condition(node.detail)
        );
        emit!(self, "{top}: ;");
        self.block(first);
        emit!(self, "{middle}: {turns} := {turns} + 1;");
        self.block(second);
        emit!(self, "if {turns} < 3 then goto {top};");
    }
}
