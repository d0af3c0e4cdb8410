//! The format of a dump, which `docs/spl-system.md` defines.
//!
//! Every later release must read version 1, so the types that are encoded here cannot change.
//! To add to it, add a section.

use std::collections::BTreeSet;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::sealed::{Decoder, Encoder, Flaw, Format};
use twinvm_spl::Dialect;
use twinvm_spl::live::{Data, LineId};

use crate::Dialogue;
use crate::debugger::Debugging;
use crate::editor::Modes;
use crate::listing::Layout;
use crate::text::Text;

const FORMAT: Format = Format {
    signature: b"\x89SPL\r\n\x1a\n",
    version: 1,
};

const DIALECTS: [(u32, Dialect); 2] = [(1969, Dialect::Of1969), (1974, Dialect::Of1974)];

/// A workspace that has been read from a file.
pub struct Dump {
    pub text: Text,
    pub data: Data,
    pub settings: (Layout, Modes),
    pub debugging: Debugging,
}

#[derive(BorshSerialize, BorshDeserialize)]
struct Lines {
    year: u32,
    current: u32,
    unused: u32,
    lines: Vec<(LineId, Vec<u8>)>,
}

fn put(out: &mut Encoder, tag: &[u8; 4], value: &impl BorshSerialize) {
    let bytes = borsh::to_vec(value).expect("nothing in a workspace has 2^32 parts");
    out.section(tag, |out| out.bytes(&bytes));
}

/// What a later release adds at the end of a section is passed over.
fn get<T: BorshDeserialize>(Decoder(mut section): Decoder<'_>) -> Result<T, Flaw> {
    T::deserialize(&mut section).map_err(|_| Flaw::MALFORMED)
}

fn require(condition: bool) -> Result<(), Flaw> {
    condition.then_some(()).ok_or(Flaw::MALFORMED)
}

impl Dialogue {
    pub fn dumped(&self) -> Vec<u8> {
        let (text, debugging) = (&self.workspace.text, &self.debugging);
        let year = DIALECTS
            .iter()
            .find(|(_, dialect)| *dialect == text.dialect);
        let lines = Lines {
            year: year.map_or(0, |&(year, _)| year),
            current: text.current() as u32,
            unused: text.unused,
            lines: Vec::from_iter(text.lines().iter().map(|line| (line.id, line.text.clone()))),
        };
        FORMAT.seal(|out| {
            put(out, b"TEXT", &lines);
            put(out, b"DATA", &self.workspace.image.data());
            put(out, b"BRKS", &debugging.breaks);
            put(
                out,
                b"mode",
                &(self.layout, self.editing.modes, &debugging.lasting),
            );
            debugging
                .suspended
                .iter()
                .for_each(|it| put(out, b"task", it));
        })
    }
}

impl Lines {
    fn into_text(self) -> Result<Text, Flaw> {
        let dialect = DIALECTS.iter().find(|(year, _)| *year == self.year);
        let &(_, dialect) = dialect.ok_or(Flaw::TooNew(format!("dialect {}", self.year)))?;
        let ids = BTreeSet::from_iter(self.lines.iter().map(|(id, _)| id.0));
        require(ids.len() == self.lines.len() && ids.last() < Some(&self.unused))?;
        require(
            self.unused < u32::MAX / 2 && self.lines.iter().all(|(_, it)| !it.contains(&b'\n')),
        )?;
        let mut text = Text::new(dialect);
        let lines = self.lines.into_iter().map(|(id, line)| text.line(id, line));
        text.splice(0..0, lines.collect());
        text.set_current(self.current as usize);
        text.unused = self.unused;
        Ok(text)
    }
}

impl Dump {
    pub const SIGNATURE_LENGTH: usize = FORMAT.signature.len();

    pub fn is_start(file: &[u8]) -> bool {
        file.starts_with(FORMAT.signature)
    }

    /// The reason for a refusal continues a sentence that starts with the file's name.
    pub fn read(file: &[u8]) -> Result<Self, String> {
        if !Self::is_start(file) {
            return Err("was not written by .DUMP, or its start is damaged".to_owned());
        }
        Self::decode(file).map_err(|flaw| match flaw {
            Flaw::Damaged(how) => format!("is a damaged dump: {how}"),
            Flaw::TooNew(what) => {
                format!("is a dump that needs a later release of twinvm ({what})")
            }
        })
    }

    fn decode(file: &[u8]) -> Result<Self, Flaw> {
        let mut body = FORMAT.open(file)?;
        let mut dump = Dump {
            text: get::<Lines>(body.required(b"TEXT")?)?.into_text()?,
            data: get(body.required(b"DATA")?)?,
            settings: Default::default(),
            debugging: Debugging::default(),
        };
        let Dump {
            settings,
            debugging,
            ..
        } = &mut dump;
        debugging.breaks = get(body.required(b"BRKS")?)?;
        while !body.0.is_empty() {
            let (tag, section) = body.section()?;
            match &tag {
                b"mode" => (settings.0, settings.1, debugging.lasting) = get(section)?,
                b"task" => debugging.suspended = Some(get(section)?),
                _ => Flaw::in_unknown(tag)?,
            }
        }
        let is_sound = dump.data.is_sound() && dump.settings.0.is_sound();
        require(
            is_sound
                && dump
                    .debugging
                    .suspended
                    .as_ref()
                    .is_none_or(|it| it.is_sound(&dump.text)),
        )?;
        Ok(dump)
    }
}
