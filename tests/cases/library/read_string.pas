program read_string(output);
type suit = (clubs, diamonds, hearts, spades);
var i, j: integer;
    x, y: real;
    b, c: boolean;
    ch: char;
    u, v: suit;
    fixed: char(4);
    rest: string(8);
begin
  readstr(' -12 34 2.5e2 -0.125', i, j, x, y);
  writeln(i:4, j:4, x:8:2, y:8:3);
  readstr('1234567.89', i:2, j:3, x:4);
  writeln(i:4, j:4, x:8:2);
  readstr('t  False ', b, c:8);
  writeln(b:6, c:6);
  readstr(' dia club ', u, v:6);
  writeln(u:9, v:9);
  readstr('abcdefghijklmnopqrstuvwxyz', ch:2, fixed, rest:3);
  writeln(ch, ' ', fixed, ' ', rest);
  readstr('ab', fixed, ch, rest, i);
  writeln('[', fixed, ch, rest, ']', i:2)
end.
