"""The self-test, which tries just the kernels that a run will use."""

import numpy as np
import pytest
from helpers import generated

from trustkit.algorithms.algorithm import all_families
from trustkit.bench.card.cases import all_cases
from trustkit.bench.card.comparison import Sample, disagreement
from trustkit.engines import create_engine
from trustkit.engines.emulator.runtime import EmulatorRuntime
from trustkit.engines.gpu.device import Device
from trustkit.graph import selftest
from trustkit.run import opening
from trustkit.structures import payload
from trustkit.system.thread_pool import ThreadPool


@pytest.fixture
def launched(monkeypatch):
    """The files whose kernels have been launched."""
    files, launch = set(), Device.launch
    monkeypatch.setattr(Device, "launch", lambda *given, **named: files.add(given[1]) or launch(*given, **named))
    return files


def test_every_family_passes(engine):
    assert selftest.engine_failure(create_engine(engine, ThreadPool(2)), all_families()) is None


@pytest.mark.parametrize("family", all_families(), ids=lambda family: family.name)
def test_a_familys_check_launches_each_of_its_files(launched, family):
    assert selftest.engine_failure(create_engine("emulator", ThreadPool(1)), [family]) is None
    assert launched >= set(family.files)


def test_it_notices_values_that_lose_digits(monkeypatch):
    exact = payload._doubles
    monkeypatch.setattr(payload, "_doubles", lambda *given: exact(*given).astype(np.float32).astype(np.float64))
    failure = selftest.engine_failure(create_engine("emulator", ThreadPool(1)), [selftest.MERGING])
    assert "the min of two values" in failure


@pytest.mark.exhaustive
@pytest.mark.parametrize("case", all_cases().values(), ids=all_cases())
def test_each_case_survives_races_and_launches_only_what_it_declares(monkeypatch, device_objects, launched, case):
    declared, choose = {*selftest.PARSING.files}, opening.choose_engine

    def noting_families(given, options, cluster):
        declared.update(file for family in options.families for file in family.files)
        return choose(given, options, cluster)

    monkeypatch.setattr(opening, "choose_engine", noting_families)
    monkeypatch.setattr(EmulatorRuntime, "is_harsh", True)
    # The plain cases have enough rows for several blocks to meet.
    spec = "rmat:7" if case.keywords.keys() <= {"add", "k"} and case.form == "frame" else "rmat:5"
    assert disagreement(case, Sample(spec, generated(spec).T), "emulator", 1) is None
    assert launched <= declared


@pytest.mark.exhaustive
def test_the_self_test_survives_races(monkeypatch):
    monkeypatch.setattr(EmulatorRuntime, "is_harsh", True)
    assert selftest.engine_failure(create_engine("emulator", ThreadPool(1)), all_families()) is None
