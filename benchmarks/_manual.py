"""Writes a benchmark's figures into the page of the manual that holds them."""

from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
PICTURES = DOCS / "figures"


def write_figures(benchmark: str, text: str, docs: Path = DOCS) -> None:
    """Replace whatever stands between the benchmark's two markers, which one page must hold."""
    begin, end = f"<!-- begin benchmarks.{benchmark} -->", f"<!-- end benchmarks.{benchmark} -->"
    pages = [page for page in sorted(docs.glob("*.md")) if begin in page.read_text("utf-8")]
    if len(pages) != 1:
        raise LookupError(f"{len(pages)} pages in {docs} hold {begin}, and exactly one must.")
    before, _, rest = pages[0].read_text("utf-8").partition(begin)
    _, closed, after = rest.partition(end)
    if not closed:
        raise LookupError(f"{pages[0]} lacks {end}.")
    pages[0].write_text(f"{before}{begin}\n\n{text.strip()}\n\n{end}{after}", "utf-8")
