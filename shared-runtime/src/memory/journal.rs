//! A record of what memory held before a stretch of a run, from which that can be undone.

use super::Memory;

/// Memory is saved in lines of this many bytes, each when it is first written.
const LINE: usize = 64;

/// The lines of memory that have been written, with their contents on the other side of that.
#[derive(Debug, Default)]
pub struct Journal(Vec<(u32, [u8; LINE])>);

impl Journal {
    /// The bytes of the host's memory that it takes.
    pub fn size(&self) -> usize {
        size_of_val(self.0.as_slice())
    }
}

/// A journal that is being written.
#[derive(Default)]
pub(super) struct Recorder {
    pub(super) is_on: bool,
    journal: Journal,
    /// A bit for each line, set if it is in the journal.
    saved: Vec<u64>,
}

impl Memory {
    /// Starts to record what each write overwrites.
    pub fn start_journal(&mut self) {
        self.recorder.is_on = true;
    }

    /// Stops recording, and returns the record.
    pub fn take_journal(&mut self) -> Journal {
        self.recorder.is_on = false;
        let mut journal = std::mem::take(&mut self.recorder.journal);
        journal.0.shrink_to_fit();
        for (line, _) in &journal.0 {
            self.recorder.saved[*line as usize / 64] = 0;
        }
        journal
    }

    /// Undoes the writes of a journal, which turns it into what redoes them; and so back again.
    pub fn exchange(&mut self, journal: &mut Journal) {
        let (lines, _) = self.backing.bytes_mut().as_chunks_mut();
        for (line, contents) in &mut journal.0 {
            std::mem::swap(&mut lines[*line as usize], contents);
        }
    }

    /// Saves the lines that a write is about to change.
    #[cold]
    pub(super) fn record(&mut self, range: std::ops::Range<usize>) {
        let bytes = self.backing.bytes();
        if range.is_empty() || range.end > bytes.len() {
            return;
        }
        let Recorder { journal, saved, .. } = &mut self.recorder;
        let lines = range.start / LINE..range.end.div_ceil(LINE);
        if saved.len() * 64 < lines.end {
            saved.resize(lines.end.div_ceil(64), 0);
        }
        for line in lines {
            let (word, bit) = (&mut saved[line / 64], 1 << (line % 64));
            if *word & bit == 0 {
                *word |= bit;
                journal.0.push((line as u32, bytes.as_chunks().0[line]));
            }
        }
    }
}
