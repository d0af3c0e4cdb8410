program queens(output);
(* Shows one way to place eight queens so that none attacks another,
   and counts them all. *)
const size = 8;
type line = 1..size;
var queen: array [line] of line;
    files, rising, falling: set of 0..16;
    solutions: integer;

procedure show;
var row, column: line;
begin
  for row := 1 to size do
  begin
    for column := 1 to size do
      if queen[row] = column then write(' Q') else write(' .');
    writeln
  end
end;

procedure place(row: integer);
var column: line;
begin
  if row > size then
  begin
    solutions := solutions + 1;
    if solutions = 1 then show
  end
  else
    for column := 1 to size do
      if not ((column in files) or (row + column in rising)
              or (size + row - column in falling)) then
      begin
        queen[row] := column;
        files := files + [column];
        rising := rising + [row + column];
        falling := falling + [size + row - column];
        place(row + 1);
        files := files - [column];
        rising := rising - [row + column];
        falling := falling - [size + row - column]
      end
end;

begin
  files := []; rising := []; falling := [];
  solutions := 0;
  place(1);
  writeln(solutions:1, ' solutions')
end.
