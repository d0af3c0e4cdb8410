//! `PUTLINE` and `GETLINE`.

use twinvm_runtime::{FileId, Halt, Mode, System, Trap};

use super::core::Core;
use super::{Refusal, Served, strings};

/// The names of files 0 to 5, and the one way in which the first two can be used.
const FILES: [(&str, Option<Mode>); 6] = [
    ("INPUT", Some(Mode::Read)),
    ("OUTPUT", Some(Mode::Write)),
    ("PRD", None),
    ("PRR", None),
    ("QRD", None),
    ("QRR", None),
];

/// The files that are open.
#[derive(Debug, Default)]
pub(super) struct Lines {
    open: [Option<(FileId, Mode)>; FILES.len()],
}

impl Lines {
    /// Opens a file when it is first used, and again when reading turns to writing or back.
    fn file(&mut self, number: i32, mode: Mode, system: &mut System) -> Result<FileId, Halt> {
        let refuse = |detail| Halt::trap(Trap::BadFile, detail);
        let Some(&(name, only)) = FILES.get(number as usize) else {
            return Err(refuse(format!(
                "there is no file {number}; the files are 0 to 5"
            )));
        };
        if only.is_some_and(|only| only != mode) {
            let verb = if mode == Mode::Read {
                "read"
            } else {
                "written"
            };
            return Err(refuse(format!(
                "file {number} is {name}, which cannot be {verb}"
            )));
        }
        let open = &mut self.open[number as usize];
        if let Some((file, _)) = open.take_if(|&mut (_, current)| current != mode) {
            system
                .files
                .close(file)
                .map_err(|error| system.halt(error))?;
        }
        if let Some((file, _)) = *open {
            return Ok(file);
        }
        let file = system
            .files
            .open(name, mode)
            .map_err(|error| system.halt(error))?;
        *open = Some((file, mode));
        Ok(file)
    }

    pub(super) fn put(&mut self, core: &mut Core<'_>, system: &mut System) -> Served {
        let text = core.text(0)?;
        let file = self.file(core.integer(1)?, Mode::Write, system)?;
        let mut line = Vec::with_capacity(text.length().max(0) as usize);
        core.characters(text)?
            .for_each(|code| line.push(code as u8));
        system
            .files
            .write_line(file, &core.dialect.for_host(line))
            .map_err(|error| system.halt(error))?;
        Ok(core.slot(0)?)
    }

    pub(super) fn get(&mut self, core: &mut Core<'_>, system: &mut System) -> Served {
        let text = core.text(0)?;
        let file = self.file(core.integer(1)?, Mode::Read, system)?;
        let room = text.room().max(0) as usize;
        match system.files.read_line(file, room + 1) {
            Ok(Some(line)) if line.len() > room => {
                let detail =
                    format!("the line is longer than the {room} characters left in the string");
                Err(Halt::trap(Trap::StringSize, detail).into())
            }
            Ok(Some(line)) => strings::write(core, 0, text, line),
            Ok(None) => Err(Refusal::Failure),
            Err(error) => Err(system.halt(error).into()),
        }
    }
}
