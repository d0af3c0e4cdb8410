//! The MINIMAL language as a table: every mnemonic, where it may stand and what it takes.

use std::fmt;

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

macro_rules! mnemonics {
    ($($role:ident { $($name:ident $text:literal [$($class:ident)* $(; $optional:ident)?],)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Mnemonic { $($($name,)*)* }

        impl Mnemonic {
            pub(crate) fn parse(text: &[u8]) -> Option<Self> {
                let letters: [u8; 3] = text.try_into().ok()?;
                match &letters.map(|letter| letter.to_ascii_lowercase()) {
                    $($($text => Some(Self::$name),)*)*
                    _ => None,
                }
            }

            fn letters(self) -> &'static [u8; 3] {
                match self { $($(Self::$name => $text,)*)* }
            }

            pub(crate) fn role(self) -> Role {
                match self { $($(Self::$name)|* => Role::$role,)* }
            }

            /// The operands, destination first.
            pub(crate) fn operands(self) -> &'static [Class] {
                match self { $($(Self::$name => &[$(Class::$class,)* $(Class::$optional)?],)*)* }
            }

            /// How many of the operands must be given.
            pub(crate) fn required(self) -> usize {
                match self { $($(Self::$name => <[Class]>::len(&[$(Class::$class),*]),)*)* }
            }
        }
    };
}

// An operand after `;` may be left out.
mnemonics! {
    Layout {
        Sec b"sec" [],               // start the next section
        End b"end" [],               // end of the program
        Ejc b"ejc" [],               // new page in a listing
        Ttl b"ttl" [; Text],         // title in a listing
    }
    Declaration {
        Exp b"exp" [; Val],          // external procedure
        Inp b"inp" [Ptyp Val],       // internal procedure, with its number of exits
        Inr b"inr" [],               // internal routine
    }
    Definition {
        Equ b"equ" [Field],          // val, val+val, val-val, or * for the translator's value
    }
    Data {
        Dac b"dac" [Addr],           // address or unsigned word
        Dbc b"dbc" [Val],            // bit string
        Dic b"dic" [Field],          // signed integer
        Drc b"drc" [Field],          // real
        Dtc b"dtc" [Field],          // text, padded with zeros to a word
    }
    Code {
        // Control.
        Brn b"brn" [Plbl],           // branch
        Bsw b"bsw" [Reg Val; Plbl],  // branch on a value below val, else to plbl
        Iff b"iff" [Val Plbl],       // one case of a bsw
        Esw b"esw" [],               // end of the cases
        Ent b"ent" [; Val],          // entry point, with an identifying value
        Bri b"bri" [Opn],            // branch to the entry point in opn
        Lei b"lei" [X],              // x := the identifying value of entry point x
        Jsr b"jsr" [Pnam],           // call
        Ppm b"ppm" [; Plbl],         // where one exit of a call leads
        Prc b"prc" [Ptyp Val],       // start of a procedure
        Exi b"exi" [; Val],          // return, through exit val
        Enp b"enp" [],               // end of a procedure
        Err b"err" [Val; Text],      // an exit that leads to the error section
        Erb b"erb" [Val; Text],      // WA := val, and on to the error section
        Rtn b"rtn" [],               // start of a routine
        Ssl b"ssl" [Opw],            // no effect: there is no separate link stack
        Sss b"sss" [Opw],            // likewise
        Chk b"chk" [],               // on to the overflow section if the stack is full

        // Unsigned words. Arithmetic wraps.
        Mov b"mov" [Opn Opv],        // opn := opv
        Zer b"zer" [Opn],            // opn := 0
        Mnz b"mnz" [Opn],            // opn := something other than 0
        Add b"add" [Opn Opv],        // opn += opv
        Sub b"sub" [Opn Opv],        // opn -= opv
        Ica b"ica" [Opn],            // opn += 8
        Dca b"dca" [Opn],            // opn -= 8
        Icv b"icv" [Opn],            // opn += 1
        Dcv b"dcv" [Opn],            // opn -= 1
        Aov b"aov" [Opn Opv Plbl],   // opn += opv; branch on carry
        Beq b"beq" [Opn Opv Plbl],   // branch if opn = opv
        Bne b"bne" [Opn Opv Plbl],   // ... opn ≠ opv
        Bgt b"bgt" [Opn Opv Plbl],   // ... opn > opv
        Bge b"bge" [Opn Opv Plbl],   // ... opn ≥ opv
        Blt b"blt" [Opn Opv Plbl],   // ... opn < opv
        Ble b"ble" [Opn Opv Plbl],   // ... opn ≤ opv
        Blo b"blo" [Opn Opv Plbl],   // as blt
        Bhi b"bhi" [Opn Opv Plbl],   // as bgt
        Bnz b"bnz" [Opn Plbl],       // branch if not 0
        Bze b"bze" [Opn Plbl],       // ... 0
        Bev b"bev" [Opn Plbl],       // ... even
        Bod b"bod" [Opn Plbl],       // ... odd
        Lct b"lct" [W Opv],          // w := a count for bct
        Bct b"bct" [W Plbl],         // w -= 1; branch if not 0

        // The code pointer.
        Lcp b"lcp" [Reg],            // CP := reg
        Scp b"scp" [Reg],            // reg := CP
        Lcw b"lcw" [Reg],            // reg := the word at CP; CP += 8
        Icp b"icp" [],               // CP += 8

        // Signed integers.
        Ldi b"ldi" [Ops],            // IA := ops
        Sti b"sti" [Ops],            // ops := IA
        Adi b"adi" [Ops],            // IA += ops
        Sbi b"sbi" [Ops],            // IA -= ops
        Mli b"mli" [Ops],            // IA *= ops
        Dvi b"dvi" [Ops],            // IA /= ops, towards zero
        Rmi b"rmi" [Ops],            // IA := the remainder, with IA's sign
        Ngi b"ngi" [],               // IA := -IA
        Iov b"iov" [Plbl],           // branch if the instruction before overflowed
        Ino b"ino" [Plbl],           // ... if it did not
        Ieq b"ieq" [Plbl],           // branch if IA = 0
        Ine b"ine" [Plbl],           // ... IA ≠ 0
        Igt b"igt" [Plbl],           // ... IA > 0
        Ige b"ige" [Plbl],           // ... IA ≥ 0
        Ilt b"ilt" [Plbl],           // ... IA < 0
        Ile b"ile" [Plbl],           // ... IA ≤ 0

        // Reals. A result too small to be normal is 0.
        Ldr b"ldr" [Ops],            // RA := ops
        Str b"str" [Ops],            // ops := RA
        Adr b"adr" [Ops],            // RA += ops
        Sbr b"sbr" [Ops],            // RA -= ops
        Mlr b"mlr" [Ops],            // RA *= ops
        Dvr b"dvr" [Ops],            // RA /= ops
        Ngr b"ngr" [],               // RA := -RA
        Atn b"atn" [],               // RA := arctan RA
        Chp b"chp" [],               // RA := its integer part
        Cos b"cos" [],               // RA := cos RA
        Etx b"etx" [],               // RA := e to the RA
        Lnf b"lnf" [],               // RA := ln RA
        Sin b"sin" [],               // RA := sin RA
        Sqr b"sqr" [],               // RA := √RA
        Tan b"tan" [],               // RA := tan RA
        Rov b"rov" [Plbl],           // branch if RA is out of range or undefined
        Rno b"rno" [Plbl],           // ... if it is not
        Req b"req" [Plbl],           // branch if RA = 0
        Rne b"rne" [Plbl],           // ... RA ≠ 0
        Rgt b"rgt" [Plbl],           // ... RA > 0
        Rge b"rge" [Plbl],           // ... RA ≥ 0
        Rlt b"rlt" [Plbl],           // ... RA < 0
        Rle b"rle" [Plbl],           // ... RA ≤ 0

        // Characters.
        Plc b"plc" [X; Opv],         // x := the address of character opv of string block x
        Psc b"psc" [X; Opv],         // the same, for storing
        Lch b"lch" [Reg Opc],        // reg := a character
        Sch b"sch" [Reg Opc],        // a character := reg
        Csc b"csc" [X],              // no effect: characters are stored at once
        Ceq b"ceq" [Opw Opw Plbl],   // branch if two words of characters are equal
        Cne b"cne" [Opw Opw Plbl],   // ... are not
        Cmc b"cmc" [Plbl Plbl],      // compare WA characters at XL and XR: less, greater
        Trc b"trc" [],               // translate WA characters at XL by the table at XR
        Flc b"flc" [W],              // fold a letter to the program's own case

        // Bit strings.
        Anb b"anb" [W Opw],          // w &= opw
        Orb b"orb" [W Opw],          // w |= opw
        Xob b"xob" [W Opw],          // w ^= opw
        Cmb b"cmb" [W],              // w := !w
        Rsh b"rsh" [W Val],          // w >>= val
        Lsh b"lsh" [W Val],          // w <<= val
        Rsx b"rsx" [W Count],        // w >>= x
        Lsx b"lsx" [W Count],        // w <<= x
        Nzb b"nzb" [W Plbl],         // branch if any bit is set
        Zrb b"zrb" [W Plbl],         // ... if none is
        Zgb b"zgb" [Opn],            // no effect: characters fill a word

        // Conversions.
        Wtb b"wtb" [Reg],            // words to bytes
        Btw b"btw" [Reg],            // bytes to words
        Mti b"mti" [Opv],            // IA := a word
        Mfi b"mfi" [Opn; Plbl],      // opn := IA, or branch if it is negative
        Itr b"itr" [],               // RA := IA
        Rti b"rti" [; Plbl],         // IA := RA truncated, or branch if out of range
        Ctw b"ctw" [W Val],          // w := the words that w characters need, plus val
        Ctb b"ctb" [W Val],          // the same in bytes
        Cvm b"cvm" [Plbl],           // IA := IA * 10 - the digit in WB; branch on overflow
        Cvd b"cvd" [],               // WA := the last digit of -IA; IA /= 10

        // Block moves of WA bytes from XL to XR.
        Mvc b"mvc" [],               // characters, upwards
        Mvw b"mvw" [],               // words, upwards
        Mcb b"mcb" [],               // characters, downwards
        Mwb b"mwb" [],               // words, downwards
    }
}

impl Mnemonic {
    /// Whether the first two operands change places in source-first MINIMAL.
    pub(crate) fn has_two_orders(self) -> bool {
        use Mnemonic::{Add, Anb, Aov, Mov, Orb, Sub, Xob};
        matches!(self, Mov | Add | Sub | Aov | Anb | Orb | Xob)
    }

    /// Whether the statement is an exit parameter of the `jsr` before it.
    pub(crate) fn is_exit_parameter(self) -> bool {
        matches!(self, Mnemonic::Ppm | Mnemonic::Err)
    }
}

impl fmt::Display for Mnemonic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.letters().escape_ascii())
    }
}
