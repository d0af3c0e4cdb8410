//! A loaded program.

mod names;
mod strings;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Blob, CacheEntry, CodePos, Deferred, Diagnostics, Table};

pub(crate) use self::names::{Meaning, Names, Scope, Statements, fold};
pub(crate) use self::strings::Strings;
use crate::layout::CodeAddresses;
use crate::op::{CallId, Linkage, Op, Test};

/// An `ent`.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Entry {
    pub at: CodePos,
    /// What `lei` gives.
    pub identity: u64,
}

/// A `prc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Procedure {
    /// The first instruction after the `prc`.
    pub body: CodePos,
    pub linkage: Linkage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Callee {
    Internal(Procedure),
    /// An index into [`Program::externals`].
    External(u32),
}

/// A `jsr`. Its exit parameters are the instructions that follow it.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct CallSite {
    pub at: CodePos,
    pub callee: Callee,
    pub exits: u8,
}

impl CallSite {
    /// The instruction after the exit parameters.
    #[inline(always)]
    pub(crate) fn normal_return(&self) -> CodePos {
        CodePos(self.at.0 + u32::from(self.exits) + 1)
    }

    /// Where the call goes on after `exi exit`, if it has that exit.
    #[inline(always)]
    pub(crate) fn after(&self, exit: u8) -> Option<CodePos> {
        match exit {
            0 => Some(self.normal_return()),
            _ => (exit <= self.exits).then_some(CodePos(self.at.0 + u32::from(exit))),
        }
    }
}

/// The cases of a `bsw`.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Switch {
    /// By value, up to the last that has an `iff`.
    pub cases: Vec<Option<CodePos>>,
    pub default: Option<CodePos>,
}

impl Switch {
    #[inline(always)]
    pub(crate) fn target(&self, value: u64) -> Option<CodePos> {
        let case = usize::try_from(value).ok().and_then(|i| self.cases.get(i));
        case.copied().flatten().or(self.default)
    }
}

/// The two ways on from an `iov` or an `ino`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OverflowTest {
    pub on_overflow: CodePos,
    pub otherwise: CodePos,
}

/// A MINIMAL program, loaded and verified.
///
/// Every position and table index in it is valid, and its last instruction does not fall through.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct Program {
    pub(crate) code: Table<Op>,
    pub(crate) start: CodePos,
    /// The stack overflow section, unless it is empty.
    pub(crate) on_overflow: Option<CodePos>,
    /// The error section, unless it is empty.
    pub(crate) on_error: Option<CodePos>,
    pub(crate) entries: Deferred<Vec<Entry>>,
    pub(crate) calls: Table<CallSite>,
    pub(crate) switches: Deferred<Vec<Switch>>,
    /// The names of the `exp` procedures.
    pub(crate) externals: Strings,
    /// Constants, working storage and link slots, as they start.
    pub(crate) data: Blob,
    pub(crate) fingerprint: u128,
    pub(crate) names: Names,
    #[borsh(skip)]
    pub(crate) warnings: Diagnostics,
    /// Its place in the cache, from which that of its native code derives.
    #[borsh(skip)]
    pub(crate) cache_entry: CacheEntry,
}

impl Program {
    /// What was doubtful about the source.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// The names of the procedures declared with `exp`, in lower case with `_` for `$`.
    pub fn externals(&self) -> impl Iterator<Item = &str> {
        self.externals.iter()
    }

    /// The entry point at a code address.
    #[inline(always)]
    pub(crate) fn entry(&self, address: u64) -> Option<&Entry> {
        self.entries.get(CodeAddresses::ENTRIES.number(address))
    }

    /// The call that made a link.
    #[inline(always)]
    pub(crate) fn caller(&self, link: u64) -> Option<&CallSite> {
        self.calls.get(CodeAddresses::LINKS.number(link))
    }

    /// Where control that arrives at `at` first does something, or at least gets nearer to it.
    pub(crate) fn skip_idle(&self, mut at: CodePos) -> CodePos {
        // The bound is for a loop of jumps.
        for _ in 0..8 {
            match self.code[at.index()] {
                Op::Nop => at.0 += 1,
                Op::Jump(to) => at = to,
                _ => break,
            }
        }
        at
    }

    /// Where the `iov` or `ino` after an operation on IA leads, if there is one.
    pub(crate) fn overflow_test_after(&self, at: CodePos) -> Option<OverflowTest> {
        let &Op::Branch(Test::IntegerOverflow(wanted), to) = self.code.get(at.next().index())?
        else {
            return None;
        };
        let past = at.next().next();
        let (on_overflow, otherwise) = if wanted { (to, past) } else { (past, to) };
        Some(OverflowTest {
            on_overflow,
            otherwise,
        })
    }

    pub(crate) fn call(&self, id: CallId) -> &CallSite {
        &self.calls[id.0 as usize]
    }
}

impl CallId {
    /// The code address that the call leaves for `exi`.
    pub(crate) fn link(self) -> u64 {
        CodeAddresses::LINKS.nth(self.0)
    }
}
