import asyncio
import json
import socket

import aiohttp
import pytest

from edge.cli.main import main
from edge.station import server
from edge.station.ward import Ward

TOKEN = "0123456789abcdef"
VF = {"id": "a", "name": "vf", "priority": "high", "state": "raised"}


def served(check, token=None):
    async def run():
        ward = Ward()
        ward.tick(None)
        async with (
            asyncio.timeout(120),
            server.serving(ward, "127.0.0.1", 0, token) as address,
            aiohttp.ClientSession(address, cookie_jar=aiohttp.CookieJar(unsafe=True)) as client,
        ):
            await check(client, ward)

    asyncio.run(run())


async def status_of(client, path="/", **headers):
    async with client.get(path, headers=headers) as response:
        return response.status


async def refusal_of(client, **options):
    with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
        await client.ws_connect("/live", **options)
    return refusal.value.status


async def frame(page):
    await page.send_json({"next": None})
    return await page.receive_json()


def test_other_sites_are_refused_by_origin_and_by_host():
    async def check(client, ward):
        async with client.get("/") as response:
            assert "default-src 'self'" in response.headers["Content-Security-Policy"]
            assert "Not a medical device" in await response.text()
        for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
            assert await refusal_of(client, origin=origin) == 403
        assert await refusal_of(client, origin="http://other.example", headers={"Host": "other.example"}) == 403
        assert [await status_of(client, Host=host) for host in ("localhost:1", "[::1]:1")] == [200, 200]
        assert await status_of(client, Host="127.0.0.1.other.example") == 403
        assert await status_of(client, "/..%2Faccess.py") == 404

    served(check)


@pytest.mark.parametrize("by_form", [True, False])
def test_a_token_is_needed_once_and_does_not_let_other_sites_in(by_form):
    async def check(client, ward):
        async def offer(token):
            fields = {"token": token}
            async with client.post("/", data=fields) if by_form else client.get("/", params=fields) as response:
                return response.status, response.url.query_string

        assert await status_of(client) == await refusal_of(client) == 401
        assert [(await offer(wrong))[0] for wrong in ("", "é", TOKEN[:-1])] == [401] * 3
        assert await offer(TOKEN) == (200, "")
        assert all(cookie["httponly"] and TOKEN not in cookie.value for cookie in client.cookie_jar)
        assert (await frame(await client.ws_connect("/live")))["beds"] == []
        assert await status_of(client, Host="ward.example") == 200
        assert await refusal_of(client, origin="http://other.example") == 403

    served(check, TOKEN)


def test_a_page_that_stalls_is_sent_nothing_and_then_only_the_present():
    async def check(client, ward):
        slow, quick = await client.ws_connect("/live"), await client.ws_connect("/live")
        for number in range(500):
            ward.take("vigil/bed1/wave", json.dumps({"at": number / 5, "fs": 125, "uv": [0] * 25}).encode())
            ward.take("vigil/bed1/alarm", json.dumps(VF | {"time": str(number)}).encode())
            assert len((await frame(quick))["pieces"]) == 1
        caught_up = await frame(slow)
        assert [alarm["id"] for alarm in caught_up["beds"][0]["alarms"]] == ["a"]
        assert (len(caught_up["pieces"]) <= 65, caught_up["pieces"][-1]["first"]) == (True, 499 * 25)

    served(check)


def test_an_alarm_waits_for_no_frame_and_carries_no_trace_but_its_own(monkeypatch):
    monkeypatch.setattr("edge.station.viewer.FRAME_S", 20)

    async def check(client, ward):
        page = await client.ws_connect("/live")
        await frame(page)
        for device in ("bed1", "bed2"):
            ward.take(f"vigil/{device}/wave", json.dumps({"at": 0, "fs": 125, "uv": [0] * 25}).encode())
        ward.take("vigil/bed1/alarm", json.dumps(VF).encode())
        assert [piece["device"] for piece in (await frame(page))["pieces"]] == ["bed1"]

    served(check)


def test_a_bad_request_closes_its_own_page_and_frees_its_place(monkeypatch):
    monkeypatch.setattr(server, "MAX_PAGES", 2)

    async def check(client, ward):
        good = await client.ws_connect("/live")
        for request in ("{", "[" * 20000, '{"next": 3}', "x" * 40000):
            bad = await client.ws_connect("/live")
            assert await refusal_of(client) == 503
            await bad.send_str(request)
            assert (await bad.receive()).type != aiohttp.WSMsgType.TEXT
            while len(ward.listeners) > 1:
                await asyncio.sleep(0.01)
        assert (await frame(good))["broker_problem"] is None

    served(check)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "give --mqtt URL"),
        ("--mqtt http://127.0.0.1", "not a broker URL"),
        ("{broker} --host 0.0.0.0", "needs a token"),
        ("{broker} --token-file {folder}/short", "16 to 256"),
        ("{broker} --token-file {folder}/missing", "cannot read the token file"),
        ("{broker} --port 70000", "no port 70000"),
        ("{broker}", "Address already in use"),
    ],
)
def test_bad_options_get_one_line(options, words, tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("VIGIL_STATION_TOKEN", raising=False)
    (tmp_path / "short").write_text("abc\n")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        options = options.format(broker=f"--mqtt mqtt://127.0.0.1:{port}", folder=tmp_path)
        assert main(["station", "--port", str(port), *options.split()]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert words in line
