program string_functions(output);
var s: string(40);
    table: string(256);
    code: integer;

procedure show(const s: string);
begin
  writeln('[', s, ']')
end;

begin
  s := '  one  two   one ';
  show(substr(s, 3, 3)); show(substr(s, 8)); show(substr(s, 5, 0));
  show(delete(s, 3, 5)); show(delete(s, 6));
  show(rtrim(s)); show(ltrim(s)); show(trim(s)); show(trim('   '));
  show(compress(s));
  show(left('abc', 5)); show(left('abc', 2)); show(left('abc', 0));
  show(right('abc', 5)); show(right('abc', 2));
  writeln(index(s, 'one'):3, index(s, 'w'):3, index(s, 'ten'):3);
  writeln(lastindex(s, 'one'):3, lastindex(s, 'o'):3, lastindex(s, 'ox'):3);
  writeln(verify(s, ' eno'):3, verify(s, ' enotw'):3);
  show(translate(s, '_0', ' o'));
  table := '';
  for code := 0 to 255 do table := table || str(chr((code + 1) mod 256));
  show(translate('HAL', table))
end.
