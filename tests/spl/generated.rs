//! Generated programs, checked against models.

use proptest::prelude::*;
use proptest::sample::select;

use super::harness::{compile, main, prints, run_with};

fn wrap(value: i64) -> i64 {
    value << 40 >> 40
}

fn integer() -> impl Strategy<Value = i64> {
    prop_oneof![
        -30..30i64,
        -(1i64 << 23)..1 << 23,
        select(vec![-(1 << 23), (1 << 23) - 1])
    ]
}

/// What section 7.4 says that an operator gives.
fn apply(operator: &str, a: i64, b: i64) -> Option<i64> {
    let bits = a & 0xff_ffff;
    let shift = |count: i64| match count {
        0..24 => bits << count,
        -23..0 => bits >> -count,
        _ => 0,
    };
    let cycle = |count: i64| shift(count.rem_euclid(24)) | shift(count.rem_euclid(24) - 24);
    Some(wrap(match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a.checked_div(b)?,
        "MOD" => a.checked_rem(b)?,
        "A'" => a & b,
        "V'" => a | b,
        "E'" => a ^ b,
        "LSH" => shift(b),
        "RSH" => shift(-b),
        "LCY" => cycle(b),
        "RCY" => cycle(wrap(-b)),
        "=" => (a == b).into(),
        "#" => (a != b).into(),
        "<" => (a < b).into(),
        "<=" => (a <= b).into(),
        ">" => (a > b).into(),
        ">=" => (a >= b).into(),
        "AND" => (a != 0 && b != 0).into(),
        "OR" => (a != 0 || b != 0).into(),
        "IF" => a * i64::from(b != 0),
        "&" => b,
        _ => a,
    }))
}

/// An expression and its value. Its operands reach the operators in every way that there is.
fn expression() -> impl Strategy<Value = (String, i64)> {
    let ways = [
        "(_)",
        "(X ← _)",
        "(Y ← _)",
        "SAME(_)",
        "(X ← _ & A[1] ← X & A[ONE])",
        "(P.F ← _ & P.F)",
        "(X ← _ & X)",
    ];
    let operand = (integer(), select(ways.to_vec()))
        .prop_map(|(value, way)| (way.replace('_', &value.to_string()), value));
    let operators: Vec<_> = "+ - * / MOD A' V' E' LSH RSH LCY RCY = # < <= > >= AND OR IF & WHERE"
        .split(' ')
        .collect();
    operand.prop_recursive(4, 24, 2, move |inner| {
        (inner.clone(), select(operators.clone()), inner).prop_map(
            |((left, a), operator, (right, b))| match apply(operator, a, b) {
                Some(value) => (format!("({left} {operator} {right})"), value),
                None => (left, a),
            },
        )
    })
}

fn real() -> impl Strategy<Value = String> {
    let any = (-99_999_999_999i64..99_999_999_999, -25..5)
        .prop_map(|(digits, power)| format!("{digits}E{power}"));
    prop_oneof![
        any,
        (-9..9, 0..40).prop_map(|(whole, power)| format!("{whole} / 2.0 ** {power} + 1"))
    ]
}

const WORDS: &str = r#"PROGRAM COMMON END; INCLUDE FIXED DECLARE MACRO FUNCTION ENTRY REAL STRING LABEL LONG FIELD ARRAY
    UNKNOWN IF ELSE ENDIF; DO; FOR BY TO WHILE ENDFOR; WHERE RETURN FRETURN GOTO VALUE OR NOT MOD L'[1] ← ← ← = < + - * ** &
    . $ @ , , : ; ; ; // ( ( ) ) [ ] 0 1 -1 4B7 1.5 2I "S" I I R S L F G A A[I] M M[I,I] T[I] P.F L: MAIN MAIN( GCI(S MAKE( SETUP("#;

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::with_cases(20) })]

    #[test]
    fn integer_expressions_match_the_model(cases in prop::collection::vec(expression(), 20)) {
        let statements: String = cases.iter().map(|(text, _)| format!("SHOW(0 + {text});\n")).collect();
        let statements = format!("ONE ← 1; P ← @Y; {statements} RETURN; ENTRY SAME(N); RETURN N;");
        let expected: Vec<_> = cases.iter().map(|(_, value)| value.to_string()).collect();
        prints(&main("DECLARE X, Y, ONE, P, ARRAY A[2], FIELD F(0);", &statements), &expected.join(" "));
    }

    /// Constants are folded by the host, and variables go through the routines in MINIMAL.
    #[test]
    fn real_variables_match_real_constants(pairs in prop::collection::vec((real(), real()), 20)) {
        let check = |(a, b): &(String, String)| {
            let same = |operator| format!("SHOWR(X) & SHOWR(Y) IF Y # 0 AND (X {operator} Y) # (({a}) {operator} ({b}));");
            format!("X ← {a}; Y ← {b}; {}\n", ["+", "-", "*", "/", "<", ">="].map(same).concat())
        };
        let statements: String = pairs.iter().map(check).collect();
        prints(&main("DECLARE REAL X, Y;", &statements), "");
    }

    /// Both forms of loop, with counters, steps and limits of either sign and near the ends.
    #[test]
    fn loops_count_as_the_model_does(loops in prop::collection::vec((integer(), integer(), integer()), 20)) {
        let (mut statements, mut expected) = (String::new(), Vec::new());
        for (first, step, limit) in loops {
            let stop = "GOTO DONE IF (N ← N + 1) = 5";
            let forms = [
                format!("({stop}) FOR I ← A BY B TO C"),
                format!("({stop}) FOR I ← A BY {step} TO C"),
                format!("({stop}) FOR I ← A BY {step} TO {limit}"),
                format!("({stop}) FOR I ← A, I + B WHILE I <= C"),
                format!("({stop}) FOR I ← A, I + B WHILE I < {limit}"),
            ];
            for (form, text) in forms.iter().enumerate() {
                let text = format!("N ← 0; {text}; DONE: SHOW(N); SHOW(I);\n");
                statements += &format!("A ← {first}; B ← {step}; C ← {limit}; ");
                statements += &text.replace("DONE", &format!("L{}", expected.len()));
                let goes_on = |count: i64| match form {
                    0..3 => if step < 0 { count >= limit } else { count <= limit },
                    3 => wrap(count) <= limit,
                    _ => wrap(count) < limit,
                };
                let rounds = (0..5).take_while(|round| goes_on(first + round * step)).count() as i64;
                expected.push(format!("{rounds} {}", wrap(first + rounds.min(4) * step)));
            }
        }
        prints(&main("DECLARE A, B, C, I, N;", &statements), &expected.join(" "));
    }

    /// Each block is filled with its own number, which no other request may disturb.
    #[test]
    fn blocks_never_overlap(requests in prop::collection::vec((0..12usize, 0..40), 100)) {
        let calls: String = requests.iter().map(|(slot, size)| format!("RENEW({slot}, {size});")).collect();
        let statements = format!("Z ← SETARRAY(A); {calls} RENEW(I, -1) FOR I ← 0 TO 11; SHOW(MAKE(194, Z) > 0); RETURN;
            ENTRY RENEW(K, N); IF P[K] DO; SHOW(K) IF P[K][J] # K FOR J ← 0 TO P[K].SIZE - 1; FREE(P[K], Z); ENDIF;
            P[K] ← 0; BSET(P[K] ← MAKE(N, Z // RETURN), K);");
        let program = main("INCLUDE C; DECLARE I, J;", &statements);
        prints(&format!("COMMON C; DECLARE Z, ARRAY A[200], P[12], FIELD SIZE(-1:6, 23); END; {program}"), "1");
    }

    #[test]
    fn nonsense_is_compiled_or_refused(
        statements in prop::collection::vec(prop::collection::vec(select(WORDS.split_whitespace().collect::<Vec<_>>()), 1..8), 100),
    ) {
        let declarations = "DECLARE I, P, REAL R, STRING S(3), INTEGER FIELD F(1:2, 3), G, ARRAY A[2], M[2, 2], T[2:3];";
        for words in statements {
            let text = words.join(" ");
            for program in [main(declarations, &format!("RETURN; ENTRY E(); {text};")), main(&format!("{declarations} DECLARE X {text};"), "")] {
                match compile(&program) {
                    Ok(_) => prop_assert_eq!(run_with(&program, "").output, ""),
                    Err(errors) => prop_assert!(errors.iter().all(|error| error.line().is_some())),
                }
            }
        }
    }
}
