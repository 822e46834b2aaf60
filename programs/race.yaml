# Horn and Kroening's Fig. 3. Thread 0 reads a whatever it saw in b, so under sc-relaxed that load
# races with the store to a.
name: race
threads:
  - |
    r0 := [b] acquire
    r1 := [a]
  - |
    [a] := 1
    [b] := 1 release
exists: 0:r0=0 /\ 0:r1=1
expect: {sc-relaxed: sometimes}
