import csv
import itertools

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def _trial():
    """Censored Weibull times in months, with a numeric, a binary and a text covariate."""
    random, n = np.random.default_rng(7), 300
    age, sex = random.normal(62, 10, n).round(), random.integers(0, 2, n)
    arm = random.choice(["Obs", "Lev", "Lev+5FU"], n)
    rate = np.exp(-6 + 0.02 * age + 0.3 * sex - 0.5 * (arm == "Lev+5FU"))
    due, leaves = (random.exponential(size=n) / rate) ** (1 / 1.3), random.uniform(10, 90, n)
    times = {"time": np.minimum(due, leaves).round(4), "status": (due < leaves).astype(int)}
    return pd.DataFrame({**times, "age": age, "sex": sex, "arm": arm})


@pytest.fixture
def trial(_trial):
    return _trial.copy()


@pytest.fixture(scope="session")
def trial_file(_trial, tmp_path_factory):
    _trial.to_csv(path := tmp_path_factory.mktemp("trial") / "patients.csv", index=False)
    return path


@pytest.fixture
def table(tmp_path):
    """Writes a DataFrame, or rows, as a CSV file."""
    numbers = itertools.count()

    def write(rows):
        path = tmp_path / f"patients{next(numbers)}.csv"
        if isinstance(rows, pd.DataFrame):
            rows.to_csv(path, index=False)
        else:
            with path.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(rows)
        return path

    return write
