//! Gives each of DBGINFO's shapes a type: the source's if that agrees with it, or else a plainer
//! one that follows from the shape alone.

use std::collections::{HashMap, HashSet};

use super::dbginfo::{Shape, VARIANTS};
use crate::pascal::tokens::key;
use crate::pascal::types::{Base, Field, Fields, Form, Ordinal, Type, TypeId, Types, aligned};

/// Works on the shapes of one block.
pub(super) struct Shapes<'a> {
    pub(super) types: &'a mut Types,
    targets: &'a HashMap<u32, Shape>,
    /// The pointer types that have been made, by their numbers.
    pointers: HashMap<u32, TypeId>,
}

impl<'a> Shapes<'a> {
    pub(super) fn new(types: &'a mut Types, targets: &'a HashMap<u32, Shape>) -> Self {
        Shapes {
            types,
            targets,
            pointers: HashMap::new(),
        }
    }

    /// Whether the compiler would have written this shape for the type, and likewise for all that
    /// it points to. As the shape of a record gives its size, this confirms our layout.
    pub(super) fn agree(&self, ty: TypeId, shape: &Shape) -> bool {
        let (mut pending, mut followed) = (vec![(ty, shape)], HashSet::new());
        while let Some((ty, shape)) = pending.pop() {
            let Type {
                size, align, form, ..
            } = &self.types[ty];
            let agrees = match (form, shape) {
                (Form::Ordinal(ordinal), _) => match (&ordinal.base, shape) {
                    (Base::Integer, Shape::Integer(given)) => size == given,
                    (Base::Enumeration(_) | Base::Boolean, Shape::Scalar(given)) => size == given,
                    (base, _) => matches!(
                        (base, shape),
                        (Base::Char, Shape::Char) | (Base::Boolean, Shape::Boolean)
                    ),
                },
                (Form::Real, Shape::Real) | (Form::Pointer(None), Shape::Pointer(0)) => true,
                (Form::File(None), Shape::File(None)) => true,
                (Form::String { capacity }, Shape::String(given)) => {
                    capacity.unwrap_or(0) == *given
                }
                (Form::Set(members), &Shape::Set(low, high)) => {
                    (members.low, members.high) == (low, high)
                }
                (Form::Pointer(Some(target)), Shape::Pointer(number)) => {
                    let given = self.targets.get(number);
                    pending.extend(
                        given
                            .filter(|_| followed.insert((*target, number)))
                            .map(|given| (*target, given)),
                    );
                    given.is_some()
                }
                (Form::File(Some(component)), Shape::File(Some(given))) => {
                    pending.push((*component, given));
                    true
                }
                (Form::Array { index, element }, Shape::Array(low, high, given)) => {
                    pending.push((*element, given));
                    (index.low, index.high) == (*low, *high)
                }
                (Form::Record(fields), Shape::Record(given_align, given)) => {
                    align == given_align
                        && self
                            .pair_fields(fields, *size, given, &mut pending)
                            .is_some()
                }
                _ => false,
            };
            if !agrees {
                return false;
            }
        }
        true
    }

    /// `None` if the names or the size of the variants differ.
    fn pair_fields<'s>(
        &self,
        fields: &Fields,
        size: u32,
        given: &'s [(String, Shape)],
        pairs: &mut Vec<(TypeId, &'s Shape)>,
    ) -> Option<()> {
        let (mut given, mut last) = (given.iter(), None::<&Field>);
        for field in fields.fixed.iter().chain(&fields.tag) {
            // An open field is followed by copies of its own.
            let follows_open = last.replace(field).is_some_and(|last| last.is_open);
            let name = key(&field.name);
            let (_, shape) = match follows_open {
                true => given.find(|(given, _)| *given == name)?,
                false => given.next().filter(|(given, _)| *given == name)?,
            };
            pairs.push((field.ty, shape));
        }
        let end = last.map(|last| last.offset.saturating_add(self.types[last.ty].size));
        let rest = end
            .filter(|_| !fields.variants.is_empty())
            .map_or(0, |end| size.saturating_sub(end));
        match given.as_slice() {
            _ if last.is_some_and(|last| last.is_open) => Some(()),
            [] if rest == 0 => Some(()),
            [(name, Shape::String(given))] if name == VARIANTS && *given == rest => Some(()),
            _ => None,
        }
    }

    /// The type that follows from a shape alone.
    pub(super) fn plain(&mut self, shape: &Shape) -> TypeId {
        let mut unfinished = Vec::new();
        let ty = self.convert(shape, &mut unfinished);
        while let Some((pointer, target)) = unfinished.pop() {
            let target = self.convert(target, &mut unfinished);
            self.types.point(pointer, target);
        }
        ty
    }

    fn convert(&mut self, shape: &Shape, unfinished: &mut Vec<(TypeId, &'a Shape)>) -> TypeId {
        let between = |low, high| Ordinal {
            base: Base::Unknown,
            low,
            high,
        };
        let ty = match *shape {
            Shape::Integer(4) => return Types::INTEGER,
            Shape::Real => return Types::REAL,
            Shape::Boolean => return Types::BOOLEAN,
            Shape::Char => return Types::CHAR,
            Shape::String(0) => return Types::STRING,
            Shape::String(capacity) => Type::string(Some(capacity)),
            Shape::Integer(size) | Shape::Scalar(size) => {
                let range = match size {
                    1 => between(0, u8::MAX.into()),
                    2 => between(i16::MIN.into(), i16::MAX.into()),
                    _ => Base::Unknown.whole(),
                };
                let name = if matches!(shape, Shape::Integer(_)) {
                    "subrange"
                } else {
                    "enumeration"
                };
                Type {
                    name: Some(name.to_owned()),
                    ..Type::ordinal(range, size)
                }
            }
            Shape::Set(low, high) => Type::set(between(low, high)),
            Shape::Pointer(number) => {
                let Some(target) = self.targets.get(&number) else {
                    return Types::POINTER;
                };
                return *self.pointers.entry(number).or_insert_with(|| {
                    let pointer = self.types.add(Type::pointer(None));
                    unfinished.push((pointer, target));
                    pointer
                });
            }
            Shape::Array(_, _, ref element) if !self.has_sure_size(element) => {
                return Types::UNKNOWN;
            }
            Shape::Array(low, high, ref element) => {
                let element = self.convert(element, unfinished);
                return self.types.array(between(low, high), element);
            }
            Shape::File(ref component) => {
                let component = component
                    .as_ref()
                    .map(|component| self.convert(component, unfinished));
                return self.types.file(component);
            }
            Shape::Record(align, ref fields) => self.record(align, fields, unfinished),
        };
        self.types.add(ty)
    }

    /// A field whose place is not sure is given the unknown type.
    fn record(
        &mut self,
        align: u32,
        given: &[(String, Shape)],
        unfinished: &mut Vec<(TypeId, &'a Shape)>,
    ) -> Type {
        let (given, variants) = match given {
            [fixed @ .., (name, Shape::String(size))] if name == VARIANTS && !fixed.is_empty() => {
                (fixed, Some(*size))
            }
            _ => (given, None),
        };
        let (mut fixed, mut end, mut is_sure) = (Vec::new(), 0, true);
        for (index, (name, shape)) in given.iter().enumerate() {
            let ty = if is_sure {
                self.convert(shape, unfinished)
            } else {
                Types::UNKNOWN
            };
            let Type {
                size,
                align: own_align,
                ..
            } = self.types[ty];
            let mut offset = aligned(end, own_align);
            // A tag is aligned further than another field, and only one way makes the whole come out even.
            if let Some(variants) = variants.filter(|_| index + 1 == given.len()) {
                let tail = size.saturating_add(variants);
                offset = aligned(offset.saturating_add(tail), align).saturating_sub(tail);
            }
            end = offset.saturating_add(size);
            is_sure &= self.has_sure_size(shape) && !self.may_be_open(shape, &given[index + 1..]);
            fixed.push(Field {
                name: name.to_lowercase(),
                offset,
                ty,
                is_open: false,
            });
        }
        let size = aligned(end.saturating_add(variants.unwrap_or(0)), align);
        Type::new(
            Form::Record(Fields {
                fixed,
                ..Fields::default()
            }),
            size,
            align,
        )
    }

    /// Whether a shape tells its size.
    fn has_sure_size(&self, shape: &Shape) -> bool {
        match shape {
            // Bounds from the blank up may be characters, and a set of some has room for all.
            &Shape::Set(low, high) => low < b' '.into() || high >= 224,
            Shape::Array(_, _, inner) | Shape::File(Some(inner)) => self.has_sure_size(inner),
            // Variants that no field precedes leave no trace.
            Shape::Record(_, fields) => {
                let is_sure = |(index, (_, shape)): (usize, &(_, _))| {
                    self.has_sure_size(shape) && !self.may_be_open(shape, &fields[index + 1..])
                };
                !fields.is_empty() && fields.iter().enumerate().all(is_sure)
            }
            _ => true,
        }
    }

    /// Whether the fields after one could be the copies that `with` makes of its own.
    fn may_be_open(&self, shape: &Shape, following: &[(String, Shape)]) -> bool {
        let record = match shape {
            Shape::Pointer(number) => self.targets.get(number),
            _ => Some(shape),
        };
        let Some(Shape::Record(_, own)) = record else {
            return false;
        };
        let own: Vec<_> = own.iter().filter(|(name, _)| name != VARIANTS).collect();
        own.len() <= following.len()
            && own
                .into_iter()
                .zip(following)
                .all(|(own, copy)| own == copy)
    }
}
