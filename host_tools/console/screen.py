"""The console's screen and keys."""

import asyncio
import textwrap
from collections.abc import Callable, Iterable
from functools import partial

from prompt_toolkit import Application
from prompt_toolkit.buffer import Buffer
from prompt_toolkit.filters import has_focus
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.layout import ConditionalContainer, HSplit, Layout, VSplit, Window
from prompt_toolkit.layout.controls import FormattedTextControl, UIContent, UIControl
from prompt_toolkit.styles import Style
from prompt_toolkit.widgets import Frame, TextArea

from host_tools.console.pendant import Pendant
from host_tools.link.port import LinkLost
from host_tools.link.replies import Numbers
from lib.joints import JOINT_NAMES

JOG_KEYS = (("left", "right"), ("down", "up"), ("pagedown", "pageup"), ("[", "]"))
JOG_LABELS = ("Left Right", "Down Up", "PgDn PgUp", "[ ]")
HELP = (
    (("Space", "stop"), ("~", "resume"), ("Ctrl-X", "reset"), ("H", "home"), ("U", "unlock")),
    (
        ("Tab", "tool/joints"),
        ("- +", "step"),
        ("< >", "speed"),
        (":", "type a line"),
        ("q", "quit"),
    ),
    (("p", "teach line"), ("r", "teach rapid"), ("g", "gripper"), ("Backspace", "undo")),
    (("1-6", "G54-G59"), ("O", "origin is here"), ("X", "X axis passes here")),
)
STYLE = Style.from_dict(
    {
        "key": "bold ansicyan",
        "dim": "ansibrightblack",
        "jogged": "bold",
        "idle": "reverse bold ansigreen",
        "busy": "reverse bold ansiyellow",
        "alarm": "reverse bold ansired",
    }
)


def _row(name: str, values: Numbers, note: str = "") -> str:
    return f" {name:<9}" + "".join(f"{value:z12.3f}" for value in values) + f"  {note}\n"


def _heads(names: tuple[str, ...]) -> str:
    return " " * 10 + "".join(f"{name:>12}" for name in names) + "\n"


def _panel(pendant: Pendant, runtime: str) -> StyleAndTextTuples:
    status, joints = pendant.status, pendant.joints
    colour = {"Idle": "idle", "Alarm": "alarm"}.get(status.state, "busy")
    tool_style, joint_style = ("", "class:jogged")[:: 1 if pendant.in_joint_space else -1]
    turned = f"turned {pendant.frame_turn:.3f}°" if pendant.frame_turn else ""
    space = "joints" if pendant.in_joint_space else "tool"
    unit = "° or mm" if pendant.in_joint_space else " mm"
    return [
        (f"class:{colour}", f" {status.state or '...'} "),
        ("class:dim", f" {runtime}\n"),
        ("", f" Jogging the {space}: {pendant.step:g}{unit} a step at F{pendant.feed:g}"),
        ("", f"   gripper {'on' if pendant.gripping else 'off'}"),
        ("", f"   inputs {status.inputs}\n" if status.inputs else "\n"),
        ("class:key", _heads(JOG_LABELS)),
        ("class:dim", _heads(("X", "Y", "Z", "C"))),
        (tool_style, _row(pendant.frame, pendant.work_position, turned)),
        (tool_style, _row("machine", status.position)),
        ("class:dim", _heads(JOINT_NAMES)),
        (
            joint_style,
            _row("commanded", joints.commanded, "" if all(joints.homed) else "not homed"),
        ),
        (joint_style, _row("measured", joints.measured).rstrip()),
    ]


def _help() -> Window:
    text: StyleAndTextTuples = []
    for row in HELP:
        for key, meaning in row:
            text += [("class:key", f" {key} "), ("", f"{meaning}  ")]
        text.append(("", "\n"))
    return Window(FormattedTextControl(text), height=len(HELP))


class _Tail(UIControl):
    """Shows the end of some lines, wrapped between words."""

    def __init__(self, lines: Callable[[], Iterable[str]]) -> None:
        self._lines = lines

    def create_content(self, width: int, height: int) -> UIContent:
        lines = "\n".join(self._lines()).splitlines()[-height:]
        rows = [row for line in lines for row in textwrap.wrap(line, max(width, 1))][-height:]
        return UIContent(lambda index: [("", rows[index])], len(rows), show_cursor=False)


def _actions(pendant: Pendant) -> dict[str, Callable[[], object]]:
    actions: dict[str, Callable[[], object]] = {
        " ": pendant.halt,
        "escape": pendant.halt,
        "!": pendant.halt,
        "~": pendant.resume,
        "c-x": pendant.reset,
        "H": pendant.home,
        "U": pendant.unlock,
        "tab": pendant.switch_space,
        "-": partial(pendant.change_step, -1),
        "+": partial(pendant.change_step, 1),
        "=": partial(pendant.change_step, 1),
        "<": partial(pendant.change_feed, -1),
        ">": partial(pendant.change_feed, 1),
        "p": partial(pendant.teach, rapid=False),
        "r": partial(pendant.teach, rapid=True),
        "g": pendant.grip,
        "backspace": pendant.program.undo,
        "O": pendant.teach_origin,
        "X": pendant.teach_x_axis,
    }
    for number in range(1, 7):
        actions[str(number)] = partial(pendant.send, f"G{53 + number}", f"Now in G{53 + number}.")
    for axis, keys in enumerate(JOG_KEYS):
        for key, sense in zip(keys, (-1, 1)):
            actions[key] = partial(pendant.jog, axis, sense)
    return actions


class Screen:
    def __init__(self, pendant: Pendant) -> None:
        self._pendant = pendant
        text = partial(_panel, pendant, pendant.arm.runtime)
        self._panel = Window(
            FormattedTextControl(text, focusable=True, show_cursor=False), height=9
        )
        self._entry = TextArea(prompt=": ", multiline=False, accept_handler=self._accept)
        lists = [
            Frame(Window(_Tail(lambda: pendant.log)), "Messages"),
            Frame(Window(_Tail(pendant.program.lines)), pendant.program.path.name),
        ]
        typing = ConditionalContainer(self._entry, has_focus(self._entry))
        self.application: Application[None] = Application(
            Layout(HSplit([self._panel, VSplit(lists), typing, _help()]), self._panel),
            key_bindings=self._bindings(),
            style=STYLE,
            full_screen=True,
        )
        self.application.ttimeoutlen = 0.05  # Escape stops the arm: do not sit on it

    def run(self) -> None:
        def start_refreshing() -> None:
            self.application.create_background_task(self._refresh())

        self.application.run(start_refreshing)

    def _bindings(self) -> KeyBindings:
        keys, typing = KeyBindings(), has_focus(self._entry)
        for key, action in _actions(self._pendant).items():
            active = True if key in ("escape", "c-x") else ~typing
            keys.add(key, filter=active, eager=True)(partial(self._press, action))
        keys.add(":", filter=~typing)(lambda event: event.app.layout.focus(self._entry))
        keys.add("q", filter=~typing)(lambda event: event.app.exit())
        keys.add("c-c")(lambda event: event.app.exit())
        keys.add("<sigint>")(lambda event: event.app.exit())
        # Pasted text would be taken for jog keys.
        keys.add("<bracketed-paste>", filter=~typing)(lambda event: None)
        return keys

    def _press(self, action: Callable[[], object], event: KeyPressEvent) -> None:
        event.app.layout.focus(self._panel)
        self._attempt(action)

    def _accept(self, buffer: Buffer) -> bool:
        self.application.layout.focus(self._panel)
        if buffer.text.strip():
            self._attempt(partial(self._pendant.type_line, buffer.text.strip()))
        return False

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            self._pendant.attempt(action)
        except LinkLost as lost:
            if not self.application.is_done:
                self.application.exit(exception=lost)

    async def _refresh(self) -> None:
        while True:
            self._attempt(self._pendant.refresh)
            self.application.invalidate()
            await asyncio.sleep(0.04)
