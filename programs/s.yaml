# Can a store be overwritten by one that came before the flag it waited for?
name: S
threads:
  - |
    [x] := 2
    [y] := 1
  - |
    r0 := [y]
    [x] := 1
exists: x=2 /\ 1:r0=1
expect: {sc: never, tso: never, pso: sometimes}
