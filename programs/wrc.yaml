# Write-to-read causality: a store that is passed on through a second thread.
name: WRC
threads:
  - |
    [x] := 1
  - |
    r0 := [x]
    [y] := 1
  - |
    r0 := [y]
    r1 := [x]
exists: 1:r0=1 /\ 2:r0=1 /\ 2:r1=0
expect: {sc: never, tso: never, pso: never}
