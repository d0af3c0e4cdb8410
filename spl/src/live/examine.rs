//! The values that `EXAMINE` prints, their formats, and their neighbours.

use std::ops::Range;
use std::rc::Rc;

use twinvm_runtime::Debuggee;
use twinvm_runtime::debuggee::{Atom, Notation, Object};
use twinvm_stdproc::spl::format::{ByteSize, Shape, WORD_BITS, Words, signed};

use super::task::Call;
use super::{Image, LineId};
use crate::ir::{Home, Word};
use crate::lower::FieldForm;
use crate::name::Name;
use crate::types::{Base, Mode, Type};
use crate::view::{Datum, Holder, Meaning, WORD_BYTES, load};

/// A value, or the place that holds one.
#[derive(Clone, Debug)]
pub struct Quantity {
    /// As the user would write it.
    pub name: String,
    ty: Type,
    words: u32,
    source: Source,
}

#[derive(Clone, Copy, Debug)]
enum Source {
    Computed(Words),
    At(u32),
}

/// A way to print a value, whatever its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Each word as a signed integer.
    Signed,
    /// Each word as an integer without a sign.
    Unsigned,
    /// Each word in octal.
    Octal,
    /// So many words in octal.
    Words(u32),
    /// A REAL.
    Real,
    /// A DOUBLE.
    Double,
    /// A COMPLEX.
    Complex,
    /// A string, by its descriptor.
    String,
    /// Each word as characters of so many bits.
    Characters(u32),
    /// A field's descriptor.
    Field,
    /// A label or a function.
    Code,
    /// An address, and the word that is there.
    Pointer,
}

/// What a value reads as.
pub enum Shown {
    /// Text that is ready to print.
    Text(String),
    /// An object for the debugger to print in a notation.
    Object(Rc<dyn Object>, Notation),
}

/// A block's variables or else all of core, as a series of quantities.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Environment {
    /// Empty for core.
    variables: Vec<Variable>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Variable {
    name: Name,
    ty: Type,
    address: u32,
    /// An array stands for its elements, which have this address and shape.
    elements: Option<(u32, Shape)>,
}

impl Variable {
    fn count(&self) -> u32 {
        (self.elements.as_ref()).map_or(1, |(_, shape)| shape.words() / shape.element)
    }

    fn quantity(&self, index: u32) -> Quantity {
        let Some((first, shape)) = &self.elements else {
            return Quantity::at(self.name.to_string(), self.ty, self.address);
        };
        let (mut subscripts, mut rest) = (Vec::new(), index);
        for extent in shape.extents.iter().rev() {
            subscripts.insert(0, (rest % extent + shape.lower).to_string());
            rest /= extent;
        }
        let ty = Some(self.ty.base.yielded()).filter(|ty| ty.words() == shape.element);
        Quantity {
            name: format!("{}[{}]", self.name, subscripts.join(", ")),
            ty: ty.unwrap_or(Type::UNKNOWN),
            words: shape.element,
            source: Source::At(first + index * shape.element),
        }
    }

    /// Those of its quantities that an address stands for.
    fn indices_at(&self, address: u32) -> Option<Range<u32>> {
        let element = self.elements.as_ref().and_then(|(first, shape)| {
            let index = address.checked_sub(*first)? / shape.element;
            (index < self.count()).then_some(index..index + 1)
        });
        element.or((address == self.address).then(|| 0..self.count()))
    }
}

impl Quantity {
    fn at(name: String, ty: Type, address: u32) -> Self {
        Quantity {
            name,
            ty,
            words: ty.or(Type::INTEGER).words(),
            source: Source::At(address),
        }
    }

    /// Where it is, unless it has only been computed.
    fn address(&self) -> Option<u32> {
        match self.source {
            Source::At(address) => Some(address),
            Source::Computed(_) => None,
        }
    }

    /// The words that it has or, if it is a computed integer, the word that it points to.
    pub fn extent(&self) -> Option<Range<u32>> {
        match self.source {
            Source::At(address) => Some(address..address + self.words),
            Source::Computed([address, ..]) => (self.words == 1).then_some(address..address + 1),
        }
    }
}

impl Environment {
    /// Whether it is all of core.
    pub fn is_absolute(&self) -> bool {
        self.variables.is_empty()
    }

    /// The quantity at a position, unless that is past the end.
    pub fn quantity(&self, image: &Image, mut position: u32) -> Option<Quantity> {
        for variable in &self.variables {
            match position.checked_sub(variable.count()) {
                Some(rest) => position = rest,
                None => return Some(variable.quantity(position)),
            }
        }
        (self.is_absolute() && position < image.core_words())
            .then(|| Quantity::at(format!("${position:o}B"), Type::UNKNOWN, position))
    }
}

impl Image {
    /// The value of an examined expression that has just been run.
    pub fn result(&self, direct: LineId, name: String) -> Option<Quantity> {
        let examined = self.build.findings.directs.get(&direct)?.examined?;
        let slots = self.machine.listing().find_data("arg00")?;
        let word = |index: u32| load(&self.machine, slots + index * WORD_BYTES).unwrap_or(0);
        Some(Quantity {
            name,
            ty: examined.ty,
            words: examined.words,
            source: match examined.has_address {
                true => Source::At(word(0)),
                false => Source::Computed([0, 1, 2, 3].map(word)),
            },
        })
    }

    /// The environment of a quantity that was reached by way of the variable `name`, and its
    /// positions there. The variables that are not permanent are those of `call`.
    pub fn environment(
        &self,
        quantity: &Quantity,
        name: &str,
        call: Option<&Call>,
    ) -> Option<(Environment, Range<u32>)> {
        let (address, name) = (quantity.address()?, Name::new(name));
        for (block, (_, own)) in self.build.names.blocks.iter().enumerate() {
            let locals = &self.build.findings.blocks[block].locals;
            let address_of =
                |Word { storage, offset }| match self.build.program().storage(storage).home {
                    Home::Permanent(address) => Some(address + offset),
                    _ => {
                        let call =
                            call.filter(|call| self.build.block(call.block) == Some(block))?;
                        let local = locals.iter().find(|local| local.storage == storage)?;
                        call.address_of(local.key)?.checked_add(offset)
                    }
                };
            let variables = Vec::from_iter(own.iter().filter_map(|(name, meaning)| {
                let Meaning::Variable { ty, word, elements } = meaning else {
                    return None;
                };
                let elements = elements.as_ref();
                Some(Variable {
                    name: *name,
                    ty: *ty,
                    address: address_of(*word)?,
                    elements: elements
                        .and_then(|(at, shape)| Some((address_of(*at)?, shape.clone()))),
                })
            }));
            if let Some(rank) = variables.iter().position(|it| it.name == name)
                && let Some(Range { start, end }) = variables[rank].indices_at(address)
            {
                let before: u32 = variables[..rank].iter().map(Variable::count).sum();
                return Some((Environment { variables }, before + start..before + end));
            }
        }
        Some((Environment::default(), address..address + quantity.words))
    }

    /// A quantity in a format or, given none, by its type.
    pub fn show(&self, quantity: &Quantity, format: Option<Format>) -> Result<Shown, String> {
        let notation = self.build.compiled.notation();
        let words = |count: u32| match quantity.source {
            Source::At(address) => Some(self.read(address..address + count))
                .filter(|words| words.len() == count as usize)
                .ok_or("that is outside the program's memory"),
            Source::Computed(words) if count <= quantity.words => {
                Ok(words[..count as usize].to_vec())
            }
            Source::Computed(_) => Err("this value has too few words for that format"),
        };
        let object = |ty: Type, count: u32| {
            words(count)?;
            let holder = match quantity.source {
                Source::At(address) => Holder::Memory(self.core.locate(address)),
                Source::Computed(words) => Holder::Constant(words),
            };
            let datum = Datum::new(&self.build.compiled, self.core, ty, holder).with_words(count);
            Ok(Shown::Object(Rc::new(datum), notation))
        };
        let typed = |ty: Type| object(ty, ty.words());
        let each = |count: u32, write: &dyn Fn(u32) -> String| {
            let words = Vec::from_iter(words(count)?.into_iter().map(write));
            Ok(Shown::Text(match &words[..] {
                [only] => only.clone(),
                _ => format!("({})", words.join(", ")),
            }))
        };
        let octal = |word| format!("{word:o}B");
        match format {
            None if matches!(quantity.ty.mode, Mode::Field { .. }) => each(1, &field),
            None => object(quantity.ty, quantity.words),
            Some(Format::Signed) => each(quantity.words, &|word| signed(word).to_string()),
            Some(Format::Unsigned) => each(quantity.words, &|word| word.to_string()),
            Some(Format::Octal) => each(quantity.words, &octal),
            Some(Format::Words(count)) => each(count, &octal),
            Some(Format::Real) => typed(Type::REAL),
            Some(Format::Double) => typed(Type::DOUBLE),
            Some(Format::Complex) => typed(Type::COMPLEX),
            Some(Format::String) => typed(Type::STRING),
            Some(Format::Code) if quantity.ty == Type::LABEL => typed(Type::LABEL),
            Some(Format::Code) => typed(Base::Function.yielded()),
            Some(Format::Field) => each(1, &field),
            Some(Format::Pointer) => {
                each(1, &|address| match self.read(address..address + 1)[..] {
                    [word] => format!("{address:o}B, which holds {}", signed(word)),
                    _ => format!("{address:o}B, which is outside memory"),
                })
            }
            Some(Format::Characters(bits)) => {
                let size = ByteSize::with_bits(bits).ok_or("no bytes have that size")?;
                let bytes = words(quantity.words)?.into_iter().flat_map(|word| {
                    let shifts = (0..WORD_BITS).step_by(bits as usize).rev();
                    shifts.map(move |shift| word >> shift & ((1 << bits) - 1))
                });
                let characters = bytes.map(|byte| self.options.dialect.decode(size, byte) as u8);
                Ok(Shown::Object(
                    Rc::new(Atom::Text(characters.collect())),
                    notation,
                ))
            }
        }
    }
}

/// A field's descriptor, as it would be declared.
fn field(descriptor: u32) -> String {
    FieldForm::of(descriptor).to_string()
}
