description: >-
  A driven torus with weak Kerr terms and loss, in true time. No exact answer is within reach: positive_p with
  many trajectories and another seed stands in for it.
model: {topology: torus, J: 0.225, U: 0.1, detuning: -1, drive: 1, loss: 1}
times: [0, 5]
observables: [mean(n), mean(g2)]
readout: final
limits: {seconds: 25, memory_mb: 1800}
reference: {solver: positive_p, atol: 5e-4, seed: 1}
solvers:
  - {solver: auto, atol: 1e-3}
  - {solver: positive_p, atol: [3e-3, 1e-3]}
  - {solver: mean_field}
  - {solver: gaussian, tolerance: 1e-2}
cases:
  - {name: 16 modes, model: {modes: 16}}
  - {name: 256 modes, model: {modes: 256}}
  - {name: 1024 modes, model: {modes: 1024}}
