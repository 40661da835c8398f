"""A whole model: its card, its network, its correction and its sense of the familiar."""

from __future__ import annotations

import copy
import dataclasses
from pathlib import Path

import torch
from torch import Tensor, nn

from ..core.card import ModelCard, read_card
from . import files
from .compact import CompactNet
from .correction import Corrector, LinearCorrection, read_corrector
from .familiarity import Familiarity
from .paper import PaperNet


class Model(nn.Module):
    """A black box has no `corrector`. The network starts untrained."""

    def __init__(self, card: ModelCard, corrector: Corrector | None, familiarity: Familiarity) -> None:
        super().__init__()
        self.card = card
        self.network = (
            CompactNet(len(card.bands), card.terrain, card.corrects, card.predicts_error)
            if card.network == "compact"
            else PaperNet(len(card.bands), card.terrain, card.black_box, card.corrects)
        )
        self.familiarity = familiarity
        self.set_corrector(corrector)

    def set_corrector(self, corrector: Corrector | None) -> None:
        self.corrector = corrector
        self.correction = corrector.module if corrector else None  # so that it trains and moves along

    def cpu_corrector(self) -> Corrector | None:
        """A copy of the corrector for numpy arrays, wherever the model is being trained."""
        if self.corrector is None:
            return None
        return dataclasses.replace(self.corrector, module=copy.deepcopy(self.corrector.module).cpu().eval())

    def describe(self, **fields: object) -> None:
        self.card = dataclasses.replace(self.card, **fields)  # type: ignore[arg-type]

    def forward(self, image: Tensor, valid: Tensor, terrain: Tensor | None = None) -> dict[str, Tensor]:
        """All that depends on the imagery and on no definition."""
        outputs = self.network(image, valid, terrain)
        if isinstance(self.correction, LinearCorrection) and "mixed" in outputs:
            outputs["correction"] = self.correction.image_share(outputs.pop("mixed"))
        return outputs

    def save(self, path: str | Path) -> None:
        metadata = {"card": self.card.to_dict()}
        if self.corrector:
            metadata["correction"] = self.corrector.about()
        files.write(path, dict(self.named_children()), metadata)

    @classmethod
    def load(cls, path: str | Path) -> Model:
        card = read_card(path)
        with torch.random.fork_rng(devices=[]):  # the weights it starts with are overwritten at once
            model = cls(card, None if card.black_box else read_corrector(path), Familiarity())
        files.fill(model.network, path, "network")
        files.fill(model.familiarity, path, "familiarity")
        return model.eval()
