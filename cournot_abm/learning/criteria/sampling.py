"""The paper's Example 2."""

from cournot_abm.learning import Choice, Period
from cournot_abm.learning.criteria.ranking import CopiesByFitness, ranking


class Sampling(CopiesByFitness):
    """Copy the fittest of `size` firms, drawn without replacement from those it sees, itself included."""

    name = _ranks = "sampling"
    title = "copy the fittest of a sample"
    reads = ("fitness",)
    limits = {"size": (1, 10**9)}
    survival_of_the_fittest = True

    def __init__(self, size: int = 2) -> None:
        self.size = size

    def choose(self, firm: int, period: Period) -> Choice:
        return period._ordered(("_sampling", type(self), self.size), self._fittest_of_sample)

    def _fittest_of_sample(self, period: Period) -> Choice:
        blocks = []
        left, all_missed = len(period.actions), 1.0
        for tier in ranking(period).tiers:
            reached = all_missed
            for _ in tier:
                all_missed *= max(left - self.size, 0) / left
                left -= 1
            if reached > all_missed:
                blocks.append((reached - all_missed, tier, True))
        return Choice(blocks)  # A mixture of `copy_one_of(tier)`, without making a choice for each.
