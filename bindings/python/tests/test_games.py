from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

import otmac

LINE = otmac.CustomFamily(
    lambda key, x: (key[0] * x[0] + key[1]) % 5,
    key_values=[range(5)] * 2,
    message_values=5,
    range=5,
)


def forger(ask=lambda: [0], forge=lambda message, tag: ([1], tag)):
    return SimpleNamespace(ask=ask, forge=forge)


AFFINE = otmac.Family("affine", 5)


@pytest.mark.parametrize(
    "family", [LINE, AFFINE, otmac.Mac("affine", 5), otmac.Mac(LINE), otmac.Mac(AFFINE)]
)
def test_every_kind_of_family_plays_every_game(family):
    audit = otmac.audit(family)
    assert (audit.kind, audit.collision, audit.joint) == (
        "pairwise independent",
        Fraction(1, 5),
        Fraction(1, 25),
    )
    best = otmac.solve(family)
    assert best.success == best.bound == Fraction(1, 5) and best.holds
    assert [move.seen for move in best.moves] == list(range(5))
    assert family.hash([2, 1], 3) == family.hash(np.array([2, 1]), np.int8(3)) == 2
    for key, message in ([2], 3), ([2, 5], 3), ([2, 1], 5), ([2, 1], [3, 3]):
        with pytest.raises(ValueError):
            family.hash(key, message)
    twice = otmac.solve(family, tags=np.int64(2))
    assert twice.success == otmac.reuse_key(family, 100).rate == 1 and len(twice.earlier) == 1
    assert otmac.solve_recycled(family, 2) == Fraction(1, 5)
    assert otmac.solve_recycled(family, 2, reuse_pad=True) == 1
    bare = forger(lambda: 0, lambda _, tag: (np.int64(3), np.uint8(tag)))
    for player in None, forger(), bare, forger(ask=lambda: np.zeros(1, int)):
        played = otmac.sample(family, 5000, forger=player, seed=3)
        assert played.lower_limit < 0.2 < played.upper_limit and played.holds and played.conclusive
        assert played.rate == Fraction(played.wins, 5000)
        assert played == otmac.sample(family, 5000, forger=player, seed=3, threads=1)
        assert played != otmac.sample(family, 5000, forger=player, seed=4)


def test_a_weak_family_is_beaten():
    shift = replace(LINE, hash=lambda key, x: (key[0] + x[0]) % 5)
    assert otmac.audit(shift).collision == 0
    assert not otmac.solve(shift).holds
    assert otmac.solve(replace(shift, bound=Fraction(1))).holds
    for player in None, forger(forge=lambda message, tag: ([1], (tag + 1) % 5)):
        played = otmac.sample(shift, 200, forger=player)
        assert played.rate == 1 and not played.holds


def test_what_python_code_raises_comes_through():
    def broken(*_):
        raise KeyError("mine")

    for game in otmac.audit, otmac.solve, otmac.sample:
        with pytest.raises(KeyError, match="mine"):
            game(replace(LINE, hash=broken))
    for player in forger(ask=broken), forger(forge=broken):
        with pytest.raises(KeyError, match="mine"):
            otmac.sample(LINE, forger=player)


def test_a_family_or_forger_that_breaks_the_rules_is_told():
    for value in 5, -1, None, 0.5:
        with pytest.raises(ValueError, match="below its range, 5"):
            otmac.audit(replace(LINE, hash=lambda *_, value=value: value))
    for change in {"key_values": [range(0, 5, 2)]}, {"key_values": [5]}, {"range": 0}:
        with pytest.raises(ValueError, match="range"):
            otmac.audit(replace(LINE, **change))
    for move, rule in (([0], 0), "another message"), (([1, 1], 0), "length"), (([1], 5), "below 5"):
        with pytest.raises(ValueError, match=rule):
            otmac.sample(LINE, forger=forger(forge=lambda *_, move=move: move))
    with pytest.raises(ValueError, match="too large"):
        otmac.solve(otmac.Family("affine", 65537))
    with pytest.raises(TypeError):
        otmac.solve("affine")


def test_the_other_games(caplog):
    assert otmac.attack("short8", "flip", 30_000).holds
    assert otmac.attack("poly189", "key-reuse", 100).rate == 1
    family = otmac.Family("poly-mac", 5)
    assert otmac.solve_recycled(family, 2) == family.bound == Fraction(1, 5)
    assert otmac.solve_recycled(family, 2, reuse_pad=True) == 1
    matrix = otmac.Family("binary-matrix", range=4, length=3)
    assert otmac.audit(matrix).collision == matrix.collision_bound == Fraction(1, 4)
    assert otmac.solve(otmac.Family("affine", 6)).success == Fraction(1, 2)
    assert "6 is not prime" in caplog.text


def test_a_plot_shows_itself_and_keeps_its_title_as_text():
    family = replace(LINE, name="<b> & co")
    for game in otmac.solve(family), otmac.sample(family, 1):
        picture = ElementTree.fromstring(game._repr_svg_())
        text = "".join(picture.itertext())
        assert picture.tag.endswith("svg") and "<b> & co" in text and "bound, 1/5" in text
        assert "svg" not in repr(game)


def test_a_mac_meets_its_familys_forger_at_any_size():
    mac, family = otmac.Mac("pairwise", 31, length=3), otmac.Family("pairwise", 31, length=3)
    assert otmac.sample(mac, 2000) == otmac.sample(family, 2000)
    assert otmac.reuse_key(mac, 100).rate == 1


def test_a_custom_family_makes_a_mac():
    family = replace(LINE, key_values=[range(1, 5), range(5)])
    slopes = set()
    for _ in range(100):
        tag_key, verify_key = otmac.Mac(family).generate_key()
        key = tag_key.hazmat_elements()
        assert key == verify_key.hazmat_elements()
        verify_key.verify(3, tag := tag_key.tag(3))
        assert tag == family.hash(key, 3)
        slopes.add(key[0])
    assert slopes == {1, 2, 3, 4}
    tag_key, verify_key = otmac.Mac(replace(LINE, hash=lambda *_: {}["mine"])).generate_key()
    for call in lambda: tag_key.tag(3), lambda: verify_key.verify(3, 0):
        with pytest.raises(KeyError, match="mine"):
            call()
    for unsound in otmac.Family("inner-product", 5), otmac.Family("affine", 6):
        with pytest.raises(ValueError, match="no MAC"):
            otmac.Mac(unsound)
    p = 2**127 - 1
    assert otmac.Mac("affine", p).hazmat_key([p - 1, 5])[0].tag(2) == 3


def test_sweeps_and_samples_give_plain_lists():
    swept = otmac.sweep(lambda n: otmac.Family("poly-mac", 5, length=n), np.arange(1, 3))
    assert swept.columns == {"value": [1, 2], "success": [0.2, 0.4], "bound": [0.2, 0.4]}
    swept = otmac.sweep(lambda p: otmac.Mac("affine", p), [3, 5], label="<p>", trials=500)
    assert "<p>" in "".join(ElementTree.fromstring(swept.svg).itertext())
    columns = swept.games[1].columns
    assert np.array(list(columns.values())).shape == (5, len(columns["trials"]))
    assert columns["upper_limit"][-1] == swept.columns["upper_limit"][1]
