"""The model that training starts from: new, or carried over from a parent."""

from __future__ import annotations

import torch

from ...core.card import BUNDLED_MODEL, ModelCard
from ...core.errors import ForestLensError
from ...core.recipes import TrainingRecipe
from ...core.text import later
from ..correction import ConceptCorrection, Corrector, LinearCorrection, read_corrector
from ..familiarity import Familiarity
from ..model import Model
from ..paper import PaperNet


def starting_model(card: ModelCard, recipe: TrainingRecipe, labelled: bool, parent: Model | None) -> Model:
    model = Model(card, _corrector(card, recipe, labelled, parent), Familiarity())
    if parent:
        _inherit(model, parent)
    if not labelled:
        _hold_correction(model)
    return model.to(memory_format=torch.channels_last)  # type: ignore[call-overload]


def _corrector(
    card: ModelCard, recipe: TrainingRecipe, labelled: bool, parent: Model | None
) -> Corrector | None:
    """Without labels none can be learned, so the parent's or the bundled one is carried along."""
    if card.black_box:
        return None
    inherited = parent.cpu_corrector() if parent and parent.card.corrects <= card.corrects else None
    if not labelled:
        return inherited or read_corrector(BUNDLED_MODEL)
    kind = ConceptCorrection if card.network == "compact" else LinearCorrection
    return Corrector(
        inherited.module if inherited and type(inherited.module) is kind else kind(), recipe.epsilon
    )


def _inherit(model: Model, parent: Model) -> None:
    """Copy what the two share. A new input starts with weights of 0, so that at first it changes nothing."""
    card, theirs = model.card, parent.card
    if card.network != theirs.network:
        raise ForestLensError(
            "{theirs} is a {network} network and cannot become a {other_network} one; leave out the "
            "model to start from, or the network and variant.",
            theirs=theirs.name,
            network=theirs.network,
            other_network=card.network,
            flag="--from, --network, --variant",
        )
    if card.network == "paper" and card.terrain != theirs.terrain:
        raise ForestLensError(
            "{theirs} was trained {terrain} terrain, which its network cannot change; give the same "
            "kind of data, or start from another model.",
            theirs=theirs.name,
            terrain=later("with") if theirs.terrain else later("without"),
        )
    own = model.network.state_dict()
    same_task = (card.black_box, card.single_task) == (theirs.black_box, theirs.single_task)
    for name, tensor in parent.network.state_dict().items():
        if name == "stem.0.weight" and card.bands != theirs.bands:
            own[name].zero_()
            own[name][:, :3] = tensor[:, :3]
            if card.network == "compact":
                own[name][:, -1] = tensor[:, -1]  # the validity
        elif name in own and (same_task or not name.startswith("head.")):
            own[name].copy_(tensor)


def _hold_correction(model: Model) -> None:
    """Fix all that feeds a correction which this training cannot keep true."""
    if model.correction is not None:
        model.correction.requires_grad_(False)
    if isinstance(network := model.network, PaperNet) and model.card.corrects:
        network.requires_grad_(False)
        network.branch.requires_grad_(True)
        network.head.requires_grad_(True)
