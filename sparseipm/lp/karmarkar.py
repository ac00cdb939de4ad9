from sparseipm.kernels.vectors import dot
from sparseipm.lp.methods import Method
from sparseipm.lp.primal.interior import Interior


def configure():
    return Method(karmarkar, 2000)


def karmarkar(form, context):
    it = Interior(form, context, None)
    q = it.size + 1
    while it.project():
        gap = it.improve_bound()
        yield it.point(it.best, gap / q)
        if it.grow():
            continue
        dx = it.descent * (q / gap) + it.centring
        dx += it.centring * (it.inner(it.centring, dx) / (q - it.inner(it.centring, it.centring)))
        rate = dot(it.estimate.z, dx) / gap
        if not it.move(dx, it.search(dx, q * rate, rate)):
            return
