"""Each command as a method, against exact results."""

import math
import pickle

import morph_lang as morph
import numpy as np
import pandas as pd
import pytest
import sympy

DECAY = """
units cm, day
species n [1]
param k = 1 [1/day]
param half = ln(2)/k
param supply = 0 [1/day]
reaction loss: n -> @ k*n - supply
equilibrium level: n = supply/k
initial n = 1
mesh 4
time 1 every 0.25
output left = mean(n)
output life = half
"""


@pytest.fixture(scope="module")
def decay():
    return morph.parse(DECAY, "decay")


def test_a_run_gives_arrays_and_set_gives_a_copy(decay):
    faster = decay.set(k=np.float32(2))
    assert (decay.parameters["k"], faster.parameters["half"]) == (1, math.log(2) / 2)
    run = faster.run(until="48 [h]", snapshots=3)
    np.testing.assert_allclose(run["left"], np.exp(-2 * run.times), rtol=1e-4)
    assert [snapshot.t for snapshot in run.snapshots] == [0, 1, 2]
    np.testing.assert_allclose(
        run.snapshots[-1]["n"], np.full(5, math.exp(-4)), rtol=1e-4
    )
    assert list(run.to_pandas().columns) == ["t", "left", "life"]
    assert (run.status, run.stopped) == ("finished", None)
    assert "<svg" in run._repr_html_() and "<math" in decay._repr_html_()


def test_a_folder_has_the_values_that_were_set(decay, tmp_path):
    run = decay.set(k=3).run(out=tmp_path)
    assert np.array_equal(
        morph.load(tmp_path / "model.morph").run()["left"], run["left"]
    )


def test_the_plane_has_triangles():
    last = (
        morph.parse(
            "geometry plane  species n  initial n = x + 2*y  domain 0 .. 1, 0 .. 1  mesh 50  time 1"
        )
        .run()
        .snapshots[-1]
    )
    np.testing.assert_allclose(last["n"], last.x + 2 * last["y"], atol=1e-12)
    assert last.triangles.shape[1] == 3 and last.triangles.max() == len(last.x) - 1


def test_mistakes_are_errors_and_warnings_are_pythons(decay):
    for mistake, message in [
        (lambda: morph.parse("species n\nflux f: n @ -dx(m)"), "model.morph:2"),
        (lambda: morph.load("bunr"), "did you mean `burn`"),
        (lambda: decay.set(suply=1), "did you mean `supply`"),
        (lambda: decay.set(k=[1, 2]), "expected a number"),
        (lambda: decay.run(untill=1), "--until"),
        (lambda: decay.converge([10]), "two or more"),
    ]:
        with pytest.raises(morph.Error, match=message):
            mistake()
    with pytest.warns(morph.MorphWarning, match="grows without bound") as heard:
        run = morph.parse(
            "state z  rate r: z @ z^2  initial z = 1  mesh 2  time 2"
        ).run()
    assert heard[0].filename == __file__ and "without bound" in run.stopped
    assert run.times[-1] == pytest.approx(1, rel=1e-3)


def test_a_theorem_reaches_sympy():
    found = morph.load("burn").set(delta_c=3e-4).stability()
    delta_c, k_c, a_I, rho_bar = sympy.symbols("delta_c k_c a_I rho_bar")
    failing = [
        condition.to_sympy() for condition in found.conditions if not condition.holds
    ]
    assert (found.verdict, failing) == ("unstable", [delta_c >= k_c / (a_I * rho_bar)])
    assert found["growth"].max() == pytest.approx(found.fastest["growth"], rel=0.01)
    assert (
        "<math" in found._repr_html_()
        and "Verdict: unstable" in str(found)
        and "\\begin" in found.to_latex()
    )


def test_an_exact_solution_satisfies_the_equations_in_sympy():
    text = "geometry spherical  species c  state E mixed  velocity v = x  flux f: c @ -grad(c)  rate r: E @ if t < 1 then 1 else 0"
    equations, (x, t) = morph.parse(text).equations.to_sympy(), sympy.symbols("x t")
    c, v = (sympy.Function(name)(x, t) for name in "cv")
    exact = {c: x**2 * sympy.exp(-5 * t) - 3 * sympy.exp(-5 * t), v: x}
    for field in "cv":
        assert (
            sympy.simplify(
                (equations[field].lhs - equations[field].rhs).subs(exact).doit()
            )
            == 0
        )
    assert equations["E"].lhs == sympy.Function("E")(t).diff(t)


def test_equilibria_and_their_fold():
    model = morph.parse("state z  param a = 4  rate r: z @ a - z^2")
    assert sorted(model.equilibria()["z"]) == [-2, 2]
    diagram = model.bifurcation(a=(-1, 1))
    assert [(point["kind"], round(point["value"], 6)) for point in diagram.points] == [
        ("fold", 0)
    ]
    np.testing.assert_allclose(diagram["z"] ** 2, diagram["a"], atol=1e-6)


def test_studies_give_tables(decay):
    sweep = decay.sweep(k=np.array([1, 2]), until=2)
    np.testing.assert_allclose(sweep["left_final"], np.exp([-2, -4]), rtol=1e-4)
    assert (
        list(sweep["verdict"]) == ["stable"] * 2
        and len(sweep.tables["series"]["t"]) == 18
    )
    assert len(decay.sweep(k=(1, 2), samples=5).to_pandas()) == 5
    assert list(
        decay.sweep(table=pd.DataFrame({"k": [1, 2]}))["left_final"]
    ) == pytest.approx(np.exp([-1, -2]), rel=1e-4)
    assert decay.sensitivity("k").effects["k"]["at_high"] == pytest.approx(
        math.exp(-1.25), rel=1e-4
    )
    heat = morph.parse(
        "species c signed  flux f: c @ -dx(c)  initial c = cos(pi*x)  time 0.1"
    )
    assert heat.converge([20, 40, 80]).fields["c"]["order"] == pytest.approx(2, abs=0.1)
    assert pickle.loads(pickle.dumps(sweep)).runs == 2


def test_a_data_frame_is_fitted(decay):
    t = np.linspace(0.1, 2, 12)
    frame = pd.DataFrame({"t": t, "left": np.exp(-1.7 * t) + 1e-4 * np.sin(50 * t)})
    frame.loc[3, "left"] = None
    fit = decay.fit(frame, vary={"k": (0.1, 10, "log")}, until=2)
    assert fit.converged and fit.points == 11
    assert fit.parameters["k"]["value"] == pytest.approx(1.7, rel=1e-3)
    assert (
        len(fit.tables["residuals"].to_pandas()) == 11 and "<svg" in fit._repr_html_()
    )


def test_a_surrogate_predicts(decay, tmp_path):
    with pytest.warns(morph.MorphWarning, match="only 8 runs"):
        trained = decay.surrogate(k=(1, 2), samples=40, out=tmp_path)
    with pytest.warns(morph.MorphWarning, match="only 8 runs"):
        predicted = morph.predict(tmp_path, k=1.5)
    assert trained.validation["left"]["r2"] > 0.99
    assert predicted["left"][-1] == pytest.approx(math.exp(-1.5), rel=0.01)
