"""The paper's baselines, on other people's solvers: dense Fock on QuTiP, and TDVP on TeNPy."""
