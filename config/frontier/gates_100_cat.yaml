description: >-
  Kerr gates of angle 0.7 between random interferometers on 100 modes, from two cats and coherent states of amplitude 1.2.
  The reference is fock_active with a proven bound of 1e-5.
modes: 100
initial:
  tensor:
    - cat: 1.2
    - cat: 1.2
    - coherent: [
        1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2,
        1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2,
        1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2,
        1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2,
        1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2]
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
readout: final
limits: {seconds: 3, memory_mb: 1800}
reference: {solver: fock_active, tolerance: 1e-5, refine: false}
solvers:
  - {solver: auto, atol: 1e-4}
  - {solver: general_kerr, tolerance: [1, 3e-1, 1e-1, 1e-2]}
  - {solver: fock_active, cutoff: [12, 14, 16, 18, 20, 22]}
  - {solver: fock_active, tolerance: 1e-2}
cases:
  - name: 1 gate
    circuit:
      - {gate: Interferometer, random: 0}
      - {gate: Kerr, kappa: 0.7, mode: 0}
      - {gate: Interferometer, random: 1}
  - name: 2 gates
    circuit:
      - {gate: Interferometer, random: 0}
      - {gate: Kerr, kappa: 0.7, mode: 0}
      - {gate: Interferometer, random: 1}
      - {gate: Kerr, kappa: 0.7, mode: 1}
      - {gate: Interferometer, random: 2}
  - name: 3 gates
    circuit:
      - {gate: Interferometer, random: 0}
      - {gate: Kerr, kappa: 0.7, mode: 0}
      - {gate: Interferometer, random: 1}
      - {gate: Kerr, kappa: 0.7, mode: 1}
      - {gate: Interferometer, random: 2}
      - {gate: Kerr, kappa: 0.7, mode: 2}
      - {gate: Interferometer, random: 3}
  - name: 4 gates
    circuit:
      - {gate: Interferometer, random: 0}
      - {gate: Kerr, kappa: 0.7, mode: 0}
      - {gate: Interferometer, random: 1}
      - {gate: Kerr, kappa: 0.7, mode: 1}
      - {gate: Interferometer, random: 2}
      - {gate: Kerr, kappa: 0.7, mode: 2}
      - {gate: Interferometer, random: 3}
      - {gate: Kerr, kappa: 0.7, mode: 3}
      - {gate: Interferometer, random: 4}
