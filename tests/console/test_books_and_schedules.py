"""Books, the schedules that value them, and the morning's view."""

from datetime import UTC, date, datetime, timedelta
from itertools import combinations, islice

from playwright.sync_api import expect

from gaprisk.app.schedules.clock import due_times
from tests.console.driver import GUARANTEE, MARKUP, agrees, number
from tests.support.service import eventually

LEAP_DAY = "0 3 29 2 *"
"""Not due during a test."""

TODAY = datetime.now(UTC).date()


def contracts(growth=1, count=2):
    terms = GUARANTEE["contract"] | {"maturity_date": f"{TODAY.year + 3}-06-30", "rebalancing": "quarterly"}
    del terms["maturity"]
    return [
        terms | {"id": f"Fund {index}", "value": 250 * index * growth, "guarantee": 250 * index}
        for index in range(1, count + 1)
    ]


def post(console, path, body=None):
    response = console.api.post(f"/v1/{path}", json=body, headers={"Prefer": "wait=200"})
    assert response.is_success, response.text
    return response.json()


def prices(console, name, last=TODAY):
    rows = [f"{last - timedelta(days=day)},{100 + day % 3}" for day in range(40)]
    content = "\n".join(["Date,Close", *rows])
    return console.api.post("/v1/datasets", params={"name": name}, content=content).json()


def scheduled_book(console, name, as_of=TODAY, **terms):
    book = post(console, "books", {"name": name, "contracts": contracts(), "as_of": str(as_of)})
    valuation = {"book_id": book["id"], "model": GUARANTEE["model"], "market": {"rate": 0.03}, "paths": 500}
    return book, post(console, "schedules", {"name": name, "cron": LEAP_DAY, "valuation": valuation, **terms})


def fee(run):
    return next(each["value"] for each in run["figures"] if each["figure"] == "gap_fee")


def test_the_example_book_has_a_history_and_crosses_a_limit(console):
    console.open("books")
    console.click("Use a made-up book")
    history = console.chart("History: Expected shortfall, 99%")[0]["y"]
    assert len(set(history)) == 4
    assert agrees(console.figure("Expected shortfall, 99%"), history[-1])
    expect(console.page.get_by_role("alert").filter(has_text="Limit crossed")).to_be_visible()
    assert len(console.chart("Largest contributors")[0]["x"]) == 10
    expect(console.card("Stress results").locator("tbody tr")).to_have_count(3)
    console.field("Figure").select_option(label="Gap fee")
    console.chart("History: Gap fee")
    assert len(console.download("History as CSV")) == 4
    console.check_narrow()
    console.click("Books")
    expect(console.card("Nightly runs")).to_contain_text("limit crossed")
    console.check_narrow()


def test_a_book_is_uploaded_valued_and_scheduled(console):
    page = console.page
    console.open("books")
    header = "id,maturity_date,value,guarantee,multiplier,rebalancing"
    rows = "<b>A</b>&lt;,2060-06-30,100,100,6,quarterly\nSmall,2060-06-30,1,1,6,quarterly\n"
    console.drop("book.csv", f"{header}\n{rows}")
    console.unfold("Levels and simulation")
    console.field("Paths").fill("500")
    console.click("Value now")
    console.chart("Largest contributors")
    names = console.card("Largest contributors").locator(".ytick text")
    expect(names.filter(has_not_text="Small")).to_have_text("<b>A</b>&lt;")
    expect(console.card("Contracts").locator("td").first).to_have_text("<b>A</b>&lt;")
    console.check_narrow()

    console.click("Schedule it…")
    expect(console.field("Paths")).to_have_value("500")
    expect(page.locator("h1")).to_have_text("New schedule")
    console.field("Repeats").select_option(label="By a cron expression")
    with console.refused(422):
        console.field("Cron expression").fill("nightly")
        console.click("Create the schedule")
        console.error_at(console.field("Cron expression"))
    console.field("Cron expression").fill(LEAP_DAY)
    console.click("Create the schedule")
    expect(console.card("No figures yet")).to_be_visible()
    console.click("Run now")
    result = eventually(lambda: console.newest("schedules")["last_success"])
    fee = next(each["value"] for each in result["figures"] if each["figure"] == "gap_fee")
    assert agrees(console.figure("Gap fee"), fee)
    console.click("Pause")
    expect(page.get_by_role("button", name="Resume")).to_be_visible()


def test_a_failed_run_says_why(console):
    prices = "Date,Close\n" + "".join(f"2024-01-{day},{100 + day % 3}\n" for day in range(10, 30))
    dataset = console.api.post("/v1/datasets", content=prices).json()
    schedule = {
        "cron": LEAP_DAY,
        "refit": {"family": "gbm", "data": {"dataset_id": dataset["id"]}, "window_days": 30},
        "simulation": {"market": GUARANTEE["market"], "contract": GUARANTEE["contract"]},
    }
    created = console.api.post("/v1/schedules", json=schedule)
    # After a long gap, the window holds too few prices.
    console.api.post(f"/v1/datasets/{dataset['id']}/observations", content="Date,Close\n2024-06-03,101\n")
    console.open(f"schedules/{created.json()['id']}")
    console.click("Run now")
    expect(console.card("Runs")).to_contain_text("failed")
    detail = console.newest("schedules")["last_run"]["error"]["detail"].removeprefix("/data: ")
    expect(console.page.locator(".notice.bad")).to_contain_text(detail)
    console.click("Today")
    expect(console.page.locator(".standing .badge")).to_have_text(["run failed"])
    expect(console.page.locator(".standing .notice.bad")).to_contain_text(detail)


def test_the_first_page_is_the_mornings_view_once_there_are_schedules(console):
    page = console.page
    page.goto(console.url)
    expect(page.locator("h1")).to_have_text("Price a guarantee")

    book, sound = scheduled_book(console, "A sound book", limits=[{"figure": "gap_fee", "max": 1e9}])
    _, stale = scheduled_book(console, "An old book", TODAY - timedelta(days=30))
    _, crossed = scheduled_book(console, MARKUP, limits=[{"figure": "breach_probability", "max": 0.001}])
    before, *_ = (post(console, f"schedules/{each['id']}/run") for each in (sound, stale, crossed))
    post(console, f"books/{book['id']}/versions", {"contracts": contracts(growth=1.02)})
    after = post(console, f"schedules/{sound['id']}/run")

    page.goto(console.url)
    cards = page.locator(".standing")
    expect(cards.locator("h2")).to_have_text([MARKUP, "An old book", "A sound book"])
    expect(page.get_by_text("2 of 3 schedules need attention")).to_be_visible()
    expect(cards.locator(".badge")).to_have_text(["limit crossed", "stale data", "within limits"])
    expect(cards.first.get_by_role("alert")).to_contain_text("should be at most 0.1%")
    expect(cards.first.locator(".crossed dt")).to_have_text("Breach probability")
    figure = cards.last.locator(".figures > div", has_text="Gap fee")
    assert agrees(figure.locator(".value").inner_text(), fee(after))
    arrow, move, share = figure.locator(".change").inner_text().split()
    assert arrow == "▲"
    assert agrees(move, fee(after) - fee(before))
    assert agrees(share.strip("()"), fee(after) / fee(before) - 1)
    console.check_no_ids()
    console.check_narrow()
    console.click("A sound book")
    expect(page.locator("h1")).to_have_text("A sound book")


def test_each_state_of_a_schedule_raises_its_alarm(console):
    def ago(**span):
        return (datetime.now(UTC) - timedelta(**span)).isoformat()

    latest = {"finished_at": ago(days=9), "limits": [], "warnings": []}
    quiet = {"paused": False, "next_due_at": ago(seconds=1), "last_success": latest}
    quiet["request"] = {"stale_after_days": 5}
    done = {"as_of": "2030-01-08", "status": "succeeded", "finished_at": ago(hours=1)}
    failed = done | {"status": "failed", "error": {"stage": "refit", "detail": "Too few."}}
    paused = {"as_of": "2030-01-08", "created_at": ago(hours=7), "resume_at": ago(minutes=-5)}
    cases = [
        (quiet, [], []),
        (quiet, [failed, done], ["run failed"]),
        (quiet, [done, failed], []),
        (quiet, [done | {"as_of": "2030-01-02"}, failed], ["run failed"]),
        (quiet, [paused | {"waiting_for": ["book"]}], ["waiting for data"]),
        (quiet, [paused | {"waiting_for": [], "earlier_errors": [failed["error"]]}], ["to be retried"]),
        (quiet | {"next_due_at": ago(hours=1)}, [], ["overdue"]),
        (quiet | {"paused": True, "next_due_at": None}, [], ["stale figures"]),
        (quiet, [{"created_at": ago(hours=7)}], ["not ended"]),
    ]
    script = "([schedule, runs]) => module.alarms(schedule, runs).map((alarm) => alarm.name)"
    assert console.call("results/runs.js", script, cases) == [case[2] for case in cases]


def test_a_schedule_with_a_refit_is_made_and_edited_without_cron(console):
    page = console.page
    dataset = prices(console, MARKUP)
    book = post(console, "books", {"name": "Life", "contracts": contracts()})
    console.open("today")
    console.click("New schedule")
    console.field("Name").fill("Nightly")
    console.field("Mon").uncheck()
    console.field("Sat").check()
    console.field("At").fill("04:05")
    console.field("Time zone").select_option(label="America/New York")
    console.field("Risky asset").select_option(label="Refitted before each run")
    console.field("Family").select_option(label="Black-Scholes")
    console.click("Add a limit")
    console.field("Figure").select_option(label="Breach probability")
    console.field("At most").fill("2.5")
    console.unfold("Late data and failures")
    console.field("If the day's data have not come").select_option(label="Wait for them")
    console.field("If a run fails").select_option(label="Try again")
    console.check_narrow()
    with console.refused(422):
        console.field("Fitted to the last").fill("1")
        console.click("Create the schedule")
        console.error_at(console.field("Fitted to the last"))
    console.field("Fitted to the last").fill("30")
    console.click("Create the schedule")
    lead = f"Life · Black-Scholes refitted to {MARKUP} · Tuesday to Saturday at 04:05, America/New_York"
    expect(page.locator(".heading").first).to_contain_text(lead)
    request = console.newest("schedules")["request"]
    assert (request["cron"], request["timezone"]) == ("5 4 * * TUE-SAT", "America/New_York")
    refit, limit = request["refit"], request["limits"][0]
    assert (refit["family"], refit["window_days"], refit["data"]["dataset_id"]) == ("gbm", 30, dataset["id"])
    assert (limit["figure"], limit["level"], limit["max"]) == ("breach_probability", None, 0.025)
    assert (request["valuation"]["book_id"], request["valuation"]["model"]) == (book["id"], None)
    assert (request["wait_for_data"]["minutes"], request["retry"]["times"]) == (240, 2)

    console.click("Edit")
    console.field("Repeats").select_option(label="Once a month")
    console.field("Day of the month").select_option(label="The last")
    console.click("Save the changes")
    expect(page.get_by_text("The last day of each month at 02:30")).to_be_visible()
    assert console.newest("schedules")["request"] == request | {"cron": "30 2 L * *"}


def test_editing_a_schedule_keeps_what_the_form_has_no_field_for(console):
    rows = "".join(f"{date(2024, 1, 1) + timedelta(days=day)},{3 + day % 5 / 10}\n" for day in range(60))
    rates = console.api.post("/v1/datasets?kind=rates&unit=percent", content=f"Date,Rate\n{rows}").json()
    common = {"model": GUARANTEE["model"], "market": {"rate": 0.017}, "levels": [0.975]}
    stresses = [{"name": "Crash", "crash": 0.2}]
    of_rates = {
        "cron": "*/20 3 29 2 *",
        "refit": {"family": "vasicek", "data": {"dataset_id": rates["id"], "start": "2024-01-05"}},
        "valuation": common | {"contracts": contracts(), "aggregation": "undiscounted", "stresses": stresses},
        "limits": [
            {"figure": "expected_shortfall", "level": 0.975, "stress": "Crash", "max": 5},
            {"figure": "model.volatility", "min": 0.001, "max": 0.5},
        ],
    }
    of_prices = {
        "cron": "0 6 * * SAT,SUN",
        "timezone": "US/Eastern",
        "refit": {"family": "merton", "method": "ecf", "data": {"dataset_id": prices(console, "A")["id"]}},
        "simulation": common | {"model": None, "contract": GUARANTEE["contract"], "outputs": ["price"]},
    }
    for request in of_rates, of_prices:
        stored = post(console, "schedules", request | {"paused": True, "stale_after_days": 9})
        console.open(f"schedules/{stored['id']}/edit")
        console.field("Name").fill("Renamed")
        console.click("Save the changes")
        expect(console.page.locator("h1")).to_have_text("Renamed")
        assert console.newest("schedules")["request"] == stored["request"] | {"name": "Renamed"}


def test_days_and_times_mean_what_the_services_clock_takes_them_to(console):
    def times(cron):
        return list(islice(due_times(cron, "UTC", datetime(2030, 1, 1, tzinfo=UTC)), 15))

    weeks = [list(days) for size in range(1, 8) for days in combinations(range(7), size)]
    script = "(days) => module.toCron({ type: 'weekly', days, time: '07:05' })"
    crons = console.call("core/cron.js", script, weeks)
    for days, cron in zip(weeks, crons, strict=True):
        assert {(due.weekday(), due.hour, due.minute) for due in times(cron)} == {(day, 7, 5) for day in days}

    crons += ["@hourly", "@daily", "@weekly", "@monthly", "0 0 * * 0-2", "0 0 * * 5-7", "5 4 * * sun-tue"]
    crons += [
        "15 * * * *",
        "0 6 L * *",
        "0 6 05 * *",
        "0 6 31 * *",
        "0 6 1 * MON",
        "0 6 * * 1#2",
        "0 6 * 2 *",
    ]
    rewritten = console.call("core/cron.js", "(cron) => module.toCron(module.fromCron(cron))", crons)
    assert list(map(times, rewritten)) == list(map(times, crons))


def test_a_feed_cut_short_marks_the_run_and_a_past_day_is_filled_in(console):
    page, yesterday = console.page, TODAY - timedelta(days=1)
    book, schedule = scheduled_book(console, "Life", yesterday)
    post(console, f"books/{book['id']}/versions", {"contracts": contracts(count=1), "as_of": str(TODAY)})
    cut_short = post(console, f"schedules/{schedule['id']}/run")
    console.open(f"schedules/{schedule['id']}")
    console.unfold("Run for a past day")
    console.field("Day").fill(str(yesterday))
    console.click("Run")
    days = console.column(console.card("Runs"), "For the day")
    expect(days).to_have_text([str(yesterday), cut_short["as_of"]])
    assert console.chart("History")[2]["y"] == [None, fee(cut_short)]

    console.click("Today")
    expect(page.locator(".standing .badge")).to_have_text("doubtful data")
    expect(page.locator(".standing .notice").first).to_contain_text("Fund 2")
    expect(page.locator(".standing")).to_contain_text(f"change since {yesterday}")
    expect(page.locator(".change").last).to_have_text("▼ 500 (−67%)")


def test_a_book_under_its_own_headings_is_mapped_once_and_a_version_is_withdrawn(console):
    page = console.page
    file = "id,maturity_date,value,guarantee,multiplier,<b>Levy</b>\nA,2060-06-30,{},100,4,1.5%\n"
    console.open("books")
    with console.refused(422):
        console.drop("book.csv", file.format(100))
        expect(console.field("Heading in the file")).to_have_value("<b>Levy</b>")
    console.field("Term").fill("management_fee")
    console.click("Add a default")
    console.field("Term").last.fill("rebalancing")
    console.field("Default").fill("monthly")
    console.click("Read the file")
    expect(console.fact("<b>Levy</b>")).to_have_text("Management fee")
    (stored,) = console.api.get(f"/v1/books/{console.newest('books')['id']}/contracts").json()["items"]
    assert (stored["management_fee"], stored["rebalancing"]) == (0.015, "monthly")

    console.unfold("Upload a new version")
    console.drop("book.csv", file.format(1000))
    expect(console.column(page, "Value")).to_have_text("1,000")
    page.once("dialog", lambda dialog: dialog.accept())
    console.click("Withdraw version 2")
    expect(console.column(page, "Value")).to_have_text("100")


def test_a_valuations_contracts_come_a_page_at_a_time(console):
    book = post(console, "books", {"contracts": contracts(count=20)})
    request = {"book_id": book["id"], "model": GUARANTEE["model"], "market": {"rate": 0.03}, "paths": 500}
    job = post(console, "valuations", request)
    addresses = []
    console.page.on("request", lambda sent: addresses.append(sent.url))
    console.open(f"jobs/{job['id']}")
    console.chart("The issuer's loss")
    card = console.card("Contracts")
    names = console.column(card, "Contract")
    expect(names).to_have_text([f"Fund {index}" for index in range(20, 5, -1)])
    next_trade = job["result"]["contracts"][-1]["next_rebalancing_date"]
    expect(console.column(card, "Next trade").first).to_have_text(next_trade)
    console.click("Show more")
    expect(names).to_have_count(20)
    console.field("Filter the rows").fill("fund 2")
    expect(names).to_have_text(["Fund 20", "Fund 2"])
    console.click("Contract")
    expect(names).to_have_text(["Fund 2", "Fund 20"])
    assert not any(address.endswith(job["id"]) and "/v1/" in address for address in addresses)


def test_a_table_sorts_by_value_and_filters(console):
    book = post(console, "books", {"contracts": contracts(count=20)})
    console.open(f"books/{book['id']}")
    card = console.card("Contracts as stored")
    console.click("Value")
    values = [number(text) for text in console.column(card, "Value").all_inner_texts()]
    assert values == list(range(5000, 1250, -250))
    expect(card.locator("th[aria-sort=descending]")).to_have_text("Value")
    console.click("Contract")
    expect(console.column(card, "Contract")).to_have_text([f"Fund {index}" for index in range(1, 16)])
    console.field("Filter the rows").fill("fund 2")
    expect(console.column(card, "Contract")).to_have_text(["Fund 2", "Fund 20"])
    expect(card).to_contain_text("2 of 20 rows")
