//! A parsed, linked and verified program.

mod insert;
mod layout;
mod listing;
mod static_links;

use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{
    Addr, Blob, CacheEntry, CodePos, Deferred, Diagnostics, Location, Source, Table,
};
use twinvm_stdproc::pascal::{FileLayout, Kind, Procedures};

pub(crate) use self::listing::{Origin, Section};
use crate::layout::{START, frame};
use crate::{CaseId, Dialect, Op, Pc, ProcId, Returns, UndefinedId};

/// A procedure, a function or the main program.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Procedure {
    /// Its name in the Pascal source.
    pub name: String,
    /// The label that `CUP` calls it by.
    pub label: String,
    /// The Pascal source file, as far as it can be guessed from the name of the P-Code file.
    pub file: String,
    /// Its static level: 1 for the main program, and for nothing else.
    pub level: u8,
    /// The procedure that encloses it, as the calls show. `None` for the main program and where
    /// it is not `reachable`.
    pub parent: Option<ProcId>,
    /// The size of its frame, including the arguments that it stores for its callees.
    pub frame_size: u32,
    /// Where its parameters and declared variables end and its temporaries begin, if it says: a
    /// `VPU` on entry sets aside a word there for the whole call, so no variable lies across it.
    pub variables_end: Option<i32>,
    /// What it returns.
    pub returns: Returns,
    /// Its operations. It starts with the first.
    pub code: Range<Pc>,
    /// Whether any chain of calls from the main program leads to it.
    pub reachable: bool,
    /// Whether it is passed as a parameter, so that [`Op::CallIndirect`] may call it.
    pub is_passed: bool,
    /// Whether nested procedures need to find its frame. If so, a call moves the
    /// [display](Program::display) entry of its level to [`frame::SAVED_ENTRY`] in the new frame
    /// and puts the frame's address in its place, and a return moves it back.
    /// The main program's entry is always there, so this is false for it.
    pub in_display: bool,
    /// The operations in it that an [`Op::LongJump`] may land on.
    pub landings: Vec<Pc>,
}

/// Where an [`Op::Case`] jumps.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct CaseTable {
    /// The target for each selector, in strictly ascending order.
    pub cases: Vec<(i32, Pc)>,
    /// The target for any other.
    pub default: Pc,
}

impl CaseTable {
    /// Where `selector` leads.
    #[inline]
    pub fn target(&self, selector: i32) -> Pc {
        // Most tables have no gaps.
        let first = self.cases.first().map_or(0, |&(value, _)| value);
        match self.cases.get(selector.wrapping_sub(first) as usize) {
            Some(&(value, target)) if value == selector => target,
            _ => self.search(selector),
        }
    }

    /// Everywhere that it leads, with repeats.
    pub fn targets(&self) -> impl Iterator<Item = Pc> {
        let listed = self.cases.iter().map(|&(_, target)| target);
        listed.chain([self.default])
    }

    fn search(&self, selector: i32) -> Pc {
        let found = self
            .cases
            .binary_search_by_key(&selector, |&(value, _)| value);
        found.map_or(self.default, |index| self.cases[index].1)
    }
}

/// A program that is ready to run, on any number of machines at once.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub struct Program {
    pub(crate) dialect: Dialect,
    pub(crate) code: Table<Op>,
    pub(crate) procedures: Table<Procedure>,
    pub(crate) main: ProcId,
    pub(crate) cases: Deferred<Vec<CaseTable>>,
    pub(crate) undefined: Vec<String>,
    pub(crate) image: Blob,
    pub(crate) counters: Range<Addr>,
    #[borsh(skip)]
    pub(crate) standard: Procedures,
    #[borsh(skip)]
    pub(crate) warnings: Diagnostics,
    /// Every file that was read, includes too.
    #[borsh(skip)]
    pub(crate) sources: Vec<Source>,
    /// One for each instruction that has operations, in their order.
    pub(crate) origins: Table<Origin>,
    /// For each operation, the instruction that it came from.
    pub(crate) positions: Table<CodePos>,
    /// The labels on those instructions, in their order.
    pub(crate) labels: Deferred<Vec<(CodePos, String)>>,
    pub(crate) sections: Deferred<Vec<Section>>,
    /// Its place in the cache, from which that of its native code derives.
    #[borsh(skip)]
    pub(crate) cache_entry: CacheEntry,
}

impl Program {
    /// The dialect of the main program.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// The operations of all procedures.
    pub fn code(&self) -> &[Op] {
        &self.code
    }

    /// One operation.
    #[inline(always)]
    pub(crate) fn op(&self, pc: Pc) -> Op {
        self.code[pc.index()]
    }

    /// The procedures, in the order of their code.
    pub fn procedures(&self) -> &[Procedure] {
        &self.procedures
    }

    /// One procedure.
    pub fn procedure(&self, id: ProcId) -> &Procedure {
        &self.procedures[id.index()]
    }

    /// Which procedure is the main program.
    pub fn main_id(&self) -> ProcId {
        self.main
    }

    /// The main program.
    pub fn main(&self) -> &Procedure {
        self.procedure(self.main)
    }

    /// The procedure that holds an operation.
    pub fn procedure_at(&self, pc: Pc) -> ProcId {
        ProcId(self.procedures.partition_point(|p| p.code.end <= pc) as u32)
    }

    /// The procedure that [`Op::CallIndirect`] calls, if `value` is one that it may call.
    pub fn passed_procedure(&self, value: i32, returns: Returns) -> Option<ProcId> {
        let id = ProcId((value as u32).wrapping_sub(1));
        let procedure = self.procedures.get(id.index())?;
        (procedure.is_passed && procedure.returns == returns).then_some(id)
    }

    /// The table of an [`Op::Case`].
    pub fn case(&self, id: CaseId) -> &CaseTable {
        &self.cases[id.index()]
    }

    /// The operations in a procedure that jumps lead to, in order.
    pub fn jump_targets(&self, procedure: &Procedure) -> Vec<Pc> {
        let mut targets = procedure.landings.clone();
        for op in &self.code()[procedure.code.start.index()..procedure.code.end.index()] {
            match *op {
                Op::Jump(target) | Op::JumpIfFalse(target) => targets.push(target),
                Op::Case(table) => targets.extend(self.case(table).targets()),
                _ => {}
            }
        }
        targets.sort_unstable();
        targets.dedup();
        targets
    }

    /// The name of an external that nothing defines.
    pub fn undefined(&self, id: UndefinedId) -> &str {
        &self.undefined[id.index()]
    }

    /// The initial contents of memory from [`START`] up to the globals: statics and literals.
    pub fn image(&self) -> &[u8] {
        &self.image
    }

    /// The main program's frame.
    pub fn globals(&self) -> Addr {
        START + self.image.len() as u32
    }

    /// The cell that holds the address of the frame in force at a level.
    pub fn display(&self, level: u8) -> Addr {
        self.globals().offset(frame::DISPLAY + 4 * i32::from(level))
    }

    /// The form of its file variables.
    pub fn file_layout(&self) -> FileLayout {
        self.dialect.file_layout()
    }

    /// The standard procedures that it was linked with.
    pub fn standard_procedures(&self) -> &Procedures {
        &self.standard
    }

    /// What loading found odd, such as externals that nothing defines.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// Applies an operation to the kinds on the stack before it, deepest first. The stack is empty
    /// at every jump and label, so one pass through a procedure gives the stack everywhere.
    pub fn apply_to_kinds(&self, op: Op, stack: &mut Vec<Kind>) {
        let depth = stack.len();
        match op {
            Op::Pick(above) => stack.push(stack[depth - 1 - usize::from(above)]),
            Op::Roll(above) => stack[depth - 1 - usize::from(above)..].rotate_left(1),
            _ => {
                let (pops, pushes) = op.effect(self);
                stack.truncate(depth - pops);
                stack.extend_from_slice(pushes);
            }
        }
    }

    /// The kinds on the running procedure's stack before an operation, deepest first.
    pub fn kinds_at(&self, pc: Pc) -> Vec<Kind> {
        let before =
            &self.code()[self.procedure(self.procedure_at(pc)).code.start.index()..pc.index()];
        let empty = |op: &Op| op.ends_flow() || matches!(op, Op::JumpIfFalse(_));
        let from = before.iter().rposition(empty).map_or(0, |jump| jump + 1);
        let mut stack = Vec::new();
        for &op in &before[from..] {
            self.apply_to_kinds(op, &mut stack);
        }
        stack
    }

    /// The instruction of the listing that an operation came from.
    pub fn position(&self, pc: Pc) -> CodePos {
        self.positions[pc.index()]
    }

    pub(crate) fn starts_instruction(&self, pc: Pc) -> bool {
        self.origins[self.position(pc).index()].first == pc
    }

    /// The Pascal source line of an operation, or 0 if the program does not say.
    pub fn line(&self, pc: Pc) -> u32 {
        self.origins[self.position(pc).index()].line
    }

    /// The procedure and source line of an operation.
    pub fn location_of(&self, pc: Pc) -> Location {
        let procedure = self.procedure(self.procedure_at(pc));
        Location {
            procedure: procedure.name.clone(),
            file: procedure.file.clone(),
            line: self.line(pc),
        }
    }
}
