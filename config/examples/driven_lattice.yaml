description: A lattice of 400 weak Kerr resonators, lit evenly. Its edges and one detuned site make standing waves.
model:
  modes: 400
  topology: square
  J: 0.6
  U: 0.05
  detuning: -1.4
  drive: 1.2
  loss: 1
  hamiltonian: {n147: 3}  # the site in row 7 and column 7
times: steady
observables: [nj, g2(j), mean(n), mean(g2)]  # j stands for every site
rtol: 1e-2
solvers:
  - {solver: positive_p, trajectories: 2000}  # they are split into jobs
plot:
  title: A driven lattice of 20 by 20 sites
