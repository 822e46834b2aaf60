# A release store publishes the data to whoever reads it with an acquire load.
name: MP+release+acquire
init: {data: 0, flag: 0}
threads:
  - |
    [data] := 1
    [flag] := 1 release
  - |
    r0 := [flag] acquire
    if r0 == 1 { r1 := [data] }
exists: 1:r0=1 /\ 1:r1=0
expect: {sc: never, tso: never, pso: never}
