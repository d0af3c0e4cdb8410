program ranges(output);
const low = -3; high = -low; minus2 = -2;
type span = low..high; below = -high..-1;
var grid: array[span, -2..2] of -5..5; row: array(.-1..1.) of below; i, n: integer;
begin
  n := 2;
  for i := -4 to 4 do begin
    case i of -4..-2: write('low'); -1..1: write('mid'); 2..3, 4: write('top') end;
    writeln(i in [-3..3]:6, i in [minus2..0, 3]:6, i in [-1]:6, i in [-n..n]:6)
  end;
  grid[-3, -2] := -5; row(.-1.) := -3;
  writeln(grid[-3, -2]:1, ' ', row(.-1.):1)
end.
