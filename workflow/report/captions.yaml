# One caption for each figure and table, by name.
fig1_circuit: Fig. 1. The circuits simulated. Displaced linear optics alternates with Kerr gates, and one Gaussian unitary ends the circuit.
fig2_branching: Fig. 2. The two-term update. Each Kerr gate splits a branch in two; with s = 1, a branch that takes the small term twice is dropped.
fig3_three_mode: Fig. 3. Three modes, finite-Fourier propagation against dense Fock. Insets show the absolute error. Modes count from 1, as in the paper's figure.
fig4_six_mode: Fig. 4. Six modes against TDVP. (a) A trajectory and its error. (b, c) Relative error at T = 1; the dashed line is TDVP's own distance from the exact answer.
fig5_trotter_layers: Fig. 5. The first and last Trotter steps of the three-mode circuit, drawn from its gates.
fig6_amplitudes: Fig. 6. Largest, mean and smallest amplitude over the branches and modes of the three-mode run.
claim_general_kerr: The general Kerr update on two modes. Error against sparse Fock, and branch count, by tolerance and number of Kerr gates L.
claim_weak_kerr: The two-term update on 12 Kerr gates. True error, the paper's bound where it applies, and the bound that csp reports.
claim_histogram: Homodyne shots from both samplers over the density from Fock evolution, for a Kerr cat mixed with a second mode.
table1_runtime: Table I. Time for the three-mode evolution and for one observable, here and in the paper.
table2_three_mode: Table II. Parameters of the three-mode benchmark.
table3_six_mode: Table III. Parameters of the six-mode benchmark.
fig4_run_times: Each point of Fig. 4(b, c), with its run time.
claims: The paper's claims. Each verdict is computed from the measurement by the stated test.
frontier_auto: Time to the same accuracy. auto finds its own method and sizes; each rival is given the cheapest sizes that are accurate enough. The time of mcsolve is scaled up from 100 trajectories.
frontier_races: The seconds in the first figure.
frontier_benchmarks: Error against time for every setting of every solver. Lines join the settings that no other setting of that solver beats. Solvers with a setting that met a limit are named under each panel.
frontier_choice: Time of each solver's fastest setting with an error of at most 1e-4. The rows above each panel mark solvers with no such setting.
benchmark_certificate: The certificate of the variational update against the true error, on seeded random circuits.
validation: Each value agrees if it lies within our estimated error plus that of the source.
benchmark_targets: Speed, memory and accuracy targets, all measured in this run.
claim_scaling: Operations, memory and time against branches N and modes m, with fitted exponents. The paper's exponent is in brackets. No verdict rests on the times.
frontier_gates: Time to reach an error of 1e-4 after 1 to 4 strong Kerr gates between random interferometers. The strip marks solvers that did not reach it.
frontier_lattices: Time to reach each family's target error on chains and with loss. The strip marks solvers that did not reach it.
frontier_fastest: Seconds that each solver needs for the same true error, and what stands in for the exact answer.
frontier_certified: Seconds that each solver needs to prove or estimate the same distance, its search for a cutoff or for branches included.
frontier_families: The side that is fastest on more than half of each family's problems, and how many of them coherent states won and lost. A factor below 1.5 is a tie. The last column leaves out the search for a cutoff.
sweep: Final values across the sweep.
sites: Observables across the sites.
lattice: Observables across the lattice, at the final time or in the steady state. Sites are numbered row by row.
trajectory: Observables as the state evolves.
decay_rates: The slowest rates at which the steady state is approached, from the eigenvalues of the Liouvillian.
spectrum: The spectrum of the fluctuations in the steady state. The coherent line at zero frequency is left out.
correlation: Two-time correlations in the steady state, normalised.
error: The errors of each run. A bound is proven; an estimate is not.
wigner: Wigner function of the final state.
homodyne: Homodyne shots from the final state.
counts: Photon counts from the final state.
final_values: The first few values of each run; the folder tables/ has them all. An error after +- is an estimate.
runs: Seconds cover solving and readout.
