description: >-
  A chain of Kerr cats with loss, in true time. From three cats on, no exact answer is within reach: fock in a basis
  of each site's own eigenstates stands in for it.
model: {topology: chain, J: 0.1, U: 1, detuning: 0.5, pump: -4, loss: 0.02}
times: [0, 2]
observables: [n0, X0^2, g2(0), parity(0)]
readout: final
limits: {seconds: 15, memory_mb: 1800}
solvers:
  - {solver: auto, atol: 1e-2}
  - {solver: variational, tolerance: [1e-1, 3e-2, 1e-2]}
  - {solver: fock, cutoff: [3, 4], basis: site, accuracy: 1e-5}
  - {solver: fock, tolerance: 1e-2, basis: site}
cases:
  - name: 1 cat
    model: {modes: 1}
    initial: {cat: 2}
    reference: {solver: fock, cutoff: 30}
    solvers:
      - {solver: auto, atol: 1e-2}
      - {solver: variational, tolerance: [1e-1, 3e-2, 1e-2]}
      - {solver: fock, cutoff: 4, basis: site, accuracy: 1e-5}
      - {solver: fock, cutoff: 17, accuracy: 1e-5}
      - {solver: adaptive, tolerance: 1e-2}
      - {solver: fock, tolerance: 1e-2, basis: site}
  - name: 2 cats
    model: {modes: 2}
    initial: {tensor: [{cat: 2}, {cat: 2}]}
    reference: {solver: fock, cutoff: 10, basis: site, accuracy: 1e-6, refine: false}
    solvers:
      - {solver: auto, atol: 1e-2}
      - {solver: variational, tolerance: [1e-1, 3e-2, 1e-2]}
      - {solver: fock, cutoff: 4, basis: site, accuracy: 1e-5}
      - {solver: fock, cutoff: 17, accuracy: 1e-5}
      - {solver: adaptive, tolerance: 1e-2}
      - {solver: fock, tolerance: 1e-2, basis: site}
  - name: 3 cats
    model: {modes: 3}
    initial: {tensor: [{cat: 2}, {cat: 2}, {cat: 2}]}
    limits: {seconds: 300, memory_mb: 1800}
    reference: {solver: fock, cutoff: 6, basis: site, accuracy: 1e-5, refine: false}
  - name: 4 cats
    model: {modes: 4}
    initial: {tensor: [{cat: 2}, {cat: 2}, {cat: 2}, {cat: 2}]}
    limits: {seconds: 300, memory_mb: 1800}
    reference: {solver: fock, cutoff: 5, basis: site, accuracy: 1e-4, refine: false}
    solvers:
      - {solver: auto, atol: 1e-2}
      - {solver: variational, tolerance: [2e-1, 1e-1, 5e-2]}
      - {solver: variational, tolerance: 1e-2, max_branches: 768}
      - {solver: fock, cutoff: 4, basis: site, accuracy: 1e-4}
      - {solver: fock, tolerance: 1e-2, basis: site}
