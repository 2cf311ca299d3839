"""The table that opens the replication report."""

import pytest

from simeqlib import studies


@pytest.mark.parametrize("width", [390, 1280])
def test_the_report_opens_with_every_claim_and_its_verdict(visit, width):
    page = visit("replication", width)
    table = page.locator("article table.simeq-verdicts")
    box = table.bounding_box()
    assert box["y"] < 600 and box["x"] + box["width"] <= width

    for name, source in zip(studies.NAMES, table.locator("tbody").all(), strict=True):
        verdicts = studies.load(name, "claims").drop_duplicates("claim")["verdict"]
        assert source.locator("td b").all_inner_texts() == verdicts.str.capitalize().tolist()
