//! Finished code, and how a run of it ends.

mod extend;

use std::marker::PhantomData;

use twinvm_runtime::{Addr, Memory, Stop, StopReason};

use self::extend::Appended;
pub use self::extend::{Entry, Extension, Extensions};
use crate::layout::Layout;
use crate::os::{Berth, CodePages, Run, StackPages};
use crate::routines::{ENTER, LEAVE, UNDERFLOW};
use crate::state::Header;
use crate::{Error, Image, Label, SharedState};

/// What generated code runs against; its services receive it.
pub trait Services {
    fn memory(&self) -> &Memory;
    fn stop(&self) -> &Stop;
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
    /// More calls were open than the code was linked for.
    CallsTooDeep,
    /// The code ran past its end, or returned with no call open: a mistake in the lowering.
    Strayed,
}

/// Executable code with its state and its call stack. It serves one machine.
pub struct Code<S> {
    pages: CodePages,
    stack: StackPages,
    /// The data block, which starts with a [`Header`].
    data: Vec<u64>,
    /// How many of its words came with the image.
    first_data_words: usize,
    layout: Layout,
    anchor: u32,
    appended: Vec<Appended>,
    /// The offsets at which jumps have been redirected, and what was there.
    redirections: Vec<(usize, [u8; 4])>,
    /// Where the next extension goes.
    end: usize,
    /// The host address of the instruction at which a signal ended the latest run.
    interrupted_at: Option<usize>,
    services: PhantomData<fn(&mut S)>,
}

impl<S> Code<S> {
    /// Makes an image executable, with `room` for so many bytes to be [appended](Self::append).
    pub fn new(image: Image, room: usize) -> Result<Self, Error> {
        let pages = CodePages::new(&image.bytes, room)?;
        let mut data = Vec::new();
        image.data.install(&mut data, pages.address());
        image.perf_map.publish(&image.layout, pages.address());
        Ok(Code {
            pages,
            stack: StackPages::new(image.call_depth)?,
            first_data_words: data.len(),
            data,
            end: image.layout.end,
            layout: image.layout,
            anchor: image.anchor,
            appended: Vec::new(),
            redirections: Vec::new(),
            interrupted_at: None,
            services: PhantomData,
        })
    }

    fn header(&self) -> &Header {
        // SAFETY: the block must be large and aligned enough, and hold a valid `Header`. It is made
        // at least that size, and a `Header` is 64-bit words that may hold any bits.
        unsafe { &*self.data.as_ptr().cast() }
    }

    /// The registers as the latest run left them, and the slots.
    pub fn state(&self) -> &SharedState {
        &self.header().state
    }

    /// The registers and slots that the next run starts with.
    pub fn state_mut(&mut self) -> &mut SharedState {
        // SAFETY: as in `header`, whose first field the state is.
        unsafe { &mut *self.data.as_mut_ptr().cast() }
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
            .filter_map(|offset| self.site_at(offset))
    }

    fn site_at(&self, offset: usize) -> Option<u32> {
        let later = self
            .appended
            .partition_point(|part| part.layout.start() <= offset);
        let layout = self.appended[..later]
            .last()
            .map_or(&self.layout, |part| &part.layout);
        (self.layout.start()..layout.end)
            .contains(&offset)
            .then(|| layout.site_at(offset))
    }

    /// Readies the thread just once for all the runs that `action` makes, which are then cheap.
    pub fn stay<T>(&mut self, services: &mut S, action: impl FnOnce(&mut Self, &mut S) -> T) -> T
    where
        S: Services,
    {
        let _berth = Berth::take(&self.stack, guest_base(services), services.stop());
        action(self, services)
    }

    /// Runs from `entry`, with no call open.
    ///
    /// # Safety
    ///
    /// No service may drop or replace the owner of the guest's [`Memory`], and every label, table and
    /// constant in the code must have come from the assembler that made it or from the code that
    /// it extends. The image must be one that this executable made for services of type `S`.
    ///
    /// # Panics
    ///
    /// If the memory was not made for the native engine, or `entry` was never bound.
    pub unsafe fn run(&mut self, entry: Label, services: &mut S) -> Exit
    where
        S: Services,
    {
        // SAFETY: the caller has made the same promises.
        unsafe { self.resume(self.entry(entry), services) }
    }

    /// As [`run`](Self::run), from any entry.
    ///
    /// # Safety
    ///
    /// As for [`run`](Self::run); and `entry` must lie in code that has not been taken back.
    pub unsafe fn resume(&mut self, entry: Entry, services: &mut S) -> Exit
    where
        S: Services,
    {
        // Should this fail, the code strays where it cannot run, which is safe.
        let _ = self.pages.seal();
        let address_of = |entry: Entry| self.pages.address() + entry.0 as usize;
        let run = Run {
            pages: &self.pages,
            stack: &self.stack,
            enter: address_of(self.entry(ENTER)),
            leave: address_of(self.entry(LEAVE)),
            underflow: address_of(self.entry(UNDERFLOW)),
            entry: address_of(entry),
            guest_base: guest_base(services),
            stop: services.stop().clone(),
            header: self.data.as_mut_ptr().cast(),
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

fn guest_base(services: &impl Services) -> usize {
    (services.memory().host_base()).expect("native code needs reserved memory")
}
