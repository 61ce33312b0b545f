"""Results as Markdown tables."""

from collections import Counter
from collections.abc import Iterator

from .results import TARGETS, Result, Row


def markdown(results: list[Result]) -> str:
    return "\n\n".join(_paragraphs(results))


def summary(results: list[Result]) -> str:
    verdicts = Counter(verdict for result in results for verdict in result.verdicts())
    failed = sum(bool(result.error) for result in results)
    return (
        f"{verdicts['met']} targets met, {verdicts['MISSED']} missed, "
        f"{verdicts['WRONG']} checks with wrong answers, {failed} runs failed."
    )


def _paragraphs(results: list[Result]) -> Iterator[str]:
    for section in dict.fromkeys(result.section for result in results):
        runs = [result for result in results if result.section == section]
        machines = "; ".join(dict.fromkeys(run.machine for run in runs))
        minutes = sum(run.seconds for run in runs) / 60
        yield f"## {section}"
        yield f"{max(run.date for run in runs)}, {machines}, {minutes:.1f} minutes."
        for run in runs:
            if run.error:
                yield f"**FAILED** {run.corpus}\n\n```\n{run.error}\n```"
        rows = [row for run in runs for row in run.rows]
        for title in sorted(dict.fromkeys(row.table for row in rows), key=TARGETS.__ne__):
            yield f"### {title}"
            yield _table([row for row in rows if row.table == title])


def _table(rows: list[Row]) -> str:
    columns = list(dict.fromkeys(name for row in rows for name in row.cells))
    lines = [columns, ["---"] * len(columns)]
    lines += [[row.cells.get(name, "").replace("|", "\\|") for name in columns] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
