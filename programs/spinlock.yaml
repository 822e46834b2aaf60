# Two threads take a test-and-set lock and add 1 to a counter. `drover verify` proves it under tso.
# Under pso the store that unlocks can overtake the store to the counter.
name: spinlock
threads:
  - &increment |
    held := 1
    while held { held := swap([lock], 1) }
    n := [count]
    [count] := n + 1
    [lock] := 0
  - *increment
forall: count=2
expect: {sc: always, tso: always, pso: sometimes}
