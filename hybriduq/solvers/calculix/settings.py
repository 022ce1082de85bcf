"""The settings and command of a CalculiX deck."""

import re
from typing import Literal

from hybriduq.solvers.calculix.loads import loaded_reactions
from hybriduq.solvers.calculix.model import PARAMETER
from hybriduq.solvers.external.keywords import read_cards
from hybriduq.solvers.external.run_plan import Call, RunPlan
from hybriduq.solvers.external.settings import DeckSection
from hybriduq.solvers.external.templates import placeholder_pattern

# The results that grow with the size of the body.
_SUMS = re.compile("RF|SO|ALL|ELSE|ELKE|EVOL")


class CalculixSpec(DeckSection):
    """A CalculiX deck."""

    type: Literal["calculix"]

    def calls(self, plan: RunPlan) -> list[Call]:
        return self.deck_calls(plan, "ccx", ["-i", "job", *self.arguments])

    def formulas(self, plan: RunPlan) -> dict[str, str]:
        """CalculiX has no parameters, so they are worked out here, with their placeholders."""
        define, prefix = dict(self.define), "" if self.assign is None else PARAMETER

        def own(word: re.Match[str]) -> str:
            return prefix + word[0] if word[0] in plan.parameters else word[0]

        for name, text in plan.parameters.items():
            if (prefix or name not in plan.names) and text[0] not in "'\"":
                parts = placeholder_pattern(self.delimiters).split(text)
                parts[::2] = [re.sub(r"(?<![\w.])\w+", own, part) for part in parts[::2]]
                parts[1::2] = [f"({field})" for field in parts[1::2]]
                define.setdefault(prefix + name, "".join(parts))
        return define

    def warnings(self, plan: RunPlan) -> list[str]:
        rules = {name: self.rule(name, plan) for name, own in self.outputs.items() if own.result}
        rules = {name: rule for name, rule in rules.items() if _SUMS.match(rule["result"].upper())}
        cards = read_cards("job.inp", plan.text) if rules else []
        types = [card.options.get("TYPE", "") for card in cards if card.keyword == "ELEMENT"]
        found = []
        for name, rule in rules.items():
            if loaded := loaded_reactions(cards, rule):
                found.append(f"`{name}` {loaded}")
            if rule["file"].endswith(".dat") and any(own.startswith("CAX") for own in types):
                found.append(
                    f"`{name}` is that of a wedge of 2 degrees, as CalculiX prints it for "
                    "axisymmetric elements; the whole body has 180 times as much"
                )
        return found
