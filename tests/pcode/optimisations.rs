//! Programs that would go wrong if the native engine's optimisations took too much for granted.

use rstest::rstest;
use twinvm_runtime::Trap;

use super::harness::{Run, output, program, trap};

/// `for i := first to last do body`, as the compiler writes it, with `i` at 400 and `last` at 404.
fn counting(first: i32, last: i32, body: &str) -> String {
    format!(
        "LDC I,{first}|STR I,1,400|LDC I,{last}|STR I,1,404|LOD I,1,400|LOD I,1,404|LEQ I|FJP L91
         L90: LAB|{body}
         LOD I,1,400|LOD I,1,404|NEQ I|FJP L91|LOD I,1,400|INC I,1|STR I,1,400|UJP L90|L91: LAB"
    )
}

/// Pushes a number that the optimiser cannot know.
fn veiled(number: i32) -> String {
    format!("LDC I,{number}|LOD I,1,352|LOD I,1,352|SBI|ADI")
}

/// Like [`counting`], between ends that are not known.
fn counting_veiled(first: i32, last: i32, body: &str) -> String {
    let ends = format!(
        "{}|STR I,1,400|{}|STR I,1,404|",
        veiled(first),
        veiled(last)
    );
    ends + counting(0, 0, body).splitn(5, '|').last().unwrap()
}

#[rstest]
#[case::all_pass(1, 10, "INC I,0", None)]
#[case::no_round(50, 49, "INC I,0", None)]
#[case::the_later_check_fails_sooner(1, 30, "INC I,0", Some(2))]
#[case::the_earlier_check_fails_at_once(-5, 30, "INC I,0", Some(1))]
#[case::only_in_the_last_round(1, 11, "INC I,0", Some(2))]
#[case::against_the_counter(1, 10, "NGI|INC I,10", Some(2))]
fn a_check_that_leaves_its_loop_still_faults_in_its_turn(
    #[case] first: i32,
    #[case] last: i32,
    #[case] index: &str,
    #[case] line: Option<u32>,
) {
    let body =
        format!("LOC 1|LOD I,1,400|CHK J,0,20|POP|LOC 2|LOD I,1,400|{index}|CHK J,1,10|POP|");
    let run = Run::new(&program(
        "",
        &counting_veiled(first, last, body.trim_end_matches('|')),
    ));
    match line {
        Some(line) => assert_eq!(run.fault(), (Trap::Range, vec![line])),
        None => assert_eq!(run.success(), ""),
    }
}

#[test]
fn a_value_that_wraps_between_two_good_ends_fails_its_check() {
    let body = format!(
        "LOD I,1,400|LOD I,1,408|ADI|CHK J,{},{}|POP",
        i32::MIN,
        i32::MAX - 1
    );
    let main = format!(
        "{}|STR I,1,408|{}",
        veiled(i32::MAX - 5),
        counting_veiled(1, 10, &body)
    );
    assert_eq!(trap(&main), Trap::Range);
}

fn repeated(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect::<Vec<_>>().join("|")
}

/// Each way adds 100 to the field at 508 of a record at 500, which the loop also names directly.
#[rstest]
#[case::parameter("MST 1,0|LDA 1,500|STR A,1,1112|CUP P,3,RAISE,1000")]
#[case::parameter_passed_on("MST 1,0|LDA 1,496|STR A,1,1112|CUP P,3,RELAY,1000")]
#[case::with_statement(
    "LDA 1,500|STR A,1,600|LOD A,1,600|INC A,8|LOD A,1,600|IND I,8|INC I,100|STO I"
)]
#[case::checked_index("LDA 1,500|LOD I,1,604|CHK J,1,3|DEC I,1|IXA 4|LOD I,1,508|INC I,100|STO I")]
#[case::unchecked_index("LDA 1,496|LOD I,1,604|IXA 4|LOD I,1,508|INC I,100|STO I")]
#[case::through_the_heap(
    "LOD A,1,608|LDA 1,500|STO A|LOD A,1,608|IND A,0|INC A,8|LOD I,1,508|INC I,100|STO I"
)]
#[case::copied_pointer(
    "LDA 1,500|STR A,1,620|LDA 1,640|LDA 1,616|MOV 12|LOD A,1,644|INC A,8|LOD I,1,508|INC I,100|STO I"
)]
#[case::block_move("LOD I,1,508|INC I,100|STR I,1,708|LDA 1,500|LDA 1,700|MOV 16")]
#[case::long_block_move("LOD I,1,508|INC I,100|STR I,1,708|LDA 1,500|LDA 1,700|MOV 96")]
#[case::low_byte("LOD I,1,508|INC I,100|STR I,1,700|LOD H,1,700|STR H,1,508")]
fn a_variable_is_seen_to_change_however_it_is_reached(#[case] raise: &str) {
    let procedures =
        "RAISE: ENT P,2,L1|LOD A,2,112|INC A,8|LOD A,2,112|IND I,8|INC I,100|STO I|RET P
        L1: DEF I,120
        RELAY: ENT P,2,L1|MST 1,0|LOD A,2,112|INC A,4|STR A,2,232|CUP P,3,RAISE,120|RET P
        L1: DEF I,240";
    let body = format!("LOD I,1,508|INC I,1|STR I,1,508|{raise}");
    let main = format!(
        "LDC I,3|STR I,1,604|LDA 1,608|NEW 4,4|LDC I,0|STR I,1,508|LDC I,0|SHOW|{}|LOD I,1,508|SHOW",
        counting(1, 5, &body)
    );
    assert_eq!(Run::new(&program(procedures, &main)).success(), "0 505");
}

/// Each way leaves the address of the field at 508 on the stack, by a route that is not followed.
#[rstest]
#[case::stepping_back("LDA 1,512|STR A,1,600|LDC I,-4|STR I,1,604|LOD A,1,600|LOD I,1,604|ADA")]
#[case::stepping_back_in_a_loop(
    "LDA 1,516|STR A,1,600|L1: LAB|LOD A,1,600|LDC I,4|NGI|ADA|STR A,1,600
     LOD A,1,600|LDA 1,508|EQU A|FJP L1|LOD A,1,600"
)]
#[case::unchecked_index_below("LDC I,-1|STR I,1,604|LDA 1,512|LOD I,1,604|IXA 4")]
#[case::lower_bound_taken_off("LDA 1,-3492|LOD I,1,608|CHK J,1000,1001|IXA 4")]
#[case::copied_by_halves(
    "LDA 1,508|STR A,1,600|LOD H,1,600|STR H,1,620|LOD H,1,602|STR H,1,622|LOD A,1,620"
)]
#[case::copied_as_a_real("LDA 1,508|STR A,1,604|LOD R,1,600|STR R,1,624|LOD A,1,628")]
#[case::copied_askew(
    "LDA 1,508|STR A,1,600|LOD I,1,599|STR I,1,619|LOD I,1,603|STR I,1,623|LOD A,1,620"
)]
#[case::copied_as_a_set("LDA 1,508|STR A,1,600|LDA 1,620|LDA 1,600|SLD 4,900|SMV 4,4|LOD A,1,620")]
#[case::through_a_real("LDA 1,508|STR A,1,600|LOD I,1,600|FLT|TRC")]
#[case::through_a_check("LDA 1,508|STR A,1,600|LOD I,1,600|CHK I,0,2147483647")]
#[case::as_an_index("LDA 1,508|STR A,1,600|LDC I,0|LOD I,1,600|IXA 1")]
#[case::as_a_byte_to_fill_with(
    "LDA 1,400|STR A,1,620|LDA 1,508|STR A,1,600|LDA 1,620|LOD I,1,600|LDC I,1|MSE 0
     LOD C,1,601|STR C,1,621|LOD H,1,602|STR H,1,622|LOD A,1,620"
)]
#[case::as_a_result("MST 1,0|LDA 1,508|STR A,1,1112|CUP A,3,SAME,1000")]
#[case::left_in_an_outer_variable("MST 1,0|LDA 1,508|STR A,1,1112|CUP P,3,KEEP,1000|LOD A,1,600")]
#[case::as_a_constant_parameter(
    "MST 1,0|LDA 1,508|STR A,1,1000|LDA 1,1000|STR A,1,1120|CUP P,3,FETCH,1008
     MST 1,0|CUP P,1,IDLE,1000|LOD A,1,600"
)]
#[case::as_an_argument_from_before_a_label(
    "LDA 1,508|STR A,1,1112|UJP L1|L1: LAB|MST 1,0|CUP P,3,KEEP,1000|LOD A,1,600"
)]
#[case::as_an_argument_of_an_earlier_call(
    "MST 1,0|LDA 1,508|STR A,1,1112|CUP P,3,IDLE,1000|MST 1,0|CUP P,3,KEEP,1000|LOD A,1,600"
)]
#[case::read_back_after_a_call("MST 1,0|LDA 1,508|STR A,1,1112|CUP P,3,IDLE,1000|LOD A,1,1112")]
#[case::from_the_last_round_of_a_loop(
    "LDA 1,700|STR A,1,900|L1: LAB|LOD A,1,900|STR A,1,600|LDA 1,508|STR A,1,900
     LOD I,1,612|NOT I|STR I,1,612|LOD I,1,612|LDC I,0|EQU I|FJP L1|LOD A,1,600"
)]
fn an_address_reaches_its_variable_by_any_route(
    #[case] route: &str,
    #[values("", "VPU 1,800")] entry: &str,
) {
    let procedures = "SAME: ENT A,2,L1|LOD A,2,112|STR A,2,72|RET A|L1: DEF I,120
        KEEP: ENT P,2,L1|LOD A,2,112|STR A,1,600|RET P|L1: DEF I,120
        FETCH: ENT P,2,L1|LOD A,2,112|IND A,0|STR A,1,600|RET P|L1: DEF I,120
        IDLE: ENT P,2,L1|RET P|L1: DEF I,120";
    let body = "LOD I,1,508|INC I,1|STR I,1,508|LOD A,1,704|LOD A,1,704|IND I,0|INC I,100|STO I";
    let main = format!(
        "{entry}|LDC I,1000|STR I,1,608|LDC I,0|STR I,1,612|{route}|STR A,1,704
         LDC I,0|STR I,1,508|{}|LOD I,1,508|SHOW",
        counting(1, 5, body)
    );
    assert_eq!(Run::new(&program(procedures, &main)).success(), "505");
}

#[rstest]
#[case::past_the_end(1, 11, "")]
#[case::before_the_start(0, 10, "")]
#[case::moved_by_the_body(1, 10, "LOD I,1,400|INC I,3|STR I,1,400")]
#[case::moved_through_a_pointer(
    1,
    10,
    "LDA 1,400|STR A,1,600|LOD A,1,600|LOD I,1,400|INC I,3|STO I"
)]
#[case::limit_moved(1, 10, "LDC I,20|STR I,1,404")]
fn a_loop_keeps_the_checks_that_it_needs(
    #[case] first: i32,
    #[case] last: i32,
    #[case] change: &str,
) {
    let body = format!("LDA 1,500|LOD I,1,400|CHK J,1,10|IXA 4|LDC I,0|STO I|{change}");
    assert_eq!(trap(&counting(first, last, &body)), Trap::Range);
}

#[test]
fn a_jump_into_a_loop_brings_its_own_values() {
    let main = "LDC I,0|STR I,1,400|LDC I,0|STR I,1,404
        L3: LAB|LDC I,1|STR I,1,408|LOD I,1,400|LDC I,0|NEQ I|FJP L1|LDC I,100|STR I,1,408|UJP L2
        L1: LAB|LOD I,1,400|INC I,1|STR I,1,400
        L2: LAB|LOD I,1,404|LOD I,1,408|ADI|STR I,1,404|LOD I,1,400|LDC I,3|GEQ I|FJP L1
        LOD I,1,404|SHOW|LOD I,1,404|LDC I,100|GRT I|FJP L3";
    assert_eq!(output(main), "3 103");
}

#[rstest]
#[case("I", 4, "LDC I,{}", "SHOW", "7 8 6")]
#[case("R", 8, "LDC R,{}.0", "SHOWR", "7.00 8.00 6.00")]
fn more_variables_than_registers_go_round_a_loop(
    #[case] ty: &str,
    #[case] size: usize,
    #[case] constant: &str,
    #[case] show: &str,
    #[case] shown: &str,
) {
    const COUNT: usize = 20;
    let at = |number: usize| format!("{ty},1,{}", 504 + size * (number % COUNT));
    let fill = repeated(COUNT, |number| {
        format!(
            "{}|STR {}",
            constant.replace("{}", &number.to_string()),
            at(number)
        )
    });
    let loads = repeated(COUNT, |number| format!("LOD {}", at(number + 1)));
    let stores = repeated(COUNT, |number| format!("STR {}", at(COUNT - 1 - number)));
    let shows = [0, 1, COUNT - 1]
        .map(|number| format!("LOD {}|{show}", at(number)))
        .join("|");
    let rotate = counting(1, 7, &format!("{loads}|{stores}"));
    assert_eq!(output(&format!("{fill}|{rotate}|{shows}")), shown);
}

#[rstest]
fn any_number_of_operands_outlast_a_recursive_call(#[values(3, 8, 9, 40)] count: usize) {
    let terms = repeated(count, |number| format!("LOD I,2,112|INC I,{number}|FLT"));
    let sum = repeated(count, |_| "ADR".into());
    let function = format!(
        "F: ENT R,2,L1|LDC R,0.0|STR R,2,72|LOD I,2,112|FJP L2
         {terms}|MST 1,0|LOD I,2,112|DEC I,1|STR I,2,232|CUP R,3,F,120|{sum}|STR R,2,72
         L2: LAB|RET R|L1: DEF I,240"
    );
    let main = "MST 1,0|LDC I,4|STR I,1,1112|CUP R,3,F,1000|SHOWR";
    let total = 10 * count + 2 * count * (count - 1);
    assert_eq!(
        Run::new(&program(&function, main)).success(),
        format!("{total}.00")
    );
}

#[test]
fn inlined_procedures_keep_their_scopes_and_their_place_in_a_backtrace() {
    let procedures =
        "INNER: ENT P,4,L1|LOC 30|LOD I,2,112|LOD I,3,112|MPI|CHK I,0,40|STR I,2,116|RET P
        L1: DEF I,120
        MIDDLE: ENT P,3,L1|LOC 20|MST 3,0|CUP P,1,INNER,120|RET P|L1: DEF I,240
        OUTER: ENT I,2,L1|LOC 10|MST 2,0|LDC I,10|STR I,2,232|CUP P,3,MIDDLE,120
        LOD I,2,116|STR I,2,72|RET I|L1: DEF I,240";
    let body = "LOC 5|MST 1,0|LOD I,1,400|STR I,1,1112|CUP I,3,OUTER,1000|SHOW";
    let run = Run::new(&program(procedures, &counting(3, 9, body)));
    assert_eq!(run.output, "30 40");
    assert_eq!(run.fault(), (Trap::Range, vec![30, 20, 10, 5]));
}

#[test]
fn an_inlined_call_can_be_the_one_that_fills_the_stack() {
    let procedures = "LEAF: ENT P,2,L1|RET P|L1: DEF I,4000
        DOWN: ENT P,2,L1|LOC 7|MST 1,0|CUP P,1,LEAF,120|LOC 8|MST 1,0|CUP P,1,DOWN,120|RET P
        L1: DEF I,240";
    let (trap, lines) = Run::new(&program(procedures, "LOC 9|MST 1,0|CUP P,1,DOWN,1000")).fault();
    assert_eq!((trap, &lines[..2]), (Trap::StackOverflow, &[7, 8][..]));
}

/// A nil pointer is at 400 and a zero at 404, and the optimiser can see neither.
#[rstest]
#[case::unused_load("LOC 2|LOD A,1,400|IND I,0|POP", Trap::NilPointer)]
#[case::unused_division("LOC 2|LDC I,1|LOD I,1,404|DVI|LDC I,0|MPI|POP", Trap::ZeroDivide)]
#[case::load_before_division(
    "LOC 2|LOD A,1,400|IND I,0|LOC 3|LDC I,1|LOD I,1,404|DVI|ADI|SHOW",
    Trap::NilPointer
)]
#[case::load_in_a_settled_condition(
    "LOD I,1,404|LDC I,1|EQU I|LOC 2|LOD A,1,400|IND I,0|LOC 3|LDC I,1|EQU I|AND B|FJP L1|L1: LAB",
    Trap::NilPointer
)]
#[case::check_before_a_case(
    "LOD A,1,400|LOC 2|CHK I,0,9|XJP N,L5|L5: LAB|DEF I,1|UJP L6|L6: LAB",
    Trap::Range
)]
fn the_first_fault_is_the_one_reported(#[case] code: &str, #[case] expected: Trap) {
    let hidden = "LDC N|STR A,1,500|LDC I,0|STR I,1,504|LDA 1,400|LDA 1,500|MOV 96";
    let run = Run::new(&program("", &format!("{hidden}|{code}")));
    assert_eq!(run.fault(), (expected, vec![2]));
}

#[rstest]
#[case("2.5", "3 2")]
#[case("-2.5", "-3 -2")]
#[case("2.4999999999999996", "3 2")]
#[case("2.499999999999999", "2 2")]
#[case("-0.4", "0 0")]
#[case("2147483647.5", "-2147483648 2147483647")]
#[case("-3.0E10", "-2147483648 -2147483648")]
fn inlined_rounding_follows_the_library(#[case] real: &str, #[case] shown: &str) {
    let main = format!("LDC R,{real}|CSP RND|SHOW|LDC R,{real}|CSP TRC|SHOW");
    assert_eq!(output(&main), shown);
}

#[test]
fn depth_and_length_do_not_exhaust_the_compiler() {
    const COUNT: usize = 3000;
    let step = "LOD I,1,400|INC I,1|STR I,1,400";
    let heads = repeated(COUNT, |number| format!("L{}: LAB|{step}", 1000 + number));
    let tails = repeated(COUNT, |number| {
        format!("LOD I,1,400|FJP L{}", 999 + COUNT - number)
    });
    let condition = repeated(COUNT, |number| {
        format!("LOD I,1,400|LDC I,{number}|NEQ I|AND B")
    });
    let chain = repeated(COUNT, |number| {
        let call = if number == 0 {
            String::new()
        } else {
            format!("MST 1,0|CUP P,1,P{},112", number - 1)
        };
        format!("P{number}: ENT P,2,L1|{step}|{call}|RET P|L1: DEF I,120")
    });
    let main = format!(
        "LDC I,0|STR I,1,400|{heads}|{tails}|MST 1,0|CUP P,1,P{},1000
         LDC B,1|{condition}|FJP L1|LOD I,1,400|SHOW|L1: LAB",
        COUNT - 1
    );
    assert_eq!(
        Run::new(&program(&chain, &main)).success(),
        (2 * COUNT).to_string()
    );
}

/// `readstr` stores its first arguments once, for several calls.
#[rstest]
fn arguments_serve_more_than_one_call(#[values(1, 3)] rounds: i32) {
    let add =
        "ADD: ENT P,2,L1|LOD A,2,112|LOD A,2,112|IND I,0|LOD I,2,116|ADI|STO I|RET P|L1: DEF I,120";
    let call = |amount| format!("MST 1,0|LDC I,{amount}|STR I,1,1116|CUP P,5,ADD,1000");
    let calls = format!("LDA 1,500|STR A,1,1112|{}|{}", call(1), call(10));
    let body = if rounds == 1 {
        calls
    } else {
        counting(1, rounds, &calls)
    };
    let main = format!("LDC I,0|STR I,1,500|{body}|LOD I,1,500|SHOW");
    assert_eq!(
        Run::new(&program(add, &main)).success(),
        (11 * rounds).to_string()
    );
}

#[test]
fn a_record_that_is_copied_field_by_field_keeps_the_rest_of_its_bytes() {
    let fill = "LDA 1,500|LCA M,'abcdefghijklmnopqrs'|MOV 19|LDC C,'!'|STR C,1,505";
    let overlapping = "LDA 1,502|LDA 1,500|MOV 17|LOD H,1,510|STR H,1,500";
    assert_eq!(
        output(&format!("{fill}|{overlapping}|LDA 1,500|SHOWM 19")),
        "ijabcde!ghijklmnopq"
    );
}

/// While a parameter is called, the display is the one that it was passed with.
#[test]
fn an_outer_variables_address_is_the_same_after_the_display_is_switched() {
    let procedures = "IDLE: ENT P,2,L1|RET P|L1: DEF I,120
        INNER: ENT P,3,L1|LDA 2,200|STR A,3,112|LDC I,0|STR I,3,116
        L2: LAB|LOD A,3,112|LOD A,3,112|IND I,0|LOD A,3,112|IND I,0|ADI|STO I|LDA 2,204|STR A,3,112
        LOD I,3,116|LDC I,1|EQU I|FJP L3|MST 5001,120|CUP P,1,*PFPARM*,160
        L3: LAB|LOD I,3,116|INC I,1|STR I,3,116|LOD I,3,116|LDC I,3|EQU I|FJP L2|RET P|L1: DEF I,280
        OUTER: ENT P,2,L1|LDC I,1|STR I,2,200|LDC I,5|STR I,2,204|MST 2,0|CUP P,1,INNER,208
        LOD I,2,200|SHOW|LOD I,2,204|SHOW|RET P|L1: DEF I,320";
    let main = "LCA P,IDLE|STR A,1,500|LDA 1,504|LDA 1,84|MOV 36|MST 1,0|CUP P,1,OUTER,1000";
    assert_eq!(Run::new(&program(procedures, main)).success(), "2 20");
}

#[rstest]
fn of_two_nans_the_first_is_the_result(#[values("ADR", "SBR", "MPR", "DVR")] operation: &str) {
    let nans = "LDC R,1e300|SQR|STR R,1,504|LOD R,1,504|LOD R,1,504|SBR|ABR|STR R,1,504";
    let show = "STR R,1,512|LOD I,1,516|SHOW";
    let body = format!(
        "LOD R,1,504|LOD R,1,504|NGR|{operation}|{show}|LOD R,1,504|NGR|LOD R,1,504|{operation}|{show}"
    );
    let main = format!("{nans}|{}", counting(1, 1, &body));
    assert_eq!(
        output(&main),
        format!("{} {}", 0x7ff8_0000, 0xfff8_0000_u32 as i32)
    );
}

#[rstest]
#[case::constant("LDC I,12|CHK I,1,9|POP".into(), "12 is outside 1..9")]
#[case::unknown(veiled(-4) + "|CHK I,-3,3|POP", "-4 is outside -3..3")]
#[case::sum(veiled(7) + "|INC I,5|CHK I,1,9|POP", "12 is outside 1..9")]
#[case::one_bound(veiled(-5) + "|ABI|LDC I,16|MOD|LDC I,15|AND I|CHK I,-1,4|POP", "5 is outside -1..4")]
#[case::one_value("LOD I,1,400|CHK I,3,3|POP".into(), "-2122219135 is outside 3..3")]
#[case::empty(veiled(2) + "|CHK I,3,1|POP", "2 is outside 3..1")]
#[case::index(
    counting_veiled(
        1,
        50,
        "LDA 1,800|LOD I,1,400|INC I,2|CHK J,1,20|DEC I,1|IXA 4|LDC I,0|STO I"
    ),
    "21 is outside 1..20"
)]
fn a_range_fault_tells_the_programs_own_value(#[case] main: String, #[case] expected: &str) {
    let outcome = Run::new(&program("", &main)).outcome;
    assert!(
        format!("{outcome:?}").contains(&format!("the value {expected}")),
        "{outcome:?}"
    );
}
