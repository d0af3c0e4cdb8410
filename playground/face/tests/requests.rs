//! The page's requests, without a page. `../tests` tries them in a browser.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use twinvm_playground::Playground;

const PASCAL: usize = 0;
const PCODE: usize = 1;
const MINIMAL: usize = 2;

const HANOI: [&str; 3] = [
    "../../samples/pcode/hanoi.pcode",
    "../../samples/pcode/hanoi.pas",
    "../samples/hanoi.dbginfo",
];

#[derive(Default)]
struct Page(Playground);

impl Page {
    fn send(&mut self, action: &str, files: &[(&str, &[u8])]) -> Value {
        let (names, contents): (Vec<_>, Vec<_>) =
            files.iter().map(|it| (it.0, it.1.to_vec())).unzip();
        let request = json!({ "do": action, "names": names });
        self.0.answer(request.to_string().as_bytes(), &contents)
    }

    fn ask(&mut self, request: Value) -> Value {
        let mut answer = self.0.answer(request.to_string().as_bytes(), &[]);
        assert_eq!(answer["refusal"], Value::Null);
        answer["reply"].take()
    }

    /// Opens some files and loads them. Gives the document too.
    fn with(paths: &[&str]) -> (Self, Value) {
        let read = |path: &str| fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap();
        let contents = Vec::from_iter(paths.iter().map(|path| read(path)));
        let names = paths.iter().map(|path| path.rsplit('/').next().unwrap());
        let files = Vec::from_iter(names.zip(contents.iter().map(Vec::as_slice)));
        let mut page = Page::default();
        let document = page.send("open", &files)["reply"].take();
        let loaded = page.ask(json!({ "do": "load", "document": document }));
        assert_eq!(loaded["problems"], json!([]));
        (page, document)
    }

    fn go(&mut self, extent: &str, column: usize, back: bool) -> Value {
        let mut state =
            self.ask(json!({ "do": "move", "extent": extent, "column": column, "back": back }));
        while state["status"]["kind"] == "running" {
            state = self.ask(json!({ "do": "travel" }));
        }
        state
    }

    fn run_to(&mut self, column: usize, line: u32) -> Value {
        self.ask(json!({ "do": "breakAt", "column": column, "lines": [line] }));
        self.go("run", column, false)
    }
}

fn each(list: &Value, key: &str) -> Value {
    Value::from_iter(list.as_array().unwrap().iter().map(|it| it[key].clone()))
}

/// All of a state that does not depend on how it was reached.
fn essence(state: &Value) -> Value {
    let (machines, frames) = (&state["picture"]["machines"], &state["picture"]["frames"]);
    let values = |parts: &Value, key| {
        Value::from_iter(
            parts
                .as_array()
                .unwrap()
                .iter()
                .map(|it| each(&it[key], "value")),
        )
    };
    let cells = [
        values(machines, "registers"),
        values(machines, "stack"),
        values(frames, "variables"),
    ];
    json!([state["highlights"], cells, state["files"][0]["text"]])
}

#[test]
fn going_back_retraces_every_step_of_both_machines() {
    for column in [PCODE, MINIMAL] {
        let (mut page, _) = Page::with(&HANOI);
        let mut states = Vec::new();
        while let state = page.go("step", column, false)
            && state["status"]["kind"] == "paused"
        {
            states.push(essence(&state));
        }
        assert!(states.len() > 50, "{}", states.len());
        // The run has ended at an instruction that no step of this column pauses at, or at the last.
        let first = essence(&page.go("step", column, true));
        let at = states.iter().rposition(|state| *state == first).unwrap();
        assert!(at + 2 >= states.len());
        for state in states[..at].iter().rev() {
            assert_eq!(
                &essence(&page.go("step", column, true)),
                state,
                "column {column}"
            );
        }
    }
}

#[test]
fn frames_have_their_variables_and_static_links() {
    let state = Page::with(&HANOI).0.run_to(PASCAL, 15);
    let frames = &state["picture"]["frames"];
    assert_eq!(
        each(frames, "name"),
        json!(["SHIFT", "SHIFT", "SHIFT", "SOLVE", "$PASMAIN"])
    );
    assert_eq!(each(frames, "link"), json!([1, 1, 1, 0, null]));
    assert_eq!(
        each(&frames[0]["variables"], "name"),
        json!(["n", "a", "b"])
    );
    assert_eq!(
        each(&frames[0]["variables"], "value"),
        json!(["1", "1", "3"])
    );
    assert_eq!(
        each(&frames[0]["variables"], "offset"),
        json!([112, 116, 120])
    );
}

#[test]
fn a_step_marks_what_it_has_changed_and_popped() {
    let (mut page, _) = Page::with(&HANOI);
    page.run_to(PASCAL, 15);
    // `moves := moves + 1` is LOD, LDC, ADI and STR.
    let pictures = [(); 4].map(|()| page.go("step", PCODE, false)["picture"].take());
    let stacks = pictures
        .each_ref()
        .map(|it| each(&it["machines"][0]["stack"], "isChanged"));
    assert_eq!(json!(stacks), json!([[true], [true, false], [true], []]));
    assert_eq!(
        each(&pictures[3]["machines"][0]["popped"], "value"),
        json!(["1"])
    );
    let solve = &pictures[3]["frames"][3]["variables"];
    assert_eq!(each(solve, "isChanged"), json!([false, true, false]));
}

#[test]
fn a_breakpoint_moves_to_the_next_code_of_its_column() {
    let (mut page, _) = Page::with(&HANOI);
    let mut set = |column: usize, line: u32| {
        page.ask(json!({ "do": "breakAt", "column": column, "lines": [line] }))
    };
    assert_eq!(set(PASCAL, 13), json!([14]));
    assert_eq!(set(PASCAL, 99), json!([]));
    // The first line is a LOC.
    assert_eq!(set(PCODE, 1), json!([2]));
    let state = page.go("run", PCODE, false);
    assert_eq!(
        (&state["status"]["kind"], &state["highlights"][PCODE]["at"]),
        (&json!("breakpoint"), &json!(2))
    );
}

#[test]
fn output_that_is_still_to_come_is_kept_apart() {
    let (mut page, _) = Page::with(&HANOI);
    page.go("run", PCODE, false);
    page.ask(json!({ "do": "breakAt", "column": PASCAL, "lines": [16] }));
    let output = &page.go("run", PCODE, true)["files"][0];
    assert_eq!(output["text"].as_str().unwrap().lines().count(), 6);
    assert_eq!(output["later"], "1 to 3\n7 moves\n");
}

#[test]
fn the_reports_cover_a_whole_run() {
    let (mut page, document) = Page::with(&HANOI);
    let check = page.ask(json!({ "do": "crossCheck", "document": document }));
    assert_eq!(check["agrees"], true, "{check}");
    let profile = page.ask(json!({ "do": "profile", "document": document }));
    assert_eq!(each(&profile["procedures"], "calls"), json!([15, 1, 1]));
    let steps = &page.go("run", PCODE, false)["picture"]["machines"][0]["steps"];
    // The debugger leaves the last instruction undone.
    assert_eq!(profile["instructions"], steps.as_u64().unwrap() + 1);
}

#[test]
fn a_problem_is_placed_by_characters() {
    let text = "PROGRAM P;\nFUNCTION MAIN();\nDECLARE A; A ← B;\nEND;\n";
    let document = json!({ "language": "spl", "text": text });
    let loaded = Page::default().ask(json!({ "do": "load", "document": document }));
    let places = loaded["problems"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| json!([it["line"], it["columns"]]));
    assert!(
        Vec::from_iter(places).contains(&json!([3, { "start": 15, "end": 16 }])),
        "{loaded}"
    );
}

#[test]
fn a_file_that_cannot_be_opened_is_refused_by_name() {
    let refusal =
        |name, bytes| Page::default().send("open", &[(name, bytes)])["refusal"].to_string();
    assert!(refusal("a.min", b"*\n* caf\xe9\n").contains("line 2 of a.min is not UTF-8"));
    assert!(refusal("a.txt", b"").contains("neither a toolchain's file nor a program"));
}

#[test]
fn a_toolchain_says_which_file_it_lacks() {
    let mut files = vec![("PASCAL1.PCODE", &b"%INCLUDE pcode1\n"[..])];
    for name in [
        "pascal.messages",
        "paslibx.pcode",
        "passcan.pcode",
        "pascal1.pcode1",
    ] {
        let toolchains = &Page::default().send("hold", &files)["reply"];
        assert!(
            toolchains[0]["flaw"]
                .as_str()
                .unwrap()
                .ends_with(&format!("no {name}"))
        );
        files.push((name, b""));
    }
    assert_eq!(
        each(&Page::default().send("hold", &files)["reply"], "isReady"),
        json!([true, false])
    );
}
