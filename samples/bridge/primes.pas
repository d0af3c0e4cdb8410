program primes(output, prr);
(* Writes the primes below 1000 to file PRR, one to a line, for gaps.min and twins.sno to read:
   twinvm run primes.pcode --file PRR=primes.txt *)
const limit = 1000;
var composite: array [2..limit] of boolean;
    n, count: integer;

procedure strike(prime: integer);
  var multiple: integer;
  begin
    multiple := prime * prime;
    while multiple <= limit do
      begin
        composite[multiple] := true;
        multiple := multiple + prime
      end
  end;

begin
  rewrite(prr);
  for n := 2 to limit do
    composite[n] := false;
  count := 0;
  for n := 2 to limit do
    if not composite[n] then
      begin
        strike(n);
        writeln(prr, n:1);
        count := count + 1
      end;
  writeln(count:1, ' primes')
end.
