//! Runs the generated code, and takes over whenever it leaves.

use std::convert::Infallible;
use std::io;

use rustc_hash::FxHashMap;
use twinvm_native::{Code, Exit};
use twinvm_runtime::{Addr, Halt, StartError};

use super::assumptions::{Assumptions, Moment};
use super::cached;
use super::pace::Pace;
use super::plain::{Map, Plain};
use super::registers::{DATA, STACK_LIMIT_SLOT, TEMP};
use super::routines::{Leaving, Lookup, Site};
use super::services::Services;
use super::trace::record::{Start, record};
use super::trace::{Key, Reason, Trace};
use super::traces::{Heat, Origin, Traces, Way};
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
    };
    code.stay(&mut services, |code, services| {
        let mut engine = Engine {
            code,
            services,
            map,
            traces: Traces::default(),
            sought: FxHashMap::default(),
            pace,
            losses: 0,
        };
        engine.wind_counters();
        loop {
            engine.run_until_exit()?;
            if engine.services.assumptions.are_broken() {
                engine.drop_traces();
            }
        }
    })
}

struct Engine<'a, 's> {
    code: &'a mut Code<Services<'s>>,
    services: &'a mut Services<'s>,
    map: Map,
    traces: Traces,
    /// The keys that plain code has asked for, and when it first did.
    sought: FxHashMap<Key, Moment>,
    pace: Pace,
    /// How often the traces have been thrown away.
    losses: u32,
}

impl Engine<'_, '_> {
    fn run_until_exit(&mut self) -> Result<(), Halt> {
        let (cpu, shared) = (&self.services.state.cpu, self.code.state_mut());
        cpu.write_to(shared);
        shared[TEMP[0]] = cpu.pc.0.into();
        shared[DATA] = layout::DATA.word();

        // SAFETY: the services must keep the memory, and they lend it to externals only as a
        // `Memory`, which cannot be replaced. Every trace was assembled for this code, and
        // `drop_traces` leaves no table that leads to one that is gone.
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
            Leaving::Service => state.halt.take().map_or(Ok(()), Err),
            Leaving::Counter => self.counted_out(first as usize),
            Leaving::Missed => self.missed(Lookup::from_code(first), second as usize),
            Leaving::Exit(exit) => self.took_exit(exit),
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
            Some(Site::Exit(exit)) => self.took_exit(exit),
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
        self.code.values_mut(self.map.counters)[gate] = self.pace().turns.div_ceil(2).into();
        self.seek(Key::general(at, self.services.guide.trust_at(at).is_some()))
    }

    fn missed(&mut self, lookup: Lookup, bucket: usize) -> Result<(), Halt> {
        self.code.values_mut(self.map.routines.misses)[bucket] = self.pace().misses.into();
        let cpu = &mut self.services.state.cpu;
        cpu.pc = lookup.at;
        let key = Key::wanted_by(
            lookup,
            cpu[Reg::Cp],
            cpu[Reg::Xr],
            self.services.guide.trust.is_some(),
        );
        key.map_or(Ok(()), |key| self.seek(key))
    }

    /// Plain code has asked for a trace, which is made if it has done so before and the blocks
    /// in the key have been there since.
    fn seek(&mut self, key: Key) -> Result<(), Halt> {
        /// Code that is made as the program runs brings ever new keys.
        const MOST_SOUGHT: usize = 1 << 14;

        if self.sought.len() > MOST_SOUGHT {
            self.sought.clear();
        }
        let Some(since) = self.sought.insert(key, self.now()) else {
            return Ok(());
        };
        let lasting = self.services.assumptions.lasting_since(since);
        match Reg::ALL
            .into_iter()
            .filter_map(|reg| key.known(reg))
            .all(|block| u64::from(block) <= lasting)
        {
            true => self.compile_root(key, since),
            false => Ok(()),
        }
    }

    fn took_exit(&mut self, exit: u32) -> Result<(), Halt> {
        let (state, guide) = (&mut *self.services.state, self.services.guide);
        match self.traces.way(exit) {
            Way::Guard(departure) => {
                departure.restore(self.code.state(), state, guide.trust.as_ref())?;
                if departure.exit().reason == Reason::Rare {
                    return Ok(());
                }
                let Some(since) = self.warm(exit, self.pace.exits) else {
                    return Ok(());
                };
                let lasting = self.services.assumptions.lasting_since(since);
                let (departure, traffic) = self.traces.departure_and_traffic(exit);
                let trace = record(self.services, traffic, Start::Side(departure), lasting)?;
                self.add(Origin::Exit(exit), trace);
            }
            Way::Link(key) => {
                let live = key.live(guide.role(key.at).live());
                for reg in Reg::ALL
                    .into_iter()
                    .filter(|&reg| key.known(reg).is_some() || !live.contains(reg))
                {
                    state.cpu[reg] = key.known(reg).unwrap_or_default().into();
                }
                state.cpu.pc = key.at;
                if let Some(entry) = self.traces.root(&key) {
                    // Should this fail, the exit still serves.
                    let _ = self.traces.redirect(self.code, exit, entry);
                } else if let Some(since) = self.warm(exit, self.pace.links) {
                    self.compile_root(key, since)?;
                }
            }
        }
        Ok(())
    }

    /// Counts an exit. Once it has been taken `enough` times, says when it first was.
    fn warm(&mut self, exit: u32, enough: u32) -> Option<Moment> {
        if self.traces.heat[exit as usize].count == 0 {
            self.traces.heat[exit as usize].since = self.now();
        }
        let heat = &mut self.traces.heat[exit as usize];
        heat.count += 1;
        (heat.count >= enough).then(|| std::mem::take::<Heat>(heat).since)
    }

    fn compile_root(&mut self, key: Key, since: Moment) -> Result<(), Halt> {
        let lasting = self.services.assumptions.lasting_since(since);
        let trace = record(
            self.services,
            &mut self.traces.traffic,
            Start::Root(key),
            lasting,
        )?;
        self.add(Origin::Root(key), trace);
        Ok(())
    }

    fn add(&mut self, origin: Origin, trace: Trace) {
        if !self.services.assumptions.are_broken()
            && self
                .traces
                .add(self.code, &self.map, self.services, origin, trace)
                .is_err()
        {
            self.drop_traces();
        }
    }

    fn drop_traces(&mut self) {
        let Map {
            routines,
            gate_targets,
            ..
        } = self.map;
        let [missed, counted_out] =
            [routines.missed, routines.counted_out].map(|label| self.code.entry(label));
        for bucket in 0..Lookup::BUCKETS {
            self.code.retarget(routines.directory, bucket, missed);
        }
        for gate in 0..self.map.gates.len() {
            self.code.retarget(gate_targets, gate, counted_out);
        }
        self.code.truncate();
        self.traces = Traces::default();
        self.sought.clear();
        self.services.assumptions.clear();
        self.losses += 1;
        self.wind_counters();
    }

    fn wind_counters(&mut self) {
        let pace = self.pace();
        self.code
            .values_mut(self.map.counters)
            .fill(pace.turns.div_ceil(2).into());
        self.code
            .values_mut(self.map.routines.misses)
            .fill(pace.misses.into());
    }

    fn pace(&self) -> Pace {
        self.pace.after(self.losses)
    }

    fn now(&self) -> Moment {
        let Services {
            state,
            guide,
            assumptions,
        } = &*self.services;
        assumptions.now(guide.trust.as_ref(), &state.memory)
    }
}
