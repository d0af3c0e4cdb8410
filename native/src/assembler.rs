//! The macro-assembler: what a machine can ask of any host.
//!
//! A macro instruction changes only its destination. Operands may alias each other freely.

mod control;
mod float;
mod integer;
mod lookup;

use std::marker::PhantomData;

use twinvm_runtime::Addr;

use crate::buffer::Buffer;
use crate::data::Data;
use crate::layout::{SECTION_ALIGNMENT, Section};
use crate::perf_map::PerfMap;
use crate::routines::ROUTINES;
use crate::state::HEADER_WORDS;
use crate::target::{branch, linkage, reach};
use crate::{Code, Entry, Error, Image, Label, Mem, SharedState, Table};

/// A Rust function that generated code can call. Arguments that the call leaves out are arbitrary.
pub type ServiceFunction<S> = extern "C" fn(&mut S, &mut SharedState, u64, u64, u64, u64) -> u64;

/// How many bytes above the anchor every host reaches a word in one instruction.
pub const ANCHOR_REACH: u32 = 32 << 10;

/// Collects code whose services work on an `S`.
pub struct Assembler<S> {
    code: Buffer,
    perf_map: PerfMap,
    services: PhantomData<fn(&mut S)>,
}

impl<S> Assembler<S> {
    /// An assembler with room for about `instructions`; it grows if there are more.
    pub fn new(instructions: usize) -> Self {
        Self::anchored(instructions, Addr(0))
    }

    /// The same for code whose [fixed addresses](Mem::absolute) mostly lie within
    /// [`ANCHOR_REACH`] of an anchor, which should be aligned.
    pub fn anchored(instructions: usize, anchor: Addr) -> Self {
        Self::continuing(instructions, anchor.0, HEADER_WORDS, [])
    }

    /// An assembler whose data follows `data_words` others, and that finds `routines` made.
    pub(crate) fn continuing(
        instructions: usize,
        anchor: u32,
        data_words: usize,
        routines: impl IntoIterator<Item = (Label, Entry)>,
    ) -> Self {
        let mut code = Buffer::new(instructions, anchor, Data::after(data_words));
        code.labels(ROUTINES);
        for (label, entry) in routines {
            code.import(label, entry);
        }
        Assembler {
            code,
            perf_map: PerfMap::from_environment(),
            services: PhantomData,
        }
    }

    /// A label to [`bind`](Self::bind) later. One that nothing refers to may stay unbound.
    #[inline]
    pub fn label(&mut self) -> Label {
        self.code.label()
    }

    /// The first of `count` new labels; [`Label::nth`] gives the others.
    pub fn labels(&mut self, count: usize) -> Label {
        self.code.labels(count)
    }

    /// Makes `label` stand for the next instruction.
    #[inline]
    pub fn bind(&mut self, label: Label) {
        self.code.bind(label);
    }

    /// A label for a place in the code that this assembler adds to.
    pub fn import(&mut self, entry: Entry) -> Label {
        let label = self.label();
        self.code.import(label, entry);
        label
    }

    /// A new label for the next instruction.
    #[inline]
    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.bind(label);
        label
    }

    /// Emits code away from the main line, which goes on afterwards as if nothing came between.
    ///
    /// Such code is entered by a label and must end in a jump, a return or an exit. Calls do not
    /// nest: an inner one emits in line with the outer.
    #[inline]
    pub fn cold<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let previous = self.code.switch_to(Section::Cold);
        let result = emit(self);
        self.code.switch_to(previous);
        result
    }

    /// Pads with no-ops towards a multiple of `bytes`, a power of two up to 64.
    pub fn align(&mut self, bytes: usize) {
        debug_assert!(SECTION_ALIGNMENT.is_multiple_of(bytes));
        branch::align(&mut self.code, bytes);
    }

    /// Tags the code from here on, in any section, for [`Code::backtrace`].
    #[inline]
    pub fn site(&mut self, site: u32) {
        self.code.set_site(site);
    }

    /// Names the code from here on for `perf`, if `TWINVM_PERF_MAP` is set.
    #[inline]
    pub fn name(&mut self, name: impl FnOnce() -> String) {
        if self.perf_map.is_wanted() {
            let start = self.here();
            self.perf_map.add(start, name());
        }
    }

    /// A 64-bit constant as a memory operand; for a real, pass its bits.
    pub fn constant(&mut self, bits: u64) -> Mem {
        // The upper half keeps a sixteen-byte access away from whatever follows.
        self.vector_constant(u128::from(bits).to_le_bytes())
    }

    /// Sixteen constant bytes as a memory operand.
    pub fn vector_constant(&mut self, bytes: [u8; 16]) -> Mem {
        let bits = u128::from_le_bytes(bytes);
        let words = self.code.data.add([bits as u64, (bits >> 64) as u64]);
        Mem::data(words.offset)
    }

    /// A table for [`jump_indexed`](Self::jump_indexed).
    pub fn table(&mut self, targets: impl IntoIterator<Item = Label>) -> Table {
        self.code.data.add_table(targets)
    }

    /// Links the code. One call more than `call_depth` ends a run of it with
    /// [`Exit::CallsTooDeep`](crate::Exit::CallsTooDeep).
    pub fn link(self, call_depth: usize) -> Result<Image, Error> {
        let (mut code, perf_map) = self.seal();
        code.switch_to(Section::Routines);
        linkage::routines(&mut code);
        let anchor = code.anchor;
        let linked = code.link(0)?;
        Ok(Image {
            anchor,
            bytes: linked.bytes.into(),
            layout: linked.layout,
            data: linked.data,
            call_depth,
            perf_map,
        })
    }

    /// [Links](Self::link) the code and makes it executable.
    pub fn finish(self, call_depth: usize) -> Result<Code<S>, Error> {
        Code::new(self.link(call_depth)?, 0)
    }

    /// Keeps control from running out of any section.
    pub(crate) fn seal(mut self) -> (Buffer, PerfMap) {
        for section in [Section::Hot, Section::Cold, Section::Stubs] {
            self.code.switch_to(section);
            if section == Section::Hot || self.code.offset() > 0 {
                reach::serve(&mut self.code);
                linkage::trap(&mut self.code);
            }
        }
        (self.code, self.perf_map)
    }
}
