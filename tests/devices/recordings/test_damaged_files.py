"""Whatever happens to a file, it is read or refused with a message: never a traceback."""

import json
from contextlib import suppress

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.errors import InputError
from devices.recordings import open_recording

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WAVE = np.sin(np.arange(500) / 5)
STRAYS = [
    *(b"", b"0", b"-1", b"1e308", b"1e-320", b"nan", b"inf", b"99999999", b"\xc2\xb2", b"\xff"),
    *(b'"', b",", b";", b"\n", b" ", b" -> ", b":", b"{", b"[", b"#", b"\0", b"."),
]


def table(header, pattern):
    return (header + "".join(pattern.format(n * 4, WAVE[n]) for n in range(30))).encode()


SAMPLES = {
    "plain.csv": table("time_ms,ecg,acc,depth\n", "{0},{1:.3f},{1:.2f},{1:.1f}\n"),
    "serial.txt": table("", "12:00:00.{:03} -> {:.3f}\n"),
    "rate.txt": table('# {"fs": 250}\nn\tpleth\n', "{}\t{:.3f}\t\n"),
    "watch.csv": table("Messrate,250 Hertz\nEinheit,µV\n", "{1:.3f}\n").replace(b".", b","),
    "colons.txt": table("", "{0}:{1:.3f}\n"),
    "line.txt": table("Fs: 250\n", "{1:.3f} {1:.2f} "),
    "packets.csv": table("time_ms,pleth\n", "{0}0,{1:.3f}\n,1\n,2\n,3\n"),
    "short_rows.csv": table("pleth,time_ms\n", "{1:.3f},{0}0\n1\n2\n3\n"),
    "lists.json": table('{"fs": 250, "ecg": [', "{1:.3f}, {1:.1f}, ") + b"0]}",
    "packets.json": table("", '{{"time_ms": {0}e1, "pleth": [{1:.3f}, 1]}}\n'),
    "case.bdf": edfio.Bdf([edfio.BdfSignal(WAVE, 250, label="ECG")], annotations=())
    .to_bytes()
    .replace(b"BDF+C", b"BDF+D"),
    "case.hea": b"case 1 250 500\ncase.dat 16 200(0)/mV 16 0 0 0 0 ECG\n",
    "case.edf": edfio.Edf([edfio.EdfSignal(WAVE, 250, label="ECG")]).to_bytes(),
}


def first_second(folder, name, content):
    (folder / "case.dat").write_bytes((200 * WAVE).astype("<i2").tobytes())
    (folder / name).write_bytes(content)
    with open_recording(folder / name) as recording:
        return list(recording.blocks(end_s=1))


@pytest.mark.parametrize("name", SAMPLES)
def test_the_undamaged_samples_are_read(tmp_path, name):
    assert first_second(tmp_path, name, SAMPLES[name])


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=50)
@given(damage=st.lists(st.tuples(st.floats(0, 0.5), st.sampled_from(STRAYS), st.booleans())))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, name, damage):
    content = SAMPLES[name]
    for place, stray, overwrites in damage:
        at = int(place * len(content))
        content = content[:at] + stray + content[at + overwrites * max(len(stray), 1) :]
    try:
        blocks = first_second(tmp_path_factory.getbasetemp(), name, content)
    except InputError as error:
        assert str(tmp_path_factory.getbasetemp()) in str(error)  # noqa: PT017
    else:
        assert not any(np.isinf(v).any() for block in blocks for v in block.samples.values())


def test_a_name_of_endless_open_brackets_is_read(tmp_path):
    """Searching it for a unit once took time by the square of its length."""
    assert first_second(tmp_path, "case", table("time_ms,ecg" + "(" * 100_000 + "\n", "{},{}\n"))


KEYS = st.sampled_from(["ecg", "pleth", "t", "fs", "unit", "name", "columns", "data", "", "#"])
DOCUMENTS = st.recursive(
    st.none() | st.floats() | KEYS | st.sampled_from([250, WAVE[:40].tolist(), list(range(40))]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.lists(inner, min_size=1, max_size=1).map(lambda one: one * 40)
        | st.dictionaries(KEYS, inner, max_size=4)
    ),
    max_leaves=4,
).filter(lambda document: len(str(document)) < 100_000)


@settings(max_examples=100)
@given(document=st.dictionaries(KEYS, DOCUMENTS, max_size=4))
def test_json_of_any_shape_is_read_or_refused(tmp_path_factory, document):
    content = json.dumps({"fs": 250} | document).encode()
    with suppress(InputError):
        assert first_second(tmp_path_factory.getbasetemp(), "case.json", content)
