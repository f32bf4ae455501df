description: >
  A cat qubit, held by a two-photon drive against two-photon loss. Their ratio is the cat's size. The slowest
  rate is the decay of its bit, and falls exponentially with that size.
model:
  modes: 1
  two_photon_loss: 1
  pump: {sweep: {from: 1, to: 7, points: 13}}
  loss: 0.01
  dephasing: 0.01
times: steady
decay_rates: 1
plot:
  title: Bit flips of a cat qubit
  labels: {pump: cat size $|\alpha|^2$, lifetime: bit-flip time}
  units: {decay_rates: $\kappa_2$, lifetime: $1/\kappa_2$}
