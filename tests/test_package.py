import ast
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
# A package may import only from packages with a lower number.
LAYERS = {"errors": 0, "runtime": 0.5, "model": 1, "catalog": 2, "wording": 2, "analysis": 3}
LAYERS |= {"papers": 4, "export": 4, "lessons": 5, "web": 6, "cli": 7}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module.split(".")
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_run_one_way():
    for path in (ROOT / "ecoepi").glob("*/**/*.py"):
        package = path.relative_to(ROOT).parts[1]
        for top, *rest in imports_of(path):
            if top == "ecoepi":
                assert rest[0] == package or LAYERS[rest[0]] < LAYERS[package], (path, rest)
            assert top not in ("dash", "plotly", "flask") or package == "web", path


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
        packed = set(wheel.namelist())
    data = {path.relative_to(ROOT).as_posix() for path in (ROOT / "ecoepi").rglob("*.toml")}
    assert data <= packed
    script = (
        "import ecoepi, ecoepi.web.app as web; client = web.create_app().server.test_client();"
        "print(ecoepi.__file__, ecoepi.load('two-prey').title, client.get('/assets/page.css').text)"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True, text=True
    )
    assert result.stdout.startswith(str(tmp_path.resolve()))
    assert "Two prey" in result.stdout
    assert "#sentence" in result.stdout
