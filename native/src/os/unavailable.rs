//! Stands in for a port where generated code cannot run: no pages can be made.

use super::Run;
use crate::{Error, Exit};

pub(crate) enum CodePages {}

impl CodePages {
    pub fn new<T>(
        _: usize,
        _: impl FnOnce(&mut [u8]) -> Result<T, Error>,
    ) -> Result<(Self, T), Error> {
        Err(Error::Unavailable)
    }

    pub fn address(&self) -> usize {
        match *self {}
    }
}

pub(crate) enum StackPages {}

impl StackPages {
    pub fn new(_: usize) -> Result<Self, Error> {
        Err(Error::Unavailable)
    }

    pub fn words_from(&self, _: usize) -> &[usize] {
        match *self {}
    }
}

impl Run<'_> {
    pub(crate) unsafe fn execute(&self) -> (Exit, Option<usize>) {
        match *self.pages {}
    }
}
