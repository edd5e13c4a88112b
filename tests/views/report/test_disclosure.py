from dcte.logs import read_disclosure
from tests.logs.parties import split_log
from tests.views.report.reading import column


def test_the_card_has_the_commands_figures_also_from_the_parties_logs(
    report, iterated_log, tmp_path
):
    pairs = read_disclosure(iterated_log)["pairs"]
    logs = list(split_log(iterated_log, tmp_path).values())
    for given in ([iterated_log], logs, logs[:1]):
        page = report(*given)
        assert column(page, "disclosure", "Cost tuples") == [str(p["tuples"]) for p in pairs]
        assert column(page, "disclosure", "Whose") == [pair["from"] for pair in pairs]
        assert "A CF reveals sums of costs" in page.locator("#disclosure").text_content()
    assert f"No log was given for {logs[1].stem}" in page.locator("body").inner_text()
