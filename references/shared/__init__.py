"""What every baseline needs: initial states, convergence evidence, and the search for a cutoff."""
