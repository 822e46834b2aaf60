# Two reads of one location against one write: can the second see the older value?
name: CoRR
threads:
  - |
    [x] := 1
  - |
    r0 := [x]
    r1 := [x]
exists: 1:r0=1 /\ 1:r1=0
expect: {sc: never, tso: never, pso: never}
