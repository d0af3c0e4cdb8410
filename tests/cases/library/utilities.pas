program utilities(output, prd);
type field = char(8);
var text8: field;

function toupper(ch: char): char; external;
procedure touppers(at: voidptr; len: integer); external;
procedure inttostr(at: voidptr; len, number: integer; zeros: boolean); external;
function ivalstr(at: voidptr; len: integer): integer; external;
function dvalstr(at: voidptr; len: integer): real; external;
procedure readsymb(var f: text; at: voidptr; len: integer); external;
procedure writeptr_len(var f: text; at: voidptr; len: integer;
                       trim_left, trim_right: boolean); external;
procedure halt; external;

procedure format(number: integer; zeros: boolean);
begin
  inttostr(addr(text8), 8, number, zeros);
  write('[', text8, ']')
end;

begin
  text8 := 'ab1 yZ';
  touppers(addr(text8), 2);
  writeln(toupper('q'), toupper('?'), ' ', text8, '|');
  format(123, false); format(-123, false); format(-123, true);
  format(0, true); writeln;
  text8 := ' -12,75x';
  writeln(ivalstr(addr(text8), 8):4, ivalstr(addr(text8), 3):4,
          dvalstr(addr(text8), 8):8:3);
  text8 := '  a b';
  writeptr_len(output, addr(text8), 8, true, false); write('|');
  writeptr_len(output, addr(text8), 8, false, true); writeln('|');
  reset(prd);
  readsymb(prd, addr(text8), 8);
  writeln(text8, '|', prd^, '|');
  halt;
  writeln('not reached')
end.
