"""Uploaded images, audio and video: what is taken, and who is served."""

import hashlib
import io
import random
import re

import pytest
from psne_service.store import media as stored

from psne.models.media import media_type_of
from tests.support.api import DUEL, Study, body, refusal
from tests.support.keys import bearer, new_key
from tests.support.media import picture, recording, wav
from tests.support.pages import Rater

LARGE = wav() + random.Random(0).randbytes(5_000_000)


@pytest.fixture
def study(study):
    return study.create(**DUEL)


def upload(study, data):
    return study.http.post(f"{study.url}/media", content=data)


def show(study, content):
    item = {"prompt": "", "contents": dict.fromkeys(DUEL["options"], content)}
    return study.http.put(f"{study.url}/items", json={"items": [item]})


def address_for(rater):
    return "/" + re.search('src="(.*?)"', rater.take()[0]["left"])[1]


@pytest.mark.parametrize("format", ["png", "jpeg", "gif", "webp"])
def test_type_comes_from_the_content(study, format):
    media = body(upload(study, data := picture(format)))
    assert media["content"] == {"image": f"media:{hashlib.sha256(data).hexdigest()}"}
    served = study.http.get(f"{study.url}/media/{media['id']}")
    assert (served.headers["content-type"], served.content) == (f"image/{format}", data)
    assert served.headers["x-content-type-options"] == "nosniff"
    assert "sandbox" in served.headers["content-security-policy"]


@pytest.mark.parametrize(
    ("name", "kind"), [("mp42.m4a", "audio"), ("3gp4.m4a", "audio"), ("upright.mp4", "video")]
)
def test_mp4_is_sound_or_video_by_its_tracks(study, name, kind):
    media = body(upload(study, recording(name)))
    assert (media["type"], list(media["content"])) == (f"{kind}/mp4", [kind])


def test_tracks_are_found_behind_a_box_with_a_long_size(study):
    start, size = recording("mp42.m4a").index(b"moov") - 4, 100_000
    head, tracks = recording("mp42.m4a")[:start], recording("mp42.m4a")[start:]
    padding = b"\0\0\0\1free" + size.to_bytes(8, "big") + bytes(size - 16)
    assert body(upload(study, head + padding + tracks))["type"] == "audio/mp4"


def test_3gp_that_no_browser_plays_is_refused(study):
    for data in (recording("h263.3gp"), recording("3gp4.m4a").replace(b"mp4a", b"samr")):
        assert "by its content" in refusal(upload(study, data), 422)


def test_damaged_mp4_raises_no_error():
    whole = recording("mp42.m4a")
    for at in range(12, len(whole)):
        for rest in (
            b"",
            *(size + whole[at + 4 :] for size in (bytes(4), b"\0\0\0\1", b"\xff" * 4)),
        ):
            assert media_type_of(io.BytesIO(whole[:at] + rest)) in ("audio/mp4", "video/mp4")


def test_sound_that_an_earlier_release_took_for_video_keeps_its_content(study, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("psne.models.media.tracks_of", lambda _: [])
        before = body(upload(study, recording("mp42.m4a")))
    assert before["type"] == "video/mp4"
    assert body(upload(study, recording("mp42.m4a"))) == before


def test_what_a_browser_would_run_is_refused(study):
    for data in (b"<svg onload='y'/>", b"<html>", b"%PDF-1.7", "<html>".encode("utf-16"), b""):
        assert "by its content" in refusal(upload(study, data), 422)
    declared = {"Content-Length": str(257 << 20)}
    assert "256 MB" in refusal(study.http.post(f"{study.url}/media", headers=declared), 413)


def test_ranges_are_served_by_any_replica(study, start):
    url = f"{study.url}/media/{body(upload(study, LARGE))['id']}"
    http, size = start(), len(LARGE)
    for asked, first, end in [
        ("0-0", 0, 1),
        ("524287-1048576", 524287, 1048577),
        ("4000000-", 4000000, size),
        ("-10", size - 10, size),
        ("7-99999999", 7, size),
    ]:
        reply = http.get(url, headers={"Range": f"bytes={asked}"})
        assert (reply.status_code, reply.content) == (206, LARGE[first:end])
        assert reply.headers["content-range"] == f"bytes {first}-{end - 1}/{size}"
    for ignored in ("5-2", "-", "0-1,5-6"):
        assert http.get(url, headers={"Range": f"bytes={ignored}"}).content == LARGE
    beyond = http.get(url, headers={"Range": f"bytes={size}-"})
    assert (beyond.status_code, beyond.headers["content-range"]) == (416, f"bytes */{size}")


def test_upload_that_was_cut_short_is_never_served_and_can_be_completed(study, monkeypatch):
    url = f"{study.url}/media/{hashlib.sha256(LARGE).hexdigest()}"
    with monkeypatch.context() as patch:
        patch.setattr(stored, "add_media", None)
        with pytest.raises(TypeError):
            upload(study, LARGE)
    refusal(study.http.get(url), 404)
    assert body(upload(study, LARGE)) == body(upload(study, LARGE))
    assert study.http.get(url).content == LARGE


def test_items_may_show_only_what_this_experiment_has(study, http):
    content = body(upload(Study(http, "other").create(**DUEL), wav()))["content"]
    assert "upload it first" in refusal(show(study, content), 422)
    upload(study, wav())
    assert "is audio/wav" in refusal(show(study, {"image": content["audio"]}), 422)
    body(show(study, content))


def test_only_this_experiments_raters_are_served(start, database):
    admin = start(headers=bearer(new_key(database, "admin")))
    raters = []
    for name, hertz in (("one", 300), ("two", 400)):
        study = Study(admin, name).create(**DUEL)
        show(study, body(upload(study, wav(hertz)))["content"])
        raters.append(Rater(study))
        raters[-1].http = start()
    one, two = map(address_for, raters)
    assert raters[0].http.get(one).content == wav(300)
    refusal(start().get(one), 404)
    refusal(raters[1].http.get(one), 404)
    # One browser can hold several links.
    raters[0].http = browser = raters[1].http
    assert browser.get(address_for(raters[0])).is_success
    assert browser.get(two).is_success
    admin.post(f"{study.url}/links/revoke", json={"rater": "r1"})
    refusal(browser.get(two), 404)


def test_client_uploads_and_downloads(client, fresh_name, tmp_path):
    study = client.duel(fresh_name, options=["a", "b"])
    content = study.upload(io.BytesIO(LARGE))
    study.set_items([{"prompt": "", "contents": {"a": content, "b": content}}])
    study.download(study.ask()[0].item.left, tmp_path / "clip")
    assert (tmp_path / "clip").read_bytes() == LARGE
