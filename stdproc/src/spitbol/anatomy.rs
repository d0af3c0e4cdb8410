//! The names by which SPITBOL's memory is read. Finding them all takes time, so it is put off until
//! there is an error to report or a debugger to serve.

use crate::external::Symbols;

macro_rules! anatomy {
    (required { $($name:ident)* } optional { $($optional:ident)* }) => {
        /// The value of each name in SPITBOL's source, which says what they mean: the address of a
        /// word, a type word, or the index of a field in its block.
        #[derive(Debug)]
        pub(crate) struct Anatomy {
            $(pub(super) $name: u64,)*
            $(pub(super) $optional: Option<u64>,)*
        }

        impl Anatomy {
            /// `None` if the program is not a SPITBOL that can be read.
            pub fn of(program: &dyn Symbols) -> Option<Self> {
                Some(Anatomy {
                    $($name: program.value(stringify!($name))?,)*
                    $($optional: program.value(stringify!($optional)),)*
                })
            }
        }
    };
}

anatomy! {
    required {
        // What is being done: the stage, the current code block, and the chains on the stack.
        stage stgic stgce r_cod flptr flprt stbas gbcfl kvstn kvlst kvfnc
        // Errors: the code and text, how grave, and where one that was caught arose.
        kvert kvcod r_etx errft r_cnt stxoc
        // The compiler: its statement, the line that it has read ahead, and the element it scans.
        cmpsn r_cni scnse scnpt
        // The static area, which holds the variable blocks, and the heap.
        state dnamb dnamp dname mxlen nulls
        // Hashing, and the variable blocks' hash table.
        e_hnw bitsm hshtb hshte
        // Variable blocks, what they hold before it is defined, and the blocks that trap them.
        vrsto vrval vrtra vrlbl vrfnc vrnxt vrlen vrsvp vrsof b_vre stndl stndf b_trt trlbl
        // The table of built-in names.
        v_eqf svbit svlen svchs svnbt svfnc svlbl
        // Statements and expressions.
        b_cdc b_cds cdstm cdlen b_exl exflc b_sel sevar opdvn l_abo trxdc
        // Functions.
        b_pfc fargs pfvbl pfnlo pfcod pfarg
        // Simple values, names and patterns.
        b_icl b_rcl b_scl b_nml nmbas nmofs b_kvt b_evt p_aaa p_yyy
        // Arrays, vectors and tables.
        idval b_art arlen arofs arndm arlbd ardim ardms b_vct vclen vcvls
        b_tbt tblen tbinv tbbuk b_tet tesub teval tenxt tesi_
        // Records, and the blocks that describe their types.
        b_pdt pddfp pdfld dfnam dffld
        // The names of the types.
        scarr sccod scexp scext scint scnam scpat screa scstr sctab
    }
    optional {
        // Line numbers, file names and includes.
        cdsln kvlin r_sfn cnind
        // The profiler, which adds a word to each call and counts the statements first compiled.
        kvpfl pfnte
    }
}
