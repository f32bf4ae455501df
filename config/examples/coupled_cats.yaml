description: Two Kerr cats, held by a two-photon drive. Hopping flips their parity, and loss wears away their fringes.
model: {modes: 2, topology: chain, J: 0.1, U: 1.0, detuning: 0.5, pump: -4.0, loss: 0.02}
initial: {tensor: [{cat: 2}, {cat: 2}]}
times: {from: 0, to: 2, points: 21}
observables: [n0, parity(0), X0*X1]
solvers:
  - {solver: variational, tolerance: 1e-2}
wigner: {mode: 0, x: [-5, 5], p: [-3, 3]}
repeats: 1
plot:
  title: One of two coupled cats
