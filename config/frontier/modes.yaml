description: The six-mode model widened, with J = 8/(m - 1).
model: {topology: all_to_all, U: 0.25, detuning: 0.3, drive: 1.0}
time: 1.0
steps: 20
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 40, memory_mb: 1800}
reference: {solver: fock_displaced, cutoff: 6, refine: false}
cases:
  - name: 3 modes
    model: {modes: 3, J: 4}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [4, 7, 10]}
      - {solver: mean_field}
      - {solver: fock_displaced, cutoff: 2}
      - {solver: fock_total, cutoff: [4, 5]}
      - {solver: fock, cutoff: 5, accuracy: 1e-7}
      - {solver: tdvp, n_max: 4, chi: [4, 6], accuracy: 1e-5}
  - name: 6 modes
    model: {modes: 6, J: 1.6}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [7, 13, 16]}
      - {solver: mean_field}
      - {solver: fock_displaced, cutoff: 2}
      - {solver: fock_total, cutoff: [5, 6]}
      - {solver: fock, cutoff: 5, accuracy: 1e-7}
      - {solver: tdvp, n_max: 4, chi: [4, 6], accuracy: 1e-5}
  - name: 12 modes
    model: {modes: 12, J: 0.727273}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [13, 25, 28]}
      - {solver: mean_field}
      - {solver: fock_displaced, cutoff: 2}
      - {solver: fock_total, cutoff: [6, 7, 8]}
      - {solver: fock, cutoff: 5, accuracy: 1e-7}
      - {solver: tdvp, n_max: 4, chi: [4, 6], accuracy: 1e-5}
  - name: 24 modes
    model: {modes: 24, J: 0.347826}
    reference: {solver: fock_displaced, cutoff: 4, refine: false}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [25, 49, 52]}
      - {solver: mean_field}
      - {solver: fock_displaced, cutoff: 2}
      - {solver: fock_total, cutoff: 9}
      - {solver: fock, cutoff: 5, accuracy: 1e-7}
      - {solver: tdvp, n_max: 4, chi: [4, 6], accuracy: 1e-5}
  - name: 48 modes
    model: {modes: 48, J: 0.170213}
    reference: {solver: fock_displaced, cutoff: 4, refine: false}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [49, 97, 100]}
      - {solver: mean_field}
      - {solver: fock_displaced, cutoff: 2}
      - {solver: fock_total, cutoff: 9}
      - {solver: fock, cutoff: 5, accuracy: 1e-7}
      - {solver: tdvp, n_max: 4, chi: [4, 6], accuracy: 1e-5}
  - name: 100 modes
    model: {modes: 100, J: 0.0808081}
    reference: {solver: fock_displaced, cutoff: 3, refine: false}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [101, 201, 210]}
      - {solver: mean_field}
      - {solver: fock_displaced, cutoff: 2}
      - {solver: fock_total, cutoff: 9}
      - {solver: fock, cutoff: 5, accuracy: 1e-7}
      - {solver: tdvp, n_max: 4, chi: [4, 6], accuracy: 1e-5}
