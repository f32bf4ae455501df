description: >
  A bistable Kerr resonator. Where its steady state jumps from dim to bright, it switches between the two
  ever more slowly, and the gap of the Liouvillian closes.
model: {modes: 1, U: 0.2, loss: 1}
cases:
  - name: detuning 2
    model: {detuning: 2, drive: {sweep: {from: 1.3, to: 2.9, points: 33}}}
  - name: detuning 3
    model: {detuning: 3, drive: {sweep: {from: 1.5, to: 4.5, points: 61}}}
times: steady
observables: [n0, g2(0)]
decay_rates: 1
plot:
  title: The gap closes at a bistability
  units: {drive: $\kappa$, decay_rates: $\kappa$, lifetime: $1/\kappa$}
