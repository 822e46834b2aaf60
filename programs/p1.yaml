# p0 with full fences: 3 executions under both SC and TSO.
name: p1
init: {x: 0, y: 0}
threads:
  - |
    [x] := 1
    fence(any, any)
    r0 := [y]
  - |
    [y] := 1
    fence(any, any)
    r1 := [x]
exists: 0:r0=0 /\ 1:r1=0
expect: {sc: never, tso: never, pso: never}
