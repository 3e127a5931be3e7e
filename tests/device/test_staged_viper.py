"""Viper code that is written for 32 bits must give the same integers on every interpreter."""

from array import array

from support import assert_close, raises, settings

from lib.portable import micropython, ptr32

WORDS = array("i", [-5, 2, -(1 << 31), (1 << 31) - 1])


@micropython.viper
def load(words: ptr32, index: int) -> int:
    return words[index]


@micropython.viper
def load_through_casts() -> int:
    words = ptr32(WORDS)
    copy = words
    return copy[words[1]] // 4 + ptr32(WORDS)[0]


@micropython.viper
def update(words: ptr32):
    words[0] >>= words[3]
    words[1] //= 1 + words[3]
    words[2] += words[0]


def test_loads_keep_their_sign():
    assert [load(WORDS, index) for index in range(4)] == list(WORDS)


def test_casts_copies_and_nested_loads_keep_their_sign():
    assert load_through_casts() == -(1 << 29) - 5


def test_updates_in_place_keep_their_sign():
    words = array("i", [-64, -9, -1, 2])
    update(words)
    assert list(words) == [-16, -3, -17, 2]


def test_each_test_gets_settings_of_its_own():
    assert settings(changes={"dynamics.payload": 2.0})["dynamics"]["payload"] == 2.0
    assert_close(settings()["dynamics"]["payload"], 0.5, 0)
    with raises(AssertionError, "is not"):
        assert_close([1.0], [1.1], 0.01)
