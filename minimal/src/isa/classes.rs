//! Where an instruction may stand, and what its operands may be.

/// The seven sections of a program, in the order that `sec` opens them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Section {
    Procedures,
    Definitions,
    Constants,
    WorkingStorage,
    Program,
    StackOverflow,
    Error,
}

impl Section {
    pub(crate) const ALL: [Section; 7] = [
        Section::Procedures,
        Section::Definitions,
        Section::Constants,
        Section::WorkingStorage,
        Section::Program,
        Section::StackOverflow,
        Section::Error,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Section::Procedures => "procedure",
            Section::Definitions => "definitions",
            Section::Constants => "constant",
            Section::WorkingStorage => "working storage",
            Section::Program => "program",
            Section::StackOverflow => "stack overflow",
            Section::Error => "error",
        }
    }
}

/// What a mnemonic is for, which decides the sections it may stand in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Layout,
    Declaration,
    Definition,
    Data,
    Code,
}

impl Role {
    pub(crate) fn fits(self, section: Section) -> bool {
        match self {
            Role::Layout => true,
            Role::Declaration => section == Section::Procedures,
            Role::Definition => section == Section::Definitions,
            Role::Data => matches!(section, Section::Constants | Section::WorkingStorage),
            Role::Code => section >= Section::Program,
        }
    }

    pub(crate) fn home(self) -> &'static str {
        match self {
            Role::Layout => "any section",
            Role::Declaration => "the procedure section",
            Role::Definition => "the definitions section",
            Role::Data => "the constant or working storage section",
            Role::Code => "the program, stack overflow or error section",
        }
    }
}

/// What an operand may be. The names are those of the MINIMAL reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// An index register.
    X,
    /// A work register.
    W,
    /// Any register.
    Reg,
    /// A character through XL or XR.
    Opc,
    /// A word in memory.
    Ops,
    /// A word in memory or a work register.
    Opw,
    /// A word in memory or any register.
    Opn,
    /// As `Opn`, or a literal.
    Opv,
    /// An index register in brackets, which holds a shift count.
    Count,
    /// A number or a defined symbol.
    Val,
    /// As `Val`, or the address of data or of an entry point.
    Addr,
    /// A label in the code.
    Plbl,
    /// A procedure.
    Pnam,
    /// `r`, `n` or `e`.
    Ptyp,
    /// A field with a syntax of its own: an expression, a number or a delimited string.
    Field,
    /// The rest of the line.
    Text,
}

impl Class {
    pub(crate) fn description(self) -> &'static str {
        match self {
            Class::X => "an index register",
            Class::W => "a work register",
            Class::Reg => "a register",
            Class::Opc => "`(x)`, `(x)+` or `-(x)` with XL or XR",
            Class::Ops => "a memory operand",
            Class::Opw => "a work register or a memory operand",
            Class::Opn => "a register or a memory operand",
            Class::Opv => "a register, a memory operand or a literal such as `=name`",
            Class::Count => "an index register in brackets",
            Class::Val => "a number or a symbol defined by `equ`",
            Class::Addr => "a number, a symbol, a data label or an entry point",
            Class::Plbl => "a program label",
            Class::Pnam => "a procedure name",
            Class::Ptyp => "`r`, `n` or `e`",
            Class::Field => "a value",
            Class::Text => "text",
        }
    }
}
