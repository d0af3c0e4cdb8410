//! Words, and the descriptors of strings, fields and arrays (manual, section 4).
//!
//! The manual numbers a word's bits from 0 on the left to 23 on the right.

/// Bits in a word.
pub const WORD_BITS: u32 = 24;

/// A word with every bit set.
pub const WORD_MASK: u32 = (1 << WORD_BITS) - 1;

/// A word with only the sign bit set.
pub const SIGN: u32 = 1 << (WORD_BITS - 1);

/// A value of any type. The words beyond its size mean nothing.
pub type Words = [u32; 4];

/// The integer that a word holds.
pub fn signed(word: u32) -> i32 {
    (word << 8) as i32 >> 8
}

/// An integer as a value, reduced to 24 bits.
pub fn word(integer: i32) -> Words {
    [integer as u32 & WORD_MASK, 0, 0, 0]
}

/// The size of a string's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteSize {
    /// Four to a word, holding text as ASCII less 32.
    Six,
    /// Three to a word.
    Eight,
    /// Two to a word.
    Twelve,
    /// One to a word.
    Word,
}

impl ByteSize {
    const ALL: [ByteSize; 4] = [Self::Six, Self::Eight, Self::Twelve, Self::Word];

    /// The size with this many bits.
    pub fn with_bits(bits: u32) -> Option<Self> {
        Self::ALL.into_iter().find(|size| size.bits() == bits)
    }

    /// Bits in a byte.
    pub fn bits(self) -> u32 {
        [6, 8, 12, 24][self as usize]
    }

    /// Bytes in a word.
    pub fn per_word(self) -> u32 {
        4 - self as u32
    }

    /// Words that hold `count` bytes.
    pub fn words_for(self, count: u32) -> u32 {
        count.div_ceil(self.per_word())
    }

    pub(super) fn mask(self) -> u32 {
        (1 << self.bits()) - 1
    }

    /// How many bits lie to the right of each byte of a word, from the left.
    pub(super) fn shifts(self) -> impl Iterator<Item = u32> {
        (0..self.per_word())
            .rev()
            .map(move |byte| byte * self.bits())
    }

    /// A word with another byte in one place.
    pub fn replace(self, word: u32, shift: u32, byte: u32) -> u32 {
        word & !(self.mask() << shift) | (byte & self.mask()) << shift
    }

    /// Bytes packed into words from the left, with zeros after the last.
    pub fn pack(self, bytes: &[u8]) -> Vec<u32> {
        let pack_word = |bytes: &[u8]| {
            let packed = bytes
                .iter()
                .fold(0, |word, &byte| word << self.bits() | u32::from(byte));
            packed << (WORD_BITS - self.bits() * bytes.len() as u32)
        };
        bytes
            .chunks(self.per_word() as usize)
            .map(pack_word)
            .collect()
    }
}

/// One word of a string's descriptor: a tag, a byte size, a byte number and an 18-bit address.
///
/// The tag is 2 for every address that the Model I had. Its other values reach three more banks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CharPointer(pub u32);

impl CharPointer {
    /// The number of words in which strings can lie.
    pub const REACH: u32 = 1 << 20;

    const TAG: u32 = 2;
    const ADDRESS_MASK: u32 = (1 << 18) - 1;

    /// Points to the first byte of a word.
    pub fn new(size: ByteSize, address: u32) -> Self {
        let tag = (address >> 18 & 3) ^ Self::TAG;
        CharPointer(tag << 22 | (size as u32) << 20 | address & Self::ADDRESS_MASK)
    }

    /// The size of the byte it points to.
    pub fn size(self) -> ByteSize {
        ByteSize::ALL[(self.0 >> 20 & 3) as usize]
    }

    /// The word that holds the byte.
    pub fn address(self) -> u32 {
        ((self.0 >> 22 & 3) ^ Self::TAG) << 18 | self.0 & Self::ADDRESS_MASK
    }

    /// How many bits of the word lie to the right of the byte.
    pub fn shift(self) -> u32 {
        WORD_BITS.saturating_sub(self.size().bits() * (self.byte() + 1))
    }

    /// The byte, given the word that holds it.
    pub fn byte_in(self, word: u32) -> u32 {
        word >> self.shift() & self.size().mask()
    }

    /// The pointer `count` bytes further on, or back if negative.
    pub fn advance(self, count: i32) -> Self {
        let per_word = self.size().per_word() as i32;
        let position = self.position(self.size()) + count;
        let start = Self::new(self.size(), position.div_euclid(per_word) as u32);
        CharPointer(start.0 | (position.rem_euclid(per_word) as u32) << 18)
    }

    /// As `advance(1)`, without a division.
    pub fn next(self) -> Self {
        match self.shift() {
            0 => Self::new(self.size(), self.address() + 1),
            _ => CharPointer(self.0 + (1 << 18)),
        }
    }

    /// The number of bytes from this pointer up to `end`.
    pub fn distance_to(self, end: Self) -> i32 {
        end.position(self.size()) - self.position(self.size())
    }

    /// The byte's number in its word, from the left.
    pub(super) fn byte(self) -> u32 {
        self.0 >> 18 & 3
    }

    fn position(self, size: ByteSize) -> i32 {
        (self.address() * size.per_word() + self.byte()) as i32
    }
}

/// A string's descriptor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Text {
    /// The first byte of the string's space.
    pub start: CharPointer,
    /// The next byte to be read.
    pub reader: CharPointer,
    /// The next byte to be written.
    pub writer: CharPointer,
    /// The byte after the string's space.
    pub end: CharPointer,
}

impl Text {
    /// An empty string with room for `capacity` bytes from `address`.
    pub fn empty(size: ByteSize, address: u32, capacity: u32) -> Self {
        let start = CharPointer::new(size, address);
        Text {
            start,
            reader: start,
            writer: start,
            end: start.advance(capacity as i32),
        }
    }

    /// The number of bytes left to read.
    pub fn length(self) -> i32 {
        self.reader.distance_to(self.writer)
    }

    /// The number of bytes that can still be written.
    pub fn room(self) -> i32 {
        self.writer.distance_to(self.end)
    }
}

/// The most dimensions that an array can have.
pub const MAX_DIMENSIONS: usize = 7;

/// The most words in an array's element.
pub const MAX_ELEMENT: u32 = 64;

/// What the first word of an array's descriptor says about one dimension.
///
/// The second word is the address of the first element. If the upper bound does not fit the first
/// word, the tag is 1 instead of 3 and the second word points to that address and the bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dimension {
    /// The first subscript: 0 or 1.
    pub lower: u32,
    /// Whether the elements are the descriptors of the next dimension's rows.
    pub marginal: bool,
    /// Words in an element.
    pub element: u32,
}

impl Dimension {
    const DIRECT: u32 = 3;
    const INDIRECT: u32 = 1;
    const LARGE: u32 = 1 << 19;

    /// One more than the largest upper bound that the descriptor itself can hold.
    pub fn bound_limit(self) -> u32 {
        if self.element > 4 { 1 << 13 } else { 1 << 17 }
    }

    /// The first word of a descriptor that holds its own bound, without the bound.
    pub fn flags(self) -> u32 {
        self.tagged(Self::DIRECT)
    }

    fn tagged(self, tag: u32) -> u32 {
        let large = if self.element > 4 { Self::LARGE } else { 0 };
        let multiplier = (self.element - 1) * self.bound_limit();
        tag << 22 | self.lower << 21 | u32::from(self.marginal) << 20 | large | multiplier
    }

    /// Reads a descriptor's first word, which gives the upper bound unless that is kept apart.
    fn decode(word: u32) -> Option<(Self, Option<u32>)> {
        let bound_bits = if word & Self::LARGE == 0 { 17 } else { 13 };
        let dimension = Dimension {
            lower: word >> 21 & 1,
            marginal: word >> 20 & 1 == 1,
            element: ((word & (Self::LARGE - 1)) >> bound_bits) + 1,
        };
        match word >> 22 {
            Self::DIRECT => Some((dimension, Some(word & ((1 << bound_bits) - 1)))),
            Self::INDIRECT => Some((dimension, None)),
            _ => None,
        }
    }
}

/// One dimension of an array, as its descriptor gives it.
pub struct Vector {
    /// What its elements are.
    pub dimension: Dimension,
    /// The address of the first.
    pub first: u32,
    /// How many there are.
    pub count: u32,
}

impl Vector {
    /// Reads a descriptor, unless its array has been given no storage.
    pub fn read<E>(
        flags: u32,
        address: u32,
        load: impl Fn(u32) -> Result<u32, E>,
    ) -> Result<Option<Self>, E> {
        let Some((dimension, upper)) = Dimension::decode(flags) else {
            return Ok(None);
        };
        let (first, upper) = match upper {
            Some(upper) => (address, upper),
            None => (load(address)?, load(address + 1)?),
        };
        Ok(Some(Vector {
            dimension,
            first,
            count: upper + 1 - dimension.lower,
        }))
    }
}

/// An array's dimensions.
///
/// Its elements lie together, the last subscript varying fastest. A table apart from them holds
/// the descriptors of its rows, and any bounds that do not fit their descriptors.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The first subscript of every dimension: 0 or 1.
    pub lower: u32,
    /// Words in an element.
    pub element: u32,
    /// The number of subscripts in each dimension; never empty.
    pub extents: Vec<u32>,
}

impl Shape {
    /// Words in all the elements, saturating.
    pub fn words(&self) -> u32 {
        self.stride(0)
    }

    /// Words in the table.
    pub fn table_words(&self) -> u32 {
        self.table_words_from(0)
    }

    /// The descriptor of an array with its elements at `first` and its table at `table`.
    pub fn descriptor(&self, first: u32, table: u32) -> [u32; 2] {
        self.descriptor_at(0, first, table)
    }

    /// The contents of the table.
    pub(super) fn table(&self, first: u32, table: u32) -> Vec<u32> {
        let mut words = Vec::new();
        self.fill_table(0, first, table, &mut words);
        words
    }

    fn stride(&self, level: usize) -> u32 {
        let extents = self.extents[level..].iter();
        extents.fold(self.element, |words, &extent| words.saturating_mul(extent))
    }

    fn dimension(&self, level: usize) -> Dimension {
        let marginal = level + 1 < self.extents.len();
        Dimension {
            lower: self.lower,
            marginal,
            element: if marginal { 2 } else { self.element },
        }
    }

    fn upper(&self, level: usize) -> u32 {
        self.extents[level] - 1 + self.lower
    }

    /// Words at the start of a level's table for a bound that is kept apart.
    fn bound_words(&self, level: usize) -> u32 {
        2 * u32::from(self.upper(level) >= self.dimension(level).bound_limit())
    }

    fn table_words_from(&self, level: usize) -> u32 {
        let row = match self.dimension(level).marginal {
            true => self.table_words_from(level + 1).saturating_add(2),
            false => 0,
        };
        row.saturating_mul(self.extents[level])
            .saturating_add(self.bound_words(level))
    }

    /// The address of a level's first element, which may be a row's descriptor.
    fn first_of(&self, level: usize, first: u32, table: u32) -> u32 {
        match self.dimension(level).marginal {
            true => table + self.bound_words(level),
            false => first,
        }
    }

    fn descriptor_at(&self, level: usize, first: u32, table: u32) -> [u32; 2] {
        let dimension = self.dimension(level);
        match self.bound_words(level) {
            0 => [
                dimension.flags() | self.upper(level),
                self.first_of(level, first, table),
            ],
            _ => [dimension.tagged(Dimension::INDIRECT), table],
        }
    }

    fn fill_table(&self, level: usize, first: u32, table: u32, words: &mut Vec<u32>) {
        let own = self.first_of(level, first, table);
        if self.bound_words(level) > 0 {
            words.extend([own, self.upper(level)]);
        }
        if self.dimension(level).marginal {
            let (count, next) = (self.extents[level], level + 1);
            let (stride, table_words) = (self.stride(next), self.table_words_from(next));
            let rows =
                (0..count).map(|row| (first + row * stride, own + 2 * count + row * table_words));
            words.extend(
                rows.clone()
                    .flat_map(|(first, table)| self.descriptor_at(next, first, table)),
            );
            rows.for_each(|(first, table)| self.fill_table(next, first, table, words));
        }
    }
}
