"""What every solver meets: its contract, its inputs in plain form, and the bookkeeping of its errors."""
