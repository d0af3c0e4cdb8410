//! Fills the holes in a template of SNOBOL4.
//!
//! | Hole | Becomes |
//! |---|---|
//! | The name of a [`Rule`], as in `{int}` | One of its templates, filled in turn |
//! | `{=}` | The same as the outermost template's first hole |
//! | `{label}` | A new label, the same throughout |
//! | `{callee}` | The name of a function |
//! | `{moment}` | A level of fuel |

use super::frame::FUEL;
use super::writer::Writer;
use super::{expressions, patterns, statements};

/// Templates, each with its weight. The first has no double quotes.
pub type Templates = &'static [(usize, &'static str)];

pub struct Rule {
    pub name: &'static str,
    /// Those that lead back to no rule that is being filled.
    pub leaves: Templates,
    /// Those that spend a level of depth.
    pub branches: Templates,
}

impl Rule {
    pub const fn flat(name: &'static str, leaves: Templates) -> Rule {
        Rule {
            name,
            leaves,
            branches: &[],
        }
    }

    fn named(name: &str) -> &'static Rule {
        let mut rules = [expressions::RULES, patterns::RULES, statements::RULES]
            .into_iter()
            .flatten();
        let rule = rules.find(|rule| rule.name == name);
        rule.unwrap_or_else(|| panic!("there is no rule for {name}"))
    }
}

/// What the holes of one template share.
struct Filling {
    text: String,
    first: String,
    label: String,
}

impl Filling {
    /// Literals have single quotes and the text for `eval` or `code` has double, so that cannot nest.
    fn is_quoted(&self) -> bool {
        self.text.matches('"').count() % 2 == 1
    }
}

impl Writer {
    pub fn fill(&mut self, template: &str, depth: u8) -> String {
        let mut filling = Filling {
            text: String::new(),
            first: String::new(),
            label: self.label(),
        };
        let (opening, rest) = template.split_at(template.find('}').map_or(0, |end| end + 1));
        self.fill_holes(&mut filling, opening, depth);
        filling.first = filling.text[opening.find('{').unwrap_or(0)..].into();
        self.fill_holes(&mut filling, rest, depth);
        filling.text
    }

    fn fill_holes(&mut self, filling: &mut Filling, mut template: &str, depth: u8) {
        while let Some((before, rest)) = template.split_once('{') {
            let hole;
            (hole, template) = rest.split_once('}').expect("a hole is closed");
            filling.text += before;
            match hole {
                "=" => filling.text += &filling.first,
                "label" => filling.text += &filling.label,
                "callee" => filling.text += &self.callee(),
                "moment" => filling.text += &self.dice.below(FUEL).to_string(),
                name => self.apply(filling, Rule::named(name), depth),
            }
        }
        filling.text += template;
    }

    fn apply(&mut self, filling: &mut Filling, rule: &Rule, depth: u8) {
        let (templates, depth) = match depth {
            1.. if !rule.branches.is_empty() && !self.dice.one_in(4) => (rule.branches, depth - 1),
            _ => (rule.leaves, depth),
        };
        let mut templates = templates.to_vec();
        if filling.is_quoted() {
            templates.retain(|(_, template)| !template.contains('"'));
        }
        let template = self.pick(&templates);
        self.fill_holes(filling, template, depth);
    }
}
