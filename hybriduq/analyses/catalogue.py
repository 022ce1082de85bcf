"""The analyses that a study may name. A class is imported only when one does."""

ANALYSES = {
    "moments": "hybriduq.analyses.moments.analysis:Moments",
    "pbox": "hybriduq.analyses.pbox.analysis:Pbox",
    "sobol": "hybriduq.analyses.sensitivity.sobol:Sobol",
    "failure_probability": "hybriduq.analyses.reliability.failure_probability:FailureProbability",
    "chance": "hybriduq.analyses.reliability.chance:Chance",
    "conservativeness": "hybriduq.analyses.reliability.conservativeness:Conservativeness",
}
