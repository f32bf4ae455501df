description: The steady state of a lossy Kerr resonator against detuning. The Kerr effect tilts the resonance.
model:
  modes: 1
  U: 0.2
  loss: 1.0
  drive: 1.0
  detuning: {sweep: {from: -2, to: 3, points: 26}}
times: [0, 30]
readout: final
observables: [n0, g2(0)]
solvers:
  - {solver: variational, tolerance: 2e-2}
