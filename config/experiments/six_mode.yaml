description: The paper's six-mode benchmark (Fig. 4a, Table III), with the exact answer that the paper lacks.
model: {modes: 6, topology: all_to_all, J: 1.6, U: 0.25, detuning: 0.3, drive: 1.0}
initial: vacuum
time: 1.0
steps: 20
observables: [X0, X0*X1, X0*P0 + P0*X0, X0^2, n0]
reference: {solver: fock_total, cutoff: 12}
solvers:
  - {solver: tdvp, n_max: 20, chi: 8, accuracy: 1e-7, refine: true}
  - {solver: finite_fourier, M: 3, max_branches: 4096}
  # For comparison; these are not in the paper.
  - {solver: variational, tolerance: 1e-3}
  - {solver: mean_field}
