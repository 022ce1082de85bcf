"""The methods that a study may name. A class is imported only when one does."""

METHODS = {
    "auto": "hybriduq.methods.auto:Auto",
    "akem": "hybriduq.methods.akem:Akem",
    "cokriging_aei": "hybriduq.methods.cokriging_aei:CokrigingAei",
    "pod_kriging": "hybriduq.methods.pod_kriging:PodKriging",
    "ud_ls": "hybriduq.methods.ud_ls:UdLs",
    "two_level": "hybriduq.methods.two_level:TwoLevel",
    "monte_carlo": "hybriduq.methods.monte_carlo:MonteCarlo",
}
