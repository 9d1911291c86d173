"""The page, in a real browser."""

from itertools import combinations

import pytest
from playwright.sync_api import expect
from serving import ODD, SQUARE, served, write

import cachebed

expect.set_options(timeout=60_000)

BOXES = "all => all.map(each => each.getBoundingClientRect()).map(box => [box.x, box.y, box.width, box.height])"


@pytest.mark.parametrize("backend", ["sim", pytest.param("emu", marks=pytest.mark.emulation)])
def test_a_teacher_cuts_a_link_switches_strategy_pauses_and_gets_results(backend, page, tmp_path):
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    with served(tmp_path / "out", write(tmp_path), "--backend", backend) as live:
        page.goto(live.url)
        by_near, by_odd = page.locator("[data-hop='0-1']"), page.locator("[data-hop='0-3']")
        expect(by_near).to_have_count(1)
        expect(by_odd).to_have_count(0)
        expect(page.locator("#flows tr.own")).to_contain_text("to near")
        assert "token" not in page.url
        expect(page.locator("#marks *, #domains *, #queue_ms, :is(#switch, #queue, #several):visible")).to_have_count(0)

        page.dispatch_event("[data-link='0']", "click")
        page.click("#cut")
        expect(by_odd).to_have_count(1)
        expect(by_near).to_have_count(0)
        expect(page.locator("#flows tr.own")).to_contain_text(f"to {ODD[:15]}")
        expect(page.locator("#decided")).to_contain_text("New York to near is down")
        page.click("#cut:text('Restore')")
        expect(by_near).to_have_count(1)

        expect(page.locator("#holders")).to_contain_text("No cache holds")
        page.click("#strategies :text-is('nccm')")
        expect(page.locator("#holders")).to_contain_text("New York2 plain")
        expect(page.locator("#decided")).to_contain_text("New plan")
        page.check("#keep")
        page.click("#strategies :text-is('none')")
        expect(page.locator("#strategies [aria-pressed=true]")).to_have_text("none")
        expect(page.locator("#holders")).to_contain_text("New York2 plain")
        page.uncheck("#keep")
        page.click("#strategies :text-is('none')")  # The running one: nothing happens.
        page.click("#strategies :text-is('lce')")
        expect(page.locator("#strategies [aria-pressed=true]")).to_have_text("lce")
        page.click("#strategies :text-is('none')")
        expect(page.locator("#fill")).to_have_text("0 of 8 chunks")

        page.click("#pause")
        expect(page.locator("#clock")).to_contain_text("paused")
        paused = live.state(content=2)["now"]
        page.focus("#loss")
        for key in ("ArrowDown", "ArrowDown", "Enter"):
            page.keyboard.press(key)
        expect(page.locator("#map .tag")).to_have_text("5% loss")
        page.keyboard.press("Escape")
        expect(page.locator("#events")).to_contain_text("loss 5%: New York \u2013 near")
        assert live.state(content=3)["now"] == pytest.approx(paused, abs=0.001)
        page.click("#pause")
        live.wait_for(lambda state: state["now"] > paused)
        with page.expect_response("**/api/event"):
            page.click("#reshuffle")
        expect(page.locator("#hit_ratio")).to_contain_text("%")

        assert page.evaluate("[window.hacked, document.images.length]") == [None, 0]
        assert all(url.startswith(live.base) for url in fetched)
        page.on("dialog", lambda dialog: dialog.accept())
        page.click("#stop")
        live.ended()
        expect(page.locator("#notice")).to_have_text(f"The run has ended.\nIts results are in {tmp_path / 'out'}")

    (result,) = cachebed.load_results(tmp_path / "out", latest=True)
    assert result.summary.requests.completed == result.summary.requests.issued > 0
    stored = cachebed.Scenario.load(result.folder / "scenario.yaml")
    actions = [key for event in stored.to_dict()["events"] for key in event if key != "at"]
    assert actions == ["link_down", "link_up", *["strategy"] * 4, "link", "popularity"]
    (replay,) = cachebed.run(stored, backend="sim")
    asked, again = (
        sorted((row["request"], row["content"]) for row in run.rows("requests")) for run in (result, replay)
    )
    assert asked == again
    if backend == "sim":
        assert replay.summary == result.summary


@pytest.mark.parametrize(("name", "routers", "least_pixels"), [("abilene", 11, 24), ("zoo/Forthnet", 60, 16)])
def test_every_router_has_a_label_that_meets_no_other_and_is_large(name, routers, least_pixels, page, tmp_path):
    with served(tmp_path, "--backend", "sim", "--speed", "0.1", "--set", f"topology.name={name}") as live:
        page.goto(live.base)
        expect(page.locator("#clock")).to_contain_text("watching")
        expect(page.locator("#pause")).to_be_disabled()
        expect(labels := page.locator("#map .label")).to_have_count(routers)
        boxes = labels.evaluate_all(BOXES)
        assert labels.first.evaluate("label => parseFloat(getComputedStyle(label).fontSize)") >= least_pixels
        assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [1920, 1080]
    for (x, y, width, height), (other_x, other_y, other_width, other_height) in combinations(boxes, 2):
        assert not (-width < x - other_x < other_width and -height < y - other_y < other_height)


SMALLEST_TYPE = """() => Math.min(...[...document.body.querySelectorAll("*")]
    .filter(each => each.getClientRects().length && each.tagName !== "title")
    .filter(each => [...each.childNodes].some(node => node.nodeType === Node.TEXT_NODE && node.data.trim()))
    .map(each => parseFloat(getComputedStyle(each).fontSize)))"""
ALIKE = [f"Frankfurt am Main Rechenzentrum {side}" for side in ("Nord", "Süd", "West")]


def test_long_names_stay_apart_and_readable_and_the_map_zooms(page, tmp_path):
    topology = {"cache": 8, "links": [{"between": ["New York", name]} for name in (*ALIKE, "server")]}
    with served(tmp_path / "out", write(tmp_path, SQUARE | {"topology": topology}), "--backend", "sim") as live:
        page.goto(live.url)
        expect(page.locator("#map .label")).to_have_count(5)
        for listed in ("#map .label", "#link option", "#router option"):
            assert len(set(texts := page.locator(listed).all_text_contents())) == len(texts)
        page.select_option("#router", "2")
        page.select_option("#link", "1")
        expect(page.locator("#map .label", has_text=ALIKE[1])).to_have_count(1)
        expect(page.locator("#link-name")).to_have_text(f"New York \u2013 {ALIKE[1]}")
        for width, height in ((390, 844), (1024, 768)):
            page.set_viewport_size({"width": width, "height": height})
            assert page.evaluate(SMALLEST_TYPE) >= 14
            assert page.evaluate("document.documentElement.scrollWidth") == width

        router = page.locator("[data-router='1']")
        for move in (lambda: page.click("#zoom-in"), lambda: drag(page, 300, 300, 340, 320)):
            page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
            before = router.get_attribute("transform")
            move()
            expect(router).not_to_have_attribute("transform", before)


def test_a_teacher_kills_a_controller_and_sees_its_routers_change_master(page, tmp_path):
    scenario = SQUARE | {
        "topology": SQUARE["topology"] | {"switch": {"entries": 12}},
        "controller": {"at": [ODD, "near"], "capacity": 500, "heartbeat": "100ms"},
        "strategies": {"mincost": {}},
    }
    with served(tmp_path / "out", write(tmp_path, scenario), "--backend", "sim", "--speed", "3") as live:
        page.goto(live.url)
        expect(page.locator("#switch")).to_contain_text(f"of 12 · Master: {ODD[:15]}")
        expect(page.locator("#marks .table")).to_have_count(4)
        expect(page.locator("#marks .badge")).to_have_text(["★", "C"])
        expect(page.locator("#queue_ms")).to_contain_text("ms")
        page.click("[data-site='0'] :text('Kill')")
        expect(page.locator("#domains circle.domain-1")).to_have_count(4)
        expect(page.locator("#marks .badge")).to_have_text(["\u00d7", "★"])
        expect(page.locator("[data-site='1']")).to_contain_text("4 routers · ")
        page.click("[data-site='0'] :text('Restart')")
        expect(page.locator("#domains circle.domain-0")).to_have_count(3)
        assert page.evaluate("[window.hacked, document.images.length]") == [None, 0]


def drag(page, x, y, to_x, to_y):
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(to_x, to_y, steps=3)
    page.mouse.up()


def test_a_page_shows_the_present_run_and_keeps_its_choice(page, tmp_path):
    with served(tmp_path / "first", write(tmp_path), "--backend", "sim", "--speed", "5") as live:
        live.wait_for(lambda state: state["now"] > 2)
        live.call("/api/pace", {"paused": True})
        page.goto(live.url)
        expect(page.locator("[data-link='0'] title")).to_contain_text("kbit/s")
        page.fill("#content", "3")
        page.press("#content", "Enter")
        page.select_option("#router", "1")
        page.goto(f"{live.base}/style.css")
        for come_back in (page.go_back, page.reload):
            with page.expect_request("**/api/state?content=3&router=near"):
                come_back()
            expect(page.locator("#content")).to_have_value("3")
    expect(page.locator("body")).to_have_class("stale")
    with served(tmp_path / "second", "--backend", "sim", "--port", live.base.rpartition(":")[2]):
        expect(page.locator("#map .router")).to_have_count(11)
        expect(page.locator("#clock")).to_contain_text("watching")


def test_an_outage_shows_as_failures_and_its_spike_flattens_no_chart(page, tmp_path):
    slow = {"between": ["near", "server"], "delay": "300ms"}
    events = [{"at": "20s", "router_down": "server"}, {"at": "24s", "router_up": "server"}]
    events += [{"at": "30s", "link": slow}, {"at": "31s", "link": slow | {"delay": "1ms"}}]
    scenario = SQUARE | {"duration": "60s", "events": events, "workload": SQUARE["workload"] | {"retries": 1}}
    with served(tmp_path / "out", write(tmp_path, scenario), "--backend", "sim", "--speed", "20") as live:
        live.wait_for(lambda state: state["now"] > 35)
        live.call("/api/pace", {"paused": True})
        page.goto(live.url)
        expect(page.locator("#events li")).to_have_count(4)
        expect(page.locator("#events li").last).to_have_text("10:20 router down: server")
        delay = page.locator("figure", has=page.locator("#delay_ms"))
        expect(delay.locator(".top")).to_have_text("5 ms")
        expect(delay.locator(".peak")).to_contain_text("ms")
        assert delay.locator(".outage").count() >= 3
        assert max(point["failed_share"] or 0 for point in live.state()["points"]) == 1
