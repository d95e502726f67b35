"""Drive a real JupyterLab, on loopback, in Chromium. The benchmarks use this too."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import nbformat
from playwright.sync_api import sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"},
}


def find_chromium():
    names = (os.environ.get("PME_NB_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def row(page, name):
    """The cells of one input in the table of numbers."""
    return page.locator(".pme-numbers tr", has_text=name).locator("td")


def slider(page, name):
    return page.locator(f'input[type=range][aria-label="{name}"]')


class Lab:
    def __init__(self, browser, folder, address, token):
        self.browser, self.folder, self.address, self.token = browser, folder, address, token

    def open(self, path="", height=1200):
        page = self.browser.new_page(viewport={"width": 1000, "height": height})
        page.set_default_timeout(120_000)
        page.goto(f"{self.address}{path}{'&' if '?' in path else '?'}token={self.token}")
        return page

    def run(self, code, ready=".pme-picture"):
        """A page on which a one-cell notebook has been run."""
        name = f"n{secrets.token_hex(4)}"
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=kernel)
        nbformat.write(notebook, self.folder / f"{name}.ipynb")
        page = self.open(f"/lab/workspaces/{name}/tree/{name}.ipynb")
        page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'")
        page.evaluate(
            "() => { jupyterapp.shell.collapseLeft(); jupyterapp.commands.execute('notebook:run-all-cells') }"
        )
        page.locator(ready).first.wait_for()
        return page


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def jupyterlab(folder: Path, browser):
    """Start `pme-nb lab` with settings of its own, and stop it afterwards."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    for name, values in _SETTINGS.items():
        file = folder / "settings" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    token, address = secrets.token_hex(8), f"http://127.0.0.1:{port}"
    private = {"JUPYTERLAB_SETTINGS_DIR": "settings", "JUPYTERLAB_WORKSPACES_DIR": "spaces", "JUPYTER_DATA_DIR": "data"}
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}", f"--IdentityProvider.token={token}"),
        *("--LabApp.expose_app_in_browser=True", "--LabApp.extension_manager=readonly"),
    ]
    with (folder / "server.log").open("w") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "pme_nb", "lab", "--dir", folder / "work", *options],
            env=os.environ | {variable: str(folder / name) for variable, name in private.items()},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    direct = build_opener(ProxyHandler({}))
    try:
        for _ in range(600):
            with suppress(OSError):
                direct.open(f"{address}/api", timeout=5).close()
                break
            assert server.poll() is None, (folder / "server.log").read_text()
            time.sleep(0.1)
        yield Lab(browser, folder / "work", address, token)
    finally:
        with suppress(OSError):
            direct.open(f"{address}/api/shutdown?token={token}", data=b"", timeout=10).close()
        server.wait(60)
