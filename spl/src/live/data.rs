//! The contents of core, and how they are carried into a program that has changed.

use std::collections::BTreeMap;
use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_minimal::Machine;
use twinvm_runtime::{Addr, Debuggee, Diagnostic, Diagnostics, Engine, Outcome, System, Value};
use twinvm_stdproc::spl::SplExternals;
use twinvm_stdproc::spl::format::{CharPointer, WORD_MASK};
use xxhash_rust::xxh3::Xxh3;

use super::Image;
use super::build::Build;
use super::ledger::{Key, Ledger, NEAR_STACK, Plot, overlap};
use crate::Options;
use crate::emit::{MAX_CORE, SERIAL};
use crate::name::Name;
use crate::types::Type;
use crate::view::{Core, WORD_BYTES};

/// Core is searched for words that are not zero in pieces of this many bytes.
const PIECE: usize = 512;

/// All that a program has stored, and what it was stored in.
#[derive(Clone, Debug, Default, BorshSerialize, BorshDeserialize)]
pub struct Data {
    pub(super) ledger: Ledger,
    /// The number of the latest call, which the values of labels rely on.
    serial: u32,
    /// Each an address and the words from there. The rest of core is zero.
    runs: Vec<(u32, Vec<u32>)>,
}

impl Data {
    /// Whether what has been read from a file could have been written.
    pub fn is_sound(&self) -> bool {
        let fits = |(address, words): &(u32, Vec<u32>)| {
            *address as usize + words.len() <= MAX_CORE as usize
                && words.iter().all(|&word| word <= WORD_MASK)
        };
        self.ledger.is_sound() && self.runs.iter().all(fits)
    }
}

fn address_in(machine: &Machine, register: &str) -> Addr {
    match machine.register(register) {
        Some(Value::Word(word)) => Addr::from_word(word),
        _ => Addr(0),
    }
}

fn digest(initial: &BTreeMap<u32, u32>, plot: Range<u32>) -> u64 {
    let mut digest = Xxh3::new();
    for (address, word) in initial.range(plot.clone()) {
        digest.update(
            [address - plot.start, *word]
                .map(u32::to_le_bytes)
                .as_flattened(),
        );
    }
    digest.digest()
}

impl Image {
    /// Lets a new machine set up its permanent storage, and then gives it the data.
    pub(super) fn start(
        options: Options,
        build: Build,
        ledger: Ledger,
        data: Data,
    ) -> Result<Self, Diagnostics> {
        let (code, externals) = (build.code.clone(), Box::new(SplExternals::default()));
        let mut machine = Machine::new(code, System::new(), vec![externals], Some(Engine::Interp))
            .map_err(|error| Diagnostic::error(error.to_string()))?;
        let (stack_base, core) = (address_in(&machine, "xs"), Core(address_in(&machine, "xr")));
        if let Outcome::Fault(fault) = machine.run() {
            let why = fault.detail.as_deref().unwrap_or(fault.trap.meaning());
            return Err(Diagnostic::error(format!("the variables cannot be set up: {why}")).into());
        }
        let mut image = Image {
            options,
            build,
            machine,
            ledger,
            core,
            stack_base,
        };
        image.inherit(&data);
        Ok(image)
    }

    /// Replaces the initial words by the data, except where a declaration is new or has changed.
    fn inherit(&mut self, data: &Data) {
        let words = (self.runs().into_iter()).flat_map(|(address, words)| (address..).zip(words));
        let initial = BTreeMap::from_iter(words.filter(|&(_, word)| word != 0));
        initial.keys().for_each(|&at| self.write(at, &[0]));
        for (address, words) in &data.runs {
            self.write(*address, words);
        }
        self.set_cell(SERIAL, data.serial.into());

        // All is read before any is written, since an origin may move one variable onto another.
        let (mut changes, mut loose) = (Vec::new(), self.build.program().image.clone());
        loose.extend(&initial);
        for key in &self.build.findings.plots {
            let Some(mut plot) = self.ledger.plots.remove(key) else {
                continue;
            };
            // The zone is never to start afresh, however a later release may set one up.
            plot.initial = match data.ledger.plots.get(key) {
                Some(zone) if *key == Key::default() => zone.initial,
                _ => digest(&initial, plot.range()),
            };
            let old = (data.ledger.plots.get(key))
                .filter(|old| (&old.form, old.initial) == (&plot.form, plot.initial));
            let inside = Vec::from_iter(loose.range(plot.range()).map(|(&at, _)| at));
            inside.iter().for_each(|at| _ = loose.remove(at));
            if old != Some(&plot) {
                let mut words = self.fresh_words(&data.ledger, &plot, &initial);
                let kept = old.map_or(Vec::new(), |old| self.read(old.range()));
                words.iter_mut().zip(kept).for_each(|(new, old)| *new = old);
                if old.is_none() && plot.form == Type::STRING.to_string() {
                    self.keep_text(&data.ledger, key, &mut words);
                }
                changes.push((old.is_some(), plot.address, words));
            }
            self.ledger.plots.insert(key.clone(), plot);
        }
        for (at, word) in loose {
            if self.ledger.loose.insert(at, word) != Some(word) {
                self.write(at, &[word]);
            }
        }
        changes.sort_by_key(|&(is_kept, ..)| is_kept);
        for (_, address, words) in changes {
            self.write(address, &words);
        }
    }

    /// What a new plot starts with. One that an origin lays over older storage shares its contents.
    fn fresh_words(&self, earlier: &Ledger, plot: &Plot, initial: &BTreeMap<u32, u32>) -> Vec<u32> {
        let is_under = |(key, old): (&Key, &Plot)| {
            overlap(&old.range(), &plot.range())
                && self.build.findings.plots.contains(key)
                && (self.ledger.plots.get(key)).is_some_and(|now| now.range() == old.range())
        };
        if plot.is_placed && earlier.plots.iter().any(is_under) {
            return self.read(plot.range());
        }
        let mut words = vec![0; plot.words as usize];
        for (at, &word) in initial.range(plot.range()) {
            words[(at - plot.address) as usize] = word;
        }
        words
    }

    /// Gives a string that has a new length the pointers that it had, if its text still fits.
    /// Its characters are the next part of its storage, which has been moved like an array.
    fn keep_text(&self, earlier: &Ledger, key: &Key, descriptor: &mut [u32]) -> Option<()> {
        let dialect = self.options.dialect;
        let space = earlier
            .plots
            .get(&Key {
                part: 1,
                ..key.clone()
            })
            .filter(|_| key.part == 0)?;
        let old = earlier
            .plots
            .get(key)
            .filter(|old| old.form == Type::STRING.to_string())?;
        let old = dialect.text(self.read(old.range()).try_into().ok()?);
        let mut new = dialect.text((*descriptor).try_into().ok()?);
        let [read, written] = [old.reader, old.writer].map(|it| old.start.distance_to(it));
        let is_own = old.start == CharPointer::new(new.start.size(), space.address);
        (is_own && written <= new.room()).then(|| {
            (new.reader, new.writer) = (new.start.advance(read), new.start.advance(written));
            descriptor.copy_from_slice(&dialect.descriptor(new));
        })
    }

    /// What the program has stored.
    pub fn data(&self) -> Data {
        Data {
            ledger: self.ledger.clone(),
            serial: self.cell(SERIAL) as u32,
            runs: self.runs(),
        }
    }

    fn runs(&self) -> Vec<(u32, Vec<u32>)> {
        let length = self.core_words() * WORD_BYTES;
        let core = self.machine.memory().bytes(self.core.0, length);
        let (mut runs, piece_words) = (Vec::<(u32, Vec<u32>)>::new(), PIECE as u32 / WORD_BYTES);
        for (piece, index) in core.unwrap_or_default().chunks(PIECE).zip(0..) {
            if piece == &[0; PIECE][..piece.len()] {
                continue;
            }
            let address = index * piece_words;
            let words = self.read(address..address + piece.len() as u32 / WORD_BYTES);
            match runs.last_mut() {
                Some((start, run)) if *start + run.len() as u32 == address => run.extend(words),
                _ => runs.push((address, words)),
            }
        }
        runs
    }

    /// The number of words in core.
    pub fn core_words(&self) -> u32 {
        self.build.program().stack_ends.map_or(0, |[_, far]| far)
    }

    /// Those of these words that core has.
    pub fn read(&self, words: Range<u32>) -> Vec<u32> {
        let count = words.end.min(self.core_words()).saturating_sub(words.start);
        let bytes =
            (self.machine.memory()).bytes(self.core.locate(words.start), count * WORD_BYTES);
        let words = bytes.unwrap_or_default().as_chunks().0.iter();
        Vec::from_iter(words.map(|&word| u64::from_le_bytes(word) as u32 & WORD_MASK))
    }

    pub(super) fn write(&mut self, address: u32, words: &[u32]) {
        let count = (words.len() as u32).min(self.core_words().saturating_sub(address));
        let memory = self.machine.memory_mut();
        let bytes = memory.bytes_mut(self.core.locate(address), count * WORD_BYTES);
        let places = bytes.unwrap_or_default().as_chunks_mut().0.iter_mut();
        places
            .zip(words)
            .for_each(|(place, &word)| *place = u64::from(word).to_le_bytes());
    }

    /// What each block's permanent storage spans and how many words it has, then the same for the
    /// standard zone and the stack.
    pub fn map(&self) -> Vec<(String, Range<u32>, u32)> {
        let mut rows: Vec<(String, Range<u32>, u32)> = Vec::new();
        let is_named = |key: &&Key| self.build.block(Name::new(&key.block)).is_some();
        let keys = self.build.findings.plots.iter().filter(is_named);
        for (key, plot) in keys.filter_map(|key| self.ledger.plots.get_key_value(key)) {
            let Range { start, end } = plot.range();
            match rows.iter_mut().find(|(block, ..)| *block == key.block) {
                Some((_, span, words)) => {
                    (*span, *words) = (
                        span.start.min(start)..span.end.max(end),
                        *words + plot.words,
                    )
                }
                None => rows.push((key.block.clone(), start..end, plot.words)),
            }
        }
        let others = [
            ("the zone", self.ledger.zone()),
            ("the stack", Some(NEAR_STACK)),
        ];
        let others = others
            .into_iter()
            .filter_map(|(name, span)| Some((name, span?)));
        rows.extend(others.map(|(name, span)| (name.to_owned(), span.clone(), span.len() as u32)));
        rows
    }
}
