//! Where things are in guest memory.
//!
//! The stack grows down from [`DATA`]. Upwards from there lie the constants, working storage, the
//! link slots of `n` procedures, the externals' scratch area and the data area. Code is not in
//! guest memory: a code address is just a number.

use twinvm_runtime::Addr;
use twinvm_stdproc::external::Layout;

/// Bytes in a word.
pub(crate) const WORD: u32 = 8;
/// Bytes from the start of a string block to its first character (`cfp_f`).
pub(crate) const STRING_HEADER: u64 = 16;

/// Where the constant section starts.
pub(crate) const DATA: Addr = Layout::STACK_BASE;
/// Room below the stack limit. The reference lets a program push 100 words between one `chk` and
/// the next, and real programs push more.
pub(crate) const STACK_MARGIN: u32 = 0x4000;

/// A series of code addresses that the guest can see.
///
/// They number `ent` or `jsr` statements in source order, so they depend on nothing but the
/// source; save files rely on that. They are odd and lie below the stack, as SPITBOL's garbage
/// collector needs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CodeAddresses {
    pub first: u64,
}

impl CodeAddresses {
    pub(crate) const ENTRIES: Self = CodeAddresses { first: 0x0400_0001 };
    pub(crate) const LINKS: Self = CodeAddresses { first: 0x0800_0001 };

    /// The address of any plain label: past all the others, and no place to jump to. The language
    /// gives such labels none, but SPITBOL marks the end of its code with one.
    pub(crate) const END: u64 = 0x0c00_0001;

    pub(crate) fn nth(self, number: u32) -> u64 {
        self.first + 2 * u64::from(number)
    }

    /// Any word that is not in the series gives a number too large for any table.
    #[inline(always)]
    pub(crate) fn number(self, address: u64) -> usize {
        usize::try_from(address.wrapping_sub(self.first).rotate_right(1)).unwrap_or(usize::MAX)
    }
}
