"""The tables and figures of the ready experiments, made from whichever of their jobs were run."""

from collections.abc import Sequence
from pathlib import Path

from uqframe.model.atomic import replacing
from uqframe.output.experiments import compare_sets, paper_tables, stopping_time
from uqframe.output.report.document import Section, write_html, write_latex
from uqframe.output.report.frames import write_csv
from uqframe.output.report.sections import overview, provenance
from uqframe.output.report.selection import Selection
from uqframe.output.results import Result
from uqframe.registry.parameters import unknown_name

EXPERIMENTS = {
    "paper_tables": paper_tables.exhibit,
    "stopping_time": stopping_time.exhibit,
    "compare_sets": compare_sets.exhibit,
}


def write(name: str, results: Sequence[Result], folder: Path) -> None:
    """Write NAME.html with everything in it, NAME.csv, NAME.tex and each figure as a PNG file."""
    if name not in EXPERIMENTS:
        raise unknown_name("figures", name, EXPERIMENTS)
    exhibit = EXPERIMENTS[name](results)
    opening = Section("", exhibit.verdict, warnings=overview(Selection(results, folder)).warnings)
    write_html(folder / f"{name}.html", exhibit.title, [opening, *exhibit.sections, provenance(results)])
    write_csv(folder / f"{name}.csv", exhibit.rows)
    write_latex(folder / f"{name}.tex", [table for section in exhibit.sections for table in section.tables])
    pictures = [picture for section in exhibit.sections for picture in section.pictures]
    for number, picture in enumerate(pictures, start=1):
        with replacing(folder / f"{name}_{number}.png", binary=True) as file:
            file.write(picture.png)
    for line in exhibit.verdict:
        print(line)
    print(f"Tables:  {folder / f'{name}.html'}")
