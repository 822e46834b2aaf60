# Each thread reads its own store from its buffer, before the other thread can see it.
name: SB+forwarding
threads:
  - |
    [x] := 1
    r0 := [x]
    r1 := [y]
  - |
    [y] := 1
    r0 := [y]
    r1 := [x]
exists: 0:r0=1 /\ 0:r1=0 /\ 1:r0=1 /\ 1:r1=0
expect: {sc: never, tso: sometimes, pso: sometimes}
