description: The bright model from a cat state, which no single mean field describes.
model: {modes: 3, topology: all_to_all, J: 0.8, detuning: 0.6, drive: 1.0}
time: 1.0
steps: 20
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 8, memory_mb: 1800}
cases:
  - name: 1 photon per mode
    model: {U: 0.3333}
    initial: {cat: [1.225, 0.9798j, -0.7348]}
    reference: {solver: fock_total, cutoff: 34, refine: false}
    solvers:
      - {solver: auto, atol: 1e-4}
      - {solver: variational, tolerance: 0, max_branches: [64, 96, 128]}
      - {solver: variational, tolerance: [1e-2, 5e-3, 3e-3]}
      - {solver: fock_total, cutoff: [20, 21, 22, 23]}
      - {solver: fock_total, tolerance: 1e-2}
      - {solver: tdvp, n_max: 19, chi: 20, accuracy: 1e-7}
  - name: 10 photons per mode
    model: {U: 0.03333}
    initial: {cat: [3.873, 3.098j, -2.324]}
    reference: {solver: fock_displaced, cutoff: 26, frames: each, refine: false}
    solvers:
      - {solver: auto, atol: 1e-4}
      - {solver: variational, tolerance: 0, max_branches: [32, 48, 64]}
      - {solver: variational, tolerance: [1e-2, 5e-3, 3e-3]}
      - {solver: fock_displaced, cutoff: [10, 11, 12, 13, 14, 16], frames: each}
      - {solver: fock_displaced, tolerance: 1e-2, frames: each}
      - {solver: fock_total, cutoff: [60, 70]}
  - name: 100 photons per mode
    model: {U: 0.003333}
    initial: {cat: [12.25, 9.798j, -7.348]}
    reference: {solver: fock_displaced, cutoff: 26, frames: each, refine: false}
    solvers:
      - {solver: auto, atol: 1e-4}
      - {solver: variational, tolerance: 0, max_branches: [32, 48, 64]}
      - {solver: variational, tolerance: [1e-2, 5e-3, 3e-3]}
      - {solver: fock_displaced, cutoff: [10, 11, 12, 13, 14, 16], frames: each}
      - {solver: fock_displaced, tolerance: 1e-2, frames: each}
