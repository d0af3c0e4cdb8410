//! Which operation a piece of code came from, even through inlining.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Pc, Procedure};

/// An operation within one copy of its procedure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Site(pub u32);

impl Site {
    /// Code that a backtrace leaves out.
    pub const NONE: Site = Site(u32::MAX);
}

/// One copy of a procedure, whose operations have consecutive sites.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct Instance {
    first: Site,
    start: Pc,
    /// The call that it is inlined at, if any.
    caller: Site,
}

impl Instance {
    pub fn site(self, pc: Pc) -> Site {
        Site(self.first.0 + (pc.0 - self.start.0))
    }
}

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub struct Sites {
    instances: Vec<Instance>,
    count: u32,
}

impl Sites {
    pub fn add(&mut self, procedure: &Procedure, caller: Site) -> Instance {
        let instance = Instance {
            first: Site(self.count),
            start: procedure.code.start,
            caller,
        };
        self.instances.push(instance);
        self.count += procedure.code.end.0 - procedure.code.start.0;
        instance
    }

    /// The operation at `site`, then the calls that it is inlined at, innermost first.
    pub fn frames(&self, mut site: Site) -> impl Iterator<Item = Pc> {
        std::iter::from_fn(move || {
            (site != Site::NONE).then(|| {
                let following = self
                    .instances
                    .partition_point(|instance| instance.first.0 <= site.0);
                let instance = self.instances[following - 1];
                let pc = Pc(instance.start.0 + (site.0 - instance.first.0));
                site = instance.caller;
                pc
            })
        })
    }
}
