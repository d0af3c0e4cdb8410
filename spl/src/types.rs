//! The attributes of names and values (sections 2.2 and 7.3).

use std::fmt;

/// What the manual calls a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    Unknown,
    Integer,
    Real,
    Double,
    Complex,
    Long,
    LongLong,
    Label,
    String,
    Function,
    Field,
    Array,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    Scalar,
    Function,
    Field { signed: bool },
    Array(Subscripts),
}

/// What an array's declaration leads the compiler to expect. Its descriptor has the last word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Subscripts {
    /// How many there are, if that is known.
    pub count: Option<u8>,
    pub lower: u8,
    /// Words in an element, if they are not those of the array's type.
    pub element: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    pub base: Base,
    pub mode: Mode,
}

impl Base {
    /// The type of what an array, a field or a function of this type yields.
    pub const fn yielded(self) -> Type {
        let (base, mode) = match self {
            Base::Function => (Base::Unknown, Mode::Function),
            Base::Field => (Base::Unknown, Mode::Field { signed: false }),
            Base::Array => {
                let subscripts = Subscripts {
                    count: None,
                    lower: 0,
                    element: None,
                };
                (Base::Unknown, Mode::Array(subscripts))
            }
            base => (base, Mode::Scalar),
        };
        Type { base, mode }
    }
}

impl Type {
    pub const UNKNOWN: Type = Base::Unknown.yielded();
    pub const INTEGER: Type = Base::Integer.yielded();
    pub const REAL: Type = Base::Real.yielded();
    pub const DOUBLE: Type = Base::Double.yielded();
    pub const COMPLEX: Type = Base::Complex.yielded();
    pub const LABEL: Type = Base::Label.yielded();
    pub const STRING: Type = Base::String.yielded();
    pub const ARRAY: Type = Base::Array.yielded();

    /// This type, or `default` if it is unknown.
    pub fn or(self, default: Type) -> Type {
        if self == Type::UNKNOWN { default } else { self }
    }

    /// Words in a value. One of unknown type is carried in as many as any type needs.
    pub fn words(self) -> u32 {
        match (self.mode, self.base) {
            (Mode::Function | Mode::Field { .. }, _) | (Mode::Scalar, Base::Integer) => 1,
            (Mode::Array(_), _) | (Mode::Scalar, Base::Real | Base::Long | Base::Label) => 2,
            (Mode::Scalar, _) => 4,
        }
    }

    /// Words in an element of an array of this type.
    pub fn element_words(self) -> u32 {
        match self.mode {
            Mode::Array(Subscripts {
                element: Some(words),
                ..
            }) => words.into(),
            _ if self.base == Base::Unknown => 1,
            _ => self.base.yielded().words(),
        }
    }

    /// The type as an operand: a field without tailing is the integer that describes it.
    pub fn as_operand(self) -> Type {
        match self.mode {
            Mode::Field { .. } => Type::INTEGER,
            _ => self,
        }
    }

    pub fn is_number(self) -> bool {
        [Type::INTEGER, Type::REAL, Type::DOUBLE, Type::COMPLEX].contains(&self)
    }

    /// Whether a number of this type is converted to `higher` when the two meet.
    pub fn is_below(self, higher: Type) -> bool {
        match self {
            Type::INTEGER => higher.is_number() && higher != Type::INTEGER,
            Type::REAL => higher == Type::DOUBLE || higher == Type::COMPLEX,
            _ => false,
        }
    }

    /// Whether a value of one type can be stored in a variable of the other.
    pub fn agrees_with(self, other: Type) -> bool {
        self.pattern().matches(other.pattern())
    }

    /// Whether both are arrays or both functions, of whatever.
    pub fn has_mode_of(self, other: Type) -> bool {
        matches!(
            (self.mode, other.mode),
            (Mode::Array(_), Mode::Array(_)) | (Mode::Function, Mode::Function)
        )
    }

    pub fn pattern(self) -> Pattern {
        const MODE_BITS: u32 = 0o3;
        const BASE_BITS: u32 = 0o74;
        let Type { base, mode } = self.as_operand();
        let mode = match mode {
            Mode::Scalar | Mode::Field { .. } => 0,
            Mode::Function => 1,
            Mode::Array(_) => 2,
        };
        let known = match (base, mode) {
            (Base::Unknown, 0) => 0,
            (Base::Unknown, _) => MODE_BITS,
            _ => MODE_BITS | BASE_BITS,
        };
        Pattern {
            bits: (base as u32) << 2 | mode,
            known: known | Pattern::END.known,
        }
    }
}

/// A type in the form in which the running program compares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub bits: u32,
    /// The bits that matter.
    pub known: u32,
}

impl Pattern {
    /// What follows the last argument or result. It matches only itself.
    pub const END: Pattern = Pattern {
        bits: 0o100,
        known: 0o100,
    };

    pub fn matches(self, other: Pattern) -> bool {
        (self.bits ^ other.bits) & self.known & other.known == 0
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mode = match self.mode {
            Mode::Scalar => "",
            Mode::Function => " FUNCTION",
            Mode::Field { .. } => " FIELD",
            Mode::Array(_) => " ARRAY",
        };
        write!(f, "{}{mode}", format!("{:?}", self.base).to_uppercase())
    }
}
