//! Variables and their parts, and the pointers that may be taken to them.

use super::types::*;
use super::writer::Writer;

/// How long storage lives. Whatever has a lower rank outlives whatever has a higher one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank(u32);

impl Rank {
    /// Of the variables at a static level.
    pub fn local(level: u32) -> Rank {
        Rank(2 * level)
    }

    /// Of what the parameters at a level refer to. Each call puts a rank of its own in its place.
    pub fn passed(level: u32) -> Rank {
        Rank(2 * level - 1)
    }

    fn level(self) -> u32 {
        self.0.div_ceil(2)
    }
}

/// What Pascal calls a variable access.
#[derive(Clone)]
pub struct Place {
    pub text: String,
    pub ty: &'static Type,
    pub is_writable: bool,
    pub life: Rank,
    /// What the pointers in it point to lives at least this long.
    pub holds: Rank,
    /// The innermost level that the text names.
    pub level: u32,
    /// The layout of the storage that is known to be around it, and the words where it may be.
    within: &'static Type,
    at: Vec<i32>,
}

impl Place {
    pub fn variable(text: String, ty: &'static Type, holds: Rank) -> Place {
        Place {
            text,
            ty,
            is_writable: true,
            life: Rank::local(holds.level()),
            holds,
            level: holds.level(),
            within: ty,
            at: vec![0],
        }
    }

    /// What a pointer points to.
    pub fn target(&self) -> Place {
        let Aim { target, within, at } = self.ty.aim();
        Place {
            text: format!("{}^", self.text),
            ty: target,
            is_writable: true,
            life: self.holds,
            within,
            at: vec![at],
            ..*self
        }
    }

    /// A part that starts at one of these words.
    fn part(&self, selector: &str, ty: &'static Type, offsets: &[i32]) -> Place {
        let shifted = |at| offsets.iter().map(move |offset| at + offset);
        let (within, at) = match self.ty.words().and(ty.words()) {
            Some(_) => (self.within, self.at.iter().flat_map(shifted).collect()),
            None => (ty, vec![0]),
        };
        Place {
            text: format!("{}{selector}", self.text),
            ty,
            within,
            at,
            ..*self
        }
    }

    fn fields(&self, fields: Fields) -> Vec<Place> {
        let mut next = 0;
        let field = |&(name, ty): &(&str, &'static Type)| {
            let offset = next;
            next += ty.word_count();
            self.part(&format!(".{name}"), ty, &[offset])
        };
        fields.iter().map(field).collect()
    }

    /// Its fields or its elements.
    pub fn children(&self) -> Vec<Place> {
        match self.ty.form {
            Form::Record(fields) => self.fields(fields),
            Form::Variants(variants) => variants.iter().flat_map(|v| self.fields(v)).collect(),
            Form::Array {
                low,
                length,
                element,
            } => (0..length)
                .map(|n| {
                    self.part(
                        &format!("[{}]", low + n),
                        element,
                        &[n * element.word_count()],
                    )
                })
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The fewest scalars, sets and strings that cover it.
    pub fn leaves(&self) -> Vec<Place> {
        match self.ty.form {
            Form::Variants(variants) => self.fields(variants[0]),
            Form::Record(_) | Form::Array { .. } => {
                self.children().iter().flat_map(Place::leaves).collect()
            }
            _ => vec![self.clone()],
        }
    }

    /// Whether its address plus `step` words can be a pointer of this aim and rank.
    pub fn suits(&self, step: i32, aim: Aim, rank: Rank) -> bool {
        let is_laid_out = match (self.within.words(), aim.within.words()) {
            (Some(words), Some(wanted)) => self.at.iter().all(|at| {
                let start = usize::try_from(at + step - aim.at).ok();
                start.is_some_and(|start| words.get(start..start + wanted.len()) == Some(&wanted))
            }),
            _ => step == 0 && self.ty == aim.target,
        };
        // Pointers can be both read and stored through such a pointer, so the ranks must be equal.
        let is_safe = !aim.within.has_pointers() || self.holds == rank;
        is_laid_out && is_safe && self.is_writable && self.life <= rank
    }

    /// Whether a procedure that is called from here can use it, when declared at this level.
    pub fn is_inherited_at(&self, level: u32) -> bool {
        // The callee would take its rank for one of its own.
        self.level < level && !self.within.has_pointers()
    }

    pub fn address(&self) -> String {
        match self.text.strip_suffix('^') {
            Some(pointer) => format!("ptrcast({pointer})"),
            None => format!("addr({})", self.text),
        }
    }
}

/// A signed number, fit to follow an operator.
pub fn number(value: i32) -> String {
    match value {
        0.. => value.to_string(),
        _ => format!("({value})"),
    }
}

impl Writer {
    /// The rank of the running procedure's variables, which is the highest in sight.
    pub fn local(&self) -> Rank {
        Rank::local(self.level())
    }

    /// A rank from `lowest` to the local one, and most often that.
    pub fn rank_from(&mut self, lowest: Rank) -> Rank {
        let local = self.local();
        match self.dice.below(2) {
            0 => local,
            _ => Rank(self.dice.within(lowest.0 as i32..=local.0 as i32) as u32),
        }
    }

    /// A variable of this type that many statements share.
    pub fn variable(&mut self, ty: &'static Type, holds: Rank) -> Place {
        let index = self.dice.below(if *ty == INT { 4 } else { 1 });
        self.numbered_variable(ty, holds, index)
    }

    pub fn numbered_variable(&mut self, ty: &'static Type, holds: Rank, index: usize) -> Place {
        let owner = self.scope_at(holds.level());
        let local = Rank::local(holds.level());
        let holds = if ty.has_pointers() { holds } else { local };
        let mark = if holds == local { "" } else { "p" };
        let place = Place::variable(format!("{}{owner}_{index}{mark}", ty.name), ty, holds);
        let variables = &mut self.procedures[owner].variables;
        variables.insert(place.text.clone(), place.clone());
        place
    }

    /// Something in scope that can be named without a selector.
    pub fn root(&mut self) -> Place {
        let owner = self.scope();
        let parameters = self.procedures[owner].parameter_places();
        match self.dice.below(8) {
            0..4 if !self.context.focus.is_empty() => self.dice.pick(&self.context.focus),
            2..6 if !parameters.is_empty() => self.dice.pick(&parameters),
            _ => {
                let others = TYPES.iter().map(|&ty| (1, ty));
                let ty = self.habitual(&[(24, &INT)].into_iter().chain(others).collect::<Vec<_>>());
                let rank = self.rank_from(Rank::local(1));
                self.variable(ty, rank)
            }
        }
    }

    /// A place, its parts, and all that its pointers lead to.
    pub fn parts(&mut self, place: &Place) -> Vec<Place> {
        let children = match place.ty.form {
            Form::Pointer(_) => vec![place.target()],
            Form::Array {
                low,
                length,
                element,
            } if self.dice.one_in(2) => {
                let index = format!("[{} + {}]", self.below(length), number(low));
                let offsets: Vec<_> = (0..length).map(|n| n * element.word_count()).collect();
                vec![place.part(&index, element, &offsets)]
            }
            _ => place.children(),
        };
        let parts = children.iter().flat_map(|child| self.parts(child));
        parts.chain([place.clone()]).collect()
    }

    /// A variable number below this power of two.
    pub fn below(&mut self, limit: i32) -> String {
        match self.context.counters.last() {
            Some(counter) if limit == 4 && self.dice.one_in(2) => counter.clone(),
            Some(counter) if self.dice.one_in(2) => format!("({counter} and {})", limit - 1),
            _ => {
                let rank = self.rank_from(Rank::local(1));
                format!("({} and {})", self.variable(&INT, rank).text, limit - 1)
            }
        }
    }

    pub fn part_of(&mut self, root: &Place, wanted: impl Fn(&Place) -> bool) -> Option<Place> {
        let mut parts = self.parts(root);
        parts.retain(wanted);
        self.dice.pick_any(&parts)
    }

    /// A few tries at finding something in a root.
    fn look_for<T>(&mut self, find: impl Fn(&mut Self, &Place) -> Option<T>) -> Option<T> {
        (0..4).find_map(|_| {
            let root = self.root();
            find(self, &root)
        })
    }

    pub fn place(&mut self, wanted: impl Fn(&Place) -> bool) -> Option<Place> {
        self.look_for(|writer, root| writer.part_of(root, &wanted))
    }

    /// A place whose value may be copied to one that holds this rank.
    pub fn source(&mut self, ty: &'static Type, rank: Rank) -> Place {
        self.place(|place| place.ty == ty && (place.holds <= rank || !ty.has_pointers()))
            .unwrap_or_else(|| self.variable(ty, rank))
    }

    pub fn destination(&mut self, ty: &'static Type) -> Place {
        self.place(|place| place.ty == ty && place.is_writable)
            .unwrap_or_else(|| self.variable(ty, self.local()))
    }

    /// A place that a pointer of this type and rank could point to.
    pub fn referent(&mut self, pointer: &'static Type, rank: Rank) -> Place {
        let aim = pointer.aim();
        self.place(|place| place.ty == aim.target && place.suits(0, aim, rank))
            .unwrap_or_else(|| self.variable(pointer, rank).target())
    }

    /// A pointer to somewhere in `root`, or in what that points to.
    pub fn pointer_into(&mut self, root: &Place, aim: Aim, rank: Rank) -> Option<String> {
        let reach = if self.dice.one_in(2) { 0 } else { 3 };
        let mut ways = Vec::new();
        for part in self.parts(root) {
            let steps = (-reach..=reach).filter(|&step| part.suits(step, aim, rank));
            ways.extend(steps.map(|step| (part.clone(), step)));
        }
        let (part, step) = self.dice.pick_any(&ways)?;
        let (address, bytes) = (part.address(), number(step * WORD));
        Some(match self.dice.below(3) {
            0 if part.suits(step + 1, aim, rank) => {
                format!("ptradd({address}, {bytes} + {WORD} * {})", self.below(2))
            }
            1 if part.suits(step - 1, aim, rank) => {
                format!("ptradd({address}, {bytes} - {WORD} * {})", self.below(2))
            }
            _ if step == 0 => address,
            _ => format!("ptradd({address}, {bytes})"),
        })
    }

    pub fn pointer(&mut self, ty: &'static Type, rank: Rank) -> String {
        self.look_for(|writer, root| writer.pointer_into(root, ty.aim(), rank))
            .unwrap_or_else(|| self.variable(ty, rank).text)
    }
}
