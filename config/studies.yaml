# What each target of the Snakefile computes. Measurements are modules of workflow/measurements;
# figures and tables are modules of figures/.
paper:
  title: Coherent-State Propagation, reproduced
  description: Every figure and table of the paper by Guseynov, Holmes and Angrisani, from an independent implementation.
  experiments:
    - experiments/three_mode.yaml
    - experiments/six_mode.yaml
    - experiments/six_mode_scan.yaml
    - experiments/four_mode_fock.yaml
  measurements: [general_kerr, weak_kerr, scaling, histogram, facts]
  measurement_threads: 1  # they count rather than time, so they can run beside the solvers
  figures:
    - fig1_circuit
    - fig2_branching
    - fig3_three_mode
    - fig4_six_mode
    - fig5_trotter_layers
    - fig6_amplitudes
    - claim_general_kerr
    - claim_weak_kerr
    - claim_scaling
    - claim_histogram
  tables: [table1_runtime, table2_three_mode, table3_six_mode, claims, fig4_run_times]
  baseline: references/recorded

frontier:
  title: The accuracy-time frontier
  description: Every solver swept over its own settings, each on one core.
  experiments:
    - frontier/three_mode.yaml
    - frontier/six_mode.yaml
    - frontier/bright_three_mode.yaml
    - frontier/modes.yaml
    - frontier/photons.yaml
    - frontier/duration.yaml
    - frontier/cat.yaml
    - frontier/gates_30_coherent.yaml
    - frontier/gates_100_coherent.yaml
    - frontier/gates_30_cat.yaml
    - frontier/gates_100_cat.yaml
    - frontier/chain.yaml
    - frontier/lossy_few.yaml
    - frontier/lossy_cats.yaml
    - frontier/lossy_modes.yaml
    - frontier/lossy_lattice.yaml
  measurements: [qutip_race, steady_speed, cat_trajectories]
  measurement_threads: 1  # as each solver has
  figures: [frontier_auto, frontier_choice, frontier_gates, frontier_lattices, frontier_benchmarks]
  tables: [frontier_races, frontier_families, frontier_fastest, frontier_certified]
  limits_expected: true  # a timeout is a data point here

benchmarks:
  title: Benchmarks of the library
  description: Speed as ratios to rivals timed in the same job, and the accuracy of bounds and estimates.
  measurements:
    - device_accuracy
    - error_bars
    - device_speed
    - steady_accuracy
    - steady_speed
    - readout_speed
    - variational_speed
    - variational_accuracy
    - certificate
    - certified_fock
    - sweep_speed
    - qutip_race
    - seeded_devices
    - auto_choice
    - dyad_accuracy
    - dyad_speed
  figures: [benchmark_certificate]
  tables: [benchmark_targets]

validation:
  title: Other people's numbers
  description: Published values and closed forms, beside the values and errors that csp gives.
  measurements: [published, closed_forms]
  measurement_threads: 1
  tables: [validation]
