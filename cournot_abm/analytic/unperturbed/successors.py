"""Which states can follow which while fitness equals profit less cost, and with how many mistakes."""

from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction

from cournot_abm.analytic.principles import NO_BIRTH, principle
from cournot_abm.analytic.unperturbed.requirements import consulted, memory_may_matter, rules_can_change
from cournot_abm.analytic.unperturbed.sealed import sealed
from cournot_abm.analytic.unperturbed.state_space import Code, Condition, StateSpace
from cournot_abm.errors import TooLargeError
from cournot_abm.games.ties import highest
from cournot_abm.learning import Criterion, Period
from cournot_abm.learning.behaviour import may_read
from cournot_abm.learning.period import WINDOWS
from cournot_abm.process import Branch
from cournot_abm.scenario import Scenario

Mistakes = tuple[int, int]
"""The numbers of action mistakes and of rule mistakes."""

NONE: Mistakes = (0, 0)
_WORK_PER_FIRM = 20
_SMALL_GRID = 500
_CACHED_SUCCESSORS = 4_000_000
_MAX_COMBINATIONS = 5_000_000
_MAX_KEPT = 3_000_000


def mistake_costs(eta: float) -> tuple[int, int]:
    """Whole numbers in the ratio 1 : η, so that equal sums of costs are exactly equal."""
    ratio = Fraction(eta).limit_denominator(10**6)
    if ratio == 1 and eta != 1:
        ratio += Fraction(1 if eta > 1 else -1, 10**6)
    return ratio.denominator, ratio.numerator


class StateGraph:
    """At memory 1 this is the process itself. At a longer one it is so where it `forgets`, and if firms
    `can_wait` until old profits are forgotten, each of its paths is a true one with pauses left out.

    With `presume_blind`, a rule that does not say what it reads is taken to ignore the windows. That is
    checked in each state that is searched, and `ReadsWindows` is raised where it fails.

    `work` counts steps of effort rather than seconds, so that limits do not depend on the machine.
    """

    def __init__(self, scenario: Scenario, presume_blind: bool = True) -> None:
        self.scenario = scenario
        self.space = StateSpace(scenario)
        self.process = self.space.process
        self.action_cost, self.rule_cost = mistake_costs(scenario.eta)
        self.no_birth = not rules_can_change(scenario) or bool(principle(scenario, NO_BIRTH).holds)
        self.remembers = memory_may_matter(self.process)
        self.can_wait = scenario.gamma < 1 and scenario.theta < 1
        readers = [each for each in consulted(self.process) if self.remembers and may_read(each, WINDOWS)]
        rules = {
            label: rule
            for label, rule in self.process.deciders.items()
            if any(rule is each for each in readers) and not (rule.best_responds or rule.imitates_best)
        }
        self._presumed = [label for label, rule in rules.items() if presume_blind and rule.reads is None]
        self._sighted = rules.keys() - set(self._presumed)
        self.blind_rules = not self._sighted
        self.blind_criteria = not any(isinstance(each, Criterion) for each in readers)
        self._shows_lengths = any(may_read(each, ["payoff_histories"]) for each in readers)
        self.work = 0
        self._work_on_payoffs = max(len(scenario.game.grid) - _SMALL_GRID, 0) // 20
        self._action_chances = self.process.revisions.action_chances
        self._groups = None if scenario.network.complete else scenario.network.groups
        self._free: dict[Code, tuple[Code, ...]] = {}
        self._cached = self._kept = 0

    def cost(self, mistakes: Mistakes) -> int:
        return mistakes[0] * self.action_cost + mistakes[1] * self.rule_cost

    def forgets(self, conditions: Sequence[Condition], mistakes: Mistakes = NONE) -> bool:
        """Whether the windows play no part in any path from here with these mistakes."""
        if self.blind_rules and self.blind_criteria:
            return True
        rule = conditions[0].rule
        if mistakes[1] or rule in self._sighted or (mistakes[0] and None in self._sighted):
            return False
        return self.no_birth and all(each.rule == rule for each in conditions)

    def _observe(self, conditions: Sequence[Condition]) -> Period:
        space = self.space
        self.work += self._work_on_payoffs
        period = space.observe(conditions, space.flat_windows(conditions) if self._shows_lengths else ())
        self.confirm_blindness(conditions, period)
        return period

    def confirm_blindness(self, conditions: Sequence[Condition], period: Period) -> None:
        if self._presumed:
            hidden = sealed(period)
            for firm in dict(zip(conditions, self.space.positions, strict=True)).values():
                for label in self._presumed:
                    self.process.action_choice(label, firm, hidden)

    def branches(self, conditions: Sequence[Condition], mistakes: bool) -> list[list[Branch]]:
        """For each place, all that its firm can do."""
        period = self._observe(conditions)
        found: dict[Condition, list[Branch]] = {}
        for firm, condition in zip(self.space.positions, conditions, strict=True):
            if condition not in found:
                found[condition] = list(self.process.branches(firm, period, mistakes))
        self.work += 3 * _WORK_PER_FIRM * len(conditions)
        return [found[condition] for condition in conditions]

    def free_successors(self, code: Code) -> Collection[Code]:
        """The states that can follow with no mistake."""
        successors = self._free.get(code)
        if successors is None:
            successors = self._follow_rules(code)
            if self._cached > _CACHED_SUCCESSORS:
                self._free, self._cached = {}, 0
            self._free[code] = successors
            self._cached += len(successors) + 10
        self.work += 1 + len(successors) // 8
        return successors

    def _follow_rules(self, code: Code) -> tuple[Code, ...]:
        """`successors(code, NONE)` without the bookkeeping. The searches spend most of their time here."""
        space, prime = self.space, self.space.prime
        conditions = space.conditions(code)
        if (
            conditions[0] == conditions[-1]
            and self.no_birth
            and self.scenario.rules[conditions[0].rule].copies_only
        ):
            return (code,)
        period = self._observe(conditions)
        no_other_rule = self.no_birth and len(set(period.rules)) == 1
        codes, previous, primes = {1}, None, set[int]()
        for firm, condition in zip(space.positions, conditions, strict=True):
            if condition != previous:
                number, action, own = previous = condition
                chances = {own: self._action_chances} if no_other_rule else self._rule_options(period, firm)
                primes = {prime[number, action, rule] for rule, each in chances.items() if min(each) < 1}
                for rule, each in chances.items():
                    if max(each) > 0:
                        primes.update([prime[number, new, rule] for new in self.picks(rule, firm, period)])
            self.charge(len(codes) * len(primes) + 4 * _WORK_PER_FIRM)
            codes = {partial * factor for partial in codes for factor in primes}
        return tuple(codes)

    def picks(self, label: str, firm: int, period: Period) -> Iterable[int]:
        """The actions that a rule may pick. Its guarantees spare the work of asking it."""
        rule = self.scenario.rules[label]
        if rule.best_responds:
            return period.best_replies(firm)
        if not rule.imitates_best:
            return self.process.action_distribution(label, firm, period)
        if self._groups is None:
            return [period.actions[best] for best in period.most_profitable]
        seen = self._groups[firm]
        best = highest([period.profits[other] for other in seen], [period.margins[other] for other in seen])
        return [period.actions[seen[place]] for place in best]

    def _rule_options(self, period: Period, firm: int) -> dict[str, set[float]]:
        """Each rule that a firm may hold next, with its chances of then revising its quantity."""
        gamma, (kept, revised) = self.process.revisions.rule.chance, self.process.revisions.action
        options = {}
        if gamma > 0:
            options = {rule: {revised.chance} for rule in self.process.rule_distribution(firm, period)}
        if gamma < 1:
            options.setdefault(period.rules[firm], set()).add(kept.chance)
        return options

    def successors(self, code: Code, mistakes: Mistakes) -> set[Code]:
        """The states that can follow with exactly these mistakes in one period."""
        conditions = self.space.conditions(code)
        return self.combine(conditions, self.branches(conditions, any(mistakes)), mistakes)

    def combine(
        self, conditions: Sequence[Condition], options: Sequence[list[Branch]], mistakes: Mistakes
    ) -> set[Code]:
        """The states in which each firm has taken one of its options, with exactly these mistakes in all."""
        partial: dict[Mistakes, set[Code]] = {NONE: {1}}
        firms_left = len(conditions)
        for condition, branches in zip(conditions, options, strict=True):
            firms_left -= 1
            extended: dict[Mistakes, set[Code]] = {}
            for own, primes in self._outcomes(condition.firm_type, branches, mistakes).items():
                for made, codes in partial.items():
                    total = (made[0] + own[0], made[1] + own[1])
                    if (
                        0 <= mistakes[0] - total[0] <= firms_left
                        and 0 <= mistakes[1] - total[1] <= firms_left
                    ):
                        self.charge(len(codes) * len(primes))
                        extended.setdefault(total, set()).update([c * p for c in codes for p in primes])
            partial = extended
        return partial.get(mistakes, set())

    def keep(self, states: int) -> None:
        """Count the states that the searches hold, so that they stop before memory runs short."""
        self._kept += states
        if self._kept > _MAX_KEPT:
            raise TooLargeError("the search holds too many states")

    def charge(self, combinations: int) -> None:
        if combinations > _MAX_COMBINATIONS:
            raise TooLargeError("too many states can follow a single state. Use a coarser grid")
        self.work += combinations // 4

    def _outcomes(self, number: int, branches: list[Branch], most: Mistakes) -> dict[Mistakes, set[int]]:
        prime, every = self.space.prime, range(len(self.scenario.game.grid))
        outcomes: dict[Mistakes, set[int]] = {}
        for branch in branches:
            own = branch.mistakes
            if own[0] <= most[0] and own[1] <= most[1]:
                primes = [prime[number, action, branch.rule] for action in branch.actions or every]
                outcomes.setdefault(own, set()).update(primes)
                self.work += len(primes) // 4
        return outcomes
