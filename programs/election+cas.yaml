# Exactly one of two compare-and-swaps finds the seat empty.
name: election+cas
threads:
  - |
    r0 := cas([leader], 0, 1)
  - |
    r0 := cas([leader], 0, 2)
forall: (0:r0=0 /\ 1:r0=1) \/ (0:r0=2 /\ 1:r0=0)
expect: {sc: always, tso: always, pso: always}
