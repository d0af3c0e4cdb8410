//! Runs the benchmark programs under twinvm and beside whichever peers it is pointed at.
//!
//! Every run is a whole process whose output is checked. The contenders take turns, and each is
//! judged by its least CPU time, which is the figure that other load disturbs least.

mod measure;
mod programs;
mod table;

use std::error::Error;
use std::path::PathBuf;

use clap::Parser;

use crate::programs::Workshop;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Compares twinvm with pcint, native SPITBOL, Free Pascal and C.
///
/// The SNOBOL4 programs need twinvm's SPITBOL toolchain.
#[derive(Parser)]
struct Options {
    /// Run only the programs whose set or name contains this
    filter: Option<String>,
    /// A ready pcint
    #[arg(long, requires = "pcint_library")]
    pcint: Option<PathBuf>,
    /// The directory that holds the modules paslibx and pasutils, for pcint
    #[arg(long)]
    pcint_library: Option<PathBuf>,
    /// A ready native SPITBOL
    #[arg(long)]
    sbl: Option<PathBuf>,
    /// The Free Pascal compiler
    #[arg(long)]
    fpc: Option<PathBuf>,
    /// The C compiler, for the Pascal programs' twins
    #[arg(long)]
    cc: Option<PathBuf>,
    /// Time twinvm's interpreter too
    #[arg(long)]
    interp: bool,
    /// Runs of each program by each contender
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Passed by `cargo bench`; without it, as under `cargo test`, nothing is timed
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let options = Options::parse();
    if !options.bench {
        return Ok(());
    }
    let workshop = Workshop::new(&options)?;
    for set in workshop.sets()? {
        let mut rows = Vec::new();
        for program in &set.programs {
            let title = format!("{}/{}", set.name, program.name);
            if options
                .filter
                .as_ref()
                .is_none_or(|filter| title.contains(filter))
            {
                let contenders = workshop.contenders(program)?;
                let costs = measure::best_of(
                    options.runs * program.repeats,
                    program,
                    &contenders,
                    workshop.directory(),
                )?;
                rows.push(table::Row {
                    program: program.name.clone(),
                    costs,
                });
            }
        }
        table::print(set.name, &rows);
    }
    Ok(())
}
