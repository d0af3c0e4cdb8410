//! Calls of all kinds, and the operands that wait for them to return.

use twinvm_native::FUnary;
use twinvm_runtime::{Relation, Trap};
use twinvm_stdproc::pascal::{Kind, Procedure, ROUND_NUDGE, Routine, StdProc};

use super::{Body, Caller, Operand, width_of};
use crate::jit::ir::{Address, BlockId, Callee, End, Inst, REGISTER_ARGUMENTS, Value};
use crate::jit::services::{SECOND_RESULT, Service};
use crate::layout::frame;
use crate::{IntOp, Pc, ProcId, RealOp, Returns, Var, Width};

/// The bytes that an operand takes while it waits in a frame's header.
const WAITING_SIZE: i32 = 8;

impl Body<'_, '_> {
    /// Takes the parameters from their registers, and lets long jumps find the activation.
    pub(super) fn enter(&mut self) {
        for &(offset, width) in &self.unit.context.frames[self.id.index()].parameters {
            let value = self
                .unit
                .function
                .define(Inst::Parameter(width), self.unit.site);
            self.unit.function[BlockId::ENTRY].parameters.push(value);
            self.unit.store(width, Address::of(self.own(offset)), value);
        }
        if self.has_landings() {
            self.push_frame(self.own(0));
            self.push_inst(Inst::CallDepth);
            self.call_service(Service::Activate(self.id), 2, 0, &[]);
        }
    }

    pub(super) fn leave(&mut self, returns: Returns) {
        if let Some(caller) = self.caller {
            for (position, &kind) in returns.kinds().iter().enumerate() {
                let value = self.value_at(position);
                self.unit
                    .store(width_of(kind), self.waiting_place(position), value);
            }
            return self.unit.end(End::Jump(caller.resume));
        }
        if self.has_landings() {
            self.call_service(Service::Deactivate, 0, 0, &[]);
        }
        if returns == Returns::String {
            let [length] = self.pop();
            self.unit.add(Inst::SetSlot(SECOND_RESULT, length));
        }
        let result = if self.stack.is_empty() {
            Value::ZERO
        } else {
            self.value_at(0)
        };
        self.unit.end(End::Return(result));
    }

    fn depth(&self) -> u32 {
        self.caller.map_or(0, |caller| caller.depth)
    }

    fn has_landings(&self) -> bool {
        !self
            .unit
            .context
            .program
            .procedure(self.id)
            .landings
            .is_empty()
    }

    fn push_frame(&mut self, start: Var) {
        let address = self.unit.address_of(start);
        self.push(address);
    }

    pub(super) fn long_jump(&mut self, procedure: ProcId, landing: Pc) {
        let level = self.unit.context.program.procedure(procedure).level;
        let start = self.locate(Var { level, offset: 0 });
        self.push_frame(start);
        self.call_service(Service::Unwind(procedure), 1, 0, &[Kind::Int]);
        let ([depth], frame) = (self.pop(), self.unit.address_of(start));
        self.unit.end(End::LongJump {
            depth,
            frame,
            landing,
        });
    }

    pub(super) fn call(&mut self, pc: Pc, callee: ProcId, frame: u32) {
        let context = self.unit.context;
        let procedure = context.program.procedure(callee);
        let end = self
            .shift
            .saturating_add(frame)
            .saturating_add(procedure.frame_size);
        self.unit.require(Inst::HasRoom(end), Trap::StackOverflow);

        let may_recur =
            callee == self.unit.root && self.depth() < context.plan.traits(callee).self_depth;
        let is_inlined = context.plan.inlines(pc) && (callee != self.id || may_recur);
        self.keeping_operands(|body| {
            if is_inlined {
                return body.inline(callee, frame);
            }
            let mut arguments = [Value::ZERO; REGISTER_ARGUMENTS];
            for (argument, &(offset, width)) in arguments
                .iter_mut()
                .zip(&context.frames[callee.index()].parameters)
            {
                *argument = body
                    .unit
                    .load(width, Address::of(body.own(frame as i32).plus(offset)));
            }
            body.call_guest(Callee::Direct(callee), frame, arguments, procedure.returns);
        });
    }

    pub(super) fn call_passed(&mut self, frame: u32, returns: Returns) {
        let selector = self.stack.len() - 1;
        // Making room for the other operands may call a service, which the selector must outlast.
        let value = self.value_at(selector);
        self.stack.pop();
        self.unit.add(Inst::SetSlot(SECOND_RESULT, value));
        self.keeping_operands(|body| {
            let mut arguments = [Value::ZERO; REGISTER_ARGUMENTS];
            arguments[0] = body.unit.add(Inst::Slot(Kind::Int, SECOND_RESULT));
            body.call_guest(Callee::Passed(returns), frame, arguments, returns);
        });
    }

    fn call_guest(
        &mut self,
        callee: Callee,
        frame: u32,
        arguments: [Value; REGISTER_ARGUMENTS],
        returns: Returns,
    ) {
        let frame = self.shift.saturating_add(frame);
        self.push_results(returns.kinds(), |result| Inst::Call {
            callee,
            frame,
            arguments,
            result,
        });
    }

    fn push_results(&mut self, kinds: &[Kind], call: impl FnOnce(Kind) -> Inst) {
        let first = self
            .unit
            .add(call(kinds.first().copied().unwrap_or(Kind::Int)));
        if let [_, rest @ ..] = kinds {
            self.push(first);
            rest.iter()
                .for_each(|&kind| self.push_inst(Inst::Slot(kind, SECOND_RESULT)));
        }
    }

    fn inline(&mut self, callee: ProcId, frame: u32) {
        let procedure = self.unit.context.program.procedure(callee);
        let caller = Caller {
            site: self.unit.site,
            resume: self.unit.function.add_block(),
            depth: self.depth() + 1,
        };
        let start = self.own(frame as i32);
        Body::new(
            self.unit,
            callee,
            self.shift + frame,
            self.shifts,
            Some(caller),
        )
        .lower();

        self.unit.start(caller.resume);
        self.unit.site = caller.site;
        for (position, &kind) in procedure.returns.kinds().iter().enumerate() {
            self.push_inst(Inst::Load(width_of(kind), waiting_place(start, position)));
        }
        self.unit.add(Inst::Discard {
            frame: start,
            len: procedure.frame_size,
        });
    }

    pub(super) fn waiting_place(&self, position: usize) -> Address {
        waiting_place(self.own(0), position)
    }

    /// Keeps the operands through `call`, which may run any guest code and pushes its results.
    /// They wait in the frame's header, and those for which it has no room wait with the services.
    fn keeping_operands(&mut self, call: impl FnOnce(&mut Self)) {
        let header_used = self.unit.context.frames[self.id.index()].header_used;
        let room =
            ((frame::RESULT - header_used.max(frame::SAVED_DISPLAY)) / WAITING_SIZE) as usize;
        let mut stashed = None;
        for position in 0..self.stack.len() {
            let kind = match self.stack[position] {
                Operand::Value(value) if self.unit.function[value].is_constant() => continue,
                Operand::InFrame(_) => continue,
                Operand::Value(value) => self.unit.function.kind(value),
                Operand::InSlot(kind) => kind,
            };
            if position < room {
                let value = self.value_at(position);
                self.unit
                    .store(width_of(kind), self.waiting_place(position), value);
                self.stack[position] = Operand::InFrame(kind);
            } else {
                stashed = Some(position as u8 + 1);
            }
        }
        if let Some(count) = stashed {
            self.push_frame(self.own(0));
            self.call_service(Service::Stash(count), 1, 0, &[]);
        }
        call(self);
        if stashed.is_some() {
            self.push_frame(self.own(0));
            self.call_service(Service::Unstash, 1, 0, &[]);
        }
    }

    /// Calls a service with the top `takes` operands, of which the deepest `keeps` stay.
    pub(super) fn call_service(
        &mut self,
        service: Service,
        takes: usize,
        keeps: usize,
        gives: &[Kind],
    ) {
        let first = self.stack.len() - takes;
        for position in 0..self.stack.len() {
            let is_safe = match self.stack[position] {
                Operand::Value(value) => self.unit.function[value].is_constant(),
                Operand::InFrame(_) => true,
                Operand::InSlot(_) => continue,
            };
            if position >= first || !is_safe {
                let value = self.value_at(position);
                self.unit.add(Inst::SetSlot(position as u8, value));
                if !is_safe {
                    self.stack[position] = Operand::InSlot(self.unit.function.kind(value));
                }
            }
        }
        self.stack.truncate(first + keeps);
        self.push_results(gives, |result| Inst::Service {
            service,
            first: first as u8,
            result,
        });
    }

    pub(super) fn call_standard(
        &mut self,
        procedure: Procedure,
        takes: usize,
        keeps: usize,
        returns: Returns,
    ) {
        match procedure {
            Procedure::Standard(StdProc::Sio | StdProc::Eio) => {
                self.stack.truncate(self.stack.len() - takes + keeps)
            }
            Procedure::Standard(StdProc::Trc) => self.apply(|[real]| Inst::Truncate(real)),
            Procedure::Standard(StdProc::Rnd) => self.round(),
            Procedure::Standard(StdProc::Peek | StdProc::Hold) => self.call_if_input(procedure),
            Procedure::Standard(StdProc::Sqt) => {
                self.apply(|[real]| Inst::RealUnary(FUnary::Sqrt, real))
            }
            _ => self.call_service(Service::Standard(procedure), takes, keeps, returns.kinds()),
        }
    }

    /// The steps of [`pascal::round`](twinvm_stdproc::pascal::round).
    fn round(&mut self) {
        let ([real], unit) = (self.pop(), &mut *self.unit);
        let [nudge, half, zero] =
            [ROUND_NUDGE, 0.5, 0.0].map(|real| unit.add(Inst::Real(real.to_bits())));
        let size = unit.add(Inst::RealUnary(FUnary::Abs, real));
        let nudge = unit.add(Inst::RealBinary(RealOp::Mul, size, nudge));
        let raised = [nudge, half].into_iter().fold(size, |sum, term| {
            unit.add(Inst::RealBinary(RealOp::Add, sum, term))
        });
        let rounded = unit.add(Inst::Truncate(raised));
        let negated = unit.binary(IntOp::Sub, Value::ZERO, rounded);
        let is_negative = unit.add(Inst::RealCompare(Relation::Less, real, zero));
        self.push_inst(Inst::Select(is_negative, negated, rounded));
    }

    /// `PEEK` and `HOLD` act only on `INPUT`, and most of what they are given is not even a file.
    fn call_if_input(&mut self, procedure: Procedure) {
        const INPUT: u32 = 248;

        self.keeping_operands(|body| {
            let (address, input) = (
                body.value_at(body.stack.len() - 1),
                body.unit.context.program.globals() + INPUT,
            );
            let condition = body.unit.compare(Relation::Equal, address, input.0 as i32);
            let [then, otherwise] = [(); 2].map(|()| body.unit.function.add_block());
            body.unit.end(End::Branch {
                condition,
                then,
                otherwise,
            });
            body.unit.start(then);
            body.call_service(Service::Standard(procedure), 1, 1, &[]);
            body.unit.start(otherwise);
        });
    }

    pub(super) fn call_routine(&mut self, routine: Routine) {
        if routine == Routine::Dsqrt {
            let [pointer] = self.pop();
            let real = self.unit.load(Width::Real, self.unit.at(pointer));
            return self.push_inst(Inst::RealUnary(FUnary::Sqrt, real));
        }
        self.call_service(
            Service::Routine(routine),
            routine.params().len(),
            0,
            Returns::from(routine).kinds(),
        );
    }
}

/// Where an operand waits in the frame that starts at `start`: downwards from the result.
fn waiting_place(start: Var, position: usize) -> Address {
    Address::of(start.plus(frame::RESULT - WAITING_SIZE * (position as i32 + 1)))
}
