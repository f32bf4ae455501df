description: The resonance curve of a lossy Kerr resonator, in its steady state. The Kerr effect tilts the peak.
model:
  modes: 1
  U: 0.2
  loss: 1.0
  drive: 1.0
  detuning: {sweep: {from: -2, to: 3, points: 51}}
times: steady
observables: [n0, g2(0)]
plot:
  title: Resonance of a Kerr resonator
  units: {detuning: $\kappa$}
