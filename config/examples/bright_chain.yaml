description: A chain of four modes with 200 photons, driven at one end. Mean field misses the squeezing.
model: {modes: 4, topology: chain, J: 1.0, U: 0.004, detuning: 0.5, drive: [2, 0, 0, 0]}
initial: {coherent: [10, 8j, -6, 0]}
time: 1.0
steps: 20
order: 2
observables: [n0, n3, X0, X0*P0 + P0*X0]
reference: {solver: fock_displaced, cutoff: 14}
solvers:
  - {solver: variational, tolerance: 1e-2}
  - {solver: mean_field}
plot:
  title: A bright chain
