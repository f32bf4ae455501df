description: Tests the paper's statement that dense Fock at about 20 levels is impractical beyond three modes.
model: {modes: 4, topology: all_to_all, J: 0.8, U: 0.8, detuning: 0.6, drive: 1.0}
initial: vacuum
time: 1.0
steps: 10
observables: [X0]
readout: final
reference: {solver: fock_total, cutoff: 24, refine: false}
solvers:
  - {solver: fock, cutoff: 20}
