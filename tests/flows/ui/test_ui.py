"""The Prefect UI in a real Chromium. Screenshots go to the test's folder."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.flows.answers import STAGES, answer_of, flags, quick_options, shown, solved, statuses
from tests.support.programs import chromium
from tests.support.service import computed, finish, wait_for

PATIENCE = 120_000  # Milliseconds.


@pytest.fixture(scope="module")
def page(imin):
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        page = browser.new_page(base_url=imin.ui_url, viewport={"width": 1280, "height": 900})
        page.set_default_timeout(PATIENCE)
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto("/")
        page.locator("input[type=password]").fill(imin.login)
        page.keyboard.press("Enter")
        expect(page.get_by_role("link", name="Deployments")).to_be_visible()
        yield page
        browser.close()
    assert [url for url in asked if not url.startswith((imin.ui_url, "data:", "blob:"))] == []


def open_form(imin, page, flow):
    deployment = imin.api.get(f"deployments/name/{flow}/imin")["id"]
    page.goto(f"/v2/deployments/deployment/{deployment}/run")


def field(page, role, name):
    return page.get_by_role(role, name=f"{name} (Optional)", exact=True)


def rendered(page):
    """An artifact as it is shown. The page also holds its raw text, hidden."""
    return page.get_by_test_id("markdown-display")


def press_submit(page):
    with page.expect_response("**/create_flow_run") as response:
        page.get_by_role("button", name="Submit").click()
    assert response.value.ok, response.value.text()
    return response.value.json()["id"]


def submit(page):
    flow_run_id = press_submit(page)
    leave(page)
    return flow_run_id


def leave(page):
    """A run's page redraws its graph without pause, which takes both cores of a small machine."""
    page.goto("about:blank")


def choose_in_menu(page, flow_run_id, item, confirmation):
    page.goto(f"/v2/runs/flow-run/{flow_run_id}")
    page.get_by_role("button", name="Open menu").first.click()
    page.get_by_role("menuitem", name=item).click()
    with page.expect_response(re.compile("/(set_state|resume)$")):
        page.get_by_role("button", name=confirmation, exact=True).click()
    leave(page)


def completed(imin, flow_run_id):
    state = imin.api.await_state(flow_run_id)
    assert state["type"] == "COMPLETED", state["message"]


def test_retry_of_a_failed_run_does_only_the_unfinished_stages(imin, page):
    options, results = quick_options(), "ALTER TABLE imin_store.stage_result"
    imin.sql(f"{results} ADD CONSTRAINT refusal CHECK (stage <> 'choose') NOT VALID")
    try:
        imin("run", "demo", *flags(options), "--name", "retried", ok=False)
    finally:
        imin.sql(f"{results} DROP CONSTRAINT refusal")
    failed = shown(imin)

    choose_in_menu(page, failed["flow_run_id"], "Retry", "Retry")

    wait_for(lambda: shown(imin)["id"] != failed["id"])
    completed(imin, failed["flow_run_id"])
    retried = shown(imin, "retried")
    assert (failed["status"], statuses(failed)["choose"]) == ("failed", "failed")
    assert retried["repeats"] == failed["id"]
    assert shown(imin, failed["id"]) == failed | {"replaced_by": retried["id"]}
    assert computed(retried) == STAGES[STAGES.index("choose") :]
    assert answer_of(retried) == solved(options)


@pytest.mark.parametrize("started_by", ["the worker", "a command"])
def test_cancel_ends_a_run_and_is_recorded(imin, page, started_by):
    endless = quick_options(method="lhga", simulations=10**8, max_work=10**15, threads=1)
    endless |= {"sources": ",".join(endless["sources"]), "name": f"started by {started_by}"}
    if started_by == "a command":
        process = imin.start("run", "demo", *flags(endless))
    else:
        imin.api.submit("run", **endless).raise_for_status()
    scoring = (
        "SELECT flow_run_id::text FROM runs JOIN stages ON run_id = id "
        "WHERE runs.name = %s AND stages.name = 'score'"
    )
    ((flow_run_id,),) = wait_for(lambda: imin.sql(scoring, endless["name"]))
    try:
        choose_in_menu(page, flow_run_id, "Cancel", "Cancel Flow Run")
        assert imin.api.await_state(flow_run_id)["type"] == "CANCELLED"
        if started_by == "a command":
            assert "cancelled in the Prefect UI" in finish(process, ok=False).stderr
    finally:
        if started_by == "a command":
            process.kill()

    run = shown(imin, endless["name"])
    assert (run["status"], statuses(run)["score"]) == ("cancelled", "cancelled")
    log = imin.api.log_of(flow_run_id)
    assert "Crash" not in log and "Traceback" not in log


def test_pause_stops_a_commands_run_and_resume_goes_on(imin, page):
    options = quick_options(method="lhga", simulations=10**8, max_work=10**15, threads=1)
    process = imin.start("run", "demo", *flags(options), "--name", "paused")
    attempts = "SELECT flow_run_id::text, status FROM runs WHERE name = 'paused' ORDER BY id"
    ((flow_run_id, _),) = wait_for(lambda: imin.sql(attempts))
    try:
        choose_in_menu(page, flow_run_id, "Pause", "Pause Flow Run")
        assert "Paused in the Prefect UI" in finish(process, ok=False).stderr
        assert imin.api.get(f"flow_runs/{flow_run_id}")["state_name"] == "Suspended"

        choose_in_menu(page, flow_run_id, "Resume", "Resume")
        wait_for(lambda: len(imin.sql(attempts)) == 2)
        assert imin.sql(attempts) == [(flow_run_id, "cancelled"), (flow_run_id, "running")]
    finally:
        process.kill()
        imin.api.set_state(flow_run_id, type="CANCELLING")
    imin.api.await_state(flow_run_id)


# From here on the worker keeps a process warm, as it does by default.
on_a_warm_worker = pytest.mark.usefixtures("warm_home")


@on_a_warm_worker
def test_a_custom_run_shows_its_artifacts_and_is_found_by_the_command(imin, page, tmp_path):
    options = quick_options(method="sandimin-minus")
    open_form(imin, page, "run")
    expect(page.get_by_text("How many accounts may be blocked.")).to_be_visible()
    page.get_by_role("tab", name="Set", exact=True).last.click()
    for name in ("k", "target_ratio", "simulations", "random_seed"):
        field(page, "spinbutton", name).fill(str(options[name]))
    field(page, "textbox", "sources").fill(", ".join(options["sources"]))
    page.get_by_label("Run Name").fill("from the UI")
    page.get_by_role("button", name="Select method", exact=True).click()
    page.get_by_role("option", name="sandimin-minus").click()
    page.screenshot(path=tmp_path / "form.png", full_page=True)
    assert page.get_by_text('Property is type "None"').count() == 0

    flow_run_id = submit(page)

    completed(imin, flow_run_id)
    run = imin.json("show", "from the UI")
    assert run["flow_run_id"] == flow_run_id and answer_of(run) == solved(options)
    page.goto(f"/v2/runs/flow-run/{flow_run_id}")
    title = f'run {run["id"]} "from the UI": demo, sandimin-minus, k = 3'
    expect(page.get_by_text(title, exact=True)).to_be_visible()
    assert ", ".join(run["blockers"]) in imin.api.log_of(flow_run_id)
    ids = {one["key"]: one["id"] for one in imin.api.of_flow_run("artifacts", flow_run_id)}
    page.goto(f"/v2/artifacts/artifact/{ids['summary']}")
    sentence = f"Block {', '.join(run['blockers'])} (sandimin-minus, k = 3)."
    expect(rendered(page).get_by_text(sentence)).to_be_visible()
    expect(rendered(page).get_by_text(f"({', '.join(run['sources'])})")).to_be_visible()
    page.screenshot(path=tmp_path / "summary.png")
    page.goto(f"/v2/artifacts/artifact/{ids['bounds']}")
    expect(page.get_by_role("img", name="by round")).to_have_js_property("naturalHeight", 250)
    page.screenshot(path=tmp_path / "bounds.png")

    open_form(imin, page, "rerun")
    page.get_by_role("tab", name="Set", exact=True).last.click()
    field(page, "spinbutton", "gamma").fill("0.3")
    page.screenshot(path=tmp_path / "rerun.png", full_page=True)
    completed(imin, submit(page))
    assert computed(shown(imin, "from the UI")) == ["choose", "score", "certify"]


@pytest.mark.parametrize(
    ("box", "text", "said"),
    [
        ("values_file", "/nowhere/values.csv", "/nowhere/values.csv"),
        ("sources", "/nowhere/sources.txt", "Give it to the field sources_file"),
        ("sources", "20, 45", "cuts the rumour's reach"),
    ],
)
@on_a_warm_worker
def test_the_page_shows_the_cause_or_the_answer_without_a_reload(imin, page, box, text, said):
    open_form(imin, page, "run")
    expect(field(page, "textbox", "dataset")).to_be_visible()
    for tab in page.get_by_role("tab", name="Set", exact=True).all():
        tab.click()
    field(page, "textbox", box).fill(text)
    field(page, "spinbutton", "target_ratio").fill("0.3")

    flow_run_id = press_submit(page)
    page.get_by_text("View run").click()

    expect(page.get_by_role("tabpanel").get_by_text(said)).to_be_visible()
    leave(page)
    assert imin.api.log_of(flow_run_id).count(said) == 1


def test_a_secret_in_an_address_is_refused_in_words(imin, page):
    open_form(imin, page, "ingest")
    field(page, "textbox", "source").fill("https://me:hush@127.0.0.1/graph.txt")
    page.get_by_role("button", name="Submit").click()
    expect(page.get_by_text("may have no password and no query").first).to_be_visible()
    assert page.get_by_text("does not match").count() == 0


@on_a_warm_worker
def test_an_own_methods_error_is_logged_once_and_its_stage_can_be_forced(imin, page):
    (file := imin.folder / "fragile.py").write_text("def fragile(problem): return 1 // 0")
    failed = imin.api.submit("run", own_method=f"{file}:fragile", sources="20").json()["id"]
    assert imin.api.await_state(failed)["type"] == "FAILED"
    assert imin.api.log_of(failed).count("Mend fragile.py") == 1

    file.write_text("def fragile(problem): return []")
    imin("rerun", "last", "--simulations", 50)
    open_form(imin, page, "rerun")
    field(page, "textbox", "force").fill("fragile")
    completed(imin, submit(page))
    assert computed(shown(imin)) == ["fragile", "score", "certify"]


@pytest.mark.parametrize(("flow", "box"), [("run", "dataset"), ("ingest", "source")])
@on_a_warm_worker
def test_an_emptied_box_does_not_mean_what_it_held(imin, page, flow, box):
    open_form(imin, page, flow)
    expect(field(page, "textbox", box)).to_have_value("demo")
    field(page, "textbox", box).fill("")

    state = imin.api.await_state(submit(page))

    assert (state["type"], state["message"]) == (
        "FAILED",
        f"The field {box} is empty. Name a graph.",
    )


def test_the_ingest_form_takes_options_and_labels_stay_text_on_the_page(imin, page):
    path, label = imin.folder / "typed in.csv", "a|`<i>b</i>` *c* [d](e) www.f.invalid"
    path.write_text(f"from,to\nann,{label}\n{label},cy\n")
    open_form(imin, page, "ingest")
    field(page, "textbox", "source").fill(str(path))
    field(page, "switch", "undirected").click()

    completed(imin, submit(page))

    assert imin.sql("SELECT nodes, arcs FROM datasets WHERE name = 'typed in'") == [(3, 4)]
    run = imin.json("run", "typed in", "--sources", "ann", "--method", "lhga")
    ids = {one["key"]: one["id"] for one in imin.api.of_flow_run("artifacts", run["flow_run_id"])}
    page.goto(f"/v2/artifacts/artifact/{ids['blockers']}")
    expect(page.get_by_role("cell", name=label, exact=True)).to_be_visible()
    page.goto(f"/v2/artifacts/artifact/{ids['summary']}")
    expect(rendered(page).get_by_text(f"Block {label} (lhga")).to_be_visible()
    assert page.locator("a[href*='f.invalid']").count() == 0


@on_a_warm_worker
def test_the_forms_take_tables_pairs_and_a_budget_and_keep_blockers(imin, page, tmp_path):
    (imin.folder / "log.txt").write_text("s a\ns a\ns b\na c\nb c\nc d\n")
    imin("ingest", "log.txt", "--count-repeats")
    (costs := tmp_path / "costs.csv").write_text("from,to,cost\ns,b,9\n")
    open_form(imin, page, "run")
    field(page, "textbox", "dataset").fill("log")  # Waits for the form.
    for tab in page.get_by_role("tab", name="Set", exact=True).all():
        tab.click()
    texts = {"sources": "s", "values": "a\t4\nd\t0.5", "costs_file": costs}
    for name, text in texts.items():
        field(page, "textbox", name).fill(str(text))
    for name, number in {"constant": 0.5, "budget": 1.5, "target_ratio": 0.3}.items():
        field(page, "spinbutton", name).fill(str(number))
    for name, choice in {"probability": "per-contact", "block": "arcs", "method": "lsbm"}.items():
        page.get_by_role("button", name=f"Select {name}", exact=True).click()
        page.get_by_role("option", name=choice, exact=True).click()
        expect(page.get_by_role("option")).to_have_count(0)  # Closing, it would close the next.
    page.screenshot(path=tmp_path / "problem.png", full_page=True)

    completed(imin, submit(page))

    first = shown(imin)
    assert (first["blocked_arcs"], first["cost"]) == ([["s", "a"]], 1)
    asked = first["parameters"]
    assert (asked["probability"], asked["values"]["rows"]) == ("per-contact:0.5", 2)
    open_form(imin, page, "rerun")
    field(page, "switch", "keep_blockers").click()
    field(page, "textbox", "without").fill("costs")
    completed(imin, submit(page))
    second = shown(imin)
    assert second["parameters"]["already_blocked"] == [["s", "a"]]
    assert second["blocked_arcs"] == [["s", "b"]]

    scored = imin.json("score", first["id"], "--scale", 0.5)
    imin.api.set_state(scored["flow_run_id"], type="FAILED")
    choose_in_menu(page, scored["flow_run_id"], "Retry", "Retry")
    wait_for(lambda: shown(imin)["id"] != scored["id"])
    completed(imin, scored["flow_run_id"])
    assert shown(imin)["parameters"] == scored["parameters"] and computed(shown(imin)) == []


@pytest.mark.parametrize(
    "form",
    [
        {"k": -1},
        {"effort": {"epsilon": 0.7}},
        {"effort": {"delta": 0}},
        {"method": "best"},
        {"constant": 2},
    ],
)
def test_the_forms_limits_are_enforced(imin, form):
    assert imin.api.submit("run", **form).is_client_error


@on_a_warm_worker
def test_the_defaults_run_as_they_stand_and_bad_input_is_worded(imin):
    flow_run_ids = [
        imin.api.submit("run", **form).raise_for_status().json()["id"]
        for form in ({}, {"dataset": "demmo"}, {"dataset": "graphs/mine.csv"})
    ]

    completed(imin, flow_run_ids[0])
    refused = imin.api.await_state(flow_run_ids[1])
    assert refused["type"] == "FAILED" and "Did you mean 'demo'?" in refused["message"]
    log = imin.api.log_of(flow_run_ids[1])
    assert "Traceback" not in log and "unexpected" not in log
    assert "not an absolute path" in imin.api.await_state(flow_run_ids[2])["message"]
    assert (shown(imin)["flow_run_id"], shown(imin)["name"]) == (flow_run_ids[0], None)
    assert imin.api.get("deployments/name/run/Find blockers")["parameter_openapi_schema"]
