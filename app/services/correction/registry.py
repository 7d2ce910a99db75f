"""Every correction method. The routes, the command line and the page all read this list."""

from app.services.correction import auto, bayesian, convexity, extinct, hmd, ratio, triangles
from app.services.correction.inferred.method import INFERRED
from app.services.correction.learned.methods import NEURAL, REGRESSION
from app.services.correction.method import Method

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        auto.AUTO,
        hmd.NONE,
        hmd.V5,
        hmd.V6,
        ratio.RATIO,
        convexity.CONVEXITY,
        triangles.TRIANGLES,
        bayesian.BAYESIAN,
        REGRESSION,
        NEURAL,
        INFERRED,
        extinct.EXTINCT,
    )
}
