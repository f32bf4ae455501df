description: The bright model at 1 to 1,000 photons per mode, with U times photons fixed.
model: {modes: 3, topology: all_to_all, J: 0.8, detuning: 0.6, drive: 1.0}
time: 1.0
steps: 20
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 5, memory_mb: 1800}
reference: {solver: fock_displaced, cutoff: 26, refine: false}
solvers:
  - {solver: auto, atol: 1e-4}
  - {solver: variational, tolerance: 0, max_branches: [16, 24, 32, 48]}
  - {solver: variational, tolerance: [1e-2, 5e-3, 3e-3, 1e-3]}
  - {solver: mean_field}
  - {solver: gaussian, tolerance: 1e-2}
  - {solver: fock_displaced, cutoff: [9, 10, 11, 12, 16]}
  - {solver: fock_displaced, tolerance: 1e-2}
  - {solver: tdvp, n_max: 14, chi: 10, accuracy: 1e-7, frame: displaced}
cases:
  - name: 1 photon per mode
    model: {U: 0.3333}
    initial: {coherent: [1.225, 0.9798j, -0.7348]}
    reference: {solver: fock_total, cutoff: 32, refine: false}
    solvers:
      - {solver: auto, atol: 1e-4}
      - {solver: variational, tolerance: 0, max_branches: [24, 32, 48, 64]}
      - {solver: variational, tolerance: [1e-2, 5e-3, 3e-3, 1e-3]}
      - {solver: mean_field}
      - {solver: gaussian, tolerance: 1e-2}
      - {solver: fock_displaced, cutoff: [20, 26, 32]}
      - {solver: fock_total, cutoff: [14, 15, 16, 17, 18]}
      - {solver: fock_total, tolerance: 1e-2}
      - {solver: tdvp, n_max: 16, chi: 17, accuracy: 1e-7}
  - name: 10 photons per mode
    model: {U: 0.03333}
    initial: {coherent: [3.873, 3.098j, -2.324]}
  - name: 1000 photons per mode
    model: {U: 0.0003333}
    initial: {coherent: [38.73, 30.98j, -23.24]}
