//! Linked code that belongs to no address yet, and so can be kept for another process.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::data::Data;
use crate::layout::Layout;
use crate::perf_map::PerfMap;

/// What [`Assembler::link`](crate::Assembler::link) makes and [`Code::new`](crate::Code::new) takes.
///
/// Its bytes hold no host address. It names services by where they lie in the executable, so it is
/// good for no other executable.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct Image {
    pub(crate) bytes: Vec<u8>,
    pub(crate) layout: Layout,
    pub(crate) data: Data,
    /// How many calls can be open at once.
    pub(crate) call_depth: usize,
    pub(crate) perf_map: PerfMap,
}
