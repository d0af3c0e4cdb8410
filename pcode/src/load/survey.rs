//! Facts about a whole program that rewriting needs beforehand, its dialect among them.

use rustc_hash::FxHashSet;
use twinvm_stdproc::pascal::Routine;

use super::{Body, Symbols};
use crate::isa::{CaseLabel, Constant, Instruction, Literal, Name, Type};
use crate::syntax::Statement;
use crate::{Dialect, ProcId};

/// Where `INPUT`, the first of the standard files, lies in the main program's frame.
const INPUT: i32 = 248;
/// Where it lies in P-Code for the S-1, the machine of the 1978 paper.
const S1_INPUT: i32 = 12;
/// Where parameters start in a frame that has no room for the floating-point registers.
const SHORT_HEADER: i32 = 80;
/// Where they start in any other.
const LONG_HEADER: i32 = 112;

/// What a first look at the program shows.
pub(crate) struct Survey {
    pub(crate) dialect: Dialect,
    /// Whether frames are laid out for the S-1: the result at 0, parameters from 8, files from 12.
    is_s1: bool,
    /// How many counters `CTI` uses.
    pub(crate) counters: u32,
    /// Whether `INPUT` is ever passed to a procedure of the program's own.
    pub(crate) passes_input: bool,
    /// Whether the built-in `dispose` is called. Only then does `NEW` need to keep track of blocks.
    pub(crate) disposes: bool,
    /// The variables that a `VPO` reads from within a nested procedure, by level and offset.
    pub(crate) outer_marks: FxHashSet<(u32, i32)>,
    /// For each procedure, whether it uses the part of its frame that a long header would take.
    has_short_header: Vec<bool>,
}

impl Survey {
    pub(super) fn new(symbols: &Symbols, dialect: Option<Dialect>) -> Self {
        // A library may be much newer than the program that it serves, so only the latter counts.
        let main = symbols.main.map(|main| symbols.bodies[main.index()].module);
        let bodies = || {
            symbols
                .bodies
                .iter()
                .filter(|body| main.is_none_or(|main| body.module == main))
        };
        let files: FxHashSet<i32> = bodies()
            .flat_map(|body| body.statements.windows(2))
            .filter(|pair| is_sio(&pair[1].instruction))
            .filter_map(|pair| global_address(&pair[0].instruction))
            .collect();
        let uses_file = |offsets: &[i32]| offsets.iter().any(|offset| files.contains(offset));
        let is_s1 = uses_file(&[12, 13, 14, 15, 16, 17]);

        // Later machines kept old instructions, so the files' addresses are the best evidence.
        let newest = || {
            bodies()
                .flat_map(|body| body.statements)
                .filter_map(|s| evidence(&s.instruction))
                .max()
        };
        let dialect = dialect.unwrap_or_else(|| {
            if is_s1 || uses_file(&[249, 250, 251, 252, 253]) {
                Dialect::Pail4
            } else if uses_file(&[260, 272, 284, 296, 308]) {
                newest().unwrap_or(Dialect::McGill).max(Dialect::McGill)
            } else {
                newest().unwrap_or(Dialect::Modern)
            }
        });

        let mut survey = Survey {
            dialect,
            is_s1: is_s1 && dialect == Dialect::Pail4,
            counters: 0,
            passes_input: false,
            disposes: false,
            outer_marks: FxHashSet::default(),
            has_short_header: symbols.bodies.iter().map(uses_short_header).collect(),
        };
        for body in &symbols.bodies {
            survey.procedure(body, symbols);
        }
        survey
    }

    fn procedure(&mut self, body: &Body, symbols: &Symbols) {
        for (index, statement) in body.statements.iter().enumerate() {
            match statement.instruction {
                Instruction::Cti(counter) => self.counters = self.counters.max(counter + 1),
                Instruction::Vpo(level, offset) if level != body.entry.level => {
                    self.outer_marks.insert((level, offset));
                }
                Instruction::Cup(_, _, Name(name @ b"$PASMEM"), Some(frame)) if !self.disposes => {
                    self.disposes = symbols.procedures.find(body.module, name).is_none()
                        && function_code(&body.statements[..index], frame)
                            == Some(Routine::DISPOSE);
                }
                ref instruction
                    if global_address(instruction)
                        .is_some_and(|at| self.offset(1, at) == INPUT) =>
                {
                    let rest = &body.statements[index + 1..];
                    let is_built_in = |name| {
                        symbols.procedures.find(body.module, name).is_none()
                            && str::from_utf8(name).is_ok_and(|name| Routine::named(name).is_some())
                    };
                    self.passes_input |=
                        !rest.first().is_some_and(|next| is_sio(&next.instruction))
                            && !first_argument_of(rest).is_some_and(is_built_in);
                }
                _ => {}
            }
        }
    }

    /// An offset as it would be in the usual layout.
    pub(crate) fn offset(&self, level: u32, written: i32) -> i32 {
        written.wrapping_add(match (self.is_s1, level) {
            (false, _) => 0,
            (true, 1) => INPUT - S1_INPUT,
            (true, _) => crate::layout::frame::RESULT,
        })
    }

    /// Where `INPUT` lies in the main program's frame, and how far into it its buffer variable is.
    pub(crate) fn input(&self) -> (i32, i32) {
        (INPUT, if self.dialect == Dialect::Pail4 { 0 } else { 8 })
    }

    /// Where `osparm` lies in the main program's frame.
    pub(crate) fn osparm(&self) -> i32 {
        if self.dialect == Dialect::Pail4 {
            300
        } else {
            348
        }
    }

    /// Where a callee's parameters start, given the count that `CUP` has.
    /// In 1979 an odd count meant room for the floating-point registers, which later frames always had.
    /// Other writers of PAIL-4 count differently, so the callee's own code has the last word.
    pub(crate) fn parameters(&self, callee: ProcId, count: u32) -> u32 {
        let is_short = self.has_short_header[callee.index()]
            || self.dialect == Dialect::Pail4 && (self.is_s1 || count.is_multiple_of(2));
        (if is_short { SHORT_HEADER } else { LONG_HEADER }) as u32
    }
}

fn uses_short_header(body: &Body) -> bool {
    let mut instructions = body
        .statements
        .iter()
        .map(|statement| &statement.instruction);
    instructions.any(|instruction| match *instruction {
        Instruction::Lod(_, level, offset) => {
            level == body.entry.level && (SHORT_HEADER..LONG_HEADER).contains(&offset)
        }
        _ => false,
    })
}

/// Whether this is the Stanford compiler. It reads through nil while it compiles correct programs,
/// which neither the mainframe nor pcint notices.
pub(super) fn reads_through_nil(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| {
        matches!(
            statement.instruction,
            Instruction::Bgn(Some(Name(b"PASCALCOMPILER")), _)
        )
    })
}

/// The procedure whose first argument is the value that `statements` start by storing.
fn first_argument_of<'a>(statements: &[Statement<'a>]) -> Option<&'a [u8]> {
    /// The library's other arguments take no more instructions than this.
    const REACH: usize = 32;

    let Instruction::Str(_, _, offset) = statements.first()?.instruction else {
        return None;
    };
    statements
        .iter()
        .take(REACH)
        .find_map(|statement| match statement.instruction {
            Instruction::Cup(_, _, Name(name), Some(frame)) if frame + 112 == offset as u32 => {
                Some(name)
            }
            _ => None,
        })
}

/// The constant that `statements` last store as the first argument of a call.
fn function_code(statements: &[Statement], frame: u32) -> Option<i32> {
    /// The other argument is a pointer, which takes far fewer instructions than this.
    const REACH: usize = 1000;

    let first = frame.wrapping_add(LONG_HEADER as u32) as i32;
    let mut pairs = statements.windows(2).rev().take(REACH);
    let [load, _] = pairs
        .find(|pair| matches!(pair[1].instruction, Instruction::Str(_, _, at) if at == first))?
    else {
        return None;
    };
    match load.instruction {
        Instruction::Ldc(Constant::Ordinal(_, code)) => Some(code),
        _ => None,
    }
}

fn is_sio(instruction: &Instruction) -> bool {
    matches!(instruction, Instruction::Csp(Name(b"SIO"), _))
}

fn global_address(instruction: &Instruction) -> Option<i32> {
    match *instruction {
        Instruction::Lda(1, offset) | Instruction::Lao(offset) => Some(offset),
        _ => None,
    }
}

/// The dialect that an instruction's form belongs to, unless all have it.
fn evidence(instruction: &Instruction) -> Option<Dialect> {
    use Instruction::*;
    Some(match instruction {
        Def(definition) if definition.is_typed => Dialect::Modern,
        Csp(_, Some(_)) | Xjp(CaseLabel::Pairs(_)) | Vpu(..) => Dialect::Modern,
        Cup(.., Some(_)) | Lca(Literal::Text(_) | Literal::Set(_)) => Dialect::McGill,
        Sld(..) | Scl(..) | Cst(_) | New(_, Some(_)) => Dialect::McGill,
        Cup(.., None) | Lca(Literal::BareText(_)) | Ldc(Constant::Set(_)) => Dialect::Pail4,
        Lod(Type(b'S'), ..) | Sgs | Lao(_) | Ldo(..) | Sro(..) | Par(_) | Sst(_) => Dialect::Pail4,
        _ => return None,
    })
}
