//! Typing, Ctrl-C and the debugger at a console.

use rstest::rstest;
use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;

use super::pseudoconsole::Console;
use crate::cli::guests::{Guest, On, factorials, holding};
use crate::common::ENGINES;
use crate::snobol::guest::guest;

#[test]
fn what_is_typed_is_utf_8_up_to_control_z() {
    let copy = "input \"1\",\"CON\"\n read\n zer fcb\n output \"2\",\"typed\"\n write buffer";
    let scratch = guest(&format!("text \"ready\"\n {copy}\n zer fcb\n read\n read"));
    let mut console = Console::start(&scratch, "run guest.min");
    console.await_word("ready").type_in("żółw€\r");
    console.type_in("next\r").await_word("next");
    console.type_in("\x1a\r").await_word("file");
    assert_eq!(console.status(), 0);
    assert_eq!(scratch.read("typed"), "żółw€\n");
}

#[test]
fn what_is_shown_is_utf_8() {
    let scratch = guest("input \"1\",\"word\"\n read");
    scratch.write("word", "żółw€\n");
    let mut console = Console::start(&scratch, "run guest.min");
    assert_eq!(console.await_word("żółw€").status(), 0);
}

#[rstest]
fn ctrl_c_ends_a_guest_that_spins_or_waits(
    #[values(On::PCode, On::Minimal)] on: On,
    #[values(On::hello_then_spin, On::hello_then_read)] guest: fn(On) -> Guest,
) {
    let guest = guest(on);
    let scratch = holding(&guest);
    for engine in ENGINES {
        let mut console = Console::start(&scratch, &format!("run --engine {engine} {}", guest.0));
        console.await_word("hello").interrupt();
        assert_eq!(
            console.await_word("interrupted").status(),
            STATUS_CONTROL_C_EXIT
        );
    }
}

#[rstest]
fn a_timeout_ends_a_wait_for_the_keyboard(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello_then_read();
    let scratch = holding(&guest);
    let mut console = Console::start(&scratch, &format!("run --timeout 1.5 {}", guest.0));
    assert_eq!(console.await_word("limit").status(), 124);
}

#[rstest]
fn the_debugger_takes_commands(#[values(On::PCode, On::Minimal)] on: On) {
    let scratch = factorials();
    let mut console = Console::start(&scratch, &format!("debug {}", on.factorial()));
    console.await_word("(twinvm)").type_in("print 111*111\r");
    console.await_word("12321").await_word("(twinvm)");
    assert_eq!(console.type_in("quit\r").status(), 0);
}

#[rstest]
fn ctrl_c_returns_to_the_debugger(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello_then_spin();
    let scratch = holding(&guest);
    let mut console = Console::start(&scratch, &format!("debug {}", guest.0));
    console.await_word("(twinvm)").type_in("continue\r");
    console.await_word("hello").interrupt();
    console.await_word("(twinvm)").type_in("print 111*111\r");
    console.await_word("12321");
}
