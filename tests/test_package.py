import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
        packed = set(wheel.namelist())
    data = {path.relative_to(ROOT).as_posix() for path in (ROOT / "ecoepi").rglob("*.toml")}
    assert data | {"ecoepi/py.typed"} <= packed
    script = (
        "import ecoepi, ecoepi.web.server.app as web;"
        "client = web.create_app().server.test_client();"
        "print(ecoepi.__file__, ecoepi.load('two-prey').title, client.get('/assets/page.css').text)"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True, text=True
    )
    assert result.stdout.startswith(str(tmp_path.resolve()))
    assert "Two prey" in result.stdout
    assert "#headline" in result.stdout
