//! `input()` and `output()`: `sysfc` decides what they mean, and `sysio` does it.

use std::io::{self, ErrorKind, SeekFrom};
use std::num::NonZeroU8;

use twinvm_runtime::{Buffer, Buffering, FileId, Files, Halt, Mode, Trap, os};

use super::channels::{Channel, ChannelId, Fcb, Format, Framing, Place};
use super::file_spec::{FileSpec, Target};
use super::heap::Scratch;
use super::line_end::LineEnd;
use super::options::Conventions;
use super::records::DEFAULT_LENGTH;
use super::{Osint, Reply};
use crate::blocks::{Block, WORD};
use crate::external::{Call, Return};

/// The channels that have a file even when nothing binds them, as they do in Pascal.
const PASCAL_FILES: [&str; 6] = ["INPUT", "OUTPUT", "PRD", "PRR", "QRD", "QRR"];

/// What an `input()` or `output()` call asks for.
#[derive(Debug)]
pub(super) enum Association {
    Open(FileSpec),
    /// Another variable for an open channel, with a record format of its own if it has options.
    Share(ChannelId, Option<Format>),
    /// Input from a channel that is open for output, or the reverse.
    WrongDirection,
}

/// Why it cannot be asked for. The values are the exits of `sysfc`.
enum Objection {
    BadSpecification = 1,
    ChannelInUse = 2,
}

impl Osint {
    pub(super) fn check_association(&mut self, call: &mut Call<'_>) -> Reply {
        /// Asks for a block whose contents the collector ignores.
        const NON_RELOCATABLE: u64 = 1;

        // The stacked fields are the specification cut at a delimiter that OSINT does not use.
        let fields = call.registers.wc.wrapping_mul(WORD);
        call.registers.xs = call.registers.xs.wrapping_add(fields);
        let association = match self.plan(call, Fcb(Block(call.registers.wa)))? {
            Ok(association) => association,
            Err(objection) => return Ok(Return::Exit(objection as u8)),
        };
        call.registers.wa = match association {
            Association::Open(_) | Association::Share(_, Some(_)) => Fcb::BYTES,
            Association::Share(_, None) | Association::WrongDirection => 0,
        };
        (call.registers.xl, call.registers.wc) = (0, NON_RELOCATABLE);
        self.channels.pending = Some(association);
        Ok(Return::Normal)
    }

    /// Reads the arguments that `sysfc` and `sysio` share.
    fn plan(&self, call: &Call<'_>, earlier: Fcb) -> Result<Result<Association, Objection>, Trap> {
        let name = Block(call.registers.xl).text(call.memory)?;
        let text = Block(call.registers.xr).text(call.memory)?;
        let for_output = call.registers.wb != 0;
        let Some(spec) = self.parse_spec(text).filter(|_| !name.is_empty()) else {
            return Ok(Err(Objection::BadSpecification));
        };
        let open = self.channels.find(call.memory, earlier)?;
        Ok(match (open, spec.target == Target::Channel) {
            (Some(_), false) => Err(Objection::ChannelInUse),
            (Some(channel), true) => Ok(match channel.allows(for_output) || spec.update {
                false => Association::WrongDirection,
                true => Association::Share(
                    ChannelId::in_block(call.memory, earlier)?,
                    spec.has_options.then(|| self.format(&spec, for_output)),
                ),
            }),
            (None, false) => Ok(Association::Open(spec)),
            (None, true) => self
                .bound_file(call, name, spec, for_output)
                .map(Association::Open)
                .ok_or(Objection::BadSpecification),
        })
    }

    fn parse_spec(&self, text: &[u8]) -> Option<FileSpec> {
        FileSpec::parse(text, self.options.sizes.max_object)
    }

    /// The file of a channel for which the program names none: by `-#=`, `--file` or `DD_NAME`,
    /// as one of Pascal's files, or by an environment variable of the channel's name. Failing
    /// those, it may be the standard stream.
    fn bound_file(
        &self,
        call: &Call<'_>,
        channel: &[u8],
        asked: FileSpec,
        for_output: bool,
    ) -> Option<FileSpec> {
        let (system, name) = (&*call.system, String::from_utf8_lossy(channel));
        let number = name.parse::<u64>().ok();
        let mut numbered = self.options.channels.iter();
        let text = match numbered.find(|(known, _)| Some(*known) == number) {
            Some((_, text)) => text.clone(),
            None if system.files.binding(&name).is_some()
                || PASCAL_FILES.contains(&name.to_ascii_uppercase().as_str()) =>
            {
                let target = Target::Bound(name.into_owned());
                return Some(FileSpec { target, ..asked });
            }
            None => match system.env(os::string_from(channel)) {
                Some(text) => text.into_encoded_bytes(),
                None => {
                    let target = Target::Descriptor(for_output.into());
                    let is_standard = self.defaults_to_standard(call, number, for_output);
                    return is_standard.then_some(FileSpec { target, ..asked });
                }
            },
        };
        let bound = self.parse_spec(&text)?;
        (bound.target != Target::Channel).then(|| bound.or(&asked))
    }

    /// Whether a channel that has no file is the standard stream. SPITBOL's manual says so of any,
    /// but native SPITBOL raises an error, which its conventions keep for all but the classic units.
    fn defaults_to_standard(
        &self,
        call: &Call<'_>,
        channel: Option<u64>,
        for_output: bool,
    ) -> bool {
        let classic_unit = if for_output { 6 } else { 5 };
        let is_wanted = self.tidies_spitbol() || channel == Some(classic_unit);
        let means_a_file = self.with_reporter(call.memory, call.program, |it| it.names_file_last());
        self.dialect.spitbol.is_some() && is_wanted && means_a_file != Some(true)
    }

    fn format(&self, spec: &FileSpec, for_output: bool) -> Format {
        let cuts = self.options.conventions == Conventions::Native && (!for_output || spec.update);
        let framing = spec.framing.unwrap_or(match cuts {
            true => Framing::Lines(DEFAULT_LENGTH),
            false => Framing::WholeLines,
        });
        let line_end = LineEnd {
            first: spec.first_line_end.unwrap_or(LineEnd::USUAL.first),
            second: spec.second_line_end.and_then(NonZeroU8::new),
        };
        Format { framing, line_end }
    }

    pub(super) fn associate(&mut self, call: &mut Call<'_>) -> Reply {
        let given = Fcb(Block(call.registers.wa));
        let for_output = call.registers.wb != 0;
        let association = match self.channels.pending.take() {
            Some(association) => Ok(association),
            None => self.plan(call, given)?,
        };
        let (id, format) = match association {
            Ok(Association::Open(spec)) => match self.open_channel(call, &spec, for_output)? {
                Ok(channel) => (
                    self.channels.add(channel),
                    Some(self.format(&spec, for_output)),
                ),
                Err(error) => return self.fail(call, error, 1),
            },
            Ok(Association::Share(id, format)) => (id, format),
            Err(Objection::BadSpecification) => return Ok(Return::Exit(1)),
            Ok(Association::WrongDirection) | Err(Objection::ChannelInUse) => {
                return Ok(Return::Exit(2));
            }
        };
        // A program that brings no control block is lent one.
        let fcb = match given.0.is_number() {
            true => Scratch::of(call).private_block(id.slot, Fcb::BYTES),
            false => Some(given.0),
        };
        let fcb = Fcb(fcb.ok_or(Trap::TooManyFiles)?);
        id.store(call.memory, fcb)?;
        if let Some(format) = format {
            fcb.set_format(call.memory, format)?;
        }
        (call.registers.xl, call.registers.wc) = (fcb.0.0, 0);
        Ok(Return::Normal)
    }

    fn open_channel(
        &mut self,
        call: &mut Call<'_>,
        spec: &FileSpec,
        for_output: bool,
    ) -> Result<io::Result<Channel>, Halt> {
        let mode = match (spec.update, for_output, spec.append) {
            (true, _, _) => Mode::Update,
            (false, false, _) => Mode::Read,
            (false, true, false) => Mode::Write,
            (false, true, true) => Mode::Append,
        };
        let shared = self.standard_file(call, &spec.target, for_output)?;
        let files = &mut call.system.files;
        let opened = match shared {
            Some(file) => Ok((file, Place::Stream)),
            None => open(files, spec, mode),
        };
        Ok(opened.map(|(file, place)| {
            if spec.unbuffered && mode != Mode::Read {
                files.set_buffering(file, Buffering::None);
            }
            if spec.append && mode != Mode::Read && shared.is_none() {
                // A pipe has no end to move to, and is appended to anyway.
                files.seek(file, SeekFrom::End(0)).ok();
            }
            Channel {
                file,
                place,
                reads: matches!(mode, Mode::Read | Mode::Update),
                writes: mode != Mode::Read,
                shared: shared.is_some(),
                at_terminal: !for_output && files.is_terminal(file),
                rewound: false,
                reverse: None,
            }
        }))
    }

    /// The standard file that a target means, if it means one.
    fn standard_file(
        &mut self,
        call: &mut Call<'_>,
        target: &Target,
        for_output: bool,
    ) -> Result<Option<FileId>, Halt> {
        let is_named = |name| matches!(target, Target::Bound(it) if it.eq_ignore_ascii_case(name));
        let is_hyphen = matches!(target, Target::Path(path) if path == b"-");
        Ok(if is_hyphen && for_output {
            // So it is in native SPITBOL, whatever its usage text says.
            Some(FileId::STDERR)
        } else if is_hyphen || is_named("INPUT") || *target == Target::Descriptor(0) {
            Some(self.standard_input(call)?)
        } else if is_named("OUTPUT") || *target == Target::Descriptor(1) {
            Some(self.standard_output(call)?)
        } else {
            None
        })
    }
}

fn open(files: &mut Files, spec: &FileSpec, mode: Mode) -> io::Result<(FileId, Place)> {
    let stream = |file| (file, Place::Stream);
    let place = match &spec.target {
        Target::Channel => return Err(ErrorKind::NotFound.into()),
        Target::Command(_) if mode == Mode::Update => return Err(ErrorKind::Unsupported.into()),
        Target::Command(line) => return files.open_pipe(&os::string_from(line), mode).map(stream),
        Target::Descriptor(number) => return files.open_inherited(*number, mode).map(stream),
        Target::Bound(name) => Place::Name(name.clone()),
        Target::Path(path) => Place::Path(os::path_from(path)),
    };
    if let Place::Path(path) = &place
        && spec.executable
        && mode != Mode::Read
        && !files.exists(path)
    {
        files.replace(path, b"", true)?;
    }
    match place.open(files, mode) {
        // Programs test for a directory by opening it, and meet the error only if they read.
        Err(error) if error.kind() == ErrorKind::IsADirectory && mode == Mode::Read => {
            let unreadable = files.open_buffer("a directory", Buffer::default(), Mode::Write);
            unreadable.map(stream)
        }
        opened => opened.map(|file| (file, place)),
    }
}
