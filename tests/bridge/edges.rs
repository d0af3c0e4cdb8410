//! The support routines at their limits, where MINIMAL's own instructions differ from P-Code's.

use std::fmt::Write;

use rstest::rstest;
use twinvm::{CrossCheck, Machine, Outcome, Program, Trap};
use twinvm_testkit::shorthand::pcode::compiled;

/// Cross-checks a main program, and returns how its translation ends.
fn agreed_outcome(body: &str) -> Outcome {
    let program = Program::from_bytes("edges.pcode", compiled(body)).unwrap();
    let check = CrossCheck::run(|| Machine::new(&program)).unwrap();
    assert!(
        check.agrees() && !check.to_string().contains("note:"),
        "{check}"
    );

    let translation = Program::from_bytes("edges.min", program.translate().unwrap()).unwrap();
    let [original, translated] = [program, translation].map(|program| {
        Machine::new(&program)
            .stdout(&twinvm::Buffer::default())
            .run()
            .unwrap()
    });
    assert_eq!(translated, original);
    translated
}

/// Shows the cross-check the integer that `code` leaves.
fn observe(body: &mut String, code: &str) {
    write!(body, "LDA 1,260|CSP SIO|{code}|LDC I,12|CSP WRI|CSP EIO|").unwrap();
}

#[test]
fn integers_wrap_and_compare_with_their_signs() {
    const EDGES: [i32; 9] = [i32::MIN, -65536, -7, -1, 1, 2, 46341, 1 << 30, i32::MAX];
    let mut body = String::new();
    for (left, right) in EDGES
        .into_iter()
        .flat_map(|left| EDGES.map(|right| (left, right)))
    {
        write!(body, "LDC I,{left}|STR I,1,400|LDC I,{right}|STR I,1,406|").unwrap();
        for operation in [
            "ADI",
            "SBI",
            "MPI",
            "DVI",
            "MOD",
            "LES I",
            "GEQ I",
            "XOR I|ABI",
            "IOR I|NGI",
        ] {
            observe(&mut body, &format!("LOD I,1,400|LOD I,1,406|{operation}"));
            observe(&mut body, &format!("LOD I,1,400|LDC I,{right}|{operation}"));
            observe(
                &mut body,
                &format!("LDC I,{left}|LOD H,1,406|LDC I,1|IOR I|{operation}"),
            );
        }
    }
    assert_eq!(agreed_outcome(&body), Outcome::Exit(0));
}

/// Applies each operation to reals with these bits, and shows the bits of the results.
fn real_operations(pairs: impl Iterator<Item = (u64, u64)>) {
    let mut body = String::new();
    for (left, right) in pairs {
        for (offset, half) in (400..)
            .step_by(4)
            .zip([left, left >> 32, right, right >> 32])
        {
            write!(body, "LDC I,{}|STR I,1,{offset}|", half as i32).unwrap();
        }
        let operations = ["ADR", "SBR", "MPR", "DVR"];
        for operation in &operations[..if right << 1 == 0 { 3 } else { 4 }] {
            write!(body, "LOD R,1,400|LOD R,1,408|{operation}|STR R,1,416|").unwrap();
            observe(&mut body, "LOD I,1,416|LDC I,12|CSP WRI|LOD I,1,420");
        }
        for relation in ["LES", "EQU", "GEQ", "NEQ"] {
            observe(&mut body, &format!("LOD R,1,400|LOD R,1,408|{relation} R"));
        }
    }
    assert_eq!(agreed_outcome(&body), Outcome::Exit(0));
}

#[test]
fn reals_have_infinities_nans_and_signed_zeros() {
    let edges = [
        0.0,
        5e-324,
        1.5e-323,
        f64::MIN_POSITIVE,
        3e-308,
        0.5,
        1.0,
        2.0,
        f64::MAX,
        f64::INFINITY,
        f64::NAN,
    ];
    let edges: Vec<_> = edges.into_iter().flat_map(|real| [real, -real]).collect();
    let pairs = edges
        .iter()
        .flat_map(|&left| edges.iter().map(move |&right| (left, right)));
    // Which of two NaNs an operation passes on is up to the host.
    let pairs = pairs.filter(|(left, right)| !(left.is_nan() && right.is_nan()));
    real_operations(pairs.map(|(left, right)| (left.to_bits(), right.to_bits())));
}

#[test]
fn reals_underflow_gradually_and_round_to_even() {
    // Fractions with many low zeros make ties.
    let real = |exponent: u64, seed: u64| {
        let bits = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        bits & 1 << 63 | exponent << 52 | (bits << 7 >> 12) & u64::MAX << (seed % 5 * 12)
    };
    let pairs = (0..300).map(|index| {
        let scale = index / 3 % 58;
        let (left, right) = [
            (index % 2, index / 2 % 2),
            (500, 524 - scale),
            (3, 1024 + scale),
        ][index as usize % 3];
        (real(left, 2 * index + 1), real(right, 3 * index + 2))
    });
    real_operations(pairs);
}

#[test]
fn sets_of_any_two_lengths_combine_and_compare() {
    const SIZES: [u32; 6] = [0, 1, 4, 8, 13, 256];
    let mut body = String::new();
    for (left, right) in SIZES
        .into_iter()
        .flat_map(|left| SIZES.map(|right| (left, right)))
    {
        write!(
            body,
            "LDA 1,400|LDC I,102|MFI 256|LDA 1,700|LDC I,{}|MFI 256|",
            [102, 34, 15][(left + right) as usize % 3]
        )
        .unwrap();
        let both = format!(
            "LDA 1,400|SLD {left},1000|LDA 1,700|SLD {right},{}",
            1000 + left
        );
        for operation in ["UNI|CRD", "INT|CRD", "DIF|CRD", "EQU S", "LEQ S", "GEQ S"] {
            observe(&mut body, &format!("{both}|{operation}"));
        }
        write!(
            body,
            "LDA 1,400|LDA 1,700|SLD {right},1000|SMV {left},{right}|"
        )
        .unwrap();
        observe(&mut body, "LDA 1,400|SLD 256,1000|CRD");
        for element in [-1, 1, 8 * left as i32 - 2, 8 * left as i32] {
            observe(
                &mut body,
                &format!("LDC I,{element}|LDA 1,400|SLD {left},1000|INN"),
            );
        }
    }
    assert_eq!(agreed_outcome(&body), Outcome::Exit(0));
}

#[test]
fn arrays_are_packed_and_unpacked() {
    let mut body = String::new();
    for (from, to) in [1, 2, 4]
        .into_iter()
        .flat_map(|from| [1, 2, 4].map(|to| (from, to)))
    {
        write!(body, "LDC I,-2000000000|STR I,1,400|LDC I,32999|STR I,1,404|LDA 1,400|LDA 1,500|PAK 2,{from},{to}|").unwrap();
        observe(&mut body, "LOD I,1,500|LDC I,12|CSP WRI|LOD I,1,504");
    }
    assert_eq!(agreed_outcome(&body), Outcome::Exit(0));
}

/// `1,400` holds `value`, so that the translator cannot see it.
#[rstest]
#[case(0, "LDC I,1|LOD I,1,400|MOD|POP", Trap::ZeroDivide)]
#[case(0, "LDC R,1.0|LOD I,1,400|FLT|NGR|DVR|POP", Trap::ZeroDivide)]
#[case(-6, "LOD I,1,400|CHK I,-5,5|POP", Trap::Range)]
#[case(i32::MIN, "LOD I,1,400|CHK I,0,2147483647|POP", Trap::Range)]
#[case(1, "LOD I,1,400|CHK I,2,1|POP", Trap::Range)]
#[case(32, "SCL 4,500|LDC I,0|LOD I,1,400|ASR 4,1|POP", Trap::Range)]
#[case(-1, "LOD A,1,400|IND I,8|POP", Trap::NilPointer)]
#[case(-1, "LOD A,1,400|CHK A,0,0|POP", Trap::NilPointer)]
#[case(0, "LOD A,1,404|CHK A,0,0|POP", Trap::BadAddress)]
#[case(65536, "LOD A,1,400|IND H,0|POP", Trap::BadAddress)]
#[case(0x4000_0000, "LOD A,1,400|LDC I,1|STO I", Trap::BadAddress)]
#[case(0x40ff_ffff, "LOD A,1,400|IND C,0|POP", Trap::BadAddress)]
#[case(0x3fff_fff0, "LDA 1,500|LOD A,1,400|MOV 12", Trap::BadAddress)]
#[case(0x7fff_0000, "LOD A,1,400|LDC I,0|MFI 3", Trap::BadAddress)]
#[case(i32::MAX, "LDA 1,500|LDC I,0|LOD I,1,400|MSE", Trap::BadAddress)]
#[case(7, "LOD I,1,400|CHK E,0,0", Trap::ErrorCall)]
#[case(0, "MST 1,0|CUP P,1,NOWHERE,1000", Trap::Undefined)]
#[case(77, "MST 4001,500|CUP P,1,*PFPARM*,1000", Trap::BadBranch)]
#[case(0, "LDA 1,400|NEW 1000000000,8", Trap::StackOverflow)]
#[case(0, "LDA 1,404|VLD 0,10|VLM|POP", Trap::UndefinedString)]
#[case(2, "LDA 1,400|LCA M,3,'abc'|VC2 3|VST 0,0", Trap::StringSize)]
#[case(0, "LDA 1,400|LCA M,3,'abc'|VC2 3|VMV 2", Trap::StringSize)]
#[case(20000, "LCA M,2,'ab'|VC2 2|LOD I,1,400|VRP|VLM|POP", Trap::StringSize)]
#[case(-1, "LCA M,2,'ab'|VC2 2|LOD I,1,400|VRP|VLM|POP", Trap::StringRange)]
#[case(0x2_0005, "LDA 1,400|LDC I,3|VIX|POP", Trap::StringRange)]
#[case(0, "L2: LAB|LDA 1,0|VC2 30000|VLM|POP|UJP L2", Trap::StringSpace)]
fn faults_are_the_same(#[case] value: i32, #[case] code: &str, #[case] trap: Trap) {
    let outcome = agreed_outcome(&format!("LDC I,{value}|STR I,1,400|LOC 2|{code}|LOC 3"));
    let Outcome::Fault(fault) = outcome else {
        panic!("{outcome:?}")
    };
    assert_eq!((fault.trap, fault.line()), (trap, Some(2)));
}

#[test]
fn a_deep_operand_stack_spills_to_cells() {
    let pushes: String = (0..210)
        .map(|index| format!("LOD I,1,400|INC I,{index}|"))
        .collect();
    let mut body = String::new();
    observe(
        &mut body,
        &format!("{pushes} LDC R,2.5|TRC {}", "|SBI".repeat(210)),
    );
    assert_eq!(agreed_outcome(&body), Outcome::Exit(0));
}
