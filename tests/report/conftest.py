import matplotlib
import pytest

import verigen

matplotlib.use("agg")


@pytest.fixture(scope="session")
def from_data(tmp_path_factory):
    """A proof from a simulated file whose name, column and unit try to be markup."""
    runs = verigen.simulate("x' = y; y' = -x - y/2", domain="x=-1:1,y=-1:1", runs=6, noise=0.005)
    path = tmp_path_factory.mktemp("record") / "<i id=file>.csv"
    verigen.write_csv(runs, path)
    header = "run,t [s],<b id=column>x</b> [m],y [$<u id=unit>^^$]"
    path.write_text(header + "\n" + path.read_text().partition("\n")[2])
    return verigen.certify(path, degree=1, lyapunov_degree=2)


@pytest.fixture(scope="session")
def refuted():
    ode = "x' = -y; y' = x - (1 - x^2)*y"
    return verigen.certify(ode, domain="x=-3:3,y=-3:3", lyapunov="1.5*x^2 - x*y + y^2", level=3)


@pytest.fixture(scope="session")
def unknown():
    return verigen.certify("x' = y; y' = -x + x*y*abs(y)", domain="x=-1:1,y=-1:1")


@pytest.fixture(scope="session")
def wells():
    return verigen.certify("x' = x - x^3", domain="x=-2:2", all=True, lyapunov_degree=2)
