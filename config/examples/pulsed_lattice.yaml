description: A pulse enters one end of a lossy chain of twelve Kerr resonators, and travels along it.
model:
  modes: 12
  topology: chain
  J: 1.0
  U: 0.1
  loss: 0.3
  drive: [{pulse: {times: [0, 0.5, 1], values: [0, 3, 0]}}, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
times: {from: 0, to: 6, points: 25}
observables: [n0, n1, n2, n3, n4, n5, n6, n7, n8, n9, n10, n11]
solvers:
  - {solver: variational, tolerance: 1e-2}
repeats: 1
plot:
  title: A pulse in a lossy chain
