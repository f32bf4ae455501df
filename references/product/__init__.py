"""What `fock` needs: a tensor product of a few states for each site, and evolution in it on QuTiP."""
