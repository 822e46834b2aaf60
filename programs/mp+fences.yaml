# Fences keep the writer's stores, and the reader's loads, in order.
name: MP+fences
threads:
  - |
    [data] := 1
    fence(st, st)
    [flag] := 1
  - |
    r0 := [flag]
    fence(ld, ld)
    r1 := [data]
exists: 1:r0=1 /\ 1:r1=0
expect: {sc: never, tso: never, pso: never}
