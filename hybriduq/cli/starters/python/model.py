"""Stands in for your model."""


def model(load, modulus, area, length):
    return {"stretch": load * length / (modulus * area)}
