program calculator(input, output);
(* Evaluates one expression a line, by recursive descent. A mistake
   leaves all the active procedures at once, with a non-local goto. *)
label 1;

procedure complain(const problem: string);
begin
  writeln('error: ', problem);
  goto 1
end;

function next: char;
begin
  while (input^ = ' ') and not eoln do get(input);
  next := input^
end;

function sum: real; forward;

function factor: real;
var number: real;
begin
  if next = '(' then
  begin
    get(input);
    factor := sum;
    if next <> ')' then complain('a bracket is not closed');
    get(input)
  end
  else if next = '-' then
    begin get(input); factor := -factor end
  else if next in ['0'..'9'] then
    begin read(number); factor := number end
  else
    complain('a number is missing')
end;

function product: real;
var total, operand: real;
    operator: char;
begin
  total := factor;
  while next in ['*', '/'] do
  begin
    read(operator);
    operand := factor;
    if operator = '*' then total := total * operand
    else if operand = 0 then complain('division by zero')
    else total := total / operand
  end;
  product := total
end;

function sum;
var total: real;
    operator: char;
begin
  total := product;
  while next in ['+', '-'] do
  begin
    read(operator);
    if operator = '+' then total := total + product
    else total := total - product
  end;
  sum := total
end;

procedure evaluate;
var answer: real;
begin
  answer := sum;
  if not eol(input) then complain('an operator is missing');
  writeln(answer:1:4)
end;

begin
  write('> ');
  while not eof do
  begin
    evaluate;
1:  readln;
    write('> ')
  end;
  writeln
end.
