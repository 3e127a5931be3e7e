"""Gives each signal of a machine its pin on a board, or says why that cannot be done."""

from boards.pins import floods_the_laser
from host_tools.pins import rp2040, stm32
from host_tools.pins.maps import PinMap, board_names, load_map
from host_tools.pins.options import BoardOptions
from host_tools.pins.signals import (
    INPUTS,
    JOINT_SIGNALS,
    NO_PIN,
    SIGNALS,
    Claims,
    Pin,
    PinError,
    Settings,
    Wiring,
    check_step_rates,
    is_input,
    needed,
    split,
)
from lib.joints import JOINT_NAMES, has_motor

__all__ = ["PinError", "cautions", "check", "fit", "highest_step_rate", "wiring_of"]

_ALLOCATORS = {"rp2": rp2040.allocate, "stm32": stm32.allocate}
_STEP_RATES = {"rp2": rp2040.highest_step_rate, "stm32": stm32.highest_step_rate}


def check(settings: Settings) -> None:
    """Raises PinError if the machine names a board that it does not fit."""
    if settings.get("board", {}).get("name"):
        fit(settings)


def fit(settings: Settings, board: str | None = None) -> Settings:
    """The settings as a board stores them: `[board]` names the layout and every pin in use."""
    options = BoardOptions(**settings.get("board", {}))
    if board and options.name and board != options.name:
        raise PinError(
            f'the machine is wired for board.name = "{options.name}", not for {board}: '
            "change that key, and any [board.pins] with it"
        )
    if not (name := board or options.name):
        raise PinError(f"set board.name in the machine file to one of {', '.join(board_names())}")
    pin_map = load_map(name)
    if floods_the_laser(name, options.pins):
        options.pins = options.pins | {"flood": NO_PIN}
    settings = {**settings, "board": options.model_dump()}
    layout = _choose_layout(settings, pin_map, options)
    wiring = _wire(settings, pin_map, layout, options.pins)
    # A removal is kept, so that fitting the result again does not bring the pin back.
    pins = {signal: text for signal, text in options.pins.items() if text == NO_PIN}
    pins |= {signal: str(pin) for signal, pin in wiring.items()}
    settings["board"] |= {"name": name, "layout": layout, "pins": pins}
    check_step_rates(settings, highest_step_rate(settings))
    return settings


def cautions(board: str, pins: dict[str, str]) -> list[str]:
    """What a user must be told of the `[board.pins]` of a machine file, or of stored settings."""
    if floods_the_laser(board, pins):
        return [
            "flood no longer has a pin, and M8 switches nothing: GP20 is the SKR Pico's Laser "
            "socket as well as FAN3. Give flood another pin in [board.pins] if you use it."
        ]
    laser = load_map(board).laser
    return [
        f"{signal} is on {laser}, which is the Laser socket too. Plug no laser in there: "
        "M5 would not switch it off."
        for signal, text in pins.items()
        if text != NO_PIN and (pin := Pin.parse(text)).name == laser
        if pin.inverted or signal not in ("spindle", "spindle_pwm")
    ]


def highest_step_rate(fitted: Settings) -> float:
    """Steps a second that the board makes on a joint with these settings."""
    return _STEP_RATES[load_map(fitted["board"]["name"]).port](fitted)


def wiring_of(fitted: Settings) -> Wiring:
    pins = fitted["board"]["pins"]
    return {signal: Pin.parse(text) for signal, text in pins.items() if text != NO_PIN}


def _texts(pin_map: PinMap, layout: str, changes: dict[str, str]) -> dict[str, str]:
    texts = pin_map.common | pin_map.layouts[layout] | changes
    return {signal: text for signal, text in texts.items() if text != NO_PIN}


def _choose_layout(settings: Settings, pin_map: PinMap, options: BoardOptions) -> str:
    """The first layout that lacks least. A conflict never moves the arm to another one's pins."""
    if not options.layout:
        signals = needed(settings).keys()
        return min(
            pin_map.layouts,
            key=lambda layout: len(signals - _texts(pin_map, layout, options.pins).keys()),
        )
    if options.layout not in pin_map.layouts:
        raise PinError(
            f"board.layout: the {pin_map.title} has no layout {options.layout!r}; "
            f"use {', '.join(pin_map.layouts)}"
        )
    return options.layout


def _wire(settings: Settings, pin_map: PinMap, layout: str, changes: dict[str, str]) -> Wiring:
    texts = _texts(pin_map, layout, changes)
    reasons = needed(settings)
    motors = [joint for joint in JOINT_NAMES if has_motor(settings[joint])]
    if "enable" not in texts:
        reasons |= {f"{joint}_enable": "no common enable pin" for joint in motors}
    if missing := [signal for signal in reasons if signal not in texts]:
        raise PinError(
            f"the {pin_map.title} (layout {layout}) has no pin for {', '.join(missing)}; "
            f"{missing[0]} is needed because of {reasons[missing[0]]}. "
            "Give them free pins in [board.pins], or use another board"
        )
    # The map offers some pins to two signals. One that the machine can do without then gives way.
    offered = _texts(pin_map, layout, {})
    taken = {
        name
        for signal in reasons.keys() & offered.keys()
        if (name := Pin.parse(texts[signal]).name) == Pin.parse(offered[signal]).name
    }
    unwanted = {
        signal
        for signal, text in texts.items()
        if signal in JOINT_SIGNALS
        or split(signal)[0] not in ("", *motors)
        or (signal not in changes and (signal in INPUTS or Pin.parse(text).name in taken))
    }
    wiring = {
        signal: Pin.parse(texts[signal])
        for signal in SIGNALS
        if signal in texts and (signal in reasons or signal not in unwanted)
    }
    claims = Claims()
    for signal, pin in wiring.items():
        if pin.name not in pin_map.pins:
            raise PinError(
                f"board.pins.{signal}: the {pin_map.title} has no usable pin {pin.name}; "
                f"it has {' '.join(pin_map.pins)}"
            )
        claims.take(f"pin {pin.name}", signal)
        _check_direction(signal, pin, pin_map)
    return _ALLOCATORS[pin_map.port](wiring, pin_map)


def _check_direction(signal: str, pin: Pin, pin_map: PinMap) -> None:
    if split(signal)[1] in ("sensor", "sensor_clock") and pin.name in pin_map.outputs_only:
        raise PinError(f"board.pins.{signal} must go both ways, and {pin.name} is only an output")
    if pin.name in (pin_map.outputs_only if is_input(signal) else pin_map.inputs_only):
        raise PinError(
            f"board.pins.{signal}: the {pin_map.title}'s {pin.name} ({pin_map.pins[pin.name]}) "
            f"can only be an {'output' if is_input(signal) else 'input'}"
        )
