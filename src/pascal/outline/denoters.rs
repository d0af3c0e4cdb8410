//! Types as they are written. Each gets the size and the alignment that the compiler gives it.

use super::{Constant, Meaning, Reader};
use crate::pascal::tokens::key;
use crate::pascal::types::{Base, Field, Fields, Form, Ordinal, Type, TypeId, Types, aligned};

/// How much room some fields take.
#[derive(Clone, Copy)]
struct Extent {
    size: u32,
    align: u32,
}

impl Reader<'_, '_> {
    /// `is_packed` says that it is the type of a packed structure's components.
    pub(super) fn denoter(&mut self, is_packed: bool) -> Option<TypeId> {
        self.nested(|reader| {
            let packs = reader.accept("packed");
            if reader.accept("^") {
                reader.pointer()
            } else if reader.accept("array") {
                reader.array(packs)
            } else if reader.accept("record") {
                let (fields, Extent { size, align }) = reader.fields(packs)?;
                reader.expect("end")?;
                Some(reader.add(Type::new(Form::Record(fields), size, align)))
            } else if reader.accept("set") {
                reader.expect("of")?;
                let members = reader.ordinal()?;
                Some(reader.add(Type::set(members)))
            } else if reader.accept("file") {
                reader.expect("of")?;
                let component = reader.denoter(packs)?;
                Some(reader.outline.types.file(Some(component)))
            } else {
                reader.simple(is_packed)
            }
        })
    }

    /// A target that is not declared yet is the next type to be given its name.
    fn pointer(&mut self) -> Option<TypeId> {
        if let Some(target) = self.named() {
            return Some(self.add(Type::pointer(Some(target))));
        }
        let (name, pointer) = (self.name()?, self.add(Type::pointer(None)));
        self.forward_pointers
            .entry(key(name.spelling()))
            .or_default()
            .push(pointer);
        Some(pointer)
    }

    fn array(&mut self, is_packed: bool) -> Option<TypeId> {
        self.next().filter(|bracket| bracket.nesting() > 0)?;
        let indices = self.list(Self::ordinal)?;
        self.next().filter(|bracket| bracket.nesting() < 0)?;
        self.expect("of")?;
        let element = self.denoter(is_packed)?;
        let types = &mut self.outline.types;
        Some(
            indices
                .into_iter()
                .rfold(element, |element, index| types.array(index, element)),
        )
    }

    fn ordinal(&mut self) -> Option<Ordinal> {
        let ty = self.simple(false)?;
        self.as_ordinal(ty)
    }

    fn as_ordinal(&self, ty: TypeId) -> Option<Ordinal> {
        match &self.outline.types[ty].form {
            Form::Ordinal(ordinal) => Some(ordinal.clone()),
            _ => None,
        }
    }

    fn ordinal_constant(&mut self) -> Option<(TypeId, i32)> {
        match self.constant()? {
            Constant::Ordinal(ty, value) => Some((ty, value)),
            _ => None,
        }
    }

    /// Whether ordinals may take less than a word, as they do unless `$P-` forbids it.
    fn shortens(&self) -> bool {
        let here = self.tokens.first().map_or(usize::MAX, |token| token.at);
        let earlier = self.packing_options.partition_point(|&(at, _)| at < here);
        self.packing_options[..earlier]
            .last()
            .is_none_or(|&(_, is_on)| is_on)
    }

    /// The bytes for an ordinal that would otherwise take `whole`.
    fn size_of(&self, ordinal: &Ordinal, whole: u32, is_packed: bool) -> u32 {
        let fits = |low: i16, high: i16| ordinal.low >= low.into() && ordinal.high <= high.into();
        match self.shortens() {
            true if is_packed && fits(0, u8::MAX.into()) => 1,
            true if fits(i16::MIN, i16::MAX) => whole.min(2),
            _ => whole,
        }
    }

    fn simple(&mut self, is_packed: bool) -> Option<TypeId> {
        if self.accept("(") {
            return self.enumeration(is_packed);
        }
        if let Some(ty) = self.named() {
            let ordinal = self.as_ordinal(ty);
            let is_byte = ordinal.is_some_and(|ordinal| self.size_of(&ordinal, 4, is_packed) == 1);
            return Some(match is_byte && self.outline.types[ty].size > 1 {
                true => self.add(Type {
                    size: 1,
                    align: 1,
                    ..self.outline.types[ty].clone()
                }),
                false => ty,
            });
        }
        let (ty, low) = self.ordinal_constant()?;
        self.expect("..")?;
        let (_, high) = self.ordinal_constant()?;
        let ordinal = Ordinal {
            low,
            high,
            ..self.as_ordinal(ty)?
        };
        let size = self.size_of(&ordinal, self.outline.types[ty].size, is_packed);
        Some(self.add(Type::ordinal(ordinal, size)))
    }

    fn enumeration(&mut self, is_packed: bool) -> Option<TypeId> {
        let names = self.list(Self::name)?;
        self.expect(")")?;
        let spellings = names.iter().map(|name| name.spelling().to_owned());
        let ordinal = Base::Enumeration(spellings.collect()).whole();
        let size = self.size_of(&ordinal, 4, is_packed && names.len() <= u8::MAX.into());
        let ty = self.add(Type::ordinal(ordinal, size));
        for (value, name) in (0..).zip(names) {
            self.declare(name, Meaning::Constant(Some(Constant::Ordinal(ty, value))));
        }
        Some(ty)
    }

    /// A type's name and any parameters, as in `string(20)`. Nothing is read if there is no such name.
    fn named(&mut self) -> Option<TypeId> {
        let declaration = self
            .outline
            .find(self.block, self.tokens.first()?.spelling())?;
        let Meaning::Type(ty) = declaration.meaning else {
            return None;
        };
        self.next();
        if !self.accept("(") {
            return Some(ty);
        }
        let (_, length) = self.list(Self::ordinal_constant)?[0];
        self.expect(")")?;
        Some(match self.outline.types[ty].form {
            Form::String { .. } => self.add(Type::string(Some(length.try_into().ok()?))),
            _ if ty == Types::CHAR && length > 1 => {
                let index = Ordinal {
                    base: Base::Integer,
                    low: 1,
                    high: length,
                };
                self.outline.types.array(index, Types::CHAR)
            }
            _ => ty,
        })
    }

    fn fields(&mut self, is_packed: bool) -> Option<(Fields, Extent)> {
        let (mut fields, mut extent) = (Fields::default(), Extent { size: 0, align: 1 });
        while !self.sees(&["case", "end", ")"]) {
            let is_open = self.accept("with");
            let names = self.list(Self::name)?;
            self.expect(":")?;
            let ty = self.denoter(is_packed)?;
            for name in names {
                let Type { size, align, .. } = self.outline.types[ty];
                let (name, offset) = (name.spelling().to_owned(), extent.append(size, align));
                fields.fixed.push(Field {
                    name,
                    offset,
                    ty,
                    is_open,
                });
            }
            self.accept(";");
        }
        extent.append(0, extent.align);
        if self.accept("case") {
            self.nested(|reader| reader.variants(&mut fields, &mut extent, is_packed))?;
        }
        Some((fields, extent))
    }

    fn variants(
        &mut self,
        fields: &mut Fields,
        extent: &mut Extent,
        is_packed: bool,
    ) -> Option<()> {
        let name = self.name()?.spelling().to_owned();
        if self.accept(":") {
            let ty = self.named()?;
            let Type { size, align, .. } = self.outline.types[ty];
            let offset = extent.append(size, align);
            fields.tag = Some(Field {
                name,
                offset,
                ty,
                is_open: false,
            });
        }
        self.expect("of")?;

        let mut longest = 0;
        while !self.sees(&["end", ")"]) {
            let labels = self.list(|reader| Some(reader.ordinal_constant()?.1))?;
            self.expect(":")?;
            self.expect("(")?;
            let (variant, Extent { size, align }) = self.fields(is_packed)?;
            self.expect(")")?;
            self.accept(";");
            (longest, extent.align) = (longest.max(size), extent.align.max(align));
            fields.variants.push((labels, variant));
        }
        fields.variants_offset = extent.append(aligned(longest, extent.align), extent.align);
        Some(())
    }
}

impl Extent {
    /// Makes room for something at the end, and gives its offset.
    fn append(&mut self, size: u32, align: u32) -> u32 {
        let offset = aligned(self.size, align);
        (self.size, self.align) = (offset.saturating_add(size), self.align.max(align));
        offset
    }
}
