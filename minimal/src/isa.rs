//! The instruction set as it is written: every mnemonic, what it takes and what it becomes.

mod classes;

use std::fmt;

use twinvm_runtime::Spelling;

pub(crate) use self::classes::{Class, Role, Section};

/// Hands the table to another macro. A row has the mnemonic, the class and name of each operand,
/// destination first, and the operation that it becomes. An operand after `;` may be left out. One
/// that depends on its neighbours has a method of the loader's `Rewriter`, which reads unnamed operands.
macro_rules! table {
    ($then:ident) => { $then! { |this, operands|
Layout {
    Sec [] => this.end_section();                               // starts the next section
    End [] => this.end_section();                               // ends the program
    Ejc [];                                                     // a new page in a listing
    Ttl [; Text];                                               // a title in a listing
}
Declaration {
    Exp [; Val];                                                // an external procedure
    Inp [Ptyp, Val];                                            // an internal one, and its exits
    Inr [];                                                     // an internal routine
}
Definition {
    Equ [Field];                                                // val, val+val, val-val or *
}
Data {
    Dac [Addr];                                                 // an address or unsigned word
    Dbc [Val];                                                  // a bit string
    Dic [Field];                                                // a signed integer
    Drc [Field];                                                // a real
    Dtc [Field];                                                // text, padded with zeros
}
Code {
    // Control.
    Brn [Plbl to] => Jump(to);
    Bsw [Reg, Val; Plbl] => this.switch(operands)?;             // on a value below val, else plbl
    Iff [Val, Plbl] => this.check_in_switch()?;                 // one case of a bsw
    Esw [] => this.check_in_switch()?;                          // ends the cases
    Ent [; Val identity] => this.entry(identity);               // an entry point
    Bri [Opn entry] => JumpToEntry(entry);
    Lei [X x] => Identify(x);                                   // x := the identity of entry x
    Jsr [Pnam] => this.call(operands)?;
    Ppm [; Plbl to] => this.exit_parameter(to)?;                // where one exit of a call leads
    Prc [Ptyp, Val] => this.begin_procedure();
    Exi [; Val exit] => this.exit(exit)?;                       // returns, through that exit
    Enp [] => this.end_procedure()?;
    Err [Val; Text] => this.check_follows_call().and_then(|()| this.raise(operands))?;
    Erb [Val; Text] => this.raise(operands)?;                   // WA := val; to the error section
    Rtn [] => Nop;                                              // starts a routine
    Ssl [Opw w] => ignore(w);                                   // there is no separate link stack
    Sss [Opw w] => ignore(w);
    Chk [] => CheckStack;                                       // to the overflow section if full

    // Unsigned words. Arithmetic wraps.
    Mov [Opn to, Opv from] => Move(to, from);
    Zer [Opn to] => Move(to, Imm(0));
    Mnz [Opn to] => Move(to, NON_ZERO);
    Add [Opn to, Opv by] => Word(Add, to, by);
    Sub [Opn to, Opv by] => Word(Sub, to, by);
    Ica [Opn to] => Word(Add, to, WORD_BYTES);
    Dca [Opn to] => Word(Sub, to, WORD_BYTES);
    Icv [Opn to] => Word(Add, to, Imm(1));
    Dcv [Opn to] => Word(Sub, to, Imm(1));
    Aov [Opn to, Opv by, Plbl carry] => AddWithCarry(to, by, carry);
    Beq [Opn a, Opv b, Plbl to] => Branch(words(Equal, a, b), to);
    Bne [Opn a, Opv b, Plbl to] => Branch(words(NotEqual, a, b), to);
    Bgt [Opn a, Opv b, Plbl to] => Branch(words(Greater, a, b), to);
    Bge [Opn a, Opv b, Plbl to] => Branch(words(GreaterOrEqual, a, b), to);
    Blt [Opn a, Opv b, Plbl to] => Branch(words(Less, a, b), to);
    Ble [Opn a, Opv b, Plbl to] => Branch(words(LessOrEqual, a, b), to);
    Blo [Opn a, Opv b, Plbl to] => Branch(words(Less, a, b), to);
    Bhi [Opn a, Opv b, Plbl to] => Branch(words(Greater, a, b), to);
    Bnz [Opn a, Plbl to] => Branch(words(NotEqual, a, Imm(0)), to);
    Bze [Opn a, Plbl to] => Branch(words(Equal, a, Imm(0)), to);
    Bev [Opn a, Plbl to] => Branch(Test::Even(a), to);
    Bod [Opn a, Plbl to] => Branch(Test::Odd(a), to);
    Lct [W w, Opv count] => Move(w, count);                     // w := a count for bct
    Bct [W w, Plbl to] => Count(w, to);                         // w -= 1; branches if not 0

    // The code pointer.
    Lcp [Reg from] => Move(CP, from);
    Scp [Reg to] => Move(to, CP.into());
    Lcw [Reg to] => Move(to, Operand::Mem(Mem::Pop(Reg::Cp)));
    Icp [] => Word(Add, CP, WORD_BYTES);

    // Signed integers, in IA.
    Ldi [Ops from] => Move(IA, from);
    Sti [Ops to] => Move(to, IA.into());
    Adi [Ops by] => this.integer(Arithmetic::Add, by);
    Sbi [Ops by] => this.integer(Arithmetic::Sub, by);
    Mli [Ops by] => this.integer(Arithmetic::Mul, by);
    Dvi [Ops by] => this.integer(Arithmetic::Div, by);          // towards zero
    Rmi [Ops by] => this.integer(Arithmetic::Rem, by);          // with IA's sign
    Ngi [] => NegateInteger;
    Iov [Plbl] => this.branch_on_overflow(true, operands)?;     // in the instruction before
    Ino [Plbl] => this.branch_on_overflow(false, operands)?;
    Ieq [Plbl to] => Branch(Test::Integer(Equal), to);          // IA against 0
    Ine [Plbl to] => Branch(Test::Integer(NotEqual), to);
    Igt [Plbl to] => Branch(Test::Integer(Greater), to);
    Ige [Plbl to] => Branch(Test::Integer(GreaterOrEqual), to);
    Ilt [Plbl to] => Branch(Test::Integer(Less), to);
    Ile [Plbl to] => Branch(Test::Integer(LessOrEqual), to);

    // Reals, in RA. A result too small to be normal is 0.
    Ldr [Ops from] => LoadReal(from);
    Str [Ops to] => StoreReal(to);
    Adr [Ops by] => Real(Arithmetic::Add, by);
    Sbr [Ops by] => Real(Arithmetic::Sub, by);
    Mlr [Ops by] => Real(Arithmetic::Mul, by);
    Dvr [Ops by] => Real(Arithmetic::Div, by);
    Ngr [] => RealFunction(Negate);
    Atn [] => RealFunction(Atan);
    Chp [] => RealFunction(Chop);                               // its integer part
    Cos [] => RealFunction(Cos);
    Etx [] => RealFunction(Exp);
    Lnf [] => RealFunction(Ln);
    Sin [] => RealFunction(Sin);
    Sqr [] => RealFunction(Sqrt);
    Tan [] => RealFunction(Tan);
    Rov [Plbl to] => Branch(Test::RealOverflow(true), to);      // out of range or undefined
    Rno [Plbl to] => Branch(Test::RealOverflow(false), to);
    Req [Plbl to] => Branch(Test::Real(Equal), to);             // RA against 0
    Rne [Plbl to] => Branch(Test::Real(NotEqual), to);
    Rgt [Plbl to] => Branch(Test::Real(Greater), to);
    Rge [Plbl to] => Branch(Test::Real(GreaterOrEqual), to);
    Rlt [Plbl to] => Branch(Test::Real(Less), to);
    Rle [Plbl to] => Branch(Test::Real(LessOrEqual), to);

    // Characters. `plc` and `psc` point x at a character of the string block that it points to.
    Plc [X x; Opv index] => PointAtChar(x, Option::unwrap_or(index, Imm(0)));
    Psc [X x; Opv index] => PointAtChar(x, Option::unwrap_or(index, Imm(0)));
    Lch [Reg to, Opc from] => LoadChar(to, from);
    Sch [Reg from, Opc to] => StoreChar(from, to);
    Csc [X x] => ignore(x);                                     // characters are stored at once
    Ceq [Opw a, Opw b, Plbl to] => Branch(words(Equal, a, b), to);
    Cne [Opw a, Opw b, Plbl to] => Branch(words(NotEqual, a, b), to);
    Cmc [Plbl less, Plbl greater] => CompareChars { less, greater }; // WA of them, at XL and XR
    Trc [] => MapChars;                                         // WA at XL, by the table at XR
    Flc [W w] => FoldCase(w, this.context.alphabet.shifted());  // to the program's own case

    // Bit strings.
    Anb [W w, Opw bits] => Word(And, w, bits);
    Orb [W w, Opw bits] => Word(Or, w, bits);
    Xob [W w, Opw bits] => Word(Xor, w, bits);
    Cmb [W w] => Word(Xor, w, Imm(u64::MAX));
    Rsh [W w, Val n] => Word(ShiftRight, w, Imm(n));
    Lsh [W w, Val n] => Word(ShiftLeft, w, Imm(n));
    Rsx [W w, Count x] => Word(ShiftRight, w, Operand::Reg(x));
    Lsx [W w, Count x] => Word(ShiftLeft, w, Operand::Reg(x));
    Nzb [W w, Plbl to] => Branch(words(NotEqual, w, Imm(0)), to);
    Zrb [W w, Plbl to] => Branch(words(Equal, w, Imm(0)), to);
    Zgb [Opn word] => ignore(word);                             // characters fill a word

    // Conversions.
    Wtb [Reg n] => Word(ShiftLeft, n, WORD_SHIFT);              // words to bytes
    Btw [Reg n] => Word(ShiftRight, n, WORD_SHIFT);             // bytes to words
    Mti [Opv from] => Move(IA, from);
    Mfi [Opn to; Plbl negative] => Option::map_or(negative, Move(to, IA.into()), |at| StoreUnsigned(to, at));
    Itr [] => IntegerToReal;
    Rti [; Plbl too_large] => RealToInteger(too_large);         // truncates
    Ctw [W w, Val more] => RoundUp(w, more, Unit::Word);        // characters to words, plus more
    Ctb [W w, Val more] => RoundUp(w, more, Unit::Char);        // the same in bytes
    Cvm [Plbl overflow] => AppendDigit(overflow);               // IA := IA * 10 - the digit in WB
    Cvd [] => TakeDigit;                                        // WA := last digit of -IA; IA /= 10

    // Block moves of WA bytes from XL to XR.
    Mvc [] => MoveUp(Unit::Char);
    Mvw [] => MoveUp(Unit::Word);
    Mcb [] => MoveDown(Unit::Char);
    Mwb [] => MoveDown(Unit::Word);
}
    } };
}
pub(crate) use table;

macro_rules! define_mnemonic {
    (|$_this:ident, $_operands:ident| $($role:ident { $(
        $name:ident [$($class:ident $($_operand:ident)?),* $(; $optional:ident $($_last:ident)?)?]
        $(=> $_op:expr)?;
    )* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Mnemonic { $($($name,)*)* }

        #[expect(non_upper_case_globals, reason = "each is named as its variant")]
        mod spelling {
            use super::Spelling;
            $($(pub const $name: Spelling = Spelling::of(stringify!($name));)*)*
        }

        impl Mnemonic {
            pub(crate) fn parse(text: &[u8]) -> Option<Self> {
                match Spelling::read(text)? {
                    $($(spelling::$name => Some(Self::$name),)*)*
                    _ => None,
                }
            }

            fn spelling(self) -> Spelling {
                match self { $($(Self::$name => spelling::$name,)*)* }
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
table!(define_mnemonic);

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
        self.spelling().fmt(f)
    }
}
