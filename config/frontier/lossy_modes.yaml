description: >-
  The widened six-mode model with loss, in true time. On 24 and 48 modes no exact answer is within reach: variational
  at a tighter tolerance stands in for it.
model: {topology: all_to_all, U: 0.25, detuning: 0.3, drive: 1.0, loss: 1}
times: [0, 1]
observables: [X0, P0, n0, g2(0)]
readout: final
limits: {seconds: 25, memory_mb: 1800}
reference: {solver: variational, tolerance: 1e-3}
solvers:
  - {solver: auto, atol: 1e-3}
  - {solver: variational, tolerance: [1e-2, 3e-3, 1.5e-3, 7e-4]}
  - {solver: adaptive, tolerance: 1e-2}
  - {solver: positive_p, atol: 1e-2}
  - {solver: mean_field}
  - {solver: gaussian, tolerance: 1e-2}
  - {solver: fock_displaced, tolerance: 1e-2}
cases:
  - name: 12 modes
    model: {modes: 12, J: 8/11}
    reference: {solver: fock_displaced, cutoff: 3, refine: false}
  - name: 24 modes
    model: {modes: 24, J: 8/23}
  - name: 48 modes
    model: {modes: 48, J: 8/47}
