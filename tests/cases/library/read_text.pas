program read_text(input, output);
type suit = (clubs, diamonds, hearts, spades);
var i, j: integer;
    x: real;
    b, c: boolean;
    ch: char;
    u, v: suit;
    fixed: char(4);
    first, second: string(8);
begin
  readln(i, j, x); writeln(i:4, j:4, x:9:3);
  readln(i:2, j:3, x:4); writeln(i:4, j:4, x:9:3);
  readln(b, c:8); writeln(b:6, c:6);
  readln(u, v:6); writeln(u:9, v:9);
  readln(ch:2, fixed, first:3, second);
  writeln(ch, ' ', fixed, ' ', first, ' ', second);
  read(first); writeln('[', first, ']', eoln:6);
  read(second); writeln('[', second, ']', eoln:6);
  readln;
  writeln('>', input^, eol(input):6, input^:2);
  get(input);
  writeln(eol(input):6, eof:6);
  read(ch); writeln(ord(ch):3, input^:2);
  readln;
  read(i); writeln(i:2, eof:6)
end.
