//! How soon the native engine optimises.

use borsh::BorshSerialize;

/// How often each thing must happen before a trace is made for it. Each is about as often as it
/// takes for the time lost to equal that of compiling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize)]
pub(crate) struct Pace {
    /// Passes of a gate that counts.
    pub(super) turns: u32,
    /// Lookups in an empty bucket that plain code skips.
    pub(super) skips: u32,
    /// Misses of one bucket, before the engine looks at what was sought.
    pub(super) misses: u32,
    pub(super) exits: u32,
    /// Arrivals of one trace at a key where no other starts.
    pub(super) links: u32,
    /// How many requests for traces it takes for a run not to count as short.
    short_run: u32,
    /// For each so many traces that there are, a key must be asked for once more.
    crowd: u32,
}

impl Pace {
    /// Optimises after a few instructions, for tests.
    pub(crate) const EAGER: Pace = Pace {
        turns: 1,
        skips: 0,
        misses: 1,
        exits: 2,
        links: 2,
        short_run: 0,
        crowd: u32::MAX,
    };
    const USUAL: Pace = Pace {
        turns: 4000,
        skips: 1000,
        misses: 300,
        exits: 300,
        links: 1000,
        short_run: 480,
        crowd: 200,
    };

    /// The usual pace, unless `TWINVM_EAGER` is set.
    pub(crate) fn from_environment() -> Pace {
        if std::env::var_os("TWINVM_EAGER").is_some() {
            Pace::EAGER
        } else {
            Pace::USUAL
        }
    }

    /// How often a key must be asked for, after so many requests and traces in all. A run that may
    /// be about to end gets traces only where nearly all its time goes. And the more evenly a
    /// program spreads its time, the less each trace can save.
    pub(super) fn requests_needed(self, requests: u32, traces: u32) -> u32 {
        2 + self.short_run.saturating_sub(requests) / 32 + traces / self.crowd
    }

    /// The pace for a program that has been run before, and whose traces are likely to serve again.
    pub(super) fn for_many_runs(self) -> Pace {
        const RUNS: u32 = 4;
        let sooner = |count: u32| count.div_ceil(RUNS);
        Pace {
            turns: sooner(self.turns),
            skips: sooner(self.skips),
            misses: sooner(self.misses),
            exits: sooner(self.exits),
            links: sooner(self.links),
            short_run: 0,
            crowd: self.crowd,
        }
    }

    /// The pace after the traces have been put to sleep, or thrown away, so often. It slows, so that a program that
    /// keeps undoing them spends an ever smaller share of its time on compiling.
    pub(super) fn after(self, losses: u32) -> Pace {
        const FORGIVEN: u32 = 4;
        let slowing = 1 + losses.saturating_sub(FORGIVEN).min(1 << 16) / 2;
        Pace {
            turns: self.turns * slowing,
            skips: self.skips * slowing,
            misses: self.misses * slowing,
            ..self
        }
    }
}
