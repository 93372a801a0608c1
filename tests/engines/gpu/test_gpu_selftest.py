"""The self-test, which tries just the kernels that a run will use."""

import numpy as np
import pytest
from helpers import generated

from trustkit.algorithms.algorithm import all_families
from trustkit.bench.card.cases import all_cases
from trustkit.bench.card.comparison import Sample, answer_to, difference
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
    monkeypatch.setattr(Device, "launch", lambda *given: files.add(given[1]) or launch(*given))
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
    rows, declared, choose = Sample("rmat:5", generated("rmat:5").T), {*selftest.PARSING.files}, opening.choose_engine

    def noting_families(given, options):
        declared.update(file for family in options.families for file in family.files)
        return choose(given, options)

    expected = answer_to(case, rows, "cpu")
    monkeypatch.setattr(opening, "choose_engine", noting_families)
    monkeypatch.setattr(EmulatorRuntime, "is_harsh", True)
    assert difference(answer_to(case, rows, "emulator"), expected) is None
    assert launched <= declared
