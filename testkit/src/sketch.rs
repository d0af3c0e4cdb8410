//! The shape of a program, in no language yet.
//!
//! Each statement grows from a seed of its own, and any sketch makes a valid program. So shrinking
//! can drop procedures and statements and simplify expressions, and the rest stays much as it was.

use crate::dice::Dice;

#[derive(Clone, Debug)]
pub struct Node {
    pub seed: u64,
    /// How elaborate its expressions may be.
    pub detail: u8,
    /// The statements within it. A simple statement has none.
    pub body: Vec<Node>,
}

impl Node {
    /// The body in two parts, for the arms of a choice.
    pub fn halves(&self) -> (&[Node], &[Node]) {
        self.body.split_at(self.body.len().div_ceil(2))
    }

    fn draw(dice: &mut Dice, statements: usize, nesting: u32) -> Node {
        let statement = |_| match nesting > 0 && dice.below(7) < 2 {
            true => {
                let statements = 1 + dice.below(5);
                Node::draw(dice, statements, nesting - 1)
            }
            false => Node::draw(dice, 0, 0),
        };
        Node {
            body: (0..statements).map(statement).collect(),
            seed: dice.word(),
            detail: dice.below(Sketch::MAX_DETAIL as usize + 1) as u8,
        }
    }

    /// Each node that is one step simpler, the longer steps first.
    fn simpler(&self) -> Vec<Node> {
        let replacing = |index, nodes: &[Node]| {
            let mut node = self.clone();
            node.body.splice(index..=index, nodes.iter().cloned());
            node
        };
        let statements = || self.body.iter().enumerate();
        let mut simpler: Vec<_> = statements()
            .map(|(index, _)| replacing(index, &[]))
            .collect();
        for (index, statement) in statements() {
            if !statement.body.is_empty() {
                simpler.push(replacing(index, &statement.body));
            }
            simpler.extend(
                statement
                    .simpler()
                    .into_iter()
                    .map(|node| replacing(index, &[node])),
            );
        }
        simpler.extend((0..self.detail).map(|detail| Node {
            detail,
            ..self.clone()
        }));
        simpler
    }
}

#[derive(Clone, Debug)]
pub struct Sketch {
    pub procedures: Vec<Node>,
    pub main: Node,
}

impl Sketch {
    pub const MAX_PROCEDURES: usize = 6;
    pub const MAX_NESTING: u32 = 3;
    pub const MAX_DETAIL: u8 = 4;

    pub(crate) fn draw(dice: &mut Dice) -> Sketch {
        // An optimiser can prove more of short procedures, and inlines them.
        let (count, most) = (
            dice.below(Self::MAX_PROCEDURES + 1),
            dice.pick(&[3, 11, 11]),
        );
        let mut procedure = || {
            let statements = dice.below(most + 1);
            Node::draw(dice, statements, Self::MAX_NESTING)
        };
        Sketch {
            procedures: (0..count).map(|_| procedure()).collect(),
            main: procedure(),
        }
    }

    /// Each sketch that is one step simpler.
    pub(crate) fn simpler(&self) -> Vec<Sketch> {
        let changed = |change: &dyn Fn(&mut Sketch)| {
            let mut sketch = self.clone();
            change(&mut sketch);
            sketch
        };
        let without = |index| changed(&|sketch| drop(sketch.procedures.remove(index)));
        let mut simpler: Vec<_> = (0..self.procedures.len()).rev().map(without).collect();
        for main in self.main.simpler() {
            simpler.push(changed(&|sketch| sketch.main = main.clone()));
        }
        for (index, procedure) in self.procedures.iter().enumerate() {
            for node in procedure.simpler() {
                simpler.push(changed(&|sketch| sketch.procedures[index] = node.clone()));
            }
        }
        simpler
    }
}
