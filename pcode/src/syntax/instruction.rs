//! The instruction table.

use super::literal::{Constant, Datum, Literal};
use super::operand::{
    CallType, CaseLabel, Definition, Entry, FarLabel, Name, Ordinal, Parsed, Rest, Type, field,
};

macro_rules! instructions {
    ($($variant:ident $mnemonic:literal $(($($operand:ty),+))? $effect:literal;)*) => {
        /// An instruction as it is written.
        #[derive(Clone, Debug, PartialEq)]
        pub(crate) enum Instr<'a> {
            /// A line that could not be read. It has been reported.
            Invalid,
            $(#[doc = $effect] $variant $(($($operand),+))?,)*
        }

        impl<'a> Instr<'a> {
            /// Every mnemonic.
            #[cfg(test)]
            const MNEMONICS: &'static [&'static [u8; 3]] = &[$($mnemonic),*];

            /// Reads the operands that follow a mnemonic, if there is such a mnemonic.
            pub(super) fn parse(mnemonic: &[u8; 3], input: &'a [u8]) -> Option<Parsed<'a, Self>> {
                let mut rest = input;
                let mut operands = || Ok(match mnemonic {
                    $($mnemonic => Some(Instr::$variant $(($(field::<$operand>(&mut rest)?),+))?),)*
                    _ => None,
                });
                operands().transpose().map(|parsed| parsed.map(|instr| (rest, instr)))
            }
        }
    };
}

instructions! {
    // Structure.
    Bgn b"BGN" (Option<Name<'a>>, Rest)         "names the program";
    Ent b"ENT" (Entry<'a>)                      "starts a procedure";
    Sst b"SST" (Rest)                           "describes a procedure to a translator";
    Stp b"STP"                                  "ends a module";
    Loc b"LOC" (u32)                            "gives the source line of what follows";
    Lab b"LAB"                                  "a label";
    Xlb b"XLB"                                  "a label that `UXJ` can reach";
    Def b"DEF" (Definition)                     "gives its label a value, or selects a case";
    Cst b"CST" (Rest)                           "starts a section of constants and statics";
    Dfc b"DFC" (Datum<'a>)                      "data, at the offset that its label gives";
    End b"END"                                  "ends a section";
    Xbg b"XBG" (i32)                            "starts code that may be withdrawn";
    Xen b"XEN" (i32, i32)                       "ends it, and keeps it unless the flag is 0";

    // Loads and stores.
    Ldc b"LDC" (Constant<'a>)                   "-- value";
    Lca b"LCA" (Literal<'a>)                    "-- address of a literal, a section or a procedure";
    Lda b"LDA" (u32, i32)                       "-- address, by level and offset";
    Lod b"LOD" (Type, u32, i32)                 "-- value";
    Str b"STR" (Type, u32, i32)                 "value --";
    Lao b"LAO" (i32)                            "-- address of a global";
    Ldo b"LDO" (Type, i32)                      "-- value of a global";
    Sro b"SRO" (Type, i32)                      "value --, to a global";
    Ind b"IND" (Type, i32)                      "address -- value";
    Iac b"IAC" (Type, i32)                      "address -- address value";
    Sto b"STO" (Type)                           "address value --";
    Ixa b"IXA" (i32)                            "address index -- address";
    Pop b"POP"                                  "value --";

    // Integers, addresses and Booleans.
    Adi b"ADI"                                  "a b -- a + b";
    Ada b"ADA"                                  "address b -- address + b";
    Sbi b"SBI"                                  "a b -- a - b";
    Sba b"SBA"                                  "address address -- distance";
    Mpi b"MPI"                                  "a b -- a * b";
    Dvi b"DVI"                                  "a b -- a div b";
    Mod b"MOD"                                  "a b -- a mod b";
    Ngi b"NGI"                                  "a -- -a";
    Abi b"ABI"                                  "a -- abs(a)";
    Sqi b"SQI"                                  "a -- a * a";
    Inc b"INC" (Type, i32)                      "a -- a + n";
    Dec b"DEC" (Type, i32)                      "a -- a - n";
    Suc b"SUC" (Option<Type>)                   "a -- a + 1";
    Pre b"PRE" (Option<Type>)                   "a -- a - 1";
    Odd b"ODD"                                  "a -- odd(a)";
    Ord b"ORD"                                  "a -- a, as an integer";
    Chr b"CHR"                                  "a -- its low byte";
    And b"AND" (Option<Type>)                   "a b -- a and b";
    Ior b"IOR" (Option<Type>)                   "a b -- a or b";
    Xor b"XOR" (Option<Type>)                   "a b -- a xor b";
    Not b"NOT" (Option<Type>)                   "a -- not a";
    Chk b"CHK" (Type, Ordinal, Ordinal)         "a -- a, or a fault";

    // Reals.
    Adr b"ADR"                                  "x y -- x + y";
    Sbr b"SBR"                                  "x y -- x - y";
    Mpr b"MPR"                                  "x y -- x * y";
    Dvr b"DVR"                                  "x y -- x / y";
    Ngr b"NGR"                                  "x -- -x";
    Abr b"ABR"                                  "x -- abs(x)";
    Sqr b"SQR"                                  "x -- x * x";
    Flt b"FLT"                                  "a -- real(a)";
    Flo b"FLO"                                  "a y -- real(a) y";
    Trc b"TRC"                                  "x -- trunc(x)";
    Rnd b"RND"                                  "x -- round(x)";
    Flr b"FLR"                                  "x -- floor(x), a real";
    Xpo b"XPO"                                  "x -- its binary exponent";

    // Comparisons. The operands after the type are the lengths of character arrays.
    Equ b"EQU" (Type, Option<u32>, Option<u32>) "a b -- a = b";
    Neq b"NEQ" (Type, Option<u32>, Option<u32>) "a b -- a <> b";
    Les b"LES" (Type, Option<u32>, Option<u32>) "a b -- a < b";
    Leq b"LEQ" (Type, Option<u32>, Option<u32>) "a b -- a <= b";
    Grt b"GRT" (Type, Option<u32>, Option<u32>) "a b -- a > b";
    Geq b"GEQ" (Type, Option<u32>, Option<u32>) "a b -- a >= b";

    // Control.
    Ujp b"UJP" (Name<'a>)                       "jumps";
    Fjp b"FJP" (Name<'a>)                       "condition --, and jumps if it is false";
    Xjp b"XJP" (CaseLabel<'a>)                  "selector --, and jumps through a table";
    Uxj b"UXJ" (FarLabel<'a>)                   "jumps to an enclosing procedure";
    Mst b"MST" (i32, Option<i32>, Option<i32>)  "starts a call";
    Par b"PAR" (Type)                           "argument -- argument, of this type";
    Cup b"CUP" (CallType, u32, Name<'a>, Option<u32>) "calls a procedure";
    Ret b"RET" (Type)                           "returns";
    Csp b"CSP" (Name<'a>, Option<u32>)          "calls a standard procedure";
    Eof b"EOF"                                  "file -- eof(file)";

    // Blocks and the heap. A negative length swaps the two addresses.
    Mov b"MOV" (i32)                            "to from --";
    Mv1 b"MV1" (i32)                            "to from -- to";
    Mcp b"MCP"                                  "to from length --";
    Mfi b"MFI" (i32)                            "to character --";
    Mze b"MZE" (u32)                            "to --, and fills it with zeros";
    Mse b"MSE" (Option<i32>)                    "to character length --";
    Mcc b"MCC" (u32)                            "a b -- difference";
    Mcv b"MCV"                                  "a b length -- difference";
    Pak b"PAK" (u32, u32, u32)                  "from to --, changing the size of the elements";
    New b"NEW" (u32, Option<u32>)               "variable --, and points it to a new block";
    Sav b"SAV"                                  "variable --: `mark`";
    Rst b"RST"                                  "mark --: `release`";

    // Sets.
    Scl b"SCL" (u32, i32)                       "-- an empty set, in a temporary";
    Sld b"SLD" (u32, i32)                       "address -- the set there, in a temporary";
    Smv b"SMV" (i32, u32)                       "to from --";
    Sgs b"SGS"                                  "element -- [element]";
    Ase b"ASE" (i32)                            "set element -- set + [element]";
    Asr b"ASR" (i32, i32)                       "set low high -- set + [low..high]";
    Uni b"UNI"                                  "a b -- a + b";
    Int b"INT"                                  "a b -- a * b";
    Dif b"DIF"                                  "a b -- a - b";
    Inn b"INN"                                  "element set -- element in set";
    Crd b"CRD"                                  "set -- card(set)";

    // Strings.
    Vc1 b"VC1"                                  "character -- string";
    Vc2 b"VC2" (u32)                            "address -- string";
    Vld b"VLD" (i32, i32)                       "variable -- string";
    Vst b"VST" (i32, i32)                       "variable string --";
    Vmv b"VMV" (i32)                            "to string --, padded with blanks";
    Vcc b"VCC"                                  "a b -- a || b";
    Vrp b"VRP"                                  "string count -- string";
    Vix b"VIX"                                  "variable index -- address";
    Vlm b"VLM"                                  "string -- length";
    Vsm b"VSM" (i32)                            "variable -- variable, and sets its capacity";
    Vpu b"VPU" (u32, i32)                       "saves the top of the work area in a variable";
    Vpo b"VPO" (u32, i32)                       "restores it";

    // Aids to debugging.
    Cts b"CTS" (Name<'a>)                       "clears the counters";
    Cti b"CTI" (u32)                            "adds one to a counter";
    Dbg b"DBG" (Option<i32>)                    "marks a place for a debugger";
    Ton b"TON" (Rest)                           "marks where a trace should start";
    Tof b"TOF" (Rest)                           "marks where it should stop";
}

impl Instr<'_> {
    /// Whether it is carried out at run time, rather than while the program is loaded.
    pub(crate) fn is_executable(&self) -> bool {
        use Instr::*;
        !matches!(
            self,
            Bgn(..)
                | Sst(_)
                | Stp
                | Loc(_)
                | Lab
                | Def(_)
                | Cst(_)
                | Dfc(_)
                | End
                | Xbg(_)
                | Xen(..)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_describes_every_instruction() {
        let manual = include_str!("../../../docs/pcode.md");
        for mnemonic in Instr::MNEMONICS {
            let mnemonic = str::from_utf8(*mnemonic).unwrap();
            assert!(manual.contains(&format!("`{mnemonic}")), "{mnemonic}");
        }
    }
}
