//! Many short strings in two blobs, so that a cached program need not decode them.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::Blob;

#[derive(Clone, Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Strings {
    text: Blob,
    /// Where each ends in the text, as four bytes.
    ends: Blob,
}

impl Strings {
    pub(crate) fn push(&mut self, string: &str) {
        self.text.to_mut().extend_from_slice(string.as_bytes());
        let end = self.text.len() as u32;
        self.ends.to_mut().extend(end.to_le_bytes());
    }

    fn ends(&self) -> &[[u8; 4]] {
        self.ends.as_chunks().0
    }

    fn bytes(&self, index: usize) -> &[u8] {
        let end = |index: usize| u32::from_le_bytes(self.ends()[index]) as usize;
        &self.text[index.checked_sub(1).map_or(0, end)..end(index)]
    }

    pub(crate) fn get(&self, index: usize) -> &str {
        str::from_utf8(self.bytes(index)).expect("it was pushed as a string")
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.ends().len()).map(|index| self.get(index))
    }

    /// Finds a string, if they were pushed in order.
    pub(crate) fn search(&self, wanted: &str) -> Option<usize> {
        let (mut low, mut high) = (0, self.ends().len());
        while low < high {
            let middle = low.midpoint(high);
            match self.bytes(middle).cmp(wanted.as_bytes()) {
                std::cmp::Ordering::Less => low = middle + 1,
                std::cmp::Ordering::Equal => return Some(middle),
                std::cmp::Ordering::Greater => high = middle,
            }
        }
        None
    }
}

impl<S: AsRef<str>> FromIterator<S> for Strings {
    fn from_iter<I: IntoIterator<Item = S>>(strings: I) -> Self {
        let mut all = Strings::default();
        for string in strings {
            all.push(string.as_ref());
        }
        all
    }
}
