description: A driven 6 x 8 lattice, far beyond dense Fock. There is no reference; the error bound is the evidence.
model: {modes: 48, topology: square, shape: [6, 8], J: 2.0, U: 0.25, detuning: 0.3, drive: 1.0}
initial: vacuum
time: 1.0
steps: 20
observables: [n0, n27, X0*X1, X27^2]
solvers:
  - {solver: variational, tolerance: 1e-2}
plot:
  title: A driven 6 x 8 lattice
