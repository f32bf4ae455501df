model: {modes: 6, topology: all_to_all, J: 1.6, U: 0.25, detuning: 0.3, drive: 1.0}
time: 1.0
steps: 20
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 10, memory_mb: 1800}
reference: {solver: fock_total, cutoff: 12, refine: false}
solvers:
  - {solver: auto, atol: 1e-4}
  - {solver: variational, tolerance: 0, max_branches: [7, 13, 16, 48]}
  - {solver: variational, tolerance: [1e-1, 3e-2, 1e-2, 3e-3, 1e-3]}
  - {solver: finite_fourier, M: 3, max_branches: [64, 4096]}
  - {solver: two_term, max_flips: 1}
  - {solver: mean_field}
  - {solver: gaussian, tolerance: [1e-2, 1e-3]}
  - {solver: fock, cutoff: [3, 5], accuracy: 1e-7}
  - {solver: fock_total, cutoff: [4, 5, 6, 8]}
  - {solver: fock_displaced, cutoff: [2, 3, 4]}
  - {solver: fock_total, tolerance: [1e-2, 1e-3]}
  - {solver: fock_displaced, tolerance: [1e-2, 1e-3]}
  - {solver: tdvp, n_max: 4, chi: 6, accuracy: 1e-4, start: graded}
  - {solver: tdvp, n_max: [2, 4], chi: 6, accuracy: 1e-6, frame: displaced}
