program words(output, prd, prr);
(* Counts the words in file PRD and lists them, sorted, in file PRR:
   twinvm run words.pcode --file PRD=words.prd --file PRR=- *)
type word = string(40);
     tree = ^node;
     node = record
              spelling: word;
              count: integer;
              before, after: tree
            end;
var root: tree;
    current: word;
    ch: char;
    total, distinct: integer;

procedure count(var at: tree; const spelling: string);
begin
  if at = nil then
  begin
    at := alloc(sizeof(node));
    at^.spelling := spelling;
    at^.count := 1;
    at^.before := nil;
    at^.after := nil;
    distinct := distinct + 1
  end
  else if spelling < at^.spelling then count(at^.before, spelling)
  else if spelling > at^.spelling then count(at^.after, spelling)
  else at^.count := at^.count + 1
end;

procedure list(at: tree);
begin
  if at <> nil then
  begin
    list(at^.before);
    writeln(prr, at^.count:5, ' ', at^.spelling);
    list(at^.after);
    free(at)
  end
end;

begin
  reset(prd);
  rewrite(prr);
  root := nil; current := ''; total := 0; distinct := 0;
  while not eof(prd) do
  begin
    read(prd, ch);
    if ch in ['A'..'Z'] then ch := chr(ord(ch) - ord('A') + ord('a'));
    if ch in ['a'..'z'] then
    begin
      if length(current) < maxlength(current) then
        current := current || str(ch)
    end
    else if length(current) > 0 then
    begin
      count(root, current);
      total := total + 1;
      current := ''
    end
  end;
  list(root);
  writeln(total:1, ' words, ', distinct:1, ' distinct')
end.
