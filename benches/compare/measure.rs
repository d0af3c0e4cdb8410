//! The cost of one process.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use xxhash_rust::xxh3::Xxh3;

use crate::Result;
use crate::programs::{Contender, Program};

#[derive(Clone, Copy)]
pub struct Cost {
    pub contender: &'static str,
    pub is_peer: bool,
    /// User and system time.
    pub cpu: Duration,
    pub peak_kib: u64,
}

/// Each contender's least time and greatest memory over alternating runs.
pub fn best_of(
    runs: u32,
    program: &Program,
    contenders: &[Contender],
    directory: &Path,
) -> Result<Vec<Cost>> {
    let round = || {
        contenders
            .iter()
            .map(|contender| run(program, contender, directory))
    };
    let mut best = round().collect::<Result<Vec<_>>>()?;
    for _ in 1..runs {
        for (best, cost) in best.iter_mut().zip(round()) {
            let cost = cost?;
            best.cpu = best.cpu.min(cost.cpu);
            best.peak_kib = best.peak_kib.max(cost.peak_kib);
        }
    }
    Ok(best)
}

fn run(program: &Program, contender: &Contender, directory: &Path) -> Result<Cost> {
    let output = directory.join("output");
    let input = program.input.as_ref().map(File::open).transpose()?;
    let child = Command::new(&contender.command[0])
        .args(&contender.command[1..])
        .envs(contender.environment.iter().cloned())
        .current_dir(directory)
        .stdin(input.map_or(Stdio::null(), Stdio::from))
        .stdout(File::create(&output)?)
        .spawn()?;
    let (cpu, peak_kib) = wait(child)?;
    if checksum(&output, contender.banner_lines)? != program.expected {
        return Err(format!(
            "{} gave the wrong output for {}",
            contender.name, program.name
        )
        .into());
    }
    Ok(Cost {
        contender: contender.name,
        is_peer: contender.is_peer,
        cpu,
        peak_kib,
    })
}

/// Gives the time and the memory that a process has used.
#[cfg(unix)]
fn wait(child: Child) -> io::Result<(Duration, u64)> {
    // SAFETY: zero is valid for every field of `rusage`, and `wait4` writes only to the two
    // variables that it is given.
    let (waited, usage) = unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
        (
            libc::wait4(child.id().cast_signed(), &mut status, 0, &mut usage),
            usage,
        )
    };
    if waited < 0 {
        return Err(io::Error::last_os_error());
    }
    let time = |time: libc::timeval| {
        Duration::from_secs(time.tv_sec as u64) + Duration::from_micros(time.tv_usec as u64)
    };
    Ok((
        time(usage.ru_utime) + time(usage.ru_stime),
        usage.ru_maxrss as u64,
    ))
}

#[cfg(not(unix))]
fn wait(mut child: Child) -> io::Result<(Duration, u64)> {
    child.kill()?;
    Err(io::Error::other("the comparison runs only on Unix"))
}

/// Streams the file, because a child's peak memory starts from its parent's.
pub fn checksum(path: &Path, skipped_lines: usize) -> io::Result<u128> {
    let (mut file, mut hash) = (BufReader::new(File::open(path)?), Xxh3::new());
    for _ in 0..skipped_lines {
        file.skip_until(b'\n')?;
    }
    while let chunk @ [_, ..] = file.fill_buf()? {
        hash.update(chunk);
        let read = chunk.len();
        file.consume(read);
    }
    Ok(hash.digest128())
}
