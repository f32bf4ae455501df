description: The scan over S and M of the paper's Fig. 4(b, c).
model: {modes: 6, topology: all_to_all, J: 1.6, U: 0.25, detuning: 0.3, drive: 1.0}
initial: vacuum
time: 1.0
steps: 20
observables: [X0^2, X0*X1]
readout: final
reference: {solver: fock_total, cutoff: 12, refine: false}
solvers:
  - solver: finite_fourier
    M: [2, 3, 4, 6]
    max_branches: [16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384]
