"""What a flow run's page shows: a summary, the blockers and the bounds by round."""

from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import httpx
from prefect.client.schemas.actions import ArtifactCreate
from prefect.context import FlowRunContext
from prefect.logging import get_run_logger

from flows import errands
from flows.markdown import markdown_table, markdown_text
from flows.ui.chart import bounds_chart
from imin_core.running.result import Result
from imin_core.wording.answer import describe
from imin_core.wording.figures import accounts, at_least, at_most, shown
from imin_core.wording.problem import blocked_noun, describe_problem

_MOST_ROWS = 1_000


@dataclass(frozen=True)
class Artifact:
    key: str
    description: str
    markdown: str


def publish(artifacts: Iterable[Artifact]) -> None:
    """Attach artifacts to the current flow run. The work is stored whether or not they arrive."""
    errands.send_later(partial(_create, artifacts))


def _create(artifacts: Iterable[Artifact]) -> None:
    context = FlowRunContext.get()
    assert context is not None and context.flow_run is not None
    try:
        for artifact in artifacts:
            context.client.create_artifact(
                ArtifactCreate(
                    key=artifact.key,
                    type="markdown",
                    description=artifact.description,
                    data=artifact.markdown,
                    flow_run_id=context.flow_run.id,
                )
            )
    except httpx.HTTPError as error:
        get_run_logger().warning("The artifacts were not published: %s", type(error).__name__)


def of_ingest(sentences: Iterable[str]) -> Artifact:
    return Artifact("data-set", "How the input became a graph", _paragraphs(sentences))


def of_run(run_id: int, dataset: str, result: Result) -> list[Artifact]:
    artifacts = [
        Artifact("summary", f"The answer of run {run_id}", _summary(run_id, dataset, result)),
        Artifact("blockers", f"The blockers of run {run_id}", _blockers(result)),
    ]
    if result.rounds:
        artifacts.append(Artifact("bounds", f"The bounds of run {run_id}", _bounds(result)))
    return artifacts


def answer_for_log(run_id: int, result: Result) -> str:
    """A run's page opens on its log."""
    rest = f"The tab Artifacts has the summary and all blockers, as does `imin show {run_id}`."
    return f"{result!r}\n{rest}"


def _answer(result: Result) -> list[str]:
    return [*describe(result), *(f"Note: {note}" for note in result.notes)]


def _summary(run_id: int, dataset: str, result: Result) -> str:
    stages = (
        (stage.name, "cached" if stage.status == "cached" else f"{stage.seconds:.2f} s")
        for stage in result.stages
    )
    return "\n\n".join(
        [
            f"### Run {run_id} on {markdown_text(dataset)}",
            _paragraphs(_answer(result)),
            "#### The problem",
            markdown_text(" ".join(describe_problem(result.asked, result.sources))),
            markdown_table(("Stage", "Time"), stages),
            f"`imin show {run_id}` has the rest.",
        ]
    )


def _blockers(result: Result) -> str:
    picks = list(zip(map(shown, result.answer or ()), result.saved_by_prefix, strict=True))
    rows = (
        (str(number), label, accounts(saved))
        for number, (label, saved) in enumerate(picks[:_MOST_ROWS], 1)
    )
    saved = "Value" if result.asked.has_values else "Accounts"
    titles = ("Pick", blocked_noun(result.asked).capitalize(), f"{saved} saved so far")
    table = markdown_table(titles, rows)
    if len(picks) > _MOST_ROWS:
        return f"{table}\n\n`imin export` writes all {len(picks):,}."
    return table if picks else "Nobody is blocked."


def _bounds(result: Result) -> str:
    picture = b64encode(bounds_chart(result.rounds).encode()).decode()
    rows = (
        (stage, str(r.number), f"{r.samples:,}", at_least(r.lower), at_most(r.upper))
        for stage, rounds in result.rounds.items()
        for r in rounds
    )
    table = markdown_table(("Stage", "Round", "Samples", "Lower (σᴸ)", "Upper (σᵁ)"), rows)
    return f"![σᴸ and σᵁ by round](data:image/svg+xml;base64,{picture})\n\n{table}"


def _paragraphs(sentences: Iterable[str]) -> str:
    return "\n\n".join(map(markdown_text, sentences))
