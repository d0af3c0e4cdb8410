program copylines(input, output);
(* Copies standard input to standard output, a character at a time.
   It stops at a line that starts with a full stop, because pcint
   does not notice the end of standard input. *)
var c: char;
    done: boolean;
begin
  done := false;
  while not done do
  begin
    read(c);
    done := c = '.';
    write(c);
    while not eoln do
      begin read(c); write(c) end;
    readln;
    writeln
  end
end.
