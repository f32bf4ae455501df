description: The bright model at 1 to 1,000 photons per mode, with U times photons fixed.
model: {modes: 3, topology: all_to_all, J: 0.8, detuning: 0.6, drive: 1.0}
time: 1.0
steps: 20
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 20, memory_mb: 1800}
cases:
  - name: 1 photon per mode
    model: {U: 0.3333}
    initial: {coherent: [1.225, 0.9798j, -0.7348]}
    reference: {solver: fock_total, cutoff: 32}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [24, 32, 48, 64]}
      - {solver: mean_field}
      - {solver: fock_displaced, cutoff: [16, 26, 32]}
      - {solver: fock_total, cutoff: [16, 18, 20]}
      - {solver: fock, cutoff: [15, 17], accuracy: 1e-7}
      - {solver: tdvp, n_max: 16, chi: [10, 17], accuracy: 1e-7}
  - name: 10 photons per mode
    model: {U: 0.03333}
    initial: {coherent: [3.873, 3.098j, -2.324]}
    reference: {solver: fock_displaced, cutoff: 26}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [24, 32, 48, 64]}
      - {solver: mean_field}
      - {solver: fock_displaced, cutoff: [8, 10, 12, 16]}
      - {solver: fock_total, cutoff: [53, 61, 70]}
      - {solver: fock, cutoff: [36, 44], accuracy: 1e-7}
      - {solver: tdvp, n_max: 40, chi: [6, 10], accuracy: 1e-7}
  - name: 100 photons per mode
    model: {U: 0.003333}
    initial: {coherent: [12.25, 9.798j, -7.348]}
    reference: {solver: fock_displaced, cutoff: 26}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [24, 32, 48, 64]}
      - {solver: mean_field}
      - {solver: fock_displaced, cutoff: [8, 10, 12, 16]}
      - {solver: fock_total, cutoff: 393}
      - {solver: fock, cutoff: 227, accuracy: 1e-7}
      - {solver: tdvp, n_max: 227, chi: 6, accuracy: 1e-7}
  - name: 1000 photons per mode
    model: {U: 0.0003333}
    initial: {coherent: [38.73, 30.98j, -23.24]}
    reference: {solver: fock_displaced, cutoff: 26}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [24, 32, 48, 64]}
      - {solver: mean_field}
      - {solver: fock_displaced, cutoff: [8, 10, 12, 16]}
      - {solver: fock_total, cutoff: 3279}
      - {solver: fock, cutoff: 1803, accuracy: 1e-7}
      - {solver: tdvp, n_max: 1803, chi: 6, accuracy: 1e-7}
