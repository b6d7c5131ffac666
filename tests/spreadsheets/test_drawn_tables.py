"""A sample of the tables that `drawn_tables.py` draws."""

import pytest
from spreadsheets.drawn_tables import outcome


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_a_table_is_read_rightly_or_settled_by_the_key_that_is_named(tmp_path, first):
    outcomes = {seed: outcome(seed, tmp_path) for seed in range(first, first + 50)}
    assert {seed: found for seed, found in outcomes.items() if found[0][0].isupper()} == {}
    assert sum(result == "read" for result, _ in outcomes.values()) > 25
