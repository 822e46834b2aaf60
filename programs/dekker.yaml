# The entry to Dekker's algorithm, as in the Foata paper. Each thread raises its flag and
# looks at the other's. If both see 0, both enter the critical section.
name: Dekker
init: {x: 0, y: 0}
threads:
  - |
    [x] := 1
    r1 := [y]
  - |
    [y] := 1
    r2 := [x]
exists: 0:r1=0 /\ 1:r2=0
expect: {sc: never, tso: sometimes, pso: sometimes}
