description: The paper's three-mode benchmark (Figs. 3, 5 and 6, Tables I and II).
model: {modes: 3, topology: all_to_all, J: 0.8, U: 0.8, detuning: 0.6, drive: 1.0}
initial: vacuum  # the paper does not say
time: 1.0
steps: 10
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
reference: {solver: fock, cutoff: 24}
solvers:
  - {solver: finite_fourier, M: 3, max_branches: 10000}
  # For comparison; these are not in the paper.
  - {solver: fock_total, cutoff: 24, refine: true}
  - {solver: variational, tolerance: 1e-3}
  - {solver: mean_field}
