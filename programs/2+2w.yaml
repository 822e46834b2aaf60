# Two threads write two locations in opposite orders. Can both first stores win?
name: 2+2W
threads:
  - |
    [x] := 1
    [y] := 2
  - |
    [y] := 1
    [x] := 2
exists: x=1 /\ y=1
expect: {sc: never, tso: never, pso: sometimes}
