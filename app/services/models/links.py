"""The two ways to count deaths: Poisson on person-years (log m), binomial on lives (logit q)."""

from typing import ClassVar, Literal, Protocol

import numpy as np
from scipy.special import expit, gammaln, logit, xlogy

from app.services.lexis import Floats

LinkName = Literal["log", "logit"]

# Predictors are held within these, so that nothing overflows, in single precision either.
LOWEST, HIGHEST = -60.0, 25.0


class Link(Protocol):
    name: ClassVar[LinkName]
    rate_type: ClassVar[Literal["m", "q"]]

    def at_risk(self, deaths: Floats, exposure: Floats) -> Floats:
        """What the rate multiplies, from the central exposure."""

    def rate(self, predictor: Floats) -> Floats: ...

    def predictor(self, rate: Floats) -> Floats: ...

    def central_rate(self, rate: Floats) -> Floats:
        """m, from this link's rate."""

    def from_central_rate(self, m: Floats) -> Floats: ...

    def cumulant(self, predictor: Floats) -> tuple[Floats, Floats, Floats]:
        """b, b' and b'' of the exponential family: the log-likelihood is D * predictor - at_risk * b."""

    def loglik(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats: ...

    def deviance(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats: ...


class _Log:
    name: ClassVar[LinkName] = "log"
    rate_type: ClassVar[Literal["m", "q"]] = "m"

    def at_risk(self, deaths: Floats, exposure: Floats) -> Floats:
        return exposure

    def rate(self, predictor: Floats) -> Floats:
        held = np.clip(predictor, LOWEST, HIGHEST)
        return np.exp(held, out=held)

    def predictor(self, rate: Floats) -> Floats:
        return np.log(rate)

    def central_rate(self, rate: Floats) -> Floats:
        return rate

    def from_central_rate(self, m: Floats) -> Floats:
        return m

    def cumulant(self, predictor: Floats) -> tuple[Floats, Floats, Floats]:
        # Held far higher than `rate`: a flat likelihood up there would reward a step that overshoots.
        m = np.exp(np.minimum(predictor, 200.0))
        return m, m, m

    def loglik(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats:
        cells: Floats = xlogy(deaths, at_risk * rate) - at_risk * rate - gammaln(deaths + 1)
        return cells

    def deviance(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats:
        return _divergence(deaths, at_risk * rate)


class _Logit:
    name: ClassVar[LinkName] = "logit"
    rate_type: ClassVar[Literal["m", "q"]] = "q"

    def at_risk(self, deaths: Floats, exposure: Floats) -> Floats:
        # In a nearly empty cell E + D/2 can fall short of the deaths themselves.
        return np.maximum(exposure + deaths / 2, deaths)

    def rate(self, predictor: Floats) -> Floats:
        odds = LOG.rate(predictor)
        odds /= 1 + odds
        return odds

    def predictor(self, rate: Floats) -> Floats:
        return np.asarray(logit(rate))

    def central_rate(self, rate: Floats) -> Floats:
        return rate / (1 - rate / 2)

    def from_central_rate(self, m: Floats) -> Floats:
        return m / (1 + m / 2)

    def cumulant(self, predictor: Floats) -> tuple[Floats, Floats, Floats]:
        q = expit(predictor)
        return np.maximum(predictor, 0) + np.log1p(np.exp(-np.abs(predictor))), q, q * (1 - q)

    def loglik(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats:
        n, d = np.round(at_risk), np.round(deaths)
        ways = gammaln(n + 1) - gammaln(d + 1) - gammaln(n - d + 1)
        cells: Floats = xlogy(deaths, rate) + xlogy(at_risk - deaths, 1 - rate) + ways
        return cells

    def deviance(self, deaths: Floats, at_risk: Floats, rate: Floats) -> Floats:
        return _divergence(deaths, at_risk * rate) + _divergence(at_risk - deaths, at_risk * (1 - rate))


def _divergence(seen: Floats, expected: Floats) -> Floats:
    return np.maximum(2 * (xlogy(seen, seen / expected) - seen + expected), 0.0)


LOG: Link = _Log()
LINKS: dict[LinkName, Link] = {"log": LOG, "logit": _Logit()}
