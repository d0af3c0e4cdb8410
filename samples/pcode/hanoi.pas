program hanoi(output);
(* Moves a tower of discs. Each call
   of shift reaches the moves of solve
   through its static link. *)
var total: integer;

function solve(discs: integer): integer;
var moves: integer;

  procedure shift(n, a, b: integer);
  begin
    if n > 0 then
    begin
      shift(n - 1, a, 6 - a - b);
      moves := moves + 1;
      writeln(a:1, ' to ', b:1);
      shift(n - 1, 6 - a - b, b);
    end;
  end;

begin
  moves := 0;
  shift(discs, 1, 3);
  solve := moves;
end;

begin
  total := solve(3);
  writeln(total:1, ' moves');
end.
