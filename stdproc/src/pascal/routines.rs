//! The table of built-in library routines, which `CUP` calls when no module defines the name.

use borsh::{BorshDeserialize, BorshSerialize};

/// How a parameter lies in the callee's frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParamType {
    /// Four bytes: an integer or an address.
    Int,
    /// One unsigned byte: a character or a Boolean.
    Byte,
    /// Eight bytes.
    Real,
}

impl ParamType {
    /// Its size, which is also its alignment.
    pub const fn size(self) -> u32 {
        match self {
            ParamType::Int => 4,
            ParamType::Byte => 1,
            ParamType::Real => 8,
        }
    }
}

/// A parameter of a library routine, which the caller loads and passes as a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Param {
    /// Its distance from the start of the callee's frame.
    pub offset: u32,
    /// What lies there.
    pub ty: ParamType,
}

/// What a library function returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResultType {
    /// An integer, character, Boolean or address.
    Int,
    /// A real.
    Real,
    /// A string whose text is in the work area: see [`Value::as_varchar`](super::Value::as_varchar).
    Varchar,
}

/// Pascal parameters follow the frame's header.
const PASCAL: u32 = 112;
/// A Fortran frame is just a list of the arguments' addresses.
const FORTRAN: u32 = 0;

const fn lay_out<const N: usize>(mut offset: u32, types: [ParamType; N]) -> [Param; N] {
    let mut params = [Param {
        offset,
        ty: ParamType::Int,
    }; N];
    let mut index = 0;
    while index < N {
        let ty = types[index];
        offset = offset.next_multiple_of(ty.size());
        params[index] = Param { offset, ty };
        offset += ty.size();
        index += 1;
    }
    params
}

macro_rules! routines {
    (@result) => { None };
    (@result $ty:ident) => { Some(ResultType::$ty) };
    ($($variant:ident $name:literal $letters:literal $first:ident [$($param:ident)*]
        $(-> $result:ident)?, $effect:literal;)*) => {
        /// A routine of the built-in library.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
        #[repr(u8)]
        pub enum Routine {
            $(#[doc = $effect] $variant,)*
        }

        impl Routine {
            /// Every routine, in the order of its code.
            pub const ALL: &'static [Routine] = &[$(Routine::$variant),*];

            /// Its external name, which has at most eight characters.
            pub const fn name(self) -> &'static str {
                match self { $(Routine::$variant => $name,)* }
            }

            /// The three characters that tell it apart in MINIMAL, which must never change.
            pub(super) const fn letters(self) -> &'static str {
                match self { $(Routine::$variant => $letters,)* }
            }

            /// Its parameters, in order.
            pub const fn params(self) -> &'static [Param] {
                match self {
                    $(Routine::$variant => &const { lay_out($first, [$(ParamType::$param),*]) },)*
                }
            }

            /// What it returns. A caller may drop the result, as `CUP P` does with `$PASMEM`.
            pub const fn result(self) -> Option<ResultType> {
                match self { $(Routine::$variant => routines!(@result $($result)?),)* }
            }
        }
    };
}

routines! {
    PasSys    "$PASSYS"  "sys" PASCAL [Int Int] -> Int,             "code, argument: storage, control blocks, the shell";
    PasMem    "$PASMEM"  "mem" PASCAL [Int Int] -> Int,             "code, argument: `alloc`, `free` and their kin";
    PasLib    "$PASLIB"  "lib" PASCAL [Int Int] -> Int,             "the name of `$PASMEM` until 2018";
    PasMmm    "$PASMMM"  "mmm" PASCAL [Int Int Int Int],            "code, target, source, length: `memset`, `memcpy` until 2018";
    PasMat    "$PASMAT"  "mat" PASCAL [Int Int Real] -> Real,       "code, place, real: `roundx`";
    PasStr1   "$PASSTR1" "st1" PASCAL [Int Int Int Int] -> Varchar, "code, string, two integers: `substr`, `trim` and their kin";
    PasStr2   "$PASSTR2" "st2" PASCAL [Int Int Int] -> Int,         "code, two strings: `index`, `verify`, `lastindex`";
    PasStr3   "$PASSTR3" "st3" PASCAL [Int Int Int Int] -> Varchar, "code, three strings: `translate`";
    New       "$NEW"     "new" PASCAL [Int] -> Int,                 "size: `new`, in a program that calls `dispose`";
    Mark      "$MARK"    "mrk" PASCAL [] -> Int,                    "`mark`, likewise";
    Release   "$RELEASE" "rls" PASCAL [Int],                        "mark: `release`, likewise";

    PasRdi    "$PASRDI"  "rdi" PASCAL [Int Int] -> Int,             "file, width: reads an integer";
    PasRdr    "$PASRDR"  "rdr" PASCAL [Int Int] -> Real,            "file, width: reads a real";
    PasRdb    "$PASRDB"  "rdb" PASCAL [Int Int] -> Int,             "file, width: reads a Boolean";
    PasRdx    "$PASRDX"  "rdx" PASCAL [Int Int Int] -> Int,         "file, table, width: reads a scalar's name";
    PasRsi    "$PASRSI"  "rsi" PASCAL [Int Int Int] -> Int,         "string, position, width: reads an integer";
    PasRsr    "$PASRSR"  "rsr" PASCAL [Int Int Int] -> Real,        "string, position, width: reads a real";
    PasRsb    "$PASRSB"  "rsb" PASCAL [Int Int Int] -> Int,         "string, position, width: reads a Boolean";
    PasRsc    "$PASRSC"  "rsc" PASCAL [Int Int Int] -> Int,         "string, position, width: reads a character";
    PasRsx    "$PASRSX"  "rsx" PASCAL [Int Int Int Int] -> Int,     "string, position, width, table: reads a scalar's name";
    PasRss    "$PASRSS"  "rss" PASCAL [Int Int Int Int Int],        "string, position, width, address, length: reads an array";
    PasRsv    "$PASRSV"  "rsv" PASCAL [Int Int Int Int],            "string, position, width, target: reads a string";

    PasWri    "$PASWRI"  "wri" PASCAL [Int Int Int],                "file, width, integer: writes";
    PasWrr    "$PASWRR"  "wrr" PASCAL [Int Int Int Real],           "file, width, decimals, real: writes";
    PasWrx    "$PASWRX"  "wrx" PASCAL [Int Int Int Int],            "file, ordinal, width, table: writes a scalar's name";
    PasWsi    "$PASWSI"  "wsi" PASCAL [Int Byte Int Int],           "string, first, integer, width: appends";
    PasWsb    "$PASWSB"  "wsb" PASCAL [Int Byte Int Int],           "string, first, Boolean, width: appends";
    PasWsc    "$PASWSC"  "wsc" PASCAL [Int Byte Int Int],           "string, first, character, width: appends";
    PasWsp    "$PASWSP"  "wsp" PASCAL [Int Byte Int Int],           "string, first, pointer, width: appends";
    PasWsv    "$PASWSV"  "wsv" PASCAL [Int Byte Int Int],           "string, first, string, width: appends";
    PasWss    "$PASWSS"  "wss" PASCAL [Int Byte Int Int Int],       "string, first, address, width, length: appends";
    PasWsx    "$PASWSX"  "wsx" PASCAL [Int Byte Int Int Int],       "string, first, ordinal, width, table: appends";
    PasWsr    "$PASWSR"  "wsr" PASCAL [Int Byte Real Int Int],      "string, first, real, width, decimals: appends";

    FileStat  "FILESTAT" "fst" PASCAL [Int] -> Int,                 "file: its state, as a digit";
    Winx      "WINX"     "win" PASCAL [Int Int],                    "command, status: runs a shell command";
    Cmsx      "CMSX"     "cms" PASCAL [Int Int],                    "command, status: fails, as there is no CMS";
    Halt      "HALT"     "hlt" PASCAL [],                           "ends the program with status 8";
    DateTime  "DATETIME" "dat" PASCAL [Int Int],                    "date, time: eight characters each";
    DatTim10  "DATTIM10" "dtt" PASCAL [Int Int],                    "date, time: ten characters each";
    TermIn    "TERMIN"   "tin" PASCAL [Int],                        "file: binds it to standard input";
    TermOut   "TERMOUT"  "tou" PASCAL [Int],                        "file: binds it to standard output";
    Assign    "ASSIGN"   "asn" PASCAL [Int Int Int],                "file, path, length: binds it to a path";
    AssignMem "ASSIGNME" "asm" PASCAL [Int Int Int],                "file, member, length: has no effect outside MVS";
    ClrScrn   "CLRSCRN"  "clr" PASCAL [],                           "clears the screen";
    MoveParm  "MOVEPARM" "prm" PASCAL [Int Int],                    "address, length: the arguments, without blanks";
    ToUpper   "TOUPPER"  "upc" PASCAL [Byte] -> Int,                "character: its upper case";
    ToUppers  "TOUPPERS" "ups" PASCAL [Int Int],                    "address, length: folds to upper case";
    DumpStor  "DUMPSTOR" "dmp" PASCAL [Int Int],                    "first, last: writes a hexadecimal dump";
    IntToStr  "INTTOSTR" "its" PASCAL [Int Int Int Byte],           "address, length, integer, zeros: formats";
    WritePtr  "WRITEPTR" "wpt" PASCAL [Int Int Int Byte Byte],      "file, address, length, trim left, trim right: writes";
    IValStr   "IVALSTR"  "ivl" PASCAL [Int Int] -> Int,             "address, length: the integer there";
    DValStr   "DVALSTR"  "dvl" PASCAL [Int Int] -> Real,            "address, length: the real there";
    ReadSymb  "READSYMB" "sym" PASCAL [Int Int Int],                "file, address, length: reads up to a blank";

    Dsin      "DSIN"     "sin" FORTRAN [Int] -> Real,               "sine";
    Dcos      "DCOS"     "cos" FORTRAN [Int] -> Real,               "cosine";
    Dtan      "DTAN"     "tan" FORTRAN [Int] -> Real,               "tangent";
    Dcotan    "DCOTAN"   "cot" FORTRAN [Int] -> Real,               "cotangent";
    Darsin    "DARSIN"   "asi" FORTRAN [Int] -> Real,               "arc sine";
    Darcos    "DARCOS"   "aco" FORTRAN [Int] -> Real,               "arc cosine";
    Datan     "DATAN"    "atn" FORTRAN [Int] -> Real,               "arc tangent";
    Datan2    "DATAN2"   "at2" FORTRAN [Int Int] -> Real,           "arc tangent of a quotient";
    Dsinh     "DSINH"    "snh" FORTRAN [Int] -> Real,               "hyperbolic sine";
    Dcosh     "DCOSH"    "csh" FORTRAN [Int] -> Real,               "hyperbolic cosine";
    Dtanh     "DTANH"    "tnh" FORTRAN [Int] -> Real,               "hyperbolic tangent";
    Dexp      "DEXP"     "exp" FORTRAN [Int] -> Real,               "exponential";
    Dlog      "DLOG"     "log" FORTRAN [Int] -> Real,               "natural logarithm";
    Dlog10    "DLOG10"   "lgt" FORTRAN [Int] -> Real,               "common logarithm";
    Dsqrt     "DSQRT"    "sqt" FORTRAN [Int] -> Real,               "square root";
}

impl Routine {
    /// The code with which `dispose` calls `$PASMEM`.
    pub const DISPOSE: i32 = 8;

    /// The routine with this external name.
    pub fn named(name: &str) -> Option<Routine> {
        Self::ALL
            .iter()
            .copied()
            .find(|routine| routine.name() == name)
    }
}
