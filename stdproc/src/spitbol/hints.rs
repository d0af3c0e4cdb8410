//! What the optimiser may take on trust about SPITBOL, in terms of the names in its source.

/// Rules that SPITBOL keeps, though MINIMAL does not enforce them.
///
/// Besides those that the fields state:
///
/// - Nothing below XS is read, and an `n` procedure's link is not read after its `exi`.
/// - A constant is never written.
/// - An instruction that reaches the stack, or working storage, through a register always does.
/// - A block that is moved into fresh memory does not overlap it.
///
/// They apply only to a program that has every one of the names.
#[derive(Debug)]
pub struct Hints {
    pub heap: Heap,
    /// Makes a block for the integer in IA.
    pub integers: Boxing,
    /// Makes a block for the real in RA.
    pub reals: Boxing,
    /// Routines whose every `mvc` adds to the string that is the heap's last block, from left to right.
    pub appenders: &'static [&'static str],
    /// Procedures that keep none of the rules.
    pub unruly: &'static [&'static str],

    /// Type words of the commonest blocks. No store through another pointer can reach one.
    pub lasting_types: &'static [&'static str],
    /// Fields that are set while a block is made. So are code words, and a word that holds an
    /// entry point, unless it is watched.
    pub fixed_fields: &'static [&'static str],
    /// Labels of instructions that read fixed fields without naming them.
    pub fixed_reads: &'static [&'static str],
    /// Routines that read only fixed fields through XR. Elsewhere a statement's number may be that
    /// of an expression, which changes.
    pub fixed_readers: &'static [&'static str],
    /// Fields that seldom change, and only by an instruction that names them.
    pub watched_fields: &'static [&'static str],
    /// Words that seldom change, and only by an instruction that names them or [`keywords`](Self::keywords).
    pub watched_words: &'static [&'static str],
    /// The word from which keywords are indexed.
    pub keywords: &'static str,

    /// Runs of working storage, from first word to last, that pass for blocks.
    pub blocks_in_storage: &'static [[&'static str; 2]],
    /// Words that hold nothing from one code word, or one pattern node, to the next. Neither does
    /// any register but XS and CP, with XR and WB for a node.
    pub scratch_words: &'static [&'static str],
    /// Runs of code, from first label to last, in which `bri` goes to the pattern node in XR.
    pub node_dispatch: &'static [[&'static str; 2]],
    /// Where a match backs up, which any long match does often.
    pub backtrack: &'static str,

    /// A word that changes at each statement.
    pub statement_counter: &'static str,
    /// A guess: these words have one value at each code word.
    pub steady_words: &'static [&'static str],
    /// A guess: the blocks whose fields these are, are the same at each code word.
    pub steady_blocks: &'static [&'static str],
}

/// The words that describe the heap, and its collector.
#[derive(Debug)]
pub struct Heap {
    pub start: &'static str,
    pub free: &'static str,
    pub end: &'static str,
    /// The end of the blocks that lie below the heap, and never move.
    pub static_free: &'static str,
    /// Unless this word is 0, a block is unfinished although statements run.
    pub unfinished: &'static str,
    /// The only procedure that moves or frees a block that code or a variable leads to.
    pub collector: &'static str,
    /// After a collection, no block has moved below the sum of these.
    pub unmoved: [&'static str; 2],
}

/// A procedure that gives, in XR, a block of a type word and a number, which never changes and
/// whose address does not matter. It changes no other register.
#[derive(Debug)]
pub struct Boxing {
    pub procedure: &'static str,
    pub type_word: &'static str,
}

/// The hints for SPITBOL 4.
pub const HINTS: Hints = Hints {
    heap: Heap {
        start: "dnamb",
        free: "dnamp",
        end: "dname",
        static_free: "state",
        unfinished: "r_ccb",
        collector: "gbcol",
        unmoved: ["gbcsd", "gbcns"],
    },
    integers: Boxing {
        procedure: "icbld",
        type_word: "b_icl",
    },
    reals: Boxing {
        procedure: "rcbld",
        type_word: "b_rcl",
    },
    appenders: &["sbstr", "o_cnc", "o_rpl"],
    unruly: &["gbcol", "gbcpf", "dumpr"],

    lasting_types: &[
        "b_icl", "b_rcl", "b_scl", "b_art", "b_vct", "b_tbt", "b_pdt", "b_nml",
    ],
    fixed_fields: &[
        "icval", "rcval", "sclen", "nmbas", "nmofs", "sevar", "evexp", "pthen", "parm1", "parm2",
        "cdfal", "fargs", "pflen", "pfvbl", "pfnlo", "pfcod", "dflen", "dfpdl", "ffdfp", "ffnxt",
        "ffofs",
    ],
    fixed_reads: &["bpf02", "bpf05", "rtn08"],
    fixed_readers: &["stmgo"],
    watched_fields: &["vrget", "vrsto", "vrtra", "vrlbl", "vrlbo", "vrfnc"],
    watched_words: &[
        "kvanc", "kvcas", "kvftr", "kvinp", "kvmxl", "kvoup", "kvpfl", "kvtra", "kvtrm", "hshtb",
        "hshnb", "mxlen", "mxint",
    ],
    keywords: "kvabe",

    blocks_in_storage: &[["cmlab", "w_aaa"], ["dmpkb", "dmpkn"], ["evlin", "evlif"]],
    scratch_words: &[
        "arfsi", "bpfpf", "bpfsv", "bpfxt", "gnvhe", "gnvnw", "gnvsa", "gnvsb", "gnvsp", "gnvst",
        "gtina", "gtinb", "gtnnf", "gtnsi", "gtpsb", "gtsvb", "gtsvc", "psave", "psavc", "rtnbp",
        "rtnfv", "rtnsv", "sbssv", "tfnsi",
    ],
    node_dispatch: &[
        ["p_aaa", "p_yyy"],
        ["failp", "indir"],
        ["match", "retrn"],
        ["succp", "sysab"],
    ],
    backtrack: "failp",

    statement_counter: "stmct",
    steady_words: &["r_cod", "tfnsi"],
    steady_blocks: &["pfvbl"],
};
