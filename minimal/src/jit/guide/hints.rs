//! Turns the names in the [`Hints`] into roles and addresses.

use std::ops::Range;

use twinvm_runtime::{CodePos, Listing};
use twinvm_stdproc::external::Symbols;
use twinvm_stdproc::spitbol::{Boxing, HINTS, Hints};

use super::{Duty, Junction, Number, Role, Trust, Usage};
use crate::layout::{DATA, WORD};
use crate::op::{Mem, Op, Operand, Place, Reg, Unit};
use crate::program::{Callee, Meaning, Program, fold};

/// Adds what the hints say to the roles, if the program has all their names.
pub(super) fn apply(program: &Program, roles: &mut Vec<Role>) -> Option<Trust> {
    let mut resolver = Resolver {
        program,
        hints: &HINTS,
        roles: Vec::new(),
    };
    let trust = resolver.trust()?;
    resolver.roles = roles.clone();
    resolver.mark_fields(&trust)?;
    resolver.mark_dispatch()?;
    resolver.mark_procedures()?;
    *roles = resolver.roles;
    Some(trust)
}

struct Resolver<'a> {
    program: &'a Program,
    hints: &'a Hints,
    roles: Vec<Role>,
}

impl Resolver<'_> {
    fn trust(&self) -> Option<Trust> {
        let Resolver { program, hints, .. } = *self;
        let word = |name| program.find_data(name);
        let variables = program
            .names
            .meanings
            .iter()
            .filter_map(|meaning| match meaning {
                Meaning::Variable(at) => Some(*at),
                _ => None,
            });
        let working_storage = variables.min()?;
        let index = |name| Some((word(name)?.0.checked_sub(working_storage.0)? / WORD) as usize);
        let end = DATA + program.data.len() as u32;
        let mut usages =
            vec![Usage::default(); (end.0 - working_storage.0).div_ceil(WORD) as usize];
        for &[first, last] in hints.blocks_in_storage {
            for usage in usages.get_mut(index(first)?..=index(last)?)? {
                usage.is_in_block = true;
            }
        }
        for name in hints.scratch_words {
            usages.get_mut(index(name)?)?.is_scratch = true;
        }
        for name in hints.watched_words {
            usages.get_mut(index(name)?)?.is_watched = true;
        }
        for name in hints.steady_words {
            usages.get_mut(index(name)?)?.is_steady = true;
        }

        let value = |name: &&str| program.value(name);
        Some(Trust {
            heap_start: word(hints.heap.start)?,
            heap_free: word(hints.heap.free)?,
            heap_end: word(hints.heap.end)?,
            static_free: word(hints.heap.static_free)?,
            unfinished: word(hints.heap.unfinished)?,
            statement_counter: word(hints.statement_counter)?,
            unmoved: [word(hints.heap.unmoved[0])?, word(hints.heap.unmoved[1])?],
            type_words: [
                value(&hints.integers.type_word)?,
                value(&hints.reals.type_word)?,
            ],
            lasting_types: hints
                .lasting_types
                .iter()
                .map(value)
                .collect::<Option<_>>()?,
            working_storage,
            usages,
        })
    }

    /// Finds the reads of fixed and watched fields, and the writes to whatever is watched.
    fn mark_fields(&mut self, trust: &Trust) -> Option<()> {
        let Resolver { program, hints, .. } = *self;
        let statements = program.names.statements.strings()?;
        let keywords = program.find_data(hints.keywords)?;
        for ((role, op), statement) in self
            .roles
            .iter_mut()
            .zip(program.code.iter())
            .zip(statements.iter())
        {
            let fields: Vec<(String, Reg)> = indexed_operands(statement).collect();
            let is_among = |names: &[&str], field: &str| names.contains(&field);
            for (field, base) in &fields {
                let is_fixed = |field: &str| {
                    is_among(hints.fixed_fields, field) || is_among(hints.watched_fields, field)
                };
                if fields
                    .iter()
                    .all(|(field, other)| other != base || is_fixed(field))
                {
                    role.fixed_bases = role.fixed_bases.with(*base);
                }
                if is_among(hints.steady_blocks, field) {
                    role.duty = Duty::SteadyBlock(*base);
                }
            }
            role.fixed_bases = role.fixed_bases.with(Reg::Cp);

            let is_barrier = match op.written() {
                Some(Mem::Static(at)) => trust.usage(at).is_watched,
                Some(Mem::Indexed(reg, offset)) => {
                    let is_watched = |(field, base): &(String, Reg)| {
                        *base == reg && is_among(hints.watched_fields, field)
                    };
                    offset.cast_unsigned() == keywords.0 || fields.iter().any(is_watched)
                }
                _ => false,
            };
            if is_barrier {
                role.duty = Duty::Barrier;
            }
        }
        let mut reads = Vec::new();
        for label in hints.fixed_reads {
            reads.push(program.find(label)?.index());
        }
        for routine in hints.fixed_readers {
            reads.extend(self.routine(routine)?);
        }
        for index in reads {
            self.roles[index].fixed_bases = self.roles[index].fixed_bases.with(Reg::Xr);
        }
        Some(())
    }

    /// Finds the jumps to the routine that a block names in its first word.
    fn mark_dispatch(&mut self) -> Option<()> {
        const FIRST_WORD: Mem = Mem::Indexed(Reg::Xr, 0);
        const XL: Place = Place::Reg(Reg::Xl);
        let program = self.program;
        let code_between =
            |&[first, last]: &[&str; 2]| Some(program.find(first)?..program.find(last)?);
        let for_nodes: Vec<_> = self
            .hints
            .node_dispatch
            .iter()
            .map(code_between)
            .collect::<Option<_>>()?;
        let backtrack = program.names.scope(program.find(self.hints.backtrack)?);

        for index in 0..program.code.len() {
            let (at, before) = (CodePos(index as u32), &program.code.as_slice()[..index]);
            let base = match program.code.as_slice()[index..] {
                [Op::JumpToEntry(Place::Mem(Mem::Indexed(base, 0))), ..] => base,
                [
                    Op::Move(XL, Operand::Mem(FIRST_WORD)),
                    Op::JumpToEntry(XL),
                    ..,
                ] => Reg::Xr,
                _ => continue,
            };
            self.roles[index].fixed_bases = self.roles[index].fixed_bases.with(base);
            let fetches =
                |op: &Op| *op == Op::Move(Place::Reg(Reg::Xr), Operand::Mem(Mem::Pop(Reg::Cp)));
            match before {
                _ if base != Reg::Xr => {}
                [.., fetch] if fetches(fetch) => self.roles[index - 1].duty = Duty::NextWord,
                [.., fetch, Op::Move(XL, Operand::Imm(0))] if fetches(fetch) => {
                    self.roles[index - 2].duty = Duty::NextWord
                }
                _ if for_nodes.iter().any(|range| range.contains(&at)) => {
                    let is_gate = program.names.scope(at) == backtrack;
                    self.roles[index].junction = Junction::Node { is_gate };
                }
                _ => {}
            }
        }
        Some(())
    }

    fn mark_procedures(&mut self) -> Option<()> {
        let Resolver { program, hints, .. } = *self;
        for role in &mut self.roles {
            // Every cycle through these passes a gate of SPITBOL's own.
            if role.junction == Junction::Counted {
                role.junction = Junction::Join;
            }
        }
        for name in hints.unruly {
            for index in self.routine(name)? {
                let role = &mut self.roles[index];
                role.is_unruly = true;
                if role.junction == Junction::Code {
                    role.junction = Junction::None;
                }
            }
        }
        for name in hints.appenders {
            for index in self.routine(name)? {
                if program.code[index] == Op::MoveUp(Unit::Char) {
                    self.roles[index].duty = Duty::Appends;
                }
            }
        }
        for index in self.routine(hints.heap.collector)? {
            if matches!(program.code[index], Op::Exit(..)) {
                self.roles[index].duty = Duty::Collected;
            }
        }
        for (Boxing { procedure, .. }, number) in [
            (&hints.integers, Number::Integer),
            (&hints.reals, Number::Real),
        ] {
            let body = program.find(procedure)?;
            for call in program.calls.iter() {
                if matches!(call.callee, Callee::Internal(callee) if callee.body == body) {
                    self.roles[call.at.index()].duty = Duty::Boxing(number);
                }
            }
        }
        Some(())
    }

    /// The instructions of a procedure, a routine or an entry point.
    fn routine(&self, name: &str) -> Option<Range<usize>> {
        let start = self.program.find(name)?;
        let next = self
            .program
            .names
            .scopes
            .iter()
            .find(|scope| scope.start > start)?;
        Some(start.index()..next.start.index())
    }
}

/// The name, perhaps empty, and the register of each operand that has the form `name(x)`.
fn indexed_operands(statement: &str) -> impl Iterator<Item = (String, Reg)> {
    let operands = statement.rsplit(' ').next().unwrap_or_default();
    operands.split(',').filter_map(|operand| {
        let (name, rest) = operand.split_once('(')?;
        let base = match &*fold(rest.get(..2)?.as_bytes()) {
            "xr" => Reg::Xr,
            "xs" => Reg::Xs,
            _ => Reg::Xl,
        };
        Some((fold(name.as_bytes()), base))
    })
}
