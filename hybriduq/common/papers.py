"""The five papers, as the report cites them. Docstrings name them as the comments here do."""

# Chen et al.
AKEM = (
    "Y.-L. Chen, Y. Shi, H.-Z. Huang, D. Sun and M. Beer. Uncertainty analysis of "
    "structural output with closed-form expression based on surrogate model."
)
# Liu et al.
COKRIGING = (
    "J. Liu, Y. Shi, C. Ding and M. Beer. Hybrid uncertainty propagation based on "
    "multi-fidelity surrogate model."
)
# Li and Chang
POD = (
    "L. Li and Z. Chang. Efficient uncertainty analysis method for structures with hybrid "
    "uncertainty based on reduced-order model."
)
# Liu et al., 2023
SPARSE = (
    "Z. Liu, Y. Lyu, G. Sa and J. Tan. Reliability measure approach considering mixture "
    "uncertainties under insufficient input data. Journal of Zhejiang University-SCIENCE A "
    "24(2), 146–161, 2023. doi:10.1631/jzus.A2200300"
)
# Zhou et al.
CHANCE = (
    "S. Zhou, J. Zhang, L. You and Q. Zhang. Uncertainty propagation in structural "
    "reliability with implicit limit state functions under aleatory and epistemic uncertainties. "
    "Eksploatacja i Niezawodność – Maintenance and Reliability 23(2), 231–241, 2021. "
    "doi:10.17531/ein.2021.2.3"
)
