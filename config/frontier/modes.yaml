description: The six-mode model widened, with J = 8/(m - 1).
model: {topology: all_to_all, U: 0.25, detuning: 0.3, drive: 1.0}
time: 1.0
steps: 20
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 15, memory_mb: 1800}
reference: {solver: fock_displaced, cutoff: 5, refine: false}
cases:
  - name: 3 modes
    model: {modes: 3, J: 4}
    solvers:
      - {solver: auto, atol: 1e-4}
      - {solver: variational, tolerance: 0, max_branches: [7, 10]}
      - {solver: variational, tolerance: [1e-2, 3e-3, 1e-3]}
      - {solver: mean_field}
      - {solver: gaussian, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: 2}
      - {solver: fock_displaced, tolerance: 1e-2}
      - {solver: fock_total, cutoff: [4, 5]}
      - {solver: fock_total, tolerance: 1e-2}
      - {solver: tdvp, n_max: 3, chi: 4, accuracy: 1e-6, frame: displaced}
  - name: 12 modes
    model: {modes: 12, J: 0.727273}
    solvers:
      - {solver: auto, atol: 1e-4}
      - {solver: variational, tolerance: 0, max_branches: [25, 28]}
      - {solver: variational, tolerance: [1e-2, 3e-3, 1e-3]}
      - {solver: mean_field}
      - {solver: gaussian, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: 2}
      - {solver: fock_displaced, tolerance: 1e-2}
      - {solver: fock_total, cutoff: [6, 7]}
      - {solver: tdvp, n_max: 3, chi: 4, accuracy: 1e-6, frame: displaced}
  - name: 48 modes
    model: {modes: 48, J: 0.170213}
    reference: {solver: fock_displaced, cutoff: 3, refine: false}
    solvers:
      - {solver: auto, atol: 1e-4}
      - {solver: variational, tolerance: 0, max_branches: [97, 100]}
      - {solver: variational, tolerance: [1e-2, 3e-3, 1e-3]}
      - {solver: mean_field}
      - {solver: gaussian, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: 2}
      - {solver: fock_displaced, tolerance: 1e-2}
      - {solver: fock_total, cutoff: 9}
      - {solver: tdvp, n_max: 3, chi: 4, accuracy: 1e-6, frame: displaced}
  - name: 100 modes
    model: {modes: 100, J: 0.0808081}
    reference: {solver: fock_displaced, cutoff: 3, refine: false}
    solvers:
      - {solver: auto, atol: 1e-4}
      - {solver: variational, tolerance: 0, max_branches: 201}
      - {solver: variational, tolerance: [1e-2, 3e-3, 1e-3]}
      - {solver: mean_field}
      - {solver: gaussian, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: 2}
      - {solver: fock_displaced, tolerance: 1e-2}
