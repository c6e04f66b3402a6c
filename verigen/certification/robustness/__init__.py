"""What a proved region withstands: errors in the learned weights, and unmodelled forces."""
