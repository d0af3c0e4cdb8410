//! Adding to code between its runs.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::Blob;

use crate::buffer::Fixup;
use crate::data::Data;
use crate::layout::Layout;
use crate::perf_map::PerfMap;
use crate::routines::{LEAVE, WITH_REGISTERS};
use crate::{Assembler, Code, Error, Label, Table, Values};

/// A place in finished code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Entry(pub(crate) u32);

/// Something that [`Code::append`] has added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Extension(u32);

#[derive(BorshSerialize, BorshDeserialize)]
pub(super) struct Appended {
    pub layout: Layout,
    jumps: Vec<Fixup>,
    data: Data,
}

/// All that was appended to some code, for [`Code::adopt`] in another process.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct Extensions {
    bytes: Blob,
    parts: Vec<Appended>,
}

impl<S> Code<S> {
    /// An assembler for [`append`](Self::append). The tables of this code are good in it, and
    /// [`Assembler::import`] gives it labels for any [`Entry`].
    pub fn assembler(&self, instructions: usize) -> Assembler<S> {
        let routines = [LEAVE, WITH_REGISTERS].map(|label| (label, self.entry(label)));
        Assembler::continuing(instructions, self.anchor, self.data.len(), routines)
    }

    /// Adds the work of the latest [`assembler`](Self::assembler), if there is still room.
    pub fn append(&mut self, asm: Assembler<S>) -> Result<Extension, Error> {
        let start = self.end;
        let (buffer, perf_map) = asm.seal();
        let linked = buffer.link(start)?;
        self.pages.write(start, &linked.bytes)?;
        linked.data.install(&mut self.data, self.pages.address());
        perf_map.publish(&linked.layout, self.pages.address());
        self.end = linked.layout.end;
        self.appended.push(Appended {
            layout: linked.layout,
            jumps: linked.fixups,
            data: linked.data,
        });
        Ok(Extension(self.appended.len() as u32 - 1))
    }

    /// Takes back all that was appended. Tables that lead into it must be retargeted.
    pub fn truncate(&mut self) {
        self.appended.clear();
        self.redirections.clear();
        // `perf` cannot tell apart two names for one address.
        if !PerfMap::from_environment().is_wanted() || self.end > self.pages.len() / 2 {
            self.end = self.layout.end;
        }
        self.data.truncate(self.first_data_words);
    }

    /// Takes back all that was appended, and gives it as it was first made.
    pub fn take_extensions(&mut self) -> Extensions {
        let start = self.layout.end;
        let mut bytes = self.pages.read(start)[..self.end - start].to_vec();
        for (at, original) in self.redirections.iter().rev() {
            bytes[at - start..][..original.len()].copy_from_slice(original);
        }
        let parts = std::mem::take(&mut self.appended);
        self.truncate();
        Extensions {
            bytes: bytes.into(),
            parts,
        }
    }

    /// Replaces all that was appended by what was taken from code of the same image. Its
    /// extensions, labels and values mean the same here.
    pub fn adopt(&mut self, extensions: Extensions) -> Result<(), Error> {
        self.truncate();
        self.pages.write(self.layout.end, &extensions.bytes)?;
        self.end = self.layout.end + extensions.bytes.len();
        for part in &extensions.parts {
            part.data.install(&mut self.data, self.pages.address());
        }
        self.appended = extensions.parts;
        Ok(())
    }

    /// Where a label of the first assembler ended up.
    pub fn entry(&self, label: Label) -> Entry {
        entry(&self.layout, label)
    }

    /// Where a label of an extension's assembler ended up.
    pub fn entry_in(&self, extension: Extension, label: Label) -> Entry {
        entry(&self.appended[extension.0 as usize].layout, label)
    }

    /// Makes an extension's jumps to `label`, which is imported or in its cold code, go to `to` instead.
    pub fn redirect(&mut self, extension: Extension, label: Label, to: Entry) -> Result<(), Error> {
        let Appended { layout, jumps, .. } = &self.appended[extension.0 as usize];
        for jump in jumps.iter().filter(|jump| jump.target == label) {
            let at = jump.offset(layout);
            let mut bytes = self.pages.read(at).as_chunks().0[0];
            self.redirections.push((at, bytes));
            jump.aim(&mut bytes, to.0 as usize, layout)?;
            self.pages.write(at, &bytes)?;
        }
        Ok(())
    }

    /// Makes every jump that was redirected go where it first did.
    pub fn undo_redirections(&mut self) -> Result<(), Error> {
        for (at, original) in self.redirections.iter().rev() {
            self.pages.write(*at, original)?;
        }
        self.redirections.clear();
        Ok(())
    }

    /// Where a table's entry leads.
    pub fn target(&self, table: Table, index: usize) -> Entry {
        let address = self.data[table.0.words()][index] as usize;
        Entry((address - self.pages.address()) as u32)
    }

    /// Makes a table's entry lead elsewhere.
    pub fn retarget(&mut self, table: Table, index: usize, to: Entry) {
        self.data[table.0.words()][index] = (self.pages.address() + to.0 as usize) as u64;
    }

    /// A table's values, as the next run will find them.
    pub fn values_mut(&mut self, values: Values) -> &mut [u64] {
        &mut self.data[values.0.words()]
    }
}

fn entry(layout: &Layout, label: Label) -> Entry {
    Entry(layout.offset_of(label).expect("an entry is a bound label") as u32)
}
