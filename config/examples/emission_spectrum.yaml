description: >
  The light from a driven qubit. As the drive grows, its line splits into the Mollow triplet, with side peaks
  at the Rabi frequency, which is twice the drive.
model:
  modes: 1
  levels: 2
  loss: 1
  drive: {sweep: {from: 0.1, to: 4, points: 40}}
times: steady
spectrum: {operator: a0, frequencies: {from: -10, to: 10, points: 201}}
plot:
  title: The Mollow triplet
  units: {drive: $\kappa$, frequency: $\kappa$, spectrum: $1/\kappa$}
