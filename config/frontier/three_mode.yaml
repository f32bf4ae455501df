model: {modes: 3, topology: all_to_all, J: 0.8, U: 0.8, detuning: 0.6, drive: 1.0}
time: 1.0
steps: 10
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 10, memory_mb: 1800}
reference: {solver: fock_total, cutoff: 30}
solvers:
  - {solver: auto, atol: 1e-4}
  - {solver: variational, tolerance: 0, max_branches: [8, 12, 16, 24, 32, 48, 64, 96]}
  - {solver: variational, tolerance: [1e-1, 3e-2, 1e-2, 3e-3, 1e-3]}
  - {solver: finite_fourier, M: 3, max_branches: [64, 10000]}
  - {solver: two_term, max_flips: 1}
  - {solver: general_kerr, tolerance: 1e-2}
  - {solver: mean_field}
  - {solver: gaussian, tolerance: [1e-2, 1e-3]}
  - {solver: fock, cutoff: [6, 8, 10, 12, 16], accuracy: 1e-7}
  - {solver: fock_total, cutoff: [6, 8, 10, 12, 14, 16, 20]}
  - {solver: fock_displaced, cutoff: [4, 6, 8, 10, 12, 16]}
  - {solver: fock_total, tolerance: [1e-2, 1e-3]}
  - {solver: fock_displaced, tolerance: [1e-2, 1e-3]}
  - {solver: tdvp, n_max: [6, 10, 13], chi: 14, accuracy: 1e-7, frame: displaced}
