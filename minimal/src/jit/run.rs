//! Runs the generated code, and takes over whenever it leaves.

mod upkeep;

use std::convert::Infallible;
use std::io;

use rustc_hash::FxHashMap;
use twinvm_native::{Code, Exit};
use twinvm_runtime::{Addr, Halt, StartError};

use super::assumptions::{Assumptions, Moment};
use super::cached;
use super::kept::Keeper;
use super::pace::Pace;
use super::plain::{Map, Plain};
use super::registers::{STACK_LIMIT_SLOT, TEMP};
use super::routines::{Leaving, Lookup, Routines, Site};
use super::services::Services;
use super::trace::Key;
use super::trace::record::{Start, Traffic, record};
use super::traces::{Origin, Traces};
use crate::op::Reg;
use crate::state::State;
use crate::{interp, layout};

/// Bytes of code for traces. When they are used up, the traces are thrown away.
const ROOM: usize = 6 << 20;

/// Runs until the program halts; if it cannot be compiled but `may_fall_back`, on the interpreter.
pub(crate) fn run(state: &mut State, pace: Pace, may_fall_back: bool) -> Result<Infallible, Halt> {
    let load = |Plain { image, map, guide }| Ok((Code::new(image, ROOM)?, map, guide));
    let (code, map, guide) = match cached::plain_code(&state.program).and_then(load) {
        Ok(loaded) => loaded,
        Err(_) if may_fall_back => return interp::run(state),
        Err(error) => return Err(Halt::Host(io::Error::other(StartError::from(error)))),
    };
    let mut code: Code<Services> = code;
    code.state_mut().slots[STACK_LIMIT_SLOT] = state.stack_limit;
    let mut services = Services {
        state,
        guide: &guide,
        assumptions: Assumptions::default(),
        traces: Traces::default(),
        patience: pace.exits,
        hot_exit: None,
    };
    code.stay(&mut services, |code, services| {
        let mut engine = Engine {
            code,
            services,
            map,
            traffic: FxHashMap::default(),
            sought: FxHashMap::default(),
            pace,
            requests: 0,
            refusals: 0,
            losses: 0,
            keeper: Keeper::default(),
            lookups: 0,
            next_waking: 0,
        };
        engine.start_counting();
        let Err(halt) = engine.run();
        if matches!(halt, Halt::Exit(_) | Halt::Trap(..)) {
            engine.keeper.keep(engine.code, &engine.services.traces);
        }
        Err(halt)
    })
}

struct Engine<'a, 's> {
    code: &'a mut Code<Services<'s>>,
    services: &'a mut Services<'s>,
    map: Map,
    traffic: Traffic,
    /// The keys at which traces have been asked for: how often, and when last.
    sought: FxHashMap<Key, (u32, Moment)>,
    requests: u32,
    /// How many of them came when there was no room for more traces.
    refusals: u32,
    pace: Pace,
    /// How often the traces have been put to sleep, or thrown away.
    losses: u32,
    keeper: Keeper,
    /// The lookups that the engine has heard of since then, and at which to try waking traces.
    lookups: u32,
    next_waking: u32,
}

impl Engine<'_, '_> {
    fn run(&mut self) -> Result<Infallible, Halt> {
        loop {
            self.run_until_exit()?;
            if self.services.assumptions.are_broken() {
                self.lose_traces();
            }
        }
    }

    fn run_until_exit(&mut self) -> Result<(), Halt> {
        let (cpu, shared) = (&self.services.state.cpu, self.code.state_mut());
        cpu.write_to(shared);
        shared[TEMP[0]] = cpu.pc.0.into();

        // SAFETY: the services must keep the memory, and they lend it to externals only as a
        // `Memory`, which cannot be replaced. Every trace was assembled for this code, and
        // `start_counting` leaves no table that leads to one that is gone.
        let exit = unsafe { self.code.run(self.map.routines.dispatch, self.services) };

        let state = &mut *self.services.state;
        let code = match exit {
            Exit::Code(code) => code,
            Exit::BadAccess(address) => return self.fault(address),
            Exit::Stopped(reason) => return Err(reason.into()),
            Exit::CallsTooDeep | Exit::Strayed => {
                return Err(Halt::Host(io::Error::other(format!(
                    "native code failed: {exit:?}"
                ))));
            }
        };
        let [first, second] = TEMP.map(|reg| self.code.state()[reg] as u32);
        state.cpu.read_from(self.code.state());
        match Leaving::from_code(code) {
            Leaving::Service => match (state.halt.take(), self.services.hot_exit.take()) {
                (Some(halt), _) => Err(halt),
                (None, exit) => exit.map_or(Ok(()), |exit| self.compile_side(exit)),
            },
            Leaving::Counter => self.counted_out(first as usize),
            Leaving::Missed => self.missed(Lookup::from_code(first), second as usize),
            Leaving::Link => self.followed_link(first),
        }
    }

    fn fault(&mut self, address: Addr) -> Result<(), Halt> {
        let site = self
            .code
            .backtrace()
            .map(Site::from_code)
            .find(|&site| site != Site::Routine);
        let state = &mut *self.services.state;
        match site {
            Some(Site::Plain(at)) => {
                state.cpu.read_from(self.code.state());
                state.cpu.pc = at;
                self.services.step()
            }
            Some(Site::Exit(exit)) => self.services.restore(exit, self.code.state_mut()),
            Some(Site::Trusted(at)) => {
                // Where the stack ended is lost, so no callers are reported.
                (state.cpu.pc, state.cpu[Reg::Xs]) = (at, layout::DATA.word());
                Err(state.trap_at(address).into())
            }
            _ => Err(state.trap_at(address).into()),
        }
    }

    fn counted_out(&mut self, gate: usize) -> Result<(), Halt> {
        let at = self.map.gates[gate];
        self.services.state.cpu.pc = at;
        self.code.values_mut(self.map.counters)[gate] = self.pace().turns.into();
        if self.services.guide.trust.is_none() {
            self.recall();
        }
        self.seek(Key::general(at, self.services.guide.trust_at(at).is_some()))
    }

    fn missed(&mut self, lookup: Lookup, bucket: usize) -> Result<(), Halt> {
        self.services.state.cpu.pc = lookup.at;
        if !self.note_lookup() {
            return Ok(());
        }
        self.code.values_mut(self.map.routines.misses)[bucket] = self.pace().misses.into();
        let Routines {
            directory,
            missed,
            skips,
            ..
        } = self.map.routines;
        if self.code.target(directory, bucket) == self.code.entry(missed) {
            self.code.values_mut(skips)[bucket] = self.pace().skips.into();
        }
        let cpu = &self.services.state.cpu;
        let key = Key::wanted_by(
            lookup,
            cpu[Reg::Cp],
            cpu[Reg::Xr],
            self.services.guide.trust.is_some(),
        );
        key.map_or(Ok(()), |key| self.seek(key))
    }

    /// Asks for a trace, which is made if that has happened often enough and the blocks in the
    /// key have been there since the last time.
    fn seek(&mut self, key: Key) -> Result<(), Halt> {
        /// Code that is made as the program runs brings ever new keys.
        const MOST_SOUGHT: usize = 1 << 14;
        /// So many requests take plain code several times as long as making all traces anew does.
        const MOST_REFUSED: u32 = 50_000;

        if self.services.traces.root(&key).is_some() {
            return Ok(());
        }
        if self.services.traces.are_full() {
            self.refusals += 1;
            if self.refusals > MOST_REFUSED {
                self.drop_traces();
            }
            return Ok(());
        }
        if self.sought.len() > MOST_SOUGHT {
            self.sought.clear();
        }
        self.requests = self.requests.saturating_add(1);
        let now = self.services.now();
        let (count, latest) = self.sought.entry(key).or_insert((0, now));
        *count += 1;
        let lasting = self.services.lasting(std::mem::replace(latest, now));
        let mut blocks = Reg::ALL.into_iter().filter_map(|reg| key.known(reg));
        if *count
            < self
                .pace
                .requests_needed(self.requests, self.services.traces.count())
            || blocks.any(|block| u64::from(block) > lasting)
        {
            return Ok(());
        }
        self.compile(Origin::Root(key), lasting)
    }

    /// A trace has ended at a key, for the first time or after going to plain code often.
    fn followed_link(&mut self, link: u32) -> Result<(), Halt> {
        let (key, counter) = self
            .services
            .traces
            .link(link)
            .expect("only an open link counts");
        self.services.state.cpu.pc = key.at;
        self.code.values_mut(counter)[0] = self.pace.links.into();
        let losses = self.losses;
        self.seek(key)?;
        if self.losses == losses {
            // Should this fail, plain code still serves.
            let _ = self.services.traces.close_link(self.code, link);
        }
        Ok(())
    }

    fn compile_side(&mut self, exit: u32) -> Result<(), Halt> {
        if self.services.traces.are_full() {
            return Ok(());
        }
        let since = self.services.traces.heat[exit as usize].since;
        let lasting = self.services.lasting(since);
        self.compile(Origin::Exit(exit), lasting)
    }

    fn compile(&mut self, origin: Origin, lasting: u64) -> Result<(), Halt> {
        let traces = std::mem::take(&mut self.services.traces);
        let start = match origin {
            Origin::Root(key) => Start::Root(key),
            Origin::Exit(exit) => Start::Side(traces.departure(exit)),
        };
        let trace = record(self.services, &traces, &mut self.traffic, start, lasting);
        self.services.traces = traces;
        let trace = trace?;

        let Services {
            state,
            guide,
            assumptions,
            traces,
            ..
        } = &mut *self.services;
        if assumptions.are_broken() {
            self.lose_traces();
        } else if (traces.add(self.code, &self.map, &state.program, guide, origin, trace)).is_err()
        {
            self.drop_traces();
        }
        Ok(())
    }

    fn pace(&self) -> Pace {
        self.pace.after(self.losses)
    }
}
