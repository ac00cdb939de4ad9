"""COBRApy's analyses beside those of its default solver, and what optlang's own cases leave open."""

import clarabel
import numpy as np
import pytest
import scipy.sparse as sp
from cobra import flux_analysis
from cobra.util import create_stoichiometric_matrix, solver
from numpy.testing import assert_allclose

from sparseipm import InputError, solve
from sparseipm.interfaces import optlang as ours
from sparseipm.interfaces.optlang import Constraint, Model, Objective, Variable
from tests.interfaces.metabolism import textbook


@pytest.fixture
def both():
    model = textbook()
    model.solver = ours
    return model, textbook()


@pytest.fixture
def results(monkeypatch):
    """Of every solve."""
    seen, optimize = [], Model.optimize

    def recording(model):
        status = optimize(model)
        seen.append(model.result)
        return status

    monkeypatch.setattr(Model, "optimize", recording)
    return seen


def assert_warm(results, model):
    cold = solve(model.solver.problem, method="simplex", presolve=False).pivots
    assert sum(result.method == "simplex" for result in results) > 0.95 * len(results)
    assert sum(result.pivots for result in results) < cold / 4 * len(results)


def test_growth_fluxes_and_prices(both):
    one, other = (model.optimize() for model in both)
    assert one.objective_value == pytest.approx(other.objective_value, rel=1e-10)
    assert one.shadow_prices["glc__D_e"] == pytest.approx(other.shadow_prices["glc__D_e"])
    assert one.reduced_costs["EX_glc__D_e"] == pytest.approx(other.reduced_costs["EX_glc__D_e"])
    assert_allclose(*(flux_analysis.pfba(model).fluxes for model in both), atol=1e-8)
    assert both[0].slim_optimize() == pytest.approx(one.objective_value)


@pytest.mark.parametrize("fraction", [1.0, 0.9])
def test_flux_variability(both, results, fraction):
    analyse = flux_analysis.flux_variability_analysis
    assert_allclose(*(analyse(model, fraction_of_optimum=fraction, processes=1) for model in both), atol=1e-7)
    assert_warm(results, both[0])


@pytest.mark.parametrize(
    "delete", [flux_analysis.single_gene_deletion, flux_analysis.single_reaction_deletion]
)
def test_knockouts(both, results, delete):
    tables = [delete(model, processes=1) for model in both]
    one, other = (table.set_index(table.ids.map(min)).sort_index() for table in tables)
    assert_allclose(one.growth, other.growth, atol=1e-8)
    assert list(one.status) == list(other.status) and "infeasible" in set(one.status)
    assert_warm(results, both[0])


def test_edits_in_a_context_are_undone_and_a_copy_is_its_own(both):
    growths = []
    for model in both:
        twin = model.copy()
        twin.reactions.EX_o2_e.lower_bound = 0
        with model:
            model.remove_reactions([model.reactions.PGI])
            model.add_boundary(model.metabolites.pyr_c, type="sink", lb=-1)
            model.reactions.ATPM.add_metabolites(
                {model.metabolites.nadh_c: -0.1, model.metabolites.nad_c: 0.1}
            )
            edited = model.slim_optimize()
        growths.append([edited, model.slim_optimize(), twin.slim_optimize()])
    assert_allclose(*growths, rtol=1e-9)
    both[0].solver = "glpk"
    assert both[0].slim_optimize() == pytest.approx(growths[0][1])


def test_quadratic_moma_is_the_projection_of_the_wild_type(both, monkeypatch):
    monkeypatch.setattr(solver, "qp_solvers", [*solver.qp_solvers, solver.interface_to_str(ours)])
    model, wild = both[0], flux_analysis.pfba(both[0])
    model.reactions.PFK.knock_out()
    fluxes = flux_analysis.moma(model, wild, linear=False).fluxes
    assert model.problem is ours

    S, identity = create_stoichiometric_matrix(model), np.eye(len(fluxes))
    lower, upper = np.transpose(model.reactions.list_attr("bounds"))
    rows = sp.csc_matrix(np.vstack([S, identity, -identity])), np.r_[np.zeros(len(S)), upper, -lower]
    cones = [clarabel.ZeroConeT(len(S)), clarabel.NonnegativeConeT(2 * len(fluxes))]
    objective = sp.csc_matrix(identity), -wild.fluxes.to_numpy()
    nearest = clarabel.DefaultSolver(*objective, *rows, cones, clarabel.DefaultSettings()).solve().x
    assert_allclose(fluxes, nearest, atol=1e-3)
    assert np.linalg.norm(fluxes - wild.fluxes) == pytest.approx(
        np.linalg.norm(nearest - wild.fluxes), rel=1e-5
    )


def test_integers_are_refused_unless_relaxed():
    x = Variable("x", lb=0, type="integer")
    model = Model(objective=Objective(x), constraints=[Constraint(2 * x, ub=3)])
    with pytest.raises(InputError, match="relax_integrality"):
        model.optimize()
    model.configuration.options["relax_integrality"] = True
    assert (model.optimize(), x.primal) == ("optimal", 1.5)


def test_a_bad_edit_changes_nothing():
    x, y = Variable("x", lb=0), Variable("y", lb=0)
    row = Constraint(2 * (x + y), ub=3)
    model = Model(objective=Objective(x), constraints=[row])
    with pytest.raises(InputError, match="must be linear"):
        row += x * y
    with pytest.raises(InputError, match="finite"):
        row.set_linear_coefficients({x: 1, y: float("nan")})
    with pytest.raises(InputError, match="feasibility must be"):
        model.configuration.tolerances.feasibility = 0
    assert (model.optimize(), x.primal) == ("optimal", 1.5)


def test_values_last_until_the_next_solve(capsys):
    x, y, z = (Variable(name, lb=0, ub=ub) for name, ub in zip("xyz", (1, 2, 3), strict=True))
    model = Model(objective=Objective(x + y))
    model.optimize()
    model.remove(x)
    model.add(z)
    assert (model.primal_values, x.primal) == ({"y": 2, "z": None}, None)
    model.configuration.verbosity = 3
    model.optimize()
    assert model.objective.value == 2 and "optimal" in capsys.readouterr().out
