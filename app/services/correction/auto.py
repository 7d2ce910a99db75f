"""`auto`: the best method that the data allows."""

from app.services.correction.hmd import NONE, V6
from app.services.correction.method import ALL_SHAPES, Estimate, Method, MethodOptions
from app.services.correction.ratio import RATIO
from app.services.lexis import Dataset, Sex


def _auto(data: Dataset, sex: Sex, options: MethodOptions) -> Estimate:
    best = next(method for method in (V6, RATIO, NONE) if method.obstacle(data) is None)
    return best.estimate(data, sex, options)


AUTO = Method(
    name="auto",
    version=1,
    summary="The best method that the data allows, cohort by cohort.",
    reference="",
    estimate=_auto,
    shapes=ALL_SHAPES,
)
