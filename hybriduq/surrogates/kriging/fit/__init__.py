"""Choosing a kriging model's form and hyperparameters from the runs."""
