//! Programs that are very long or very deep.

use rstest::rstest;

use super::harness::{main, prints, refused};

const MANY: usize = 5000;

#[rstest]
#[case::sum(format!("SHOW(X{});", " + X".repeat(MANY - 1)), "5000")]
#[case::sequence(format!("{}SHOW(X);", "X ← X + 1 & ".repeat(MANY)), "5001")]
#[case::conjunction(format!("SHOW(X{});", " AND X".repeat(MANY)), "1")]
#[case::conditionals(format!("SHOW({}7);", "0 IF X = 0 ELSE ".repeat(MANY)), "7")]
#[case::statements(format!("{}SHOW(X);{}", "IF X DO;".repeat(MANY), "ENDIF;".repeat(MANY)), "1")]
#[case::parentheses(format!("SHOW({}X{});", "(X * 1 + ".repeat(250), ")".repeat(250)), "251")]
fn long_runs_are_accepted(#[case] statements: String, #[case] expected: &str) {
    prints(
        &main("DECLARE X;", &format!("X ← 1; {statements}")),
        expected,
    );
}

#[rstest]
#[case::parentheses("(", "X", ")")]
#[case::signs("-", "X", "")]
#[case::negations("NOT ", "X", "")]
#[case::indirections("$", "X", "")]
#[case::assignments("X ← ", "X", "")]
#[case::powers("X ** ", "X", "")]
#[case::subscripts("", "X", "[0]")]
#[case::tails("", "X", ".F")]
#[case::loops("", "X", " WHILE X")]
#[case::calls("MAIN(", "X", ")")]
#[case::failures("MAIN(// VALUE ", "X", ")")]
#[case::stores("MAIN(: ", "X", ")")]
fn deep_nesting_is_refused(#[case] before: &str, #[case] middle: &str, #[case] after: &str) {
    let statement = format!(
        "SHOW({}{middle}{});",
        before.repeat(MANY),
        after.repeat(MANY)
    );
    refused(
        &main("DECLARE X, FIELD F(0);", &statement),
        "can be nested only",
    );
}

#[test]
fn the_deepest_tree_fits_the_stack() {
    let statement = format!("X ← @X; SHOW(X{} = X);", ".F".repeat(2000));
    prints(&main("DECLARE X, FIELD F(0);", &statement), "1");
}

#[test]
fn macros_that_double_are_refused() {
    let doubling = (1..40).map(|n| format!("MACRO M{n}(X) ← M{}(X + X);", n + 1));
    refused(
        &main(&doubling.collect::<String>(), "SHOW(M1(1));"),
        "too many tokens",
    );
}

#[test]
fn a_long_chain_of_includes_is_followed() {
    let blocks = (1..MANY).map(|n| {
        format!(
            "COMMON C{n}; INCLUDE C{}; DECLARE N ← N + ONE; END;\n",
            n - 1
        )
    });
    let last = main(&format!("INCLUDE C{};", MANY - 1), "SHOW(N);");
    prints(
        &format!(
            "COMMON C0; DECLARE N ← 1, ONE ← 1; END;{}{last}",
            blocks.collect::<String>()
        ),
        "5000",
    );
}

#[test]
fn a_program_with_too_many_tokens_is_refused() {
    let declarations = format!("DECLARE X; MACRO SUM ← X{};", "+X".repeat(MANY));
    refused(
        &main(&declarations, &"X ← SUM;".repeat(400)),
        "at most 3000000 tokens",
    );
}
