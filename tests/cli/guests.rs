//! Small programs that do the same thing on each machine.

use crate::common::Scratch;

/// A file name and its text.
pub type Guest = (&'static str, String);

/// A directory with `factorial.{pas,pcode,min}`, which print `start`, work out 4! by recursion and
/// then divide by zero.
pub fn factorials() -> Scratch {
    let scratch = Scratch::new();
    for extension in ["pas", "pcode", "min"] {
        scratch.copy(&format!("tests/cli/fixtures/factorial.{extension}"));
    }
    scratch
}

pub fn holding((name, text): &Guest) -> Scratch {
    let scratch = Scratch::new();
    scratch.write(name, text);
    scratch
}

/// How the guests of one machine are written.
#[derive(Clone, Copy, Debug)]
pub enum On {
    PCode,
    Minimal,
}

const PCODE_HELLO: &str = " LDA 1,260
 CSP SIO
 LCA M,5,'hello'
 LDC I,5
 LDC I,5
 CSP WRS
 CSP WLN
 CSP EIO";

const MINIMAL_HELLO: &str = "       mov  xr,=hello
       mov  wa,=five_
       jsr  syspr
       err  1,cannot print";

/// A main program around some instructions, which stand for line 3 of its source.
pub fn pcode(body: &str) -> Guest {
    let text = format!(
        "AGAIN ENT P,2,L1 AGAIN,TFFFF,2,1,,,120
 LOC 1
 MST 1,0
 CUP P,1,AGAIN,128
 RET P
L1 DEF I,256
 BGN GUEST
$PASMAIN ENT P,1,L1 $PASMAIN,TFFFF,2,0,,,120
 LOC 3
{body}
 RET P
L1 DEF I,600
 STP
"
    );
    ("guest.pcode", text)
}

/// A program around some instructions, which ends with the status in WB, or 9 after an error.
pub fn minimal(body: &str) -> Guest {
    let text = format!(
        "       sec
sysej  exp  0
syspr  exp  1
sysrd  exp  1
extra  exp  1
again  inp  r,0
       sec
five_  equ  5
nine_  equ  9
       sec
nulli  dic  +0
hello  dac  0
       dac  five_
       dtc  /hello/
       sec
spare  dac  0
       dac  0
       dtc  /         /
       sec
       zer  wb
{body}
leave  zer  xl
       jsr  sysej
again  prc  r,0
       jsr  again
       exi
       enp
       sec
       mov  xs,=nine_
       mov  wa,(xs)
       sec
       mov  wb,=nine_
       brn  leave
       end
"
    );
    ("guest.min", text)
}

impl On {
    /// Prints `hello`, then carries out this machine's instructions.
    pub fn hello_then(self, in_pcode: &str, in_minimal: &str) -> Guest {
        match self {
            On::PCode => pcode(&format!("{PCODE_HELLO}\n{in_pcode}")),
            On::Minimal => minimal(&format!("{MINIMAL_HELLO}\n{in_minimal}")),
        }
    }

    pub fn hello(self) -> Guest {
        self.hello_then("", "")
    }

    pub fn hello_then_spin(self) -> Guest {
        self.hello_then("L2 LAB\n UJP L2", "spins  brn  spins")
    }

    /// Its output must have been flushed by the time that it waits for input.
    pub fn hello_then_read(self) -> Guest {
        self.hello_then(
            " LDA 1,248\n CSP SIO\n CSP RLN\n CSP EIO",
            "       mov  xr,=spare
       mov  wc,=nine_
       jsr  sysrd
       ppm  leave",
        )
    }

    pub fn hello_for_ever(self) -> Guest {
        match self {
            On::PCode => pcode(&format!("L2 LAB\n{PCODE_HELLO}\n UJP L2")),
            On::Minimal => minimal(&format!(
                "loops  zer  wa\n{MINIMAL_HELLO}\n       brn  loops"
            )),
        }
    }

    pub fn factorial(self) -> &'static str {
        match self {
            On::PCode => "factorial.pcode",
            On::Minimal => "factorial.min",
        }
    }

    /// A program that leaves the lines of PRD in PRR, if they are in order.
    pub fn copier(self, scratch: &Scratch) -> &'static str {
        let path = match self {
            On::PCode => "tests/cli/fixtures/copy.pcode",
            On::Minimal => "samples/minimal/sort.min",
        };
        scratch.copy(path).write("in.txt", "alpha\nbeta\n");
        path.rsplit('/').next().unwrap()
    }
}
