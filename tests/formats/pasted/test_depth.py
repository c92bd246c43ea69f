"""No text overflows a small stack. That would end the process, so it is tried in another."""

import json
import subprocess
import sys

import pytest

import ecoepi
from tests.formats.pasted.comparing import assert_means

# Half of the 512 KB of a thread on macOS, for a margin.
READER = """
import json, sys, threading
import ecoepi
from ecoepi.formats.pasted.python.syntax import parse_python

def read(function, texts):
    for text in texts:
        try:
            function(text)
            print("read", flush=True)
        except (ecoepi.InputError, RecursionError) as error:
            print(repr(error), flush=True)

texts = json.load(sys.stdin)
ecoepi.parse("x' = -x")
for kilobytes, function in ((256, parse_python), (512, ecoepi.parse)):
    threading.stack_size(kilobytes*1024)
    thread = threading.Thread(target=read, args=(function, texts))
    thread.start()
    thread.join()
"""
# What is repeated before and after the innermost value.
NESTED = [
    ("-", ""), ("~", ""), ("not ", ""), ("lambda:", ""), ("lambda a,b:", ""), ("lambda a=", ":1"),
    ("await ", ""), ("*", ""), ("1 if t else ", ""), ("t**", ""), ("(", ")"), ("[", "]"),
    ("{", "}"), ("f(", ")"), ("(1,", ")"), ("(", ""), ("(yield ", ")"), ("(')',", ")"),
]  # fmt: skip
FLAT = [("t+", ""), ("t**2-", ""), ("-t*", ""), ("", ".a"), ("", "()"), ("", "[0]"), ("t or ", "")]


def script(formula, before=""):
    return f"def f(t, y):\n{before}    return [{formula}]\nsolve_ivp(f, [0, 1], [1])"


def repeated(shape, count):
    return shape[0] * count + "y[0]" + shape[1] * count


def test_deep_python_is_refused_on_a_small_stack():
    steps = "    a = 1\n" + "    a = a + 1\n" * 2000
    texts = [script("(np.array([1])*a)[0]*y[0]", steps), script("a", steps.replace("1", "t"))]
    for count in (240, 950):
        steps = "a <- x\n" + "a <- exp(a)\n" * count
        texts.append(f"f <- function(t, x, p) {{ {steps} list(a) }}")
        for shape in [("-", ""), ("(", ")"), ("exp(", ")"), ("x^", ""), ("", "()"), ("[", "]")]:
            formula = shape[0] * count + "x" + shape[1] * count
            texts += [f"f <- function(t, x, p) list({formula})", f"f = @(t, x) {formula}"]
        texts += [rf"\dot x = {a * count}x{b * count}" for a, b in ("{}", "()", (r"\sqrt{", "}"))]
    for count in (40, 140, 550, 1500):
        formulas = [repeated(shape, count) for shape in NESTED + FLAT]
        texts += map(script, [*formulas, *(f'f"{{{formula}}}"' for formula in formulas)])
        texts.append(script("1", "    if t:1\n" + "    elif t:1\n" * count))
        texts.append(script("1", "".join(f"    {' ' * k}if t:\n" for k in range(min(count, 99)))))
    done = subprocess.run(
        [sys.executable, "-c", READER], input=json.dumps(texts), capture_output=True, text=True
    )
    answers = done.stdout.splitlines()
    assert (done.returncode, done.stderr, len(answers)) == (0, "", 2 * len(texts))
    assert all(answer.startswith("InputError") for answer in answers[-2 * len(NESTED + FLAT) - 2 :])


@pytest.mark.parametrize("count", [300, 9000])
@pytest.mark.parametrize(
    "form",
    [
        script("SUM").replace("y):", "x):"),
        "f <- function(t, x, p) list(SUM)\node(1, 0:9, f, NULL)",
        "f = @(t, x) SUM; ode45(f, [0 1], 1)",
        r"\dot x = SUM",
    ],
)
def test_a_long_sum_is_called_long(form, count):
    with pytest.raises(ecoepi.InputError, match=r"too long|too large"):
        ecoepi.parse(form.replace("SUM", "+".join("x" * count)))


def test_a_run_of_signs_is_called_nested():
    with pytest.raises(ecoepi.InputError, match="Line 2: this is nested too deeply"):
        ecoepi.parse(script("-" * 9000 + "y[0]"))


def test_long_lists_and_many_statements_are_not_deep():
    before = f"    data = [{'-1.5*2, ' * 2000}]\n" + "    if t: pass\n    elif y: pass\n" * 200
    before += "    print(f'" + "{t:.2f} (days), " * 100 + "')\n"
    assert_means(script("+".join(["y[0]"] * 100), before), "Python", "y' = 100*y; y(0) = 1")
