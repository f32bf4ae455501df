description: A Kerr gate of pi/2 turns a coherent state into a cat. Its fringes show in the P quadrature.
initial: {coherent: [2]}
circuit:
  - {gate: Kerr, kappa: pi/2, mode: 0}
observables: [X0, X0^2, P0, n0]
reference: {solver: fock, cutoff: 40}
solvers:
  - {solver: general_kerr, tolerance: 1e-8}
wigner: {mode: 0, x: [-5, 5], p: [-5, 5]}
homodyne: {mode: 0, angle: pi/2, shots: 100000, seed: 1}
plot:
  title: A cat from a Kerr gate
