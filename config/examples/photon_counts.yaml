description: >
  Photon counts after two Kerr gates between random interferometers of 30 modes. The state is a sum of
  coherent states, and each shot is exact.
initial: {coherent: 1.5}
modes: 30
circuit:
  - {gate: Interferometer, random: 1}
  - {gate: Kerr, kappa: pi/2, mode: 0}
  - {gate: Interferometer, random: 2}
  - {gate: Kerr, kappa: pi/3, mode: 1}
  - {gate: Interferometer, random: 3}
observables: [n0, n1, n0*n1]
readout: final
solvers:
  - {solver: general_kerr, tolerance: 1e-8}
counts: {shots: 10000, seed: 1}
repeats: 1
plot:
  title: Photon counts in 30 modes
  log: [counts]
