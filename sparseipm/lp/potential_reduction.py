from sparseipm.kernels.vectors import dot
from sparseipm.lp.methods import Method
from sparseipm.lp.primal.interior import Interior
from sparseipm.lp.tuning import T


def configure():
    return Method(potential_reduction, 2000)


def potential_reduction(form, context):
    it = Interior(form, context, None)
    q = it.size * (1 + T("NU", 1.0))
    while it.project():
        gap = it.improve_bound()
        yield it.point(it.best, gap / q)
        if it.grow():
            continue
        dx = it.descent * (q / gap) + it.centring
        rate = dot(it.estimate.z, dx) / gap
        if not it.move(dx, it.search(dx, q * rate, rate)):
            return
