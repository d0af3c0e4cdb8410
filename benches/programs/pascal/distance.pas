program distance(output);
(* Dynamic programming: the edit distance of two pseudo-random texts.
   Each entry of the table is the least of three, and which of them
   wins cannot be foreseen. *)
const size = 600;
      rounds = 150;
type sentence = array [1..size] of char;
var a, b: sentence;
    cost: array [0..size, 0..size] of integer;
    seed, pass, answer, sum: integer;

procedure invent(var s: sentence);
var i: integer;
begin
  for i := 1 to size do
  begin
    seed := (seed * 2011 + 7919) mod 1000003;
    s[i] := chr(ord('a') + seed mod 4)
  end
end;

function least(x, y, z: integer): integer;
begin
  if y < x then x := y;
  if z < x then least := z else least := x
end;

function edits(m, n: integer): integer;
var i, j, change: integer;
begin
  for i := 0 to m do cost[i, 0] := i;
  for j := 0 to n do cost[0, j] := j;
  for i := 1 to m do
    for j := 1 to n do
    begin
      if a[i] = b[j] then change := 0 else change := 1;
      cost[i, j] := least(cost[i - 1, j] + 1, cost[i, j - 1] + 1,
                          cost[i - 1, j - 1] + change)
    end;
  edits := cost[m, n]
end;

begin
  seed := 5; sum := 0;
  for pass := 1 to rounds do
  begin
    invent(a); invent(b);
    answer := edits(size - pass mod 7, size - pass mod 11);
    if pass mod 30 = 0 then writeln('pass', pass:4, ' edits', answer:5);
    sum := (sum * 31 + answer) mod 1000003
  end;
  writeln('checksum ', sum:1)
end.
