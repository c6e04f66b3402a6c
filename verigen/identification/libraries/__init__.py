"""The families of terms that equations may be made of."""
