//! The debugger, driven by scripts.

use std::io::Write;

use rstest::rstest;

use super::failures::{await_line, interrupt, start};
use super::guests::{On, factorials, holding};
use super::seeing::assert_in_order;
use crate::common::Run;

/// Debugs the factorial program with commands that are separated by semicolons.
fn debug(on: On, commands: &str) -> Run {
    factorials()
        .write("script", commands.replace(';', "\n"))
        .run(["debug", on.factorial(), "--script", "script"])
}

#[rstest]
#[case::by_line(On::PCode, "break 9;continue;bt", &["breakpoint 1", "LDC I,1", "#0 FACT, line 9", "#3 FACT, line 11", "#4 $PASMAIN, line 16"])]
#[case::by_line(On::Minimal, "break factorial.min:34;c;c;bt", &["mov -(xs),wa", "#0 facto, line 34", "#1 facto, line 36", "#2", "line 22"])]
#[case::by_line_without_code(On::PCode, "b 13", &["at $PASMAIN, line 14"])]
#[case::by_procedure(On::PCode, "b fact;c;c;delete 1;c", &["line 7", "line 7", "deleted breakpoint 1", "ZERODIV"])]
#[case::by_procedure(On::Minimal, "b FACTO;c;c;p wa;info breakpoints", &["wa 3", "hits: 2"])]
#[case::by_label(On::PCode, "b L4;c", &["breakpoint 1 FACT, line 11"])]
#[case::by_label(On::Minimal, "b fdone;c;p wa", &["fdone exi", "wa 0"])]
#[case::step_enters(On::PCode, "b 16;c;step;finish;stack", &["step FACT, line 7", "finish $PASMAIN, line 16", "top 24"])]
#[case::step_enters(On::Minimal, "b 22;c;step;finish;p ia", &["step facto", "line 23", "ia 24"])]
#[case::next_passes_over(On::PCode, "b 16;c;next;print d1+408", &["next $PASMAIN, line 17", " 24 0x00000018"])]
#[case::next_passes_over(On::Minimal, "b 22;c;next 2;print total", &["line 24", " 24 0x0000000000000018"])]
#[case::by_variable_name(On::PCode, "b 9;c;print n;watch total;c", &[" 1 0x00000001", "from 0 to 24"])]
#[case::at_the_very_start(On::PCode, "b 14;c;c", &["(twinvm) c breakpoint 1 $PASMAIN, line 14", "ZERODIV"])]
#[case::by_instruction(On::PCode, "b 18;c;stepi 3;stack", &["SBI", "top 24 1 24 2 1"])]
#[case::watching(On::PCode, "b 15;c;watch d1+408;c", &["now 0", "changed from 0 to 24 in $PASMAIN, line 16"])]
#[case::watching(On::Minimal, "watch total;c;c", &["changed from 0 to 24", "line 23", "from 24 to 0"])]
#[case::watching_a_register(On::Minimal, "b 22;c;watch wa;c", &["changed from 4 to 3 in facto, line 35"])]
#[case::frames(On::PCode, "b 9;c;frame 2", &["#2 FACT, line 11", "+112", " 3 0x00000003"])]
#[case::memory(On::Minimal, "x greet+16 5;registers", &["73 74 61 72 74 start", "xs 0x"])]
#[case::listings(On::PCode, "list 9;disasm", &["7 if N <= 1", "8 FACT := 1", "=>"])]
#[case::at_a_fault(On::PCode, "c;stack;c", &["fault: ZERODIV", "DVI", "top 0 1 1", "fault: ZERODIV"])]
#[case::at_a_fault(On::Minimal, "c;p ia", &["fault: ZERODIV", "dvi total", "ia 1"])]
#[case::backwards(On::PCode, "c;backn 3;p d1+408;back;bt", &["line 16", " 0 0x00000000", "line 15"])]
#[case::backwards(On::Minimal, "c;backi 2;p total;rewind;p total", &["line 25", " 24 0x", "nothing earlier", "line 17", " 0 0x"])]
#[case::back_into_calls(On::PCode, "c;b 9;rewind;bt", &["breakpoint 1 FACT, line 9", "#4 $PASMAIN"])]
#[case::without_a_record(On::Minimal, "si;record off;b 23;c;back;record on;si 2;rewind", &["nothing earlier", "line 23", "line 25", "line 23"])]
#[case::back_to_a_write(On::Minimal, "c;watch total;rewind", &["about to change from 24 to 0", "25 sti total"])]
#[case::on_a_condition(On::PCode, "b fact if n + 1 == 3;c;bt", &["if n + 1 == 3", "#3 $PASMAIN"])]
#[case::on_a_condition(On::Minimal, "b 34 if wa < 3 and total = 0;c;p wa;c;c", &["wa 2", "breakpoint 1", "ZERODIV"])]
#[case::on_a_condition_without_a_value(On::Minimal, "b 34 if lost;c", &["condition has no value: `lost`", "line 34"])]
#[case::back_on_a_condition(On::Minimal, "c;b 34 if wa = 3;rewind;p wa", &["wa 3"])]
#[case::expressions(On::PCode, "b 17;c;p total * 2 - 1;p [d1+408] / 5;p 1+2", &["= 47", "= 4", "1+2 = 3"])]
#[case::expressions(On::Minimal, "b 24;c;p total + 1;p [xr+8] << 1 | 1;p (ia - 4) % 7", &["= 25", "= 11", "= 6"])]
#[case::watching_an_expression(On::PCode, "watch total > 20;c", &["now false", "from false to true in $PASMAIN, line 16"])]
#[case::watching_an_expression(On::Minimal, "b 22;c;watch wa / 2;c;c", &["from 2 to 1", "from 1 to 0"])]
#[case::watching_bytes(On::Minimal, "watch greet+16 5;watch total 1;c", &["now 'start'", "from 0 to 24"])]
#[case::up_and_down(On::PCode, "b 9;c;up;p n;up 2;locals;down;p n;up 9;locals", &["#1 FACT", " 2 0x", "#3 FACT", "N = 4", "#2 FACT", " 3 0x", "#4 $PASMAIN", "TOTAL = 0"])]
#[case::up_and_down(On::Minimal, "b fdone;c;up 2;frame;down;up 9;locals", &["#2 facto, line 36", " 2 0x0000000000000002", "#1 facto", "#5 program", "wa 0", "total = 0"])]
#[case::displaying(On::PCode, "b 15;c;display total + 0;b 17;c;undisplay;back;display", &["1: total + 0 = 0", "1: total + 0 = 24", "deleted display 1", "nothing to display"])]
#[case::displaying(On::Minimal, "b 22;c;display wa;display total;n 2", &["1: wa 4", "line 24", "1: wa 0", "2: total at 0x", " 24 0x"])]
#[case::setting(On::PCode, "b 18;c;set total = 25;c", &[" 25 0x", "status 0"])]
#[case::setting(On::Minimal, "b 22;c;set wa = wa - 1;n;p ia;set [xr+8] = -1;set var total = 'A'", &["wa 3", "ia 6", "= -1", " 65 0x"])]
#[case::setting_in_the_past(On::PCode, "b 17;c;b 7 if n = 4;rewind;d;set n = 3;c", &["breakpoint 2", "c 6 the program ended"])]
#[case::setting_at_a_fault(On::Minimal, "c;set total = 1;si;p ia", &["ZERODIV", "ia 1"])]
#[case::a_setting_is_history(On::Minimal, "b 22;c;set wa = 2;n;p ia;d;rewind;p wa;b 23;c;p ia", &["ia 2", "wa 0x", "ia 2"])]
fn commands_show_what_the_machine_does(
    #[case] on: On,
    #[case] commands: &str,
    #[case] phrases: &[&str],
) {
    let run = debug(on, commands);
    assert!(!run.stdout.contains("error:"), "{}", run.stdout);
    assert_in_order(&run.stdout, phrases);
}

#[rstest]
fn going_forward_again_replays_without_repeating_output(#[values(On::PCode, On::Minimal)] on: On) {
    let run = debug(on, "c;regs;stack;frame;rewind;c;regs;stack;frame");
    assert_eq!(run.stdout.matches("\nstart\n").count(), 1);
    let states: Vec<_> = run.stdout.split("(twinvm) regs").skip(1).collect();
    assert!(states[0].starts_with(states[1]), "{}", run.stdout);
    assert_eq!(run.status, 70);
}

#[rstest]
#[case("fly", "no command `fly`")]
#[case("re", "could be")]
#[case("break 999", "no code at or after line 999")]
#[case("break lost", "no procedure, label or instruction")]
#[case("x 0", "not in memory")]
#[case("x lost", "no register or data label")]
#[case("watch", "usage: watch ADDR [BYTES]")]
#[case("step far", "not a number")]
#[case("frame 9", "outermost frame is #0")]
#[case("delete 4", "no such breakpoint")]
#[case("down", "innermost frame")]
#[case("up", "outermost frame")]
#[case("print 1 +", "expected a value at the end")]
#[case("print 1 2", "expected an operator, not `2`")]
#[case("print 99999999999999999999", "too large")]
#[case("print 'open", "lacks its closing quote")]
#[case("print [0]", "not in memory")]
#[case(&format!("print {}1", "(".repeat(999)), "at most 200 tokens")]
#[case("break 18 if", "expected a value")]
#[case("watch lost + 1", "no register or data label")]
#[case("set total", "expected `=` and a value")]
#[case("set 1 = 2", "not a variable")]
#[case("c;rewind;set total = 1", "cannot be taken back")]
#[case("undisplay 1", "no such display")]
#[case("level high", "usage: level source|machine")]
fn a_mistake_is_explained_and_fails_the_script(
    #[values(On::PCode, On::Minimal)] on: On,
    #[case] command: &str,
    #[case] phrase: &str,
) {
    let run = debug(on, &format!("{command};help"));
    assert_in_order(&run.fails(2, &[]).stdout, &[phrase, "undo one source line"]);
}

#[test]
fn the_shortest_abbreviations_keep_their_meanings() {
    let script = "co;rew;fini;rec on;b;del;breakp;backt;fr;reg;sta;pr wa;m xs 1;li;di;dis;he";
    let run = debug(On::Minimal, script);
    assert!(!run.stdout.contains("error:"), "{}", run.stdout);
    assert_in_order(&run.stdout, &["(twinvm) di 2", "@", "(twinvm) dis 2", "@"]);
}

#[test]
fn an_offset_from_what_is_no_number_is_still_an_address() {
    let scratch = crate::common::Scratch::new();
    for extension in ["pas", "pcode", "dbginfo"] {
        scratch.copy(&format!("tests/pascal/fixtures/shop.{extension}"));
    }
    let script = "watch title+4\nc\nd\nb 49\nc\np title+4\np i+4\n";
    let run = Run::of(&mut scratch.twinvm(["debug", "shop.pcode"]), script);
    assert_in_order(run.success(), &["title+4: changed", "'Corn'", "i+4 = 7"]);
}

/// The history is kept in strides of many instructions, which are cut by output.
#[rstest]
fn any_moment_of_a_long_run_can_be_returned_to(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello_then(
        "L2 LAB\n LOD I,1,400\n INC I,3\n STR I,1,400\n UJP L2",
        "count  icv  wb\n       add  spare,wb\n       brn  count",
    );
    let look = match on {
        On::PCode => "p d1+400\nstack\ndisasm",
        On::Minimal => "p spare\nregs\ndisasm",
    };
    let state_after = |motions: &str| {
        let run = Run::of(
            &mut holding(&guest).twinvm(["debug", guest.0]),
            format!("{motions}\n{look}\n"),
        );
        assert_eq!(run.stdout.matches("\nhello\n").count(), 1);
        run.success()
            .split_once("(twinvm) p ")
            .unwrap()
            .1
            .to_owned()
    };
    let direct = state_after("si 32771");
    assert_eq!(state_after("si 32801\nbacki 30"), direct);
    assert_eq!(state_after("si 70000\nrewind\nsi 32771"), direct);
    assert_ne!(state_after("si 32775"), direct);
}

#[rstest]
fn ctrl_c_returns_to_the_prompt(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello_then_spin();
    let scratch = holding(&guest);
    let mut child = start(&mut scratch.twinvm(["debug", guest.0]));
    child
        .stdin
        .take()
        .unwrap()
        .write_all(b"continue\nstepi\n")
        .unwrap();
    await_line(&mut child, "(twinvm) continue");
    interrupt(&child);
    assert_in_order(
        Run::wait(child).success(),
        &["interrupted", "(twinvm) stepi"],
    );
}

#[test]
fn a_read_that_ctrl_c_has_interrupted_waits_again() {
    let exit_with_a_character =
        " LDA 1,248\n CSP SIO\n LDA 1,400\n CSP RDC\n CSP EIO\n LOD C,1,400\n CSP XIT";
    let guest = On::PCode.hello_then(exit_with_a_character, "");
    let scratch = holding(&guest);
    scratch.write("script", "continue\ncontinue\n");
    let mut child = start(&mut scratch.twinvm(["debug", guest.0, "--script", "script"]));
    await_line(&mut child, "hello");
    interrupt(&child);
    await_line(&mut child, "(twinvm) continue");
    child.stdin.take().unwrap().write_all(b"x\n").unwrap();
    assert_eq!(Run::wait(child).status, i32::from(b'x'));
}

#[test]
fn pcint_opens_it_on_request() {
    let scratch = factorials();
    let mut command = scratch.twinvm([
        "pcint",
        "pcode=factorial.pcode",
        "pas=factorial.pas",
        "debug=j",
    ]);
    assert_in_order(
        Run::of(&mut command, "break fact\ncontinue\n").success(),
        &["if N <= 1 then"],
    );
}

#[test]
fn spl_is_debugged_in_its_own_lines() {
    let text = "PROGRAM P;\nDECLARE N;\nFUNCTION MAIN();\nN _ 7;\nRETURN N;\nEND;\n";
    let scratch = holding(&("seven.splm", text.to_owned()));
    let run = Run::of(
        &mut scratch.twinvm(["debug", "seven.splm"]),
        "b MAIN\nc\nb 5\nc\nc\n",
    );
    assert_in_order(
        &run.fails(7, &[]).stdout,
        &["MAIN, line 5 of seven.splm 5 RETURN N;", "status 7"],
    );
}

#[cfg(unix)]
#[test]
fn termination_at_the_prompt_restores_the_terminal() {
    use std::os::unix::process::ExitStatusExt;

    use super::failures::await_text;
    use crate::common::{send_until_ended, terminal};

    const LEAVE_PASTE_MODE: &str = "\x1b[?2004l";

    let ((mut screen, device), scratch) = (terminal(), factorials());
    let mut child = scratch
        .twinvm(["debug", On::PCode.factorial()])
        .env("TERM", "xterm")
        .stdin(device.try_clone().unwrap())
        .stdout(device)
        .spawn()
        .unwrap();
    await_text(&mut screen, "(twinvm) ");
    send_until_ended("TERM", &mut child);
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
    await_text(&mut screen, LEAVE_PASTE_MODE);
}
