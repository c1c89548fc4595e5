"""A report's files."""

from pathlib import Path

from uqframe.output.report.differences import comparisons
from uqframe.output.report.document import write_html, write_latex
from uqframe.output.report.frames import job_rows, write_csv
from uqframe.output.report.sections import jobs_table, sections
from uqframe.output.report.selection import Selection


def write_report(selection: Selection, folder: Path) -> list[Path]:
    html, csv, latex, paired = (
        folder / name for name in ("report.html", "report.csv", "report.tex", "differences.csv")
    )
    compared = comparisons(selection.results)
    write_html(html, "uqframe report", sections(selection, compared))
    write_csv(csv, job_rows(selection.results))
    write_latex(latex, [jobs_table(selection.results)])
    if not compared:
        # One from an earlier report would be taken for part of this one.
        paired.unlink(missing_ok=True)
        return [html, csv, latex]
    write_csv(paired, [row for comparison in compared for row in comparison.rows()])
    return [html, csv, latex, paired]
