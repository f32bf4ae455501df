description: The bright model from a cat state, which no single mean field describes.
model: {modes: 3, topology: all_to_all, J: 0.8, detuning: 0.6, drive: 1.0}
time: 1.0
steps: 20
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 20, memory_mb: 1800}
cases:
  - name: 1 photons per mode
    model: {U: 0.3333}
    initial: {cat: [1.225, 0.9798j, -0.7348]}
    reference: {solver: fock_total, cutoff: 27, refine: false}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [48, 64, 96, 128]}
      - {solver: fock_displaced, cutoff: [16, 20]}
      - {solver: fock_total, cutoff: [16, 20, 23]}
      - {solver: fock, cutoff: [12, 15], accuracy: 1e-7}
      - {solver: tdvp, n_max: 13, chi: [10, 16], accuracy: 1e-7}
  - name: 3 photons per mode
    model: {U: 0.1111}
    initial: {cat: [2.121, 1.697j, -1.273]}
    reference: {solver: fock_total, cutoff: 40, refine: false}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [48, 64, 96, 128]}
      - {solver: fock_displaced, cutoff: [25, 30]}
      - {solver: fock_total, cutoff: [25, 30, 35]}
      - {solver: fock, cutoff: [18, 23], accuracy: 1e-7}
      - {solver: tdvp, n_max: 20, chi: [10, 16], accuracy: 1e-7}
  - name: 10 photons per mode
    model: {U: 0.03333}
    initial: {cat: [3.873, 3.098j, -2.324]}
    reference: {solver: fock_total, cutoff: 79, refine: false}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [48, 64, 96, 128]}
      - {solver: fock_displaced, cutoff: [53, 61]}
      - {solver: fock_total, cutoff: [53, 61, 70]}
      - {solver: fock, cutoff: [36, 44], accuracy: 1e-7}
      - {solver: tdvp, n_max: 40, chi: [10, 16], accuracy: 1e-7}
  - name: 20 photons per mode
    model: {U: 0.01667}
    initial: {cat: [5.477, 4.382j, -3.286]}
    reference: {solver: fock_total, cutoff: 125, refine: false}
    solvers:
      - {solver: variational, tolerance: 0, max_branches: [48, 64, 96, 128]}
      - {solver: fock_displaced, cutoff: [89, 101]}
      - {solver: fock_total, cutoff: [89, 101, 113]}
      - {solver: fock, cutoff: 64, accuracy: 1e-7}
      - {solver: tdvp, n_max: 64, chi: [10, 16], accuracy: 1e-7}
