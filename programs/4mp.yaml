# The CHR paper's benchmark: a message goes round a ring of 4 threads. Can every flag
# arrive, and some data not?
name: 4MP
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
  - |
    r0 := [m]
    r1 := [x]
    [x] := 4
    [m] := 4
exists: 0:r0=4 /\ 1:r0=1 /\ 2:r0=2 /\ 3:r0=3 /\ ~(0:r1=4 /\ 1:r1=1 /\ 2:r1=2 /\ 3:r1=3)
expect: {sc: never, tso: never, pso: sometimes}
