from sparseipm.kernels.vectors import dot
from sparseipm.lp.methods import Method
from sparseipm.lp.primal.interior import Interior
from sparseipm.lp.tuning import T


def configure():
    return Method(path_following, 2000)


def path_following(form, context):
    it = Interior(form, context, None)
    mu = None
    while it.project():
        gap = it.improve_bound()
        if mu is None:
            mu = gap / it.size
        yield it.point(it.best, mu)
        if it.grow():
            mu = None if T("RESET", 1) else mu
            continue
        if it.norm(it.descent / mu + it.centring) < T("NEAR", 1.0) or gap < T("G", 1.0) * it.size * mu:
            mu *= T("SIG", 0.2)
        dx = it.descent / mu + it.centring
        if not it.move(dx, it.search(dx, dot(it.estimate.z, dx) / mu)):
            return
