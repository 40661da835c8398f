import made_up
import numpy as np
import pytest
from made_up import grid, save

from forestlens.engine.sources import Imagery

DOWN, RIGHT = np.indices((300, 300))
FROM_THE_EDGE = {
    "corner": (DOWN + RIGHT) / 1.4,
    "side": RIGHT + abs(DOWN - 150) / 2,
    "frame": np.minimum(np.minimum(DOWN, 299 - DOWN), np.minimum(RIGHT, 299 - RIGHT)) + 25,
}


@pytest.mark.parametrize("shape", FROM_THE_EDGE)
@pytest.mark.parametrize(("outer", "profile"), [(0, {}), (1, {"nodata": 1}), (0, {"compress": "jpeg"})])
def test_white_inside_another_collar_is_no_data(tmp_path, shape, outer, profile):
    depth = FROM_THE_EDGE[shape]
    picture = np.where(depth < 50, outer, np.where(depth < 100, 255, made_up.picture(300))).astype(np.uint8)
    _, valid = Imagery.open(save(tmp_path / "a.tif", picture, **profile), 0.5).read(grid(150))
    assert valid[depth < 100].mean() < 0.02 and valid[depth > 110].all()


def test_snow_away_from_a_black_collar_is_imagery(tmp_path):
    picture = made_up.picture(300) * (FROM_THE_EDGE["corner"] > 50)
    picture[:, 120:200, 120:200] = 255
    assert Imagery.open(save(tmp_path / "a.tif", picture), 0.5).read(grid(150))[1][120:200, 120:200].all()
