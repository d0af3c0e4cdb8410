program squares(output);
var total, i: integer;
procedure add(var sum: integer; n: integer);
begin
  sum := sum + n * n;
end;
begin
  total := 0; for i := 1 to 3 do add(total, i);
  writeln(total:1);
end.
