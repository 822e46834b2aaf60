# The CHR paper's benchmark: a message goes round a ring of 3 threads. Can every flag
# arrive, and some data not?
name: 3MP
init: {x: 0, m: 0}
threads:
  - |
    [x] := 1
    [m] := 1
    r0 := [m]
    r1 := [x]
  - |
    r0 := [m]
    r1 := [x]
    [x] := 2
    [m] := 2
  - |
    r0 := [m]
    r1 := [x]
    [x] := 3
    [m] := 3
exists: 0:r0=3 /\ 1:r0=1 /\ 2:r0=2 /\ ~(0:r1=3 /\ 1:r1=1 /\ 2:r1=2)
expect: {sc: never, tso: never, pso: sometimes}
