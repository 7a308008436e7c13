"""One living kernel, which is sent one cell at a time."""

import contextlib

from jupyter_client.manager import start_new_kernel


class Kernel:
    def __init__(self, client):
        self.client = client

    def run(self, source, **options):
        """The cell's outputs. After an error the next cell runs all the same."""
        request = self.client.execute(source, stop_on_error=False, **options)
        outputs = []
        while True:
            message = self.client.get_iopub_msg(timeout=300)
            if message["parent_header"].get("msg_id") != request:
                continue
            if message["content"].get("execution_state") == "idle":
                break
            if message["msg_type"] in ("display_data", "execute_result", "stream", "error"):
                outputs.append(message["content"])
        self.status = self.client.get_shell_msg(timeout=300)["content"]["status"]
        return outputs

    def run_all(self, cells):
        return {id: self.run(source) for id, source in cells.items()}


@contextlib.contextmanager
def living_kernel(folder):
    manager, client = start_new_kernel(cwd=str(folder), startup_timeout=300)
    try:
        yield Kernel(client)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def said(outputs):
    """What a reader sees of them, and their records."""
    shown = [o for o in outputs if "data" in o]
    return text(outputs), [(o["data"].get("image/png"), o["metadata"].get("dengue")) for o in shown]


def errors(outputs):
    return [f"{o['ename']}: {o['evalue']}" for o in outputs if "ename" in o]


def text(outputs):
    """All their words."""
    shown = [o.get("data", {}) for o in outputs]
    words = [data.get("text/markdown", data.get("text/plain", "")) for data in shown]
    return "\n".join(filter(None, [*words, *(o.get("text") for o in outputs), *errors(outputs)]))


def warns(outputs):
    return "run all cells" in text(outputs).lower()
