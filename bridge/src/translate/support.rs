//! The support routines, which are written in MINIMAL, and the names that translations use.

use twinvm_minimal::write::{Conventions, Symbol};

pub(super) const CONVENTIONS: Conventions = Conventions {
    data: include_str!("support/data.min"),
    shared_numbers: &[TWO31, TWO32, MINUS],
    routines: &[
        include_str!("support/memory.min"),
        include_str!("support/integers.min"),
        include_str!("support/reals.min"),
        include_str!("support/sets.min"),
        include_str!("support/strings.min"),
    ],
    reserved: &[],
    first_number: "naa00",
    first_bits: "kaa00",
    first_signed: "kaa00",
    describe_bits: |bits| format!("hex {bits:x}"),
};

macro_rules! symbols {
    ($($name:ident)*) => { $(pub(super) const $name: Symbol = Symbol::new(stringify!($name));)* };
}

symbols! {
    // In the support routines' data.
    TWO31 TWO32 MINUS UNSET LOW08 LOW32 LOW63 BIT15 BIT31 BIT63 ITW31 HPFLR LANDS
    // Defined by each translation.
    LBUFF RBUFF STRTP HEPTP FIRST GLOBL STEND WKEND UNDEF
    // The routines for memory, integers, reals, sets and strings.
    WILDP BCOPY BFILL BDIFF BPACK ALLOC UNWND
    IMULT IDIVI IMODU IABSO
    RADDI RSUBT RMULT RDIVI RCOMP
    SASSN SUNIO SINTR SDIFF SEQUL SSUBS SMEMB SINCL SRANG SCARD
    VCHAR VJOIN VREPT VORDR VLOAD VSTOR VEXTD VDESC VINDX VPADS
}
