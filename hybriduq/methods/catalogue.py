"""The methods that a study may name. A class is imported only when one does."""

METHODS = {
    "auto": "hybriduq.methods.auto.method:Auto",
    "akem": "hybriduq.methods.papers.akem:Akem",
    "cokriging_aei": "hybriduq.methods.papers.cokriging_aei:CokrigingAei",
    "pod_kriging": "hybriduq.methods.papers.pod_kriging:PodKriging",
    "ud_ls": "hybriduq.methods.papers.ud_ls:UdLs",
    "two_level": "hybriduq.methods.papers.two_level:TwoLevel",
    "monte_carlo": "hybriduq.methods.monte_carlo:MonteCarlo",
}
