# Store buffering: each load may overtake the store before it.
name: SB
threads:
  - |
    [x] := 1
    r0 := [y]
  - |
    [y] := 1
    r1 := [x]
exists: 0:r0=0 /\ 1:r1=0
expect: {sc: never, tso: sometimes, pso: sometimes}
