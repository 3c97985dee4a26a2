import math

import pytest

from asr.scoring.plots import charts


def test_train_and_dev_share_axes_that_match_their_labels():
    loss, em = charts({"n/train_loss": [4, 2, 0], "em/ll": [-9], "n/dev_loss": [4, 3], "x": []})
    assert (loss.title, em.title) == ("n/loss", "em/ll")
    x, y = ({label: at for at, label in ticks} for ticks in (loss.x_ticks, loss.y_ticks))
    assert loss.lines["dev_loss"] == [(x["1"], y["4"]), (x["2"], y["3"])]
    assert y["4"] > y["3"]


@pytest.mark.parametrize(
    "values", [[0.0], [-5.0] * 9, [math.nan], [1, -math.inf, 2], [1e-9, 2e-9], [1, 1e30]]
)
def test_awkward_curves_stay_in_the_frame(values):
    (chart,) = charts({"loss": values})
    assert all(0 <= x <= 1 and 0 <= y <= 1 for x, y in chart.lines["loss"])
    assert (
        len(chart.lines["loss"]) == sum(map(math.isfinite, values)) == len(values) - chart.omitted
    )
    assert len({label for _, label in chart.y_ticks}) == len(chart.y_ticks) >= 2
