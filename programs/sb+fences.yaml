# A store-load fence in each thread forbids store buffering.
name: SB+fences
threads:
  - |
    [x] := 1
    fence(st, ld)
    r0 := [y]
  - |
    [y] := 1
    fence(st, ld)
    r1 := [x]
exists: 0:r0=0 /\ 1:r1=0
expect: {sc: never, tso: never, pso: never}
