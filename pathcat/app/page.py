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
from pathcat.app.panels import EVERY_STEP, PANELS, filled, panel_html
from pathcat.app.work import Answers, start_work

_SECONDS_BETWEEN_LOOKS = 0.15  # A judgement: too short a wait to notice.


def shiny_app(desk: Desk) -> App:
    """Return the app, all of whose pages show one desk."""

    def server(input: Inputs, output: Outputs, session: Session) -> None:
        _Window(desk, input, output, session)

    app = App(_layout(desk), server, static_assets=Path(__file__).with_name("www"))
    app.sanitize_errors = True
    return app


def _layout(desk: Desk) -> Any:
    slots = {name: ui.output_ui(name) for name in PANELS}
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
        ui.HTML(filled("frame", slots=slots, upload=upload, limit=MOST_UPLOAD_BYTES)),
        title="pathcat",
        lang="en",
    )


class _Window:
    """One open page. A panel is sent again only if it has changed."""

    def __init__(self, desk: Desk, input: Inputs, output: Outputs, session: Session) -> None:
        self.desk = desk
        self.session = session
        self.revision_shown = -1
        self.sent: dict[str, Any] = {}  # The last message of each kind.
        self.panels = {name: reactive.Value("") for name in PANELS}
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
        """If the desk has changed, start the work that it now calls for, and then show it."""
        desk = self.desk
        if self.revision_shown == desk.revision:
            return
        self.revision_shown = desk.revision
        read_failure = self._take_up_data()
        await self._deliver()
        self._show_panels(start_work(desk, read_failure))

        await self._tell("step", desk.view.step)
        choices = desk.choices
        if choices:
            board = choices.board.drawn()
            board["unknown"] = choices.unknown_names()
            board["latent"] = [*choices.study["latent"], *choices.board.latent]
            await self._tell("board", board)

    def _take_up_data(self) -> str:
        """Take up a file that has been read. Return why it could not be read, if that is so."""
        desk = self.desk
        settled = attempt(desk.settle)
        if settled.error:  # The fault is in its study, so no other way of reading would help.
            desk.pending = None
            desk.errors = {"upload": settled.error}
        if desk.choices is None:
            desk.view.step = "Data"
        return settled.value or ""

    def _show_panels(self, answers: Answers) -> None:
        for name, panel in PANELS.items():
            if panel.step not in (self.desk.view.step, EVERY_STEP):
                continue
            tried = attempt(panel_html, name, self.desk, answers)
            html = tried.value or filled("failure", message=tried.error)
            if html != self.panels[name].get():
                self.panels[name].set(html)

    async def _tell(self, kind: str, value: Any) -> None:
        """Send a message to the page's scripts, unless they have it already."""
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
        self.desk.view.wanted = ""
        self.desk.errors = {name: outcome.error}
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
