description: The three-mode model for longer times, at the same step size.
model: {modes: 3, topology: all_to_all, J: 0.8, U: 0.8, detuning: 0.6, drive: 1.0}
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 20, memory_mb: 1800}
reference: {solver: fock_total, cutoff: 44}
solvers:
  - {solver: variational, tolerance: 0, max_branches: [8, 32, 48, 128, 256]}
  - {solver: mean_field}
  - {solver: fock, cutoff: [8, 12, 18], accuracy: 1e-7}
  - {solver: fock_total, cutoff: [8, 14, 20, 28]}
  - {solver: fock_displaced, cutoff: [4, 10, 18, 28, 40, 56, 80]}
  - {solver: tdvp, n_max: [9, 15], chi: 16, accuracy: 1e-7}
cases:
  - {name: T = 0.5, time: 0.5, steps: 5}
  - {name: T = 1, time: 1, steps: 10}
  - {name: T = 2, time: 2, steps: 20}
  - {name: T = 4, time: 4, steps: 40}
