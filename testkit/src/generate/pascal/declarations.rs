//! Puts the bodies together with the declarations that they need, and no others.

use std::collections::HashSet;

use super::places::{Place, Rank};
use super::types::*;
use super::writer::{MAIN, Writer, emit};
use crate::dice::Dice;

const FUEL: u32 = 40;
const ROUNDS: u32 = 2;

/// Types that only scratch variables have.
const SCRATCH_TYPES: [&str; 2] = [
    "parcel = record tag: integer; load: pint end;",
    "pun = record case integer of 1: (p: pint); 2: (n: integer); 3: (h1, h2: half); \
     4: (b1, b2, b3, b4: char); 5: (bytes: letters) end;",
];

const ROUTINES: [&str; 13] = [
    "procedure rule; begin write('-') end;",
    "procedure tick; begin total := total + 1 end;",
    "procedure stash(p: pint); begin stashed := p end;",
    "procedure store(var into: pint; const p: pint); begin into := p end;",
    "function same(p: pint): pint; begin same := p end;",
    "function same_const(const p: pint): pint; begin same_const := p end;",
    "function same_var(var p: pint): pint; begin same_var := p end;",
    "function address_of(var v: integer): pint; begin address_of := addr(v) end;",
    "function as_integer(p: pint): integer; begin as_integer := ptr2int(p) end;",
    "function unwrap(v: parcel): pint; begin unwrap := v.load end;",
    "function unwrap_const(const v: parcel): pint; begin unwrap_const := v.load end;",
    "function apply(function f(p: pint): pint; p: pint): pint; begin apply := f(p) end;",
    "function descend(p: pint; n: integer): pint; \
     begin if n = 0 then descend := p else descend := descend(p, n - 1) end;",
];

fn identifiers(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    words.filter(|word| !["", "procedure", "function"].contains(word))
}

/// The identifiers that some text uses.
#[derive(Default)]
struct Mentions(HashSet<String>);

impl Mentions {
    fn add(&mut self, text: &str) {
        self.0.extend(identifiers(text).map(String::from));
    }

    /// Those declarations that are mentioned, or that a later one needs.
    fn needed(&mut self, mut declarations: Vec<String>) -> Vec<String> {
        declarations.reverse();
        declarations.retain(|declaration| {
            let name = identifiers(declaration).next();
            let is_needed = name.is_some_and(|name| self.0.contains(name));
            if is_needed {
                self.add(declaration);
            }
            is_needed
        });
        declarations.reverse();
        declarations
    }
}

impl Writer {
    pub fn program(mut self) -> String {
        let mut mentions = Mentions::default();
        self.procedures
            .iter()
            .for_each(|procedure| mentions.add(&procedure.body));
        for procedure in &mut self.procedures {
            procedure
                .variables
                .retain(|name, _| mentions.0.contains(name));
        }

        let variables = self.capture(|writer| writer.declare_variables(MAIN));
        let code = self.capture(|writer| writer.procedures_and_body(MAIN));
        mentions.add(&variables);
        mentions.add(&code);
        let mut routines: Vec<_> = pointer_types()
            .iter()
            .map(|ty| self.allocator(ty))
            .collect();
        routines.extend(ROUTINES.map(String::from));
        let routines = mentions.needed(routines);
        let declare = |ty: &&Type| Some(format!("{} = {};", ty.name, ty.definition()?));
        let types = TYPES.iter().filter_map(declare);
        mentions.add(P_INT.name);
        let types = mentions.needed(types.chain(SCRATCH_TYPES.map(String::from)).collect());

        self.context.indent = 0;
        self.line("program generated(output);");
        self.declare_labels(MAIN);
        self.line("const blank = ' ';");
        self.line("type");
        types.iter().for_each(|ty| emit!(self, "  {ty}"));
        self.context.code += &variables;
        self.line("  total, fuel, rounds: integer; stashed: pint;");
        routines.iter().for_each(|routine| self.line(routine));
        self.context.code + &code
    }

    fn capture(&mut self, write: impl FnOnce(&mut Self)) -> String {
        write(self);
        std::mem::take(&mut self.context.code)
    }

    /// A function that gives a pointer to fresh storage, which suits any rank.
    fn allocator(&mut self, ty: &Type) -> String {
        let (Aim { within, at, .. }, name) = (ty.aim(), ty.name);
        let fill = self.initial_values(&Place::variable("p^".into(), within, Rank::local(1)));
        format!(
            "function new_{name}: {name}; var p: ^{}; \
             begin new(p); {fill} new_{name} := ptradd(p, {}) end;",
            within.name,
            at * WORD
        )
    }

    fn initial_values(&mut self, variable: &Place) -> String {
        let assign = |leaf: &Place| {
            let value = match leaf.ty.form {
                Form::Pointer(_) => format!("new_{}", leaf.ty.name),
                _ => self.constant(leaf.ty),
            };
            format!("{} := {value};", leaf.text)
        };
        let assignments: Vec<_> = variable.leaves().iter().map(assign).collect();
        assignments.join(" ")
    }

    fn declare_labels(&mut self, id: usize) {
        let labels = self.procedures[id].labels.iter().map(usize::to_string);
        let start = (id == MAIN).then(|| "0".to_owned());
        let labels: Vec<_> = start.into_iter().chain(labels).collect();
        if !labels.is_empty() {
            emit!(self, "label {};", labels.join(", "));
        }
    }

    fn declare_variables(&mut self, id: usize) {
        let procedure = &self.procedures[id];
        let variables = procedure
            .variables
            .iter()
            .map(|(name, place)| (name, place.ty.name));
        let scratch = procedure.scratch.iter().map(|(name, ty)| (name, *ty));
        let declare = |(name, ty)| format!("{name}: {ty};");
        let mut declarations: Vec<_> = variables.chain(scratch).map(declare).collect();
        // Any variable may be the neighbour of any other.
        let mut dice = Dice::new(procedure.seed);
        declarations.sort_by_cached_key(|_| dice.word());
        if id == MAIN || !declarations.is_empty() {
            emit!(self, "var {}", declarations.join(" "));
        }
    }

    fn procedures_and_body(&mut self, id: usize) {
        let children = self.procedures[1..]
            .iter()
            .filter(|child| child.parent == id);
        let (helpers, sketched): (Vec<_>, Vec<_>) = children.partition(|child| child.is_helper);
        // A helper calls only those that were written after it.
        let in_order = helpers.iter().rev().chain(&sketched);
        for child in in_order.map(|child| child.id).collect::<Vec<_>>() {
            self.context.indent = self.procedures[id].level as usize;
            emit!(self, "{};", self.procedures[child].heading());
            self.declare_labels(child);
            self.declare_variables(child);
            self.procedures_and_body(child);
        }

        self.context.procedure = id;
        self.context.indent = self.level() as usize - 1;
        self.dice = Dice::new(self.current().seed);
        let checks = self.dice.pick(&['+', '-']);
        let end = if id == MAIN { "end." } else { "end;" };
        self.enclose(&format!("begin (*$D{checks}*)"), end, |writer| {
            writer.body(id)
        });
    }

    fn body(&mut self, id: usize) {
        let variables: Vec<_> = self.current().variables.values().cloned().collect();
        for variable in &variables {
            emit!(self, "{}", self.initial_values(variable));
        }
        if id == MAIN {
            emit!(self, "total := 0; rounds := {ROUNDS};");
            emit!(self, "0: fuel := {FUEL};");
        }
        self.context.code += &self.procedures[id].body;
        if let Some(landing) = self.current().landing {
            emit!(self, "{landing}: ;");
        }
        for variable in &variables {
            if !self.dice.one_in(4) {
                self.fold(variable);
            }
        }
        if id == MAIN {
            self.line("writeln(total); rounds := rounds - 1; if rounds > 0 then goto 0");
        }
    }
}
