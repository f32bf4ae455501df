description: >-
  A driven chain with hopping between neighbours, far enough from the mean field that every site is entangled.
  No exact answer is within reach: tdvp at larger n_max and chi stands in for it.
model: {topology: chain, J: 1, U: 0.5, detuning: 0.3, drive: 1.0}
time: 1.0
steps: 10
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 25, memory_mb: 1800}
reference: {solver: tdvp, n_max: 7, chi: 8, accuracy: 1e-6, start: plain, frame: displaced, refine: false}
cases:
  - name: 12 modes
    model: {modes: 12}
    solvers:
      - {solver: auto, atol: 1e-3}
      - {solver: variational, tolerance: 1e-2, max_branches: 400}
      - {solver: mean_field}
      - &gaussian {solver: gaussian, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: [5, 6]}
      - {solver: fock_displaced, tolerance: 1e-2}
      - &tdvp {solver: tdvp, n_max: 4, chi: 2, accuracy: 1e-4, start: plain, frame: displaced}
  - name: 24 modes
    model: {modes: 24}
    solvers:
      - {solver: auto, atol: 1e-3}
      - {solver: variational, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: 5}
      - *gaussian
      - *tdvp
  - name: 48 modes
    model: {modes: 48}
    solvers:
      - {solver: auto, atol: 1e-3}
      - {solver: variational, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: 4}
      - *gaussian
      - *tdvp
