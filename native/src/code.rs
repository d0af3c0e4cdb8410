//! Finished code, and how a run of it ends.

use std::marker::PhantomData;

use twinvm_runtime::{Addr, Memory, Stop, StopReason};

use crate::buffer::Buffer;
use crate::image::Image;
use crate::os::{CodePages, Run, StackPages};
use crate::perf_map::PerfMap;
use crate::state::Header;
use crate::target::linkage::{ENTER, LEAVE, UNDERFLOW};
use crate::{Error, Label, SharedState};

/// What generated code runs against; its services receive it.
pub trait Services {
    fn memory(&self) -> &Memory;
    fn stop(&self) -> &Stop;
}

/// How many calls can be open at once, and what happens beyond that.
#[derive(Clone, Copy, Debug)]
pub enum CallStack {
    /// Calls and returns pair up. One call too many ends the run with [`Exit::CallsTooDeep`].
    Exact { depth: usize },
    /// The stack only predicts where a guest's own links lead. One call too many abandons the
    /// open ones, and a return with no call open jumps to `unpaired_return`.
    Forgetful {
        depth: usize,
        unpaired_return: Label,
    },
}

impl CallStack {
    pub(crate) fn unpaired_return(self) -> Option<Label> {
        match self {
            CallStack::Exact { .. } => None,
            CallStack::Forgetful {
                unpaired_return, ..
            } => Some(unpaired_return),
        }
    }

    fn depth(self) -> usize {
        let (CallStack::Exact { depth } | CallStack::Forgetful { depth, .. }) = self;
        depth
    }
}

/// Why a run ended. [`Code::state`] and [`Code::backtrace`] tell the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// The code reached [`Assembler::exit`](crate::Assembler::exit).
    Code(u32),
    /// An access touched this address, which is outside guest memory, and had no effect.
    BadAccess(Addr),
    /// A stop was requested. It can strike in the middle of a macro instruction, so the run
    /// cannot be resumed.
    Stopped(StopReason),
    /// A [`CallStack::Exact`] overflowed.
    CallsTooDeep,
    /// The code ran past its end, or returned with no call open: a mistake in the lowering.
    Strayed,
}

/// Executable code with its state and its call stack. It serves one machine.
pub struct Code<S> {
    pages: CodePages,
    stack: StackPages,
    image: Image,
    forgets_calls: bool,
    /// The host address of the instruction at which a signal ended the latest run.
    interrupted_at: Option<usize>,
    services: PhantomData<fn(&mut S)>,
}

impl<S> Code<S> {
    pub(crate) fn link(buffer: Buffer, calls: CallStack, perf_map: PerfMap) -> Result<Self, Error> {
        let len = buffer.linked_size();
        let (pages, image) = CodePages::new(len, |code| buffer.link(code))?;
        perf_map.publish(&image, pages.address(), len);
        Ok(Code {
            pages,
            stack: StackPages::new(calls.depth())?,
            image,
            forgets_calls: calls.unpaired_return().is_some(),
            interrupted_at: None,
            services: PhantomData,
        })
    }

    fn header(&self) -> &Header {
        // SAFETY: the block must be large and aligned enough, and hold a valid `Header`. It is made
        // at least that size, and a `Header` is 64-bit words that may hold any bits.
        unsafe { &*self.image.data.as_ptr().cast() }
    }

    /// The registers as the latest run left them, and the slots.
    pub fn state(&self) -> &SharedState {
        &self.header().state
    }

    /// The registers and slots that the next run starts with.
    pub fn state_mut(&mut self) -> &mut SharedState {
        // SAFETY: as in `header`, whose first field the state is.
        unsafe { &mut *self.image.data.as_mut_ptr().cast() }
    }

    /// The site at which the latest run ended, then those of the open calls, latest first.
    pub fn backtrace(&self) -> impl Iterator<Item = u32> {
        let open_calls = self
            .stack
            .words_from(self.header().control.call_stack as usize);
        // A return address lies just after its call, perhaps in the next site.
        let calls = open_calls.iter().map(|&address| address.wrapping_sub(1));
        (self.interrupted_at.into_iter().chain(calls))
            .map(|address| address.wrapping_sub(self.pages.address()))
            .filter(|&offset| offset < self.image.routines_start())
            .map(|offset| self.image.site_at(offset))
    }

    /// Runs from `entry`, with no call open.
    ///
    /// # Safety
    ///
    /// No service may drop or replace the owner of the guest's [`Memory`], and every label, table and
    /// constant in the code must have come from the assembler that made it.
    ///
    /// # Panics
    ///
    /// If the memory was not made for the native engine, or `entry` was never bound.
    pub unsafe fn run(&mut self, entry: Label, services: &mut S) -> Exit
    where
        S: Services,
    {
        let address_of = |label| {
            self.pages.address()
                + self
                    .image
                    .offset_of(label)
                    .expect("an entry is a bound label")
        };
        let run = Run {
            pages: &self.pages,
            stoppable_len: self.image.routines_start(),
            stack: &self.stack,
            forgets_calls: self.forgets_calls,
            enter: address_of(ENTER),
            leave: address_of(LEAVE),
            underflow: address_of(UNDERFLOW),
            entry: address_of(entry),
            guest_base: services
                .memory()
                .host_base()
                .expect("native code needs reserved memory"),
            stop: services.stop().clone(),
            header: self.image.data.as_mut_ptr().cast(),
            services: std::ptr::from_mut(services).cast(),
        };
        // SAFETY: the addresses and the header all belong to this code, which `&mut self` keeps
        // from running twice at once; its services take an `S`; and the caller vouches that
        // the reservation outlives the run.
        let (exit, interrupted_at) = unsafe { run.execute() };
        self.interrupted_at = interrupted_at;
        exit
    }
}
