//! A guest's files, all of them in memory.

use serde::Serialize;
use twinvm_runtime::{Buffer, FileId, Files, System, printable};

use crate::document::Document;

/// The most bytes of a file that the page is given.
const SHOWN: usize = 32 << 10;

/// The files of one run.
pub(crate) struct Surroundings {
    output: Buffer,
    errors: Buffer,
    /// By name, each with what it held at the start.
    bound: [(&'static str, Buffer, String); 4],
}

/// What a guest has written to a file.
#[derive(Serialize)]
pub(crate) struct Written {
    name: String,
    /// How many bytes come before the text.
    omitted: usize,
    text: String,
    /// What the guest writes after this moment, if it has been taken back.
    later: String,
}

impl Surroundings {
    pub(crate) fn new(document: &Document) -> (Self, System) {
        let (prd, qrd) = (&*document.prd, &*document.qrd);
        let contents = [("PRD", prd), ("PRR", ""), ("QRD", qrd), ("QRR", "")];
        let own = Self {
            output: Buffer::default(),
            errors: Buffer::default(),
            bound: contents.map(|(name, text)| (name, Buffer::new(text), text.to_owned())),
        };
        let mut system = System::new();
        let files = &mut system.files;
        files.redirect(FileId::STDIN, Buffer::new(&*document.input));
        files.redirect(FileId::STDOUT, own.output.clone());
        files.redirect(FileId::STDERR, own.errors.clone());
        for (name, buffer, _) in &own.bound {
            files.bind(name, buffer.clone());
        }
        // So a guest may make files of its own too.
        files.isolate();
        (own, system)
    }

    /// Standard output, of which `printed` bytes have been written by now, then standard error and
    /// each other file that has changed.
    pub(crate) fn written(&self, files: &mut Files, printed: Option<u64>) -> Vec<Written> {
        // A file that is full is reported when the guest next writes to it.
        files.flush_all().ok();
        let changed = (self.bound.iter())
            .map(|(name, buffer, before)| (name.to_string(), buffer.contents(), before))
            .filter(|(_, now, before)| now != before.as_bytes())
            .map(|(name, now, _)| (name, now));
        let own =
            (files.private_copies()).map(|(path, it)| (path.display().to_string(), it.contents()));
        let others = [("errors".to_owned(), self.errors.contents())].into_iter();
        let others = others.chain(changed).chain(own);
        let printed = printed.map(|bytes| bytes as usize);
        [Written::new(
            "output".to_owned(),
            &self.output.contents(),
            printed,
        )]
        .into_iter()
        .chain(others.map(|(name, bytes)| Written::new(name, &bytes, None)))
        .collect()
    }
}

impl Written {
    fn new(name: String, bytes: &[u8], so_far: Option<usize>) -> Self {
        let (past, later) = bytes.split_at(so_far.unwrap_or(usize::MAX).min(bytes.len()));
        let omitted = past.len().saturating_sub(SHOWN);
        Self {
            name,
            omitted,
            text: text_of(&past[omitted..]),
            later: text_of(&later[..later.len().min(SHOWN / 8)]),
        }
    }
}

/// Any bytes as lines of text.
pub(crate) fn text_of(bytes: &[u8]) -> String {
    Vec::from_iter(bytes.split(|&byte| byte == b'\n').map(printable)).join("\n")
}
