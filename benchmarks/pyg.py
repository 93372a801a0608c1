"""Times AddStructure on generated molecules, beside PyTorch Geometric's random-walk transform.

Run it with the Python that `.ci/run pyg` has made: python benchmarks/pyg.py [--molecules N] [--add NAME,...]
"""

import argparse
import random
from collections.abc import Callable
from timeit import repeat

import torch
from torch_geometric.data import Data, InMemoryDataset
from torch_geometric.transforms import AddRandomWalkPE

from trustkit.pyg import AddStructure

_TIMED_ALONE = 300


def molecule(draw: random.Random) -> Data:
    """Returns rings of five or six atoms, joined by short chains: about 23 atoms and 25 bonds, as ZINC has."""
    bonds, atoms = list[tuple[int, int]](), 1
    for _ in range(draw.randint(2, 4)):
        size, chain = draw.choice((5, 6, 6)), draw.randint(0, 3)
        bonds.append((draw.randrange(atoms), atoms))
        bonds += [(atom, atom + 1) for atom in range(atoms, atoms + chain + size - 1)]
        atoms += chain + size
        bonds.append((atoms - size, atoms - 1))
    ends = torch.tensor(bonds).T
    return Data(torch.ones(atoms, 9), torch.cat([ends, ends.flip(0)], 1), torch.ones(2 * len(bonds), 3))


def seconds(work: Callable[[], object]) -> float:
    return min(repeat(work, number=1, repeat=4))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--molecules", type=int, default=4000)
    parser.add_argument("--add", default="cycles5,cycles6,orbits")
    parser.add_argument("--threads", type=int)
    given, draw = parser.parse_args(), random.Random(0)
    graphs, dataset = [molecule(draw) for _ in range(given.molecules)], InMemoryDataset()
    dataset.data, dataset.slices = dataset.collate(graphs)
    ours, some = AddStructure(given.add, threads=given.threads), graphs[:_TIMED_ALONE]
    print(f"{len(graphs):,} molecules as a dataset: {seconds(lambda: ours(dataset)):.3f} s")
    print(f"{len(graphs):,} molecules as a list: {seconds(lambda: ours(graphs)):.3f} s")
    others = AddStructure(given.add, edges=[], threads=given.threads), AddStructure(threads=given.threads)
    for transform in (ours, *others, AddRandomWalkPE(20)):
        taken = seconds(lambda: list(map(transform, some)))  # noqa: B023
        print(f"one molecule, {transform}: {1000 * taken / len(some):.3f} ms")


if __name__ == "__main__":
    main()
