description: The three-mode model for longer times, at the same step size.
model: {modes: 3, topology: all_to_all, J: 0.8, U: 0.8, detuning: 0.6, drive: 1.0}
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 10, memory_mb: 1800}
reference: {solver: fock_total, cutoff: 44, refine: false}
cases:
  - name: T = 0.5
    time: 0.5
    steps: 5
    solvers:
      - {solver: auto, atol: 1e-4}
      - {solver: variational, tolerance: 0, max_branches: [7, 8, 12, 16]}
      - {solver: variational, tolerance: [1e-2, 3e-3, 1e-3]}
      - {solver: gaussian, tolerance: 1e-2}
      - {solver: fock_total, cutoff: [5, 6, 7, 8]}
      - {solver: fock_total, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: [2, 3, 4, 6]}
      - {solver: fock_displaced, tolerance: 1e-2}
      - {solver: tdvp, n_max: 6, chi: 7, accuracy: 1e-7}
  - name: T = 2
    time: 2
    steps: 20
    solvers:
      - {solver: auto, atol: 1e-4}
      - {solver: variational, tolerance: 0, max_branches: [128, 256]}
      - {solver: variational, tolerance: 1e-2}
      - {solver: fock_total, cutoff: [20, 22, 23, 24]}
      - {solver: fock_total, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: [28, 40]}
      - {solver: tdvp, n_max: 15, chi: 16, accuracy: 1e-7}
  - name: T = 4
    time: 4
    steps: 40
    solvers:
      - {solver: auto, atol: 1e-4}
      - {solver: variational, tolerance: 0, max_branches: [128]}
      - {solver: variational, tolerance: 1e-2}
      - {solver: fock_total, cutoff: [20, 24, 26, 28]}
      - {solver: fock_total, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: [56]}
      - {solver: tdvp, n_max: 15, chi: 16, accuracy: 1e-7}
