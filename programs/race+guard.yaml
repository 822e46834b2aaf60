# Horn and Kroening's Example 6. Thread 0 reads a only once it has acquired b, so there is no race.
name: race+guard
threads:
  - |
    r0 := [b] acquire
    if r0 == 1 { r1 := [a] }
  - |
    [a] := 1
    [b] := 1 release
exists: 0:r0=1 /\ 0:r1=0
expect: {sc-relaxed: never}
