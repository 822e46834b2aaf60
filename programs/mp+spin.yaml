# The reader spins on the flag. Runs that spin more often than --unroll are cut off.
name: MP+spin
threads:
  - |
    [data] := 1
    [flag] := 1
  - |
    r0 := [flag]
    while r0 == 0 { r0 := [flag] }
    r1 := [data]
exists: 1:r1=0
expect: {sc: never, tso: never, pso: sometimes}
