# No thread leaves a barrier before all have reached it, so each sees the other's store.
name: SB+barrier
threads:
  - |
    [x] := 1
    barrier(b)
    r0 := [y]
  - |
    [y] := 1
    barrier(b)
    r1 := [x]
forall: 0:r0=1 /\ 1:r1=1
expect: {sc: always, tso: always, pso: always}
