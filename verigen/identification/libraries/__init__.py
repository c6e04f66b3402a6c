"""The families of terms that equations may be made of. `registry` lists them."""
