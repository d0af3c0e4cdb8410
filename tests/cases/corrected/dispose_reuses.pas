program reuse(output);
type link = ^cell;
     cell = record value: integer; next: link end;
     page = record words: array[1..4000] of integer end;
var list, p, q: link; big: ^page; i, total: integer;

procedure push(value: integer);
var p: link;
begin new(p); p^.value := value; p^.next := list; list := p end;

begin
  list := nil;
  for i := 1 to 100 do begin
    push(i); push(-i);
    new(big); big^.words[4000] := i;
    p := list; list := list^.next; dispose(p);
    dispose(big)
  end;
  total := 0;
  while list <> nil do begin
    total := total + list^.value;
    p := list; list := list^.next; dispose(p)
  end;
  writeln(total:1);
  new(p); dispose(p); new(q);
  if p = q then writeln('reused')
end.
