//! The envelope of the files that every later release must open.
//!
//! It is a signature, a version, tagged sections and a checksum, as `docs/save-files.md` defines
//! them. The checksum comes first in reading, so that a damaged file is not taken for a newer one.

use xxhash_rust::xxh3::xxh3_128;

/// What a kind of file starts with.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// The bytes that tell the kind.
    pub signature: &'static [u8],
    /// The only version that there is so far.
    pub version: u32,
}

/// Why a file that has the right signature is refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// It is cut short or altered, in this way.
    Damaged(&'static str),
    /// It is intact, and has this feature of a later release.
    TooNew(String),
}

impl Flaw {
    /// The checksum is right, but the contents make no sense.
    pub const MALFORMED: Flaw = Flaw::Damaged("its sections are malformed");

    /// Judges a section that the reader does not know. One whose tag is in lower case is skipped.
    pub fn in_unknown(tag: [u8; 4]) -> Result<(), Flaw> {
        match tag {
            [b'a'..=b'z', ..] => Ok(()),
            _ => Err(Flaw::TooNew(format!("section {}", tag.escape_ascii()))),
        }
    }
}

impl Format {
    /// A whole file, with the sections that `write` adds.
    pub fn seal(self, write: impl FnOnce(&mut Encoder)) -> Vec<u8> {
        let mut out = Encoder(self.signature.to_vec());
        out.bytes(&self.version.to_le_bytes());
        write(&mut out);
        out.bytes(&xxh3_128(&out.0).to_le_bytes());
        out.0
    }

    /// The sections of a file that starts with the signature.
    pub fn open(self, file: &[u8]) -> Result<Decoder<'_>, Flaw> {
        let (covered, checksum) = file
            .split_last_chunk()
            .filter(|(covered, _)| covered.len() >= self.signature.len())
            .ok_or(Flaw::Damaged("it is cut short"))?;
        if xxh3_128(covered) != u128::from_le_bytes(*checksum) {
            return Err(Flaw::Damaged("its checksum does not match"));
        }
        let mut body = Decoder(&covered[self.signature.len()..]);
        match u32::from_le_bytes(body.array()?) {
            version if version == self.version => Ok(body),
            version => Err(Flaw::TooNew(format!("format version {version}"))),
        }
    }
}

/// What has been written of a file or a section.
#[derive(Debug)]
pub struct Encoder(Vec<u8>);

impl Encoder {
    /// Adds bytes as they are.
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    /// Adds numbers of 64 bits.
    pub fn numbers<const N: usize>(&mut self, numbers: [u64; N]) {
        self.bytes(numbers.map(u64::to_le_bytes).as_flattened());
    }

    /// Adds bytes after their length.
    pub fn string(&mut self, text: &[u8]) {
        self.numbers([text.len() as u64]);
        self.bytes(text);
    }

    /// Adds a section.
    pub fn section(&mut self, tag: &[u8; 4], write: impl FnOnce(&mut Self)) {
        let mut contents = Encoder(Vec::new());
        write(&mut contents);
        self.bytes(tag);
        self.string(&contents.0);
    }
}

/// What is left to read of a file or a section.
#[derive(Debug)]
pub struct Decoder<'a>(pub &'a [u8]);

impl<'a> Decoder<'a> {
    /// Takes so many bytes.
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Flaw> {
        let (array, rest) = self.0.split_first_chunk().ok_or(Flaw::MALFORMED)?;
        self.0 = rest;
        Ok(*array)
    }

    /// Takes a number of 64 bits.
    pub fn number(&mut self) -> Result<u64, Flaw> {
        self.array().map(u64::from_le_bytes)
    }

    /// Takes one that has a limit.
    pub fn number_up_to(&mut self, most: u64) -> Result<u64, Flaw> {
        Some(self.number()?)
            .filter(|&it| it <= most)
            .ok_or(Flaw::MALFORMED)
    }

    /// Takes several.
    pub fn numbers<const N: usize>(&mut self) -> Result<[u64; N], Flaw> {
        let mut numbers = [0; N];
        for number in &mut numbers {
            *number = self.number()?;
        }
        Ok(numbers)
    }

    /// Takes a length, and then that many bytes.
    pub fn string(&mut self) -> Result<&'a [u8], Flaw> {
        let length = usize::try_from(self.number()?).map_err(|_| Flaw::MALFORMED)?;
        self.0.split_off(..length).ok_or(Flaw::MALFORMED)
    }

    /// Takes a section, and gives its tag and contents.
    pub fn section(&mut self) -> Result<([u8; 4], Decoder<'a>), Flaw> {
        Ok((self.array()?, Decoder(self.string()?)))
    }

    /// Takes a section that must have this tag.
    pub fn required(&mut self, tag: &[u8; 4]) -> Result<Decoder<'a>, Flaw> {
        let (found, section) = self.section()?;
        (found == *tag).then_some(section).ok_or(Flaw::MALFORMED)
    }
}
