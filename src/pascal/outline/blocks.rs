//! Programs, procedures and their sections of declarations.

use std::collections::HashMap;

use super::{Block, Meaning, Passing, Reader};
use crate::pascal::tokens::key;

const SECTIONS: [&str; 9] = [
    "label",
    "const",
    "type",
    "var",
    "static",
    "local",
    "procedure",
    "function",
    "begin",
];

impl Reader<'_, '_> {
    pub(super) fn program(&mut self) -> Option<()> {
        self.open(Block::default(), 0);
        if self.sees(&["program", "module"]) {
            self.skip_to(&SECTIONS)?;
        }
        self.block()
    }

    /// Starts a block within the current one.
    fn open(&mut self, heading: Block, at: usize) {
        let parent = Some(std::mem::replace(
            &mut self.block,
            self.outline.blocks.len(),
        ));
        self.outline.blocks.push(Block {
            parent,
            span: at..usize::MAX,
            ..heading
        });
    }

    fn block(&mut self) -> Option<()> {
        let mut forward_headings = HashMap::new();
        loop {
            let section = self.next()?;
            match &*section.spelling().to_ascii_lowercase() {
                "label" => self.skip_to(&SECTIONS)?,
                "const" => self.section(Self::constant_declaration)?,
                "type" => self.section(Self::type_declaration)?,
                "var" | "static" => self.section(Self::variable_declaration)?,
                "local" => {}
                "procedure" | "function" => {
                    self.nested(|reader| reader.procedure(&mut forward_headings))?
                }
                "begin" => return self.body(),
                _ => return None,
            }
        }
    }

    fn section(&mut self, declaration: fn(&mut Self) -> Option<()>) -> Option<()> {
        while !self.sees(&SECTIONS) {
            declaration(self)?;
            self.skip_to(&[";"])?;
            self.next();
        }
        Some(())
    }

    fn constant_declaration(&mut self) -> Option<()> {
        let names = self.list(Self::name)?;
        // A type may turn what follows into another value.
        let is_typed = self.accept(":");
        if is_typed {
            self.denoter(false)?;
        }
        self.next().filter(|sign| sign.is_any(&["=", ":="]))?;
        let value = if is_typed { None } else { self.constant() };
        names
            .into_iter()
            .for_each(|name| self.declare(name, Meaning::Constant(value.clone())));
        Some(())
    }

    fn type_declaration(&mut self) -> Option<()> {
        let name = self.name()?;
        self.expect("=")?;
        let ty = self.denoter(false)?;
        self.outline.types.name(ty, name.spelling());
        for pointer in self
            .forward_pointers
            .remove(&key(name.spelling()))
            .unwrap_or_default()
        {
            self.outline.types.point(pointer, ty);
        }
        self.declare(name, Meaning::Type(ty));
        Some(())
    }

    fn variable_declaration(&mut self) -> Option<()> {
        self.variables(Passing::Value)
    }

    fn variables(&mut self, passing: Passing) -> Option<()> {
        let names = self.list(Self::name)?;
        self.expect(":")?;
        let ty = self.denoter(false)?;
        names
            .into_iter()
            .for_each(|name| self.declare(name, Meaning::Variable(ty, passing)));
        Some(())
    }

    fn procedure(&mut self, forward_headings: &mut HashMap<String, Block>) -> Option<()> {
        let (name, outer) = (self.name()?, self.block);
        self.declare(name, Meaning::Procedure);
        let heading = forward_headings.remove(&key(name.spelling()));
        self.open(
            Block {
                name: name.spelling().to_owned(),
                ..heading.unwrap_or_default()
            },
            name.span().end,
        );
        if self.accept("(") {
            while !self.accept(")") {
                self.parameters()?;
                self.accept(";");
            }
        }
        if self.accept(":") {
            self.outline.blocks[self.block].result = Some(self.denoter(false)?);
        }
        self.expect(";")?;

        if self.sees(&["forward", "external", "fortran"]) {
            forward_headings.insert(key(name.spelling()), self.outline.blocks.pop()?);
            self.skip_to(&[";"])?;
        } else {
            self.block()?;
            self.outline.blocks[self.block].span.end = self.tokens.first()?.span().end;
        }
        self.block = outer;
        self.expect(";")
    }

    fn parameters(&mut self) -> Option<()> {
        if self.accept("procedure") || self.accept("function") {
            let name = self.name()?;
            self.declare(name, Meaning::Procedure);
            self.skip_to(&[";", ")"])
        } else if self.accept("var") {
            self.variables(Passing::Var)
        } else if self.accept("const") {
            self.variables(Passing::Const)
        } else {
            self.variables(Passing::Value)
        }
    }
}
