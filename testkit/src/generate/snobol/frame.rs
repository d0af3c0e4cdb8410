//! The part that all programs share: their variables, their small functions and their ending.

pub const FUEL: usize = 10_000;
/// Comes before the number of each error that a program catches.
pub const ERROR_MARK: &str = "!error ";
/// What a program prints when it has used all its fuel.
pub const LAST_WORDS: &str = "out of fuel";

/// The options of `twinvm spitbol` that a program asks for.
pub fn options(text: &str) -> impl Iterator<Item = &str> {
    let comment = text.lines().next().unwrap_or_default();
    comment.split(' ').skip(1)
}

/// Makes a program of `code`. The smaller the first `heap`, the more often garbage is collected.
pub fn surround(code: &str, heap: &str, waits: usize) -> String {
    format!(
        "\
* -i{heap}
        fuel = {FUEL}; waits = array({waits}, 0)
        define('note(it)'); define('reset()'); define('tracer(it,tag)')
        define('leaf(x)'); define('plus(x,y)'); define('place(x)')
        data('node(val,left,right)'); data('pair(left,val,right)')
        opsyn('#', 'plus', 2); opsyn('!', 'leaf', 1)
        &anchor = 0; &errlimit = 1000; setexit(.caught); reset()
{code}\
reset   i0 = 1; i1 = 2; i2 = -30; i3 = 4000; k0 = 1; k1 = 3; r0 = 0.5; r1 = -8.25
        s0 = 'abcab'; s1 = 'a,b c,(ab)'; s2 = '42'; v0 = 7; v1 = 'b'; v2 = 1.5
        a0 = array(5, 1); a1 = array('0:6', 2); grid = array('0:3,4', 3); row = array(5, 0)
        t0 = table(); t1 = table(2, , 1); words = table(); words['a'] = 1
        root = node(1); left(root) = right(root) = d0 = root; d1 = pair(root, 2, root)
        n0 = .i1; n1 = .a0[2]; later = *(i0 + 1)
        p0 = span('ab') . s2; p1 = break(',') . s0 ',' | *p0
        nest = '(' arbno(notany('()') | *nest) ')' :(return)
leaf    leaf = x + 1 :(return)
twice   leaf = ne(x, 3) x * 2 :s(return)f(freturn)
plus    plus = x + y :(return)
place   place = .t0[x] :(nreturn)
tracer  note(tag); note(&lastno); note(&stcount); i3 = k0 :(return)
note    log = log (convert(it, 'string'), datatype(it)) ' '
        output = gt(size(log), 100) log :f(return)
        log = :(return)
caught  log = log '{ERROR_MARK}' &errtype ' in ' &lastno ' '
        &stlimit = eq(&errtype, 244) 10000000
        note(&stcount)
        fuel = gt(fuel, 4) fuel - 4 :f(finish)
        &errlimit = 1000; setexit(.caught) :(continue)
escape  &stlimit = 10000000; &errlimit = 1000; setexit(.caught); note(&errtext)
        gt(&fnclevel, 0) :s(freturn)f(again)
finish  setexit(); &stlimit = 10000000; &errlimit = 1000; &trace = &ftrace = 0; last = 0
show    note(a0[last]); note(a1[last]); note(t0[last]); note(t1[last]); note(grid[1, last])
        note(val(d0)); note(val(d1)); d0 = left(d0); d1 = right(d1)
        last = lt(last, 6) last + 1 :s(show)
        output = log; dump(1); output = '{LAST_WORDS}'
end
"
    )
}
