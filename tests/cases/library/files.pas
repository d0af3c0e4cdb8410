program files(output);
type pair = record a, b: integer end;
var notes, same: text;
    pairs: file of pair;
    p: pair;
    line: string(20);
    name: char(5);

function filestat(var f: anyfile): char; external;
procedure assign(var f: anyfile; name: voidptr; len: integer); external;
procedure assignmem(var f: anyfile; name: voidptr; len: integer); external;
procedure termout(var f: text); external;

begin
  write(filestat(notes));
  rewrite(notes); write(filestat(notes));
  writeln(notes, 'one'); write(filestat(notes));
  close(notes); write(filestat(notes));
  append(notes);
  notes^ := '2'; put(notes); writeln(notes);
  close(notes);
  name := 'NOTES';
  assign(same, addr(name), 5);
  assignmem(same, addr(name), 5);
  reset(same); writeln(filestat(same));
  while not eof(same) do begin readln(same, line); writeln(line) end;

  rewrite(pairs);
  p.a := 1; p.b := 2; write(pairs, p);
  pairs^.a := 3; put(pairs);
  close(pairs);
  reset(pairs);
  while not eof(pairs) do begin read(pairs, p); writeln(p.a:2, p.b:2) end;

  termout(prr);
  writeln(prr, 'on the terminal')
end.
