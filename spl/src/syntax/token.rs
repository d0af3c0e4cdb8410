//! Tokens (section 1.1).

use std::fmt;

use super::ast::Literal;
use crate::name::Name;
use crate::report::Span;

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    /// Where it stands or, if it comes from a macro's body, where that macro is called.
    pub span: Span,
    /// The macro from whose body it comes.
    pub origin: Option<Name>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Name(Name),
    Literal(Literal),
    Mark(Mark),
    /// A macro's parameter, by position.
    Formal(usize),
    /// Text that has been reported as an error.
    Invalid,
}

impl Token {
    pub fn is(&self, mark: Mark) -> bool {
        self.kind == Kind::Mark(mark)
    }

    pub fn name(&self) -> Option<Name> {
        match self.kind {
            Kind::Name(name) => Some(name),
            _ => None,
        }
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            Kind::Name(name) => write!(f, "the name {name}"),
            Kind::Mark(mark) if mark.is_word() => write!(f, "the reserved word {}", mark.text()),
            Kind::Mark(mark) => write!(f, "`{}`", mark.text()),
            Kind::Literal(_) | Kind::Formal(_) | Kind::Invalid => f.write_str("a constant"),
        }?;
        match self.origin {
            Some(name) => write!(f, " from the macro {name}"),
            None => Ok(()),
        }
    }
}

macro_rules! marks {
    ($($variant:ident $text:literal $(| $other:literal)?,)*) => {
        /// A reserved word or a sign.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Mark { $($variant,)* }

        impl Mark {
            pub fn text(self) -> &'static str {
                match self { $(Mark::$variant => $text,)* }
            }

            pub fn spelled(text: &str) -> Option<Mark> {
                match text {
                    $($text $(| $other)? => Some(Mark::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

marks! {
    Program "PROGRAM", Common "COMMON", End "END", Include "INCLUDE", Fixed "FIXED",
    Declare "DECLARE", Macro "MACRO", Function "FUNCTION", Entry "ENTRY",

    Integer "INTEGER", Octal "OCTAL", Character "CHARACTER", Pointer "POINTER", Real "REAL",
    Double "DOUBLE", Complex "COMPLEX", Long "LONG", LongLong "LONGLONG", Label "LABEL",
    String "STRING", Unknown "UNKNOWN",
    Scalar "SCALAR", Signed "SIGNED", Field "FIELD", Array "ARRAY", ArrayOne "ARRAYONE",

    If "IF", ElseIf "ELSEIF", Else "ELSE", EndIf "ENDIF", Do "DO",
    For "FOR", By "BY", To "TO", While "WHILE", EndFor "ENDFOR",
    Where "WHERE", Return "RETURN", Freturn "FRETURN", Goto "GOTO",

    Or "OR", And "AND", Not "NOT", Mod "MOD", Lsh "LSH", Rsh "RSH", Lcy "LCY", Rcy "RCY",
    BitAnd "A'", BitOr "V'", BitXor "E'", BitNot "N'",
    Global "G'", Local "L'", Register "X'" | "R'",

    Arrow "←" | "_", Equal "=", NotEqual "≠" | "#",
    Less "<", LessOrEqual "<=", Greater ">", GreaterOrEqual ">=",
    Plus "+", Minus "-", Star "*", Slash "/", Power "**", Ampersand "&",
    Dot ".", Dollar "$", At "@", Comma ",", Colon ":", Semicolon ";", Failure "//",
    Open "(", Close ")", OpenBracket "[", CloseBracket "]",
}

impl Mark {
    pub fn is_word(self) -> bool {
        self.text().starts_with(|c: char| c.is_ascii_alphabetic())
    }
}
