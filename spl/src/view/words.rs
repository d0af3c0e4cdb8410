//! SPL's words, as they lie in the MINIMAL machine, and the strings that they hold.

use twinvm_runtime::{Addr, Debuggee};
use twinvm_stdproc::spl::Dialect;
use twinvm_stdproc::spl::format::{CharPointer, WORD_MASK, Words};

/// Bytes in the MINIMAL word that holds an SPL word.
pub const WORD_BYTES: u32 = 8;

/// The address of word 0 of core.
#[derive(Clone, Copy)]
pub struct Core(pub Addr);

const OUTSIDE: &str = "that is outside the program's memory";

/// The address that a word of MINIMAL's working storage holds.
pub fn address_in(machine: &dyn Debuggee, label: &str) -> Option<Addr> {
    let word = machine.memory().load(machine.listing().find_data(label)?);
    word.ok().map(Addr::from_word)
}

pub fn load(machine: &dyn Debuggee, at: Addr) -> Result<u32, String> {
    let word: u64 = machine.memory().load(at).map_err(|_| OUTSIDE)?;
    Ok(word as u32 & WORD_MASK)
}

pub fn store(machine: &mut dyn Debuggee, at: Addr, word: u32) -> Result<(), String> {
    Ok(machine
        .memory_mut()
        .store(at, u64::from(word))
        .map_err(|_| OUTSIDE)?)
}

fn pointers(first: CharPointer) -> impl Iterator<Item = CharPointer> {
    std::iter::successors(Some(first), |at| Some(at.next()))
}

impl Core {
    pub fn locate(self, address: u32) -> Addr {
        self.0 + (address & WORD_MASK) * WORD_BYTES
    }

    /// What is left to read of a string. A byte too wide for text is given by its low bits.
    pub fn characters(
        self,
        machine: &dyn Debuggee,
        dialect: Dialect,
        descriptor: Words,
    ) -> Result<Vec<u8>, String> {
        let text = dialect.text(descriptor);
        let character = |at: CharPointer| {
            let word = load(machine, self.locate(at.address()))?;
            Ok(dialect.decode(at.size(), at.byte_in(word)) as u8)
        };
        let all = pointers(text.reader).take(text.length().max(0) as usize);
        let characters: Result<_, String> = all.map(character).collect();
        Ok(dialect.for_host(characters?))
    }

    /// Does what `SCOPY` does, and returns the new descriptor.
    pub fn copy_text(
        self,
        machine: &mut dyn Debuggee,
        dialect: Dialect,
        descriptor: Words,
        characters: &[u8],
    ) -> Result<Words, String> {
        let mut text = dialect.text(descriptor);
        let room = text.start.distance_to(text.end).max(0);
        if characters.len() > room as usize {
            return Err(format!("the string has room for only {room} characters"));
        }
        for (at, &character) in pointers(text.start).zip(characters) {
            let (place, size) = (self.locate(at.address()), at.size());
            let word = size.replace(
                load(machine, place)?,
                at.shift(),
                dialect.encode(size, character.into()),
            );
            store(machine, place, word)?;
        }
        (text.reader, text.writer) = (text.start, text.start.advance(characters.len() as i32));
        Ok(dialect.descriptor(text))
    }
}
