//! Every instruction, with the values that the MINIMAL reference gives or implies.

use rstest::rstest;
use twinvm_runtime::Outcome;
use twinvm_stdproc::external::Registers;

use super::harness::{Sections, run};

const DEFINITIONS: &str =
    "two: equ 2; cfp_l: equ *; cfp_m: equ *; ch_d3: equ *; ch_la: equ *; ch_ua: equ *";
const CONSTANTS: &str = "
    seven: dic +7; msevn: dic -7; thirt: dic +13; mthir: dic -13; izero: dic +0; mone: dic -1;
    m523: dic -523; maxi: dic +9223372036854775807; mini: dic -9223372036854775808;
    r0: drc +0.0; r1: drc +1.0; r2: drc +2.0; rm25: drc -2.5; rbig: drc +1.0e+308; rtiny: drc +1.0d-300;
    r2p63: drc +9223372036854775808.0; rm263: drc -9223372036854775808.0; r2p40: drc +1099511627776.5;
    bits5: dbc 5; bits3: dbc 3;
    table: dac 10; dac 20; dac 30;
    abc: dac 0; dac 26; abcw: dtc /abcdefghijklmnopqrstuvwxyz/;
    abd: dac 0; dac 26; abdw: dtc /abcdefghijkmmnopqrstuvwxyz/;
    short: dtc /ab/;
    words: dac first; dac 42; dac last";
const WORKING: &str = "
    turns: dac 0; cell: dac 0; cell2: dac 0;
    buff: dac 0; dac 0; buff0: dac 0; buff1: dac 0; buff2: dac 0; buff3: dac 0; dac 0";
const ROUTINES: &str = "
    first: ent 17; mov wa,=1; brn done;
    last: ent; lcw wa; brn done;
    rproc: prc r,2; mov wb,xs; beq wa,=1,rex1; beq wa,=2,rex2; exi; rex1: exi 1; rex2: exi 2; enp;
    nproc: prc n,1; mov wa,(xs)+; bze wa,nex1; exi; nex1: exi 1; enp;
    eproc: prc e,0; icv wa; exi; enp;
    fact: prc r,0; mov -(xs),wa; dcv wa; ldi mone; ngi; bze wa,fact1; jsr fact; fact1: mli (xs); ica xs; exi; enp";

/// Runs the statements often enough to be optimised, and returns the registers after the last
/// time. A branch to `yes` sets WC to 1.
fn after(statements: &str) -> Registers {
    let program = format!(
        "mov turns,=50; again: zer wa; zer wb; zer wc; zer cell; zer buff0; zer buff1; zer buff2; zer buff3;
         {statements}; brn done; yes: mov wc,=1;
         done: dcv turns; bnz turns,again; jsr probe; zer wb; jsr leave; {ROUTINES}"
    );
    let run = run(Sections {
        definitions: DEFINITIONS,
        constants: CONSTANTS,
        working: WORKING,
        program: &program,
        overflow: "mov xs,cell2; brn yes",
        error: "brn done",
    });
    assert_eq!(run.outcome, Outcome::Exit(0));
    run.probes[0]
}

fn word(text: &[u8; 8]) -> u64 {
    u64::from_le_bytes(*text)
}

#[rstest]
#[case::literal("mov wa,=two", 2)]
#[case::literal_in_bytes("mov wa,*two", 16)]
#[case::register("mov xr,=7; mov wa,xr", 7)]
#[case::label("mov wa,table", 10)]
#[case::indexed("mov xr,=table; mov wa,(xr)", 10)]
#[case::words_on("mov xr,=table; mov wa,1(xr)", 20)]
#[case::symbol_words_on("mov xl,=table; mov wa,two(xl)", 30)]
#[case::bytes_beyond_label("mov xr,*1; mov wa,table(xr)", 20)]
#[case::post_increment("mov xt,=table; mov wb,(xt)+; mov wa,(xl)+", 20)]
#[case::pre_decrement("mov xr,=table; add xr,*3; mov wa,-(xr)", 30)]
#[case::stack("mov -(xs),=1; mov -(xs),=2; mov wa,1(xs); add xs,*2", 1)]
#[case::memory_to_memory("mov cell,table; mov wa,cell", 10)]
#[case::zer("mov wa,=5; zer wa", 0)]
#[case::add("mov wa,=5; add wa,table", 15)]
#[case::add_to_memory("mov cell,=5; add cell,table; mov wa,cell", 15)]
#[case::sub("mov wa,table; sub wa,=two", 8)]
#[case::ica("mov wa,table; ica wa", 18)]
#[case::dca("mov wa,table; dca wa", 2)]
#[case::icv("icv cell; mov wa,cell", 1)]
#[case::dcv("mov wa,table; dcv wa", 9)]
#[case::aov_as_in_the_reference("mov wa,table; aov wa,=two,yes", 12)]
#[case::aov_as_in_spitbol("mov wb,=3; mov wa,table; aov wb,wa,yes", 13)]
#[case::lct_bct("lct wb,=5; loop: add wa,=two; bct wb,loop", 10)]
#[case::anb("mov wa,bits5; anb wa,bits3", 1)]
#[case::orb("mov wa,bits5; orb wa,bits3", 7)]
#[case::xob("mov wa,bits5; xob wa,bits3", 6)]
#[case::cmb("mov wa,bits5; cmb wa", !5)]
#[case::lsh("mov wa,bits5; lsh wa,two", 20)]
#[case::rsh_is_logical("mov wa,mone; rsh wa,60", 15)]
#[case::shift_by_a_word("mov wa,mone; lsh wa,64", 0)]
#[case::lsx("mov wa,bits5; mov xr,bits3; lsx wa,(xr)", 40)]
#[case::rsx("mov wa,table; mov xr,bits3; rsx wa,(xr)", 1)]
#[case::rsx_by_a_word("mov wa,mone; mov xr,table; add xr,=54; rsx wa,(xr)", 0)]
#[case::zgb_ssl_sss_csc("mov wa,mone; zgb wa; sss cell; ssl cell; csc xr", u64::MAX)]
#[case::wtb("mov wa,table; wtb wa", 80)]
#[case::btw("mov wa,table; btw wa", 1)]
#[case::ctw("mov wa,table; add wa,=23; ctw wa,two", 7)]
#[case::ctb("mov wa,table; add wa,=22; ctb wa,two", 48)]
#[case::mfi("ldi seven; mfi wa", 7)]
#[case::sti("ldi msevn; sti cell; mov wa,cell", -7_i64 as u64)]
#[case::str("ldr r2; str cell; mov wa,cell", 2.0_f64.to_bits())]
#[case::cvd("ldi m523; cvd", b'3'.into())]
#[case::lcp_lcw("mov xr,=table; lcp xr; lcw wb; lcw wa", 20)]
#[case::icp_scp("mov xr,=table; lcp xr; icp; scp wa; sub wa,xr", 8)]
#[case::lei("mov xr,words; lei xr; mov wa,xr", 17)]
#[case::bri("mov xr,=first; bri xr", 1)]
#[case::bri_through_a_code_word("mov xr,=words; ica xr; lcp xr; bri 1(xr)", 42)]
#[case::bsw(
    "mov xr,bits3; bsw xr,4,yes; iff 3,case3; iff 0,yes; esw; case3: mov wa,=3",
    3
)]
#[case::rtn("brn rout; rout: rtn; mov wa,=9", 9)]
#[case::e_procedure("jsr eproc; jsr eproc", 2)]
#[case::n_procedure_pops_its_argument("mov -(xs),=6; jsr nproc; ppm yes", 6)]
#[case::r_procedure_stacks_its_link("jsr rproc; ppm; ppm; mov wa,xs; sub wa,wb", 8)]
#[case::recursion("mov wa,table; jsr fact; mfi wa", 3_628_800)]
#[case::err("mov wa,=two; jsr rproc; ppm; err 123,second exit", 123)]
#[case::erb("erb 045,text, with commas", 45)]
#[case::plc_lch("mov xl,=abc; plc xl,=two; lch wa,(xl)", b'c'.into())]
#[case::lch_forwards("mov xl,=abc; plc xl; lch wb,(xl)+; lch wa,(xl)+", b'b'.into())]
#[case::lch_backwards("mov xr,=abc; plc xr,table; lch wa,-(xr)", b'j'.into())]
#[case::psc_sch(
    "mov xr,=buff; psc xr,=1; mov wb,=ch_la; sch wb,(xr)+; sch wb,(xr); mov wa,buff0",
    0x61_6100
)]
#[case::sch_backwards("mov xl,=buff; psc xl,=1; mov wb,=ch_d3; sch wb,-(xl); mov wa,buff0", b'3'.into())]
#[case::dtc_pads_with_zeros("mov wa,short", word(b"ab\0\0\0\0\0\0"))]
#[case::flc("mov cell,=ch_ua; mov wa,cell; flc wa", b'a'.into())]
#[case::flc_of_no_letter("mov wa,=91; flc wa", 91)]
#[case::trc(
    "mov buff0,bits3; mov xl,=buff0; mov xr,=abcw; mov wa,=two; trc; mov wa,buff0",
    word(b"da\0\0\0\0\0\0")
)]
#[case::mvc(
    "mov xl,=abcw; mov xr,=buff0; mov wa,=3; mvc; mov wa,buff0",
    word(b"abc\0\0\0\0\0")
)]
#[case::mvc_steps_its_pointers("mov xl,=abcw; mov xr,=buff0; mov wa,=19; mvc; lch wa,(xl); sub xr,=buff0; add wa,xr", u64::from(b't') + 19)]
#[case::mvc_spreads(
    "mov buff0,short; mov xl,=buff0; mov xr,xl; add xr,=two; mov wa,=6; mvc; mov wa,buff0",
    word(b"abababab")
)]
#[case::mvw(
    "mov xl,=abcw; mov xr,=buff0; mov wa,*3; mvw; mov wa,-(xr)",
    word(b"qrstuvwx")
)]
#[case::mwb(
    "mov buff0,=1; mov buff1,=2; mov xl,=buff2; mov xr,=buff3; mov wa,*2; mwb; mov wa,(xr); add wa,buff2",
    3
)]
#[case::mcb(
    "mov buff0,abcw; mov xl,=buff0; add xl,=7; mov xr,=buff1; mov wa,=7; mcb; mov wa,buff0",
    word(b"aabcdefg")
)]
fn leaves_in_wa(#[case] statements: &str, #[case] wa: u64) {
    let registers = after(statements);
    assert_eq!((registers.wa, registers.wc), (wa, 0));
}

#[rstest]
#[case("ldi thirt; adi seven", 20)]
#[case("ldi seven; sbi thirt", -6)]
#[case("ldi thirt; mli msevn", -91)]
#[case("ldi thirt; ngi", -13)]
#[case("ldi thirt; dvi seven", 1)]
#[case("ldi thirt; rmi seven", 6)]
#[case("ldi thirt; dvi msevn", -1)]
#[case("ldi thirt; rmi msevn", 6)]
#[case("ldi mthir; dvi seven", -1)]
#[case("ldi mthir; rmi seven", -6)]
#[case("ldi mthir; dvi msevn", 1)]
#[case("ldi mthir; rmi msevn", -6)]
#[case("ldi mini; rmi mone; iov yes", 0)]
#[case("ldi maxi; dvi seven; iov yes", i64::MAX / 7)]
#[case("mti table", 10)]
#[case("ldr rm25; rti yes", -2)]
#[case("ldr r2p40; rti yes", 1 << 40)]
#[case("ldr rm263; rti yes", i64::MIN)]
#[case("ldi m523; cvd", -52)]
#[case("ldi mini; cvd", i64::MIN / 10)]
#[case("ldi m523; mov wb,=ch_d3; cvm yes", -5233)]
fn leaves_in_ia(#[case] statements: &str, #[case] ia: i64) {
    let registers = after(statements);
    assert_eq!((registers.ia, registers.wc), (ia, 0));
}

#[rstest]
#[case("ldr r2; adr rm25", -0.5)]
#[case("ldr r2; sbr rm25", 4.5)]
#[case("ldr r2; mlr rm25", -5.0)]
#[case("ldr rm25; dvr r2", -1.25)]
#[case("ldr rm25; ngr", 2.5)]
#[case("ldr rm25; chp", -2.0)]
#[case("ldi msevn; itr", -7.0)]
#[case("ldr r2; sqr", std::f64::consts::SQRT_2)]
#[case("ldr r1; atn", std::f64::consts::FRAC_PI_4)]
#[case("ldr r1; etx", std::f64::consts::E)]
#[case("ldr r2; lnf", std::f64::consts::LN_2)]
#[case("ldr r1; sin", 0.841_470_984_807_896_5)]
#[case("ldr r1; cos", 0.540_302_305_868_139_8)]
#[case("ldr r1; tan", 1.557_407_724_654_902_3)]
#[case::underflow("ldr rtiny; dvr r2p40; rov yes", 0.0)]
fn leaves_in_ra(#[case] statements: &str, #[case] ra: f64) {
    let registers = after(statements);
    assert!(
        (registers.ra - ra).abs() <= ra.abs() * f64::EPSILON,
        "{}",
        registers.ra
    );
    assert_eq!(registers.wc, 0);
}

/// Each branch against a lesser, an equal and a greater value.
#[rstest]
#[case("beq", [false, true, false])]
#[case("bne", [true, false, true])]
#[case("blt", [true, false, false])]
#[case("blo", [true, false, false])]
#[case("ble", [true, true, false])]
#[case("bgt", [false, false, true])]
#[case("bhi", [false, false, true])]
#[case("bge", [false, true, true])]
#[case("ceq", [false, true, false])]
#[case("cne", [true, false, true])]
fn compares_words_unsigned(#[case] branch: &str, #[case] taken: [bool; 3]) {
    let test = |left| after(&format!("mov wa,{left}; {branch} wa,thirt,yes")).wc == 1;
    assert_eq!(["seven", "thirt", "mone"].map(test), taken);
}

#[rstest]
#[case("eq", [false, true, false])]
#[case("ne", [true, false, true])]
#[case("lt", [true, false, false])]
#[case("le", [true, true, false])]
#[case("gt", [false, false, true])]
#[case("ge", [false, true, true])]
fn compares_the_accumulators_with_zero(#[case] relation: &str, #[case] taken: [bool; 3]) {
    let integer = |value| after(&format!("ldi {value}; i{relation} yes")).wc == 1;
    let real = |value| after(&format!("ldr {value}; r{relation} yes")).wc == 1;
    assert_eq!(["mini", "izero", "seven"].map(integer), taken);
    assert_eq!(["rm25", "r0", "rtiny"].map(real), taken);
}

#[rstest]
#[case("brn yes", true)]
#[case("mnz cell; bnz cell,yes", true)]
#[case("bnz izero,yes", false)]
#[case("bze izero,yes", true)]
#[case("bze seven,yes", false)]
#[case("bev table,yes", true)]
#[case("bod table,yes", false)]
#[case::entry_points_are_odd("mov wa,words; bod wa,yes", true)]
#[case::entry_points_ascend("mov wa,=first; blt wa,=last,yes", true)]
#[case("mov wa,bits5; nzb wa,yes", true)]
#[case("mov wa,bits5; zrb wa,yes", false)]
#[case("mov wa,mone; aov wa,=1,yes", true)]
#[case("mov wa,maxi; aov wa,=cfp_m,yes", false)]
#[case::bsw_default("mov xr,seven; bsw xr,4,yes; iff 3,done; esw", true)]
#[case::first_exit("mov wa,=1; jsr rproc; ppm yes; ppm", true)]
#[case::exit_of_n_procedure("zer -(xs); jsr nproc; ppm yes", true)]
#[case::exit_of_external("mov wa,=two; jsr choose; ppm; ppm yes", true)]
#[case::wide_constants("mov wa,=4294967296; add wa,=4294967297; beq wa,=8589934593,yes", true)]
#[case("mov wa,=4294967296; bgt wa,=4294967296,yes", false)]
#[case("mov wa,bits5; xob wa,bits3; orb wa,bits5; beq wa,=7,yes", true)]
#[case::chk_with_room("chk", false)]
#[case::chk_without("mov cell2,xs; full: sub xs,*64; chk; brn full", true)]
#[case("ldi maxi; adi seven; iov yes", true)]
#[case("ldi maxi; adi msevn; iov yes", false)]
#[case("ldi maxi; adi msevn; ino yes", true)]
#[case("ldi mini; sbi seven; ino yes", false)]
#[case("ldi maxi; mli seven; iov yes", true)]
#[case("ldi mini; mli mone; iov yes", true)]
#[case("ldi mini; ngi; iov yes", true)]
#[case("ldi mini; dvi mone; iov yes", true)]
#[case("ldi seven; dvi izero; iov yes", true)]
#[case("ldi seven; rmi izero; ino yes", false)]
#[case("ldi mone; mfi wa,yes", true)]
#[case("ldi maxi; mfi wa,yes", false)]
#[case("ldi mini; mov wb,=ch_d3; cvm yes", true)]
#[case("ldr r2p63; rti yes", true)]
#[case("ldr rbig; adr rbig; rov yes", true)]
#[case("ldr rbig; sbr rbig; rno yes", true)]
#[case("ldr r1; dvr r0; rov yes", true)]
#[case("ldr r0; dvr r0; rno yes", false)]
#[case("ldr rm25; sqr; rov yes", true)]
#[case("ldr r0; lnf; rov yes", true)]
#[case("ldr r2p40; etx; rov yes", true)]
#[case::cne_stepping(
    "mov xl,=abcw; mov xr,=abdw; cne (xl)+,(xr)+,done; cne (xl)+,(xr)+,yes",
    true
)]
#[case::cmc_differ("mov xl,=abcw; mov xr,=abdw; mov wa,=12; cmc yes,yes", true)]
#[case::cmc_equal("mov xl,=abcw; mov xr,=abdw; mov wa,=11; cmc yes,yes", false)]
#[case::cmc_less("mov xl,=abcw; mov xr,=abdw; mov wa,=12; cmc yes,done", true)]
#[case::cmc_greater("mov xl,=abdw; mov xr,=abcw; mov wa,=26; cmc done,yes", true)]
#[case::cmc_short("mov xl,=short; mov xr,=abcw; mov wa,=3; cmc yes,done", true)]
fn branches(#[case] statements: &str, #[case] taken: bool) {
    assert_eq!(after(statements).wc == 1, taken);
}

#[test]
fn cmc_and_trc_clear_the_pointers() {
    for instruction in ["cmc done,done", "trc"] {
        let registers = after(&format!(
            "mov xl,=buff0; mov xr,=abcw; mov wa,=1; {instruction}"
        ));
        assert_eq!((registers.xl, registers.xr), (0, 0));
    }
}

#[test]
fn a_program_starts_with_its_stack_and_data_area() {
    let program = "jsr probe; mov (xr),=1; mov (xl),=1; mov -(xs),=1; jsr leave";
    let run = run(Sections {
        program,
        ..Sections::default()
    });
    let Registers {
        xl,
        xr,
        xs,
        wa,
        wb,
        wc,
        cp,
        ia,
        ra,
    } = run.probes[0];
    assert_eq!(run.outcome, Outcome::Exit(0));
    assert_eq!((wa, wb, wc, cp, ia, ra), (xs, 0, 0, 0, 0, 0.0));
    assert_eq!(xl - xr, (1 << 20) - 8);
}
