"""A model file that is not as it was written is refused, and every earlier format opens."""

from pathlib import Path

import pytest
import torch

from forestlens.core.card import read_metadata
from forestlens.core.errors import ForestLensError
from forestlens.models.correction import read_corrector
from forestlens.models.model import Model

FORMATS = Path(__file__).parents[1] / "formats"
SAMPLE = FORMATS / "correction-2.safetensors"


def second_half(content):
    return content[: len(content) // 2].ljust(len(content), b"\0")


def a_stretch_in_the_middle(content):
    third = len(content) // 3
    return content[:third] + bytes(third) + content[2 * third :]


def one_bit(content):
    return content[:-4] + bytes([content[-4] ^ 1]) + content[-3:]


def the_digests(content):
    return content.replace(b"digests", b"digestz")


def assert_refused(source, spoil, load, folder):
    load(source)
    (spoilt := folder / "spoilt.safetensors").write_bytes(spoil(source.read_bytes()))
    with pytest.raises(ForestLensError, match=r"spoilt\.safetensors is damaged"):
        load(spoilt)


@pytest.mark.parametrize("spoil", [second_half, a_stretch_in_the_middle, one_bit, the_digests])
def test_any_change_to_the_tensors_is_refused(tmp_path, spoil):
    Model.load(FORMATS / "compact-1.safetensors").save(tmp_path / "model")
    assert_refused(tmp_path / "model", spoil, Model.load, tmp_path)
    assert_refused(SAMPLE, spoil, read_corrector, tmp_path)


@pytest.mark.parametrize(
    ("name", "spoil", "load"),
    [
        ("compact.safetensors", second_half, Model.load),
        ("compact.safetensors", a_stretch_in_the_middle, Model.load),
        ("run-height/kept/correction.safetensors", second_half, read_corrector),
        ("run-paper-sb/kept/correction.safetensors", second_half, read_corrector),
    ],
)
def test_a_zeroed_file_of_format_1_is_refused(stored, tmp_path, name, spoil, load):
    assert read_metadata(stored / name)["format_version"] == 1
    assert_refused(stored / name, spoil, load, tmp_path)


def test_the_sample_of_format_2_holds_its_values():
    assert read_metadata(SAMPLE)["format_version"] == 2
    corrector = read_corrector(SAMPLE)
    assert corrector.epsilon == 0.01 and torch.equal(corrector.module.second.bias, torch.tensor([1.0, 2, 3]))
