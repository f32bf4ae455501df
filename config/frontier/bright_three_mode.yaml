model: {modes: 3, topology: all_to_all, J: 0.8, U: 0.005, detuning: 0.6, drive: 1.0}
initial: {coherent: [10, 8j, -6]}
time: 1.0
steps: 20
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 5, memory_mb: 1800}
reference: {solver: fock_displaced, cutoff: 26}
solvers:
  - {solver: auto, atol: 1e-4}
  - {solver: variational, tolerance: 0, max_branches: [8, 12, 16, 24, 32, 48, 64, 96]}
  - {solver: variational, tolerance: [1e-1, 3e-2, 1e-2, 3e-3, 1e-3]}
  - {solver: finite_fourier, M: 300, max_branches: 1024}
  - {solver: two_term, max_flips: 2}
  - {solver: mean_field}
  - {solver: gaussian, tolerance: [1e-2, 1e-3]}
  - {solver: fock_total, cutoff: 300}
  - {solver: fock_displaced, cutoff: [4, 6, 8, 10, 11, 12, 14, 16]}
  - {solver: fock_displaced, tolerance: [1e-2, 1e-3]}
  - {solver: tdvp, n_max: [6, 10, 14], chi: 10, accuracy: 1e-7, frame: displaced}
