"""Her word is final: whatever a model has learned, it does not undo an edit."""

import dataclasses

import made_up
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from forestlens import api
from forestlens.core.card import BUNDLED_MODEL
from forestlens.core.classes import NF, OF, SF
from forestlens.core.definition import KEYS, Definition, resolve
from forestlens.core.minimum_sizes import limited_at_once
from forestlens.core.rules import break_ties
from forestlens.core.sketch import sketch
from forestlens.engine.canopy_store import CanopyStore
from forestlens.engine.derive.tile import explainable
from forestlens.models.correction import ConceptCorrection, Corrector, load_corrector

VALUES = {
    "shrub_height": st.floats(0, 6),
    "tree_height": st.floats(1, 25),
    "open_cover": st.floats(0, 70),
    "closed_cover": st.floats(20, 100),
    "cover_height": st.floats(0.2, 15),
    "cover_radius": st.integers(3, 40),
    "max_gap": st.integers(0, 30),
    "min_patch": st.integers(0, 2000),
    "min_area": st.integers(0, 9000),
    "min_width": st.integers(0, 40),
    "correction": st.floats(0.1, 1),
}
EDITS = st.lists(st.sampled_from(list(KEYS)), min_size=1, max_size=3, unique=True).flatmap(
    lambda keys: st.fixed_dictionaries({key: VALUES[key] for key in keys})
)


def wilful(seed, learned):
    """A correction that changes much."""
    torch.manual_seed(seed)
    corrector = Corrector(ConceptCorrection().eval(), definition=learned)
    torch.nn.init.normal_(corrector.module.propose.weight, std=2)
    return corrector


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("obedience")
    heights = made_up.save(folder / "chm.tif", made_up.canopy(160).astype(np.float32), 1)
    return api.map_forest(folder / "run", height=heights)


def layers(run, definition, corrector):
    return explainable(CanopyStore(run.folder), run.grid, definition, run.about, corrector)


@settings(max_examples=120)
@given(EDITS, st.integers(0, 5))
def test_what_an_edit_moves_is_not_moved_back(run, edit, model):
    corrector = (
        wilful(model, resolve() if model % 2 else Definition()) if model else load_corrector(BUNDLED_MODEL)
    )
    learned, values = corrector.definition, dataclasses.asdict(corrector.definition) | edit
    values["shrub_height"] = min(values["shrub_height"], values["tree_height"])
    values["open_cover"] = min(values["open_cover"], values["closed_cover"])
    edited = Definition(**values)
    before, after = (layers(run, definition, corrector) for definition in (learned, edited))
    was, ruled, mapped = break_ties(before["land"]), break_ties(after["land"]), after["corrected"]

    assert (mapped == ruled)[(was == NF) != (ruled == NF)].all()
    assert (mapped == ruled)[(was != ruled) & (mapped != NF)].all()
    if edited.tree_height > learned.tree_height:
        assert not (mapped == SF)[after["th"] >= edited.tree_height].any()
    if edited.closed_cover > learned.closed_cover:
        assert np.isin(mapped[after["tcd"] < edited.closed_cover - 1e-3], (NF, OF)).all()
    if edited.closed_cover < learned.closed_cover:
        assert not (mapped == OF)[after["tcd"] >= edited.closed_cover + 1e-3].any()


def test_a_wilful_correction_does_change_the_unedited_map(run):
    found = layers(run, resolve(), wilful(1, resolve()))
    assert (found["corrected"] != break_ties(found["land"])).mean() > 0.1


@given(EDITS.filter(lambda edit: not {"shrub_height", "open_cover"} & set(edit)))
def test_the_preview_is_the_map_without_its_correction(run, edit):
    definition = resolve(None, edit | {"correction": 0})
    found = layers(run, definition, load_corrector(BUNDLED_MODEL))
    final = limited_at_once(
        found["corrected"], found["tcd"] >= np.float32(definition.closed_cover), definition
    )
    assert np.array_equal(sketch(found["th"], found["tcd"], definition), final)
