//! The types that generated programs declare.

/// Bytes in an integer or a pointer.
pub const WORD: i32 = 4;

pub struct Type {
    pub name: &'static str,
    pub form: Form,
}

/// No two types have a field of the same name, so only a `with` of the same type can hide one.
pub type Fields = &'static [(&'static str, &'static Type)];

pub enum Form {
    Int,
    Half,
    Char,
    Real,
    Set,
    /// Of 1 to 24 characters.
    String,
    Pointer(Aim),
    Record(Fields),
    /// Variants that each fill one word, and take any bits.
    Variants(&'static [Fields]),
    /// The length is a power of two, so that a mask makes an index.
    Array {
        low: i32,
        length: i32,
        element: &'static Type,
    },
}

/// A `target` that is word number `at` of storage laid out as a `within`. That storage is part of
/// one variable, so a pointer may step anywhere in it.
#[derive(Clone, Copy)]
pub struct Aim {
    pub target: &'static Type,
    pub within: &'static Type,
    pub at: i32,
}

impl PartialEq for Type {
    fn eq(&self, other: &Type) -> bool {
        self.name == other.name
    }
}

impl Type {
    /// What each word holds, if the type is made of nothing but integers and pointers.
    pub fn words(&'static self) -> Option<Vec<&'static Type>> {
        match self.form {
            Form::Int | Form::Pointer(_) => Some(vec![self]),
            Form::Variants(_) => Some(vec![&INT]),
            Form::Record(fields) => {
                let words: Option<Vec<_>> = fields.iter().map(|(_, ty)| ty.words()).collect();
                Some(words?.concat())
            }
            Form::Array {
                length, element, ..
            } => Some(element.words()?.repeat(length as usize)),
            Form::Half | Form::Char | Form::Real | Form::Set | Form::String => None,
        }
    }

    pub fn word_count(&'static self) -> i32 {
        self.words().map_or(0, |words| words.len() as i32)
    }

    pub fn has_pointers(&'static self) -> bool {
        self.words().into_iter().flatten().any(|word| *word != INT)
    }

    /// Of a pointer type.
    pub fn aim(&self) -> Aim {
        match self.form {
            Form::Pointer(aim) => aim,
            _ => unreachable!("{} is not a pointer type", self.name),
        }
    }

    /// What follows the `=` in its declaration, unless it is predeclared.
    pub fn definition(&self) -> Option<String> {
        let list = |fields: Fields| {
            let field = |(name, ty): &(_, &Type)| format!("{name}: {}", ty.name);
            fields.iter().map(field).collect::<Vec<_>>().join("; ")
        };
        Some(match self.form {
            Form::Int | Form::Char | Form::Real => return None,
            // Without the blank, the compiler loses the sign.
            Form::Half => "-32768 ..32767".into(),
            Form::Set => "set of 0..63".into(),
            Form::String => "string(24)".into(),
            Form::Pointer(aim) => format!("^{}", aim.target.name),
            Form::Record(fields) => format!("record {} end", list(fields)),
            Form::Variants(variants) => {
                let variant = |(fields, tag): (&Fields, u8)| format!("{tag}: ({})", list(fields));
                let variants: Vec<_> = variants.iter().zip(1..).map(variant).collect();
                format!("record case integer of {} end", variants.join("; "))
            }
            Form::Array {
                low,
                length,
                element,
            } => format!("array[{low} ..{}] of {}", low + length - 1, element.name),
        })
    }
}

const fn array(low: i32, length: i32, element: &'static Type) -> Form {
    Form::Array {
        low,
        length,
        element,
    }
}

const fn pointer_into(within: &'static Type, at: i32, target: &'static Type) -> Form {
    Form::Pointer(Aim { target, within, at })
}

const fn pointer(target: &'static Type) -> Form {
    pointer_into(target, 0, target)
}

macro_rules! types {
    ($($constant:ident $name:literal = $form:expr;)*) => {
        $(pub const $constant: Type = Type { name: $name, form: $form };)*

        /// Each comes after those that it is made of.
        pub const TYPES: &[&Type] = &[$(&$constant),*];
    };
}

types! {
    INT "integer" = Form::Int;
    HALF "half" = Form::Half;
    CHAR "char" = Form::Char;
    REAL "real" = Form::Real;
    SET "bits" = Form::Set;
    STRING "phrase" = Form::String;
    LETTERS "letters" = array(1, 4, &CHAR);
    BLEND "blend" = Form::Variants(&[
        &[("whole", &INT)],
        &[("lower", &HALF), ("upper", &HALF)],
        &[("c1", &CHAR), ("c2", &CHAR), ("c3", &CHAR), ("c4", &CHAR)],
    ]);
    PAIR "pair" = Form::Record(&[("x", &INT), ("y", &INT)]);
    QUAD "quad" = Form::Record(&[("a", &INT), ("b", &INT), ("c", &INT), ("d", &INT)]);
    ROW "row" = array(-1, 4, &INT);
    GRID "grid" = array(1, 2, &PAIR);
    NEST "nest" = Form::Record(&[("head", &INT), ("inner", &PAIR), ("items", &ROW), ("tail", &BLEND)]);
    MIXED "mixed" = Form::Record(&[
        ("letter", &CHAR), ("small", &HALF), ("count", &INT), ("ratio", &REAL), ("members", &SET),
    ]);

    P_INT "pint" = pointer(&INT);
    P_FIRST "pfirst" = pointer_into(&QUAD, 0, &INT);
    P_SECOND "psecond" = pointer_into(&PAIR, 1, &INT);
    P_THIRD "pthird" = pointer_into(&QUAD, 2, &INT);
    P_LAST "plast" = pointer_into(&QUAD, 3, &INT);
    P_PAIR "ppair" = pointer(&PAIR);
    P_REAR "prear" = pointer_into(&QUAD, 2, &PAIR);
    P_ROW "prow" = pointer(&ROW);
    P_NEST "pnest" = pointer(&NEST);
    P_CHAR "pchar" = pointer(&CHAR);
    P_REAL "preal" = pointer(&REAL);
    P_SET "pbits" = pointer(&SET);
    P_STRING "pphrase" = pointer(&STRING);
    P_MIXED "pmixed" = pointer(&MIXED);

    LIST "list" = array(0, 2, &P_INT);
    BOX "box" = Form::Record(&[("before", &INT), ("link", &P_INT), ("after", &INT), ("back", &P_SECOND)]);
    P_POINTER "ppint" = pointer(&P_INT);
    P_LIST "plist" = pointer(&LIST);
    P_BOX "pbox" = pointer(&BOX);
    P_AFTER "pafter" = pointer_into(&BOX, 2, &INT);
}

pub fn pointer_types() -> Vec<&'static Type> {
    let is_pointer = |ty: &&Type| matches!(ty.form, Form::Pointer(_));
    TYPES.iter().copied().filter(is_pointer).collect()
}
