program write_string(output);
type suit = (clubs, diamonds, hearts, spades);
var s, t: string(60);
    p: voidptr;
begin
  t := 'text';
  writestr(s, 42:5, '|', -42:-6, '|', 12345:2, '|', 7); writeln(s);
  writestr(s, true:6, '|', false:-7, '|', true:1); writeln(s);
  writestr(s, 'x':3, 'abc':5, 'abc':-5, 'abc':2, '|'); writeln(s);
  writestr(s, t, t:6, t:-6, t:2, '|'); writeln(s);
  writestr(s, 3.14159:8:3, -2.5:-7:1, 0.0:5:2, 12.25:4:0); writeln(s);
  writestr(s, hearts, '|', clubs:7, '|', spades:-8, '|'); writeln(s);
  p := nil;
  writestr(s, p); writeln(s)
end.
