description: A bistable Kerr resonator. Under one drive it stays dim or bright, as it started, and only slowly switches.
model: {modes: 1, U: 0.1, detuning: 2.0, drive: 2.4, loss: 1.0}
cases:
  - {name: dim start, initial: {coherent: 1.2-0.3j}}
  - {name: bright start, initial: {coherent: -1.2-4.6j}}
times: {from: 0, to: 4, points: 21}
observables: [n0, g2(0)]
reference: {solver: fock, cutoff: 60, refine: false}
solvers:
  - {solver: variational, tolerance: 3e-2}
wigner: {mode: 0, x: [-8, 8], p: [-10, 4]}
repeats: 1
plot:
  title: A bistable Kerr resonator
