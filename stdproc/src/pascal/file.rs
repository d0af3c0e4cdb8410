//! Pascal's file variables: declaring, opening and closing them.

use std::io::{self, ErrorKind};

use rustc_hash::FxHashMap;
use twinvm_runtime::{Addr, FileId, Halt, Memory, Mode, System, Trap, os};

use super::heap::Heap;
use super::reader::Input;
use super::strings::trim_end;
use super::{FileLayout, Layout};

/// The part of pcint's file control block that Pascal libraries look at.
///
/// It lies in guest memory, and a file variable starts with its address.
#[derive(Clone, Copy)]
pub(super) struct ControlBlock(pub Addr);

impl ControlBlock {
    const SIZE: u32 = 312;
    const VARIABLE: u32 = 4;
    const NAME: u32 = 8;
    /// The path that `assign` gives, ended by a zero.
    const PATH: u32 = 17;
    const LONGEST_PATH: u32 = 256;
    const IS_TEXT: u32 = 274;
    const STATUS: u32 = 278;
    /// `Y` after `termin` or `termout`.
    const TERMINAL: u32 = 279;

    fn initialise(self, file: &File, memory: &mut Memory) -> Result<(), Trap> {
        memory.fill(self.0, Self::SIZE, 0)?;
        memory.write(self.0, b"PFCB")?;
        memory.store(self.0 + Self::VARIABLE, file.variable.0)?;
        memory.write(
            self.0 + Self::NAME,
            &file.name.as_bytes()[..file.name.len().min(8)],
        )?;
        memory.store(self.0 + Self::IS_TEXT, u8::from(file.is_text()))?;
        memory.store(self.0 + Self::STATUS, file.state.status())?;
        memory.store(self.0 + Self::TERMINAL, b'N')
    }

    pub fn set_path(self, path: &[u8], memory: &mut Memory) -> Result<(), Halt> {
        if path.len() > Self::LONGEST_PATH as usize {
            let detail = format!(
                "assign takes a path of at most {} bytes",
                Self::LONGEST_PATH
            );
            return Err(Halt::trap(Trap::StringSize, detail));
        }
        memory.fill(self.0 + Self::PATH, Self::LONGEST_PATH + 1, 0)?;
        Ok(memory.write(self.0 + Self::PATH, path)?)
    }

    fn path(self, memory: &Memory) -> Result<&[u8], Trap> {
        let field = memory.bytes(self.0 + Self::PATH, Self::LONGEST_PATH)?;
        Ok(trim_end(super::before_nul(field)))
    }

    pub fn set_terminal(self, memory: &mut Memory) -> Result<(), Trap> {
        memory.store(self.0 + Self::TERMINAL, b'Y')
    }

    pub fn is_terminal(self, memory: &Memory) -> Result<bool, Trap> {
        Ok(memory.load::<u8>(self.0 + Self::TERMINAL)? == b'Y')
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Closed,
    Reading(FileId),
    /// Open for writing, with nothing written yet.
    Rewritten(FileId),
    Writing(FileId),
}

impl State {
    /// The digit by which `filestat` and the control block show it.
    pub fn status(self) -> u8 {
        match self {
            State::Closed => b'0',
            State::Rewritten(_) => b'2',
            State::Reading(_) => b'3',
            State::Writing(_) => b'4',
        }
    }
}

pub(super) struct File {
    pub name: String,
    variable: Addr,
    /// The buffer variable, Pascal's `f^`.
    pub buffer: Addr,
    pub block: ControlBlock,
    /// The size of a component, or 0 for text.
    pub component: u32,
    pub state: State,
    pub input: Input,
    /// Whether the machine calls `PEEK` before it looks at the buffer variable, as for `input`.
    pub announces_peeks: bool,
    /// Whether the program has a pointer to the buffer variable, and may look at it unannounced.
    pub is_held: bool,
    /// What `linelimit` still allows.
    pub lines_left: Option<u32>,
}

impl File {
    #[inline]
    pub fn is_text(&self) -> bool {
        self.component == 0
    }

    fn enter(&mut self, state: State, memory: &mut Memory) -> Result<(), Halt> {
        self.state = state;
        Ok(memory.store(self.block.0 + ControlBlock::STATUS, state.status())?)
    }

    pub fn close(&mut self, memory: &mut Memory, system: &mut System) -> Result<(), Halt> {
        let (State::Reading(id) | State::Rewritten(id) | State::Writing(id)) = self.state else {
            return Ok(());
        };
        self.input = Input::default();
        self.enter(State::Closed, memory)?;
        system.files.close(id).map_err(|error| system.halt(error))
    }

    fn open(
        &mut self,
        mode: Mode,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<FileId, Halt> {
        self.close(memory, system)?;
        let opened = match self.block.path(memory)? {
            path if matches!(path, b"*stdin*" | b"*stdout*")
                || self.block.is_terminal(memory)? =>
            {
                Ok(if mode == Mode::Read {
                    FileId::STDIN
                } else {
                    FileId::STDOUT
                })
            }
            b"" => system.files.open(&self.name, mode),
            path => system.files.open_path(&os::path_from(path), mode),
        };
        opened.map_err(|error| self.cannot_open(error, system))
    }

    fn cannot_open(&self, error: io::Error, system: &System) -> Halt {
        let too_many = error.kind() == ErrorKind::QuotaExceeded;
        let detail = format!("file {}: {error}", self.name);
        match system.halt(error) {
            Halt::Trap(Trap::BadIo, _) if too_many => Halt::trap(Trap::TooManyFiles, detail),
            Halt::Trap(Trap::BadIo | Trap::FileNotFound, _) => {
                Halt::trap(Trap::FileNotFound, detail)
            }
            other => other,
        }
    }

    /// `reset`. Standard input cannot go back, so it carries on where it is.
    pub fn reset(&mut self, memory: &mut Memory, system: &mut System) -> Result<FileId, Halt> {
        let was_standard = self.state == State::Reading(FileId::STDIN);
        let progress = std::mem::take(&mut self.input);
        let id = self.open(Mode::Read, memory, system)?;
        self.enter(State::Reading(id), memory)?;
        if was_standard && id == FileId::STDIN {
            self.input = progress;
        } else {
            self.start_input(id, memory, system)?;
        }
        Ok(id)
    }

    /// `rewrite` or `append`.
    pub fn rewrite(
        &mut self,
        mode: Mode,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<FileId, Halt> {
        let id = self.open(mode, memory, system)?;
        self.enter(State::Rewritten(id), memory)?;
        Ok(id)
    }

    /// The stream to read from, which is opened if need be.
    #[inline(always)]
    pub fn for_reading(
        &mut self,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<FileId, Halt> {
        match self.state {
            State::Reading(id) => Ok(id),
            State::Closed | State::Rewritten(_) => self.reset(memory, system),
            State::Writing(_) => {
                Err(self.fault(Trap::BadFile, "is being written, and cannot be read"))
            }
        }
    }

    /// The stream to write to, which is opened if need be.
    #[inline(always)]
    pub fn for_writing(
        &mut self,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<FileId, Halt> {
        match self.state {
            State::Writing(id) => Ok(id),
            _ => self.start_output(memory, system),
        }
    }

    #[cold]
    fn start_output(&mut self, memory: &mut Memory, system: &mut System) -> Result<FileId, Halt> {
        let id = match self.state {
            State::Rewritten(id) | State::Writing(id) => id,
            State::Closed => self.rewrite(Mode::Write, memory, system)?,
            State::Reading(_) => {
                return Err(self.fault(Trap::BadFile, "is being read, and cannot be written"));
            }
        };
        self.enter(State::Writing(id), memory)?;
        Ok(id)
    }

    #[cold]
    pub fn fault(&self, trap: Trap, complaint: &str) -> Halt {
        Halt::trap(trap, format!("file {} {complaint}", self.name))
    }
}

/// A prime, so that evenly spaced variables do not share a place in the cache.
const RECENT: usize = 61;
const OUTPUTS: usize = 64;

/// The files that the program has declared, by the address of their variables.
pub(super) struct FileTable {
    layout: FileLayout,
    files: Vec<File>,
    indices: FxHashMap<Addr, usize>,
    /// A direct-mapped cache of `indices`.
    recent: [(Addr, usize); RECENT],
    /// Answers of [`plain_output`](Self::plain_output), each kept until its file may change.
    outputs: [Option<(Addr, FileId)>; OUTPUTS],
}

impl FileTable {
    /// Declares the six files that every program has, and those that follow them in PAIL-4,
    /// whose paper has no way to declare a file.
    pub fn new(layout: &Layout, heap: &mut Heap, memory: &mut Memory) -> Result<Self, Trap> {
        const NAMES: [&str; 6] = ["INPUT", "OUTPUT", "PRD", "PRR", "QRD", "QRR"];
        /// How many one-byte files lie before `date`.
        const PAIL4_FILES: u32 = 32;

        let mut table = FileTable {
            layout: layout.files,
            files: Vec::new(),
            indices: FxHashMap::default(),
            recent: [(layout.standard_file(0), 0); RECENT],
            outputs: [None; OUTPUTS],
        };
        let count = match layout.files {
            FileLayout::OneByte => PAIL4_FILES,
            FileLayout::Wide => NAMES.len() as u32,
        };
        for index in 0..count {
            let name = match NAMES.get(index as usize) {
                Some(&name) => name.to_owned(),
                None => format!("FILE{index}"),
            };
            let variable = layout.standard_file(index);
            table.declare(variable, name.as_bytes(), 0, heap, memory)?;
        }
        table.files[0].announces_peeks = true;
        Ok(table)
    }

    /// Makes `variable` a closed file, in place of any closed one that an earlier call left there.
    pub fn declare(
        &mut self,
        variable: Addr,
        name: &[u8],
        component: u32,
        heap: &mut Heap,
        memory: &mut Memory,
    ) -> Result<(), Trap> {
        *self.output_place(variable) = None;
        let earlier = self.indices.get(&variable).copied();
        let block = match earlier {
            Some(index) => self.files[index].block,
            None => ControlBlock(heap.reserve(ControlBlock::SIZE, memory)?),
        };
        let buffer = match self.layout {
            FileLayout::OneByte => variable,
            FileLayout::Wide => {
                memory.store(variable, block.0.0)?;
                memory.store(variable + 4, component)?;
                variable + 8
            }
        };
        let file = File {
            name: trim_end(name).iter().copied().map(char::from).collect(),
            variable,
            buffer,
            block,
            component,
            state: State::Closed,
            input: Input::default(),
            announces_peeks: false,
            is_held: false,
            lines_left: None,
        };
        block.initialise(&file, memory)?;
        if let Some(index) = earlier {
            self.files[index] = file;
        } else {
            self.indices.insert(variable, self.files.len());
            self.files.push(file);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn find(&mut self, variable: Addr) -> Option<&mut File> {
        *self.output_place(variable) = None;
        let index = match self.recent[Self::place(variable)] {
            (known, index) if known == variable => index,
            _ => self.look_up(variable)?,
        };
        self.files.get_mut(index)
    }

    /// The stream of a file that was used lately, and is being written with no limit on its lines.
    #[inline(always)]
    pub fn plain_output(&mut self, variable: Addr) -> Option<FileId> {
        if let Some((known, id)) = *self.output_place(variable)
            && known == variable
        {
            return Some(id);
        }
        let (known, index) = self.recent[Self::place(variable)];
        let file = self.files.get(index).filter(|_| known == variable)?;
        let (State::Writing(id), None) = (file.state, file.lines_left) else {
            return None;
        };
        *self.output_place(variable) = Some((variable, id));
        Some(id)
    }

    #[inline(always)]
    fn output_place(&mut self, variable: Addr) -> &mut Option<(Addr, FileId)> {
        &mut self.outputs[variable.0 as usize / 4 % OUTPUTS]
    }

    /// `INPUT`, if this is its variable.
    #[inline(always)]
    pub fn input_at(&mut self, variable: Addr) -> Option<&mut File> {
        self.files
            .first_mut()
            .filter(|file| file.variable == variable)
    }

    #[inline(always)]
    fn place(variable: Addr) -> usize {
        (variable.0 % RECENT as u32) as usize
    }

    #[inline(never)]
    fn look_up(&mut self, variable: Addr) -> Option<usize> {
        let index = *self.indices.get(&variable)?;
        self.recent[Self::place(variable)] = (variable, index);
        Some(index)
    }

    #[inline(always)]
    pub fn get(&mut self, variable: Addr) -> Result<&mut File, Halt> {
        self.find(variable).ok_or_else(not_a_file)
    }
}

#[cold]
fn not_a_file() -> Halt {
    Halt::trap(
        Trap::BadFile,
        "this variable has not been declared as a file",
    )
}
