# Load buffering: can each load see the store that follows the other?
name: LB
threads:
  - |
    r0 := [x]
    [y] := 1
  - |
    r0 := [y]
    [x] := 1
exists: 0:r0=1 /\ 1:r0=1
expect: {sc: never, tso: never, pso: never}
