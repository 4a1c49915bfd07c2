from docs.variables import PAGE, page


def test_the_table_of_variables_follows_the_parts():
    remedy = "docs/variables.md is out of date. Run: uv run python docs/variables.py"
    assert PAGE.read_text(encoding="utf-8") == page(), remedy
