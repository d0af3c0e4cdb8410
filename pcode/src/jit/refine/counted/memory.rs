//! Saves accesses in a counted loop that steps through arrays.

use super::Counted;
use crate::jit::flow::TRIPS;
use crate::jit::ir::{Address, End, Inst, Replacements, Value};
use crate::jit::region::Region;
use crate::jit::sites::Site;
use crate::{IntOp, Width};

impl Counted<'_> {
    /// Whether nothing in the loop but `store` may write to a region.
    pub(super) fn is_written_only_by(&self, store: Option<Value>, region: Region) -> bool {
        self.writes.iter().all(|&write| {
            Some(write) == store
                || self
                    .function
                    .region(write)
                    .is_some_and(|own| self.cells.are_apart(own, region))
        })
    }

    /// Keeps in a register what one round stores and the next loads, as in `a[i] := a[i - 1] + x`.
    /// The stores must be among those that are `sure` to be reached.
    pub(super) fn carry_stores(&mut self, sure: &[Value], replacements: &mut Replacements) {
        for &store in sure {
            self.carry_store(store, replacements);
        }
    }

    fn carry_store(&mut self, store: Value, replacements: &mut Replacements) -> Option<()> {
        let Inst::Store(width @ (Width::Int | Width::Real), address, stored) = self.function[store]
        else {
            return None;
        };
        let back = self.stride(address)?.wrapping_mul(-self.step);
        let region = self.function.region(store)?.plus(back);
        if back.unsigned_abs() < width.size()
            || !self.cells.is_valid(region)
            || !self.is_written_only_by(Some(store), region)
        {
            return None;
        }
        let previous = address.plus(back as u32);
        let is_reload = |&value: &Value| self.function[value] == Inst::Load(width, previous);
        let insts = self.blocks.iter().flat_map(|&id| &self.function[id].insts);
        let reloads: Vec<_> = insts.copied().filter(is_reload).collect();
        reloads.first()?;

        let (entry, header, latch) = (self.entry, self.header(), self.latch());
        let previous = self.address_at(entry, previous, self.first);
        let initial = self.function.append(entry, Inst::Load(width, previous));
        let parameter = self.function.define(Inst::Parameter(width), Site::NONE);
        self.varying.insert(parameter);
        self.function[header].parameters.push(parameter);
        self.function[entry].arguments.push((parameter, initial));
        self.function[latch].arguments.push((parameter, stored));
        for &id in &self.blocks {
            self.function[id]
                .insts
                .retain(|value| !reloads.contains(value));
        }
        for reload in reloads {
            replacements.insert(reload, parameter);
        }
        Some(())
    }

    /// Puts a loop that fills or copies whole blocks before one that only fills or copies elements.
    /// That one still does the rest, and at least the last element.
    pub(super) fn widen(&mut self) -> Option<()> {
        let (width, to, source) = self.transfer()?;
        let elements = (Inst::MAX_COPY / width.size()) as i32;
        if let Some((first, limit)) = self
            .function
            .int(self.first)
            .zip(self.function.int(self.limit))
            && first.abs_diff(limit) < elements as u32
        {
            return None;
        }

        let frequency = self.function[self.entry].frequency * TRIPS;
        let (test, body) = (
            self.add_to_preamble(frequency),
            self.add_to_preamble(frequency),
        );
        let entry = self.move_entry();
        let count = self
            .function
            .define(Inst::Parameter(Width::Int), Site::NONE);
        let (to, len) = (self.address_at(body, to, count), Inst::MAX_COPY as u16);
        let block = match source {
            Source::Byte(byte) => Inst::Fill { to, byte, len },
            Source::Array(from) => Inst::Copy {
                to,
                from: self.address_at(body, from, count),
                len,
            },
        };
        let (step, function) = (self.int(elements), &mut *self.function);
        let block = function.define(block, function.site(self.writes[0]));
        function[body].insts.push(block);
        let next = function.append(body, Inst::Binary(IntOp::Add, count, step));
        for (from, argument) in [(entry, self.first), (body, next)] {
            function[from].arguments = vec![(count, argument)];
            function[from].end = End::Jump(test);
        }
        function[test].parameters.push(count);
        let left = function.append(test, Inst::Binary(IntOp::Sub, self.limit, count));
        function[test].end = End::Branch {
            condition: function.append(test, Inst::InRange(left, 0, elements - 1)),
            then: self.entry,
            otherwise: body,
        };
        function[self.entry].arguments = vec![(self.counter, count)];
        Some(())
    }

    /// The element that the loop sets, and from what, if it does nothing else. Only a fill may fault.
    fn transfer(&self) -> Option<(Width, Address, Source)> {
        let function = &*self.function;
        let (&[header, _], &[store], 1) = (&self.blocks[..], &self.writes[..], self.step) else {
            return None;
        };
        let Inst::Store(width, to, stored) = function[store] else {
            return None;
        };
        let is_dense = |address| self.stride(address) == Some(width.size() as i32);
        let valid_region = |access| {
            function
                .region(access)
                .filter(|&region| self.cells.is_valid(region))
        };
        let repeated_byte = |bits: u64| {
            let bytes = &bits.to_le_bytes()[..width.size() as usize];
            bytes
                .iter()
                .all(|&byte| byte == bytes[0])
                .then_some(Source::Byte(bytes[0]))
        };
        let source = match function[stored] {
            Inst::Int(value) => repeated_byte(value as u64)?,
            Inst::Real(bits) => repeated_byte(bits)?,
            Inst::Load(own, from)
                if own == width
                    && is_dense(from)
                    && self
                        .cells
                        .are_apart(valid_region(stored)?, valid_region(store)?) =>
            {
                Source::Array(from)
            }
            _ => return None,
        };
        let mut insts = self.blocks.iter().flat_map(|&id| &function[id].insts);
        let is_all = is_dense(to)
            && function[header].parameters == [self.counter]
            && function[header].insts.contains(&store)
            && insts.all(|&value| {
                [store, stored].contains(&value)
                    || !self.cells.may_fault(function, &function[value])
            });
        is_all.then_some((width, to, source))
    }
}

enum Source {
    Byte(u8),
    Array(Address),
}
