description: >
  Photon blockade. At the one-photon resonance, detuning U/2, a second photon does not fit and g2 falls far
  below 1. At the two-photon resonance, detuning U, photons come in pairs.
model:
  modes: 1
  U: 10
  loss: 1
  drive: 0.1
  detuning: {sweep: {from: 0, to: 15, points: 61}}
times: steady
observables: [n0, g2(0)]
plot:
  title: Photon blockade
  units: {detuning: $\kappa$}
  log: [n0, g2(0)]
