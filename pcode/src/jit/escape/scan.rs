//! Follows the operands of one procedure, to see what becomes of each address.

use super::contents::Contents;
use super::ledger::{Extent, Ledger, Origin, Place, Pointer, WORD};
use super::roles::{Access, STRING_HEADER, Size, roles};
use crate::jit::interval::Interval;
use crate::jit::ir::REGISTER_ARGUMENTS;
use crate::jit::lower::accesses_in_place;
use crate::jit::{LEVELS, operations, owners};
use crate::layout::{MAX_FRAME, frame};
use crate::{IntOp, Intrinsic, MAX_STRING_LENGTH, Op, Pc, ProcId, Var, Width};

#[derive(Clone, Copy)]
enum Operand {
    Constant(i32),
    /// Whatever addresses went into it have leaked.
    Number(Interval),
    /// A place's address plus constants. Lowering sees that too, and accesses the place directly.
    Exact(Place, i32),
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

    /// The one place that it points to, if that is known.
    fn place(self) -> Option<Place> {
        let Pointer { origin, offset } = self.pointer()?;
        match origin {
            Origin::Address(place) if offset.low == offset.high => Some(Place {
                offset: place.offset.wrapping_add(offset.low as i32),
                ..place
            }),
            _ => None,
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

    fn plus_constant(self, more: i32) -> Operand {
        match self {
            Operand::Exact(place, offset) => Operand::Exact(place, offset.wrapping_add(more)),
            _ => self.plus(Interval::point(more)),
        }
    }
}

pub struct Scan<'a, 'p> {
    ledger: &'a mut Ledger<'p>,
    id: ProcId,
    /// The procedure whose frame is in force at each level.
    owners: [ProcId; LEVELS],
    stack: Vec<Operand>,
    contents: Contents,
    /// The bytes from [`frame::MIN_CALL_OFFSET`] on that have been read or written.
    touched: u128,
}

impl<'a, 'p> Scan<'a, 'p> {
    pub fn new(ledger: &'a mut Ledger<'p>, id: ProcId) -> Self {
        Scan {
            id,
            owners: owners(ledger.program, id),
            stack: Vec::new(),
            contents: Contents::new(ledger, id),
            touched: 0,
            ledger,
        }
    }

    pub fn run(mut self) {
        let program = self.ledger.program;
        let procedure = program.procedure(self.id);
        let mut labels = program.jump_targets(procedure).into_iter().peekable();
        let mut falls_through = true;
        for (pc, op) in operations(program, procedure) {
            if labels.next_if_eq(&pc).is_some() {
                self.contents
                    .branch(self.ledger, falls_through.then_some(pc));
                self.contents.arrive(pc);
                falls_through = true;
            }
            if falls_through {
                self.step(pc, op);
                falls_through = !op.ends_flow();
            }
        }
        if procedure.is_passed || self.id == program.main_id() {
            self.ledger.frames[self.id.index()].parameters.clear();
        }
    }

    fn step(&mut self, pc: Pc, op: Op) {
        let program = self.ledger.program;
        match op {
            Op::Nop | Op::CheckPointer | Op::RealNegate | Op::RealAbs => {}
            Op::Int(value) => self.stack.push(Operand::Constant(value)),
            Op::Pop => drop(self.pop()),
            Op::Pick(above) => self
                .stack
                .push(self.stack[self.stack.len() - 1 - usize::from(above)]),
            Op::Roll(above) => {
                let from = self.stack.len() - 1 - usize::from(above);
                self.stack[from..].rotate_left(1);
            }

            Op::Address(var) => {
                let address = self.address(var);
                if let Some(place) = address.place().filter(|place| place.owner == self.id) {
                    self.contents.note_address_taken(place);
                }
                self.stack.push(address);
            }
            Op::Load(width, var) => {
                let address = self.address(var);
                self.load(width, address);
            }
            Op::Store(width, var) => {
                let (value, address) = (self.pop(), self.address(var));
                self.store(width, address, value);
            }
            Op::LoadIndirect(width, offset) => {
                let address = self.pop().plus_constant(offset);
                self.load(width, address);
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
            Op::IntNegate | Op::IntAbs => {
                self.pop_number();
                self.stack.push(Operand::UNKNOWN);
            }
            Op::Check { low, high } => {
                let checked = self.pop_number().intersection(Interval::new(low, high));
                self.stack
                    .push(Operand::Number(checked.unwrap_or(Interval::point(0))));
            }
            Op::Intrinsic(intrinsic) => self.intrinsic(intrinsic),

            Op::Jump(target) | Op::JumpIfFalse(target) => {
                self.lose_track(op);
                self.contents.branch(self.ledger, [target]);
            }
            Op::Case(table) => {
                self.lose_track(op);
                let mut targets: Vec<_> = program.case(table).targets().collect();
                targets.dedup();
                self.contents.branch(self.ledger, targets);
            }
            Op::Call {
                callee,
                frame,
                arguments,
            } => {
                (self.contents).pass(self.ledger, Some(callee), frame, arguments.into());
                self.lose_track(op);
            }
            Op::CallIndirect {
                frame, arguments, ..
            } => {
                (self.contents).pass(self.ledger, None, frame, arguments.into());
                self.lose_track(op);
            }
            Op::CallStandard { takes, keeps, .. } => {
                self.call_service(op, takes.into(), keeps.into(), false)
            }
            Op::CallRoutine(routine) => {
                // Loading has put a load of each argument just before the call.
                let count = routine.params().len();
                for op in program.code()[..pc.index()].iter().rev().take(count) {
                    if let Op::Load(_, var) = op
                        && var.level == program.procedure(self.id).level
                    {
                        self.contents.pass_to_library(self.ledger, var.offset);
                    }
                }
                self.call_service(op, count, 0, false);
            }
            _ => self.lose_track(op),
        }
    }

    fn pop(&mut self) -> Operand {
        self.stack.pop().expect("the stack is verified")
    }

    /// Pops an operand that is not used as an address, so that any address in it is lost sight of.
    fn pop_number(&mut self) -> Interval {
        let operand = self.pop();
        self.ledger.leak(operand.pointer());
        operand.bounds()
    }

    /// Leaks all that `op` pops, and knows nothing of what it pushes.
    fn lose_track(&mut self, op: Op) {
        let (pops, pushes) = op.effect(self.ledger.program);
        for _ in 0..pops {
            self.pop_number();
        }
        self.stack.extend(pushes.iter().map(|_| Operand::UNKNOWN));
    }

    fn address(&mut self, var: Var) -> Operand {
        let offset = match var.level {
            0 => (var.offset).wrapping_sub(self.ledger.program.globals().0 as i32),
            _ => var.offset,
        };
        if var.level == 0 && offset < 0 {
            // The machine's cells, statics and literals count as exposed throughout.
            return Operand::UNKNOWN;
        }
        let display = frame::DISPLAY..=frame::DISPLAY + 4 * i32::from(frame::MAX_LEVEL);
        self.ledger.frames[self.id.index()].names_display |=
            var.level <= 1 && display.contains(&offset);
        let owner = self.owners[usize::from(var.level)];
        Operand::Exact(Place { owner, offset }, 0)
    }

    fn binary(&mut self, op: IntOp) {
        let (right, left) = (self.pop(), self.pop());
        let result = match (op, right, right.pointer()) {
            (IntOp::Add, Operand::Constant(more), _) => left.plus_constant(more),
            (IntOp::Add, _, None) => left.plus(right.bounds()),
            (IntOp::Sub, _, None) => left.plus(Interval::point(0).apply(op, right.bounds())),
            (IntOp::Add, ..) if left.pointer().is_none() => right.plus(left.bounds()),
            _ => {
                self.ledger.leak(left.pointer());
                self.ledger.leak(right.pointer());
                Operand::Number(left.bounds().apply(op, right.bounds()))
            }
        };
        self.stack.push(result);
    }

    /// Notes an access to `len` bytes, and returns their place if it is accessed by name.
    fn access(&mut self, address: Operand, len: u32) -> Option<Place> {
        let (Operand::Exact(..), Some(place)) = (address, address.place()) else {
            self.reach(address, len);
            return None;
        };
        let (frame, span) = (
            &mut self.ledger.frames[place.owner.index()],
            place.span(len),
        );
        if place.offset < frame::RESULT {
            let end = span.end.min(frame::RESULT.into());
            frame.header_used = frame.header_used.max(end as i32);
        }
        if place.owner != self.id {
            frame.shared.add(span);
        }
        Some(place)
    }

    fn reach(&mut self, address: Operand, len: u32) {
        if let Some(pointer) = address.pointer().filter(|_| len > 0) {
            let last = (len - 1).min(MAX_FRAME);
            self.ledger.reach(pointer, Extent::new(0, last as i32));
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

    /// What is read first of all is likely to be a parameter. A wrong guess wastes a register.
    fn guess_parameter(&mut self, place: Place, width: Width) {
        let is_first = self.touch(place, width.size());
        let parameters = &mut self.ledger.frames[self.id.index()].parameters;
        if is_first && parameters.len() < REGISTER_ARGUMENTS {
            parameters.push((place.offset, width));
        }
    }

    fn load(&mut self, width: Width, address: Operand) {
        let (len, mut value) = (width.size(), None);
        if let Some(place) = self.access(address, len) {
            self.guess_parameter(place, width);
            match (place.is_word(len), place.owner == self.id) {
                (true, true) => value = self.contents.load(self.ledger, place),
                (true, false) => value = Some(self.ledger.word(place).into()),
                (false, _) => self.access_bytes(place, len, Access::Uses),
            }
        }
        let number = Operand::Number(Interval::of_width(width));
        self.stack.push(value.map_or(number, Operand::Pointer));
    }

    fn store(&mut self, width: Width, address: Operand, value: Operand) {
        let len = width.size();
        if let Some(place) = self.access(address, len) {
            self.touch(place, len);
            if !place.is_word(len) {
                self.access_bytes(place, len, Access::Sets { reads: 0 });
            } else if place.owner == self.id && place.offset >= 0 {
                return self.contents.store(self.ledger, place, value.pointer());
            }
        }
        self.ledger.leak(value.pointer());
    }

    /// Notes that a known place is accessed here and now, other than as a whole word.
    fn access_bytes(&mut self, place: Place, len: u32, access: Access) {
        let span = place.span(len);
        match access {
            _ if place.owner != self.id => self.ledger.hazards[place.owner.index()].read.add(span),
            Access::Uses | Access::Borrows => self.contents.read(self.ledger, span),
            Access::Sets { reads } => {
                if reads > 0 {
                    self.contents.read(self.ledger, place.span(reads));
                }
                self.contents.write(self.ledger, span);
            }
            Access::SetsString => {
                let header = place.span(STRING_HEADER);
                self.contents.disturb(self.ledger, header.end..span.end);
                self.contents.write(self.ledger, header);
            }
        }
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic) {
        use Intrinsic::*;

        let (op, takes) = (Op::Intrinsic(intrinsic), intrinsic.takes());
        let first = self.stack.len() - takes;
        let constant = |at: usize| match self.stack.get(first + at) {
            Some(&Operand::Constant(value)) => Some(value),
            _ => None,
        };
        let in_place = accesses_in_place(intrinsic, constant);
        let deepest = self.stack[first];
        self.call_service(op, takes, 0, in_place);

        // A descriptor's text is elsewhere, but its address has leaked.
        let text = deepest.plus(Interval::point(STRING_HEADER as i32));
        match intrinsic {
            SetUnion { .. }
            | SetIntersection { .. }
            | SetDifference { .. }
            | SetInclude { .. }
            | SetIncludeRange { .. } => self.stack[first] = deepest,
            StringIndex => self.stack[first] = text.plus(Interval::new(0, MAX_STRING_LENGTH)),
            StringLoad { capacity } => {
                let longest = if capacity > 0 {
                    capacity.into()
                } else {
                    MAX_STRING_LENGTH
                };
                self.stack[first] = text;
                self.stack[first + 1] = Operand::Number(Interval::new(0, longest));
            }
            _ => {}
        }
    }

    /// Notes what `op` does with the top `takes` operands, of which the deepest `keeps` stay.
    /// If it is lowered `in_place`, it accesses by name whatever it can.
    fn call_service(&mut self, op: Op, takes: usize, keeps: usize, in_place: bool) {
        let (roles, first) = (roles(op), self.stack.len() - takes);
        // The last comes first, so that a source is read before its destination is written.
        for at in (0..takes).rev() {
            let operand = self.stack[first + at];
            match roles.get(at).copied().flatten() {
                None => self.ledger.leak(operand.pointer()),
                Some((access, Size::Bytes(len))) => {
                    self.access_block(operand, len, access, in_place)
                }
                Some((access, Size::Counted { header, by })) => {
                    let Interval { low, high } = self.stack[first + by].bounds();
                    let access = if low == high { access } else { Access::Borrows };
                    self.access_block(operand, header + high.max(0) as u32, access, in_place);
                }
            }
        }
        self.stack.truncate(first + keeps);
        let (_, results) = op.effect(self.ledger.program);
        self.stack.extend(results.iter().map(|_| Operand::UNKNOWN));
    }

    fn access_block(&mut self, address: Operand, len: u32, access: Access, in_place: bool) {
        let is_named = matches!(address, Operand::Exact(..));
        let place = match (access, address.place()) {
            _ if len == 0 => return,
            (Access::Borrows, _) | (_, None) => return self.reach(address, len),
            (_, Some(place)) => place,
        };
        if is_named && in_place {
            self.access(address, len);
            if len == WORD && !matches!(access, Access::Sets { reads: 0 }) {
                self.guess_parameter(place, Width::Int);
            }
        } else {
            (self.ledger.frames[place.owner.index()].exposed).add(place.span(len));
        }
        self.touch(place, len);
        // An address that has been through memory may have been replaced there by a leaked one.
        self.access_bytes(place, len, if is_named { access } else { Access::Uses });
    }
}
