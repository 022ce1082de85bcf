# Formulas of the variables, with + - * / ** pi sin cos exp log sqrt abs and more.
type: expression
outputs:
  stretch: {expression: load * length / (modulus * area), unit: mm}
