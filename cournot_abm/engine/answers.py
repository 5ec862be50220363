"""What the kernel asks of Python: payoffs that it has no table for, and the choices of tabulated rules."""

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np

from cournot_abm.engine.behaviours import Behaviours
from cournot_abm.engine.kernel import memory
from cournot_abm.engine.kernel.game_tables import GameTables, Prices
from cournot_abm.errors import InputError
from cournot_abm.learning.period import best_replies_to
from cournot_abm.results.surplus import price_and_surplus


class Answers:
    """An exception cannot pass through the kernel, so it is kept in `error`, and the kernel stops."""

    def __init__(self, m: memory.Memory, behaviours: Behaviours, tables: GameTables, prices: Prices) -> None:
        self._m, self._behaviours, self._tables, self._prices = m, behaviours, tables, prices
        self._game = tables.game
        self.error: BaseException | None = None
        self.count = self._choices = self._options = 0
        self._callback = ctypes.CFUNCTYPE(None, ctypes.c_int64)(self._answer)
        m.settings["python"] = ctypes.cast(self._callback, ctypes.c_void_p).value
        self._note_prices()

    def _answer(self, question: int) -> None:
        self.count += 1
        now = self._m.now
        try:
            if not now["stop"]:
                return _HANDLERS[question](self, int(now["asked"]))
        except BaseException as error:
            self.error = self.error or error
        # Any harmless answer will do for the rest of this period.
        now["stop"], now["reply_first"], now["reply_stride"], now["reply_count"] = 1, 0, 1, 1
        self._m.options[:1] = 0

    def _profits(self, _: int) -> None:
        firms, now = self._m.firms, self._m.now
        aggregate, firms["profit"], firms["margin"] = self._game.outcome(firms["action"].tolist())
        now["price"], now["surplus"] = price_and_surplus(self._game, aggregate)

    def _fill_prices(self, page: int) -> None:
        self._prices.fill(page)
        self._note_prices()

    def _note_prices(self) -> None:
        settings = self._m.settings
        settings["prices_fall"] = self._tables.payoffs_from == memory.FROM_PRICES and self._prices.fall
        settings["price_margin"] = self._prices.widest_margin

    def _rivals(self, action: int) -> Any:
        game, tables = self._game, self._tables
        if tables.additive:
            return tables.pool(
                int(self._m.now["pool"]) - int(tables.actions["code"][action]), game.n_firms - 1
            )
        pool = game.aggregator.pool(game.grid, self._m.firms["action"].tolist())
        return game.aggregator.without(game.grid, pool, action)

    def _replies(self, asked: int) -> None:
        variant, action = divmod(asked, len(self._game.grid))
        self._reply(self._game.variants[variant].best_replies(self._rivals(action)))

    def _replies_to_total(self, _: int) -> None:
        now = self._m.now
        self._reply(best_replies_to(self._game.for_firm(int(now["asker"])), float(now["asked_total"])))

    def _reply(self, replies: Sequence[int]) -> None:
        now, stride = self._m.now, replies[1] - replies[0] if len(replies) > 1 else 1
        if len(replies) > 2 and replies != tuple(range(replies[0], replies[-1] + 1, stride)):
            self._m.replies[: len(replies)], stride = replies, 0
        now["reply_first"], now["reply_stride"], now["reply_count"] = replies[0], stride, len(replies)

    def _payoffs(self, asked: int) -> None:
        variant, action = divmod(asked, len(self._game.grid))
        game = self._game.variants[variant]
        aggregates = game.aggregator.with_each_action(game.grid, self._rivals(action))
        self._m.row["value"] = game.finite_payoff(game.grid.values, aggregates)

    def _choice(self, rule: int) -> None:
        m, firm, label = self._m, int(self._m.now["asker"]), self._behaviours.labels[rule]
        action = int(m.firms["action"][firm])
        choice = self._behaviours.process.tabulated_choice(label, firm, action, self._rivals(action))
        options, chances = choice.table(held=[None])
        if not isinstance(options, np.ndarray):
            name, checked = self._behaviours.all[rule].name, self._game.grid.checked_action
            options = [memory.OWN_ACTION if each is None else checked(each, name) for each in options]
        elif options[-1] >= len(self._game.grid):
            self._game.grid.checked_action(options[-1], self._behaviours.all[rule].name)
        if 2 * self._choices >= len(m.choices) or self._options + len(options) > len(m.options):
            m.choices["rule_and_variant"] = self._choices = self._options = 0
        place = slice(self._options, self._options + len(options))
        m.options[place], m.cumulative[place] = options, np.cumsum(chances)
        m.now["reply_first"], m.now["reply_count"] = place.start, len(options)
        m.now["reply_stride"] = np.ptp(chances) > 0
        self._choices, self._options = self._choices + 1, place.stop

    def _failure(self, number: int) -> None:
        behaviour = self._behaviours.all[number]
        raise InputError(
            f"{behaviour.name} raised an error, or chose what does not exist, in a compiled run. "
            "`cournot-abm run` steps it in Python, and shows where",
            "rules" if number < len(self._behaviours.labels) else "criterion",
        )


_HANDLERS = {
    memory.PROFITS: Answers._profits,
    memory.PRICES: Answers._fill_prices,
    memory.REPLIES: Answers._replies,
    memory.REPLIES_TO_TOTAL: Answers._replies_to_total,
    memory.PAYOFFS: Answers._payoffs,
    memory.CHOICE: Answers._choice,
    memory.FAILURE: Answers._failure,
}
