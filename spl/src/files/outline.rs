//! Which files belong together, and in what order, by the blocks that they define and include.

use rustc_hash::FxHashSet;
use twinvm_runtime::Source;
use twinvm_stdproc::spl::Dialect;

use crate::name::Name;
use crate::report::Report;
use crate::syntax;

/// What one file has and lacks.
#[derive(Default)]
struct Outline {
    blocks: FxHashSet<Name>,
    commons: FxHashSet<Name>,
    functions: FxHashSet<Name>,
    lacks: FxHashSet<Name>,
    called: FxHashSet<Name>,
}

impl Outline {
    fn of(source: &Source, dialect: Dialect) -> Self {
        let (source, mut outline) = (source.without_sequence_numbers(), Outline::default());
        for block in syntax::parse(
            &source,
            &mut Report::new(&source).in_dialect(dialect).unheard(),
        ) {
            let name = block.name.map(|named| named.name);
            outline.blocks.extend(name);
            outline.commons.extend(name.filter(|_| block.is_common));
            outline
                .functions
                .extend(block.headings().map(|heading| heading.named.name));
            outline.lacks.extend(block.lacks);
            outline.called.extend(block.called);
        }
        outline
    }

    fn clashes_with(&self, other: &Outline) -> bool {
        !self.blocks.is_disjoint(&other.blocks) || !self.functions.is_disjoint(&other.functions)
    }
}

fn outlines(sources: &[Source], dialect: Dialect) -> Vec<Outline> {
    sources
        .iter()
        .map(|source| Outline::of(source, dialect))
        .collect()
}

/// The files in the order given, but each after those whose COMMON blocks it includes.
pub fn in_order(sources: &[Source], dialect: Dialect) -> Vec<Source> {
    if sources.len() < 2 {
        return sources.to_vec();
    }
    let mut waiting = Vec::from_iter(sources.iter().zip(outlines(sources, dialect)));
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let is_ready = |(_, file): &(_, Outline)| {
            waiting
                .iter()
                .all(|(_, other)| file.lacks.is_disjoint(&other.commons))
        };
        let next = waiting.iter().position(is_ready).unwrap_or(0);
        ordered.push(waiting.remove(next).0.clone());
    }
    ordered
}

/// Divides files into programs, as positions among them.
///
/// They are all one program, unless two define the same block or function. Then those go together
/// that share COMMON blocks or functions, and a file may be of several programs.
pub fn programs(sources: &[Source], dialect: Dialect) -> Vec<Vec<usize>> {
    let (outlines, all) = (outlines(sources, dialect), Vec::from_iter(0..sources.len()));
    if all.iter().all(|&file| fits(file, &all[..file], &outlines)) {
        return vec![all];
    }
    // Files that others may call come last, when those are in their programs.
    let mut seeds = all;
    let has_main = |file: usize| outlines[file].functions.contains(&Name::new("MAIN"));
    seeds.sort_by_key(|&file| (!has_main(file), outlines[file].lacks.is_empty()));
    let mut programs: Vec<Vec<usize>> = Vec::new();
    for seed in seeds {
        if programs.iter().any(|program| program.contains(&seed)) {
            continue;
        }
        let files = with_commons(seed, sources, &outlines);
        let is_related = |&other: &usize| {
            let calls_it = !outlines[other]
                .called
                .is_disjoint(&outlines[seed].functions);
            files.contains(&other) || calls_it && (files.len() == 1 || has_main(other))
        };
        let takes_them = |program: &&mut Vec<usize>| {
            program.iter().any(is_related)
                && files.iter().all(|&file| fits(file, program, &outlines))
        };
        let mut is_taken = false;
        for program in programs.iter_mut().filter(takes_them) {
            program.extend(&files);
            is_taken = true;
        }
        programs.extend((!is_taken).then_some(files));
    }
    for program in &mut programs {
        program.sort_unstable();
        program.dedup();
    }
    programs.sort();
    programs
}

fn fits(file: usize, program: &[usize], outlines: &[Outline]) -> bool {
    program.contains(&file)
        || program
            .iter()
            .all(|&other| !outlines[file].clashes_with(&outlines[other]))
}

/// A file, with those that have the COMMON blocks that it needs. Of several versions of one, it
/// gets that whose path is most like its own.
fn with_commons(seed: usize, sources: &[Source], outlines: &[Outline]) -> Vec<usize> {
    let mut files = vec![seed];
    loop {
        let is_there = |name: &&Name| files.iter().any(|&it| outlines[it].commons.contains(name));
        let lacks = files.iter().flat_map(|&file| &outlines[file].lacks);
        let lacks: FxHashSet<Name> = lacks.filter(|name| !is_there(name)).copied().collect();
        let supplied = |file: usize| outlines[file].commons.intersection(&lacks).count();
        let best = (0..sources.len())
            .rev()
            .filter(|&file| supplied(file) > 0 && fits(file, &files, outlines))
            .max_by_key(|&file| {
                (
                    supplied(file),
                    likeness(sources[seed].name(), sources[file].name()),
                )
            });
        match best {
            Some(file) => files.push(file),
            None => return files,
        }
    }
}

/// How many characters two paths share at their starts and at their ends.
fn likeness(a: &str, b: &str) -> usize {
    let same = |(a, b): &(u8, u8)| a == b;
    a.bytes().zip(b.bytes()).take_while(same).count()
        + a.bytes()
            .rev()
            .zip(b.bytes().rev())
            .take_while(same)
            .count()
}
