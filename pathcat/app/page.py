"""The page, and the loop that keeps it in step with the desk."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from shiny import App, Inputs, Outputs, Session, reactive, render, ui
from starlette.responses import Response

from pathcat.app.actions import act, carefully
from pathcat.app.desk import Desk
from pathcat.app.downloads import made
from pathcat.app.guard import MOST_UPLOAD_BYTES
from pathcat.app.jobs import attempt
from pathcat.app.panels import PANELS, rendered, unknown_names

_SECONDS_BETWEEN_LOOKS = 0.15


def shiny_app(desk: Desk) -> App:
    """The app on one desk."""

    def server(input: Inputs, output: Outputs, session: Session) -> None:
        _Window(desk, input, output, session)

    app = App(_layout(desk), server, static_assets=Path(__file__).with_name("www"))
    app.sanitize_errors = True
    return app


def _layout(desk: Desk) -> Any:
    slots = {name: ui.output_ui(name) for name in (*PANELS, "steps")}
    upload = ui.input_file(
        "upload",
        None,
        multiple=True,
        width="100%",
        button_label="Choose a file",
        placeholder="or drop it here",
    )
    return ui.page_bootstrap(
        ui.head_content(
            ui.tags.link(rel="icon", href="data:,"),
            ui.tags.link(rel="stylesheet", href="app.css"),
            ui.tags.script(src="controls.js", type="module"),
            ui.tags.script(src="canvas.js", type="module"),
        ),
        ui.HTML(rendered(desk, "frame", slots=slots, upload=upload, limit=MOST_UPLOAD_BYTES)),
        title="pathcat",
        lang="en",
    )


class _Window:
    """One open page. A panel is sent again only if it has changed."""

    def __init__(self, desk: Desk, input: Inputs, output: Outputs, session: Session) -> None:
        self.desk, self.session, self.seen, self.sent = desk, session, -1, dict[str, Any]()
        self.panels = {name: reactive.Value("") for name in (*PANELS, "steps")}
        for name, html in self.panels.items():
            output(id=name, suspend_when_hidden=False)(_showing(html))

        @reactive.effect
        async def follow() -> None:
            reactive.invalidate_later(_SECONDS_BETWEEN_LOOKS)
            with reactive.isolate():
                await self.refresh()

        @reactive.effect
        @reactive.event(input.action)
        async def obey() -> None:
            act(desk, input.action())
            await self.refresh()

        @reactive.effect
        @reactive.event(input.upload)
        def take() -> None:
            files = [(file["name"], Path(file["datapath"])) for file in input.upload()]
            carefully(desk, "upload", lambda: desk.take_uploads(files))

    async def refresh(self) -> None:
        desk = self.desk
        if self.seen == desk.revision:
            return
        self.seen = desk.revision
        if error := attempt(desk.settle).error:
            desk.pending, desk.errors = None, {"upload": error}
        desk.view.step = desk.view.step if desk.choices else "Data"
        await self._deliver()
        in_view = [name for name, (step, _) in PANELS.items() if step == desk.view.step]
        for name in (*in_view, "steps"):
            found = attempt(rendered, desk, name)
            html = found.value or rendered(desk, "failure", message=found.error)
            if html != self.panels[name].get():
                self.panels[name].set(html)
        await self._tell("step", desk.view.step)
        if choices := desk.choices:
            latent = [*choices.study["latent"], *choices.board.graph.graph.get("latent", ())]
            await self._tell(
                "board",
                choices.board.drawn() | {"unknown": unknown_names(choices), "latent": latent},
            )

    async def _tell(self, kind: str, value: Any) -> None:
        if self.sent.get(kind) != value:
            self.sent[kind] = value
            await self.session.send_custom_message(kind, {"value": value})

    async def _deliver(self) -> None:
        """Hand the browser the file that was asked for, once it is made."""
        name = self.desk.view.wanted
        if not name:
            return
        tried = attempt(made, self.desk)
        outcome = tried if tried.error else tried.value
        if outcome is None:  # It is still being made.
            return
        self.desk.view.wanted, self.desk.errors = "", {name: outcome.error}
        if not outcome.error:
            headers = {"content-disposition": f"attachment; filename*=utf-8''{quote(name)}"}
            answer = Response(outcome.value, headers=headers, media_type="application/octet-stream")
            address = self.session.dynamic_route("file", lambda _: answer)
            await self.session.send_custom_message("save", {"value": address})


def _showing(html: reactive.Value[str]) -> Any:
    @render.ui
    def panel() -> Any:
        return ui.HTML(html.get())

    return panel
