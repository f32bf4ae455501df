"""The engine of fock_total and fock_displaced: gates, loss and true time on a total-photon Fock space."""
