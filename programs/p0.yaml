# The first example of the CHR paper: 3 executions under SC, and 4 under TSO.
name: p0
init: {x: 0, y: 0}
threads:
  - |
    [x] := 1
    r0 := [y]
  - |
    [y] := 1
    r1 := [x]
exists: 0:r0=0 /\ 1:r1=0
expect: {sc: never, tso: sometimes, pso: sometimes}
