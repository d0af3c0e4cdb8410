//! The format of a save file, which `docs/save-files.md` defines.
//!
//! Every later release must read version 1. To add to it, add a section.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use twinvm_runtime::{Addr, os};
use xxhash_rust::xxh3::xxh3_128;

use super::heap::Heap;
use super::options::{PrintOptions, Sizes};
use crate::external::{Layout, Registers, Symbols};

const MAGIC: &[u8] = b"\x89SPX\r\n\x1a\n";
const VERSION: u32 = 1;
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

const MALFORMED: SaveError = SaveError::Damaged("its sections are malformed");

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
        let (covered, checksum) = file[offset..]
            .split_last_chunk()
            .filter(|(covered, _)| covered.len() >= MAGIC.len())
            .ok_or(SaveError::Damaged("it is cut short"))?;
        if xxh3_128(covered) != u128::from_le_bytes(*checksum) {
            return Err(SaveError::Damaged("its checksum does not match"));
        }
        let mut body = Decoder(&covered[MAGIC.len()..]);
        let version = u32::from_le_bytes(body.array()?);
        if version != VERSION {
            return Err(SaveError::TooNew(format!("format version {version}")));
        }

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
                [b'a'..=b'z', ..] => {}
                _ => return Err(SaveError::TooNew(format!("section {}", tag.escape_ascii()))),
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
            return Err(MALFORMED);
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
        let start = file.len();
        let mut out = Encoder(file);
        out.bytes(MAGIC);
        out.bytes(&VERSION.to_le_bytes());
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
        let checksum = xxh3_128(&out.0[start..]);
        out.bytes(&checksum.to_le_bytes());
        out.0
    }
}

fn signature_offset(file: &[u8]) -> Option<usize> {
    let start = &file[..file.len().min(SCRIPT_LIMIT)];
    memchr::memmem::find(start, MAGIC).filter(|&at| at == 0 || os::process::has_launcher(file))
}

struct Encoder(Vec<u8>);

impl Encoder {
    fn bytes(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn numbers<const N: usize>(&mut self, numbers: [u64; N]) {
        self.bytes(numbers.map(u64::to_le_bytes).as_flattened());
    }

    fn string(&mut self, text: &[u8]) {
        self.numbers([text.len() as u64]);
        self.bytes(text);
    }

    fn section(&mut self, tag: &[u8; 4], write: impl FnOnce(&mut Self)) {
        let mut contents = Encoder(Vec::new());
        write(&mut contents);
        self.bytes(tag);
        self.string(&contents.0);
    }
}

struct Decoder<'a>(&'a [u8]);

impl<'a> Decoder<'a> {
    fn array<const N: usize>(&mut self) -> Result<[u8; N], SaveError> {
        let (array, rest) = self.0.split_first_chunk().ok_or(MALFORMED)?;
        self.0 = rest;
        Ok(*array)
    }

    fn number(&mut self) -> Result<u64, SaveError> {
        self.array().map(u64::from_le_bytes)
    }

    fn number_up_to(&mut self, most: u64) -> Result<u64, SaveError> {
        Some(self.number()?)
            .filter(|&it| it <= most)
            .ok_or(MALFORMED)
    }

    fn numbers<const N: usize>(&mut self) -> Result<[u64; N], SaveError> {
        let mut numbers = [0; N];
        for number in &mut numbers {
            *number = self.number()?;
        }
        Ok(numbers)
    }

    fn string(&mut self) -> Result<&'a [u8], SaveError> {
        let length = usize::try_from(self.number()?).map_err(|_| MALFORMED)?;
        self.0.split_off(..length).ok_or(MALFORMED)
    }

    fn section(&mut self) -> Result<([u8; 4], Decoder<'a>), SaveError> {
        Ok((self.array()?, Decoder(self.string()?)))
    }

    fn required(&mut self, tag: &[u8; 4]) -> Result<Decoder<'a>, SaveError> {
        let (found, section) = self.section()?;
        (found == *tag).then_some(section).ok_or(MALFORMED)
    }
}

#[cfg(test)]
mod tests;
