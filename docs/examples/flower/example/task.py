"""A small network with BatchNorm, and data for it."""

import torch
from torch import nn


def network() -> nn.Module:
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(20, 32), nn.BatchNorm1d(32), nn.ReLU(), nn.Linear(32, 4))


def samples(seed: int) -> tuple[torch.Tensor, torch.Tensor]:
    """Points around four centres, which all nodes share."""
    centres = torch.randn(4, 20, generator=torch.Generator().manual_seed(0))
    own = torch.Generator().manual_seed(1 + seed)
    labels = torch.randint(4, (640,), generator=own)
    return centres[labels] + torch.randn(640, 20, generator=own), labels


def fit(model: nn.Module, x: torch.Tensor, y: torch.Tensor) -> None:
    optimizer = torch.optim.SGD(model.parameters(), lr=0.05)
    for batch, labels in zip(x.split(32), y.split(32), strict=True):
        optimizer.zero_grad()
        nn.functional.cross_entropy(model(batch), labels).backward()
        optimizer.step()


def accuracy(model: nn.Module, x: torch.Tensor, y: torch.Tensor) -> float:
    return float((model.eval()(x).argmax(dim=1) == y).float().mean())
