//! The variables whose values the optimiser follows, and what each instruction does to them.

use rustc_hash::FxHashMap;

use super::cell_set::{Cell, CellSet, MAX_CELLS};
use super::flow::Flow;
use super::interval::Interval;
use super::ir::{Address, Callee, End, Function, Inst};
use super::lower::Lowered;
use super::region::Region;
use super::{Context, owners};
use crate::{IntOp, ProcId, Var, Width};

/// What an instruction does to the cells' memory. It reads before it writes.
#[derive(Clone, Copy, Default)]
pub struct Effects {
    /// Those that it may read.
    pub reads: CellSet,
    /// Those that it may change.
    pub writes: CellSet,
    /// Those whose earlier contents nothing can see afterwards.
    pub kills: CellSet,
}

struct Described {
    var: Var,
    width: Width,
    overlaps: CellSet,
    covers: CellSet,
}

pub struct Cells<'a> {
    context: &'a Context<'a>,
    root: ProcId,
    /// In the order of their addresses.
    cells: Vec<Described>,
    /// The [`position`] of each.
    starts: Vec<i64>,
    by_key: FxHashMap<u64, Cell>,
    /// The start of the function's own frame.
    frame: Var,
    /// Those that a computed address or a service can reach.
    pub exposed: CellSet,
    /// Those that a called procedure can reach, apart from its own frame.
    shared: CellSet,
    /// Those that matter once the function has returned.
    lasting: CellSet,
    /// Whether a callee's frame may be read after it has returned.
    keeps_frames: bool,
}

impl<'a> Cells<'a> {
    /// Chooses the most used of the variables that are sure to be in memory.
    pub fn new(context: &'a Context<'a>, root: ProcId, lowered: &Lowered, flow: &Flow) -> Self {
        let function = &lowered.function;
        let mut uses = FxHashMap::default();
        for &id in &function.order {
            for &value in &function[id].insts {
                if let Inst::Load(width, address) | Inst::Store(width, address, _) = function[value]
                    && let Some(var) = address
                        .direct()
                        .filter(|&var| context.is_valid(root, var, width.size()))
                {
                    uses.entry(key(var, width))
                        .or_insert(((var, width), 0.0_f32))
                        .1 += flow.frequency(id);
                }
            }
        }
        let mut chosen: Vec<_> = uses.into_values().collect();
        if chosen.len() > MAX_CELLS {
            chosen.select_nth_unstable_by(MAX_CELLS, |(_, a), (_, b)| b.total_cmp(a));
            chosen.truncate(MAX_CELLS);
        }
        chosen.sort_unstable_by_key(|&((var, width), _)| key(var, width));

        let none = CellSet::NONE;
        let described = |((var, width), _)| Described {
            var,
            width,
            overlaps: none,
            covers: none,
        };
        let frame = match context.program.procedure(root).level {
            1 => Var::absolute(context.program.globals()),
            level => Var { level, offset: 0 },
        };
        let starts = chosen.iter().map(|&((var, _), _)| position(var)).collect();
        let numbered = chosen.iter().enumerate();
        let by_key = numbered
            .map(|(index, &((var, width), _))| (key(var, width), Cell::new(index)))
            .collect();
        let cells = chosen.into_iter().map(described).collect();
        let mut cells = Cells {
            context,
            root,
            cells,
            starts,
            by_key,
            frame,
            exposed: none,
            shared: none,
            lasting: none,
            keeps_frames: lowered
                .frames
                .iter()
                .any(|(id, _)| context.frames[id.index()].reuses_arguments),
        };
        cells.classify(lowered);
        cells
    }

    fn classify(&mut self, lowered: &Lowered) {
        let Context {
            program,
            frames,
            plan,
            ..
        } = self.context;
        let owners = owners(program, self.root);
        for cell in self.all() {
            let (var, width) = self.describe(cell);
            let (size, described) = (width.size(), cell.index());
            (self.cells[described].overlaps, self.cells[described].covers) =
                self.touching(var, size);

            let origin = if var.level == 0 {
                program.globals().0
            } else {
                0
            };
            let offset = i64::from(var.offset) - i64::from(origin);
            let is_own = var.level == self.frame.level && offset >= 0;
            let owner = &frames[owners[usize::from(var.level)].index()];
            let is_exposed = if is_own {
                let mut copies = lowered.frames.iter();
                copies.any(|&(id, shift)| {
                    frames[id.index()]
                        .exposed
                        .overlaps(offset - i64::from(shift), size)
                })
            } else {
                // Switching the display changes what an outer level means, so nothing may be
                // left unwritten there.
                let is_unsteady = var.level > 0 && plan.traits(self.root).names_display;
                offset < 0 || is_unsteady || owner.exposed.overlaps(offset, size)
            };
            for (set, holds) in [
                (&mut self.exposed, is_exposed),
                (
                    &mut self.shared,
                    is_exposed || !is_own || owner.shared.overlaps(offset, size),
                ),
                (&mut self.lasting, is_exposed || !is_own),
            ] {
                if holds {
                    *set |= cell;
                }
            }
        }
        if !lowered.function.landings.is_empty() {
            // Any call may go on at a landing.
            self.shared = CellSet::ALL;
        }
    }

    pub fn all(&self) -> CellSet {
        CellSet::of_range(0..self.cells.len())
    }

    pub fn describe(&self, cell: Cell) -> (Var, Width) {
        let Described { var, width, .. } = self.cells[cell.index()];
        (var, width)
    }

    pub fn at(&self, address: Address, width: Width) -> Option<Cell> {
        self.by_key.get(&key(address.direct()?, width)).copied()
    }

    /// The cells that share a byte with this one, itself included.
    pub fn overlapping(&self, cell: Cell) -> CellSet {
        self.cells[cell.index()].overlaps
    }

    /// The cells that share a byte with the `len` from `start`, and those that lie wholly within.
    fn touching(&self, start: Var, len: u32) -> (CellSet, CellSet) {
        const WIDEST: i64 = Width::Real.size() as i64;

        let (start, end) = (position(start), position(start) + i64::from(len));
        let first = self.starts.partition_point(|&own| own < start);
        let after = first + self.starts[first..].partition_point(|&own| own < end);
        let (mut overlaps, mut covers) = (
            CellSet::of_range(first..after),
            CellSet::of_range(first..after),
        );
        // Only the last few cells before each end can reach across it.
        let crossing = |boundary: i64, next: usize| {
            let near = (0..next)
                .rev()
                .take_while(move |&index| self.starts[index] + WIDEST > boundary);
            let crosses = move |&index: &usize| {
                self.starts[index] + i64::from(self.cells[index].width.size()) > boundary
            };
            near.filter(crosses).map(Cell::new)
        };
        crossing(start, first).for_each(|cell| overlaps |= cell);
        crossing(end, after).for_each(|cell| covers -= cell);
        (overlaps, covers)
    }

    /// The cells that an access may touch, and those that it surely covers.
    fn accessed(&self, address: Address, len: u32) -> (CellSet, CellSet) {
        address
            .direct()
            .map_or((self.exposed, CellSet::NONE), |var| self.touching(var, len))
    }

    fn accessed_as(&self, address: Address, width: Width) -> (CellSet, CellSet) {
        match self
            .at(address, width)
            .map(|cell| &self.cells[cell.index()])
        {
            Some(cell) => (cell.overlaps, cell.covers),
            None => self.accessed(address, width.size()),
        }
    }

    pub fn effects(&self, inst: &Inst) -> Effects {
        let none = Effects::default();
        let writing = |(writes, kills)| Effects {
            writes,
            kills,
            ..none
        };
        let read = |address, len: u16| self.accessed(address, len.into()).0;
        match *inst {
            Inst::Load(width, address) => Effects {
                reads: self.accessed_as(address, width).0,
                ..none
            },
            Inst::Store(width, address, _) => writing(self.accessed_as(address, width)),
            Inst::Copy { to, from, len } => Effects {
                reads: read(from, len),
                ..writing(self.accessed(to, len.into()))
            },
            Inst::Fill { to, len, .. } => writing(self.accessed(to, len.into())),
            Inst::CompareBytes { left, right, len } => Effects {
                reads: read(left, len) | read(right, len),
                ..none
            },
            Inst::Discard { frame, len } if !self.keeps_frames => {
                // A function may return the address of something in its frame.
                let dead = self.touching(frame, len).1 - self.exposed;
                writing((dead, dead))
            }
            Inst::Service { .. } => Effects {
                reads: self.exposed,
                writes: self.exposed,
                ..none
            },
            Inst::Call { callee, frame, .. } => {
                self.call_effects(callee, self.frame.plus(frame as i32))
            }
            _ => none,
        }
    }

    fn call_effects(&self, callee: Callee, start: Var) -> Effects {
        let (above, _) = self.touching(start, i32::MAX as u32);
        let (mut arguments, mut in_registers) = (above, CellSet::NONE);
        if let Callee::Direct(id) = callee {
            (arguments, _) = self.touching(start, self.context.program.procedure(id).frame_size);
            for &(offset, width) in &self.context.frames[id.index()].parameters {
                in_registers |= self.accessed_as(Address::of(start.plus(offset)), width).1;
            }
        }
        Effects {
            reads: (self.shared | arguments) - in_registers,
            writes: self.shared | above,
            kills: if self.keeps_frames {
                CellSet::NONE
            } else {
                in_registers
            },
        }
    }

    /// The cells that may be read after control has left the function at `end`.
    pub fn read_after(&self, end: &End) -> CellSet {
        match end {
            End::Return(_) => self.lasting,
            End::LongJump { .. } => self.shared,
            End::Jump(_) | End::Branch { .. } | End::Switch { .. } => CellSet::NONE,
        }
    }

    /// Whether all of a region is sure to be in memory.
    pub fn is_valid(&self, Region { level, bytes }: Region) -> bool {
        let start = Var {
            level,
            offset: bytes.low as i32,
        };
        u32::try_from(bytes.high + 1 - bytes.low)
            .is_ok_and(|len| self.context.is_valid(self.root, start, len))
    }

    /// Whether two regions share no byte.
    pub fn are_apart(&self, a: Region, b: Region) -> bool {
        let program = self.context.program;
        // Every other frame starts above the main program's variables.
        let below_frames = Interval {
            low: 0,
            high: i64::from(program.globals().0)
                + program.main().variables_end.map_or(0, i64::from)
                - 1,
        };
        let is_below = |global: Region, local: Region| {
            global.level == 0 && global.bytes.is_within(below_frames) && local.bytes.low >= 0
        };
        if a.level == b.level {
            a.bytes.intersection(b.bytes).is_none()
        } else {
            is_below(a, b) || is_below(b, a)
        }
    }

    /// Whether an instruction only works out a number, other than a condition, and cannot fault.
    pub fn is_arithmetic(&self, function: &Function, inst: &Inst) -> bool {
        use Inst::*;
        match inst {
            Binary(..) => !self.may_fault(function, inst),
            DivideNatural(..) | ShiftRight(..) | Bit(_) | Abs(_) | Narrow(..) | Select(..) => true,
            RealBinary(..) | RealUnary(..) | Float(_) | Truncate(_) => true,
            WideBinary(..) | WideBit { .. } | Gather(_) => true,
            _ => false,
        }
    }

    /// Whether an instruction can end the run.
    pub fn may_fault(&self, function: &Function, inst: &Inst) -> bool {
        let is_unsure = |address: Address, len: u32| {
            !address
                .direct()
                .is_some_and(|var| self.context.is_valid(self.root, var, len))
        };
        match *inst {
            Inst::Load(width, address) | Inst::Store(width, address, _) => {
                is_unsure(address, width.size())
            }
            Inst::Fill { to, len, .. } => is_unsure(to, len.into()),
            Inst::Copy {
                to: a,
                from: b,
                len,
            }
            | Inst::CompareBytes {
                left: a,
                right: b,
                len,
            } => is_unsure(a, len.into()) || is_unsure(b, len.into()),
            Inst::Binary(IntOp::Div | IntOp::Mod, _, divisor) => {
                function.int(divisor).is_none_or(|divisor| divisor == 0)
            }
            Inst::Require(..)
            | Inst::Check { .. }
            | Inst::CheckIndex { .. }
            | Inst::Call { .. }
            | Inst::Service { .. } => true,
            _ => false,
        }
    }
}

/// A number that orders variables by their levels and then their offsets.
fn position(var: Var) -> i64 {
    (i64::from(var.level) << 40) + i64::from(var.offset)
}

fn key(var: Var, width: Width) -> u64 {
    (position(var) << 2) as u64 | width as u64
}
