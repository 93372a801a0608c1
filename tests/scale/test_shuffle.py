"""What a build on a cluster costs, in round trips and in copies of the rows."""

import distributed
import pytest
from helpers import generated, scipy_triangles

import trustkit
from trustkit.scale import worker_steps


@pytest.mark.slow
@pytest.mark.parametrize(("partitions", "trips", "copies"), [(2, 3, 2), (4, 4, 3)])
def test_few_blocks_take_few_round_trips_and_copies(client, monkeypatch, partitions, trips, copies):
    asked, copied, edges = [], [], generated("rmat:8")
    join, gather, result = worker_steps.joined, distributed.Client.gather, distributed.Future.result
    monkeypatch.setattr(distributed.Client, "gather", lambda *given: asked.append("several") or gather(*given))
    monkeypatch.setattr(distributed.Future, "result", lambda future: asked.append(future.key) or result(future))
    monkeypatch.setattr(
        worker_steps, "joined", lambda xp, chunks: copied.extend(chunk.rows for chunk in chunks) or join(xp, chunks)
    )
    found = trustkit.count_triangles("rmat:8", client=client, engine="cpu", partitions=partitions)
    assert found == scipy_triangles(edges)
    assert sum("run_task" not in key for key in asked) == trips
    assert round(sum(copied) / len(edges)) == copies
