"""Complex matrix algebra that compiled kernels can call, on the processor's vector registers.

The fit's matrices have 10 to 1,000 rows. There a call to BLAS costs as much as its arithmetic, and a product
over modes needs one call for each mode.
"""
