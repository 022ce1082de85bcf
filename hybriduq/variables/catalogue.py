"""The `type`s that a variable may have. Messages and the schema list them in this order."""

VARIABLES = {
    "normal": "hybriduq.variables.families:NormalSpec",
    "truncated_normal": "hybriduq.variables.families:TruncatedNormalSpec",
    "lognormal": "hybriduq.variables.families:LognormalSpec",
    "uniform": "hybriduq.variables.families:UniformSpec",
    "weibull": "hybriduq.variables.families:WeibullSpec",
    "gumbel_max": "hybriduq.variables.families:GumbelSpec",
    "gumbel_min": "hybriduq.variables.families:GumbelSpec",
    "gamma": "hybriduq.variables.families:GammaSpec",
    "beta": "hybriduq.variables.families:BetaSpec",
    "triangular": "hybriduq.variables.families:TriangularSpec",
    "exponential": "hybriduq.variables.families:ExponentialSpec",
    "mixture": "hybriduq.variables.random_spec:MixtureSpec",
    "interval": "hybriduq.variables.epistemic_spec:IntervalSpec",
    "fuzzy": "hybriduq.variables.epistemic_spec:FuzzySpec",
    "evidence": "hybriduq.variables.epistemic_spec:EvidenceSpec",
    "uncertain_normal": "hybriduq.variables.epistemic_spec:UncertainNormalSpec",
    "uncertain_linear": "hybriduq.variables.epistemic_spec:UncertainLinearSpec",
    "constant": "hybriduq.variables.epistemic_spec:ConstantSpec",
    "sparse": "hybriduq.variables.sparse:SparseSpec",
}
