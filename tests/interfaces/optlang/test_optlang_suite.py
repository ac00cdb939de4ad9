"""optlang's abstract test cases, run on our interface.

Its wheel lacks the model that most of them load: the core metabolism of E. coli. COBRApy's wheel has the same
network, so we make the file from that, with the names and the first columns that the cases expect.
"""

import copy
import json
import pickle

import cobra
import pytest
from optlang import glpk_interface
from optlang.tests import abstract_test_cases as suite

import sparseipm
from sparseipm.interfaces import optlang as ours
from tests.interfaces.metabolism import textbook

GROWTH, BIOMASS = 0.8739215069684303, "R_Biomass_Ecoli_core_w_GAM"


@pytest.fixture(autouse=True, scope="module")
def _core_model(tmp_path_factory):
    network, model = textbook(), glpk_interface.Model()
    first = {"PGK": "R_PGK", "Biomass_Ecoli_core": BIOMASS}
    fluxes = {
        name: glpk_interface.Variable(
            first.get(name, f"R_{name}"), lb=reaction.lower_bound, ub=reaction.upper_bound
        )
        for name in dict.fromkeys([*first, *network.reactions.list_attr("id")])
        for reaction in [network.reactions.get_by_id(name)]
    }
    model.add(fluxes.values())
    matrix = cobra.util.create_stoichiometric_matrix(network, "DataFrame")
    for name, row in matrix.iterrows():
        balance = sum(float(entry) * fluxes[reaction] for reaction, entry in row.items() if entry)
        model.add(glpk_interface.Constraint(balance, lb=0, ub=0, name=f"M_{name.replace('__', '_')}"))
    model.objective = glpk_interface.Objective(fluxes["Biomass_Ecoli_core"])
    path = tmp_path_factory.mktemp("optlang") / "model.json"
    path.write_text(json.dumps(model.to_json()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(suite, "TESTMODELPATH", str(path))
        yield


def core_model():
    with open(suite.TESTMODELPATH) as file:
        return ours.Model.from_json(json.load(file))


class TestVariable(suite.AbstractVariableTestCase):
    interface = ours
    test_magic = None  # a placeholder that optlang itself skips

    def test_get_primal(self):
        model = core_model()
        assert self.var.primal is None and model.variables[BIOMASS].primal is None
        model.optimize()
        assert model.variables[BIOMASS].primal == pytest.approx(GROWTH)

    def test_changing_variable_names_is_reflected_in_the_solver(self):
        model = core_model()
        model.optimize()
        model.variables[BIOMASS].name = "growth"
        assert model.primal_values["growth"] == pytest.approx(GROWTH)
        assert model.problem.col_names[1] == "growth"


class TestConstraint(suite.AbstractConstraintTestCase):
    interface = ours

    def test_get_primal(self):
        assert self.constraint.primal is None
        self.model.add(self.constraint)
        self.model.optimize()
        assert self.constraint.primal == 100


class TestObjective(suite.AbstractObjectiveTestCase):
    interface = ours

    def setUp(self):
        self.model = core_model()

    def test_change_direction(self):
        for self.model.objective.direction, value in (("min", 0), ("max", GROWTH)):
            self.model.optimize()
            assert self.model.objective.value == pytest.approx(value)


class TestModel(suite.AbstractModelTestCase):
    interface = ours
    # These solve with integer variables.
    test_optimize_milp = test_binary_variables = test_implicitly_convert_milp_to_lp = None
    test_integer_variable_dual = test_integer_constraint_dual = test_integer_batch_duals = None

    def optimum(self):
        assert self.model.optimize() == "optimal"
        return self.model.objective.value

    def test_pickle_ability(self):
        self.optimum()
        twin = pickle.loads(pickle.dumps(self.model))
        assert (twin.status, twin.result.method, twin.result.pivots) == ("optimal", "simplex", 0)
        assert twin.primal_values == pytest.approx(self.model.primal_values)

    def test_config_gets_copied_too(self):
        self.model.configuration.timeout, self.model.configuration.options["threads"] = 5, 1
        self.model.configuration.tolerances.feasibility = 1e-8
        for twin in (copy.copy(self.model), ours.Model.clone(self.model)):
            assert twin.configuration.__getstate__() == self.model.configuration.__getstate__()
            assert twin.configuration.problem is twin

    def test_init_from_existing_problem(self):
        self.model = ours.Model(problem=self.model.problem)
        assert self.optimum() == pytest.approx(GROWTH)

    def test_add_non_cplex_conform_variable(self):
        self.model.add(ours.Variable("12x!!@#5_3", lb=-666, ub=666))
        assert pickle.loads(pickle.dumps(self.model)).variables["12x!!@#5_3"].lb == -666

    def test_change_of_constraint_is_reflected_in_low_level_solver(self):
        limit = ours.Constraint(self.model.variables[BIOMASS], ub=0.5)
        self.model.add(limit)
        assert self.optimum() == 0.5
        limit += ours.Variable("new", lb=0.25)
        assert self.optimum() == 0.25
        limit += 0.125
        assert (self.optimum(), limit.primal) == (0.125, 0.5)

    def test_constraint_set_problem_to_None_caches_the_latest_expression_from_solver_instance(self):
        x, y = self.model.variables[:2]
        row = ours.Constraint(x, ub=1)
        self.model.add(row)
        self.model.update()
        row.set_linear_coefficients({y: 2})
        self.model.remove(row)
        self.model.update()
        assert row.problem is None and (row.expression - (x + 2 * y)).expand() == 0

    def test_change_of_objective_is_reflected_in_low_level_solver(self):
        self.model.objective = ours.Objective(self.model.variables["R_ATPM"], direction="min")
        assert self.optimum() == sparseipm.solve(self.model.problem, crossover=True).objective == 8.39

    def test_change_variable_bounds(self):
        self.optimum()
        self.model.variables[BIOMASS].ub = 0.5
        assert self.optimum() == 0.5

    def test_change_constraint_bounds(self):
        self.optimum()
        self.model.constraints["M_glc_D_e"].lb = -1
        assert self.optimum() > GROWTH + 0.05

    def test_iadd_objective(self):
        self.model.objective += ours.Variable("bonus", ub=2)
        assert self.optimum() == pytest.approx(GROWTH + 2)

    def test_imul_objective(self):
        self.model.objective *= 2
        assert self.optimum() == pytest.approx(2 * GROWTH)

    def test_set_copied_objective(self):
        self.model.objective = copy.copy(self.model.objective)
        assert self.optimum() == pytest.approx(GROWTH)

    def test_timeout(self):
        self.model.configuration.timeout = 0
        assert self.model.optimize() == "time_limit"

    def test_set_linear_coefficients_objective(self):
        self.model.objective.set_linear_coefficients({self.model.variables[BIOMASS]: 3})
        assert self.optimum() == pytest.approx(3 * GROWTH)

    def test_set_linear_coefficients_constraint(self):
        self.optimum()
        self.model.constraints["M_glc_D_e"].set_linear_coefficients(
            {self.model.variables["R_EX_glc__D_e"]: 0}
        )
        assert self.model.optimize() == "infeasible"


class TestConfiguration(suite.AbstractConfigurationTestCase):
    interface = ours


class TestQuadraticProgramming(suite.AbstractQuadraticProgrammingTestCase):
    def setUp(self):
        self.x, self.y = ours.Variable("x", lb=0), ours.Variable("y", lb=0)
        self.row = ours.Constraint(self.x + self.y, lb=1)
        self.model = ours.Model(constraints=[self.row])

    def solved(self, expression, direction="min"):
        self.model.objective = ours.Objective(expression, direction=direction)
        assert self.model.optimize() == "optimal"
        return pytest.approx([self.model.objective.value, self.x.primal, self.row.dual], abs=1e-6)

    def test_convex_obj(self):
        x, y = self.x, self.y
        assert self.solved(x**2 + y**2) == [0.5, 0.5, 1]
        assert self.solved(3 - x**2 - y**2, "max") == [2.5, 0.5, -1]
        assert self.solved(x + 2 * y) == [1, 1, 1]

    def test_qp_convex(self):
        x, y = self.x, self.y
        assert self.solved((x - y) ** 2 + 2 * y**2 + x) == [23 / 24, 7 / 12, 4 / 3]
        lp_text = self.model.to_lp()
        for twin in (copy.deepcopy(self.model), ours.Model.clone(self.model), ours.Model.from_lp(lp_text)):
            twin.optimize()
            assert twin.objective.value == pytest.approx(self.model.objective.value)
        self.model.objective.set_linear_coefficients({x: 3})
        self.model.remove(y)
        self.model.optimize()
        assert self.model.objective.value == pytest.approx(4)

    def test_non_convex_obj(self):
        with pytest.raises(sparseipm.InputError, match="convex"):
            self.solved(self.x * self.y)

    def test_qp_non_convex(self):
        self.solved(self.x**2)
        with pytest.raises(sparseipm.InputError, match=r"conca|convex"):
            self.solved(self.x**2, "max")
