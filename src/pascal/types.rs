//! Pascal's types, and how the Stanford compiler lays them out.

use std::ops::Index;
use std::rc::Rc;

use super::tokens::is_same_name;

/// A string's capacity and length, which precede its text.
pub(super) const STRING_HEADER: u32 = 4;
/// What precedes a file's buffer variable.
pub(super) const FILE_HEADER: u32 = 8;

/// One of [`Types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct TypeId(usize);

#[derive(Clone, Debug)]
pub(super) struct Type {
    pub(super) name: Option<String>,
    pub(super) size: u32,
    pub(super) align: u32,
    pub(super) form: Form,
}

#[derive(Clone, Debug)]
pub(super) enum Form {
    Ordinal(Ordinal),
    Real,
    /// With no capacity, the variable itself says where its text is and how much room it has.
    String {
        capacity: Option<u32>,
    },
    Pointer(Option<TypeId>),
    Set(Ordinal),
    Array {
        index: Ordinal,
        element: TypeId,
    },
    Record(Fields),
    File(Option<TypeId>),
    /// Nothing is known for sure, not even its size.
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Ordinal {
    pub(super) base: Base,
    pub(super) low: i32,
    pub(super) high: i32,
}

/// What an ordinal type is a subrange of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Base {
    Integer,
    Char,
    Boolean,
    Enumeration(Rc<[String]>),
    /// Any of those.
    Unknown,
}

/// The fields of a record or of a variant, with offsets from its start.
#[derive(Clone, Debug, Default)]
pub(super) struct Fields {
    pub(super) fixed: Vec<Field>,
    pub(super) tag: Option<Field>,
    /// Where every variant starts.
    pub(super) variants_offset: u32,
    /// Each with the values of the tag that choose it.
    pub(super) variants: Vec<(Vec<i32>, Fields)>,
}

#[derive(Clone, Debug)]
pub(super) struct Field {
    pub(super) name: String,
    pub(super) offset: u32,
    pub(super) ty: TypeId,
    /// Whether it is declared after `with`, which makes its own fields the record's too.
    pub(super) is_open: bool,
}

/// The types of one source file.
#[derive(Debug)]
pub(super) struct Types(Vec<Type>);

impl Base {
    /// The whole type.
    pub(super) fn whole(self) -> Ordinal {
        let (low, high) = match &self {
            Base::Integer | Base::Unknown => (i32::MIN, i32::MAX),
            Base::Char => (0, u8::MAX.into()),
            Base::Boolean => (0, 1),
            Base::Enumeration(names) => (0, names.len() as i32 - 1),
        };
        Ordinal {
            base: self,
            low,
            high,
        }
    }

    /// A value as a program would write it. One that has no name is given by its number.
    pub(super) fn spell(&self, value: i32) -> String {
        match (self, u8::try_from(value)) {
            (Base::Char, Ok(b'\'')) => "''''".to_owned(),
            (Base::Char, Ok(code @ b' '..=b'~')) => format!("'{}'", char::from(code)),
            (Base::Char, _) => format!("chr({value})"),
            (Base::Boolean, Ok(truth @ 0..=1)) => (truth == 1).to_string(),
            (Base::Enumeration(names), _) if (value as usize) < names.len() => {
                names[value as usize].clone()
            }
            _ => value.to_string(),
        }
    }
}

impl Ordinal {
    pub(super) fn contains(&self, value: i64) -> bool {
        (self.low.into()..=self.high.into()).contains(&value)
    }

    pub(super) fn count(&self) -> u64 {
        (i64::from(self.high) - i64::from(self.low) + 1).max(0) as u64
    }

    /// As a program would write it.
    pub(super) fn describe(&self) -> String {
        match &self.base {
            base if *self != base.clone().whole() => {
                format!("{}..{}", base.spell(self.low), base.spell(self.high))
            }
            Base::Integer => "integer".to_owned(),
            Base::Char => "char".to_owned(),
            Base::Boolean => "boolean".to_owned(),
            Base::Enumeration(names) => format!("({})", names.join(", ")),
            Base::Unknown => "ordinal".to_owned(),
        }
    }
}

impl Type {
    pub(super) fn new(form: Form, size: u32, align: u32) -> Self {
        Type {
            name: None,
            size,
            align,
            form,
        }
    }

    /// An integer of 4, 2 or 1 bytes, or what is held like one.
    pub(super) fn ordinal(ordinal: Ordinal, size: u32) -> Self {
        Type::new(Form::Ordinal(ordinal), size, size)
    }

    pub(super) fn string(capacity: Option<u32>) -> Self {
        let size = STRING_HEADER.saturating_add(capacity.unwrap_or(0));
        Type::new(Form::String { capacity }, size, 2)
    }

    pub(super) fn pointer(target: Option<TypeId>) -> Self {
        Type::new(Form::Pointer(target), 4, 4)
    }

    /// A set has a bit for each value from 0, in whole words.
    pub(super) fn set(members: Ordinal) -> Self {
        let high = if members.base == Base::Char {
            u8::MAX.into()
        } else {
            members.high
        };
        let bits = high.saturating_add(1).max(0) as u32;
        Type::new(Form::Set(members), bits.div_ceil(32) * 4, 4)
    }

    /// The distance between the elements of an array of this type.
    pub(super) fn stride(&self) -> u32 {
        aligned(self.size, self.align)
    }

    pub(super) fn is_known(&self) -> bool {
        !matches!(self.form, Form::Unknown)
    }
}

pub(super) fn aligned(offset: u32, align: u32) -> u32 {
    offset.checked_next_multiple_of(align).unwrap_or(u32::MAX)
}

impl Types {
    pub(super) const UNKNOWN: TypeId = TypeId(0);
    pub(super) const INTEGER: TypeId = TypeId(1);
    pub(super) const CHAR: TypeId = TypeId(2);
    pub(super) const BOOLEAN: TypeId = TypeId(3);
    pub(super) const REAL: TypeId = TypeId(4);
    /// A string that says its own capacity.
    pub(super) const STRING: TypeId = TypeId(5);
    /// A pointer to anything.
    pub(super) const POINTER: TypeId = TypeId(6);

    pub(super) fn new() -> Self {
        Types(vec![
            Type::new(Form::Unknown, 0, 1),
            Type::ordinal(Base::Integer.whole(), 4),
            Type::ordinal(Base::Char.whole(), 1),
            Type::ordinal(Base::Boolean.whole(), 1),
            Type::new(Form::Real, 8, 8),
            Type::string(None),
            Type::pointer(None),
        ])
    }

    pub(super) fn add(&mut self, ty: Type) -> TypeId {
        self.0.push(ty);
        TypeId(self.0.len() - 1)
    }

    /// Gives a type the first name that it is declared under, unless the language names it.
    pub(super) fn name(&mut self, id: TypeId, name: &str) {
        if id.0 > Self::POINTER.0 {
            self.0[id.0].name.get_or_insert_with(|| name.to_owned());
        }
    }

    /// Completes a pointer type that was declared before its target.
    pub(super) fn point(&mut self, pointer: TypeId, target: TypeId) {
        self.0[pointer.0].form = Form::Pointer(Some(target));
    }

    pub(super) fn array(&mut self, index: Ordinal, element: TypeId) -> TypeId {
        let size = u32::try_from(index.count().saturating_mul(self[element].stride().into()));
        match size {
            Ok(size) if self[element].is_known() => self.add(Type::new(
                Form::Array { index, element },
                size,
                self[element].align,
            )),
            _ => Self::UNKNOWN,
        }
    }

    pub(super) fn file(&mut self, component: Option<TypeId>) -> TypeId {
        let Type { size, align, .. } = self[component.unwrap_or(Self::CHAR)];
        let size = FILE_HEADER.saturating_add(size.max(4));
        self.add(Type::new(Form::File(component), size, align.max(4)))
    }

    /// The type of a record's field, in whichever variant.
    pub(super) fn field(&self, record: TypeId, name: &str) -> Option<TypeId> {
        let Form::Record(fields) = &self[record].form else {
            return None;
        };
        let mut pending = vec![fields];
        while let Some(fields) = pending.pop() {
            if let Some(field) = fields
                .fixed
                .iter()
                .chain(&fields.tag)
                .find(|field| is_same_name(&field.name, name))
            {
                return Some(field.ty);
            }
            pending.extend(fields.variants.iter().map(|(_, variant)| variant));
        }
        None
    }

    /// As a program would write it, with a record's fields left out.
    pub(super) fn describe(&self, mut id: TypeId) -> String {
        /// A pointer may lead back to itself.
        const DEEPEST: usize = 8;

        let mut text = String::new();
        for _ in 0..DEEPEST {
            let (words, inner) = match (&self[id].name, &self[id].form) {
                (Some(name), _) => (name.clone(), None),
                (_, Form::Ordinal(ordinal)) => (ordinal.describe(), None),
                (_, Form::Real) => ("real".to_owned(), None),
                (
                    _,
                    Form::String {
                        capacity: Some(capacity),
                    },
                ) => (format!("string({capacity})"), None),
                (_, Form::String { .. }) => ("string".to_owned(), None),
                (_, Form::Pointer(None)) => ("anyptr".to_owned(), None),
                (_, Form::Pointer(target)) => ("^".to_owned(), *target),
                (_, Form::Set(members)) => (format!("set of {}", members.describe()), None),
                (_, Form::Array { index, element }) => {
                    (format!("array [{}] of ", index.describe()), Some(*element))
                }
                (_, Form::Record(_)) => ("record".to_owned(), None),
                (_, Form::File(None)) => ("anyfile".to_owned(), None),
                (_, Form::File(Some(Self::CHAR))) => ("text".to_owned(), None),
                (_, Form::File(component)) => ("file of ".to_owned(), *component),
                (_, Form::Unknown) => ("unknown".to_owned(), None),
            };
            text += &words;
            let Some(inner) = inner else { return text };
            id = inner;
        }
        text + "..."
    }
}

impl Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.0[id.0]
    }
}
