"""Real servers on 127.0.0.1, and a plain client for them."""

import http.client
import json
import socket
import ssl
import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

import pytest

from aed.assembly import Workbench, scenario_cards, warm_up
from aed.assembly.classroom import open_class
from aed.console import ConsoleServer, tls_context
from aed.console.address import Address
from aed.console.certificate import OWN_FILE
from aed.console.classroom import ClassServer, StationEntry
from aed.rescue.settings import Setup
from aed.station.runner import Engine
from devices.files.folders import user_folder

PATIENCE_S = 30


@dataclass
class Client:
    address: Address
    token: str
    opened: ExitStack
    server: object = None
    engine: Engine | None = None

    @property
    def url(self):
        return f"http://{self.address}/?token={self.token}"

    def open(self, path, body=None, **headers):
        """A header given as None is left out."""
        headers = {"Authorization": f"Bearer {self.token}", **headers}
        connection = http.client.HTTPConnection(*self.address, timeout=PATIENCE_S)
        if getattr(self.server, "scheme", "") == "https":
            trust = ssl.create_default_context(cafile=user_folder("certificate") / OWN_FILE)
            connection = http.client.HTTPSConnection(
                *self.address, timeout=PATIENCE_S, context=trust
            )
        self.opened.callback(connection.close)
        body = json.dumps(body) if isinstance(body, dict) else body
        sent = {name: value for name, value in headers.items() if value is not None}
        connection.request("GET" if body is None else "POST", path, body, sent)
        response = connection.getresponse()
        response.hang_up = connection.close
        return response

    def ask(self, path, body=None, **headers):
        response = self.open(path, body, **headers)
        content = response.read()
        response.hang_up()
        is_json = "json" in response.headers["Content-Type"]
        return response.status, json.loads(content) if is_json else content.decode()

    def get(self, path):
        status, answer = self.ask(path)
        assert status == 200, answer
        return answer

    def give(self, command, **fields):
        status, answer = self.ask("/api/command", {"command": command, **fields})
        assert status == 200, answer
        return answer

    def entry(self, name):
        return StationEntry(name, self.address, self.token)


class Instructor(Client):
    def act(self, action, **fields):
        status, answer = self.ask("/api/class", {"action": action, **fields})
        assert (status, answer.get("refused")) == (200, {}), answer
        return answer["board"]

    def each(self, key):
        return [station["state"][key] for station in self.get("/api/state")["stations"]]

    def learners(self, key):
        return {each["id"]: each[key] for each in self.get("/api/class")["learners"]}

    def attempt(self, eventually):
        """Every learner switches the AED on, and does nothing more."""
        self.act("start")
        self.give("open_lid")
        eventually(lambda: "off" not in self.each("state"))
        self.act("end")


@pytest.fixture(scope="session")
def cards():
    warm_up()
    return scenario_cards()


@pytest.fixture
def opened(monkeypatch):
    monkeypatch.delenv("AED_TOKEN", raising=False)
    monkeypatch.setattr("aed.console.routes.TAKEN_WITHIN_S", PATIENCE_S)  # on a loaded machine
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(opened, cards, tmp_path_factory):
    """Makes a station that is `at_s` into its run; `running` hands it to the wall clock."""

    def make(
        scenario="vf", *, at_s=0, running=True, loaded=True, folder="own", https=False, **setup
    ):
        folder = tmp_path_factory.mktemp("sessions") if folder == "own" else folder
        workbench = Workbench(session_dir=folder)
        engine = workbench.engine(Setup(scenario, **{"demo": True, **setup}), cards)
        opened.enter_context(engine)
        if loaded:
            engine.load()
        for _ in range(at_s * 25):
            engine.step()
        if running:
            engine.start()
        server = opened.enter_context(ConsoleServer(engine, tls=tls_context() if https else None))
        return Client(server.listen(), server.token, opened, server, engine)

    return make


@pytest.fixture
def serve_class(opened, eventually, cards):
    def make(*entries):
        server = opened.enter_context(ClassServer(entries, cards=cards))
        client = Client(server.listen(), server.token, opened, server)
        eventually(lambda: "Connecting." not in str(client.get("/api/state")))
        return client

    return make


@pytest.fixture
def hold_class(opened, tmp_path, monkeypatch, cards):
    """`cards` has warmed up once for all the tests."""
    monkeypatch.setattr("aed.assembly.classroom.warm_up", lambda: None)

    @contextmanager
    def hold(stations=2, others=(), **choices):
        with open_class(stations, others, session_dir=tmp_path, **choices) as server:
            yield Instructor(server.listen(), server.token, opened, server)

    return hold


@pytest.fixture
def unplugged(opened):
    """A station whose port is held, but not listened on."""
    holder = opened.enter_context(closing(socket.socket()))
    holder.bind(("127.0.0.1", 0))
    return StationEntry("Unplugged", Address(*holder.getsockname()), "token")


@pytest.fixture
def eventually():
    def wait(condition):
        deadline = time.monotonic() + PATIENCE_S
        while not (outcome := condition()):
            assert time.monotonic() < deadline, "it never came true"
            time.sleep(0.03)
        return outcome

    return wait
