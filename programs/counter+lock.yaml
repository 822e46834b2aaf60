# Increments in critical sections lose nothing.
name: counter+lock
threads:
  - |
    lock(count)
    r0 := [count]
    [count] := r0 + 1
    unlock(count)
  - |
    lock(count)
    r0 := [count]
    [count] := r0 + 1
    unlock(count)
forall: count=2
expect: {sc: always, tso: always, pso: always}
