//! The guest's standard output and standard error, as text for the editor.

use dapts::OutputEventCategory;
use twinvm_runtime::{Buffer, FileId, Files};

pub(super) struct Tap {
    file: FileId,
    pub(super) category: OutputEventCategory,
    buffer: Buffer,
    /// The start of a character whose end has not been written yet.
    pending: Vec<u8>,
}

impl Tap {
    /// Diverts both streams, also for the guest's shell commands.
    pub(super) fn both(files: &mut Files) -> [Tap; 2] {
        let streams = [
            (FileId::STDOUT, OutputEventCategory::Stdout),
            (FileId::STDERR, OutputEventCategory::Stderr),
        ];
        streams.map(|(file, category)| {
            let buffer = Buffer::default();
            files.redirect(file, buffer.clone());
            Tap {
                file,
                category,
                buffer,
                pending: Vec::new(),
            }
        })
    }

    /// What has been flushed since the last time. Bytes that are not UTF-8 are taken as Latin-1.
    pub(super) fn take(&mut self, files: &mut Files, is_last: bool) -> String {
        if !self.buffer.is_empty() {
            self.pending
                .extend(std::mem::take(&mut self.buffer).contents());
            files.redirect(self.file, self.buffer.clone());
        }
        let tail = self
            .pending
            .utf8_chunks()
            .last()
            .map_or(&[][..], |chunk| chunk.invalid());
        let is_cut = str::from_utf8(tail).is_err_and(|error| error.error_len().is_none());
        let kept = if is_cut && !is_last { tail.len() } else { 0 };
        let whole = Vec::from_iter(self.pending.drain(..self.pending.len() - kept));
        let mut text = String::with_capacity(whole.len());
        for chunk in whole.utf8_chunks() {
            text += chunk.valid();
            text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
        }
        text
    }
}
