program write_text(output);
type suit = (clubs, diamonds, hearts, spades);
var s: string(10);
    p: voidptr;
begin
  s := 'text';
  p := nil;
  writeln(42, '|', -42:-6, '|', 12345:2, '|', 1:0, '|', -maxint - 1:1);
  writeln(2.675:7:2, -1.5:-8:1, 99.5:5:0, 1234.5, 1e-7:10, 1e10:13:1);
  writeln(true, '|', false:-7, '|', true:1, '|', 'x':3, 'y':0, '|');
  writeln('abc':5, 'abc':-5, 'abc':2, '|', s, s:6, s:-6, s:2, '|');
  writeln(hearts, '|', clubs:7, '|', spades:-8, '|', diamonds:2, '|', p);
  writeln(trunc(-2.7):3, round(-2.5):3, round(2.5):3, floor(-2.5):5:1);
  writeln(roundx(1234.5678, -2):10:4, roundx(-1250.0, 2):9:1);
  writeln(sin(1.0):9:6, cos(1.0):9:6, exp(1.0):9:6, sqrt(2.0):9:6)
end.
