//! What names mean in each block, given what it includes (section 1.2).
//!
//! The order is that of the memo of 7 November 1969: the block itself, the blocks it names from
//! last to first, then those that they name, breadth first. A block's list is worked out only as
//! far as its names need, so that a long chain of blocks costs little.

use rustc_hash::FxHashMap;

use crate::name::Name;

/// A block's position in the program.
pub type BlockId = usize;

/// How far down a chain of includes an earlier answer is looked for.
const RECALL_DEPTH: usize = 8;

struct Scope<T> {
    own: FxHashMap<Name, T>,
    includes: Vec<BlockId>,
    is_common: bool,
    /// The position in the current block's list, if it has been reached.
    rank: Option<usize>,
}

pub struct Scopes<T> {
    scopes: Vec<Scope<T>>,
    /// The COMMON blocks that define each name, in order.
    definers: FxHashMap<Name, Vec<BlockId>>,
    /// The start of the current block's list, which begins with that block.
    list: Vec<BlockId>,
    /// How many blocks of the list have had their includes added.
    scanned: usize,
    found: FxHashMap<Name, Option<BlockId>>,
    /// What has been found by blocks that include just one, under that one.
    found_through: FxHashMap<(BlockId, Name), Option<BlockId>>,
}

impl<T> Default for Scopes<T> {
    fn default() -> Self {
        Scopes {
            scopes: Vec::new(),
            definers: FxHashMap::default(),
            list: Vec::new(),
            scanned: 0,
            found: FxHashMap::default(),
            found_through: FxHashMap::default(),
        }
    }
}

impl<T> Scopes<T> {
    /// Adds the next block and makes it current.
    pub fn open(&mut self, is_common: bool) {
        self.scopes.push(Scope {
            own: FxHashMap::default(),
            includes: Vec::new(),
            is_common,
            rank: None,
        });
        self.enter(self.scopes.len() - 1);
    }

    /// The same scopes with other meanings.
    pub fn map<U>(self, convert: impl Fn(&T) -> U) -> Scopes<U> {
        let scopes = self.scopes.into_iter().map(|scope| Scope {
            own: scope
                .own
                .iter()
                .map(|(name, meaning)| (*name, convert(meaning)))
                .collect(),
            includes: scope.includes,
            is_common: scope.is_common,
            rank: None,
        });
        Scopes {
            scopes: scopes.collect(),
            definers: self.definers,
            ..Scopes::default()
        }
    }

    /// Makes a block current.
    pub fn enter(&mut self, block: BlockId) {
        for listed in self.list.drain(..) {
            self.scopes[listed].rank = None;
        }
        self.list.push(block);
        self.scopes[block].rank = Some(0);
        self.scanned = 0;
        self.found = FxHashMap::default();
    }

    /// Makes the current block include an earlier one.
    pub fn include(&mut self, block: BlockId) {
        let current = self.list[0];
        self.scopes[current].includes.push(block);
        self.enter(current);
    }

    /// Gives a name its meaning in the current block.
    pub fn define(&mut self, name: Name, meaning: T) {
        let current = self.list[0];
        let scope = &mut self.scopes[current];
        if scope.own.insert(name, meaning).is_none() && scope.is_common {
            self.definers.entry(name).or_default().push(current);
        }
    }

    /// What the current block itself says that a name means.
    pub fn own(&self, name: Name) -> Option<&T> {
        self.scopes[*self.list.first()?].own.get(&name)
    }

    /// What any block itself says that a name means.
    pub fn own_of(&self, block: BlockId, name: Name) -> Option<&T> {
        self.scopes[block].own.get(&name)
    }

    /// Whether the current block has looked a name up and found it in an included block.
    pub fn has_borrowed(&self, name: Name) -> bool {
        matches!(self.found.get(&name), Some(Some(_)))
    }

    /// What a name means in the current block.
    pub fn get(&mut self, name: Name) -> Option<&T> {
        if self.own(name).is_some() || !self.definers.contains_key(&name) {
            return self.own(name);
        }
        let block = self
            .found
            .get(&name)
            .copied()
            .unwrap_or_else(|| self.recall_or_search(name));
        self.found.insert(name, block);
        self.scopes[block?].own.get(&name)
    }

    /// The last COMMON block before the current one that defines a name.
    pub fn definer(&self, name: Name) -> Option<BlockId> {
        let definers = self.definers.get(&name)?;
        definers
            .iter()
            .rfind(|&&block| block < self.list[0])
            .copied()
    }

    /// As [`get`](Self::get), but the block may still declare the name for itself.
    pub fn peek(&mut self, name: Name) -> Option<&T> {
        if self.own(name).is_some() || !self.definers.contains_key(&name) {
            return self.own(name);
        }
        let block = self.recall_or_search(name)?;
        self.scopes[block].own.get(&name)
    }

    /// A block that includes just one sees what that one does, which may be known already.
    fn recall_or_search(&mut self, name: Name) -> Option<BlockId> {
        let only_include = |&block: &BlockId| match self.scopes[block].includes[..] {
            [only] if !self.scopes[block].own.contains_key(&name) => Some(only),
            _ => None,
        };
        let first = only_include(&self.list[0]);
        let mut chain = std::iter::successors(first, only_include).take(RECALL_DEPTH);
        let known = chain.find_map(|block| self.found_through.get(&(block, name)).copied());
        let found = known.unwrap_or_else(|| self.search(name));
        self.found_through
            .extend(first.map(|first| ((first, name), found)));
        found
    }

    fn search(&mut self, name: Name) -> Option<BlockId> {
        let definers = &self.definers[&name];
        let mut searched = 0;
        if definers.len() < self.list.len() {
            let ranks = definers.iter().filter_map(|&block| self.scopes[block].rank);
            searched = ranks.min().unwrap_or(self.list.len());
        }
        loop {
            let mut unsearched = self.list[searched..].iter();
            if let Some(&block) = unsearched.find(|block| definers.binary_search(block).is_ok()) {
                return Some(block);
            }
            searched = self.list.len();
            let next = *self.list.get(self.scanned)?;
            self.scanned += 1;
            for position in (0..self.scopes[next].includes.len()).rev() {
                let included = self.scopes[next].includes[position];
                if self.scopes[included].rank.is_none() {
                    self.scopes[included].rank = Some(self.list.len());
                    self.list.push(included);
                }
            }
        }
    }
}
