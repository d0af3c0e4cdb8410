//! The traces that have been compiled, and the ways that lead into them.

use rustc_hash::FxHashMap;
use twinvm_native::Width::{W32, W64};
use twinvm_native::{Code, Cond, Entry, Error, Extension, Label, Values};
use twinvm_runtime::Listing;

use super::assumptions::Moment;
use super::guide::{Guide, Junction};
use super::plain::Map;
use super::registers::TEMP;
use super::routines::Lookup;
use super::services::{Asm, Services};
use super::trace::emit::{Surroundings, emit};
use super::trace::exits::{Departure, Exits};
use super::trace::restore::Recipe;
use super::trace::{End, Key, Trace};
use crate::op::Reg;
use crate::program::Program;

/// The memory that the exits' descriptions may take, which is about a third of what traces do.
const MAX_EXIT_BYTES: usize = 6 << 20;

/// What has happened at an exit.
#[derive(Default)]
pub(super) struct Heat {
    /// When it was first taken, and how often since.
    pub since: Option<Moment>,
    pub count: u32,
    recipe: Option<Box<Recipe>>,
}

struct Compiled {
    extension: Extension,
    first_exit: u32,
    exits: Exits,
    stubs: Label,
    /// The key that it ends at, with the link's counter, if no trace started there.
    open_link: Option<(Key, Values)>,
}

/// Where a new trace is entered from.
#[derive(Clone, Copy, Debug)]
pub(super) enum Origin {
    Root(Key),
    Exit(u32),
}

#[derive(Default)]
pub(super) struct Traces {
    compiled: Vec<Compiled>,
    roots: FxHashMap<Key, Entry>,
    /// For each exit.
    pub heat: Vec<Heat>,
    exit_bytes: usize,
}

impl Traces {
    pub fn count(&self) -> u32 {
        self.compiled.len() as u32
    }

    pub fn are_full(&self) -> bool {
        self.exit_bytes > MAX_EXIT_BYTES
    }

    pub fn root(&self, key: &Key) -> Option<Entry> {
        self.roots.get(key).copied()
    }

    fn owner(&self, exit: u32) -> (&Compiled, usize) {
        let trace = &self.compiled[self
            .compiled
            .partition_point(|trace| trace.first_exit <= exit)
            - 1];
        (trace, (exit - trace.first_exit) as usize)
    }

    pub fn departure(&self, exit: u32) -> Departure<'_> {
        let (trace, index) = self.owner(exit);
        trace.exits.departure(index)
    }

    pub fn recipe(&mut self, exit: u32) -> &Recipe {
        let recipe = self.heat[exit as usize].recipe.take().unwrap_or_else(|| {
            let recipe = Recipe::new(self.departure(exit));
            self.exit_bytes += recipe.bytes();
            Box::new(recipe)
        });
        self.heat[exit as usize].recipe.insert(recipe)
    }

    /// The key that a link leads to, and its counter.
    pub fn link(&self, exit: u32) -> Option<(Key, Values)> {
        self.owner(exit).0.open_link
    }

    /// Makes an exit lead straight to other code.
    pub fn redirect(&self, code: &mut Code<Services>, exit: u32, to: Entry) -> Result<(), Error> {
        let (trace, index) = self.owner(exit);
        code.redirect(trace.extension, trace.stubs.nth(index), to)
    }

    /// Compiles a trace, and opens the ways into it.
    pub fn add<'s>(
        &mut self,
        code: &mut Code<Services<'s>>,
        map: &Map,
        program: &Program,
        guide: &Guide,
        origin: Origin,
        trace: Trace,
    ) -> Result<(), Error> {
        let mut asm = code.assembler(32);
        let root = match origin {
            Origin::Root(key) => Some(key),
            Origin::Exit(_) => None,
        };
        asm.name(|| match root {
            Some(key) => format!(
                "trace {} at {}",
                self.compiled.len(),
                program.location(key.at).procedure
            ),
            None => format!("trace {} from an exit", self.compiled.len()),
        });
        let listing = root.and_then(|key| Some((key, key.lookup(guide)?)));
        let checked = listing.map(|(key, lookup)| check_key(&mut asm, code, map, key, lookup));
        let start = asm.here();

        let link = match trace.end {
            End::Link(key) | End::Service { then: key, .. } => Some(key),
            End::Plain(_) | End::Lookup(_) => None,
        };
        let successor = link.and_then(|key| {
            if root == Some(key) {
                Some(start)
            } else {
                Some(asm.import(self.root(&key)?))
            }
        });
        let first_exit = self.heat.len() as u32;
        let around = Surroundings {
            program,
            code,
            map,
            first_exit,
            successor,
        };
        let emitted = emit(&mut asm, trace, &around).ok_or(Error::TooLarge)?;
        let extension = code.append(asm)?;
        self.exit_bytes += emitted.exits.bytes();
        self.heat
            .resize_with(self.heat.len() + emitted.exits.len() + 1, Heat::default);
        self.compiled.push(Compiled {
            extension,
            first_exit,
            exits: emitted.exits,
            stubs: emitted.stubs,
            open_link: link.zip(emitted.counter),
        });

        let entry = code.entry_in(extension, start);
        let key = match origin {
            Origin::Exit(exit) => return self.redirect(code, exit, entry),
            Origin::Root(key) => key,
        };
        self.roots.insert(key, entry);
        if let Some((bucket, label)) = checked {
            code.values_mut(map.routines.skips)[bucket] = 0;
            code.retarget(
                map.routines.directory,
                bucket,
                code.entry_in(extension, label),
            );
        }
        let is_general = key == Key::general(key.at, guide.trust_at(key.at).is_some());
        if let Some(gate) = map.gates.binary_search(&key.at).ok().filter(|_| is_general) {
            code.retarget(map.gate_targets, gate, entry);
            code.values_mut(map.counters)[gate] = 0;
        }
        Ok(())
    }
}

/// Emits a link of the directory's chain for a key, and gives its bucket.
fn check_key(
    asm: &mut Asm,
    code: &Code<Services>,
    map: &Map,
    key: Key,
    lookup: Lookup,
) -> (usize, Label) {
    let [cp, xr] = [Reg::Cp, Reg::Xr].map(|reg| key.known(reg).unwrap_or_default());
    let bucket = lookup.bucket(cp.into(), xr.into());
    let (link, next) = (
        asm.here(),
        asm.import(code.target(map.routines.directory, bucket)),
    );
    asm.branch(Cond::Ne, W64, Reg::Cp.host(), cp, next);
    if lookup.by_node {
        asm.branch(Cond::Ne, W64, Reg::Xr.host(), xr, next);
    }
    asm.branch(Cond::Ne, W32, TEMP[0], lookup.code(), next);
    (bucket, link)
}

impl Key {
    /// The lookup that would be looking for this key, if any would.
    fn lookup(self, guide: &Guide) -> Option<Lookup> {
        let by_node = self.known(Reg::Xr).is_some();
        let lookup = Lookup {
            at: self.at,
            by_node,
        };
        let (cp, xr) = (
            self.cp?.into(),
            self.known(Reg::Xr).unwrap_or_default().into(),
        );
        let is_looked_up = matches!(
            guide.role(self.at).junction,
            Junction::Code | Junction::Node { .. }
        );
        (is_looked_up && Key::wanted_by(lookup, cp, xr, guide.trust.is_some()) == Some(self))
            .then_some(lookup)
    }
}
