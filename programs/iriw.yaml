# Independent reads of independent writes: can two readers disagree on their order?
name: IRIW
threads:
  - |
    [x] := 1
  - |
    [y] := 1
  - |
    r0 := [x]
    r1 := [y]
  - |
    r0 := [y]
    r1 := [x]
exists: 2:r0=1 /\ 2:r1=0 /\ 3:r0=1 /\ 3:r1=0
expect: {sc: never, tso: never, pso: never}
