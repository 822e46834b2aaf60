# Two increments without protection can lose one.
name: counter
threads:
  - |
    r0 := [count]
    [count] := r0 + 1
  - |
    r0 := [count]
    [count] := r0 + 1
forall: count=2
expect: {sc: sometimes, tso: sometimes, pso: sometimes}
