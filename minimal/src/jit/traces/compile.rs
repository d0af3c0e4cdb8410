//! Adds a trace to the code.

use twinvm_native::Width::{W32, W64};
use twinvm_native::{Code, Cond, Entry, Error};
use twinvm_runtime::Listing as _;

use super::{Compiled, Listing, Origin, Traces};
use crate::jit::guide::{Guide, Junction};
use crate::jit::plain::Map;
use crate::jit::registers::TEMP;
use crate::jit::routines::Lookup;
use crate::jit::services::{Asm, Services};
use crate::jit::trace::emit::{Surroundings, emit};
use crate::jit::trace::{End, Key, Trace};
use crate::op::Reg;
use crate::program::Program;

impl Traces {
    /// Compiles a trace, and opens the ways into it.
    pub fn add(
        &mut self,
        code: &mut Code<Services<'_>>,
        map: &Map,
        program: &Program,
        guide: &Guide,
        origin: Origin,
        mut trace: Trace,
    ) -> Result<(), Error> {
        let (mut asm, number) = (code.assembler(32), self.compiled.len());
        let root = match origin {
            Origin::Root(key) => Some(key),
            Origin::Exit(_) => None,
        };
        asm.name(|| match root {
            Some(key) => format!("trace {number} at {}", program.location(key.at).procedure),
            None => format!("trace {number} from an exit"),
        });
        let missed = code.entry(map.routines.missed);
        let listing =
            root.and_then(|key| Some(check_key(&mut asm, key, key.lookup(guide)?, missed)));
        let gate = root
            .filter(|key| *key == Key::general(key.at, guide.trust_at(key.at).is_some()))
            .and_then(|key| map.gates.binary_search(&key.at).ok());
        let start = asm.here();

        let link = match trace.end {
            End::Link(key) | End::Service { then: key, .. } => Some(key),
            End::Plain(_) | End::Lookup(_) => None,
        };
        let first_exit = self.heat.len() as u32;
        let around = Surroundings {
            program,
            code,
            map,
            first_exit,
            own_start: (link.is_some() && link == root).then_some(start),
        };
        let assumed = std::mem::take(&mut trace.assumed);
        let emitted = emit(&mut asm, trace, &around).ok_or(Error::TooLarge)?;
        let exit_bytes = emitted.exits.bytes() + size_of_val(&*assumed);
        self.exit_bytes += exit_bytes;
        self.compiled.push(Compiled {
            origin,
            assumed,
            extension: code.append(asm)?,
            start,
            listing,
            gate,
            exit_numbers: first_exit..first_exit + emitted.exits.len() as u32,
            exits: emitted.exits.into(),
            exit_bytes,
            stubs: emitted.stubs,
            link: link.zip(emitted.counter),
            is_awake: false,
            has_served: false,
        });
        self.provide_heat();
        self.open(code, map, number)?;
        self.close_link(code, self.compiled[number].exit_numbers.end)
    }
}

/// Emits a link of the directory's chain for a key, as the last of that chain.
fn check_key(asm: &mut Asm, key: Key, lookup: Lookup, missed: Entry) -> Listing {
    let [cp, xr] = [Reg::Cp, Reg::Xr].map(|reg| key.known(reg).unwrap_or_default());
    let (check, next) = (asm.here(), asm.import(missed));
    asm.branch(Cond::Ne, W64, Reg::Cp.host(), cp, next);
    if lookup.by_node {
        asm.branch(Cond::Ne, W64, Reg::Xr.host(), xr, next);
    }
    asm.branch(Cond::Ne, W32, TEMP[0], lookup.code(), next);
    Listing {
        bucket: lookup.bucket(cp.into(), xr.into()),
        check,
        next,
    }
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
