import re
from pathlib import Path

from edge.site.reader import read_site
from edge.site.reference import reference_page

PAGE = Path(__file__).parents[3] / "docs" / "site-file.md"


def test_the_page_matches_the_declarations():
    assert PAGE.read_text(encoding="utf-8") == reference_page(), (
        "regenerate it: python -m edge.site.reference > docs/site-file.md"
    )


def test_the_example_on_the_page_is_valid(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(re.search(r"```toml\n(.*?)```", reference_page(), re.DOTALL)[1])
    site = read_site(path)
    assert (site.cars_per_line, site.max_gap_cars, len(site.points)) == (3, 2, 12)
