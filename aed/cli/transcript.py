"""Events as lines, for people or for scripts."""

import json

from devices.events import Beep, Compression, Event, Prompt
from devices.textfile import printable

FREQUENT = (Compression, Beep)


def json_line(event: Event) -> str:
    return json.dumps(event.to_json())


def text_line(event: Event) -> str:
    fields = event.to_json()
    del fields["t"]
    name = fields.pop("event")
    if isinstance(event, Prompt):
        details = f'{event.id:<21} "{event.text}"'
    else:
        details = " ".join(
            _detail(key, value) for key, value in fields.items() if _tells(key, value)
        )
    return printable(f"{event.t:8.2f}  {name:<11} {details}").rstrip()


def _tells(key: str, value: object) -> bool:
    """Flags that are rarely set would only clutter the line."""
    if key in ("overridden", "touching", "automatic", "detail", "leaning_mm"):
        return bool(value)
    return True


def _detail(key: str, value: object) -> str:
    if key in ("name", "command", "advice", "state"):
        return str(value)
    shown = round(value, 1) if isinstance(value, float) else value
    return f"{key}={json.dumps(shown, ensure_ascii=False)}"
