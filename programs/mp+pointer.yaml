# The writer fills a node, then publishes its address. The reader follows the pointer.
name: MP+pointer
init: {head: old, old: 7, new: 0}
threads:
  - |
    [new] := 1
    fence(st, st)
    [head] := &new
  - |
    r0 := [head]
    r1 := [r0]
exists: 1:r0=new /\ 1:r1=0
expect: {sc: never, tso: never, pso: never}
