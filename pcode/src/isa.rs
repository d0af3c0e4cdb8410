//! The instruction set as it is written: every mnemonic, what it takes and what it becomes.

mod literal;
mod operand;

use twinvm_runtime::Spelling;

pub(crate) use self::literal::{Bytes, Constant, Datum, Literal};
use self::operand::field;
pub(crate) use self::operand::{
    CallType, CaseLabel, Definition, Entry, Expected, FarLabel, Name, Ordinal, Owner, Parsed, Rest,
    Type, is_at_end,
};

/// Hands the table to another macro. A row has the mnemonic, its operands, and the method of the
/// loader's `Rewriter` that turns it into operations, if it needs any. `rewrite` takes the operands
/// that it pops, those that it pushes, and the operations. Directives act while a program is loaded.
macro_rules! table {
    ($then:ident) => { $then! {
directives {
    Bgn(name: Option<Name<'a>>, rest: Rest);                    // names the program
    Sst(rest: Rest);                                            // describes a procedure
    Stp => stop();                                              // ends a module
    Loc(line: u32);                                             // the source line of what follows
    Lab;                                                        // a label
    Def(value: Definition);                                     // a label's value, or a case's
    Cst(owner: Owner);                                          // starts constants and statics
    Dfc(datum: Datum<'a>);                                      // data, at its label's offset
    End;                                                        // ends them
    Xbg(tag: i32) => begin_tentative();                         // code that may be withdrawn
    Xen(tag: i32, keep: i32) => end_tentative();                // ends it, and keeps it unless 0
}
code {
    // Loads and stores.
    Ldc(value: Constant<'a>) => constant(&value);               // -- value
    Lca(value: Literal<'a>) => literal(&value);                 // -- address
    Lda(p: u32, q: i32) => address(p, q);                       // -- address, at level p, offset q
    Lod(t: Type, p: u32, q: i32) => load(t, p, q);              // -- value
    Str(t: Type, p: u32, q: i32) => store(t, p, q);             // value --
    Lao(q: i32) => address(1, q);                               // -- address of a global
    Ldo(t: Type, q: i32) => load(t, 1, q);                      // -- value of a global
    Sro(t: Type, q: i32) => store(t, 1, q);                     // value --, to a global
    Ind(t: Type, q: i32) => load_indirect(t, q);                // address -- value
    Iac(t: Type, q: i32) => load_keeping_address(t, q);         // address -- address value
    Sto(t: Type) => store_indirect(t);                          // address value --
    Ixa(n: i32) => rewrite(&[Int; 2], &[Int], [Op::Index(n)]);  // address i -- address + i * n
    Pop => discard();                                           // value --

    // Integers, addresses and Booleans.
    Adi => int_binary(IntOp::Add);                              // a b -- a + b
    Ada => address_sum();                                       // address b -- address + b
    Sbi => int_binary(IntOp::Sub);                              // a b -- a - b
    Sba => int_binary(IntOp::Sub);                              // address address -- distance
    Mpi => int_binary(IntOp::Mul);                              // a b -- a * b
    Dvi => int_binary(IntOp::Div);                              // a b -- a div b
    Mod => int_binary(IntOp::Mod);                              // a b -- a mod b
    Ngi => rewrite(&[Int], &[Int], [Op::IntNegate]);            // a -- -a
    Abi => rewrite(&[Int], &[Int], [Op::IntAbs]);               // a -- abs(a)
    Sqi => square(Int, Op::IntBinary(IntOp::Mul));              // a -- a * a
    Inc(t: Type, n: i32) => increment(Some(t), n);              // a -- a + n
    Dec(t: Type, n: i32) => increment(Some(t), n.wrapping_neg()); // a -- a - n
    Suc(t: Option<Type>) => increment(t, 1);                    // a -- a + 1
    Pre(t: Option<Type>) => increment(t, -1);                   // a -- a - 1
    Odd => mask(1);                                             // a -- odd(a)
    Ord => rewrite(&[Int], &[Int], []);                         // a -- a, as an integer
    Chr => mask(0xff);                                          // a -- its low byte
    And(t: Option<Type>) => logical(t, IntOp::And);             // a b -- a and b
    Ior(t: Option<Type>) => logical(t, IntOp::Or);              // a b -- a or b
    Xor(t: Option<Type>) => logical(t, IntOp::Xor);             // a b -- a xor b
    Not(t: Option<Type>) => not(t);                             // a -- not a
    Chk(t: Type, low: Ordinal, high: Ordinal) => check(t, low.0, high.0); // a -- a, or a fault

    // Reals.
    Adr => real_binary(RealOp::Add);                            // x y -- x + y
    Sbr => real_binary(RealOp::Sub);                            // x y -- x - y
    Mpr => real_binary(RealOp::Mul);                            // x y -- x * y
    Dvr => real_binary(RealOp::Div);                            // x y -- x / y
    Ngr => rewrite(&[Real], &[Real], [Op::RealNegate]);         // x -- -x
    Abr => rewrite(&[Real], &[Real], [Op::RealAbs]);            // x -- abs(x)
    Sqr => square(Real, Op::RealBinary(RealOp::Mul));           // x -- x * x
    Flt => rewrite(&[Int], &[Real], [Op::Float]);               // a -- real(a)
    Flo => float_below();                                       // a y -- real(a) y
    Trc => call_table(StdProc::Trc);                            // x -- trunc(x)
    Rnd => call_table(StdProc::Rnd);                            // x -- round(x)
    Flr => call_table(StdProc::Flr);                            // x -- floor(x), a real
    Xpo => exponent();                                          // x -- its binary exponent

    // Comparisons: a b -- Boolean. `m` and `n` are the lengths of character arrays.
    Equ(t: Type, m: Option<u32>, n: Option<u32>) => compare(Equal, t, m, n);
    Neq(t: Type, m: Option<u32>, n: Option<u32>) => compare(NotEqual, t, m, n);
    Les(t: Type, m: Option<u32>, n: Option<u32>) => compare(Less, t, m, n);
    Leq(t: Type, m: Option<u32>, n: Option<u32>) => compare(LessOrEqual, t, m, n);
    Grt(t: Type, m: Option<u32>, n: Option<u32>) => compare(Greater, t, m, n);
    Geq(t: Type, m: Option<u32>, n: Option<u32>) => compare(GreaterOrEqual, t, m, n);

    // Jumps.
    Ujp(to: Name<'a>) => jump(to.0);
    Fjp(to: Name<'a>) => jump_if_false(to.0);                   // condition --
    Xjp(table: CaseLabel<'a>) => case(table);                   // selector --
    Uxj(to: FarLabel<'a>) => long_jump(to.name, to.level);      // to an enclosing procedure
    Xlb => landing();                                           // a label that UXJ can reach

    // Procedures. On the S-1, MST's further operands are the sizes of the arguments.
    Ent(entry: Entry<'a>) => enter();
    Mst(p: i32, s: Option<i32>, s1: Option<i32>) => mark_stack(p, s.filter(|_| s1.is_none()));
    Par(t: Type) => argument(t);                                // argument -- argument
    Cup(t: CallType, n: u32, name: Name<'a>, frame: Option<u32>) => call(t, n, name.0, frame);
    Ret(t: Type) => return_from(t);
    Csp(name: Name<'a>, frame: Option<u32>) => call_standard(name.0);
    Eof => call_table(StdProc::Eof);                            // file -- eof(file)

    // Blocks and the heap. A negative length swaps the two addresses.
    Mov(n: i32) => move_block(n);                               // to from --
    Mv1(n: i32) => move_block_keeping_one(n);                   // to from -- to
    Mcp => intrinsic(&[Int; 3], &[], Copy);                     // to from length --
    Mfi(n: i32) => fill(n);                                     // to character --
    Mze(n: u32) => fill_with_zeros(n);                          // to --
    Mse(order: Option<i32>) => fill_counted(order > Some(0));   // to character length --
    Mcc(n: u32) => compare_blocks(n);                           // a b -- difference
    Mcv => intrinsic(&[Int; 3], &[Int], Compare);               // a b length -- difference
    Pak(n: u32, from: u32, to: u32) => pack(n, from, to);       // from to --, resizing elements
    New(n: u32, align: Option<u32>) => allocate(n, align);      // variable --
    Sav => mark_heap();                                         // variable --
    Rst => release_heap();                                      // mark --

    // Sets, of `n` bytes. One on the stack is a temporary at offset `q`.
    Scl(n: u32, q: i32) => empty_set(n, q);                     // -- []
    Sld(n: u32, q: i32) => load_set(n, q);                      // address -- set
    Smv(m: i32, n: u32) => move_set(m, n);                      // to from --
    Sgs => singleton();                                         // element -- [element]
    Ase(n: i32) => include(n);                                  // set element -- set
    Asr(n: i32, mode: i32) => include_range(n, mode);           // set low high -- set
    Uni => union();                                             // a b -- a + b
    Int => intersection();                                      // a b -- a * b
    Dif => difference();                                        // a b -- a - b
    Inn => membership();                                        // element set -- Boolean
    Crd => cardinality();                                       // set -- card(set)

    // Strings, of capacity `n`. One on the stack is its text's address and its length.
    Vc1 => intrinsic(&[Byte], &[Text, Length], StringFromChar); // character -- string
    Vc2(n: u32) => string_from_array(n);                        // address -- string
    Vld(copy: i32, n: i32) => load_string(copy != 0, n);        // variable -- string
    Vst(order: i32, n: i32) => store_string(order != 0, n);     // variable string --
    Vmv(n: i32) => string_to_array(n);                          // to string --, padded
    Vcc => intrinsic(&[Text, Length, Text, Length], &[Text, Length], StringConcat);
    Vrp => intrinsic(&[Text, Length, Int], &[Text, Length], StringRepeat);
    Vix => intrinsic(&[Int; 2], &[Int], StringIndex);           // variable index -- address
    Vlm => rewrite(&[Text, Length], &[Int], [SWAP, Op::Pop]);   // string -- length
    Vsm(n: i32) => set_capacity(n);                             // variable -- variable
    Vpu(p: u32, q: i32) => mark_work_area(p, q);                // saves the work area's top
    Vpo(p: u32, q: i32) => release_work_area(p, q);             // restores it

    // Aids to debugging.
    Cts(size: Name<'a>) => start_counting(size.0);              // clears the counters
    Cti(counter: u32) => count(counter);                        // adds one to a counter
    Dbg(mark: Option<i32>);                                     // marks a place for a debugger
    Ton(rest: Rest);                                            // where a trace should start
    Tof(rest: Rest);                                            // where it should stop
}
    } };
}
pub(crate) use table;

macro_rules! define_instruction {
    (@is_code directives) => { false };
    (@is_code code) => { true };
    ($($role:ident {
        $($name:ident $(($($_operand:ident: $form:ty),+))? $(=> $_method:ident $_arguments:tt)?;)*
    })*) => {
        /// An instruction as it is written.
        #[derive(Clone, Debug, PartialEq)]
        pub(crate) enum Instruction<'a> {
            /// A line that could not be read. It has been reported.
            Invalid,
            $($($name $(($($form),+))?,)*)*
        }

        impl<'a> Instruction<'a> {
            #[cfg(test)]
            const NAMES: &'static [&'static str] = &[$($(stringify!($name),)*)*];

            /// Reads the operands that follow a mnemonic, if there is such a mnemonic.
            pub(crate) fn parse(mnemonic: &[u8], input: &'a [u8]) -> Option<Parsed<'a, Self>> {
                #[expect(non_upper_case_globals, reason = "each is named as its variant")]
                mod spelling {
                    use twinvm_runtime::Spelling;
                    $($(pub const $name: Spelling = Spelling::of(stringify!($name));)*)*
                }
                let (mnemonic, mut rest) = (Spelling::read(mnemonic)?, input);
                let mut operands = || Ok(match mnemonic {
                    $($(spelling::$name => Some(Self::$name $(($(field::<$form>(&mut rest)?),+))?),)*)*
                    _ => None,
                });
                operands().transpose().map(|parsed| parsed.map(|parsed| (rest, parsed)))
            }

            /// Whether it is carried out at run time, rather than while the program is loaded.
            pub(crate) fn is_executable(&self) -> bool {
                match self {
                    Self::Invalid => true,
                    $($(Self::$name { .. })|* => define_instruction!(@is_code $role),)*
                }
            }
        }
    };
}
table!(define_instruction);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_describes_every_instruction() {
        let manual = include_str!("../../docs/pcode.md");
        for mnemonic in Instruction::NAMES.iter().map(|name| name.to_uppercase()) {
            assert!(manual.contains(&format!("`{mnemonic}")), "{mnemonic}");
        }
    }
}
