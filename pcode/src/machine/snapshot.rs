//! Snapshots that take constant time however deep the calls are, by sharing the callers.

use std::cell::RefCell;
use std::sync::Arc;

use twinvm_runtime::Addr;
use twinvm_stdproc::pascal::Value;

use crate::Pc;
use crate::interp::{Activation, Cpu};

/// A call in progress and those that led to it.
struct Caller {
    activation: Activation,
    held: Vec<Value>,
    /// Its index among the calls, and where its operands start among those held.
    index: usize,
    held_from: usize,
    outer: Option<Arc<Caller>>,
}

/// Dropping a long chain must not recurse.
impl Drop for Caller {
    fn drop(&mut self) {
        let mut outer = self.outer.take();
        while let Some(mut caller) = outer.and_then(Arc::into_inner) {
            outer = caller.outer.take();
        }
    }
}

/// The interpreter's state at one moment.
pub(super) struct State {
    pc: Pc,
    frame: Addr,
    operands: Vec<Value>,
    caller: Option<Arc<Caller>>,
}

/// The outermost calls in progress, as far as a snapshot has needed them.
#[derive(Default)]
pub(super) struct History(RefCell<Vec<Arc<Caller>>>);

impl History {
    /// Notes that at most `depth` of the calls are still in progress.
    #[inline]
    pub(super) fn forget_from(&mut self, depth: usize) {
        self.0.get_mut().truncate(depth);
    }

    pub(super) fn capture(&self, cpu: &Cpu) -> State {
        let mut callers = self.0.borrow_mut();
        for (index, &activation) in cpu.calls.iter().enumerate().skip(callers.len()) {
            let outer = callers.last().cloned();
            let held_from = outer
                .as_ref()
                .map_or(0, |outer| outer.held_from + outer.held.len());
            let held = cpu.held[held_from..][..activation.held.into()].to_vec();
            callers.push(Arc::new(Caller {
                activation,
                held,
                index,
                held_from,
                outer,
            }));
        }
        State {
            pc: cpu.pc,
            frame: cpu.frame(),
            operands: cpu.operands().to_vec(),
            caller: callers.last().cloned(),
        }
    }

    pub(super) fn restore(&mut self, state: &State, cpu: &mut Cpu) {
        let callers = self.0.get_mut();
        let is_current = |caller: &Arc<Caller>| {
            callers
                .get(caller.index)
                .is_some_and(|c| Arc::ptr_eq(c, caller))
        };
        let mut ended = Vec::new();
        let mut common = state.caller.as_ref();
        while let Some(caller) = common.filter(|caller| !is_current(caller)) {
            ended.push(caller);
            common = caller.outer.as_ref();
        }

        let depth = common.map_or(0, |caller| caller.index + 1);
        callers.truncate(depth);
        cpu.calls.truncate(depth);
        cpu.held
            .truncate(common.map_or(0, |caller| caller.held_from + caller.held.len()));
        for caller in ended.into_iter().rev() {
            callers.push(caller.clone());
            cpu.calls.push(caller.activation);
            cpu.held.extend_from_slice(&caller.held);
        }
        cpu.pc = state.pc;
        cpu.set_frame(state.frame);
        cpu.set_operands(&state.operands);
    }
}
