//! The table of built-in library routines, which `CUP` calls when no module defines the name.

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
    ($($variant:ident $name:literal $first:ident [$($param:ident)*] $(-> $result:ident)?,
        $effect:literal;)*) => {
        /// A routine of the built-in library.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    PasSys    "$PASSYS"  PASCAL [Int Int] -> Int,             "code, argument: storage, control blocks, the shell";
    PasMem    "$PASMEM"  PASCAL [Int Int] -> Int,             "code, argument: `alloc`, `free` and their kin";
    PasLib    "$PASLIB"  PASCAL [Int Int] -> Int,             "the name of `$PASMEM` until 2018";
    PasMmm    "$PASMMM"  PASCAL [Int Int Int Int],            "code, target, source, length: `memset`, `memcpy` until 2018";
    PasMat    "$PASMAT"  PASCAL [Int Int Real] -> Real,       "code, place, real: `roundx`";
    PasStr1   "$PASSTR1" PASCAL [Int Int Int Int] -> Varchar, "code, string, two integers: `substr`, `trim` and their kin";
    PasStr2   "$PASSTR2" PASCAL [Int Int Int] -> Int,         "code, two strings: `index`, `verify`, `lastindex`";
    PasStr3   "$PASSTR3" PASCAL [Int Int Int Int] -> Varchar, "code, three strings: `translate`";

    PasRdi    "$PASRDI"  PASCAL [Int Int] -> Int,             "file, width: reads an integer";
    PasRdr    "$PASRDR"  PASCAL [Int Int] -> Real,            "file, width: reads a real";
    PasRdb    "$PASRDB"  PASCAL [Int Int] -> Int,             "file, width: reads a Boolean";
    PasRdx    "$PASRDX"  PASCAL [Int Int Int] -> Int,         "file, table, width: reads a scalar's name";
    PasRsi    "$PASRSI"  PASCAL [Int Int Int] -> Int,         "string, position, width: reads an integer";
    PasRsr    "$PASRSR"  PASCAL [Int Int Int] -> Real,        "string, position, width: reads a real";
    PasRsb    "$PASRSB"  PASCAL [Int Int Int] -> Int,         "string, position, width: reads a Boolean";
    PasRsc    "$PASRSC"  PASCAL [Int Int Int] -> Int,         "string, position, width: reads a character";
    PasRsx    "$PASRSX"  PASCAL [Int Int Int Int] -> Int,     "string, position, width, table: reads a scalar's name";
    PasRss    "$PASRSS"  PASCAL [Int Int Int Int Int],        "string, position, width, address, length: reads an array";
    PasRsv    "$PASRSV"  PASCAL [Int Int Int Int],            "string, position, width, target: reads a string";

    PasWri    "$PASWRI"  PASCAL [Int Int Int],                "file, width, integer: writes";
    PasWrr    "$PASWRR"  PASCAL [Int Int Int Real],           "file, width, decimals, real: writes";
    PasWrx    "$PASWRX"  PASCAL [Int Int Int Int],            "file, ordinal, width, table: writes a scalar's name";
    PasWsi    "$PASWSI"  PASCAL [Int Byte Int Int],           "string, first, integer, width: appends";
    PasWsb    "$PASWSB"  PASCAL [Int Byte Int Int],           "string, first, Boolean, width: appends";
    PasWsc    "$PASWSC"  PASCAL [Int Byte Int Int],           "string, first, character, width: appends";
    PasWsp    "$PASWSP"  PASCAL [Int Byte Int Int],           "string, first, pointer, width: appends";
    PasWsv    "$PASWSV"  PASCAL [Int Byte Int Int],           "string, first, string, width: appends";
    PasWss    "$PASWSS"  PASCAL [Int Byte Int Int Int],       "string, first, address, width, length: appends";
    PasWsx    "$PASWSX"  PASCAL [Int Byte Int Int Int],       "string, first, ordinal, width, table: appends";
    PasWsr    "$PASWSR"  PASCAL [Int Byte Real Int Int],      "string, first, real, width, decimals: appends";

    FileStat  "FILESTAT" PASCAL [Int] -> Int,                 "file: its state, as a digit";
    Winx      "WINX"     PASCAL [Int Int],                    "command, status: runs a shell command";
    Cmsx      "CMSX"     PASCAL [Int Int],                    "command, status: fails, as there is no CMS";
    Halt      "HALT"     PASCAL [],                           "ends the program with status 8";
    DateTime  "DATETIME" PASCAL [Int Int],                    "date, time: eight characters each";
    DatTim10  "DATTIM10" PASCAL [Int Int],                    "date, time: ten characters each";
    TermIn    "TERMIN"   PASCAL [Int],                        "file: binds it to standard input";
    TermOut   "TERMOUT"  PASCAL [Int],                        "file: binds it to standard output";
    Assign    "ASSIGN"   PASCAL [Int Int Int],                "file, path, length: binds it to a path";
    AssignMem "ASSIGNME" PASCAL [Int Int Int],                "file, member, length: has no effect outside MVS";
    ClrScrn   "CLRSCRN"  PASCAL [],                           "clears the screen";
    MoveParm  "MOVEPARM" PASCAL [Int Int],                    "address, length: the arguments, without blanks";
    ToUpper   "TOUPPER"  PASCAL [Byte] -> Int,                "character: its upper case";
    ToUppers  "TOUPPERS" PASCAL [Int Int],                    "address, length: folds to upper case";
    DumpStor  "DUMPSTOR" PASCAL [Int Int],                    "first, last: writes a hexadecimal dump";
    IntToStr  "INTTOSTR" PASCAL [Int Int Int Byte],           "address, length, integer, zeros: formats";
    WritePtr  "WRITEPTR" PASCAL [Int Int Int Byte Byte],      "file, address, length, trim left, trim right: writes";
    IValStr   "IVALSTR"  PASCAL [Int Int] -> Int,             "address, length: the integer there";
    DValStr   "DVALSTR"  PASCAL [Int Int] -> Real,            "address, length: the real there";
    ReadSymb  "READSYMB" PASCAL [Int Int Int],                "file, address, length: reads up to a blank";

    Dsin      "DSIN"     FORTRAN [Int] -> Real,               "sine";
    Dcos      "DCOS"     FORTRAN [Int] -> Real,               "cosine";
    Dtan      "DTAN"     FORTRAN [Int] -> Real,               "tangent";
    Dcotan    "DCOTAN"   FORTRAN [Int] -> Real,               "cotangent";
    Darsin    "DARSIN"   FORTRAN [Int] -> Real,               "arc sine";
    Darcos    "DARCOS"   FORTRAN [Int] -> Real,               "arc cosine";
    Datan     "DATAN"    FORTRAN [Int] -> Real,               "arc tangent";
    Datan2    "DATAN2"   FORTRAN [Int Int] -> Real,           "arc tangent of a quotient";
    Dsinh     "DSINH"    FORTRAN [Int] -> Real,               "hyperbolic sine";
    Dcosh     "DCOSH"    FORTRAN [Int] -> Real,               "hyperbolic cosine";
    Dtanh     "DTANH"    FORTRAN [Int] -> Real,               "hyperbolic tangent";
    Dexp      "DEXP"     FORTRAN [Int] -> Real,               "exponential";
    Dlog      "DLOG"     FORTRAN [Int] -> Real,               "natural logarithm";
    Dlog10    "DLOG10"   FORTRAN [Int] -> Real,               "common logarithm";
    Dsqrt     "DSQRT"    FORTRAN [Int] -> Real,               "square root";
}

impl Routine {
    /// The routine with this external name.
    pub fn named(name: &str) -> Option<Routine> {
        Self::ALL
            .iter()
            .copied()
            .find(|routine| routine.name() == name)
    }
}
