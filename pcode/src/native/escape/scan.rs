//! Follows the operands of one procedure, to see what becomes of each address.

use super::arguments::Stores;
use super::roles::{Role, roles};
use super::{Analysis, Extent, Origin, Place, Pointer};
use crate::layout::frame;
use crate::native::interval::Interval;
use crate::native::ir::REGISTER_ARGUMENTS;
use crate::native::lower::accesses_in_place;
use crate::native::{LEVELS, operations, owners};
use crate::{IntOp, Intrinsic, Op, ProcId, Returns, Var, Width};

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Constant(i32),
    Number(Interval),
    /// A place's address plus constants. Lowering sees that too, and accesses the place directly.
    Exact(Place, i32),
    /// Something that may be an address.
    Pointer(Pointer),
}

impl Operand {
    const UNKNOWN: Operand = Operand::Number(Interval::ANY);

    fn pointer(self) -> Option<Pointer> {
        match self {
            Operand::Constant(_) | Operand::Number(_) => None,
            Operand::Exact(place, offset) => Some(Pointer {
                origin: Origin::Address(place),
                offset: Interval::point(offset),
            }),
            Operand::Pointer(pointer) => Some(pointer),
        }
    }

    fn bounds(self) -> Interval {
        match self {
            Operand::Constant(value) => Interval::point(value),
            Operand::Number(bounds) => bounds,
            Operand::Exact(..) | Operand::Pointer(_) => Interval::ANY,
        }
    }

    fn plus(self, offset: Interval) -> Operand {
        match self.pointer() {
            Some(pointer) => Operand::Pointer(Pointer {
                offset: pointer.offset.apply(IntOp::Add, offset),
                ..pointer
            }),
            None => Operand::Number(self.bounds().apply(IntOp::Add, offset)),
        }
    }
}

pub(super) struct Scan<'a, 'p> {
    pub analysis: &'a mut Analysis<'p>,
    pub id: ProcId,
    /// The procedure whose frame is in force at each level.
    owners: [ProcId; LEVELS],
    stack: Vec<Operand>,
    pub stores: Stores,
    /// The bytes from [`frame::MIN_CALL_OFFSET`] on that have been read or written.
    touched: u128,
}

impl<'a, 'p> Scan<'a, 'p> {
    pub fn new(analysis: &'a mut Analysis<'p>, id: ProcId) -> Self {
        let owners = owners(analysis.program, id);
        Scan {
            analysis,
            id,
            owners,
            stack: Vec::new(),
            stores: Stores::default(),
            touched: 0,
        }
    }

    pub fn run(mut self) {
        let program = self.analysis.program;
        let procedure = program.procedure(self.id);
        let callee_frames = operations(program, procedure).filter_map(|(_, op)| match op {
            Op::Call { frame, .. } | Op::CallIndirect { frame, .. } => Some(frame),
            _ => None,
        });
        self.analysis.frames[self.id.index()].calls_from = callee_frames.min();
        operations(program, procedure).for_each(|(_, op)| self.step(op));
        self.settle_stores();
        if procedure.is_passed || self.id == program.main_id() {
            self.analysis.frames[self.id.index()].parameters.clear();
        }
    }

    fn step(&mut self, op: Op) {
        let program = self.analysis.program;
        match op {
            Op::Nop | Op::CheckPointer | Op::RealNegate | Op::RealAbs => {}
            Op::Int(value) => self.stack.push(Operand::Constant(value)),
            Op::Real(_) => self.stack.push(Operand::UNKNOWN),
            Op::Pop | Op::Raise => drop(self.pop()),
            Op::Pick(above) => self
                .stack
                .push(self.stack[self.stack.len() - 1 - usize::from(above)]),
            Op::Roll(above) => {
                let from = self.stack.len() - 1 - usize::from(above);
                self.stack[from..].rotate_left(1);
            }

            Op::Address(var) => {
                let address = self.address(var);
                if let Operand::Exact(place, _) = address {
                    self.note_overwriting(place);
                }
                self.stack.push(address);
            }
            Op::Load(width, var) => {
                let address = self.address(var);
                self.load(width, address, 0);
            }
            Op::Store(width, var) => {
                let (value, address) = (self.pop(), self.address(var));
                self.store(width, address, value);
            }
            Op::LoadIndirect(width, offset) => {
                let address = self.pop();
                self.load(width, address, offset);
            }
            Op::StoreIndirect(width) => {
                let (value, address) = (self.pop(), self.pop());
                self.store(width, address, value);
            }
            Op::Index(stride) => {
                let (index, address) = (self.pop_number(), self.pop());
                self.stack
                    .push(address.plus(index.apply(IntOp::Mul, Interval::point(stride))));
            }

            Op::IntBinary(op) => self.binary(op),
            Op::IntNegate | Op::IntAbs | Op::Float => self.replace(1, Returns::Int),
            Op::IntCompare(_) | Op::RealCompare(_) | Op::RealBinary(_) => {
                self.stack.truncate(self.stack.len() - 2);
                self.stack.push(Operand::UNKNOWN);
            }
            Op::Check { low, high } => {
                let checked = self.pop_number().intersection(Interval::new(low, high));
                self.stack
                    .push(Operand::Number(checked.unwrap_or(Interval::point(0))));
            }
            Op::Intrinsic(intrinsic) => self.intrinsic(intrinsic),

            Op::Jump(_) | Op::JumpIfFalse(_) | Op::Case(_) | Op::LongJump { .. } => {
                self.stack.clear();
                self.stores.jumps += 1;
            }
            Op::Call { callee, frame } => {
                self.pass_arguments(Some(callee), frame);
                self.replace(0, program.procedure(callee).returns);
            }
            Op::CallIndirect { frame, returns } => {
                self.pass_arguments(None, frame);
                self.replace(1, returns);
            }
            Op::Return(returns) => self.replace(returns.kinds().len(), Returns::Nothing),
            Op::CallStandard {
                takes,
                keeps,
                returns,
                ..
            } => {
                let first = self.stack.len() - usize::from(takes);
                self.apply_roles(op, first, false);
                self.stack.truncate(first + usize::from(keeps));
                self.replace(0, returns);
            }
            Op::CallRoutine(routine) => {
                let first = self.stack.len() - routine.params().len();
                for at in first..self.stack.len() {
                    self.stack[at] = self.trace_argument(self.stack[at]);
                }
                self.apply_roles(op, first, false);
                self.stack.truncate(first);
                self.replace(0, routine.into());
            }
            Op::CallUndefined { returns, .. } => self.replace(0, returns),
        }
    }

    fn pop(&mut self) -> Operand {
        self.stack.pop().expect("the stack is verified")
    }

    /// Pops what Pascal treats as a number, where an address would be out of place.
    fn pop_number(&mut self) -> Interval {
        let operand = self.pop();
        if let Some(Pointer {
            origin: Origin::Address(_),
            ..
        }) = operand.pointer()
        {
            self.leak(operand);
        }
        operand.bounds()
    }

    /// Loses track of the top `count` operands, and pushes unknown results.
    fn replace(&mut self, count: usize, results: Returns) {
        for _ in 0..count {
            let operand = self.pop();
            self.leak(operand);
        }
        self.stack
            .extend(results.kinds().iter().map(|_| Operand::UNKNOWN));
    }

    pub fn leak(&mut self, operand: Operand) {
        if let Some(pointer) = operand.pointer() {
            self.analysis.reach(pointer, Extent::ANY);
        }
    }

    fn address(&mut self, var: Var) -> Operand {
        let program = self.analysis.program;
        let offset = match var.level {
            0 => var.offset.wrapping_sub(program.globals().0 as i32),
            _ => var.offset,
        };
        if var.level <= 1 {
            let display = frame::DISPLAY..=frame::DISPLAY + 4 * i32::from(frame::MAX_LEVEL);
            self.analysis.frames[self.id.index()].names_display |= display.contains(&offset);
            if offset < 0 {
                // Statics and literals count as exposed throughout.
                return Operand::UNKNOWN;
            }
        }
        Operand::Exact(
            Place {
                owner: self.owners[usize::from(var.level)],
                offset,
            },
            0,
        )
    }

    fn binary(&mut self, op: IntOp) {
        let (right, left) = (self.pop(), self.pop());
        let result = match (op, left, right, right.pointer()) {
            (IntOp::Add, Operand::Exact(place, offset), Operand::Constant(more), _) => {
                Operand::Exact(place, offset.wrapping_add(more))
            }
            (IntOp::Add, .., None) => left.plus(right.bounds()),
            (IntOp::Sub, .., None) => left.plus(Interval::point(0).apply(op, right.bounds())),
            (IntOp::Add, ..) if left.pointer().is_none() => right.plus(left.bounds()),
            _ => {
                self.leak(left);
                self.leak(right);
                Operand::Number(left.bounds().apply(op, right.bounds()))
            }
        };
        self.stack.push(result);
    }

    /// Notes an access to `len` bytes, and returns their place if it is accessed directly.
    fn access(&mut self, address: Operand, offset: i32, len: u32) -> Option<Place> {
        let Operand::Exact(place, shift) = address else {
            self.reach(address, offset, len);
            return None;
        };
        let place = Place {
            offset: place.offset.wrapping_add(shift).wrapping_add(offset),
            ..place
        };
        let span = i64::from(place.offset)..i64::from(place.offset) + i64::from(len);
        let frame = &mut self.analysis.frames[place.owner.index()];
        if place.offset < frame::RESULT {
            frame.header_used = frame
                .header_used
                .max(span.end.min(frame::RESULT.into()) as i32);
        }
        if place.owner != self.id {
            frame.shared.add(span);
        }
        Some(place)
    }

    fn reach(&mut self, address: Operand, offset: i32, len: u32) {
        if let Some(pointer) = address.pointer().filter(|_| len > 0) {
            let bytes = Extent::new(0, (len - 1).min(i32::MAX as u32) as i32);
            self.analysis
                .reach(pointer, bytes.apply(IntOp::Add, Interval::point(offset)));
        }
    }

    /// Whether this is the first access to any of these bytes near the start of the own frame.
    fn touch(&mut self, place: Place, len: u32) -> bool {
        let first = (place.offset as u32).wrapping_sub(frame::MIN_CALL_OFFSET);
        if place.owner != self.id || len == 0 || first.saturating_add(len) > u128::BITS {
            return false;
        }
        let bytes = u128::MAX >> (u128::BITS - len) << first;
        let is_first = self.touched & bytes == 0;
        self.touched |= bytes;
        is_first
    }

    fn note_read(&mut self, place: Place, width: Width) {
        let is_first = self.touch(place, width.size());
        let parameters = &mut self.analysis.frames[self.id.index()].parameters;
        if is_first && parameters.len() < REGISTER_ARGUMENTS {
            parameters.push((place.offset, width));
        }
    }

    fn load(&mut self, width: Width, address: Operand, offset: i32) {
        let mut value = Operand::Number(Interval::of_width(width));
        if let Some(place) = self.access(address, offset, width.size()) {
            self.note_read(place, width);
            if width == Width::Int {
                let origin = Origin::Variable(self.analysis.variable(place));
                value = Operand::Pointer(Pointer {
                    origin,
                    offset: Interval::point(0),
                });
            }
            self.note_reading(place, width.size());
        }
        self.stack.push(value);
    }

    fn store(&mut self, width: Width, address: Operand, value: Operand) {
        let Some(place) = self.access(address, 0, width.size()) else {
            return self.leak(value);
        };
        self.touch(place, width.size());
        self.note_overwriting(place);
        if width != Width::Int {
            self.leak(value);
        } else if place.owner != self.id {
            self.flow_into(place, value);
        } else {
            self.note_store(place, value);
        }
    }

    pub fn flow_into(&mut self, place: Place, value: Operand) {
        if let Some(pointer) = value.pointer() {
            let number = self.analysis.variable(place);
            self.analysis.variables[number].sources.push(pointer);
        }
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic) {
        use Intrinsic::{SetDifference, SetInclude, SetIncludeRange, SetIntersection, SetUnion};

        let first = self.stack.len() - intrinsic.takes();
        let constant = |at: usize| match self.stack.get(first + at) {
            Some(&Operand::Constant(value)) => Some(value),
            _ => None,
        };
        let in_place = accesses_in_place(intrinsic, constant);
        self.apply_roles(Op::Intrinsic(intrinsic), first, in_place);
        if let SetUnion { .. }
        | SetIntersection { .. }
        | SetDifference { .. }
        | SetInclude { .. }
        | SetIncludeRange { .. } = intrinsic
        {
            self.stack.truncate(first + 1);
        } else {
            self.stack.truncate(first);
            self.stack
                .extend((0..intrinsic.gives()).map(|_| Operand::UNKNOWN));
        }
    }

    /// Notes what `op` accesses through the operands from `first` on.
    fn apply_roles(&mut self, op: Op, first: usize, in_place: bool) {
        let roles = roles(op);
        // The last comes first, so that a source is read before its destination is written.
        for at in (0..self.stack.len() - first).rev() {
            let operand = self.stack[first + at];
            let role = roles.as_ref().map_or(Role::Unknown, |roles| {
                roles.get(at).copied().unwrap_or(Role::Number)
            });
            let len = match role {
                Role::Number => continue,
                Role::Bytes(len) => Some(len),
                Role::Counted { header, by } => match self.stack[first + by].bounds().high {
                    most if most < i32::MAX.into() => Some(header + most.max(0) as u32),
                    _ => None,
                },
                Role::Unknown => None,
            };
            match len {
                None => self.leak(operand),
                Some(len) if in_place => self.access_block(op, at, operand, len),
                Some(len) => self.reach(operand, 0, len),
            }
        }
    }

    fn access_block(&mut self, op: Op, at: usize, address: Operand, len: u32) {
        use Intrinsic::{Copy, Fill, Move, New, SetAssign};

        let Some(place) = self.access(address, 0, len) else {
            return;
        };
        let is_destination = at == 0
            && matches!(
                op,
                Op::Intrinsic(Move(_) | Copy | Fill | New { .. } | SetAssign { .. })
            );
        if !is_destination && matches!(op, Op::Intrinsic(Move(_) | Copy)) {
            let start = i64::from(place.offset);
            self.analysis.frames[place.owner.index()]
                .copied
                .add(start..start + i64::from(len));
            self.note_reading(place, len);
        }
        if !is_destination && len == Width::Int.size() {
            self.note_read(place, Width::Int);
        }
        self.touch(place, len);
    }
}
