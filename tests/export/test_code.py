import runpy
import shutil
import subprocess

import pytest
import sympy as sp
from support import MA1, F, R, X, a, b, d, e, i, n, near, normal, sigma

import bilinear_sym as bs
from bilinear_sym import laws, pension, returns, t

NOISE, M, N = bs.Noise("e", laws.Normal(variance=sigma**2)), sp.Symbol("M"), sp.Symbol("N")
FORMULAS = {
    "named moments": bs.Model(MA1).variance(F),
    "annuity": pension.Spread(returns.MA(i, [d], NOISE, geometric=True), M=M).variance("C"),
    "long rationals": pension.Amortization(returns.IID(0.03, NOISE), N=12, i=0.02, AL=1).variance("C"),
    "zero root": bs.Model({X[t]: a * X[t - 1] + e[t - 1] ** 2}, {X[0]: 3, e[0]: 1}).mean(X, at=n),
    "reserved names": sp.Symbol("lambda") / sp.Symbol("double") + sp.Symbol("x0") ** R(1, 3) + R(1, 2),
    "negative power": a * b**-n + 2**-n + 10**n * 2 / (3 * a**2),
    "large power": a * n**40,
    "constants": sp.pi * a + sp.E * b + sp.sqrt(2) * sp.exp(-a) + sp.log(b),
    "normal tail": laws.Normal(a, variance=b).cdf(d),
    "error functions": sp.erf(a - b) + sp.erfc(a) / 3,
    "branches": laws.Exponential(scale=a).cdf(b) + sp.Max(a, b) + abs(a - b),
    "names of functions": sp.Add(*sp.symbols("e gamma T c pnorm elseif endif macro")) * sp.E * sp.gamma(a),
}
# The program, the name of the file, and how it is run with a call.
INTERPRETERS = {
    "r": ("Rscript", "f.R", 'source("f.R"); cat(sprintf("%.17g", f({})))'),
    "julia": ("julia", "f.jl", 'include("f.jl"); print(Float64(f({})))'),
    "octave": ("octave-cli", "f.m", 'printf("%.17g", f({}))'),
}
PYTHON_ONLY = {
    "sum": pension.Amortization(returns.IID(i, NOISE), N=N).variance("F"),
    "roots": bs.Model({X[t]: a * X[t - 1] + b * X[t - 2] + 1}, {X[0]: 0, X[-1]: 0}).mean(X, at=n),
}


def point_for(formula):
    symbols = sorted(formula.free_symbols, key=str)
    return {x: sp.S(5) if x in (M, N, n) else R(2 + place, 100) for place, x in enumerate(symbols)}


@pytest.mark.parametrize("name", FORMULAS | PYTHON_ONLY)
def test_python_gives_the_exact_value(name, tmp_path):
    formula = (FORMULAS | PYTHON_ONLY)[name]
    point, file = point_for(formula), tmp_path / "exported.py"
    file.write_text(bs.to_code(formula))
    assert "sympy" not in file.read_text()
    assert runpy.run_path(str(file))["f"](*map(float, point.values())) == near(formula.xreplace(point), 1e-9)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("name", FORMULAS)
def test_c_gives_the_exact_value(name, tmp_path):
    point = point_for(FORMULAS[name])
    call = f'printf("%.17g", f({", ".join(str(float(x)) for x in point.values())}));'
    source = bs.to_code(FORMULAS[name], "c") + "\n#include <stdio.h>\nint main(void) {" + call + "}\n"
    (tmp_path / "exported.c").write_text(source)
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "exported.c", "-lm"], cwd=tmp_path, check=True)
    assert float(subprocess.check_output([tmp_path / "a.out"])) == near(FORMULAS[name].xreplace(point), 1e-9)


@pytest.mark.parametrize("language", INTERPRETERS)
@pytest.mark.parametrize("name", FORMULAS)
def test_other_languages_give_the_exact_value(name, language, tmp_path):
    program, file, call = INTERPRETERS[language]
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    point = point_for(FORMULAS[name])
    (tmp_path / file).write_text(bs.to_code(FORMULAS[name], language))
    # Whole numbers go in as a user types them, which in Julia makes them integers.
    call = call.format(", ".join(str(x if x.is_Integer else float(x)) for x in point.values()))
    printed = subprocess.check_output(
        [program, "--eval" if language == "octave" else "-e", call], cwd=tmp_path
    )
    assert float(printed) == near(FORMULAS[name].xreplace(point), 1e-9)


@pytest.mark.parametrize(
    ("language", "opening"),
    [("r", "v <- function("), ("julia", "function v("), ("octave", "function result = v(")],
)
def test_other_languages_name_their_common_parts(language, opening):
    code = bs.to_code(FORMULAS["annuity"], language, name="v")
    assert code.startswith(opening) and code.count("x0") > 1 and "expm1" in code


def test_what_has_no_form_is_refused():
    optimum = pension.Spread(returns.MA(0.03, [d], normal(0.1)), i=0.03).optimal_k().k
    with pytest.raises(bs.NoClosedFormError, match="lambdify"):
        bs.to_code(optimum, "c")
    with pytest.raises(bs.ModelError, match="languages are"):
        bs.to_code(a, "cobol")
