model: {modes: 6, topology: all_to_all, J: 1.6, U: 0.25, detuning: 0.3, drive: 1.0}
time: 1.0
steps: 20
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 20, memory_mb: 1800}
reference: {solver: fock_total, cutoff: 12}
solvers:
  - {solver: variational, tolerance: 0, max_branches: [3, 7, 10, 12, 13, 14, 16, 24, 48]}
  - {solver: finite_fourier, M: [3, 6], max_branches: [64, 4096]}
  - {solver: two_term, max_flips: [1, 2]}
  - {solver: general_kerr, tolerance: 1e-2}
  - {solver: mean_field}
  - {solver: fock, cutoff: [3, 4, 5, 6], accuracy: 1e-7}
  - {solver: fock, cutoff: 21}
  - {solver: fock_total, cutoff: [4, 5, 6, 7, 8, 10]}
  - {solver: fock_displaced, cutoff: [2, 3, 4, 6]}
  - {solver: tdvp, n_max: [3, 4, 5], chi: [4, 6], start: [expand, graded], accuracy: [1e-4, 3e-5]}
  - {solver: tdvp, n_max: [4, 6], chi: 8, sweeps: [1, 2], start: [expand, graded, plain], accuracy: 1e-7}
