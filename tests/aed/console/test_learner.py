"""The learner's token, routes and samples."""

import http.client
import json
import ssl
import stat
import sys
import zlib
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from aed.console import ConsoleServer, limits, tls_context
from aed.console.certificate import OWN_FILE
from aed.console.host import WebHost
from aed.console.routes import StationRoutes
from devices.commands import COMMANDS
from devices.errors import InputError
from devices.files.folders import user_folder
from tools.motion import batches, compressions

STILL = {"t_s": [0, 0.02], "acc_x": [0, 0], "acc_y": [0, 0], "acc_z": [1, 1]}


def learner_of(station, prefix=""):
    return replace(station, token=station.get(f"{prefix}/api/join")["token"])


def test_a_learner_may_give_the_aeds_own_commands_and_no_other(serve):
    learner = learner_of(serve(demo=False))
    own = ["open_lid", "close_lid", "attach_pads", "remove_pads", "press_shock"]
    own += ["shock_button", "child_mode", "compress", "repeat_prompt"]
    own += ["select_energy", "charge", "disarm", "sync", "pacer", "analyse", "silence_alarms"]
    own += ["measure_bp", "give", "check_pulse"]
    fields = {
        "shock_button": {"down": False},
        "select_energy": {"joules": 200},
        "give": {"what": "oxygen"},
    }
    for name in COMMANDS:
        body = {"command": name, **fields.get(name, {})}
        status, answer = learner.ask("/api/command", body)
        assert status == (200 if name in own else 403), name
        assert "truth" not in answer


def test_a_press_that_is_sent_again_acts_once(serve):
    station = serve(demo=False)
    learner = learner_of(station)
    for press, command in ("a", "open_lid"), ("b", "close_lid"), ("a", "open_lid"):
        status, answer = learner.ask(f"/api/command?press={press}", {"command": command})
        assert (status, answer["taken"]) == (200, True)
    assert station.give("attach_pads")["state"] == "off"


def open_stream(learner, page):
    return learner.open("/api/learner/events", **{"Page-Id": page})


def use(learner, page):
    report = {"sender": page, "now_s": 0}
    assert learner.ask("/api/learner/shown", report, **{"Page-Id": page})[0] == 200


def has_ended(stream):
    """An open stream repeats the view each second."""
    with suppress(OSError, http.client.HTTPException):
        return not all(stream.readline() for _ in range(3))
    return True


def test_unread_streams_make_room_for_a_new_phone_and_one_in_use_keeps_its_own(serve, monkeypatch):
    monkeypatch.setattr("aed.console.learner.HEARTBEAT_S", 0.5)
    learner = learner_of(serve(running=False))
    worn = open_stream(learner, "worn")
    use(learner, "worn")
    unread = [open_stream(learner, None) for _ in range(limits.MAX_LEARNER_STREAMS)]
    assert open_stream(learner, "new").status == 200
    assert [has_ended(each) for each in (worn, *unread[:3])] == [False, True, True, False]


def test_a_page_has_one_stream_and_a_station_full_of_pages_in_use_says_so(serve, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LEARNER_STREAMS", 2)
    monkeypatch.setattr(limits, "IN_USE_S", 600)
    learner = learner_of(serve(running=False))
    first, _ = open_stream(learner, "a"), open_stream(learner, "b")
    use(learner, "a")
    use(learner, "b")
    assert open_stream(learner, "a").status == 200
    assert has_ended(first)
    assert open_stream(learner, "c").status == 503


def test_a_learners_token_opens_one_station_and_only_its_own_routes(serve, opened):
    stations = [serve(demo=False, running=False) for _ in range(2)]
    host = opened.enter_context(WebHost())
    for number, station in enumerate(stations, start=1):
        host.mount(StationRoutes(station.engine), f"/stations/{number}")
    instructor = replace(stations[0], address=host.listen(), token=host.token)
    learner = learner_of(instructor, "/stations/1")
    card = instructor.get("/stations/1/api/join")["url"]
    assert card == f"http://{learner.address}/stations/1/learner?token={learner.token}"
    for route in host._app.router.routes():
        path, body = route.resource.canonical, {} if route.method == "POST" else None
        is_own = any(word in path for word in ("learner", "samples", "command"))
        response = learner.open(path, body)
        response.hang_up()
        if path.startswith("/stations/2"):
            assert response.status == 401, path
        else:
            assert (response.status == 403) != is_own, path


def test_a_replaced_token_gets_a_page_that_says_what_to_do(serve):
    station = serve(running=False)
    old = learner_of(station)
    stream = old.open("/api/learner/events")
    assert station.ask("/api/join", {})[1]["token"] not in (old.token, station.token)
    status, page = old.ask(f"/learner?token={old.token}", Authorization=None)
    assert (status, "Scan the QR code" in page) == (401, True)
    with pytest.raises(Exception, match=r"IncompleteRead|reset"):
        stream.read()
    assert learner_of(station).ask("/api/learner")[0] == 200


def test_a_lasting_token_keeps_the_learners_card_valid(serve):
    engine = serve(running=False).engine
    tokens = []
    for token in ("lasting", "lasting", "other"):
        with ConsoleServer(engine, token) as server:
            tokens.append(server.station.learner_token)
    assert tokens[0] == tokens[1] != tokens[2]


@pytest.mark.parametrize("test_mode", [False, True])
def test_the_learner_never_sees_the_rhythm_and_in_a_test_no_feedback(serve, test_mode):
    station = serve("vt", running=False, test_mode=test_mode)
    while station.engine.status.state != "cpr":
        station.engine.step()
    seen, title = learner_of(station).get("/api/learner"), station.get("/api/state")["title"]
    text = json.dumps(seen)
    assert not any(word in text for word in ('"truth"', '"vt"', '"rhythm"', '"advice"'))
    assert title not in text
    assert ("compression_rate" in seen, bool(seen["gauges"])) == (not test_mode, not test_mode)


def test_posted_motion_shows_in_the_state(serve):
    station = serve(demo=False, running=False)
    learner = learner_of(station)
    for _, body in batches(compressions(55, 110), 12, batch_s=4):
        assert learner.ask("/api/samples", body) == (200, {"taken": 240, "in_use": True})
    assert learner.ask("/api/samples", body) == (200, {"taken": 0, "in_use": True})
    for _ in range(250):
        station.engine.step()
    state = station.get("/api/state")
    assert state["compression_rate"] == pytest.approx(110, abs=2)
    assert state["compression_depth_mm"] == pytest.approx(55, abs=3)


def test_an_empty_batch_says_that_a_page_is_open_and_joins_no_sensor(serve):
    station = serve(demo=False, running=False)
    empty = {name: [] for name in STILL}
    assert learner_of(station).ask("/api/samples", empty) == (200, {"taken": 0, "in_use": True})
    station.engine.step()
    phone = station.get("/api/state")["phone"]
    assert (phone["page"], phone["state"], phone["awaited"]) == ("live", "none", True)


def test_the_tones_are_served_as_clips_whose_versions_follow_the_profile(serve):
    usual, slow = (learner_of(serve(running=False, device=each)) for each in ({}, {"charge_s": 9}))
    versions, others = usual.get("/api/learner/tones"), slow.get("/api/learner/tones")
    assert set(versions) == {"metronome", "charging", "armed", "shock"}
    assert [name for name in versions if versions[name] != others[name]] == ["charging"]
    assert zlib.crc32(usual.open("/api/learner/tones?tone=shock").read()) == versions["shock"]
    assert usual.ask("/api/learner/tones?tone=horn")[0] == 404


def test_a_bad_check_or_report_is_refused_with_the_cause(serve):
    learner = learner_of(serve(demo=False, running=False))
    check = {"stays_awake": True, "answers_s": [0.02]}
    long = {name: [*each, *each] for name, each in STILL.items()} | {"t_s": [0, 0.02, 0.04, 200]}
    for route, body, cause in [
        ("check", {"answers_s": []}, "stays_awake"),
        ("check", check | {"motion": {"t_s": [0], "acc_x": [0]}}, "send all of"),
        ("check", check | {"motion": long}, "at most 120 s"),
        ("shown", {"sender": "a", "now_s": 1, "shown": [[1]]}, "shown"),
        ("shown", {"sender": "a", "now_s": -1}, "now_s"),
        ("leave", {"sender": 1}, "sender"),
    ]:
        status, answer = learner.ask(f"/api/learner/{route}", body)
        assert (status, cause in answer["error"]) == (400, True), answer


def test_bad_samples_are_refused_with_the_cause(serve):
    station = serve(demo=False, running=False)
    learner = learner_of(station)
    for change, status, cause in [
        ({"acc_z": [1, float("nan")]}, 400, "acc_z[1] must be a finite number"),
        ({"acc_x": [0, 1e30]}, 400, "from -32 to 32 g"),
        ({"acc_x": [0, 10**400]}, 400, "from -32 to 32 g"),
        ({"acc_y": [0, "1"]}, 400, "acc_y[1] must be"),
        ({"t_s": [1, 0]}, 400, "runs backwards at t_s[1]"),
        ({"t_s": [0]}, 400, "has 2 values, but t_s has 1"),
        ({"ecg": [0, 0]}, 400, "takes no 'ecg'"),
        ({"acc_x": None}, 400, "together: acc_x, acc_y, acc_z"),
        ({name: list(range(0, 30, 3)) for name in STILL}, 400, "must be in seconds"),
        ({"t_s": [0] * 20_000}, 400, "Send smaller batches"),
        ({"t_s": [0.123456] * 110_000}, 413, "longer than 1000000 bytes"),
    ]:
        body = {name: each for name, each in (STILL | change).items() if each is not None}
        answer = learner.ask("/api/samples", body)
        assert (answer[0], cause in answer[1]["error"]) == (status, True), answer
    assert not station.engine.phone.expected


def test_a_flood_of_samples_holds_up_nobody_else(serve, monkeypatch):
    monkeypatch.setattr(limits, "BATCHES_PER_S", 1)
    station = serve(demo=False, running=False)
    learner = learner_of(station)
    assert 429 in [learner.ask("/api/samples", STILL)[0] for _ in range(20)]
    assert (learner.ask("/api/learner")[0], station.ask("/api/samples", STILL)[0]) == (200, 200)


@st.composite
def nearly_batches(draw):
    steps = draw(st.lists(st.sampled_from([0, 1e-4, 0.016, 0.016, 0.1, 0.7, 30]), max_size=30))
    t_s = (draw(st.sampled_from([-5, 0, 0.3, 1.7e9])) + np.cumsum(steps)).tolist()
    axis = st.lists(st.floats(-32, 32), min_size=len(t_s), max_size=len(t_s))
    body = {"t_s": t_s, "acc_x": draw(axis), "acc_y": draw(axis), "acc_z": draw(axis)}
    junk = st.recursive(
        st.none() | st.booleans() | st.floats() | st.text(max_size=3), st.lists, max_leaves=4
    )
    keys = st.sampled_from([*body, "sender", ""])
    return draw(st.sampled_from([body, body, body | draw(st.dictionaries(keys, junk)), draw(junk)]))


def test_no_body_breaks_the_route_or_the_station(serve, monkeypatch):
    monkeypatch.setattr(limits, "BATCHES_PER_S", 10_000)
    station = serve(demo=False, running=False)
    learner = learner_of(station)

    @settings(max_examples=80, deadline=None, suppress_health_check=list(HealthCheck))
    @given(nearly_batches(), st.integers(0, 15))
    def post(body, blocks):
        assert learner.ask("/api/samples", json.dumps(body))[0] in (200, 400)
        for _ in range(blocks):
            station.engine.step()
        json.dumps(station.engine.status.to_json(), allow_nan=False)

    post()


def test_the_certificate_is_made_once_and_kept_private(serve):
    station = serve(running=False, https=True)
    path = user_folder("certificate") / OWN_FILE
    made = path.read_bytes()
    assert station.get("/api/join")["url"].startswith("https://")  # the client has verified it
    assert isinstance(tls_context(), ssl.SSLContext)
    assert path.read_bytes() == made
    assert sys.platform == "win32" or stat.S_IMODE(path.stat().st_mode) == 0o600
    path.write_text("torn")
    tls_context()
    assert b"CERTIFICATE" in path.read_bytes()


def test_a_users_own_certificate_is_taken_or_its_fault_named(tmp_path):
    tls_context()
    pem = (user_folder("certificate") / OWN_FILE).read_text()
    split = pem.index("-----BEGIN CERT")
    key, cert = tmp_path / "key.pem", tmp_path / "cert.pem"
    key.write_text(pem[:split])
    cert.write_text(pem[split:])
    assert isinstance(tls_context(cert, key), ssl.SSLContext)
    for files, cause in [
        ((cert,), "--key"),
        ((None, key), "needs --cert"),
        ((tmp_path / "x",), "no such"),
    ]:
        with pytest.raises(InputError, match=cause):
            tls_context(*files)
