//! Loading: reads the files, links their modules, and rewrites and verifies each procedure.

mod cached;
mod image;
mod reporter;
mod rewrite;
mod scopes;
mod survey;
mod symbols;

use std::path::Path;

use twinvm_runtime::{Cache, CodePos, Diagnostic, Diagnostics, Source};

use self::image::Image;
use self::reporter::Reporter;
use self::rewrite::{Context, Output};
use self::scopes::Uses;
use self::survey::Survey;
use self::symbols::{Body, Symbols};
use crate::program::Origin;
use crate::syntax::Sources;
use crate::{Options, Program};

const EMPTY_MAIN: &str = "$PASMAIN ENT P,1,L1\n RET P\nL1 DEF 0\n STP\n";

/// The instruction that each of `len` operations came from.
fn positions(origins: &[Origin], len: usize) -> Vec<CodePos> {
    let mut positions = Vec::with_capacity(len);
    let ends = origins.iter().skip(1).map(|origin| origin.first.index());
    for (position, end) in (0..).zip(ends.chain([len])) {
        positions.resize(end, CodePos(position));
    }
    positions
}

/// The name that the Pascal source of a file would have.
fn pascal_file(pcode: &Source) -> String {
    Path::new(pcode.name())
        .with_extension("pas")
        .display()
        .to_string()
}

impl Program {
    /// Loads a main program and its modules. Where two modules define a name, the first wins.
    /// On failure, the diagnostics hold every error that was found.
    pub fn load(files: &[Source], options: &Options) -> Result<Program, Diagnostics> {
        Self::load_cached(files, options, &Cache::default())
    }

    fn link(
        files: &[Source],
        sources: &Sources,
        options: &Options,
    ) -> Result<Program, Diagnostics> {
        let mut diagnostics = Diagnostics::new();
        let statements = sources.statements(&mut diagnostics);
        let Some(statements) = statements else {
            return Err(diagnostics);
        };
        let mut reporter = Reporter {
            sources,
            diagnostics,
        };

        let mut image = Image::default();
        if survey::reads_through_nil(&statements) {
            image.make_nil_readable();
        }
        let symbols = Symbols::collect(&statements, &mut image, &mut reporter);
        let survey = Survey::new(&symbols, options.dialect);
        let counters = image.reserve(survey.counters.saturating_mul(4));
        let context = Context {
            symbols: &symbols,
            survey: &survey,
            standard: &options.procedures,
            files: &sources.files,
            counters: counters.clone(),
        };
        let mut output = Output::new(image);
        output.rewrite_all(&context, &mut reporter);
        if let Some(main) = symbols.main.filter(|_| !output.procedures.is_empty()) {
            scopes::resolve(main, &mut output.procedures, &output.uses, &mut reporter);
        }

        let mut diagnostics = reporter.diagnostics;
        let image = output.image.finish().unwrap_or_else(|problem| {
            diagnostics.push(problem);
            Vec::new()
        });
        if symbols.main.is_none() && !diagnostics.has_errors() {
            if options.main_is_optional {
                let main = Source::generated("empty", EMPTY_MAIN);
                return Program::load(&[files, &[main]].concat(), options);
            }
            let problem = Diagnostic::error("there is no main program: no `ENT` has level 1")
                .in_file(files.first().map_or("", Source::name))
                .note("a module runs only together with a program that calls it");
            diagnostics.push(problem);
        }
        diagnostics.sort();
        let warnings = diagnostics.into_result()?;
        Ok(Program {
            dialect: survey.dialect,
            positions: positions(&output.origins, output.code.len()).into(),
            code: output.code.into(),
            procedures: output.procedures.into(),
            main: symbols.main.unwrap_or_default(),
            cases: output.cases.into(),
            undefined: output.undefined.into_iter().collect(),
            image: image.into(),
            counters,
            standard: options.procedures.clone(),
            warnings,
            cache_entry: Default::default(),
            sources: sources.files.clone(),
            origins: output.origins.into(),
            sections: symbols.owned_sections.clone().into(),
            labels: output.labels.into(),
        })
    }
}
