# One caption for each figure and table, by name.
fig1_circuit: Fig. 1. The circuits simulated. Displaced linear optics alternates with Kerr gates, and one Gaussian unitary ends the circuit.
fig2_branching: Fig. 2. The two-term update. Each Kerr gate splits a branch in two; with s = 1, a branch that takes the small term twice is dropped.
fig3_three_mode: Fig. 3. Three modes, finite-Fourier propagation against dense Fock. Insets show the absolute error. Modes count from 1, as in the paper's figure.
fig4_six_mode: Fig. 4. Six modes against TDVP. (a) A trajectory and its error. (b, c) Relative error at T = 1; the dashed line is TDVP's own distance from the exact answer.
fig5_trotter_layers: Fig. 5. The first and last Trotter steps of the three-mode circuit, drawn from its gates.
fig6_amplitudes: Fig. 6. Largest, mean and smallest amplitude over the branches and modes of the three-mode run.
claim_general_kerr: The general Kerr update on two modes. Error against sparse Fock, and branch count, by tolerance and number of Kerr gates L.
claim_weak_kerr: The two-term update on 12 Kerr gates. True error, the paper's bound where it applies, and the bound that csp reports.
claim_scaling: Time against branches N (3 modes) and against modes m, with fitted exponents. The paper's exponent is in brackets.
claim_histogram: Homodyne shots from both samplers over the density from Fock evolution, for a Kerr cat mixed with a second mode.
table1_runtime: Table I. Time for the three-mode evolution and for one observable, here and in the paper.
table2_three_mode: Table II. Parameters of the three-mode benchmark.
table3_six_mode: Table III. Parameters of the six-mode benchmark.
fig4_run_times: Each point of Fig. 4(b, c), with its run time.
claims: The paper's claims. Each verdict is computed from the measurement by the stated test.
frontier_benchmarks: Error against time for every setting of every solver. Lines join the settings that no other setting of that solver beats. Solvers with a setting that met a limit are named under each panel.
frontier_choice: Time of each solver's fastest setting with an error of at most 1e-4. The rows above each panel mark solvers with no such setting.
frontier_fastest: Seconds for each solver's fastest setting at each accuracy. Error is the worst of five observables at the final time.
benchmark_certificate: The certificate of the variational update against the true error, on seeded random circuits.
benchmark_targets: Speed, memory and accuracy targets, all measured in this run.
trajectory: Observables against time.
error: Distance from the reference, and the bound on the 2-norm error of the state, against time.
wigner: Wigner function of the final state.
homodyne: Homodyne shots from the final state.
runs: >-
  Error is the worst distance from the reference over all observables and steps. Bound is a proven limit on the
  2-norm error of the state. Refined is how far the values moved with finer settings. Seconds cover evolution and readout.
