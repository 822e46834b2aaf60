# A store race on y decides who came first, and a load disagrees.
name: R
threads:
  - |
    [x] := 1
    [y] := 1
  - |
    [y] := 2
    r0 := [x]
exists: y=2 /\ 1:r0=0
expect: {sc: never, tso: sometimes, pso: sometimes}
