# Atomic increments lose nothing.
name: counter+fetch_add
threads:
  - |
    fetch_add([count], 1)
  - |
    fetch_add([count], 1)
forall: count=2
expect: {sc: always, tso: always, pso: always}
