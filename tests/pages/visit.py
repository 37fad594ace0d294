"""One tab, and all that goes wrong in it."""

from tests.services.running import PATIENCE_S, Running

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def signed_in(service: Running) -> str:
    return f"{service.url}/#token={service.settings['operator_token']}"


class Visit:
    def __init__(self, browser, url: str) -> None:
        self.home = url.partition("/#")[0].rstrip("/")
        self._faults: list[str] = []
        self.asked: list[str] = []
        self._allowed: tuple[str, ...] = ()
        self.page = browser.new_page(viewport={"width": 1366, "height": 768})
        self.page.set_default_timeout(1000 * PATIENCE_S)
        self.page.on("console", self._note_message)
        self.page.on("pageerror", lambda error: self._faults.append(str(error)))
        self.page.on(
            "dialog", lambda dialog: (self._faults.append("a script ran"), dialog.dismiss())
        )
        self.page.on("request", self._note_request)
        self.page.goto(url)

    def __call__(self, selector: str, text: str | None = None):
        return self.page.locator(selector, has_text=text)

    def show(self, start: str) -> "Visit":
        """Pick a window from the history."""
        self(f'[id="window-{start}"]').click()
        self(f'[id="window-{start}"][aria-current]').wait_for()
        return self

    def allow(self, *words: str) -> None:
        """A browser logs every refused request, even one that the test means to be refused."""
        self._allowed = words

    @property
    def faults(self) -> list[str]:
        return [fault for fault in self._faults if not any(w in fault for w in self._allowed)]

    def close(self) -> None:
        self.page.context.close()

    def _note_message(self, message) -> None:
        if message.type in ("error", "warning"):
            self._faults.append(message.text)

    def _note_request(self, request) -> None:
        self.asked.append(request.url)
        if not request.url.removeprefix("blob:").startswith(f"{self.home}/"):
            self._faults.append(f"asked {request.url}")
