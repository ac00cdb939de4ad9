from sparseipm.lp.methods import Method
from sparseipm.lp.primal.interior import Interior
from sparseipm.lp.tuning import T


def configure():
    return Method(affine_scaling, 2000)


def affine_scaling(form, context):
    it = Interior(form, context, None)
    while it.project(centring=False):
        it.best = it.estimate
        yield it.point(it.estimate, potential=it.objective)
        if it.grow():
            continue
        if not it.move(it.descent, T("LAM", 0.8) * it.longest_step(it.descent)):
            return
