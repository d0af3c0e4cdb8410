//! `twinvm dap`, spoken to as an editor would.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout};

use rstest::rstest;
use serde_json::{Value, json};

use super::failures::start;
use super::guests::{On, factorials, holding};
use crate::common::{Run, Scratch};

struct Editor {
    adapter: Child,
    messages: BufReader<ChildStdout>,
    sent: u64,
    /// The events that have come and have not been awaited.
    events: Vec<Value>,
    scratch: Scratch,
}

impl Editor {
    fn new(scratch: Scratch) -> Self {
        let mut adapter = start(&mut scratch.twinvm(["dap"]));
        let mut editor = Editor {
            messages: BufReader::new(adapter.stdout.take().unwrap()),
            adapter,
            sent: 0,
            events: Vec::new(),
            scratch,
        };
        let capabilities = editor.ask("initialize", json!({ "adapterID": "twinvm" }));
        assert_eq!(capabilities["supportsStepBack"], true);
        editor.event("initialized");
        editor
    }

    /// Launches a program and runs it to a breakpoint.
    fn paused_at(scratch: Scratch, program: &str, file: &str, breakpoint: Value) -> Self {
        let mut editor = Self::new(scratch);
        editor.ask("launch", json!({ "program": program }));
        assert_eq!(
            editor.break_at(file, json!([breakpoint]))[0]["verified"],
            true
        );
        editor.ask("configurationDone", Value::Null);
        assert_eq!(editor.event("stopped")["reason"], "breakpoint");
        editor
    }

    fn receive(&mut self) -> Value {
        let mut header = String::new();
        while !header.ends_with("\r\n\r\n") {
            assert!(
                self.messages.read_line(&mut header).unwrap() > 0,
                "{:?}",
                self.events
            );
        }
        let length = header
            .trim()
            .strip_prefix("Content-Length: ")
            .expect(&header);
        let mut text = vec![0; length.parse().unwrap()];
        self.messages.read_exact(&mut text).unwrap();
        serde_json::from_slice(&text).unwrap()
    }

    fn request(&mut self, command: &str, arguments: Value) -> Value {
        self.sent += 1;
        let text = json!({ "seq": self.sent, "type": "request", "command": command, "arguments": arguments });
        let (text, input) = (text.to_string(), self.adapter.stdin.as_mut().unwrap());
        write!(input, "Content-Length: {}\r\n\r\n{text}", text.len()).unwrap();
        loop {
            match self.receive() {
                response if response["request_seq"] == self.sent => return response,
                event => self.events.push(event),
            }
        }
    }

    #[track_caller]
    fn ask(&mut self, command: &str, arguments: Value) -> Value {
        let mut response = self.request(command, arguments);
        assert_eq!(response["success"], true, "{response}");
        response["body"].take()
    }

    #[track_caller]
    fn refusal(&mut self, command: &str, arguments: Value) -> String {
        let response = self.request(command, arguments);
        assert_eq!(response["success"], false, "{response}");
        response["message"].as_str().unwrap().to_owned()
    }

    fn event(&mut self, name: &str) -> Value {
        loop {
            if let Some(index) = self.events.iter().position(|event| event["event"] == name) {
                return self.events.remove(index)["body"].take();
            }
            let event = self.receive();
            self.events.push(event);
        }
    }

    /// All that has come of one of the guest's streams.
    fn output(&self, category: &str) -> String {
        let bodies = self.events.iter().map(|event| &event["body"]);
        let own = bodies.filter(|body| body["category"] == category);
        own.map(|body| body["output"].as_str().unwrap()).collect()
    }

    fn break_at(&mut self, file: &str, breakpoints: Value) -> Value {
        let source = json!({ "path": self.scratch.path(file) });
        let arguments = json!({ "source": source, "breakpoints": breakpoints });
        self.ask("setBreakpoints", arguments)["breakpoints"].take()
    }

    /// Each frame, as `NAME:LINE`.
    fn stack(&mut self) -> String {
        let frames = self.ask("stackTrace", json!({ "threadId": 1 }));
        let frames = frames["stackFrames"].as_array().unwrap().iter();
        let names =
            frames.map(|frame| format!("{}:{}", frame["name"].as_str().unwrap(), frame["line"]));
        Vec::from_iter(names).join(" ")
    }

    /// Moves, and gives the reason for the pause and the stack.
    fn go(&mut self, command: &str) -> String {
        self.ask(command, json!({ "threadId": 1 }));
        let reason = self.event("stopped")["reason"].take();
        format!("{} {}", reason.as_str().unwrap(), self.stack())
    }

    fn evaluate(&mut self, expression: &str, frame: u32) -> Value {
        self.ask(
            "evaluate",
            json!({ "expression": expression, "frameId": frame }),
        )
    }

    fn scope(&mut self, name: &str) -> Value {
        let scopes = self.ask("scopes", json!({ "frameId": 1 }));
        let mut all = scopes["scopes"].as_array().unwrap().iter();
        all.find(|scope| scope["name"] == name).expect(name).clone()
    }

    /// The members of a scope or a variable, as `EXPRESSION=VALUE`.
    fn members(&mut self, of: &Value, [start, count]: [u32; 2]) -> String {
        let wanted = json!({ "variablesReference": of["variablesReference"], "start": start, "count": count });
        let members = self.ask("variables", wanted);
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let members = members["variables"].as_array().unwrap().iter();
        Vec::from_iter(members.map(|it| text(&it["evaluateName"]) + "=" + &text(&it["value"])))
            .join(" ")
    }

    /// Awaits the end of the program, and gives its status.
    fn status(&mut self) -> Value {
        let status = self.event("exited")["exitCode"].take();
        self.event("terminated");
        status
    }

    fn leave(mut self) {
        self.ask("disconnect", json!({}));
        assert_eq!(self.adapter.wait().unwrap().code(), Some(0));
    }
}

fn tour() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("tests/spl/tour.splm");
    scratch
}

#[rstest]
#[case(On::PCode, "factorial.pas", json!({ "line": 7, "condition": "n = 3" }), "FACT:7 FACT:11 $PASMAIN:16", "FACT:10", "n")]
#[case(On::Minimal, "factorial.min", json!({ "line": 34, "condition": "wa = 3" }), "facto:34 facto:36 program:22", "facto:35", "wa")]
fn a_program_is_stepped_both_ways_to_its_fault(
    #[case] on: On,
    #[case] file: &str,
    #[case] breakpoint: Value,
    #[case] stack: &str,
    #[case] next: &str,
    #[case] counter: &str,
) {
    let mut editor = Editor::paused_at(factorials(), on.factorial(), file, breakpoint);
    assert_eq!(
        (editor.stack(), editor.output("stdout")),
        (stack.into(), "start\n".into())
    );
    assert_eq!(editor.evaluate(&format!("{counter} * 2"), 1)["result"], "6");
    assert!(editor.go("next").starts_with(&format!("step {next}")));
    assert_eq!(editor.go("stepBack"), format!("breakpoint {stack}"));
    assert_eq!(editor.go("stepOut").split(' ').count(), 3);
    assert!(editor.go("continue").starts_with("exception"));
    let exception = editor.ask("exceptionInfo", json!({ "threadId": 1 }));
    assert_eq!(exception["exceptionId"], "ZERODIV");
    assert_eq!(editor.go("reverseContinue"), format!("breakpoint {stack}"));
    assert!(editor.go("continue").starts_with("exception"));
    editor.ask("continue", json!({ "threadId": 1 }));
    assert_eq!(editor.status(), 70);
    assert_eq!(editor.output("stdout").matches("start").count(), 1);
    assert!(editor.output("console").contains("division by zero"));
    editor.leave();
}

#[test]
fn variables_unfold_by_pages_and_can_be_set_and_watched() {
    let mut editor = Editor::paused_at(tour(), "tour.splm", "tour.splm", json!({ "line": 11 }));
    let (arguments, globals) = (editor.scope("Arguments"), editor.scope("Globals"));
    assert_eq!(editor.members(&arguments, [0, 0]), "N=2");
    assert_eq!(editor.members(&globals, [3, 9]), "X=1.5 S=\"hello\"");
    assert_eq!(editor.evaluate("N", 2)["result"], "3");
    let array = editor.evaluate("A", 1);
    assert_eq!(
        (&array["indexedVariables"], &array["type"]),
        (&json!(5), &json!("INTEGER ARRAY"))
    );
    assert_eq!(editor.members(&array, [2, 2]), "A[2]=4 A[3]=9");

    let set = json!({ "variablesReference": array["variablesReference"], "name": "[3]", "value": "N + 5" });
    assert_eq!(editor.ask("setVariable", set)["value"], "7");
    editor.ask(
        "setExpression",
        json!({ "expression": "K", "value": "A[3]", "frameId": 4 }),
    );
    assert!(
        editor
            .refusal("evaluate", json!({ "expression": "K" }))
            .contains("no variable `K`")
    );

    let total = json!({ "variablesReference": globals["variablesReference"], "name": "TOTAL" });
    let id = editor.ask("dataBreakpointInfo", total)["dataId"].take();
    editor.ask(
        "setDataBreakpoints",
        json!({ "breakpoints": [{ "dataId": id }] }),
    );
    editor.break_at("tour.splm", json!([]));
    assert_eq!(editor.go("continue"), "data breakpoint MAIN:28");
    assert!(editor.refusal("variables", array).contains("has moved"));
    editor.ask("continue", json!({ "threadId": 1 }));
    assert_eq!(editor.status(), 24 / (7 - 4));
    editor.leave();
}

#[test]
fn pascal_unfolds_by_its_types() {
    let scratch = Scratch::new();
    for extension in ["pas", "pcode", "dbginfo"] {
        scratch.copy(&format!("tests/pascal/fixtures/shop.{extension}"));
    }
    let breakpoint = json!({ "line": 23, "condition": "(n = 1) and (calls > 0)" });
    let mut editor = Editor::paused_at(scratch, "shop.pcode", "shop.pas", breakpoint);
    let enclosing = editor.scope("Enclosing");
    assert_eq!(editor.members(&enclosing, [0, 2]), "n=1 calls=2");
    let pointer = editor.evaluate("first^.next", 1);
    assert!(
        editor
            .members(&pointer, [0, 0])
            .starts_with("first^.next^=(name = 'tin'")
    );
    let record = editor.evaluate("stock[2]", 1);
    let set = json!({ "variablesReference": record["variablesReference"], "name": "name", "value": "'can'" });
    editor.ask("setVariable", set);
    assert_eq!(
        editor.members(&record, [0, 2]),
        "stock[2].name='can' stock[2].price=3.0"
    );
    assert_eq!(editor.go("continue"), "exception $PASMAIN:52");
    assert!(editor.output("stdout").starts_with("a can"));
    editor.leave();
}

#[test]
fn breakpoints_are_moved_refused_or_verified_late() {
    let mut editor = Editor::new(tour());
    let early = editor.break_at("tour.splm", json!([{ "line": 13 }]));
    assert_eq!(early[0]["verified"], false);
    editor.ask(
        "launch",
        json!({ "program": "tour.splm", "stopOnEntry": true }),
    );
    let late = editor.event("breakpoint")["breakpoint"].take();
    assert_eq!(
        [&late["id"], &late["verified"], &late["line"]],
        [&early[0]["id"], &json!(true), &json!(16)]
    );

    let wrong = editor.break_at(
        "tour.splm",
        json!([{ "line": 99 }, { "line": 9, "condition": "N +" }]),
    );
    assert!(
        wrong[0]["message"]
            .as_str()
            .unwrap()
            .contains("no code at or after line 99")
    );
    assert!(
        wrong[1]["message"]
            .as_str()
            .unwrap()
            .contains("expected a value")
    );
    editor.scratch.write("other/tour.splm", "");
    assert_eq!(
        editor.break_at("other/tour.splm", json!([{ "line": 9 }]))[0]["verified"],
        false
    );
    editor.ask(
        "setFunctionBreakpoints",
        json!({ "breakpoints": [{ "name": "sum" }] }),
    );
    editor.ask("configurationDone", Value::Null);
    assert_eq!(editor.event("stopped")["reason"], "entry");
    assert_eq!(editor.stack(), "MAIN:16");
    assert_eq!(editor.go("continue"), "function breakpoint SUM:33 MAIN:28");
    editor.leave();
}

#[rstest]
fn a_running_program_can_be_paused_given_breakpoints_and_ended(
    #[values(On::PCode, On::Minimal)] on: On,
) {
    let guest = on.hello_then_spin();
    let mut editor = Editor::new(holding(&guest));
    editor.ask("launch", json!({ "program": guest.0 }));
    editor.ask("configurationDone", Value::Null);
    assert_eq!(editor.event("output")["output"], "hello\n");
    assert!(
        editor
            .refusal("stackTrace", json!({ "threadId": 1 }))
            .contains("running")
    );
    assert!(editor.go("pause").starts_with("pause"));
    editor.ask("continue", json!({ "threadId": 1 }));
    let name = if matches!(on, On::PCode) {
        "L2"
    } else {
        "spins"
    };
    editor.ask(
        "setFunctionBreakpoints",
        json!({ "breakpoints": [{ "name": name }] }),
    );
    assert_eq!(editor.event("stopped")["reason"], "function breakpoint");
    editor.ask("terminate", json!({}));
    editor.event("terminated");
    editor.leave();
}

#[rstest]
#[case::as_text(json!({ "stdin": "alpha\nbeta\n", "files": { "PRD": "-", "PRR": "-" } }))]
#[case::from_a_file(json!({ "stdin": "in.txt", "files": ["PRD=-", "PRR=-"], "noDebug": true }))]
fn the_guest_gets_its_input_and_files(
    #[values(On::PCode, On::Minimal)] on: On,
    #[case] mut launch: Value,
) {
    let scratch = Scratch::new();
    launch["program"] = on.copier(&scratch).into();
    let mut editor = Editor::new(scratch);
    editor.ask("launch", launch);
    editor.ask("configurationDone", Value::Null);
    assert_eq!(editor.status(), 0);
    assert!(editor.output("stdout").contains("alpha\nbeta\n"));
    editor.leave();
}

#[test]
fn a_launch_can_name_a_dialect() {
    let scratch = Scratch::new();
    scratch.write("OLD", "PROGRAM P; FUNCTION MAIN(); RETURN 'A';* NO END");
    let mut editor = Editor::new(scratch);
    editor.ask("launch", json!({ "program": "OLD", "dialect": 1974 }));
    editor.ask("configurationDone", Value::Null);
    assert_eq!(editor.status(), 33);
}

#[test]
fn a_launch_that_fails_says_why_and_can_be_tried_again() {
    let mut editor = Editor::new(factorials());
    editor.scratch.write("bad.min", "nonsense");
    for (launch, phrase) in [
        (json!({}), "`program` must name"),
        (json!({ "program": "absent.min" }), "cannot read absent.min"),
        (json!({ "program": "bad.min" }), "bad.min:1"),
        (
            json!({ "program": "factorial.min", "args": "one" }),
            "`args` takes a list",
        ),
        (
            json!({ "program": "factorial.min", "level": "high" }),
            "one of source, machine",
        ),
    ] {
        let message = editor.refusal("launch", launch);
        assert!(message.contains(phrase), "{message}");
    }
    assert!(
        editor
            .refusal("next", json!({ "threadId": 1 }))
            .contains("none is running")
    );
    editor.ask("launch", json!({ "program": "factorial.min" }));
    assert!(
        editor
            .refusal("fly", json!({}))
            .contains("does not support")
    );
    assert!(
        editor
            .refusal("scopes", json!({ "frameId": 9 }))
            .contains("no such frame")
    );
    editor.leave();
}

#[rstest]
#[case("help\n", "does not start with `Content-Length:`")]
#[case("Content-Length: 9\r\n\r\n{", "cut short")]
#[case("Content-Length: 1\r\n\r\n{", "cannot be read")]
#[case("Content-Length: 99999999999\r\n\r\n", "length is impossible")]
fn what_is_not_the_protocol_is_refused(#[case] input: &str, #[case] phrase: &str) {
    Run::of(&mut Scratch::new().twinvm(["dap"]), input).fails(2, &[phrase]);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn snobol_is_served_and_its_shell_commands_stay_out_of_the_protocol() {
    let scratch = Scratch::with_toolchains();
    let program = " define('f(n)') :(go)\nf f = 1 / n :(return)\n\
                   go t = table(); t['k'] = host(0)\n host(1, 'echo from the shell')\n terminal = 'aside'\n f(0)\nend\n";
    let mut editor = Editor::new(scratch);
    editor.scratch.write("p.sno", program);
    editor.ask("launch", json!({ "program": "p.sno", "args": ["word"] }));
    editor.break_at(
        "p.sno",
        json!([{ "line": 4, "condition": "differ(t<'k'>)" }]),
    );
    editor.ask("configurationDone", Value::Null);
    editor.event("stopped");
    let table = editor.evaluate("t", 1);
    assert!(editor.members(&table, [0, 0]).starts_with("t['k']='"));
    assert_eq!(editor.go("continue"), "exception f:2 main program:6");
    assert_eq!(
        [
            editor.output("stdout").replace('\r', ""),
            editor.output("stderr")
        ],
        ["from the shell\n", "aside\n"]
    );
    assert_eq!(editor.go("stepBack"), "step f:2 main program:6");
    editor.ask("setExpression", json!({ "expression": "n", "value": "1" }));
    editor.ask("continue", json!({ "threadId": 1 }));
    assert_eq!(editor.status(), 0);
    editor.leave();
}
