//! The format of a save file, which `docs/save-files.md` defines.
//!
//! Every later release must read version 1. To add to it, add a section.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use twinvm_runtime::sealed::{Decoder, Encoder, Flaw, Format};
use twinvm_runtime::{Addr, os};

use super::heap::Heap;
use super::options::{PrintOptions, Sizes};
use crate::external::{Layout, Registers, Symbols};

const FORMAT: Format = Format {
    signature: b"\x89SPX\r\n\x1a\n",
    version: 1,
};
/// How long the script that starts an executable may be.
const SCRIPT_LIMIT: usize = 8192;

/// What it takes to find and assemble again the program that wrote a save file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// The MINIMAL source.
    pub source: PathBuf,
    /// The assembler's settings, in words that only their writer interprets.
    pub settings: Vec<String>,
}

/// A suspended run.
#[derive(Clone, Debug, PartialEq)]
pub struct SaveFile {
    pub(super) fingerprint: u128,
    pub(super) is_spitbol: bool,
    pub(super) origin: Origin,
    pub(super) registers: Registers,
    pub(super) link: u64,
    pub(super) heap: Heap,
    pub(super) sizes: Sizes,
    pub(super) print: PrintOptions,
    pub(super) nanoseconds: u64,
    pub(super) channel_serial: u64,
    pub(super) user_string: Option<Vec<u8>>,
    pub(super) functions: Vec<SavedFunction>,
    /// Whatever these leave out is zero.
    pub(super) memory: Vec<(Addr, Vec<u8>)>,
    /// The file starts with a script that runs it.
    pub(super) is_executable: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct SavedFunction {
    pub slot: usize,
    pub name: Vec<u8>,
    pub library: Vec<u8>,
}

/// Why a save file is refused. Each text continues a sentence that starts with the file's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SaveError {
    /// It lacks the signature.
    #[error("is not a twinvm save file, or its start is damaged")]
    Foreign,
    /// It is cut short or altered.
    #[error("is a damaged save file: {0}")]
    Damaged(&'static str),
    /// It is intact, and from a later release.
    #[error("is a save file that needs a later release of twinvm ({0})")]
    TooNew(String),
}

impl From<Flaw> for SaveError {
    fn from(flaw: Flaw) -> Self {
        match flaw {
            Flaw::Damaged(how) => SaveError::Damaged(how),
            Flaw::TooNew(feature) => SaveError::TooNew(feature),
        }
    }
}

impl SaveFile {
    /// Whether a file is meant as a save file, by its extension or its start.
    pub fn is_at(path: &Path) -> bool {
        let starts_as_one = || {
            let mut start = Vec::with_capacity(SCRIPT_LIMIT);
            let read = File::open(path)
                .and_then(|file| file.take(SCRIPT_LIMIT as u64).read_to_end(&mut start));
            read.is_ok() && signature_offset(&start).is_some()
        };
        let named_as_one = path
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("spx"));
        // Looking into a pipe would consume the source that it carries.
        path.is_file() && (named_as_one || starts_as_one())
    }

    /// The program that wrote it.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// Whether that program was a release of SPITBOL.
    pub fn is_spitbol(&self) -> bool {
        self.is_spitbol
    }

    /// Whether `program` can resume it.
    pub fn fits(&self, program: &dyn Symbols) -> bool {
        program.fingerprint() == self.fingerprint
    }

    /// Checks and decodes a file.
    pub fn parse(file: &[u8]) -> Result<Self, SaveError> {
        let offset = signature_offset(file).ok_or(SaveError::Foreign)?;
        let mut body = FORMAT.open(&file[offset..])?;
        let mut saved = Self::parse_state(&mut body)?;
        saved.is_executable = offset > 0;
        while !body.0.is_empty() {
            let (tag, mut section) = body.section()?;
            match &tag {
                b"USER" => saved.user_string = Some(section.0.to_vec()),
                b"FUNC" => saved.functions.push(SavedFunction {
                    slot: section.number_up_to(u16::MAX.into())? as usize,
                    name: section.string()?.to_vec(),
                    library: section.string()?.to_vec(),
                }),
                b"DATA" => {
                    let at = Addr(section.number_up_to(u32::MAX.into())? as u32);
                    saved.memory.push((at, section.0.to_vec()));
                }
                _ => Flaw::in_unknown(tag)?,
            }
        }
        Ok(saved)
    }

    /// Decodes the three sections that every file starts with.
    fn parse_state(body: &mut Decoder<'_>) -> Result<Self, SaveError> {
        let mut program = body.required(b"PROG")?;
        let mut machine = body.required(b"REGS")?;
        let mut osint = body.required(b"OSNT")?;

        let fingerprint = u128::from_le_bytes(program.array()?);
        let is_spitbol = program.number()? != 0;
        let source = os::path_from(program.string()?);
        let mut settings = Vec::new();
        while !program.0.is_empty() {
            settings.push(String::from_utf8_lossy(program.string()?).into_owned());
        }
        let [registers @ .., link]: [u64; Registers::COUNT + 1] = machine.numbers()?;
        let [base, top, stack, max_heap, step, max_object] = osint.numbers()?;
        let [
            line_width,
            page_length,
            switches,
            nanoseconds,
            channel_serial,
        ] = osint.numbers()?;
        if !(Layout::STACK_BASE.word()..top).contains(&base) || top > u32::MAX.into() {
            return Err(Flaw::MALFORMED.into());
        }
        Ok(SaveFile {
            fingerprint,
            is_spitbol,
            origin: Origin { source, settings },
            registers: Registers::from_words(registers),
            link,
            heap: Heap { base, top },
            sizes: Sizes {
                max_heap,
                heap_step: (step != 0).then_some(step),
                max_object,
                stack,
            },
            print: PrintOptions {
                line_width,
                page_length,
                switches,
            },
            nanoseconds,
            channel_serial,
            user_string: None,
            functions: Vec::new(),
            memory: Vec::new(),
            is_executable: false,
        })
    }

    /// Appends the encoded file to `file`, which may already hold a script.
    pub(super) fn encode(&self, file: Vec<u8>) -> Vec<u8> {
        [file, FORMAT.seal(|out| self.encode_sections(out))].concat()
    }

    fn encode_sections(&self, out: &mut Encoder) {
        out.section(b"PROG", |out| {
            out.bytes(&self.fingerprint.to_le_bytes());
            out.numbers([self.is_spitbol.into()]);
            out.string(self.origin.source.as_os_str().as_encoded_bytes());
            for setting in &self.origin.settings {
                out.string(setting.as_bytes());
            }
        });
        out.section(b"REGS", |out| {
            out.numbers(self.registers.to_words());
            out.numbers([self.link]);
        });
        out.section(b"OSNT", |out| {
            let (sizes, print) = (self.sizes, self.print);
            out.numbers([self.heap.base, self.heap.top, sizes.stack, sizes.max_heap]);
            out.numbers([sizes.heap_step.unwrap_or(0), sizes.max_object]);
            out.numbers([print.line_width, print.page_length, print.switches]);
            out.numbers([self.nanoseconds, self.channel_serial]);
        });
        if let Some(text) = &self.user_string {
            out.section(b"USER", |out| out.bytes(text));
        }
        for function in &self.functions {
            out.section(b"FUNC", |out| {
                out.numbers([function.slot as u64]);
                out.string(&function.name);
                out.string(&function.library);
            });
        }
        for (at, bytes) in &self.memory {
            out.section(b"DATA", |out| {
                out.numbers([at.word()]);
                out.bytes(bytes);
            });
        }
    }
}

fn signature_offset(file: &[u8]) -> Option<usize> {
    let start = &file[..file.len().min(SCRIPT_LIMIT)];
    memchr::memmem::find(start, FORMAT.signature)
        .filter(|&at| at == 0 || os::process::has_launcher(file))
}

#[cfg(test)]
mod tests;
