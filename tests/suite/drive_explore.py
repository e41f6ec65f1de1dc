"""Uses the page of `morph explore` by keyboard. Arguments: Chromium, the address, the model's file."""

import sys
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

chromium, address, file = sys.argv[1], sys.argv[2], Path(sys.argv[3])
expect.set_options(timeout=60_000)

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=chromium)
    page = browser.new_context(
        permissions=["clipboard-read", "clipboard-write"]
    ).new_page()
    faults, requests = [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    series, error = page.locator("#series"), page.locator("#error")
    expect(series).to_contain_text("0.3679")
    expect(page.locator("#verdict")).to_contain_text("Verdict: stable")
    page.locator("#pin").press("Enter")
    expect(series).to_contain_text("pinned")

    page.get_by_role("slider", name="k", exact=True).press("End")
    expect(page.locator("[name=k]")).to_have_value("10")
    expect(page.locator("[name=half]")).to_have_value("0.069314718056")
    page.keyboard.press("Tab")
    page.keyboard.type("-1\n")
    expect(series).to_contain_text("2.718")
    expect(page.locator("#verdict")).to_contain_text("Verdict: unstable")
    page.locator("#time").press("Home")
    expect(page.locator("#moment")).to_have_text("t = 0 day")

    page.locator("#command").press("Enter")
    expect(page.locator("#status")).to_contain_text("Copied")
    assert (
        page.evaluate("navigator.clipboard.readText()")
        == "morph run m.morph --set k=-1"
    )
    for button, start in [
        ("#save-series", "t,left,life"),
        ("#series button >> nth=0", "<svg"),
    ]:
        with page.expect_download() as download:
            page.locator(button).press("Enter")
        assert Path(download.value.path()).read_text(encoding="utf-8").startswith(start)

    sound = file.read_text()
    file.write_text(sound + 'table f = "<b>bold</b>"')
    expect(error).to_contain_text("<b>bold</b>")
    expect(series).to_contain_text("2.718")
    file.write_text(sound.replace("k*n", "(k + 0.5 [1/day])*n"))
    expect(error).to_be_hidden()
    expect(series).to_contain_text("1.649")
    expect(page.locator("#conditions .fails")).to_have_count(1)
    assert page.locator("img, #error b").count() == 0
    assert faults == []
    assert all(url.startswith((address, "blob:")) for url in requests), requests
