description: A strongly nonlinear resonator, and a bright dimer, with loss and in true time.
observables: [X0, P0, n0, g2(0)]
readout: final
limits: {seconds: 10, memory_mb: 1800}
times: [0, 5]
cases:
  - name: 1 mode
    model: {modes: 1, U: -2, detuning: -1, drive: 3, loss: 1.5}
    initial: {coherent: [2]}
    reference: {solver: fock, cutoff: 30}
    solvers:
      - {solver: auto, atol: 1e-3}
      - {solver: variational, tolerance: [3e-2, 1e-2, 5e-3, 3e-3]}
      - {solver: mean_field}
      - {solver: adaptive, atol: [1e-2, 1e-3]}
      - {solver: adaptive, tolerance: 1e-2}
      - {solver: gaussian, tolerance: 1e-2}
      - {solver: fock, cutoff: [7, 8, 10, 12], accuracy: 1e-5}
      - {solver: fock, tolerance: 1e-2}
      - {solver: fock_total, cutoff: 12}
  - name: 2 bright modes
    model: {modes: 2, topology: chain, J: 0.5, U: 0.001, detuning: -0.25, drive: [12, 0], loss: 1}
    reference: {solver: fock_displaced, cutoff: 12}
    solvers:
      - {solver: auto, atol: 1e-3}
      - {solver: variational, tolerance: [3e-2, 1e-2, 5e-3, 3e-3]}
      - {solver: mean_field}
      - {solver: adaptive, atol: [1e-2, 1e-3]}
      - {solver: adaptive, tolerance: 1e-2}
      - {solver: gaussian, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: [2, 3, 4]}
      - {solver: fock_displaced, tolerance: 1e-2}
