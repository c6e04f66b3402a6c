"""Fitting the weights of given terms to the samples, with their covariance."""
