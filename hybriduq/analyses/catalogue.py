"""The analyses that a study may name. A class is imported only when one does."""

ANALYSES = {
    "moments": "hybriduq.analyses.moments:Moments",
    "pbox": "hybriduq.analyses.pbox:Pbox",
    "sobol": "hybriduq.analyses.sobol:Sobol",
    "failure_probability": "hybriduq.analyses.failure_probability:FailureProbability",
    "chance": "hybriduq.analyses.chance:Chance",
    "conservativeness": "hybriduq.analyses.conservativeness:Conservativeness",
}
